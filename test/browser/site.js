import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { bundle, startSite } from './chromium.js';

const SCRIPT = `import { open } from 'genmai';
  import { contractTests } from 'genmai/testing';
  import { openInBrowser } from './src/driver/portable-engines.ts';
  import { newTokenizer } from './src/fulltext/tokenizers.ts';
  Object.assign(globalThis, { genmai: { open, contractTests, openInBrowser, newTokenizer } });
  if (globalThis.importScripts) onmessage = async ({ data }) => postMessage(await (await open(data[0])).query(data[1]));`;

/** Starts a site for the tests of one file. In its pages, the package is the global `genmai`. */
export function useSite() {
  const site = {};
  const profile = mkdtempSync(join(tmpdir(), 'genmai-chromium-'));
  beforeAll(async () => {
    Object.assign(site, await startSite(await bundle(SCRIPT), profile));
    site.page = await site.openTab();
  });
  afterAll(async () => {
    await site.close();
    rmSync(profile, { recursive: true, force: true });
  });
  return site;
}
