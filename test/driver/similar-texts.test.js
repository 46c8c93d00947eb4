/**
 * Statements that differ only in their literals share a cached template. Each must still behave exactly as if it had
 * been parsed.
 */
import { inspect } from 'node:util';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { queryGenerator } from '../reference/queries.js';
import { randomTables } from '../reference/tables.js';
import { rounds, SEED, warningsOf } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, withShortcuts } from '../support/shortcuts.js';

const alwaysParsing = (work) => withShortcuts((name) => name !== 'lift literals' && name !== 'read tuples', work);
const spell = (value) => inspect(value, { depth: 9, breakLength: Infinity });

/**
 * Runs a statement and rolls it back. Returns everything that a caller can observe, and the rows that it left in
 * `table`.
 */
async function outcomeOf(db, text, parameters, table) {
  const tx = await db.begin();
  try {
    const query = tx.query(text, ...parameters);
    const rows = (await query).map(spell).sort();
    const stored = table && (await tx.query(`SELECT * FROM ${table}`)).map(spell);
    return { text, rows, columns: await query.columns(), stored };
  } catch (error) {
    return { text, message: error.message, ...error };
  } finally {
    await tx.rollback();
  }
}

async function compareTexts(db, texts, parameters, table) {
  const runAll = async () => {
    const outcomes = [];
    for (const text of texts) outcomes.push(await outcomeOf(db, text, parameters, table));
    return outcomes;
  };
  // Run with the shortcuts first. Once a statement has been parsed, the cache finds its exact text and skips the
  // template.
  const outcomes = await runAll();
  expect(outcomes).toEqual(await alwaysParsing(runAll));
  return outcomes;
}

const SCHEMA = `
  CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER CHECK (n != 3), d DOUBLE, s TEXT, c TEXT COLLATE NOCASE, at TIMESTAMP, ok BOOLEAN, ...);
  CREATE INDEX ON t (s) WHERE n = 1;
  CREATE UNIQUE INDEX ON t (c) WHERE n > 1;
  INSERT INTO t VALUES {id: 0, n: 1, d: 1, s: '1', c: 'a', at: '2024-01-01', ok: TRUE, v: {x: TRUE}},
    {id: 1, n: 2, d: 2.5, s: 'a', c: 'A', at: '2025-01-01', ok: FALSE, v: 1}, {id: 2, n: -1, s: 'it''s', v: [1, 'a']}`;

const NUMBERS = '0 1 2 3 4 10 007 2.5 1e-1 9007199254740993 9223372036854775808 1e999'.split(' ');
const WHOLE_DOUBLES = ['1.0', '2.', '0.0', '1e1'];
const STRINGS = ['', 'a', 'A', '1', '10', '2.5', 'true', 'a%', "it''s", '2024-01-01', '--', '), (', 'é😀'].map(
  (s) => `'${s}'`,
);
const OTHERS = [
  'NULL',
  'true',
  'False',
  '-1',
  '-0',
  '0x1f',
  '.5',
  "'\\x01'",
  "x'01'",
  '"a"',
  '1a',
  'nullx',
  "'",
  '1 + 1',
  'DEFAULT',
];

/** A `#` stands for a literal. */
const FORMS = [
  ...['id', 'n', 'd', 's', 'c', 'at', 'ok', 'v', "v->>'x'", 'v[*]', 'lower(s)'].flatMap((field) => [
    `SELECT id FROM t WHERE ${field} = # OR # > ${field}`,
    `SELECT id FROM t WHERE ${field} IN (#, #) OR ${field} BETWEEN # AND #`,
  ]),
  'SELECT id FROM t WHERE n = -# OR s LIKE # OR id NOT IN (#)',
  'SELECT #, n / #, (SELECT 1 FROM t u WHERE u.id = #) FROM t WHERE id = #',
  "SELECT id, 5 AS five, '10' AS ten FROM t WHERE five < # OR ten > #",
  'SELECT id, n FROM t WHERE id != # ORDER BY # LIMIT #',
  'SELECT count(*) FROM t WHERE id != # GROUP BY n = 1 HAVING n = #',
  'SELECT id FROM t WHERE v[#] = # /* # */ -- #',
  'SELECT id FROM t WHERE "s" = # OR s = "a"',
  'SELECT id FROM t WHERE at + 1 = # AND missing(id) = #',
  'SELECT id FROM t WHERE sum(id) = #',
  'WITH w AS (SELECT * FROM t WHERE n > #) SELECT w.id FROM w LEFT JOIN t ON t.id = # WHERE w.id IN (SELECT id FROM t WHERE s != #)',
  'EXPLAIN SELECT id FROM t WHERE id = #',
  'UPDATE t SET d = #, s = #, w = [#, {x: #}] WHERE id = 1',
  ...['n = n + #', 'd = n * #', 'v = v - #', 'v = v + #', 'at = at + #', 's = s + #'].map(
    (set) => `UPDATE t SET ${set}`,
  ),
  'DELETE FROM t WHERE id = # RETURNING id, #',
  'INSERT INTO t VALUES (7, #), (8, #) ,(9,#) RETURNING *;',
  'INSERT INTO t VALUES (7, #), (8, #, #)',
  'insert into t (v, s, w.x) values (#, #, #)',
  'INSERT INTO t (id, v) VALUES (#, #, #)',
  'INSERT INTO t (id, v) VALUES (#, #), (#, 1) ON CONFLICT (id) DO UPDATE SET v = excluded.v',
  'INSERT INTO t (id, v, w) VALUES (7, #, abs(-1))',
  'INSERT INTO t /* VALUES (#) */ (id, v) VALUES (7, #)',
  'INSERT INTO t (id, v) VALUES (7, #) garbage',
  'INSERT INTO t (id, v) VALUES (7, #); DELETE FROM t WHERE id = #',
  'INSERT INTO t VALUES {id: 7, v: #, w: v / 2}, {id: 8, v: #}',
  'INSERT INTO t (id, c, n) VALUES (7, #, 2) ON CONFLICT (c) WHERE n > # DO NOTHING',
].map((form) => [form, []]);
FORMS.push(
  ['SELECT id FROM t WHERE n = # OR id = ?', [1]],
  ['SELECT id FROM t WHERE n = # OR id = $id', [{ id: 1 }]],
  ['SELECT id FROM t WHERE n = # OR id = $2', [0]],
  ['UPDATE t SET s = ? WHERE id != #', [['forgot to spread']]],
  ['INSERT INTO t (id, v) VALUES (1, #) ON CONFLICT DO UPDATE SET v = [excluded.v, ?]', [5]],
);

