import { setTimeout as sleep, setImmediate as turn } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { database, failure, script } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';

const keysOf = ({ data }, start) =>
  data.snapshot().scan({ start, end: `${start}\x7f`, reverse: false, limit: 1e6 }).entries;
const swept = (watch) => vi.waitFor(() => expect(keysOf(watch, 'junk/')).toEqual([]), { interval: 5, timeout: 5000 });
const isSweep = (writes) => writes.some(([key, value]) => key.startsWith('junk/') && value === undefined);

async function withTable(kind, options) {
  const watch = watchedEngine(kind);
  const db = await database(watch.engine, options);
  await db.exec('CREATE TABLE t (id SERIAL PRIMARY KEY, v TEXT); CREATE TABLE old AS SELECT 1 AS n');
  return { watch, db };
}

test.each([
  ['insert rows', (tx) => tx.exec("INSERT INTO t (v) VALUES ('a')")],
  ['drop tables', (tx) => tx.exec('CREATE TABLE brief AS SELECT 1 AS n; DROP TABLE brief')],
])('compact() ends while other callers %s', async (_, write) => {
  const { watch, db } = await withTable();
  await db.exec('DROP TABLE old');
  const [[garbage]] = keysOf(watch, 'junk/');
  let [commits, done] = [0, false];
  const writers = Array.from({ length: 4 }, async () => {
    for (; !done && commits < 400; commits++) await db.update((tx) => write(tx).then(() => turn()));
  });
  await db.compact();
  done = true;
  expect([commits > 0, commits < 400, keysOf(watch, garbage)]).toEqual([true, true, []]);
  await Promise.all(writers);
});

test('compact() folds every patch', async () => {
  const { watch, db } = await withTable({}, { blockSize: 400 });
  await db.exec("INSERT INTO t (v) SELECT 'a' FROM UNNEST(generate_series(1, 6000))");
  await db.exec("UPDATE t SET v = 'b' WHERE id % 30 = 0");
  const patches = () => keysOf(watch, 'T').filter(([key]) => key[5] === '\x02').length;
  expect(patches()).toBeGreaterThan(64);
  await db.compact();
  expect(patches()).toBe(0);
});

test('the sweep outwaits a long transaction, while compact() obeys lockTimeout and its signal', async () => {
  const { watch, db } = await withTable({}, { lockTimeout: 10 });
  await db.exec('DROP TABLE old');
  const tx = await db.begin();
  await sleep(30);
  await failure(db.compact(), 'TIMEOUT');
  const stop = new AbortController();
  const compacting = db.withSignal(stop.signal).compact();
  stop.abort();
  await failure(compacting, 'ABORTED');
  await sleep(30);
  expect(keysOf(watch, 'junk/')).toHaveLength(1);
  await tx.rollback();
  await swept(watch);
});

test('a sweep that fails is tried again, after a pause', async () => {
  const { watch, db } = await withTable();
  const { commit } = watch.engine;
  let [attempts, turns] = [0, 0];
  watch.engine.commit = (writes, options) =>
    isSweep(writes) && ++attempts === 1 ? Promise.reject(new Error('full')) : commit(writes, options);
  await db.exec('DROP TABLE old');
  while (attempts === 0 || turns++ < 3) await turn();
  expect(attempts).toBe(1);
  await swept(watch);
  expect(attempts).toBe(2);
});

test('a sweep that keeps losing to other processes asks them to wait', async () => {
  const { watch, db } = await withTable({ shared: true });
  const { commit } = watch.engine;
  watch.engine.commit = (writes, options) => {
    if (isSweep(writes) && keysOf(watch, 'meta/claim').length === 0) watch.commits++;
    return commit(writes, options);
  };
  await db.exec('DROP TABLE old');
  await swept(watch);
  await db.close();
  expect(keysOf(watch, 'meta/claim')).toEqual([]);
});

test('a table that was staged by a transaction whose commit fails is swept', async () => {
  const { watch, db } = await withTable({}, { limits: { transactionSize: 3000 } });
  const { commit } = watch.engine;
  await db.compact();
  const tx = await db.begin();
  await tx.exec('CREATE TABLE large AS SELECT n FROM UNNEST(generate_series(1, 500)) n');
  expect(keysOf(watch, 'junk/')).toHaveLength(1);
  watch.engine.commit = () => {
    watch.engine.commit = commit;
    throw new Error('full');
  };
  await failure(tx.commit(), 'IO');
  await swept(watch);
});

test('a sweep that always fails does not keep the process alive', async () => {
  const source = `import { open } from 'genmai';
    const db = await open(':memory:');
    await db.exec('CREATE TABLE t; DROP TABLE t');
    db.session.database.store.engine.commit = () => { console.log('tried'); throw new Error('full'); };`;
  expect(await script(source, [], { timeout: 10_000 })).toEqual({ status: 0, stdout: 'tried\n', stderr: '' });
});

test('a table that commits while the housekeeper waits to sweep it is kept', async () => {
  const { watch, db } = await withTable({}, { limits: { transactionSize: 3000 } });
  const tx = await db.begin();
  await tx.exec('CREATE TABLE large AS SELECT n FROM UNNEST(generate_series(1, 500)) n');
  expect(keysOf(watch, 'junk/')).toHaveLength(1);
  const compacting = db.compact();
  while ((await db.stats()).transactions.waiting === 0) await turn();
  await Promise.all([tx.commit(), compacting]);
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: 501 });
});

test('a sweep that is interrupted by the sweep of an index leaves nothing of either', async () => {
  const { watch, db } = await withTable({}, { blockSize: 64, limits: { transactionSize: 3000 } });
  await db.compact();
  const keys = () => ['I', 'T', 'form/'].flatMap((start) => keysOf(watch, start).map(([key]) => key));
  const before = keys();
  await db.exec('CREATE INDEX by_n ON old (n); CREATE TABLE large AS SELECT n FROM UNNEST(generate_series(1, 200)) n');
  await db.exec('DROP TABLE large');
  for (const { commits } = watch; watch.commits === commits; ) await turn();
  await db.exec('DROP INDEX by_n');
  expect(keysOf(watch, 'junk/')).toHaveLength(2);
  await db.compact();
  expect(keys()).toEqual(before);
});
