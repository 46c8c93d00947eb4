/** Installs the package outside the checkout, as a user would. It needs the npm registry. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { execute, folder, ROOT, script } from '../support/fixtures.js';
import { codeBlocks, promisedOutput, withoutSpaces } from '../support/markdown.js';

async function succeeding(file, args, cwd = ROOT) {
  const { status, stdout, stderr } = await execute(file, args, { cwd });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

const place = mkdtempSync(join(tmpdir(), 'genmai-pack-'));
afterAll(() => rmSync(place, { recursive: true }));
let packing;

/** Packing builds the package, so all the tests share one archive. */
async function pack() {
  packing ??= succeeding('npm', ['pack', '--silent', '--pack-destination', place]);
  return join(place, (await packing).trim().split('\n').at(-1));
}

const TYPED = `import { open } from 'genmai';
import type { importData } from 'genmai/io';
import type { contractTests } from 'genmai/testing';
const [[count]]: [number][] = await (await open(':memory:')).query('SELECT 1').scan('integer');
// @ts-expect-error: a target is a text or an engine
await open(count);`;

test.each([
  ['npm pack', pack],
  ['a git URL', () => `git+file://${ROOT}`],
])('installed from %s, the first example, the command and the types work', async (_, source) => {
  const cwd = folder();
  const [example] = codeBlocks('README.md', 'js');
  const files = { 'package.json': '{}', 'first.mjs': example, 'typed.mts': TYPED };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  await succeeding('npm', ['install', await source(), '@types/node@20'], cwd);

  expect(withoutSpaces(await succeeding('node', ['first.mjs'], cwd))).toBe(withoutSpaces(promisedOutput(example)));
  const command = ['--no', '--', 'genmai', 'my.db', 'SELECT name FROM user', '--format', 'jsonl'];
  expect(JSON.parse(await succeeding('npx', command, cwd))).toEqual({ name: 'Ada' });
  expect(await succeeding('node', ['-p', "typeof require('genmai').open"], cwd)).toBe('function\n');
  const flags = '--noEmit --strict --module nodenext --target es2022'.split(' ');
  await succeeding('node', [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'typed.mts'], cwd);

  const opening = "await (await import('genmai')).open(process.argv[1])";
  expect((await script(opening, ['lmdb:file'], { cwd })).stderr).toContain('npm install lmdb');
  expect((await script(opening, ['etcd://127.0.0.1:1/name'], { cwd })).stderr).toContain('npm install etcd3');
});

test.each([
  ['node@26', 'node', []],
  ['node@22.12', 'node', []],
  ['bun', 'bun', []],
  ['deno', 'deno', ['run', '--allow-all']],
])('the first example runs on %s, which also keeps and sees the lock', async (runtime, command, flags) => {
  const cwd = folder();
  const [example] = codeBlocks('README.md', 'js');
  const second = `import { open } from 'genmai';
    const rows = await (await open('my.db', { readOnly: true })).query('SELECT name FROM user');
    console.log(rows[0].name, await open('my.db').then(() => 'opened', (error) => error.code));`;
  const holder = `import { execFileSync } from 'node:child_process'; import { readFileSync } from 'node:fs'; import { open } from 'genmai';
    const db = await open('my.db');
    // This drops LevelDB's own lock, so that only Genmai's is left.
    readFileSync('my.db/LOCK');
    console.log(String(execFileSync(process.execPath, ${JSON.stringify([...flags, 'second.mjs'])})).trim());
    await db.close();`;
  const manifest = JSON.stringify({ allowScripts: { [command]: true } });
  for (const [name, text] of Object.entries({
    'package.json': manifest,
    'first.mjs': example,
    'second.mjs': second,
    'holder.mjs': holder,
  }))
    writeFileSync(join(cwd, name), text);
  await succeeding('npm', ['install', await pack(), runtime], cwd);
  const run = (file) => succeeding(join(cwd, 'node_modules/.bin', command), [...flags, file], cwd);
  const plain = (text) =>
    withoutSpaces(stripVTControlCharacters(text))
      .replaceAll('"', "'")
      .replace(/,(?=[}\]])/g, '');
  expect(plain(await run('first.mjs'))).toBe(plain(promisedOutput(example)));
  expect(await run('holder.mjs')).toBe('Ada LOCKED\n');
});

test.each([
  ['genmai', ['Decimal', 'GenmaiError', 'open', 'sql']],
  ['genmai/io', ['dump', 'exportData', 'importData', 'restore']],
  ['genmai/kysely', ['GenmaiDialect']],
  ['genmai/drizzle', ['GenmaiDatabase', 'drizzle', 'migrate']],
  ['genmai/react', ['useLiveQuery']],
  ['genmai/svelte', ['liveStore']],
  ['genmai/lmdb', ['openLmdb']],
  ['genmai/etcd', ['openEtcd']],
  ['genmai/testing', ['contractTests']],
])('%s exports only what is promised', async (entry, names) => {
  const listing = await script(`console.log(JSON.stringify(Object.keys(await import('${entry}'))))`);
  expect(JSON.parse(listing.stdout)).toEqual(names);
});
