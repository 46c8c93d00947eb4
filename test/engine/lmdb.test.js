import { readFileSync, statSync } from 'node:fs';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { database, execute, script, TARGETS, value } from '../support/fixtures.js';

test('a reader changes nothing, and does not keep its process from opening the file to write', async () => {
  const target = TARGETS.lmdb();
  await (await open(target)).close();
  const before = readFileSync(target.slice(5));
  const reader = await database(target, { readOnly: true });
  expect(readFileSync(target.slice(5)).equals(before)).toBe(true);
  await (await database(target)).exec('CREATE TABLE t; INSERT INTO t VALUES {}');
  expect(await value(reader, 'SELECT count(*) FROM t')).toBe(1);
});

test('a commit that the disk has no room for is IO, and later ones go on', async () => {
  const source = `import { open } from 'genmai';
    const db = await open(process.argv[1]);
    await db.exec('CREATE TABLE t');
    for (const size of [8e6, 8e6, 1]) console.log(await db.exec('INSERT INTO t VALUES ?', { b: new Uint8Array(size) }).then(() => 'ok', (error) => error.code));
    console.log((await db.check()).rows);
    await db.close();`;
  const limited = [
    '-c',
    'ulimit -f 2048; exec "$@"',
    '-',
    process.execPath,
    '--input-type=module',
    '-e',
    source,
    TARGETS.lmdb(),
  ];
  expect(await execute('bash', limited)).toMatchObject({ status: 0, stdout: 'IO\nIO\nok\n1\n' });
});

test('a reader that was killed does not keep pages from being used again', async () => {
  const target = TARGETS.lmdb();
  const db = await database(target);
  await db.exec('CREATE TABLE t (n INT); INSERT INTO t VALUES (0)');
  const reader =
    "import { open } from 'genmai'; await (await open(process.argv[1])).begin(false); process.kill(process.pid, 'SIGKILL');";
  expect((await script(reader, [target])).status).toBe('SIGKILL');
  for (let i = 0; i < 300; i++) await db.exec('UPDATE t SET n = n + 1');
  expect(statSync(target.slice(5)).size).toBeLessThan(500_000);
});
