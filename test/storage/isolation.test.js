import { readdirSync } from 'node:fs';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { database, rounds, SEED, TARGETS, value } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { watchedEngine } from '../support/watched-engine.js';

const KEYS = 400;
const KINDS = [{}, { late: true }, { shared: true, late: true }, { shared: true }];
const CACHE_SIZES = [0, 2000, 30_000, 1e8];

/**
 * Every write transaction increments a counter in the database, which determines its place in the serial order. Each
 * transaction records what it wrote and read. The records are then replayed on a Map, one transaction at a time.
 */
async function history(seed, db, others) {
  const random = seeded(seed);
  const notes = [];
  const yieldSome = () =>
    random.oneOf(
      () => undefined,
      () => undefined,
      () => new Promise(setImmediate),
    );

  async function read(tx, note) {
    const from = random.below(KEYS);
    const to = from + random.pick([0, 5, KEYS]);
    const [field, order] = [random.pick(['k', 'twin']), random.pick(['', 'DESC'])];
    const query = tx
      .query(
        `SELECT k, v FROM t WHERE ${field} ${from === to ? '= $1 + 0 * $2' : 'BETWEEN $1 AND $2'} ORDER BY ${field} ${order}`,
        from,
        to,
      )
      .scan();
    if (random.chance(0.1)) await query[Symbol.asyncIterator]().next();
    else note.steps.push({ from, to, order, saw: await query });
  }

  async function write(tx, note) {
    const [k, v, span] = [random.below(KEYS), random.below(1e6), random.pick([0, 0, 40])];
    if (random.chance(0.3)) {
      await tx.exec('DELETE FROM t WHERE k BETWEEN ? AND ?', k, k + span);
      note.steps.push({ k, span });
    } else {
      await tx.exec(
        'INSERT INTO t SELECT n, n, ? FROM UNNEST(generate_series(?, ?)) n ON CONFLICT DO REPLACE',
        v,
        k,
        k + span,
      );
      note.steps.push({ k, span, v });
    }
  }

  async function transaction(handle) {
    const writes = random.chance(0.5);
    const controller = new AbortController();
    let note;
    await handle.withSignal(controller.signal)[writes ? 'update' : 'view'](async (tx) => {
      note = {
        writes,
        steps: [],
        clock: await value(tx, writes ? 'UPDATE clock SET n = n + 1 RETURNING n - 1' : 'SELECT n FROM clock'),
      };
      for (let left = 1 + random.below(5); left > 0; left--) {
        await yieldSome();
        if (random.chance(0.01)) handle.compact().catch(() => {});
        if (random.chance(0.03)) controller.abort();
        if (random.chance(0.03)) throw Object.assign(new Error('changed my mind'), { code: 'MINE' });
        if (writes && random.chance(0.2)) {
          await tx.exec('SAVEPOINT s');
          await write(tx, { steps: [] });
          await tx.exec('ROLLBACK TO s');
        }
        await (writes && random.chance(0.6) ? write : read)(tx, note);
      }
    });
    notes.push(note);
  }

  let left = 120;
  const handles = [db, db, ...others, ...others];
  await Promise.all(
    handles.map(async (handle) => {
      while (left-- > 0)
        await transaction(handle).catch((error) =>
          expect(['MINE', 'ABORTED', 'CLOSED'], error.stack).toContain(error.code),
        );
      await handle.close();
    }),
  );
  // The first handle to finish closes the database while the others are running, but most transactions must have
  // succeeded.
  const count = (writes) => notes.filter((note) => note.writes === writes && note.steps.length > 0).length;
  expect([
    count(true) > 20,
    count(false) > 20,
    notes.some(({ steps }) => steps.some(({ saw }) => saw?.length > 0)),
  ]).toEqual([true, true, true]);
  return notes.sort((a, b) => a.clock - b.clock || a.writes - b.writes);
}

function replay(notes) {
  const model = new Map();
  let clock = 0;
  for (const { writes, clock: seen, steps } of notes) {
    expect(seen).toBe(writes ? clock++ : clock);
    for (const { k, span, v, from, to, order, saw } of steps) {
      for (let key = k; key <= k + span; key++) v === undefined ? model.delete(key) : model.set(key, v);
      if (saw !== undefined)
        expect(String(saw)).toBe(
          String([...model].filter(([key]) => key >= from && key <= to).sort(([a], [b]) => (order ? b - a : a - b))),
        );
    }
  }
  return [...model].sort(([a], [b]) => a - b);
}

