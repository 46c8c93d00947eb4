import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build, createLogger } from 'vite';
import { expect, test } from 'vitest';
import { project } from '../support/project.js';
import { bundle } from './chromium.js';

const SOURCE = "import { open } from 'genmai'; open('idb:app').then(console.log);";
const MOST_BYTES = 425_000;

test('esbuild bundles it as it is, with nothing of Node and no WebAssembly', async () => {
  const text = await bundle(SOURCE, { minify: true, logOverride: { 'ignored-bare-import': 'error' } }, project());
  expect(text).not.toMatch(/WebAssembly|classic-level|require\("/);
  expect(gzipSync(text).length).toBeLessThan(MOST_BYTES);
});

test('so does Vite, without a warning', async () => {
  const root = project();
  writeFileSync(join(root, 'index.html'), `<script type="module">${SOURCE}</script>`);
  const warnings = [];
  const customLogger = Object.assign(createLogger('silent'), { warn: (text) => warnings.push(text) });
  await build({ root, configFile: false, logLevel: 'warn', customLogger });
  const assets = join(root, 'dist/assets');
  const sizes = readdirSync(assets).map((name) => gzipSync(readFileSync(join(assets, name))).length);
  expect(sizes.reduce((a, b) => a + b)).toBeLessThan(MOST_BYTES);
  expect(warnings.filter((warning) => !warning.includes('chunks are larger'))).toEqual([]);
});
