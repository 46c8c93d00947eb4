/** Edge cases in what a live query tracks as read, and in what a change feed buffers. */
import { expect, test, vi } from 'vitest';
import { column, database } from '../support/fixtures.js';

const until = (check) => vi.waitFor(check, { interval: 2 });

async function numbers(count, options) {
  const db = await database(':memory:', options);
  await db.exec(
    'CREATE TABLE t (id INT PRIMARY KEY, n INT); INSERT INTO t SELECT n, 0 FROM generate_series(1, ?) n',
    count,
  );
  return db;
}

test.each([
  ['the last row before a LIMIT', 'SELECT n FROM t ORDER BY id LIMIT 3', 20, 3],
  ['the last row before a LIMIT, backwards', 'SELECT n FROM t ORDER BY id DESC LIMIT 3', 20, 18],
  ['keys that were looked up together', 'SELECT n FROM t WHERE id IN (3, 500, 900)', 1000, 500],
  ['the first key of a range', 'SELECT n FROM t WHERE id >= 7', 20, 7],
  [
    'a key past the 10,000 that are kept',
    'SELECT sum((SELECT n FROM t WHERE id = k)) FROM generate_series(1, 10010) k',
    10_010,
    10_008,
  ],
])('a watcher follows %s', async (_, text, rows, id) => {
  const db = await numbers(rows);
  const results = db.query(text).scan().watch()[Symbol.asyncIterator]();
  await results.next();
  let changed;
  void results.next().then(({ value }) => {
    changed = value;
  });
  await db.exec('UPDATE t SET n = 1 WHERE id = ?', id);
  await vi.waitFor(() => expect(changed?.flat()).toContain(1), { interval: 2, timeout: 4000 });
});

test('after an error, a subscriber gets the result again even if it is the same', async () => {
  const db = await numbers(1);
  const told = [];
  db.query('SELECT n FROM t')
    .watch()
    .subscribe(
      ([{ n }]) => void told.push(n),
      ({ code }) => told.push(code),
    );
  await until(() => expect(told).toEqual([0]));
  await db.exec('ALTER TABLE t RENAME TO u');
  await until(() => expect(told).toEqual([0, 'NOT_FOUND']));
  await db.exec('ALTER TABLE u RENAME TO t');
  await until(() => expect(told).toEqual([0, 'NOT_FOUND', 0]));
});

test('a feed leaves out a write that changes nothing, and each feed has its own copies', async () => {
  const db = await numbers(1);
  const [one, other] = [db.changes(), db.changes()];
  await db.exec('REPLACE INTO t VALUES (1, 0); UPDATE t SET n = 1');
  (await one.next()).value.after.n = 9;
  expect((await other.next()).value.after).toEqual({ id: 1, n: 1 });
});

test('a feed that keeps up never runs out of room', async () => {
  const db = await database(':memory:', { limits: { transactionSize: 50_000 } });
  await db.exec('CREATE TABLE t (text TEXT)');
  const feed = db.changes();
  for (let key = 1; key <= 12; key++) {
    await db.exec("INSERT INTO t VALUES (repeat('x', 10000))");
    expect((await feed.next()).value.key).toBe(key);
  }
});

test("a feed that starts while another feed's changes are being worked out misses nothing", async () => {
  const db = await numbers(0);
  await db.exec('CREATE TABLE early (id INT PRIMARY KEY)');
  db.changes('t');
  const tx = await db.begin();
  await tx.exec('INSERT INTO early VALUES (1); INSERT INTO t SELECT n, 0 FROM generate_series(1, 10000) n');
  const started = new Promise(setImmediate).then(async () => [
    db.changes('early'),
    await column(db, 'SELECT id FROM early'),
  ]);
  await tx.commit();
  const [feed, seen] = await started;
  await db.close();
  for await (const { key } of feed) seen.push(key);
  expect(seen).toContain(1);
});
