import { open } from 'genmai';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { countShortcuts } from '../support/shortcuts.js';

let own;
let db;
beforeEach(async () => {
  own = await open(':memory:');
  db = await own.connect({ dialect: 'sqlite' });
});
afterEach(() => own.close());

const values = async (sql, ...parameters) => (await db.query(sql, ...parameters)).flatMap(Object.values);
const plan = async (sql, ...parameters) => (await values(`EXPLAIN ${sql}`, ...parameters)).join('\n');

test('parameters of all styles are numbered as SQLite numbers them', async () => {
  const sql = 'SELECT ? AS a, :x AS b, ?4 AS c, @x AS d, ? AS e, :x AS f, $y AS g';
  expect(await values(sql, 1, 2, 3, 4, 5, 6, 7)).toEqual([1, 2, 4, 5, 6, 2, 7]);
  expect(await values(sql, 1, null, 6, { x: 2, '@x': 5, 4: 4, $y: 7 })).toEqual([1, 2, 4, 5, 6, 2, 7]);
  await expect(values('SELECT :a, :b', { a: 1 })).rejects.toThrow('no value was given for the parameter :b');
  await expect(values('SELECT ?, :b', { b: 1 })).rejects.toThrow('1 parameter without a name');
  expect(await values('SELECT ?1 AS a', { b: 1 })).toEqual([{ b: 1 }]);
});

test('a boolean parameter is 1 or 0, and a Date is no number', async () => {
  expect(await values('SELECT ? AS a, ? + 1 AS b, ? || 1 AS c', true, 2n ** 60n, Buffer.from('é'))).toEqual([
    1,
    2n ** 60n + 1n,
    'é1',
  ]);
  await db.exec('CREATE TABLE t (at INTEGER)');
  await expect(values('SELECT * FROM t WHERE at > ?', new Date())).rejects.toThrow('is a Date');
});

test('an array parameter inside a pattern is refused', async () => {
  await expect(values("SELECT 'a' LIKE '%' || ?", ['a'])).rejects.toThrow('Parameters are spread');
});

test('REGEXP calls a registered function, and otherwise has our meaning', async () => {
  expect(await values("SELECT 12 REGEXP '^1' AS a, 'ab' NOT REGEXP 'a' AS b")).toEqual([1, 0]);
  own.createFunction('regexp', (pattern, text) => Number(pattern === `${text}!`));
  expect(await values("SELECT 'a' REGEXP 'a!' AS a, 'a' REGEXP 'a' AS b")).toEqual([1, 0]);
});

test('tables of our own dialect keep their booleans, times and documents', async () => {
  await own.exec(`CREATE TABLE t (id INT PRIMARY KEY, ok BOOLEAN, at TIMESTAMP, doc OBJECT);
    CREATE INDEX by_ok ON t (ok); CREATE INDEX by_on ON t (doc.on);
    INSERT INTO t VALUES (1, TRUE, '2025-01-02', {on: true, tags: ['a']})`);
  await db.exec("INSERT INTO t VALUES (2, FALSE, '2024-01-02', {on: FALSE, tags: ['b']})");
  const conditions = [
    'ok',
    'ok = TRUE',
    'ok IN (1)',
    'ok > 0',
    'ok + 1 = 2',
    "at > '2025-01-01'",
    'doc.on',
    'doc.on = 1',
  ];
  conditions.push('doc.on != FALSE', 'doc.on IN (TRUE)', 'doc.on = ok AND ok', "'a' IN doc.tags", "doc.tags[0] = 'a'");
  for (const condition of conditions)
    expect(await values(`SELECT id FROM t WHERE ${condition}`), condition).toEqual([1]);
  expect(await values('SELECT id FROM t WHERE ok = ? AND at > ?', true, new Date(0))).toEqual([1]);
  expect(await values('SELECT id FROM t WHERE id IN (?)', [1, 3])).toEqual([1]);
  expect(await values('SELECT ok, doc.on FROM t WHERE id = 2')).toEqual([false, false]);
  expect(await plan('SELECT * FROM t WHERE ok = TRUE')).toContain('by_ok');
  expect(await plan('SELECT * FROM t WHERE doc.on = TRUE')).toContain('by_on');
});

test('joins hash and parameters use indexes, on typed and typeless columns', async () => {
  await db.exec(`CREATE TABLE a (i INT, x); CREATE TABLE b (s TEXT, y, z); CREATE INDEX by_z ON b (z);
    INSERT INTO a SELECT value, value FROM generate_series(1, 200); INSERT INTO b SELECT i, i, i FROM a`);
  for (const on of ['x = y', 'i = y', 'i = s']) {
    expect(await plan(`SELECT count(*) FROM a JOIN b ON ${on}`)).toMatch(/hash/i);
    expect(await values(`SELECT count(*) FROM a JOIN b ON ${on}`)).toEqual([200]);
  }
  for (const condition of ['z = ?', 'z > ?', 'z IN (?, 3)', 'z BETWEEN ? AND 200'])
    expect(await plan(`SELECT s FROM b WHERE ${condition}`, 199)).toContain('by_z');
});

test('texts that differ only in literals share a plan and keep their answers', async () => {
  await db.exec("CREATE TABLE t (s TEXT); INSERT INTO t VALUES ('1'), ('2.0'), ('3'), ('4.0')");
  const uses = countShortcuts();
  const counts = [];
  for (const literal of ['1', '2', '3', '4', '1.0', '2.0', '3.0', '4.0'])
    counts.push(...(await values(`SELECT count(*) FROM t WHERE s = ${literal}`)));
  expect(counts).toEqual([1, 0, 1, 0, 0, 1, 0, 1]);
  expect(uses()['lift literals']).toBeGreaterThan(0);
});

test('a rule is stored with a marker only where the marker changes it', async () => {
  await db.exec('CREATE TABLE t (i INT CHECK (i + 1 > 0), x CHECK (x > 0))');
  await own.exec("INSERT INTO t VALUES (1, 'text is above every number')");
  await expect(own.exec('INSERT INTO t VALUES (-1, 1)')).rejects.toThrow(/\(i \+ 1 > 0\)/);
  await expect(own.exec('INSERT INTO t VALUES (1, 0)')).rejects.toThrow('x > 0');
});