const SCHEMA = 'CREATE TABLE t (k INT PRIMARY KEY, twin INT UNIQUE, v INT); CREATE TABLE clock AS SELECT 0 AS n';

test('interleaved transactions have a serial history, with any cache or none, and leave no snapshot', async () => {
  for (let round = 0; round < rounds('HISTORIES', 16); round++) {
    const kind = KINDS[round % 4];
    const watch = watchedEngine(kind);
    const options = { cacheSize: CACHE_SIZES[(round >> 2) % 4], blockSize: [64, 300, 8192][round % 3] };
    const db = await open(watch.engine, options);
    await db.exec(SCHEMA);
    const final = replay(await history(SEED + round, db, [kind.shared ? await open(watch.engine, options) : db]));
    expect(watch.snapshots, `round ${round}`).toBe(0);
    const reopened = await open(watch.engine);
    expect(
      [await reopened.query('SELECT k, v FROM t').scan(), (await reopened.check()).problems],
      `round ${round}`,
    ).toEqual([final, []]);
  }
});

test.each([
  ['level', 0],
  ['level', 5000],
  ['level', 1e8],
  ['lmdb', 0],
])('and so they have on %s with a cache of %i', async (engine, cacheSize) => {
  const target = TARGETS[engine]();
  const db = await open(target, { cacheSize, blockSize: 100 });
  await db.exec(SCHEMA);
  const final = replay(await history(SEED, db, [engine === 'lmdb' ? await open(target) : db]));
  expect(await (await database(target)).query('SELECT k, v FROM t').scan()).toEqual(final);
});

test('the cache keeps to its size, and one large scan does not push out hot rows', async () => {
  const target = TARGETS.level();
  const loader = await open(target);
  await loader.exec(
    "CREATE TABLE t (k INT PRIMARY KEY, text TEXT); INSERT INTO t SELECT n, repeat('x', 200) FROM UNNEST(generate_series(1, 30000)) n",
  );
  await loader.close();
  const db = await database(target, { cacheSize: 1_000_000 });

  const readHot = async () => {
    const before = (await db.stats()).cache.misses;
    for (let k = 1; k < 30_000; k += 600) await db.queryRow('SELECT * FROM t WHERE k = ?', k);
    return (await db.stats()).cache.misses - before;
  };
  expect([(await readHot()) >= 50, await readHot()]).toEqual([true, 0]);
  for (let pass = 0; pass < 3; pass++) expect(await value(db, "SELECT count(*) FROM t WHERE text != ''")).toBe(30_000);
  expect([await readHot(), (await db.stats()).cache.bytes <= 1_000_000]).toEqual([0, true]);
});

test.runIf(process.platform === 'linux')('a spill file is closed however its query ends', async () => {
  const db = await database(':memory:', { limits: { workMemory: 1000 } });
  const openFiles = () => readdirSync('/proc/self/fd').length;
  const before = openFiles();
  const sorted = (item) => db.query(`SELECT ${item} FROM UNNEST(generate_series(1, 5000)) n ORDER BY -n`);
  for await (const row of sorted('n')) {
    expect([row.n, openFiles()]).toEqual([5000, before + 1]);
    break;
  }
  await expect(sorted("CAST('x' || n AS INT)")).rejects.toThrow('cannot cast');
  await sorted('n')[Symbol.asyncIterator]().next();
  await db.close();
  expect(openFiles()).toBe(before);
});

test.each([2 ** 27, 1_500_000])(
  'lookups among many cached blocks find what is there, with a cache of %d',
  async (cacheSize) => {
    const random = seeded(SEED);
    const db = await database(':memory:', { cacheSize });
    const someKey = () => `${random.pick(['', 'user-', 'user-long-prefix-'])}${random.below(10_000)}`;
    const model = new Map(Array.from({ length: 12_000 }, (_, n) => [someKey(), n]));
    await db.exec(
      'CREATE TABLE t (k TEXT PRIMARY KEY, n INT); INSERT INTO t VALUES ?',
      Array.from(model, ([k, n]) => ({ k, n })),
    );
    const wrong = [];
    for (let n = 0; n < 30_000; n++) {
      const k = someKey();
      if ((await db.query('SELECT n FROM t WHERE k = ?', k).first())?.n !== model.get(k)) wrong.push(k);
      if (n % 200 > 0) continue;
      await db.exec('INSERT OR REPLACE INTO t VALUES (?, ?)', k, n);
      model.set(k, n);
    }
    expect(wrong).toEqual([]);
  },
);
