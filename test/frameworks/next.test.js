import { readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folder } from '../support/fixtures.js';
import { application, ask, build, expectClientToWork, expectReloadToWork, expectServerToWork, serve } from './site.js';

const NEXT = 'node_modules/next/dist/bin/next';
const ON_LOOPBACK = ['--hostname', '127.0.0.1', '--port', 'PORT'];

/** Runs the standalone output after the project has been deleted, as in a container. */
function serveStandalone(cwd) {
  const shipped = join(folder(), 'app');
  renameSync(join(cwd, '.next/standalone'), shipped);
  // Next.js leaves the browser's files for the deployment to copy.
  renameSync(join(cwd, '.next/static'), join(shipped, '.next/static'));
  rmSync(cwd, { recursive: true });
  return serve(shipped, ['server.js']);
}

describe.each(['turbopack', 'webpack'])('Next.js with %s', (bundler) => {
  const buildNext = (cwd, settings, env) =>
    build(cwd, [NEXT, 'build', `--${bundler}`], { SETTINGS: JSON.stringify(settings), ...env });

  test('dev works with no settings, and after an edit', async () => {
    const cwd = application('next', { withLmdb: true });
    const origin = await serve(cwd, [NEXT, 'dev', `--${bundler}`, ...ON_LOOPBACK]);
    await expectServerToWork(origin, 'app.db');
    await expectServerToWork(origin, 'lmdb:app.lmdb');
    await expectClientToWork(origin);
    await expectReloadToWork(origin, 'app.db', join(cwd, 'visit.js'));
  });

  // One build serves both halves: asking for standalone output only adds a folder to it.
  test('a build without the setting or the peers runs, and its standalone output names the setting', async () => {
    const built = application('next');
    expect(await buildNext(built, { output: 'standalone' })).not.toMatch(/warning|not found/i);
    const cwd = join(folder(), 'moved');
    renameSync(built, cwd);
    const origin = await serve(cwd, [NEXT, 'start', ...ON_LOOPBACK]);
    await expectServerToWork(origin, 'app.db');
    await expectClientToWork(origin);
    expect(await ask(origin, '/handler', 'lmdb:app.lmdb')).toMatch(/^MISUSE: .*npm install lmdb/);
    expect(await ask(await serveStandalone(cwd), '/handler', 'app.db')).toMatch(
      /^MISUSE: .*serverExternalPackages: \['genmai'\]/,
    );
  });

  test('with the setting, build workers share lmdb:, and standalone output has both engines', async () => {
    const cwd = application('next', { withLmdb: true });
    const settings = { output: 'standalone', serverExternalPackages: ['genmai'], experimental: { cpus: 2 } };
    await buildNext(cwd, settings, { BUILD_TARGET: 'lmdb:build.lmdb' });
    const processes = Array.from({ length: 60 }, (_, id) => {
      const html = readFileSync(join(cwd, `.next/server/app/built/${id}.html`), 'utf8');
      const [, text] = /<output>(.*?)<\/output>/s.exec(html);
      expect(text).toMatch(/^\d+ visits in process \d+$/);
      return text.split(' ').at(-1);
    });
    expect(new Set(processes).size).toBe(2);
    const origin = await serveStandalone(cwd);
    await expectServerToWork(origin, 'app.db');
    await expectServerToWork(origin, 'lmdb:app.lmdb');
    await expectClientToWork(origin);
  });
});
