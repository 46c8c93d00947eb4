import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { database, failure, folder, TARGETS, value } from '../support/fixtures.js';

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
    db.exec('INSERT INTO t SELECT NULL FROM UNNEST(generate_series(1, 99)) a, UNNEST([1, 2, 3, 4, 5, 6]) b'),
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

test('writing one row again and again does not fill a transaction, and savepoints and streams keep their versions', async () => {
  const db = await database(':memory:', { limits: { transactionSize: 100_000 } });
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, n INT, text TEXT); CREATE INDEX ON t (n)');
  await db.exec("INSERT INTO t SELECT n, 0, repeat('x', 900) FROM UNNEST(generate_series(1, 40)) n");
  await db.update(async (tx) => {
    const raise = async () => {
      for (let i = 0; i < 1000; i++) await tx.exec('UPDATE t SET n = n + 1 WHERE id = 40');
    };
    await raise();
    await tx.exec('SAVEPOINT s');
    await raise();
    const seen = [];
    for await (const { id, n } of tx.query('SELECT id, n FROM t')) {
      if (id === 1)
        await raise()
          .then(() => tx.exec('ROLLBACK TO s'))
          .then(raise)
          .then(raise);
      seen.push(n);
    }
    expect([seen.at(-1), await value(tx, 'SELECT max(n) FROM t')]).toEqual([2000, 3000]);
    await tx.exec('ROLLBACK TO s');
  });
  expect([await value(db, 'SELECT max(n) FROM t'), (await db.check()).problems]).toEqual([1000, []]);
});

test('an index that is sorted on disk finds a duplicate in any two of its runs', async () => {
  const db = await database(':memory:', { limits: { workMemory: 1 } });
  await db.exec(
    'CREATE TABLE t AS SELECT n * 7919 % 5003 AS n FROM UNNEST(generate_series(1, 5000)) n; CREATE UNIQUE INDEX by_n ON t (n)',
  );
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: 5000 });
  await failure(
    db.exec('DROP INDEX by_n; INSERT INTO t VALUES (2916); CREATE UNIQUE INDEX ON t (n)'),
    'CONSTRAINT',
    'n = 2916',
  );
});

test('a spill file that cannot be made is IO, and changes nothing', async () => {
  const db = await database(':memory:', { limits: { workMemory: 1 } });
  await db.exec('CREATE TABLE t AS SELECT n FROM UNNEST(generate_series(1, 3000)) n');
  vi.stubEnv('TMPDIR', join(folder(), 'missing'));
  try {
    for (const text of [
      'SELECT n FROM t ORDER BY -n',
      'SELECT DISTINCT n FROM t',
      'SELECT n FROM t GROUP BY n',
      'SELECT 1 FROM t a JOIN t b USING (n)',
      'SELECT n FROM t EXCEPT SELECT 1',
      'INSERT INTO t SELECT n FROM t ORDER BY -n',
      'CREATE INDEX ON t (n)',
    ])
      await failure(db.query(text), 'IO', 'TMPDIR');
  } finally {
    vi.unstubAllEnvs();
  }
  expect((await db.stats()).tables).toEqual([{ name: 't', rows: 3000, indexes: [] }]);
});
