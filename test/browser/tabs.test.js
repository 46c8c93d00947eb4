import { expect, onTestFinished, test, vi } from 'vitest';
import { newTokenizer } from '../../src/fulltext/tokenizers.ts';
import { useSite } from './site.js';

const site = useSite();

/** A tab with a database open as `db`. */
async function tab(name, options = {}) {
  const page = await site.openTab();
  onTestFinished(() => page.close());
  await page.evaluate(
    async (given) => {
      globalThis.db = await genmai.open(...given);
    },
    [`idb:${name}`, options],
  );
  const run = (text) =>
    page.evaluate(
      (sql) =>
        db
          .query(sql)
          .scan()
          .catch(({ code, message }) => ({ code, message })),
      text,
    );
  return Object.assign(page, { run });
}

test('transactions in several tabs are serializable, and a live query follows them', async () => {
  const tabs = await Promise.all([0, 1, 2].map(() => tab('bank')));
  await tabs[0].run(
    'CREATE TABLE account (id INT PRIMARY KEY, balance INT); INSERT INTO account VALUES (0, 90), (1, 0)',
  );
  await tabs[0].evaluate(() => {
    globalThis.seen = [];
    db.query('SELECT balance FROM account')
      .scan()
      .watch()
      .subscribe((rows) => seen.push(rows.flat()));
  });
  const transfers = async () => {
    for (let i = 0; i < 30; i++) {
      await db.update(async (tx) => {
        const [[from], [to]] = await tx.query('SELECT balance FROM account').scan();
        await tx.exec('REPLACE INTO account VALUES (0, ?), (1, ?)', from - 1, to + 1);
      });
    }
    return (await db.stats()).transactions.conflicts;
  };
  const conflicts = await Promise.all(tabs.map((each) => each.evaluate(transfers)));
  expect(Math.max(...conflicts)).toBeGreaterThan(0);
  await tabs[1].run('INSERT INTO account VALUES (2, 0)');
  await vi.waitFor(async () => expect(await tabs[0].evaluate(() => seen.at(-1))).toEqual([0, 90, 0]), {
    timeout: 10_000,
  });
  const seen = await tabs[0].evaluate(() => globalThis.seen);
  expect(seen.filter(([from, to]) => from + to !== 90)).toEqual([]);
  expect(seen.map(([, to]) => to)).toEqual(seen.map(([, to]) => to).toSorted((a, b) => a - b));
});

test("a snapshot outlasts another tab's commits, and their old versions go when it ends", async () => {
  const [reader, writer] = [await tab('versions', { cacheSize: 0 }), await tab('versions')];
  await writer.run("CREATE TABLE t AS SELECT n, repeat('x', 100) AS text FROM generate_series(1, 2000) n");
  const stored = () =>
    writer.evaluate(async () => {
      await db.compact();
      const result = (request) =>
        new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)));
      return result((await result(indexedDB.open('versions'))).transaction('values').objectStore('values').count());
    });
  const before = await stored();
  await reader.evaluate(async () => {
    globalThis.tx = await db.begin(false);
  });
  for (let i = 0; i < 3; i++) await writer.run('UPDATE t SET n = n + 1');
  expect(await stored()).toBeGreaterThan(2 * before);
  expect(await reader.evaluate(() => tx.query('SELECT min(n), count(*) FROM t').scan())).toEqual([[1, 2000]]);
  await reader.evaluate(() => tx.rollback());
  await vi.waitFor(async () => expect(await stored()).toBeLessThan(before + 3), { timeout: 10_000, interval: 200 });
  expect(await reader.run('SELECT min(n) FROM t')).toEqual([[4]]);
});

test('a tab that is closed in mid-transaction blocks nobody, and loses nothing that was acknowledged', async () => {
  const other = await tab('closing', { lockTimeout: 1000 });
  await other.run('CREATE TABLE t (n INT PRIMARY KEY)');
  const building = await tab('closing');
  // A table this large is written in several commits, under a lease that would keep other writers waiting.
  await building.evaluate(async () =>
    (await db.begin()).exec(
      "INSERT INTO t VALUES (-1); CREATE TABLE big AS SELECT repeat('x', 1000) AS x FROM generate_series(1, 9000)",
    ),
  );
  expect(await other.run('INSERT INTO t VALUES (-2)')).toMatchObject({ code: 'TIMEOUT' });
  await building.close();
  expect(await other.run('INSERT INTO t VALUES (-2) RETURNING n')).toEqual([[-2]]);

  const writing = await tab('closing');
  const acknowledged = [];
  await writing.exposeFunction('acknowledge', (n) => acknowledged.push(n));
  writing
    .evaluate(async () => {
      for (let n = 0; ; n++) acknowledge((await db.exec('INSERT INTO t VALUES (?)', n)).lastKey);
    })
    .catch(() => {});
  await vi.waitFor(() => expect(acknowledged.length).toBeGreaterThan(30), { timeout: 20_000 });
  await writing.close();
  expect((await other.run('SELECT n FROM t')).flat().slice(0, acknowledged.length + 1)).toEqual([-2, ...acknowledged]);
  expect(await other.evaluate(() => db.check())).toMatchObject({ ok: true });
});

test('what a browser cannot do gets an error that says why', async () => {
  const page = await tab('limits', { limits: { workMemory: 10_000 } });
  expect(await page.run('SELECT n FROM generate_series(1, 9000) n ORDER BY -n')).toMatchObject({ code: 'LIMIT' });
  const failures = await page.evaluate(async () => {
    await new Promise((resolve) => indexedDB.open('theirs').addEventListener('success', resolve));
    const attempts = [['app.db'], ['lmdb:app'], ['idb:none', { mustExist: true }], ['idb:theirs']];
    return Promise.all(
      attempts.map((given) => genmai.open(...given).catch(({ code, message }) => `${code} ${message}`)),
    );
  });
  expect(failures).toEqual(
    [/^MISUSE.*idb:/, /^MISUSE.*idb:/, /^NOT_FOUND/, /^MISUSE.*another library/].map((each) =>
      expect.stringMatching(each),
    ),
  );
});

test('a worker opens both engines, and the terms of a search are the same as in Node', async () => {
  const page = await tab('worker');
  await page.run("CREATE TABLE t AS SELECT 'tea' AS a");
  const inWorker = (given) =>
    page.evaluate(
      (message) =>
        new Promise((resolve) => {
          const worker = new Worker('/app.js');
          worker.onmessage = ({ data }) => resolve(data);
          worker.postMessage(message);
        }),
      given,
    );
  expect(await inWorker(['idb:worker', "SELECT a FROM t WHERE a =~ '^t'"])).toEqual([{ a: 'tea' }]);
  expect(await inWorker([':memory:', 'SELECT 1 AS a'])).toEqual([{ a: 1 }]);
  const allTerms = (make = genmai.newTokenizer) => {
    const terms = [];
    for (const tokenizer of [make(1), make(2)]) {
      for (let code = 0; code < 0x30000; code++)
        for (tokenizer.read(`a${String.fromCodePoint(code)}`); tokenizer.next(); ) terms.push(tokenizer.term);
    }
    return terms.join();
  };
  expect((await page.evaluate(allTerms)) === allTerms(newTokenizer)).toBe(true);
});
