// LevelDB under the limits that a system sets on a process.
import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { ClassicLevel } from 'classic-level';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { database, execute, TARGETS, value } from '../support/fixtures.js';

async function outputUnder(limit, path, source) {
  const program = `import { open } from 'genmai'; const path = process.argv[1]; ${source}`;
  const command = [process.execPath, '--input-type=module', '-e', program, path];
  const { stdout, stderr } = await execute('bash', ['-c', `ulimit ${limit}; exec "$@"`, 'bash', ...command]);
  return stdout + stderr;
}

test('compact() fails when it cannot write its files, and loses nothing', async () => {
  const path = TARGETS.level();
  for (const id of [1, 2]) {
    const db = await open(path);
    await db.exec('CREATE TABLE IF NOT EXISTS t (id INT PRIMARY KEY, b BLOB)');
    await db.exec('INSERT INTO t VALUES (?, ?)', id, randomBytes(400_000));
    await db.close();
  }
  const source = `const db = await open(path);
    console.log(await db.compact().catch(({ code }) => code), (await db.query('SELECT b FROM t')).length);
    await db.close();`;
  expect(await outputUnder('-f 500', path, source)).toBe('IO 2\n');
  const db = await database(path);
  await db.compact();
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: 2 });
});

test('a folder with more table files than a process may open is read whole', async () => {
  const path = TARGETS.level();
  const db = await open(path);
  await db.exec('CREATE TABLE t AS SELECT 7 AS n');
  await db.close();
  // Each key sorts after all of the database's keys, and gets a separate table file.
  const level = new ClassicLevel(path);
  for (let i = 100; i < 160; i++) await level.put(`\x7f${i}`, '').then(() => level.compactRange('\0', '\0'));
  await level.close();
  expect(readdirSync(path).filter((name) => name.endsWith('.ldb')).length).toBeGreaterThan(56);
  const source = "console.log((await (await open(path, { readOnly: true })).queryRow('SELECT n FROM t')).n)";
  expect(await outputUnder('-n 56', path, source)).toBe('7\n');
  expect(await value(await database(path), 'SELECT n FROM t')).toBe(7);
});
