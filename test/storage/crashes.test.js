import { setTimeout as sleep } from 'node:timers/promises';
import { ClassicLevel } from 'classic-level';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { auditBank, createBank, startWorker } from '../support/bank.js';
import { database, rounds, SEED, TARGETS } from '../support/fixtures.js';
import { seeded } from '../support/random.js';

const KILLS_PER_DATABASE = 25;

/**
 * Reads LevelDB directly, and returns the tables and indexes that have entries and the ones that are marked as garbage.
 */
async function spacesIn(path) {
  const level = new ClassicLevel(path);
  const keys = await level.keys().all();
  await level.close();
  return {
    used: new Set(keys.filter((key) => /^[TI]/.test(key)).map((key) => key.slice(0, 5))).size,
    garbage: keys.filter((key) => key.startsWith('junk/')).length,
  };
}

test.each(['level', 'lmdb'])('SIGKILL at any moment loses no acknowledged commit on %s', async (engine) => {
  const random = seeded(SEED);
  const seen = { kills: rounds('KILLS', 8), acknowledged: 0, leftGarbage: 0 };
  let [target, acknowledged] = [];
  for (let round = 0; round < seen.kills; round++) {
    if (round % KILLS_PER_DATABASE === 0) {
      [target, acknowledged] = [TARGETS[engine](), []];
      const db = await open(target);
      await createBank(db).finally(() => db.close());
    }
    const worker = startWorker(target, `w${round}`, SEED + round);
    // Some workers are killed while they are still opening the database and recovering from the previous kill.
    if (round % 5 !== 4) await worker.advance(1);
    await sleep(random.below(round % 5 === 4 ? 250 : 120));
    await worker.stop('SIGKILL');
    acknowledged.push(...worker.acknowledged());
    seen.acknowledged += worker.acknowledged().length;
    if (round % 5 === 3 && round < seen.kills - 1) continue;

    if (engine === 'level' && round % 2 === 0 && (await spacesIn(target)).garbage > 0) seen.leftGarbage++;
    const db = await open(target);
    await auditBank(db, acknowledged);
    await db.compact();
    const spaces = (await db.stats()).tables.reduce(
      (sum, { rows, indexes }) => sum + (rows > 0 ? 1 + indexes.length : 0),
      0,
    );
    await db.close();
    if (engine === 'level') expect(await spacesIn(target)).toEqual({ used: spaces, garbage: 0 });
  }
  expect(seen.acknowledged).toBeGreaterThan(0);
  if (process.env.KILLS) console.log(engine, seen);
});

test('three processes share one LMDB file, and none starves', async () => {
  const target = TARGETS.lmdb();
  const db = await database(target);
  await createBank(db);
  const workers = [0, 1, 2].map((i) => startWorker(target, `w${i}`, SEED + i, { SCHEMA_PAUSE: '200' }));
  try {
    await Promise.all(workers.map((worker) => worker.advance(rounds('TRANSFERS', 100))));
  } finally {
    await Promise.all(workers.map((worker) => worker.stop()));
  }
  const acknowledged = workers.flatMap((worker) => worker.acknowledged());
  expect(await auditBank(db, acknowledged)).toBe(acknowledged.length);
});

test('on a shared engine, a stale explicit transaction is CONFLICT, and update runs again', async () => {
  const target = TARGETS.lmdb();
  const [ours, theirs] = [await database(target), await database(target)];
  await ours.exec('CREATE TABLE t AS SELECT 0 AS n');
  const raise = 'UPDATE t SET n = n + 1';
  const tx = await ours.begin();
  await tx.exec(raise);
  await theirs.exec(raise);
  await expect(tx.commit()).rejects.toMatchObject({ code: 'CONFLICT' });
  let runs = 0;
  await ours.update(async (again) => {
    await again.exec(raise);
    if (runs++ === 0) await theirs.exec(raise);
  });
  expect([runs, await theirs.queryRow('SELECT n FROM t')]).toEqual([2, { n: 3 }]);
});