test('texts with awkward literals in every kind of place do what they do when parsed', async () => {
  const { pick, chance, some } = seeded(SEED);
  const uses = countShortcuts();
  const db = await open(':memory:');
  await db.exec(SCHEMA);
  await warningsOf(async () => {
    for (const [form, parameters] of FORMS) {
      for (const kind of [NUMBERS, STRINGS, ...(chance(0.2) ? [WHOLE_DOUBLES] : [])]) {
        const count = rounds('SIMILAR_TEXTS', 5);
        const texts = some(count, count, () => form.replaceAll('#', () => pick(chance(0.05) ? OTHERS : kind)));
        await compareTexts(db, texts, parameters, /^(select|with|explain)/i.test(form) ? undefined : 't');
      }
    }
  });
  await db.close();
  expect(uses()['lift literals']).toBeGreaterThan(100);
  expect(uses()['read tuples']).toBeGreaterThan(20);
});

test('random statements with other numbers in them do what they do when parsed', async () => {
  const random = seeded(SEED);
  const tables = randomTables(random);
  const generator = queryGenerator(random, tables);
  const uses = countShortcuts();
  const db = await open(':memory:');
  await db.exec(tables.flatMap((table) => table.schema).join(';\n'));
  for (const { name, rows } of tables) await db.exec(`INSERT INTO ${name} VALUES ?`, rows);
  await warningsOf(async () => {
    for (let i = 0; i < rounds('SIMILAR_STATEMENTS', 30); i++) {
      const { text, table, drawParameters } = random.chance(0.2) ? generator.write() : generator.query();
      const numbers = [...text.matchAll(/(?<=(?:[=<>]|IN|BETWEEN) \(?)\d+/g)];
      if (numbers.length === 0) continue;
      const { index, 0: digits } = random.pick(numbers);
      const texts = [0, 1, 2, 3].map((number) => text.slice(0, index) + number + text.slice(index + digits.length));
      await compareTexts(db, texts, drawParameters(), table);
    }
  });
  await db.close();
  expect(uses()['lift literals']).toBeGreaterThan(0);
});

test('the caller sees its own text and parameters, and never the hidden ones', async () => {
  const reports = [];
  const db = await open(':memory:', { onStatement: ({ sql, parameters }) => reports.push([sql, parameters]) });
  await db.exec(SCHEMA);
  const uses = countShortcuts();
  const textOf = (id) => `SELECT n FROM t WHERE id = ${id} AND n != ?`;
  for (const id of [0, 1]) await db.query(textOf(id), 9);
  expect(await db.query(textOf(2), 9)).toEqual([{ n: -1 }]);
  expect(reports.at(-1)).toEqual([textOf(2), [9]]);
  await expect(db.queryRow(textOf(3), 9)).rejects.toMatchObject({ code: 'NOT_FOUND', sql: textOf(3) });
  await expect(db.query(textOf(4))).rejects.toThrow('the SQL has 1 parameter, and 0 were given');
  expect(uses()['lift literals']).toBe(3);
  await db.close();
});

test('a template reports a text that is not a time, and quotes the literal in an error about a row', async () => {
  const db = await open(':memory:');
  await db.exec(SCHEMA);
  const uses = countShortcuts();
  for (const day of [1, 2, 3]) await db.query(`SELECT id FROM t WHERE at > '2024-01-0${day}'`);
  await expect(db.query("SELECT id FROM t WHERE at > 'soon'")).rejects.toThrow("'soon' is not a time");
  for (const amount of [1, 2, 3])
    await expect(db.exec(`UPDATE t SET v = v + ${amount}`)).rejects.toThrow(`v + ${amount} has no meaning`);
  expect(uses()['lift literals']).toBe(3);
  await db.close();
});
