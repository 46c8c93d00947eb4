import { open } from 'genmai';
import { expect, test } from 'vitest';
import { MemoryEngine } from '../../src/engine/memory.ts';

const turn = () => new Promise(setImmediate);

/** An engine on which every seventh read is slow, and which counts the reads in flight when a snapshot is released. */
function unevenEngine() {
  const data = new MemoryEngine();
  const counts = { reads: 0, cutOff: 0 };
  const snapshot = () => {
    const inner = data.snapshot();
    let inFlight = 0;
    const get = async (key) => {
      inFlight++;
      for (let turns = ++counts.reads % 7 === 0 ? 30 : 0; turns > 0; turns--) await turn();
      inFlight--;
      return inner.get(key);
    };
    const release = () => {
      counts.cutOff += inFlight;
    };
    return { get, scan: inner.scan, release };
  };
  return { counts, engine: { shared: true, snapshot, commit: (writes) => data.commit(writes), close() {} } };
}

test('check() keeps its snapshot of the engine open until the leaves that it prefetched have arrived', async () => {
  const { counts, engine } = unevenEngine();
  const db = await open(engine, { cacheSize: 0, blockSize: 200 });
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, v TEXT)');
  await db.exec("INSERT INTO t SELECT n, 'some text to fill the blocks' FROM generate_series(1, 100) AS n");
  expect(await db.check()).toMatchObject({ ok: true, rows: 100 });
  await db.close();
  expect(counts.reads).toBeGreaterThan(30);
  expect(counts.cutOff).toBe(0);
});

test.each([
  ['a reader', 'SELECT 1 FROM t'],
  ['a writer', 'INSERT INTO t VALUES (1)'],
])('close() waits for the snapshot that %s stopped waiting for', async (_who, sql) => {
  const data = new MemoryEngine();
  const [controller, events] = [new AbortController(), []];
  let isSlow = false;
  const snapshot = async () => {
    const inner = data.snapshot();
    if (!isSlow) return inner;
    controller.abort();
    for (let turns = 0; turns < 10; turns++) await turn();
    return { ...inner, get: (key) => turn().then(() => inner.get(key)), release: () => events.push('release') };
  };
  const db = await open({ shared: true, snapshot, commit: (w) => data.commit(w), close: () => events.push('close') });
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY)');
  await db.compact();
  isSlow = true;
  await expect(db.withSignal(controller.signal).exec(sql)).rejects.toMatchObject({ code: 'ABORTED' });
  await db.close();
  expect(events).toEqual(['release', 'close']);
});
