// A writer builds on commits that are not flushed yet. These tests make such a commit fail while a later writer depends
// on it.
import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { column, database, failure } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';

const SCHEMA = `CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (5), (6); CREATE TABLE other (id INT PRIMARY KEY);
  CREATE TABLE child (p INT REFERENCES t DEFERRABLE INITIALLY DEFERRED)`;
const DUPLICATE = 'INSERT INTO t VALUES (1)';

/** Starts a commit that changes the key 5 to 1. Its flush fails with `error`, if one is given. */
async function withUnflushedCommit(error, shared = false) {
  const { engine } = watchedEngine({ shared });
  const { commit } = engine;
  const db = await database(engine);
  await db.exec(SCHEMA);
  // This prepares the plan, so that the statement takes its fast path.
  await db.exec(DUPLICATE).then(() => db.exec('DELETE FROM t WHERE id = 1'));
  const tx = await db.begin();
  await tx.exec('UPDATE t SET id = 1 WHERE id = 5');
  engine.commit = async (...args) => {
    engine.commit = commit;
    await turn();
    if (error !== undefined) throw error;
    return commit(...args);
  };
  return { db, outcome: tx.commit().catch(({ code }) => code) };
}

const REFUSED = {
  'a statement': (db) => db.exec(DUPLICATE),
  'a change of the schema': (db) => db.exec('CREATE UNIQUE INDEX ON t (id % 5)'),
  'a collection': (db) => db.collection('t').insert({ id: 1 }),
  'a text with BEGIN': (db) => db.exec(`BEGIN; ${DUPLICATE}; COMMIT`),
  'a callback': (db) => db.update((tx) => tx.exec(DUPLICATE)),
  'a deferred foreign key': (db) => db.update((tx) => tx.exec('INSERT INTO child VALUES (5)')),
  'an open transaction': async (db) => {
    const tx = await db.begin();
    const error = await tx.exec(DUPLICATE).catch((thrown) => thrown);
    await tx.rollback();
    throw error;
  },
};

test.each(Object.keys(REFUSED))('%s breaks a constraint only against rows that were committed', async (name) => {
  const lost = await withUnflushedCommit(new Error('full'));
  await failure(REFUSED[name](lost.db), 'IO');
  const kept = await withUnflushedCommit(undefined);
  await failure(REFUSED[name](kept.db), 'CONSTRAINT');
  expect([await lost.outcome, await kept.outcome]).toEqual(['IO', undefined]);
});

test.each([
  ['changes nothing', (db) => db.exec(`${DUPLICATE} ON CONFLICT DO NOTHING`)],
  ['only reads', (db) => db.update((tx) => column(tx, 'SELECT id FROM t'))],
  ['throws what it read', (db) => db.update(async (tx) => Promise.reject(await column(tx, 'SELECT id FROM t')))],
  ['rolls back', (db) => db.begin().then((tx) => column(tx, 'SELECT id FROM t').finally(() => tx.rollback()))],
  ['ends in ROLLBACK', (db) => db.exec('BEGIN; SELECT id FROM t; ROLLBACK')],
])('a writer that %s fails with the commit that it read from', async (_, call) => {
  const { db } = await withUnflushedCommit(new Error('full'));
  await failure(call(db), 'IO');
  expect(await column(db, 'SELECT id FROM t')).toEqual([5, 6]);
});

const conflict = () => Object.assign(new Error('stale'), { code: 'CONFLICT' });

test('a statement that was refused because of a commit that then loses runs again', async () => {
  const { db, outcome } = await withUnflushedCommit(conflict(), true);
  await db.exec(DUPLICATE);
  expect([await outcome, await column(db, 'SELECT id FROM t')]).toEqual(['CONFLICT', [1, 5, 6]]);
});

test('a statement that runs again does not report the key of its lost attempt', async () => {
  const { db } = await withUnflushedCommit(conflict(), true);
  const result = await db.exec('INSERT INTO t VALUES (5) ON CONFLICT DO NOTHING');
  expect(result).toEqual({ changes: 0, lastKey: undefined });
});

test('on a shared engine, a flush waits for the slow writer on top of it, so that writer meets no conflict', async () => {
  const db = await database(watchedEngine({ shared: true, late: true }).engine, { cacheSize: 0, blockSize: 64 });
  await db.exec(
    'CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t SELECT 10 * n FROM UNNEST(generate_series(1, 200)) n',
  );
  await Promise.all([1, 501, 1001, 1501].map((id) => db.exec('INSERT INTO t VALUES (?)', id)));
  expect((await db.stats()).transactions.conflicts).toBe(0);
});
