/** A scan gives the same rows, and the same errors, whether it is compiled to JavaScript or interpreted. */
import { GenmaiError } from 'genmai';
import { expect, test } from 'vitest';
import { database, rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, withShortcuts } from '../support/shortcuts.js';

const INTERPRETED = (name) => name !== 'compile scans' && name !== 'join keys in scans';
const COMPILED_AT_ONCE = (name) => name !== 'interpret first';
const AS_USUAL = () => true;

// These lie on both sides of the boundaries between packed forms.
const INTEGERS = [0, 1, 2, -1, -33, 63, 64, 255, 256, -129, 65_536, -40_000, 2 ** 31, 2 ** 32, 2 ** 53 - 1];
const NUMBERS = [...INTEGERS, 0.5, -2.5, 1e308, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
const TEXTS = [
  '',
  'a',
  'A',
  'ab',
  'k',
  '\u212a',
  'é',
  '😀',
  'é😀a',
  '\uffff',
  'a%',
  '1',
  'x'.repeat(32),
  'y'.repeat(300),
];
const TIMES = [0, 1, -1, 1_577_836_800_123, 2 ** 32 * 1000, 2 ** 34 * 1000].map((time) => new Date(time));
const PATTERNS = ['%', 'a%', '%B', '%k%', '%x%x', 'a_', 'a\\%', '%É', ''];
const ANY_KIND = [null, true, 7, 1.5, 2n ** 62n, 'a', '2', new Date(5), Uint8Array.of(1), [1, { q: 1 }], { n: 1 }];

const COLUMNS = 'id INT PRIMARY KEY, i INT, d DOUBLE, s TEXT, folded TEXT COLLATE NOCASE, at TIMESTAMP, ...';
const FIELDS = {
  number: ['i', 'd', 'n', 'o.n', 'o.p.n'],
  text: ['s', 'folded', 'x', 'o.x'],
  time: ['at', 'w', 'o.p.w'],
};

/** Runs one prepared statement with each list of parameters in turn. */
function outcomes(db, isEnabled, text, runs) {
  return withShortcuts(isEnabled, async () => {
    const statement = db.prepare(text);
    const results = [];
    for (const parameters of runs) {
      try {
        results.push(await statement.query(...parameters).scan());
      } catch (error) {
        if (!(error instanceof GenmaiError)) throw error;
        results.push(error.message);
      }
    }
    return results;
  });
}

/** Checks that the interpreted and compiled outcomes are equal, and returns them. */
async function compare(db, text, runs = [[]], compiled = COMPILED_AT_ONCE) {
  const expected = await outcomes(db, INTERPRETED, text, runs);
  expect(await outcomes(db, compiled, text, runs), text).toEqual(expected);
  return expected;
}

/**
 * Random rows. With `extraNames`, each object gets an extra field, chosen from that many names, and its fields are
 * shuffled.
 */
function rowsOf(random, firstId, count, extraNames = 0) {
  const { pick, chance, below, shuffled } = random;
  const declared = (values) => (chance(0.1) ? null : pick(values));
  const loose = (values) => (chance(0.1) ? pick([undefined, ...ANY_KIND]) : pick(values));
  const shaped = (fields) =>
    extraNames === 0
      ? fields
      : Object.fromEntries(shuffled([[`extra${below(extraNames)}`, [1, 'a']], ...Object.entries(fields)]));
  return Array.from({ length: count }, (_, i) =>
    shaped({
      id: firstId + i,
      i: chance(0.03) ? 2n ** 62n : declared(INTEGERS),
      d: declared(NUMBERS),
      s: declared(TEXTS),
      folded: declared(TEXTS),
      at: declared(TIMES),
      n: loose(NUMBERS),
      x: loose(TEXTS),
      w: loose(TIMES),
      o: loose([shaped({ n: loose(NUMBERS), x: loose(TEXTS), p: shaped({ n: loose(INTEGERS), w: loose(TIMES) }) })]),
    }),
  );
}

/** A query of `t`, with parameters for three runs. After the first run, some parameters change their type. */
function queryOf({ pick, chance, oneOf }) {
  const choices = [];
  const parameter = (values) => `$${choices.push(values)}`;
  const leaf = (kind, values) => (chance(0.75) ? `t.${pick(FIELDS[kind])}` : parameter(values));
  const bounds = () => [parameter([1, 2, 3, 40, 0, -1]), ...(chance(0.7) ? [parameter([1, 2, 33, 0])] : [])];
  const text = () => (chance(0.25) ? `substr(${text()}, ${bounds()})` : leaf('text', TEXTS));
  const time = () => leaf('time', TIMES);
  const number = (depth) => {
    if (depth <= 0 || chance(0.3)) return leaf('number', NUMBERS);
    const inner = () => number(depth - 1);
    if (chance(0.7)) return `(${inner()} ${pick(['+', '-', '*', '/', '%'])} ${inner()})`;
    return `CASE WHEN ${condition(depth - 1)} THEN ${inner()} ELSE ${pick(['NULL', '2.0', '-t.i'])} END`;
  };
  const anything = () => oneOf(() => number(2), text, time);
  const condition = (depth) => {
    if (depth > 0 && chance(0.5))
      return `${pick(['', 'NOT '])}(${condition(depth - 1)} ${pick(['AND', 'OR'])} ${condition(depth - 1)})`;
    const [operand, not] = [pick([() => number(depth), text, time]), pick(['', 'NOT '])];
    return oneOf(
      () => `${operand()} ${pick(['=', '!=', '<', '<=', '>', '>='])} ${operand()}`,
      () => `${operand()} ${not}BETWEEN ${operand()} AND ${operand()}`,
      () => `${operand()} ${not}IN (${operand()}, ${operand()})`,
      () => `${operand()} IS ${not}NULL`,
      () => `${text()} ${not}LIKE ${parameter(PATTERNS)}`,
    );
  };
  const query = oneOf(
    () => `SELECT id, ${anything()} FROM t WHERE ${condition(2)} ORDER BY id ${pick(['ASC', 'DESC'])}`,
    () => `SELECT count(*), sum(${number(2)}), max(${anything()}) FROM t WHERE ${condition(1)}`,
    () => `SELECT ${anything()}, ${text()}, count(*), min(${number(2)}) FROM t GROUP BY 1, 2`,
    () => `SELECT id, ${anything()} FROM t ORDER BY 2 ${pick(['ASC', 'DESC', 'NULLS LAST'])}, id LIMIT 3`,
  );
  const valuesFor = (run) => choices.map((values) => pick(run > 0 && chance(0.3) ? ANY_KIND : values));
  return [query, [0, 1, 2].map(valuesFor)];
}

const TABLES = {
  'fields of mixed kinds': (db, random) => db.exec('INSERT INTO t VALUES ?', rowsOf(random, 0, 60)),
  'more shapes than a table can share': (db, random) => db.exec('INSERT INTO t VALUES ?', rowsOf(random, 0, 60, 40)),
  async 'rows from before and after ALTER TABLE'(db, random) {
    const changes = [
      'ALTER TABLE t DROP COLUMN d; ALTER TABLE t ADD COLUMN d DOUBLE DEFAULT 2',
      "ALTER TABLE t RENAME COLUMN s TO former; ALTER TABLE t ADD COLUMN s TEXT DEFAULT 'ab'",
      'ALTER TABLE t DROP COLUMN i; ALTER TABLE t ADD COLUMN i INT',
    ];
    for (const [i, change] of changes.entries()) {
      await db.exec('INSERT INTO t VALUES ?', rowsOf(random, 15 * i, 15));
      await db.exec(change);
    }
    await db.exec('INSERT INTO t VALUES ?', rowsOf(random, 45, 15));
  },
};

test.for(Object.keys(TABLES))('random queries agree over %s', async (name) => {
  const random = seeded(SEED + name.length);
  const db = await database();
  await db.exec(`CREATE TABLE t (${COLUMNS})`);
  await TABLES[name](db, random);
  const uses = countShortcuts();
  const queries = rounds('COMPILED_QUERIES', 25);
  let answered = 0;
  for (let i = 0; i < queries; i++) answered += (await compare(db, ...queryOf(random))).filter(Array.isArray).length;
  expect(answered).toBeGreaterThan(2 * queries);
  expect(uses()['compile scans']).toBeGreaterThan(2 * queries);
});

test('a join that gives its keys to a scan loses no row', async () => {
  const db = await database();
  await db.exec(`CREATE TABLE t (${COLUMNS}); CREATE TABLE u (${COLUMNS})`);
  const rows = rowsOf(seeded(SEED), 0, 150);
  await db.exec('INSERT INTO t VALUES ?; INSERT INTO u VALUES ?', rows, rows.slice(0, 4));
  const uses = countShortcuts();
  for (const field of ['d', 's', 'o.n', 'w']) {
    const [pairs] = await compare(db, `SELECT t.id, u.id FROM t JOIN u ON t.${field} = u.${field} ORDER BY 1, 2`);
    expect(pairs).toContainEqual([expect.any(Number), expect.any(Number)]);
    await compare(db, `SELECT t.id, u.id FROM u LEFT JOIN t ON t.${field} = u.${field} ORDER BY 1, 2`);
    await compare(db, `SELECT id FROM t WHERE EXISTS (SELECT 1 FROM u WHERE u.${field} = t.${field}) ORDER BY id`);
  }
  expect(uses()['join keys in scans']).toBeGreaterThan(0);
});

test('a plan is compiled once it has read many rows, and still takes values of other kinds', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, ...)');
  const rows = Array.from({ length: 600 }, (_, id) => ({ id, n: id < 500 ? id : ANY_KIND[id % ANY_KIND.length] }));
  await db.exec('INSERT INTO t VALUES ?', rows);
  const text = 'SELECT count(*), max(n) FROM t WHERE n >= ?';
  const uses = countShortcuts();
  await compare(db, text, [[5]], AS_USUAL);
  expect(uses()['compile scans']).toBe(0);
  await compare(db, text, [[5], [5], [5], ['2'], [2.5], [null], [2n ** 60n], [new Date(0)], [5]], AS_USUAL);
  expect(uses()['interpret first']).toBeGreaterThan(0);
  expect(uses()['compile scans']).toBeGreaterThan(0);
});

