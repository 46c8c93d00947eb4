/** Runs the built package in host programs that alter its environment. */
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { CLI, database, execute, folder, ROOT, script, TARGETS } from '../support/fixtures.js';

const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** Creates a project with Genmai, its dependencies, and only the given peer dependencies. */
function project(peers = {}) {
  const cwd = folder();
  mkdirSync(join(cwd, 'node_modules/genmai'), { recursive: true });
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(cwd, 'node_modules/genmai', name), { recursive: true });
  for (const [name, from] of [...Object.keys(dependencies).map((name) => [name, name]), ...Object.entries(peers)])
    symlinkSync(join(ROOT, 'node_modules', from), join(cwd, 'node_modules', name));
  return cwd;
}

test.each([
  ['esm', 'app.mjs'],
  ['cjs', 'app.cjs'],
])('it runs when bundled as %s, without the optional peers', async (format, outfile) => {
  const cwd = project();
  const contents = `import { open } from 'genmai'; import { importData } from 'genmai/io';
    open('db').then(async (db) => {
      await importData(db, 'in.csv');
      console.log((await db.queryRow("SELECT name FROM \`in\` WHERE name REGEXP '^Z'")).name, await open('lmdb:x').catch((error) => error.message));
    });`;
  writeFileSync(join(cwd, 'in.csv'), Buffer.from('id,name\n1,Zo\xeb\n', 'latin1'));
  await build({
    stdin: { contents, resolveDir: cwd },
    absWorkingDir: cwd,
    bundle: true,
    platform: 'node',
    format,
    outfile,
    logLevel: 'silent',
  });
  expect(await execute(process.execPath, [outfile], { cwd })).toMatchObject({
    stdout: expect.stringMatching(/^Zoë .*npm install lmdb/),
    stderr: '',
  });
});

test.each(['kysely-oldest', 'kysely'])('the dialect works with %s of the peer range', async (kysely) => {
  const source = `import { open } from 'genmai'; import { GenmaiDialect } from 'genmai/kysely'; import * as kysely from 'kysely';
    const { Migrator } = kysely.Migrator ? kysely : await import('kysely/migration');
    const db = new kysely.Kysely({ dialect: new GenmaiDialect({ database: await open(':memory:') }) });
    const up = (db) => db.schema.createTable('t').addColumn('id', 'serial', (column) => column.primaryKey()).execute();
    await new Migrator({ db, provider: { getMigrations: async () => ({ first: { up } }) } }).migrateToLatest();
    await db.transaction().execute((tx) => tx.insertInto('t').orIgnore().values({}).execute());
    console.log(JSON.stringify([(await db.introspection.getTables()).map(({ name }) => name), await db.selectFrom('t').selectAll().execute()]));
    await db.destroy();`;
  expect(await script(source, [], { cwd: project({ kysely }) })).toMatchObject({
    stdout: '[["t"],[{"id":1}]]\n',
    stderr: '',
  });
});

test.each(['level', 'lmdb'])('on %s it works where the global Promise has been replaced', async (engine) => {
  const source = `import { open } from 'genmai';
    globalThis.Promise = class extends Promise {};
    const db = await open(process.argv[1], { cacheSize: 0 });
    await db.update((tx) => tx.collection('t', { indexes: ['n'] }).insertMany([{ n: 1 }, { n: 2 }]));
    for await (const { n } of db.query('SELECT (SELECT sum(n) FROM t u WHERE u.n <= t.n) AS n FROM t')) console.log(n);`;
  expect(await script(source, [TARGETS[engine]()])).toMatchObject({ stdout: '1\n3\n', stderr: '' });
});

test("an application's msgpackr extensions do not change what is stored", async () => {
  const target = TARGETS.level();
  const source = `import { open } from 'genmai'; import { addExtension } from 'msgpackr';
    addExtension({ Class: Date, type: 13, write: (date) => date.toISOString(), read: (text) => new Date(text) });
    await (await open(process.argv[1])).exec('CREATE TABLE t; INSERT INTO t VALUES ?', { at: new Date(5) });`;
  await script(source, [target]);
  expect(await (await database(target)).query('SELECT * FROM t')).toEqual([{ at: new Date(5) }]);
});

test('no field name becomes part of generated code, in small rows, large rows or rows with shapes of their own', async () => {
  const source = `import { open } from 'genmai';
    const db = await open(':memory:');
    const sources = [];
    globalThis.Function = new Proxy(Function, { construct: (real, parts) => (sources.push(parts.join()), new real(...parts)) });
    const rows = Array.from({ length: 1200 }, (_, i) => ({
      id: i,
      'secret"}': 'x'.repeat(i % 2 ? 600 : 1),
      secrets: Array.from({ length: 6 }, () => ({ ['secret' + (i % 50)]: i })),
    }));
    await db.exec('CREATE TABLE t; INSERT INTO t VALUES ?', rows);
    const isSame = JSON.stringify(await db.query('SELECT * FROM t')) === JSON.stringify(rows);
    console.log(isSame, sources.length > 0, sources.filter((each) => each.includes('secret')).length);`;
  expect(await script(source, [])).toMatchObject({ stdout: 'true true 0\n', stderr: '' });
});

test('a stack names the source, through the maps that ship', async () => {
  const source = "import { open } from 'genmai'; await open(1);";
  expect((await script(source, [], { env: { ...process.env, NODE_OPTIONS: '--enable-source-maps' } })).stderr).toMatch(
    /host-engines\.ts:\d+/,
  );
});

test('SQL that starts with a comment can be an argument of the command', async () => {
  const { stdout } = await execute(process.execPath, [
    CLI,
    ':memory:',
    '-- a comment\nSELECT 1 AS a',
    '--format',
    'jsonl',
  ]);
  expect(stdout).toBe('{"a":1}\n');
});

test('an lmdb that esbuild has bundled says to mark it external, and works once it is', async () => {
  const cwd = project({ lmdb: 'lmdb' });
  const contents = `import { open } from 'genmai';
    open('lmdb:data.lmdb').then((db) => db.close()).then(() => console.log('opened'), (error) => console.log(error.message));`;
  const outputWith = async (external) => {
    const outfile = join(cwd, 'app.mjs');
    await build({
      stdin: { contents, resolveDir: cwd },
      bundle: true,
      platform: 'node',
      format: 'esm',
      external,
      outfile,
      logLevel: 'silent',
    });
    return (await execute(process.execPath, [outfile], { cwd })).stdout;
  };
  expect(await outputWith([])).toContain('--external:lmdb');
  expect(await outputWith(['lmdb'])).toBe('opened\n');
});
