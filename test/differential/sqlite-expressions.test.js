import { open } from 'genmai';
import initSqlJs from 'sql.js';
import { expect, test } from 'vitest';
import { rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, withShortcuts } from '../support/shortcuts.js';
import { COLUMNS, expressionGenerator, TABLE } from './sqlite-expression-generator.js';

/**
 * Ignores the last digits of a REAL, also when it is formatted as TEXT: sql.js prints up to 17 digits, and older
 * versions of SQLite print 15.
 */
function comparable(value) {
  if (typeof value === 'string' && /\.\d{10}/.test(value)) return 'the text of a long REAL';
  if (value instanceof Uint8Array) return [...value];
  if (typeof value === 'bigint' && !Number.isSafeInteger(Number(value))) return value;
  return typeof value === 'string' || value === null ? value : Number(Number(value).toPrecision(13)) + 0;
}

async function twins(seed, ...definitions) {
  const generate = expressionGenerator(seeded(seed));
  const script = [TABLE, generate.rows(24), ...definitions].join(';');
  const theirs = new (await initSqlJs()).Database().run(script);
  const own = await open(':memory:');
  const ours = await own.connect({ dialect: 'sqlite' });
  await ours.exec(script);
  const expected = (sql) => (theirs.exec(sql, [], { useBigInt: true })[0]?.values ?? []).map(([v]) => comparable(v));
  const found = async (db, sql) => (await db.query(sql)).map(({ v }) => comparable(v));
  return { generate, own, ours, expected, found };
}

test("random expressions give SQLite's values, also through a view that our own dialect reads", async () => {
  const { generate, own, ours, expected, found } = await twins(SEED);
  const types = new Set();
  for (let i = 0; i < rounds('EXPRESSIONS', 500); i++) {
    const sql = `SELECT ${generate.value(1 + (i % 3))} AS v FROM t ORDER BY id`;
    const values = expected(sql);
    expect.soft(await found(ours, sql), sql).toEqual(values);
    for (const value of values) types.add(typeof value);
    if (i % 4 > 0) continue;
    await ours.exec(`CREATE VIEW v${i} AS ${sql}`);
    expect.soft(await found(own, `SELECT v FROM v${i}`), sql).toEqual(values);
  }
  expect([...types].sort()).toEqual(['bigint', 'number', 'object', 'string']);
  await own.close();
});

test("random conditions choose SQLite's rows, through indexes and in compiled scans", async () => {
  const indexes = COLUMNS.map((name, i) => `CREATE INDEX by_${name} ON t (${name} ${i % 2 ? 'DESC' : ''})`);
  const { generate, own, ours, expected, found } = await twins(SEED + 1, ...indexes);
  const uses = countShortcuts();
  let searches = 0;
  for (let i = 0; i < rounds('EXPRESSIONS', 500); i++) {
    const where = `WHERE ${generate.condition(i % 4 === 0 ? 2 : 1)}`;
    const [sql, scan] = ['', 'NOT INDEXED'].map((hint) => `SELECT id AS v FROM t ${hint} ${where} ORDER BY +id`);
    const ids = expected(scan);
    expect.soft(await found(ours, sql), sql).toEqual(ids);
    const compiled = await withShortcuts(
      (name) => name !== 'interpret first',
      () => found(ours, scan),
    );
    expect.soft(compiled, scan).toEqual(ids);
    if (i % 5 === 0 && JSON.stringify(await ours.query(`EXPLAIN ${sql}`)).includes('by_')) searches++;
  }
  expect(searches).toBeGreaterThan(5);
  expect(uses()['compile scans']).toBeGreaterThan(100);
  await own.close();
});
