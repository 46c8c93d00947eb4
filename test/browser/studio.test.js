/** `genmai studio` in Chromium. With SCREENSHOT set to a path, it also makes docs/studio.png. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from 'genmai';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { ROOT } from '../support/fixtures.js';
import { LAUNCH } from './chromium.js';
import { fillShop } from './studio-shop.js';

const folder = mkdtempSync(join(tmpdir(), 'genmai-studio-'));
const children = [];
let browser;
let shop;

/** Starts `genmai studio`. Returns its address, and a function that calls its API as another tab would. */
async function start(...args) {
  const child = spawn(process.execPath, [join(ROOT, 'dist/cli.js'), 'studio', ...args, '--port', '0'], { cwd: folder });
  children.push(child);
  const [url, origin, token] = /(http:\S+)\/#token=(\w+)/.exec(await once(child.stdout, 'data'));
  const post = (name, body) =>
    fetch(`${origin}/api/${name}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}` },
      body: JSON.stringify(body),
    });
  const call = async (name, body) => (await post(name, body)).json();
  const sql = async (text) => {
    const outcome = await call('run', { sql: text });
    if (outcome.code) throw new Error(outcome.message);
    return outcome.rows?.map(({ fields }) => fields.map(([, value]) => value));
  };
  return { url, origin, post, call, sql };
}

/** Opens a tab. The test fails if the page throws, violates its content security policy, or requests another origin. */
async function visit({ url, origin }, table) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 680 } });
  page.setDefaultTimeout(20_000);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
  page.on('request', (request) => request.url().startsWith(origin) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  if (table) await page.getByTitle(table, { exact: true }).click();
  const texts = (selector) => expect.poll(() => page.locator(selector).allTextContents(), { timeout: 15_000 });
  const click = (name) => page.getByRole('button', { name, exact: true }).click();
  const fill = async (name, text) => {
    await page.getByRole('textbox', { name }).press('Control+a');
    // Typing over coloured text makes Chromium try an inline style, which the policy blocks and reports.
    await page.keyboard.press('Backspace');
    await page.keyboard.insertText(text);
  };
  return { page, texts, click, fill, column: (n) => texts(`.grid tbody td:nth-child(${n})`) };
}

beforeAll(async () => {
  const db = await open(join(folder, 'teashop.db'));
  await fillShop(db, 250);
  await db.close();
  [browser, shop] = await Promise.all([chromium.launch(LAUNCH), start('teashop.db')]);
});

afterAll(async () => {
  await browser?.close();
  await Promise.all(children.map((child) => child.kill() && once(child, 'exit')));
  rmSync(folder, { recursive: true });
});

test('it pages, sorts, filters, shows a tree and lists the fields that rows have', async () => {
  const { page, texts, click, fill, column } = await visit(shop, 'product');
  await texts('footer [role=status]').toEqual(['1–100 of 250 rows']);
  expect(page.url()).toBe(`${shop.origin}/`);
  await page.getByRole('row').nth(6).click();
  await texts('.tree .tree .leaf').toContain('regionUji');
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  await click('Next page');
  await column(1).toEqual(Array.from({ length: 100 }, (_, i) => String(101 + i)));
  await click('price');
  await click('price');
  await fill('Filter', "origin.region = 'Uji' AND price > 25");
  await page.keyboard.press('Enter');
  const ids = await shop.sql(
    "SELECT id FROM product WHERE origin.region = 'Uji' AND price > 25 ORDER BY price DESC, id DESC",
  );
  await column(1).toEqual(ids.map(String));
  await texts('footer [role=status]').toEqual([`1–${ids.length} of ${ids.length} rows`]);
  await fill('Filter', 'TRUE); DROP TABLE sale; SELECT (1');
  await page.keyboard.press('Enter');
  await texts('[role=alert] strong').toEqual(['SYNTAX']);
  await page.getByRole('tab', { name: 'Structure' }).click();
  await texts('.list tr').toEqual(expect.arrayContaining(['featured–boolean33%', 'brewing.steeps[*]–number100%']));
});