test('fields are read in any order from a row with more shapes of its own than there are numbers for', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, ...)');
  const fillers = Array.from({ length: 40 }, (_, i) => ({ id: i + 1, [`name${i}`]: 1 }));
  await db.exec('INSERT INTO t VALUES ?', [{ id: 0, a: { y: 0 }, b: 0, c: { y: 0 }, f: 0 }, ...fillers]);
  const b = Array.from({ length: 64 }, (_, i) => ({ [`p${i}`]: 11, q: 12, r: 13, s: 14 }));
  const row = { a: { z: 1, y: 5 }, b, c: { m: b.slice(-15), y: 7 }, f: 1 };
  await db.exec(
    'INSERT INTO t VALUES ?',
    [100, 101, 102].map((id) => ({ id, ...row })),
  );
  const uses = countShortcuts();
  expect(await compare(db, 'SELECT sum(c.y), sum(a.y), sum(f) FROM t')).toEqual([[[21, 15, 3]]]);
  expect(uses()['compile scans']).toBeGreaterThan(0);
});

const NESTED_LISTS = Array.from({ length: 5 }).reduce(
  (inner) => `CASE WHEN ${inner} IN (1, 2, 3, 4, 5, 6, 7, 8, 9, 10) THEN n ELSE 0 END`,
  'n',
);

test.for([
  ['a text parameter that is subtracted', 'SELECT max(o - $1), max(n - $2) FROM t', ['a', '1.5'], [[{ b: 2 }, 0.5]]],
  ['lists inside the subjects of lists', `SELECT sum(${NESTED_LISTS}) FROM t`, [], [[2]]],
  [
    'a pattern that is too long but never needed',
    'SELECT n FROM t WHERE n > 5 AND s LIKE ?',
    ['%a'.repeat(10_001)],
    [],
  ],
])('compiling raises no error over %s', async ([, text, parameters, expected]) => {
  const db = await database();
  await db.exec("CREATE TABLE t (...); INSERT INTO t VALUES {n: 2, s: 'a', o: {a: 1, b: 2}}");
  expect(await compare(db, text, [parameters])).toEqual([expected]);
});
