import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compile } from 'svelte/compiler';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { execute, folder, ROOT } from '../support/fixtures.js';
import { bundle, startSite } from './chromium.js';

const svelteFor = (generate) => ({
  name: 'svelte',
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.svelte$/ }, ({ path }) => ({
      contents: compile(readFileSync(path, 'utf8'), { generate }).js.code,
    })),
});

const profile = mkdtempSync(join(tmpdir(), 'genmai-chromium-'));
const complaints = [];
let site;
let page;

beforeAll(async () => {
  const options = { globalName: 'app', plugins: [svelteFor('client')] };
  site = await startSite(await bundle("export * from './test/browser/ui-bindings-page.js'", options), profile);
  page = await site.openTab();
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('console', (message) => ['error', 'warning'].includes(message.type()) && complaints.push(message.text()));
});
afterEach(() => expect(complaints.splice(0)).toEqual([]));
afterAll(async () => {
  await site.close();
  rmSync(profile, { recursive: true, force: true });
});

const play = (name) => page.evaluate((scenario) => globalThis.app.scenarios[scenario](), name);

test('under StrictMode, React follows commits with one watcher, and unmounting ends it', async () => {
  expect(await play('commits')).toEqual({ madeAgain: 0, mounted: 1, unmounted: 0 });
});

test('no render pairs new dependencies with the rows of an old query', async () => {
  const { renders, ...watchers } = await play('dependencies');
  const withRows = renders.filter(([, text]) => text !== 'loading');
  expect(withRows.length).toBeGreaterThan(9);
  expect(withRows.filter(([owners, text]) => owners !== text.replaceAll('1', ''))).toEqual([]);
  expect(watchers).toEqual({ mounted: 1, unmounted: 0 });
});

test('no database, a callback that throws, a missing table and a closed database are all states', async () => {
  expect(await play('failures')).toEqual(['closed', 'CLOSED']);
});

test('what the server rendered hydrates, and then gets its rows', async () => {
  expect(await play('hydration')).toEqual({ html: 'loading', mismatches: [], unmounted: 0 });
});

test('$store follows commits and a change of query in a Svelte component', async () => {
  expect(await play('svelte')).toEqual({ mounted: 1, unmounted: 0 });
});

test('Svelte renders the loading state on a server, and runs no query', async () => {
  const source = `import { render } from 'svelte/server';
    import { open } from './dist/browser.js';
    import Todos from './test/browser/todos.svelte';
    const db = await open(':memory:', { onStatement: ({ sql }) => console.log(sql) });
    console.log(render(Todos, { props: { db } }).body.includes('>loading<'));`;
  const file = join(folder(), 'render.mjs');
  writeFileSync(file, await bundle(source, { platform: 'node', format: 'esm', plugins: [svelteFor('server')] }));
  expect(await execute(process.execPath, [file])).toEqual({ status: 0, stdout: 'true\n', stderr: '' });
});

test.each(['react', 'svelte'])('genmai/%s does not bring the engine into a bundle', async (name) => {
  const script = await bundle(`export * from 'genmai/${name}'`, { format: 'esm', minify: true, external: ['react'] });
  expect(script).toContain('getSnapshot');
  expect(script.length).toBeLessThan(3000);
});

test('genmai/react is a client module to Next.js', () => {
  expect(readFileSync(join(ROOT, 'dist/react.js'), 'utf8')).toMatch(/^"use client";/);
});
