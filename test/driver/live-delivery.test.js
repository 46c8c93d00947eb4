/** What feeds and subscribers get when commits, queries and callbacks overlap. */
import { expect, test, vi } from 'vitest';
import { MemoryEngine } from '../../src/engine/memory.ts';
import { column, database, TARGETS } from '../support/fixtures.js';

const turn = () => new Promise((resolve) => setTimeout(resolve, 5));
const until = (check) => vi.waitFor(check, { interval: 2 });

async function drain(db, feed) {
  await db.close();
  const changes = [];
  for await (const { table, key, after } of feed) changes.push(`${after ? '+' : '-'}${table} ${key}`);
  return changes;
}

/** An engine whose reads can be held back, so that a commit lands while a query runs. */
function pausableEngine() {
  const inner = new MemoryEngine();
  const control = { gate: undefined, held: 0 };
  const snapshot = (own = inner.snapshot()) => ({
    ...own,
    get(key) {
      if (control.gate === undefined) return own.get(key);
      control.held++;
      return control.gate.then(() => own.get(key));
    },
  });
  return { control, engine: { shared: false, snapshot, commit: (writes) => inner.commit(writes), close() {} } };
}

test.each(Object.keys(TARGETS))(
  'a new feed and a read after it miss no write that was under way, on %s',
  async (name) => {
    const db = await database(TARGETS[name](), { sync: false });
    await db.exec('CREATE TABLE job (id INT PRIMARY KEY)');
    const reads = [() => column(db, 'SELECT id FROM job'), () => db.view((tx) => column(tx, 'SELECT id FROM job'))];
    for (let id = 0; id < 12; id++) {
      const writing = db.exec('INSERT INTO job VALUES (?)', id);
      for (let i = 0; i < id >> 1; i++) await new Promise(setImmediate);
      const feed = db.changes('job');
      const seen = await reads[id % 2]();
      await writing;
      await db.exec(
        'REPLACE INTO job VALUES (-1); DELETE FROM job WHERE id = -1; INSERT INTO job VALUES (?)',
        100 + id,
      );
      for await (const { key } of feed) if (seen.push(key) && key === 100 + id) break;
      expect(seen).toContain(id);
    }
  },
);

test.each([
  ['DROP TABLE a; ALTER TABLE b RENAME TO a', ['-a 1', '+a 2', '-b 2']],
  ['ALTER TABLE a RENAME TO c', ['+c 1', '-a 1']],
  ['ALTER TABLE a RENAME TO c; ALTER TABLE b RENAME TO a; ALTER TABLE c RENAME TO b', ['-a 1', '+a 2', '-b 2', '+b 1']],
  [
    'INSERT INTO a VALUES (3); ALTER TABLE a RENAME TO c; CREATE TABLE a (id INT PRIMARY KEY)',
    ['-a 1', '+c 1', '+c 3'],
  ],
  ['ALTER TABLE a RENAME TO c; INSERT INTO c VALUES (3); ALTER TABLE c RENAME TO a', ['+a 3']],
])('a feed follows the name of a table through %s', async (change, expected) => {
  const db = await database();
  await db.exec(`CREATE TABLE a (id INT PRIMARY KEY); INSERT INTO a VALUES (1);
    CREATE TABLE b (id INT PRIMARY KEY); INSERT INTO b VALUES (2)`);
  const [all, one] = [db.changes(), db.changes('a')];
  await db.exec(change);
  expect(await drain(db, all)).toEqual(expected);
  expect(await drain(db, one)).toEqual(expected.filter((each) => each[1] === 'a'));
});

test('a key that changes only its case is a delete and an insert', async () => {
  const db = await database();
  await db.exec("CREATE TABLE t (id TEXT COLLATE NOCASE PRIMARY KEY); INSERT INTO t VALUES ('a')");
  const feed = db.changes();
  await db.exec("UPDATE t SET id = 'A'");
  expect(await drain(db, feed)).toEqual(['-t a', '+t A']);
});

test('a busy subscriber holds back nobody else, and then gets the newest result', async () => {
  const db = await database();
  await db.exec('CREATE TABLE vote (n INT)');
  const live = db.query('SELECT count(*) AS n FROM vote').watch();
  const [slow, gone, quick] = [[], [], []];
  const finishes = [];
  const busy = (seen) => (rows) => new Promise((finish) => finishes.push(finish) && seen.push(rows[0].n));
  live.subscribe(busy(slow));
  const leave = live.subscribe(busy(gone));
  await until(() => expect(gone).toEqual([0]));
  live.subscribe(([{ n }]) => void quick.push(n));
  for (const n of [1, 2]) {
    await db.exec('INSERT INTO vote VALUES (1)');
    await until(() => expect(quick.at(-1)).toBe(n));
  }
  leave();
  for (const finish of finishes) finish();
  await until(() => expect([slow, gone, quick]).toEqual([[0, 2], [0], [0, 1, 2]]));
});

test('a query does not run while all of its subscribers are busy', async () => {
  let runs = 0;
  const db = await database(':memory:', { onStatement: ({ sql }) => sql.startsWith('SELECT') && runs++ });
  await db.exec('CREATE TABLE vote (n INT)');
  const seen = [];
  let finish;
  db.query('SELECT count(*) AS n FROM vote')
    .watch()
    .subscribe(
      ([{ n }]) =>
        new Promise((resolve) => {
          seen.push(n);
          finish = resolve;
        }),
    );
  for (let i = 0; i < 3; i++) await turn().then(() => db.exec('INSERT INTO vote VALUES (1)'));
  finish();
  await until(() => expect([seen, runs]).toEqual([[0, 3], 2]));
});

test('a subscriber that joins a failing query receives the error', async () => {
  const db = await database();
  const live = db.query('SELECT * FROM missing').watch();
  const codes = [];
  for (const count of [1, 2]) {
    live.subscribe(expect.unreachable, ({ code }) => codes.push(code));
    await until(() => expect(codes).toEqual(Array(count).fill('NOT_FOUND')));
  }
});

test.each([
  ['a row that it reads', (db) => db.exec('UPDATE t SET n = 1'), { n: 1 }],
  ['a change of the schema', (db) => db.exec('ALTER TABLE t RENAME COLUMN n TO m'), { m: 0 }],
  [
    'more commits than it keeps',
    async (db) => {
      for (let i = 0; i < 70; i++) await db.exec('INSERT INTO other VALUES (1)');
      await db.exec('UPDATE t SET n = 1');
    },
    { n: 1 },
  ],
])('a watcher runs again after %s, committed during its first run', async (_, write, expected) => {
  const { control, engine } = pausableEngine();
  const db = await database(engine, { cacheSize: 0 });
  await db.exec('CREATE TABLE t (n INT); INSERT INTO t VALUES (0); CREATE TABLE other (n INT)');
  await turn();
  let resume;
  control.gate = new Promise((resolve) => {
    resume = resolve;
  });
  const seen = [];
  db.query('SELECT * FROM t')
    .watch()
    .subscribe(([row]) => void seen.push(row));
  await until(() => expect(control.held).toBeGreaterThan(0));
  control.gate = undefined;
  await write(db);
  resume();
  await until(() => expect(seen).toEqual([{ n: 0 }, expected]));
});
