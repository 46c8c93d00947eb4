import { expect, test } from 'vitest';
import { useSite } from './site.js';

const site = useSite();

test('a full quota is IO, and changes nothing', async () => {
  const { page, context, origin } = site;
  const devTools = await context.newCDPSession(page);
  const setQuota = (quotaSize) => devTools.send('Storage.overrideQuotaForOrigin', { origin, quotaSize });
  await setQuota(2_000_000);
  const outcome = await page.evaluate(async () => {
    globalThis.db = await genmai.open('idb:full');
    await db.exec('CREATE TABLE t (id SERIAL PRIMARY KEY, noise BLOB); INSERT INTO t VALUES {}');
    const rows = Array.from({ length: 2000 }, () => ({ noise: crypto.getRandomValues(new Uint8Array(2000)) }));
    const { code, message } = await db.exec('INSERT INTO t VALUES ?', rows).catch((error) => error);
    return { code, message, ids: await db.query('SELECT id FROM t').scan(), ok: (await db.check()).ok };
  });
  expect(outcome).toEqual({ code: 'IO', message: expect.stringContaining('quota'), ids: [[1]], ok: true });
  await setQuota(100_000_000);
  expect(await page.evaluate(() => db.queryRow('INSERT INTO t VALUES {} RETURNING id'))).toEqual({ id: 2 });
});
