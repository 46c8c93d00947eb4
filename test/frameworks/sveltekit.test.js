import { join } from 'node:path';
import { expect, test } from 'vitest';
import { application, ask, build, expectClientToWork, expectReloadToWork, expectServerToWork, serve } from './site.js';

const VITE = 'node_modules/vite/bin/vite.js';

test('SvelteKit dev works with no settings, and after an edit', async () => {
  const cwd = application('sveltekit', { shared: 'src', manifest: { dependencies: { genmai: '*' } } });
  const origin = await serve(cwd, [VITE, 'dev', '--host', '127.0.0.1', '--port', 'PORT']);
  await expectServerToWork(origin, 'app.db');
  await expectClientToWork(origin);
  await expectReloadToWork(origin, 'app.db', join(cwd, 'src/visit.js'));
});

test('a SvelteKit build runs both engines', async () => {
  const manifest = { dependencies: { genmai: '*', lmdb: '*' } };
  const cwd = application('sveltekit', { shared: 'src', withLmdb: true, manifest });
  await build(cwd, [VITE, 'build']);
  const origin = await serve(cwd, ['build']);
  await expectServerToWork(origin, 'app.db');
  await expectServerToWork(origin, 'lmdb:app.lmdb');
  await expectClientToWork(origin);
});

test('a SvelteKit build runs when adapter-node bundles Genmai, without the peers', async () => {
  const cwd = application('sveltekit', { shared: 'src', manifest: { devDependencies: { genmai: '*' } } });
  await build(cwd, [VITE, 'build']);
  const origin = await serve(cwd, ['build']);
  await expectServerToWork(origin, 'app.db');
  expect(await ask(origin, '/handler', 'lmdb:app.lmdb')).toMatch(/^MISUSE: .*npm install lmdb/);
});
