/** A tab that stalls, a database that is removed, a page that goes away, and a page that is not secure. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { useSite } from './site.js';

const site = useSite();

async function tab(name, options = {}) {
  const page = await site.openTab();
  onTestFinished(() => page.close());
  await page.evaluate(
    async (given) => {
      globalThis.db = await genmai.open(...given);
      await db.exec('CREATE TABLE IF NOT EXISTS t (n INT PRIMARY KEY)');
    },
    [`idb:${name}`, options],
  );
  return page;
}

/**
 * Keeps the object stores locked until `release` is called, like a tab that shows a dialog in the middle of a commit.
 */
function lockStores(name) {
  return new Promise((locked) => {
    indexedDB.open(name).onsuccess = ({ target: { result } }) => {
      const state = result.transaction(result.objectStoreNames, 'readwrite').objectStore('state');
      let isHeld = true;
      globalThis.release = () => {
        isHeld = false;
      };
      const spin = () => {
        locked();
        if (isHeld) state.get(0).onsuccess = spin;
      };
      state.get(0).onsuccess = spin;
    };
  });
}

test('lockTimeout or a signal ends each wait for a stalled tab, and nothing is written', {
  timeout: 20_000,
}, async () => {
  const page = await tab('stalled', { lockTimeout: 500 });
  await page.evaluate(async () => {
    globalThis.patient = await genmai.open('idb:stalled', { lockTimeout: 600_000 });
    globalThis.tx = await (await genmai.open('idb:stalled', { lockTimeout: 500 })).begin();
    await tx.exec('INSERT INTO t VALUES (1)');
  });
  await site.page.evaluate(lockStores, 'stalled');
  const codes = await page.evaluate(() => {
    const stopped = patient.withSignal(AbortSignal.timeout(100));
    const calls = [
      db.exec('INSERT INTO t VALUES (2)'),
      db.query('SELECT * FROM t'),
      tx.commit(),
      genmai.open('idb:stalled', { lockTimeout: 500 }),
      stopped.exec('INSERT INTO t VALUES (3)'),
      stopped.query('SELECT * FROM t'),
      stopped.begin(false),
      stopped.query('SELECT * FROM t').watch()[Symbol.asyncIterator]().next(),
    ];
    return Promise.all(calls.map((call) => call.then(undefined, ({ code }) => code)));
  });
  expect(codes).toEqual([...Array(4).fill('TIMEOUT'), ...Array(4).fill('ABORTED')]);
  await site.page.evaluate(() => release());
  await page.evaluate(() => patient.exec('INSERT INTO t VALUES (4)'));
  expect(await page.evaluate(() => db.query('SELECT n FROM t'))).toEqual([{ n: 4 }]);
});

test.each([
  ['deleted', () => site.page.evaluate(() => void indexedDB.deleteDatabase('deleted'))],
  [
    'cleared',
    async () => {
      const session = await site.context.newCDPSession(site.page);
      await session.send('Storage.clearDataForOrigin', { origin: site.origin, storageTypes: 'indexeddb' });
    },
  ],
])('subscribers, loops and calls get CLOSED when the database is %s', async (name, remove) => {
  const page = await tab(name);
  await page.evaluate(async () => {
    globalThis.told = [];
    const live = db.query('SELECT n FROM t').watch();
    await new Promise((first) => live.subscribe(first, ({ code }) => told.push(code)));
    const loop = live[Symbol.asyncIterator]();
    await loop.next();
    loop.next().catch(({ code }) => told.push(code));
  });
  await remove();
  await vi.waitFor(async () => expect(await page.evaluate(() => told)).toEqual(['CLOSED', 'CLOSED']), {
    timeout: 5000,
  });
  expect(await page.evaluate(() => db.exec('INSERT INTO t VALUES (1)').catch(({ code }) => code))).toBe('CLOSED');
  await page.evaluate(() => db.close());
});

test('a draft that pagehide puts in localStorage is stored when the database is next opened', async () => {
  const page = await tab('leaving');
  await page.evaluate(() => addEventListener('pagehide', () => localStorage.setItem('draft', '7')));
  await page.reload();
  const rows = await page.evaluate(async () => {
    const db = await genmai.open('idb:leaving');
    await db.exec('REPLACE INTO t VALUES (?)', JSON.parse(localStorage.getItem('draft')));
    return db.query('SELECT n FROM t');
  });
  expect(rows).toEqual([{ n: 7 }]);
});

test('a page on plain http has memory databases, with uuid() and search', async () => {
  const page = await site.openTab();
  onTestFinished(() => page.close());
  // The route answers from the loopback server, so the name is never looked up.
  await page.route('http://plain.test/**', async (route) =>
    route.fulfill({ response: await route.fetch({ url: site.origin + new URL(route.request().url()).pathname }) }),
  );
  await page.goto('http://plain.test/');
  const outcome = await page.evaluate(async () => {
    const db = await genmai.open(':memory:');
    await db.exec(
      "CREATE TABLE t (id TEXT DEFAULT (uuid()), a TEXT); CREATE FULLTEXT INDEX ON t (a); INSERT INTO t (a) VALUES ('tea')",
    );
    const { id } = await db.queryRow("SELECT id FROM t WHERE MATCH AGAINST ('tea')");
    return [isSecureContext, id, await genmai.open('idb:plain').catch(({ message }) => message)];
  });
  const uuid = /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/;
  expect(outcome).toEqual([false, expect.stringMatching(uuid), expect.stringContaining('https or localhost')]);
});
