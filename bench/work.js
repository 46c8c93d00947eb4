/** Usage: node bench/work.js side [size] [workloads]. Runs the workloads on one side, as in `Genmai 100000 byKey,join`. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CITIES, inGroups, nameOf, note, order, scramble, times, user } from './data.js';
import { measure, report } from './measure.js';

const [side, size = 100_000, only] = process.argv.slice(2);
const USERS = Number(size);
const isLarge = USERS > 100_000;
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
const inMemory = ['NeDB', 'AlaSQL', 'PGlite'].includes(side);
const folder = mkdtempSync(join(tmpdir(), 'genmai-bench-'));
const wanted = (name) => !only || only.split(',').includes(name);
const roundsOf = (usual) => (inMemory || isLarge ? Math.min(usual, 3) : usual);
let [db, path] = [];

async function loadIn(groups, load) {
  for (const group of groups) await load(group);
}

async function timeLoad(name, make, load, before) {
  const groups = inGroups(times(USERS, make), isLarge ? 10_000 : USERS);
  await measure(name, { rounds: inMemory || isLarge || !wanted(name) ? 1 : 3, before }, () => loadIn(groups, load));
}

await timeLoad(
  'load',
  user,
  (rows) => db.loadUsers(rows),
  async (round) => {
    await db?.close?.();
    path = join(folder, `db${round}`);
    db = await SIDES[side](path);
    await db.create();
  },
);
if (db.loadOrders)
  await timeLoad(
    'loadOrders',
    (id) => order(id, USERS),
    db.loadOrders,
    (round) => round > 0 && db.recreate('orders'),
  );

/** The answers to the first 200 keys are kept, to be compared. */
async function lookUps(name, keys, find) {
  if (find === undefined || !wanted(name)) return;
  const some = inMemory ? keys.slice(0, 200) : keys;
  await measure(name, { rounds: inMemory ? 3 : 9, warmUps: 2, operations: some.length }, async () => {
    const kept = [];
    for (const key of some) {
      const found = db.synchronous ? find(key) : await find(key);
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
    await measure(name, { rounds: roundsOf(9), warmUps: inMemory || isLarge ? 1 : 2 }, () =>
      db[name](`city-${CITIES - 1}`),
    );
}

if (!inMemory) {
  let next = USERS;
  const commit = () => db.commit(order(next++, USERS));
  const inTurn = async (count) => {
    for (let i = 0; i < count; i++) db.synchronous ? commit() : await commit();
  };
  const reopen = async () => {
    await db.close();
    db = await SIDES[side](path);
  };
  let groups;
  const WRITES = {
    update: [{ rounds: 5, warmUps: 1 }, () => db.update(ids)],
    commits: [{ rounds: 7, warmUps: 2, operations: 500 }, () => inTurn(500)],
    concurrent: [{ rounds: 7, warmUps: 1, operations: 2000 }, () => Promise.all(times(100, () => inTurn(20)))],
    cold: [{ rounds: roundsOf(5), before: reopen }, () => db.count('city-7')],
    index: [{ rounds: roundsOf(5), before: () => db.dropIndex() }, () => db.createIndex()],
    more: [
      {
        rounds: 3,
        before(round) {
          groups = inGroups(
            times(20_000, (i) => user(USERS + 20_000 * round + i)),
            100,
          );
        },
      },
      () => loadIn(groups, db.loadUsers),
    ],
    notes: [
      {
        rounds: isLarge ? 1 : 3,
        before() {
          groups = inGroups(times(USERS / 10, note), 1000);
          return db.recreate('notes');
        },
      },
      () => loadIn(groups, db.loadNotes),
    ],
    updateAll: [{ rounds: roundsOf(5) }, () => db.updateAll()],
  };
  for (const [name, [settings, run]] of Object.entries(WRITES)) {
    if (!wanted(name)) continue;
    await measure(name, settings, async () => {
      const answer = await run();
      return name === 'cold' ? answer : undefined;
    });
  }
  if (side !== 'collection')
    await measure('state', { rounds: 1 }, async () => [await db.group(), await db.join(), await db.notes()]);
}

await db.close?.();
rmSync(folder, { recursive: true });
report();
