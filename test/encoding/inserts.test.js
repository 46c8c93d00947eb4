/** Generated code may check and pack a new row. It must store the same bytes as the general way, or fail with the same error. */
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { SCHEMA_KEY } from '../../src/encoding/spaces.ts';
import { rounds, SEED, warningsOf } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, withShortcuts } from '../support/shortcuts.js';
import { watchedEngine } from '../support/watched-engine.js';

const USUAL = {
  INT: [0, -0, 63, 64, 255, -33, 70000, 2 ** 31, -(2 ** 40), 2 ** 53 - 1, 2n ** 60n],
  DOUBLE: [0.5, -0, 7, 1e300, Number.POSITIVE_INFINITY],
  NUMBER: [1.5, 2 ** 60, 3],
  TEXT: ['', '7', 'é', 'x'.repeat(40), 'y'.repeat(300)],
  BOOL: [true, false],
  TIMESTAMP: [new Date(5), new Date(-5)],
  ARRAY: [[], [1, 'a', { deep: null }]],
  ANY: [1, 'a', { b: 2 }, new Uint8Array([1])],
  '(x INT NOT NULL, y TEXT)': [{ x: 1, y: 'a' }, { x: 2, y: null }, { y: 'b', x: 3 }, { x: 4 }],
};
const ODD = [
  ...Object.values(USUAL).flat(),
  ...[null, null, undefined, Number.NaN, 2 ** 53, 2n ** 64n, '\ufeffa', '\ud800', 'z'.repeat(30_000), { x: null }],
];
const KEYS = [
  ['id INT PRIMARY KEY', ''],
  ['id INT PRIMARY KEY AUTO_INCREMENT', ''],
  ['id INT PRIMARY KEY AUTO_INCREMENT(9223372036854775800, 1)', ''],
  ['id TEXT PRIMARY KEY', ''],
  ['id TEXT COLLATE NOCASE PRIMARY KEY', ''],
  ['id INT', ''],
  ['id INT', ', PRIMARY KEY (id DESC, a)'],
];

function randomTable(random) {
  const [id, key] = random.pick(KEYS);
  const names = ['a', 'b', random.chance(0.1) ? random.pick(['toString', '__proto__', '1']) : 'c'];
  const fields = names.map((name) => ({ name, type: name === 'a' ? 'INT' : random.pick(Object.keys(USUAL)) }));
  const rule = random.pick(['', '', 'NOT NULL', 'DEFAULT 5', 'CHECK (a <> 64)', 'UNIQUE', 'REFERENCES parent']);
  const declared = fields.map(({ name, type }) => `\`${name}\` ${type} ${name === 'a' ? rule : ''}`);
  const script = `CREATE TABLE parent (id INT PRIMARY KEY); INSERT INTO parent VALUES (0), (63), (64), (255), (70000);
    CREATE TABLE t (${id}, ${declared}${key}${random.chance(0.3) ? ', ...' : ''});
    ${random.chance(0.5) ? 'CREATE INDEX ON t (a, id)' : ''}`;
  return { script, fields, keyOf: id.includes('TEXT') ? (n) => `${random.pick(['k', 'K'])}${n}` : (n) => n };
}

