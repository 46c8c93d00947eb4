/** Copies an application outside the checkout, where it can find only what is installed for it, and runs its tools. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, linkSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished, vi } from 'vitest';
import { LAUNCH } from '../browser/chromium.js';
import { execute, folder, ROOT } from '../support/fixtures.js';

const ENV = { ...process.env, NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: undefined, VITEST: undefined, TEST: undefined };
const PATIENCE = { timeout: 120_000, interval: 200 };

/** Hard links are much quicker than copies, and bundlers do not follow them back into the checkout. */
function linkTree(from, to) {
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (entry.isDirectory()) linkTree(source, target);
    else if (entry.isFile()) {
      try {
        linkSync(source, target);
      } catch {
        cpSync(source, target);
      }
    }
  }
}

/**
 * Copies an application and installs Genmai in it, without etcd3. The code common to all applications goes into the
 * folder `shared`.
 */
export function application(name, { shared = '.', withLmdb = false, manifest = {} } = {}) {
  const cwd = folder();
  cpSync(join(import.meta.dirname, 'apps', name), cwd, { recursive: true });
  cpSync(join(import.meta.dirname, 'apps/shared'), join(cwd, shared), { recursive: true });
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ type: 'module', ...manifest }));
  linkTree(join(import.meta.dirname, 'node_modules'), join(cwd, 'node_modules'));
  if (!withLmdb) rmSync(join(cwd, 'node_modules/lmdb'), { recursive: true });
  for (const file of ['dist', 'package.json'])
    cpSync(join(ROOT, file), join(cwd, 'node_modules/genmai', file), { recursive: true });
  return cwd;
}

/** Runs a build tool, and returns its output. */
export async function build(cwd, args, env = {}) {
  const { status, stdout, stderr } = await execute(process.execPath, args, { cwd, env: { ...ENV, ...env } });
  expect(status, stdout + stderr).toBe(0);
  return stdout + stderr;
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return String(port);
}

/** Starts a server on loopback until the test ends. The argument `PORT` stands for its port. */
export async function serve(cwd, args, env = {}) {
  const port = await freePort();
  const child = spawn(
    process.execPath,
    args.map((arg) => (arg === 'PORT' ? port : arg)),
    {
      cwd,
      env: { ...ENV, ...env, HOST: '127.0.0.1', HOSTNAME: '127.0.0.1', PORT: port },
      stdio: ['ignore', 'ignore', 'inherit'],
      // A development server starts child processes. A process group lets the test end them too.
      detached: true,
    },
  );
  const exited = once(child, 'exit');
  onTestFinished(async () => {
    if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
    await exited;
  });
  const origin = `http://127.0.0.1:${port}`;
  await vi.waitFor(() => fetch(`${origin}/handler?target=:memory:`), PATIENCE);
  return origin;
}

/** The text of a handler's response, or of a page's `<output>`. */
export async function ask(origin, path, target = '') {
  const text = await (await fetch(`${origin}${path}?${new URLSearchParams({ target })}`)).text();
  return /<output>(.*?)<\/output>/s.exec(text)?.[1] ?? text;
}

/** A handler and a server-rendered page share one database. */
export async function expectServerToWork(origin, target) {
  expect([await ask(origin, '/handler', target), await ask(origin, '/server', target)]).toEqual([
    '1 visits',
    '2 visits',
  ]);
}

/** A client component renders on the server, and then keeps its rows in IndexedDB across a reload. */
export async function expectClientToWork(origin) {
  expect(await ask(origin, '/client')).toBe('loading');
  const browser = await chromium.launch(LAUNCH);
  try {
    const page = await browser.newPage();
    const visits = async () => {
      await page.goto(`${origin}/client`);
      const text = await page.locator('output', { hasNotText: 'loading' }).textContent(PATIENCE);
      expect(text).toMatch(/^\d+ visits$/);
      return Number.parseInt(text, 10);
    };
    // React runs an effect twice in development, so the counts are not fixed.
    const first = await visits();
    expect(await visits()).toBeGreaterThan(first);
  } finally {
    await browser.close();
  }
}

/** Checks that after an edit, the reloaded code can still use the database that the old code opened. */
export async function expectReloadToWork(origin, target, file) {
  writeFileSync(file, readFileSync(file, 'utf8').replace('} visits`', '} visits after the edit`'));
  await vi.waitFor(
    async () => expect(await ask(origin, '/handler', target)).toMatch(/^\d+ visits after the edit$/),
    PATIENCE,
  );
}
