// Genmai beside Dexie, on 100,000 documents in IndexedDB, in headless Chromium: node bench/browser.js
import { deepStrictEqual } from 'node:assert';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { bundle, startSite } from '../test/browser/chromium.js';
import { median } from './data.js';

const [DOCUMENTS, ROUNDS] = [100_000, 3];

/** Runs in a page. Each side has an index on the name, and its own default durability. */
async function work([side, name, steps, count]) {
  const sides = {
    async Genmai() {
      const users = (await libraries.open(`idb:${name}`)).collection('user', { indexes: ['name'] });
      return {
        load: (all) => users.insertMany(all),
        get: (id) => users.get(id),
        scan: (city) => users.find({ 'address.city': city }),
      };
    },
    async Dexie() {
      const db = new libraries.Dexie(name);
      db.version(1).stores({ users: 'id, name' });
      return {
        load: (all) => db.users.bulkAdd(all),
        get: (id) => db.users.get(id),
        scan: (city) => db.users.filter((user) => user.address.city === city).toArray(),
      };
    },
  };
  const user = (id) => ({
    id,
    name: `user ${(id * 7919) % count}`,
    age: id % 80,
    address: { city: `city ${id % 50}`, zip: id % 9000 },
    tags: ['a', `t${id % 7}`],
  });
  const all = steps.includes('load') ? Array.from({ length: count }, (_, id) => user(id)) : [];
  let db;
  const runs = {
    async 'open, and get one'() {
      db = await sides[side]();
      return db.get(5);
    },
    load: () => db.load(all).then(() => 0),
    'filtered scan, the first after opening': async () => (await db.scan('city 7')).length,
    'filtered scan, again': async () => (await db.scan('city 8')).length,
    async '1,000 gets by key'() {
      let sum = 0;
      for (let i = 0; i < 1000; i++) sum += (await db.get((i * 7919) % count)).age;
      return sum;
    },
  };
  const results = {};
  for (const step of steps) {
    const started = performance.now();
    const answer = await runs[step]();
    results[step] = { answer, milliseconds: performance.now() - started };
  }
  return results;
}

const imports = { Genmai: "import { open } from '../dist/browser.js';", Dexie: "import Dexie from 'dexie';" };
const minified = (source) => bundle(source, { minify: true }, import.meta.dirname);
const script = await minified(`${Object.values(imports).join('')} globalThis.libraries = { open, Dexie };`);
const [times, answers] = [{}, {}];
for (let round = 0; round < ROUNDS; round++) {
  for (const side of ['Genmai', 'Dexie']) {
    const profile = mkdtempSync(join(tmpdir(), 'genmai-bench-'));
    const site = await startSite(script, profile);
    const inNewTab = async (steps) => {
      const page = await site.openTab();
      return page.evaluate(work, [side, 'bench', steps, DOCUMENTS]).finally(() => page.close());
    };
    const { load } = await inNewTab(['open, and get one', 'load']);
    const later = await inNewTab([
      'open, and get one',
      'filtered scan, the first after opening',
      'filtered scan, again',
      '1,000 gets by key',
    ]);
    for (const [step, { answer, milliseconds }] of Object.entries({ load, ...later })) {
      answers[step] ??= answer;
      deepStrictEqual(answer, answers[step], step);
      times[step] ??= { Genmai: [], Dexie: [] };
      times[step][side].push(milliseconds);
    }
    await site.close();
    rmSync(profile, { recursive: true, force: true });
  }
}

const table = Object.fromEntries(
  Object.entries(times).map(([step, { Genmai, Dexie }]) => [
    `${step}, ms`,
    { Genmai: Math.round(median(Genmai)), Dexie: Math.round(median(Dexie)) },
  ]),
);
const kilobytes = async (side, name) =>
  Math.round(gzipSync(await minified(`${imports[side]} globalThis.used = ${name};`)).length / 1000);
table['bundle, minified and gzipped, KB'] = {
  Genmai: await kilobytes('Genmai', 'open'),
  Dexie: await kilobytes('Dexie', 'Dexie'),
};
console.table(table);
