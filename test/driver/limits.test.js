import { expect, test } from 'vitest';
import { database, failure, TARGETS, value } from '../support/fixtures.js';

const list = (length, make, separator = ', ') => Array.from({ length }, (_, i) => make(i)).join(separator);
const nested = (depth) => (depth === 0 ? 1 : { a: nested(depth - 1) });

test.each([
  ['parentheses', `SELECT ${'('.repeat(100_000)}1${')'.repeat(100_000)}`],
  ['signs', `SELECT ${'- '.repeat(100_000)}a`],
  ['NOTs', `SELECT ${'NOT '.repeat(100_000)}a`],
  ['a sum', `SELECT ${list(100_000, () => 1, '+')}`],
  ['arrays', `SELECT ${'['.repeat(100_000)}`],
  ['subqueries', `SELECT * FROM ${'(SELECT * FROM '.repeat(10_000)}`],
  ['fields', `CREATE TABLE t ${'(a '.repeat(10_000)}`],
])('deep nesting of %s is LIMIT', async (_, text) => {
  await failure((await database()).exec(text), 'LIMIT', 'limits.expressionDepth');
});

test('nesting just within the limits works', async () => {
  const db = await database();
  expect(await value(db, `SELECT ${'(1 + '.repeat(110)}1${')'.repeat(110)}`)).toBe(111);
  expect(await value(db, `SELECT ${'abs('.repeat(230)}1${')'.repeat(230)}`)).toBe(1);
  expect(await value(db, `SELECT ${'(SELECT '.repeat(110)}1${')'.repeat(110)}`)).toBe(1);
  expect(await value(db, `SELECT ${list(900, () => 1, '+')}`)).toBe(900);
  await db.exec('CREATE TABLE t; INSERT INTO t VALUES ?', nested(200));
  await failure(db.exec('INSERT INTO t VALUES ?', nested(201)), 'LIMIT', 'limits.documentDepth');
  expect(await db.query('SELECT * FROM t')).toEqual([nested(200)]);
});

test('wide is not deep', async () => {
  const db = await database();
  await db.exec(
    `CREATE TABLE t (id INT PRIMARY KEY, n INT); INSERT INTO t VALUES ${list(100_000, (i) => `(${i}, ${i})`)}`,
  );
  for (const field of ['id', 'n'])
    expect(await value(db, `SELECT count(*) FROM t WHERE ${field} IN (${list(100_000, (i) => 2 * i)})`)).toBe(50_000);
  expect(await value(db, `SELECT count(*) FROM t WHERE ${list(5000, (i) => `id = ${3 * i}`, ' OR ')}`)).toBe(5000);
  expect(await value(db, `SELECT count(*) FROM t WHERE ${list(5000, (i) => `n = ${3 * i}`, ' OR ')}`)).toBe(5000);
  expect(await value(db, `SELECT count(*) FROM (${list(5000, (i) => `SELECT ${i}`, ' UNION ')})`)).toBe(5000);
});

test('each limit can be set, and names itself', async () => {
  const db = await database(':memory:', {
    limits: { sqlLength: 200, documentSize: 1000, keySize: 50, transactionSize: 20_000, recursionDepth: 10 },
  });
  await db.exec('CREATE TABLE t (k TEXT UNIQUE, ...)');
  await failure(db.exec(`SELECT '${'x'.repeat(200)}'`), 'LIMIT', 'limits.sqlLength');
  await failure(db.exec('INSERT INTO t VALUES ?', { text: 'x'.repeat(1000) }), 'LIMIT', 'limits.documentSize');
  await failure(db.exec("SELECT repeat('x', 1e15)"), 'LIMIT', 'limits.documentSize');
  await failure(db.exec('INSERT INTO t VALUES (?)', 'x'.repeat(50)), 'LIMIT', 'limits.keySize');
  await failure(
    db.exec('INSERT INTO t SELECT NULL FROM UNNEST(generate_series(1, 99)) a, UNNEST([1, 2, 3]) b'),
    'LIMIT',
    'limits.transactionSize',
  );
  await failure(
    db.exec('WITH RECURSIVE n AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT * FROM n'),
    'LIMIT',
    'limits.recursionDepth',
  );
  expect(await value(db, 'SELECT count(*) FROM t')).toBe(0);
});

test("LMDB's own limit on keys fails the statement alone", async () => {
  const db = await database(TARGETS.lmdb());
  await db.exec('CREATE TABLE t (k TEXT PRIMARY KEY)');
  const [long, short] = ['x'.repeat(2000), 'x'].map((key) => db.exec('INSERT INTO t VALUES (?)', key));
  await failure(long, 'LIMIT', '1978');
  expect((await short).changes).toBe(1);
  expect(await value(db, 'SELECT count(*) FROM t WHERE k < ?', 'x'.repeat(3000))).toBe(1);
});

test('patterns that would make a backtracking matcher hang give their answer', async () => {
  const row = await (await database())
    .query(
      "SELECT $1 LIKE $2, $1 =~ '^(a+)+b', glob($3, $1)",
      'a'.repeat(5000),
      `${'%a'.repeat(50)}b`,
      `${'*a'.repeat(50)}b`,
    )
    .scan()
    .first();
  expect(row).toEqual([false, false, false]);
});

test('an index and a rewritten table may be larger than a transaction', async () => {
  const db = await database(TARGETS.level(), { limits: { transactionSize: 200_000 }, sync: false });
  await db.exec(
    'CREATE TABLE t AS SELECT n FROM UNNEST(generate_series(1, 10000)) n; CREATE UNIQUE INDEX ON t (n); ALTER TABLE t ADD m INT DEFAULT 1',
  );
  await failure(db.exec('CREATE UNIQUE INDEX ON t (m)'), 'CONSTRAINT');
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: 10_000 });
});