test('hostile names and values stay text', async () => {
  const hostile = '<img src=x onerror="throw 1">`; DROP TABLE sale; --';
  const quoted = `\`${hostile.replace('`', '``')}\``;
  await shop.sql(`CREATE TABLE ${quoted}; INSERT INTO ${quoted} (${quoted}, n) VALUES ('${hostile}', 1)`);
  const { page, texts, click, fill, column } = await visit(shop, hostile);
  await column(1).toEqual([hostile]);
  await click(hostile);
  await page.getByRole('gridcell', { name: hostile }).click();
  await texts('.leaf').toContain(hostile + hostile);
  await click('Edit');
  await fill('Row as text', JSON.stringify({ [hostile]: '</script><b>' }));
  await click('Save');
  await column(1).toEqual(['</script><b>']);
  expect(await page.locator('body img:not(.cm-widgetBuffer), body b').count()).toBe(0);
  expect(await shop.sql(`SELECT * FROM ${quoted}`)).toEqual([['</script><b>']]);
});

test('rows update live, and a row that has changed is neither overwritten nor deleted', async () => {
  await shop.sql("CREATE TABLE note; INSERT INTO note VALUES {text: 'one'}, {text: 'one'}");
  const { page, texts, click, fill, column } = await visit(shop, 'note');
  await page.getByRole('gridcell', { name: 'one' }).last().click();
  await click('Edit');
  await fill('Row as text', '{"text": "5\\" disk"}');
  await texts('.inspector .cm-line .string').toEqual(['"text"', '"5\\" disk"']);
  await fill('Row as text', '{"text": mine}');
  await click('Save');
  await texts('.inspector [role=alert] pre').toEqual([expect.stringContaining('expected a value but found mine')]);
  await shop.sql("UPDATE note SET text = 'theirs' WHERE pk() = [2]");
  await column(1).toEqual(['one', 'theirs']);
  await fill('Row as text', '{"text": "mine"}');
  await click('Save');
  await texts('.inspector [role=alert] strong').toEqual(['CONFLICT']);
  await click('Load the newest');
  await texts('.leaf').toEqual(['texttheirs']);

  const address = { table: 'note', key: [2] };
  const { version } = await shop.call('read', address);
  await shop.sql("UPDATE note SET text = 'again' WHERE pk() = [2]");
  expect(await shop.call('delete', { ...address, version })).toMatchObject({ code: 'CONFLICT' });
  await texts('.leaf').toEqual(['textagain']);
  await click('Delete');
  await click('Delete row');
  await column(1).toEqual(['one']);
  await texts('nav [aria-current] small').toEqual(['1']);
});

test('an open table follows ALTER TABLE, and comes back after it is dropped and made again', async () => {
  await shop.sql('CREATE TABLE moving (id INT PRIMARY KEY, early INT); INSERT INTO moving VALUES (1, 2)');
  const { page, texts, column } = await visit(shop, 'moving');
  await texts('.grid th').toEqual(['id', 'early']);
  await shop.sql('ALTER TABLE moving RENAME COLUMN early TO later');
  await texts('.grid th').toEqual(['id', 'later']);
  await shop.sql('DROP TABLE moving');
  await page.locator('nav').getByTitle('moving', { exact: true }).waitFor({ state: 'detached' });
  await shop.sql('CREATE TABLE moving (id INT PRIMARY KEY, later INT); INSERT INTO moving VALUES (5, 6)');
  await column(2).toEqual(['6']);
});

