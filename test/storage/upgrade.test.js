/** A database of format 1 is in use while the housekeeper packs its rows into blocks. */
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { CRC32C } from '../../src/encoding/checksum.ts';
import { auditBank } from '../support/bank.js';
import { database, failure, folder, ROOT, rounds, SEED, script, TARGETS } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { watchedEngine } from '../support/watched-engine.js';
import { CODEC, storedEntries } from './pinned.js';

/** The small limit makes each step of the packing small. */
const OPTIONS = { codec: CODEC, blockSize: 200, limits: { transactionSize: 40_000 } };
const entriesOf = (data) => data.snapshot().scan({ start: '\0', end: '\x7f', reverse: false, limit: 1e6 }).entries;
const looseIn = (data) => entriesOf(data).filter(([key]) => /^[ti]/.test(key) && key[5] >= '\x05').length;

async function format1(kind) {
  const watch = watchedEngine(kind);
  await watch.data.commit(storedEntries(1));
  return watch;
}

test.each([{}, { late: true }, { shared: true, capacity: { writes: 60, bytes: 9000 } }])(
  'reads and writes on an engine %o are right at every stage of the packing',
  async (kind) => {
    const random = seeded(SEED);
    const watch = await format1(kind);
    const [db, model] = [await database(watch.engine, OPTIONS), await database()];
    await model.exec(
      'CREATE TABLE item (id INT PRIMARY KEY, code TEXT UNIQUE, n INT); CREATE TABLE unused; INSERT INTO item VALUES ?',
      await db.query('SELECT * FROM item'),
    );
    const stages = new Set();
    for (let step = 0; step < 150; step++) {
      const [id, order] = [random.below(330), random.pick(['', 'DESC'])];
      const text = random.pick([
        `INSERT OR REPLACE INTO item VALUES (${id}, 'code ${random.below(330)}', ${step % 9})`,
        `DELETE FROM item WHERE id BETWEEN ${id} AND ${id + 2} RETURNING id`,
        `UPDATE item SET n = n + 1 WHERE code = 'code ${id}' RETURNING id`,
        `INSERT INTO unused VALUES {step${step % 3}: ${step}}`,
      ]);
      for (const each of [
        text,
        `SELECT * FROM item WHERE id > ${id} ORDER BY id ${order}`,
        `SELECT n, id FROM item WHERE n < ${step % 12} ORDER BY n ${order}, id ${order}`,
        'SELECT * FROM unused',
      ])
        expect(await db.query(each), each).toEqual(await model.query(each));
      stages.add(looseIn(watch.data));
    }
    await db.compact();
    expect([stages.size > 8, looseIn(watch.data), (await db.check()).problems]).toEqual([true, 0, []]);
  },
);

test('the state after any commit of the packing opens whole, and the packing goes on from it', async () => {
  const watch = await format1();
  const { commit } = watch.engine;
  const states = [];
  watch.engine.commit = (...args) => commit(...args).then(() => states.push(entriesOf(watch.data)));
  const db = await database(watch.engine, OPTIONS);
  const items = await db.query('SELECT * FROM item');
  await db.compact();
  expect(states.length).toBeGreaterThan(30);
  for (const state of states) {
    const { engine, data } = watchedEngine();
    await data.commit(state);
    for (const readOnly of [true, false]) {
      const copy = await open(engine, { codec: CODEC, readOnly });
      if (!readOnly) await copy.compact();
      await auditBank(copy, []);
      expect(await copy.query('SELECT * FROM item')).toEqual(items);
      await copy.close();
    }
    expect(looseIn(data)).toBe(0);
  }
});

test.each(['level', 'lmdb'])('SIGKILL during the packing on %s loses nothing', async (engine) => {
  const random = seeded(SEED);
  const original = await database((await format1()).engine, { codec: CODEC, readOnly: true });
  let interrupted = 0;
  for (let round = 0; round < rounds('KILLS', 4); round++) {
    const target = TARGETS[engine]();
    await original.backup(target);
    const { status } = await script(
      `import { open } from 'genmai';
       import { CODEC } from './test/storage/pinned.js';
       const db = await open(process.argv[1], { codec: CODEC, limits: { transactionSize: 5000 } });
       setInterval(async () => (await db.stats()).transactions.committed >= ${1 + random.below(100)} && process.kill(process.pid, 'SIGKILL'), 1);`,
      [target],
    );
    const db = await open(target, { codec: CODEC });
    await db.compact();
    if (status === 'SIGKILL' && (await db.stats()).transactions.committed > 2) interrupted++;
    await auditBank(db, []);
    expect(await db.query('SELECT * FROM item')).toEqual(await original.query('SELECT * FROM item'));
    await db.close();
  }
  expect(interrupted).toBeGreaterThan(0);
});

test('a folder of format 1 that was never closed opens whole', async () => {
  const path = join(folder(), 'level');
  cpSync(join(ROOT, 'test/fixtures/format-1/level'), path, { recursive: true });
  rmSync(join(path, 'SEAL'));
  expect(await (await database(path)).kv('settings').get('theme')).toEqual({ dark: true });
});

test('opening read-only, or with a codec that fails, changes nothing', async () => {
  const watch = await format1();
  await auditBank(await database(watch.engine, { codec: CODEC, readOnly: true }), []);
  await failure(open(watch.engine, { codec: { ...CODEC, decode: (bytes) => bytes } }), 'CORRUPT');
  expect(watch.commits).toBe(0);

  const path = join(folder(), 'level');
  cpSync(join(ROOT, 'test/fixtures/format-1/level'), path, { recursive: true });
  const contents = () => readdirSync(path).map((name) => [name, readFileSync(join(path, name))]);
  const before = contents();
  const db = await open(path, { readOnly: true });
  expect((await db.check().finally(() => db.close())).ok).toBe(true);
  expect(contents()).toEqual(before);
});

test('the first commit stops a release of format 1: the header stops its next open(), and the head stops its next read', async () => {
  const watch = await format1({ shared: true });
  await (await open(watch.engine, OPTIONS)).close();
  const { get } = watch.data.snapshot();
  expect([
    watch.commits,
    Buffer.from(get('meta/format')).subarray(4).toString(),
    CRC32C.accepts('meta/head', get('meta/head')),
  ]).toEqual([1, '{"format":2,"codec":"mirror"}', false]);
});
