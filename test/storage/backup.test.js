import { open } from 'genmai';
import { expect, test } from 'vitest';
import { database, failure } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';

async function source() {
  const watch = watchedEngine({ shared: true });
  const db = await database(watch.engine, { blockSize: 64, limits: { transactionSize: 3000 } });
  await db.exec('CREATE TABLE t AS SELECT n FROM UNNEST(generate_series(1, 100)) n');
  return { db, data: watch.data };
}

test('a backup whose last commit fails does not open', async () => {
  const { db } = await source();
  const [whole, cut] = [watchedEngine(), watchedEngine()];
  await db.backup(whole.engine);
  const { commit } = cut.engine;
  cut.engine.commit = (...args) =>
    cut.commits === whole.commits - 1 ? Promise.reject(new Error('full')) : commit(...args);
  await failure(db.backup(cut.engine), 'IO');
  await failure(open(cut.engine), 'CORRUPT', 'backup that did not finish');
});

test('a backup refuses to copy a damaged block', async () => {
  const { db, data } = await source();
  const [[key, bytes]] = data.snapshot().scan({ start: 'T', end: 'U', reverse: true, limit: 1 }).entries;
  await data.commit([[key, bytes.with(5, bytes[5] ^ 1)]]);
  await failure(db.backup(watchedEngine().engine), 'CORRUPT');
});

test("a backup does not copy a writer's lease", async () => {
  const { db, data } = await source();
  const copy = watchedEngine();
  await db.update(async (tx) => {
    await tx.exec('CREATE TABLE large AS SELECT n FROM UNNEST(generate_series(1, 500)) n');
    expect(data.snapshot().get('meta/claim')).toBeDefined();
    await db.backup(copy.engine);
  });
  expect(copy.data.snapshot().get('meta/claim')).toBeUndefined();
});
