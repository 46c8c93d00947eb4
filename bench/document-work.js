/**
 * One side of documents.js. Its arguments are `SQLite` or the file to import Genmai from, and the kind of documents.
 */
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inGroups, scramble, times, user } from './data.js';
import { measure, report } from './measure.js';

const [side, kind] = process.argv.slice(2);

/** A document with about eight of forty optional fields, so nearly every document has a different shape. */
function varied(id) {
  const fields = times(40, (i) => [`field${i}`, i % 2 ? scramble(id + i, 1000) : `text-${scramble(id + i, 1e5)}`]);
  return {
    id,
    ...Object.fromEntries(fields.filter((_, i) => scramble(40 * id + i, 5) === 0)),
    address: user(id).address,
  };
}

const countries = createRequire(import.meta.url)('world-countries');
const [documents, path, wanted] = {
  users: () => [times(100_000, user), 'address.city', 'city-7'],
  varied: () => [times(100_000, varied), 'address.city', 'city-7'],
  countries: () => [times(20_000, (id) => ({ id, ...countries[id % countries.length] })), 'name.common', 'Peru'],
}[kind]();

async function sqlite(file) {
  const db = new (await import('better-sqlite3')).default(file);
  db.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -262144;
    CREATE TABLE IF NOT EXISTS t (id INTEGER PRIMARY KEY, body TEXT)`);
  const [add, get] = [db.prepare('INSERT INTO t VALUES (?, ?)'), db.prepare('SELECT body FROM t WHERE id = ?').pluck()];
  return {
    load: db.transaction((some) => {
      for (const each of some) add.run(each.id, JSON.stringify(each));
    }),
    byKeys: (ids) => ids.map((id) => JSON.parse(get.get(id)).id),
    all: () =>
      db
        .prepare('SELECT body FROM t')
        .pluck()
        .all()
        .map((body) => JSON.parse(body)),
    count: () => db.prepare(`SELECT count(*) AS n FROM t WHERE body ->> '$.${path}' = ?`).get(wanted),
    updateAll: (n) => db.prepare("UPDATE t SET body = json_set(body, '$.seen', ?)").run(n),
    close: () => db.close(),
  };
}

async function genmai(folder) {
  const db = await (await import(side)).open(folder);
  await db.exec('CREATE TABLE IF NOT EXISTS t (PRIMARY KEY (id))');
  const get = db.prepare('SELECT * FROM t WHERE id = ?');
  return {
    load: (some) => db.exec('INSERT INTO t VALUES ?', some),
    async byKeys(ids) {
      const found = [];
      for (const id of ids) found.push((await get.queryRow(id)).id);
      return found;
    },
    all: () => db.query('SELECT * FROM t'),
    count: () => db.queryRow(`SELECT count(*) AS n FROM t WHERE ${path} = ?`, wanted),
    updateAll: (n) => db.exec('UPDATE t SET seen = ?', n),
    close: () => db.close(),
  };
}

const folder = mkdtempSync(join(tmpdir(), 'genmai-bench-'));
let [db, file] = [];
async function reopen(name = file) {
  await db?.close();
  file = name;
  db = await (side === 'SQLite' ? sqlite : genmai)(join(folder, file));
}

await measure('load', { rounds: 3, before: (round) => reopen(`db${round}`) }, async () => {
  for (const some of inGroups(documents, 1000)) await db.load(some);
});
const ids = times(20_000, (i) => scramble(i, documents.length));
await measure('byKey', { rounds: 5, warmUps: 1 }, () => db.byKeys(ids));
await measure('all', { rounds: 5, warmUps: 1 }, async () => (await db.all()).slice(0, 300));
await measure('count', { rounds: 7, warmUps: 1 }, () => db.count());
await measure('cold', { rounds: 3, before: () => reopen() }, () => db.count());
await measure('updateAll', { rounds: 3 }, async (round) => void (await db.updateAll(round)));
await db.close();
rmSync(folder, { recursive: true });
report();