/** Returns a statement, and a function that creates its parameters and counts how often their getters are read. */
function randomStep(random, { fields, keyOf }) {
  if (random.chance(0.1))
    return [
      random.pick([
        'SAVEPOINT s',
        'ROLLBACK TO s',
        'DELETE FROM t WHERE a = 63',
        'SELECT count(*) FROM t',
        'INSERT INTO parent VALUES (-33)',
        'ALTER TABLE t ADD COLUMN late INT',
      ]),
      () => [],
    ];
  let entries = [
    ['id', random.chance(0.1) ? random.pick(ODD) : keyOf(random.below(150))],
    ...fields.map(({ name, type }) => [name, random.pick(random.chance(0.1) ? ODD : USUAL[type])]),
  ].filter(() => random.chance(0.9));
  if (random.chance(0.1)) entries.push(['extra', 1]);
  if (random.chance(0.2)) entries = random.shuffled(entries);
  const tail = random.pick(['', '', '', ' RETURNING *', ' ON CONFLICT DO NOTHING', ' ON CONFLICT DO REPLACE']);
  if (entries.length > 0 && random.chance(0.3)) {
    const listed = random.chance(0.7) ? `(${entries.map(([name]) => `\`${name === 'a' ? 'A' : name}\``)})` : '';
    const text = `INSERT INTO t ${listed} VALUES (${entries.map(() => '?')})`;
    return [text + tail, () => entries.map(([, value]) => value)];
  }
  const [hasGetters, hasSecondRow] = [random.chance(0.2), random.chance(0.15)];
  const second = { id: keyOf(random.below(150)), a: 255 };
  const make = (reads) => {
    const row = {};
    for (const [name, value] of entries) {
      const get = () => reads.push(name) && value;
      Object.defineProperty(row, name, { enumerable: true, ...(hasGetters ? { get } : { value }) });
    }
    return [hasSecondRow ? [row, second] : row];
  };
  return [`INSERT INTO t VALUES ?${tail}`, make];
}

async function outcomes(script, steps) {
  const { engine, data } = watchedEngine();
  const db = await open(engine);
  await db.exec(script);
  const results = [];
  await db.update(async (tx) => {
    for (const [text, make] of steps) {
      const reads = [];
      const call = /RETURNING|SELECT/.test(text) ? tx.query(text, ...make(reads)) : tx.exec(text, ...make(reads));
      const result = await call.catch(({ code, message }) => ({ code, message }));
      // An array of entries also compares the order of the fields.
      results.push({ text, reads, result: Array.isArray(result) ? result.map(Object.entries) : result });
    }
  });
  expect((await db.check()).problems).toEqual([]);
  await db.close();
  const { entries } = data.snapshot().scan({ start: '', end: '\x7f', reverse: false, limit: 10_000 });
  // A change of the schema stores a random stamp.
  const blocks = entries.filter(([key]) => key !== SCHEMA_KEY);
  return { results, blocks: blocks.map(([key, bytes]) => [key, Buffer.from(bytes).toString('hex')]) };
}

test('an INSERT stores the same bytes and gives the same errors, compiled or not', async () => {
  const uses = countShortcuts();
  const cases = rounds('INSERT_CASES', 25);
  const warnings = [];
  for (let i = 0; i < cases; i++) {
    const random = seeded(SEED + i);
    const table = randomTable(random);
    const steps = random.some(50, 50, () => randomStep(random, table));
    const runWithout = async (...names) => {
      let found;
      const work = async () => {
        found = await outcomes(table.script, steps);
      };
      warnings.push(await warningsOf(() => withShortcuts((name) => !names.includes(name), work)));
      return found;
    };
    const general = await runWithout('compile inserts', 'reused execution', 'insert without a plan');
    expect(general.blocks.length).toBeGreaterThan(0);
    expect(await runWithout('interpret first'), `seed ${SEED + i}: ${table.script}`).toEqual(general);
    expect(warnings.at(-1)).toEqual(warnings.at(-2));
  }
  expect(uses()['compile inserts']).toBeGreaterThan(5 * cases);
  expect(uses()['reused execution']).toBeGreaterThan(2 * cases);
  expect(uses()['insert without a plan']).toBeGreaterThan(2 * cases);
});

test('a table is compiled only after many rows, and the code is dropped if it keeps refusing them', async () => {
  const db = await open(':memory:');
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, n INT)');
  const compiledAmong = async (count, row) => {
    const uses = countShortcuts();
    await db.exec('INSERT INTO t VALUES ?', Array(count).fill(row));
    return uses()['compile inserts'];
  };
  expect(await compiledAmong(1000, { n: 1 })).toBe(0);
  expect(await compiledAmong(10, { n: 1 })).toBe(10);
  expect(await compiledAmong(1100, { n: '1' })).toBe(0);
  expect(await compiledAmong(10, { n: 1 })).toBe(0);
  expect(await db.queryRow('SELECT sum(n) AS n FROM t')).toEqual({ n: 2120 });
  await db.close();
});

test('statements that reuse a run each have their own now() and see the counters of the others', async () => {
  const db = await open(':memory:');
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, at TIMESTAMP DEFAULT now())');
  const uses = countShortcuts();
  await db.update(async (tx) => {
    for (let i = 0; i < 6; i++) {
      await tx.exec('INSERT INTO t VALUES ?', i === 3 ? [{}, {}] : {});
      await new Promise((resolve) => setTimeout(resolve, 3));
    }
  });
  expect(uses()['reused execution']).toBeGreaterThan(1);
  expect(await db.query('SELECT count(DISTINCT at), max(id) FROM t').scan()).toEqual([[6, 7]]);
  await db.close();
});

test('a forgotten spread is reported however often the INSERT has run', async () => {
  const db = await open(':memory:');
  await db.exec('CREATE TABLE t (name TEXT)');
  const [insert, uses] = [db.prepare('INSERT INTO t VALUES (?)'), countShortcuts()];
  const cold = await insert.exec(['a']).catch((error) => error);
  for (const name of 'abcd') await insert.exec(name);
  expect(uses()['insert without a plan']).toBeGreaterThan(0);
  await expect(insert.exec(['a'])).rejects.toThrow(cold.message);
  await db.close();
});
