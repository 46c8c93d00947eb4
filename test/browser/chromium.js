/** Serves a bundle on loopback, and opens it in headless Chromium. The benchmark uses this too. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { build } from 'esbuild';
import { chromium } from 'playwright-core';

export const LAUNCH = { executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' };

/** Bundles code as a user's bundler would, with default settings. */
export async function bundle(contents, options = {}, resolveDir = join(import.meta.dirname, '../..')) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir },
    bundle: true,
    write: false,
    logLevel: 'silent',
    ...options,
  });
  return outputFiles[0].text;
}

/** Serves the script and starts Chromium. `profile` is a folder, so IndexedDB is on disk and all the pages share it. */
export async function startSite(script, profile) {
  const server = createServer((request, response) => {
    const isScript = request.url === '/app.js';
    response.setHeader('content-type', `text/${isScript ? 'javascript' : 'html'}; charset=utf-8`);
    response.end(isScript ? script : '<!doctype html><script src="/app.js"></script>');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const context = await chromium.launchPersistentContext(profile, LAUNCH);
  return {
    origin,
    context,
    async openTab() {
      const page = await context.newPage();
      await page.goto(origin);
      return page;
    },
    async close() {
      await context.close();
      server.close();
    },
  };
}