test('a row is found, edited and added with the keyboard alone', async () => {
  await shop.sql("INSERT INTO shelf VALUES {code: 'a', n: 1}, {code: 'b', n: 2}");
  const { page, texts, column } = await visit(shop);
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await page.getByRole('searchbox').waitFor();
  await press('Control+k', ...'shel', 'Enter');
  await column(1).toEqual(['a', 'b']);
  await press('Tab', '/', 'Escape', 'ArrowDown', 'Enter');
  await texts('.inspector:focus h2').toEqual(['shelf b']);
  await press('Tab', 'Tab', 'Enter', 'Control+a', 'Backspace');
  await page.keyboard.insertText('{code: "b", n: 3}');
  await press('Control+Enter');
  await column(2).toEqual(['1', '3']);
  await texts('.inspector:focus .leaf').toContain('n3');
  await press('Escape');
  await texts('tr:focus').toEqual(['b3']);
  await press('/', 'Shift+Tab', 'Enter', 'Control+a', 'Backspace');
  await page.keyboard.insertText('{code: "c"}');
  await press('Control+Enter');
  await column(1).toEqual(['a', 'b', 'c']);
});

test('the SQL editor completes, runs, charts, explains, remembers and downloads', async () => {
  const { page, texts, click, fill, column } = await visit(shop);
  const tab = (name) => page.getByRole('tab', { name }).click();
  await click('SQL editor');
  await page.keyboard.type('SELECT 1 FROM product p WHERE p.origin.reg');
  await texts('.cm-completionLabel').toEqual(['origin.region']);
  const sql = "SELECT '=' || kind AS kind, count(*) AS n FROM product GROUP BY 1 ORDER BY 1";
  await fill('SQL', sql);
  await page.keyboard.press('Control+Enter');
  await column(1).toEqual(['=black', '=green', '=herbal', '=oolong', '=roasted', '=white']);
  const [file] = await Promise.all([page.waitForEvent('download'), click('Download as CSV')]);
  expect(readFileSync(await file.path(), 'utf8')).toMatch(/^kind,n\n'=black,36\n/);
  await tab('Chart');
  await texts('.chart rect').toContain('=green: 72');
  await fill('SQL', 'DELETE FROM sale WHERE id = 1');
  await tab('Plan');
  await texts('.plan ul .step').toEqual([expect.stringContaining('Search sale by primary key')]);
  await tab('History');
  await texts('.history button').toEqual([sql, 'Clear history']);

  expect(await shop.call('explain', { sql: 'SELECT 1; DELETE FROM sale' })).toMatchObject({ code: 'MISUSE' });
  expect(await shop.call('download', { sql: 'DELETE FROM sale', format: 'csv' })).toMatchObject({ code: 'MISUSE' });
  await expect(shop.sql('BEGIN; DELETE FROM sale')).rejects.toThrow('rolled back');
  expect(await shop.sql('SELECT count(*) FROM sale')).toEqual([[2000]]);
});

test("nothing about an encrypted database is put in the browser's storage", async () => {
  const db = await open(join(folder, 'secret.db'), { encryption: { passphrase: 'hunter2' } });
  await db.exec('CREATE TABLE patients (n INT)');
  await db.close();
  vi.stubEnv('GENMAI_PASSPHRASE', 'hunter2');
  const studio = await start('secret.db').finally(() => vi.unstubAllEnvs());
  const { page, texts, click, fill } = await visit(studio, 'patients');
  const stored = () => page.evaluate(() => Object.keys({ ...localStorage, ...sessionStorage }));
  expect(await stored()).toEqual(['token']);
  await click('SQL editor');
  await fill('SQL', 'SELECT count(*) FROM patients');
  await click('Run');
  await texts('.lower [role=status]').toEqual([expect.stringContaining('1 row')]);
  await page.getByRole('tab', { name: 'History' }).click();
  await texts('.history button').toEqual(['SELECT count(*) FROM patients', 'Clear history']);
  expect(await stored()).toEqual(['token']);
  expect(JSON.stringify(await studio.call('overview', {}))).not.toContain('hunter2');
});

test('Stop ends a write, which leaves nothing behind and frees the lock', async () => {
  const { texts, click, fill } = await visit(shop);
  const many = 'generate_series(1, 100000)';
  await click('SQL editor');
  await fill('SQL', `DELETE FROM sale; SELECT count(*) FROM ${many} a, ${many} b`);
  await click('Run');
  await click('Stop');
  await texts('.lower [role=status]').toEqual(['Stopped']);
  expect(await shop.sql('UPDATE sale SET quantity = 1 WHERE id = 1 RETURNING id')).toEqual([[1]]);
});

test('it is read-only beside another process, and Refresh takes a new snapshot', async () => {
  const db = await open(join(folder, 'held.db'));
  onTestFinished(() => db.close());
  await db.exec('CREATE TABLE t (n INT); INSERT INTO t VALUES (1)');
  const beside = await start('held.db');
  const { page, texts, click, column } = await visit(beside);
  await texts('[role=note]').toEqual([expect.stringContaining('another process')]);
  await column(1).toEqual(['1']);
  expect(await page.getByRole('button', { name: 'Add row' }).count()).toBe(0);
  expect(await beside.call('insert', { table: 't', text: '{n: 5}' })).toMatchObject({ code: 'READ_ONLY' });
  await db.exec('INSERT INTO t VALUES (2)');
  await click('Refresh');
  await column(1).toEqual(['1', '2']);
});

test('the editor takes the dialect that is chosen, and --read-only refuses writes', async () => {
  const sqlite = await start(':memory:', '--dialect', 'sqlite');
  await sqlite.sql('CREATE TABLE t (id INTEGER PRIMARY KEY, a TEXT)');
  expect(await sqlite.sql('SELECT 1 = 1')).toEqual([[1]]);
  expect(await sqlite.call('insert', { table: 't', text: '{"a": "x"}' })).toEqual([1]);
  expect((await sqlite.call('explain', { sql: 'SELECT * FROM t' })).lines.join()).toContain('Scan t');
  const readOnly = await start('teashop.db', '--read-only');
  expect(await readOnly.call('run', { sql: 'DELETE FROM sale' })).toMatchObject({ code: 'READ_ONLY' });
});

test('every type comes through an edit exactly', async () => {
  const values = `{z: 9223372036854775807, min: -9223372036854775808, far: [1e999, -1e999, 1e300, 1e21, 9007199254740992.0, -0.1],
    at: TIMESTAMP '2025-04-03T10:00:00.123Z', iso: '2025-04-03T10:00:00.123Z', bytes: X'00FF', none: X'',
    hex: E'\\\\xAF', lines: E'a\\r\\n\\u0000\\u2028"''', "__proto__": {kind: 'blob'}, a: NULL, e: [{}, []], mark: 1}`;
  await shop.sql(
    `CREATE TABLE exact (id INT PRIMARY KEY, ...); INSERT INTO exact VALUES {id: 9007199254740993, v: ${values}}`,
  );
  const address = { table: 'exact', key: [{ kind: 'number', text: '9007199254740993' }] };
  const before = await shop.call('read', address);
  const text = before.text.replace('"mark": 1', '"mark": 2');
  expect(await shop.call('update', { ...address, version: before.version, text })).toEqual(address.key);
  const after = await shop.call('read', address);
  expect(JSON.stringify(after.fields)).toBe(JSON.stringify(before.fields).replace('["mark",1]', '["mark",2]'));
  expect(before.fields[1][1].fields.map(([name]) => name)).toContain('__proto__');
});

test('a fraction for an INTEGER is refused, not truncated', async () => {
  await shop.sql('CREATE TABLE stock (id INT PRIMARY KEY, n INT); INSERT INTO stock VALUES (1, 7)');
  const address = { table: 'stock', key: [1] };
  const { version } = await shop.call('read', address);
  expect(await shop.call('update', { ...address, version, text: '{"id": 1, "n": 1.5}' })).toMatchObject({
    code: 'TYPE',
  });
  expect(await shop.call('insert', { table: 'stock', text: '{"id": 2, "n": 1.5}' })).toMatchObject({ code: 'TYPE' });
  expect(await shop.sql('SELECT * FROM stock')).toEqual([[1, 7]]);
});

test('an edit never replaces another row, whatever the table says of conflicts', async () => {
  await shop.sql(
    'CREATE TABLE bin (id INT PRIMARY KEY ON CONFLICT REPLACE, n INT); INSERT INTO bin VALUES (1, 7), (2, 8)',
  );
  const address = { table: 'bin', key: [1] };
  const { version } = await shop.call('read', address);
  const refused = { code: 'CONSTRAINT' };
  expect(await shop.call('update', { ...address, version, text: '{"id": 2, "n": 7}' })).toMatchObject(refused);
  expect(await shop.call('insert', { table: 'bin', text: '{"id": 2, "n": 0}' })).toMatchObject(refused);
  await shop.call('update', { ...address, version, text: '{"id": 3, "n": 7}' });
  expect(await shop.sql('SELECT id, n FROM bin')).toEqual([
    [2, 8],
    [3, 7],
  ]);
});

test('pages hold each row once, in order, whatever the key and the sort', async () => {
  const rows =
    "n, iif(n % 2 = 0, NULL, n % 7), iif(n % 3 = 0, 'x' || (n % 5), n % 5), iif(n % 2 = 0, 'a', 'A') || (n % 3)";
  const keys = ['', ', PRIMARY KEY (n)', ', PRIMARY KEY (word, n DESC)', ', PRIMARY KEY (mixed, n)'];
  const cursors = new Set();
  for (const [i, key] of keys.entries()) {
    const table = `paged${i}`;
    await shop.sql(`CREATE TABLE ${table} (n INT, some INT, mixed ANY, word TEXT COLLATE NOCASE${key});
      INSERT INTO ${table} SELECT ${rows} FROM generate_series(1, 330) n`);
    for (const [column, field] of ['n', 'some', 'mixed', 'word'].entries()) {
      for (const descending of [false, true]) {
        const found = [];
        for (let cursor = { offset: 0 }; cursor !== null; ) {
          cursors.add(cursor.after ? 'key' : 'offset');
          const page = await firstLine(
            await shop.post('rows', { table, filter: '', sort: { field, descending }, cursor }),
          );
          found.push(...page.rows.map(({ fields }) => fields.map(([, value]) => value)));
          cursor = page.next;
        }
        const sorted = await shop.sql(`SELECT ${field} FROM ${table} ORDER BY ${field} ${descending ? 'DESC' : ''}`);
        expect(found.map((row) => String(row[column]).toLowerCase())).toEqual(
          sorted.map(([value]) => String(value).toLowerCase()),
        );
        expect(new Set(found.map(([n]) => n)).size).toBe(330);
      }
    }
  }
  expect(cursors).toEqual(new Set(['key', 'offset']));
});

async function firstLine({ body }) {
  let text = '';
  for await (const part of body.pipeThrough(new TextDecoderStream())) {
    text += part;
    if (text.includes('\n')) break;
  }
  return JSON.parse(text);
}

test('the API needs the token, and names what a bad request lacks', async () => {
  expect((await fetch(`${shop.origin}/api/overview`, { method: 'POST', body: '{}' })).status).toBe(401);
  expect((await shop.call('read', { table: 'sale' })).message).toContain('"key"');
  const unbound = await shop.post('rows', { table: 'sale', filter: 'id > $1', cursor: { offset: 0 } });
  expect((await firstLine(unbound)).message).toContain('1 parameter');
  const { texts } = await visit({ ...shop, url: shop.origin });
  await texts('h2').toEqual(['This tab has no valid token']);
});

test('it adds less than 1 MB to the package, and its bundled licences are listed', () => {
  const dist = join(ROOT, 'dist');
  const files = readdirSync(dist, { recursive: true }).filter((file) => file.includes('studio'));
  const bytes = files.reduce((sum, file) => sum + statSync(join(dist, file)).size, 0);
  expect(bytes).toBeGreaterThan(100_000);
  expect(bytes).toBeLessThan(1_000_000);
  expect(readFileSync(join(dist, 'THIRD-PARTY-NOTICES.txt'), 'utf8')).toContain('@codemirror/view (MIT)');
});
