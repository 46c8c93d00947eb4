/**
 * Runs the work on one side, in a process of its own, and gives its times and a digest of each answer. Under compare.js
 * it asks before each round. Alone, as in `node bench/work.js Genmai 'byKey|join'`, it prints them.
 */

import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CITIES, nameOf, order, scramble, times, user } from './data.js';

const USERS = 100_000;
const [side, only = ''] = process.argv.slice(2);
const genmai = (prefix, options) => async (path) => (await import('./genmai.js')).genmai(prefix + path, options);
const other = (name) => async () => (await import('./others.js'))[name]();
const SIDES = {
  SQLite: async (path) => (await import('./sqlite.js')).sqlite(path),
  Genmai: genmai(''),
  schemaless: genmai('', { schemaless: true }),
  unprepared: genmai('', { prepared: false }),
  collection: genmai('', { collection: true }),
  LMDB: genmai('lmdb:'),
  NeDB: other('nedb'),
  AlaSQL: other('alaSql'),
  PGlite: other('pglite'),
};
const forContext = ['NeDB', 'AlaSQL', 'PGlite'].includes(side);
const folder = mkdtempSync(join(tmpdir(), 'genmai-bench-'));
const results = {};

/** `run` does the work once and gives its answer. `before` is not timed. */
async function measure(name, { rounds, warmUps = 0, operations = 1, before }, run) {
  const microseconds = [];
  let answer;
  for (let round = -warmUps; round < rounds; round++) {
    if (process.send?.({ name, round }) !== undefined) await once(process, 'message');
    await before?.(round);
    answer = undefined;
    const started = performance.now();
    answer = await run(round);
    if (round >= 0) microseconds.push((1000 * (performance.now() - started)) / operations);
  }
  const sorted = (_, value) =>
    value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort()) : value;
  results[name] = {
    microseconds,
    answer: createHash('md5')
      .update(JSON.stringify(answer ?? null, sorted))
      .digest('hex'),
  };
}

const wanted = (name) => new RegExp(only).test(name);
const [users, orders] = [times(USERS, user), times(USERS, (id) => order(id, USERS))];
let [db, path] = [];

await measure(
  'load',
  {
    rounds: forContext || !wanted('load') ? 1 : 3,
    async before(round) {
      await db?.close?.();
      path = join(folder, `db${round}`);
      db = await SIDES[side](path);
      await db.create();
    },
  },
  async () => void (await db.loadUsers(users)),
);
await db.loadOrders?.(orders);

/** The answers to the first 200 keys are kept, to be compared. */
async function lookUps(name, keys, find, synchronous = db.synchronous) {
  if (find === undefined || !wanted(name)) return;
  const some = forContext ? keys.slice(0, 200) : keys;
  await measure(name, { rounds: forContext ? 3 : 9, warmUps: 2, operations: some.length }, async () => {
    const kept = [];
    for (const key of some) {
      const found = synchronous ? find(key) : await find(key);
      if (kept.length < 200) kept.push(found);
    }
    return kept;
  });
}

const ids = times(20_000, (i) => scramble(i, USERS - 10));
await lookUps('byKey', ids, db.byKey);
await lookUps('byName', ids.map(nameOf), db.byName);
await lookUps('find', ids.map(nameOf), db.find);
await lookUps('range', ids.slice(0, 5000), db.range);
for (const name of ['all', 'count', 'group', 'top', 'join']) {
  if (db[name] && wanted(name))
    await measure(name, { rounds: forContext ? 3 : 9, warmUps: forContext ? 1 : 2 }, () =>
      db[name](`city-${CITIES - 1}`),
    );
}

if (!forContext) {
  let next = USERS;
  const commit = () => db.commit(order(next++, USERS));
  if (wanted('update')) {
    await measure('update', { rounds: 5, warmUps: 1 }, async () => void (await db.update(ids)));
    await measure('afterUpdates', { rounds: 1 }, () => db.group());
  }
  const inTurn = async (count) => {
    for (let i = 0; i < count; i++) db.synchronous ? commit() : await commit();
  };
  if (wanted('commits')) await measure('commits', { rounds: 7, warmUps: 2, operations: 500 }, () => inTurn(500));
  if (wanted('concurrent'))
    await measure(
      'concurrent',
      { rounds: 7, warmUps: 1, operations: 2000 },
      async () => void (await Promise.all(times(100, () => inTurn(20)))),
    );
  if (wanted('afterCommits')) await measure('afterCommits', { rounds: 1 }, () => db.join());
  const reopen = async () => {
    await db.close();
    db = await SIDES[side](path);
  };
  if (wanted('cold')) await measure('cold', { rounds: 5, before: reopen }, () => db.count('city-7'));
}
await db.close?.();
rmSync(folder, { recursive: true });
if (process.send) process.send({ results }, () => process.disconnect());
else console.log(JSON.stringify(results));
