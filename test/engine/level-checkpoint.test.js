import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, lstatSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { open } from 'genmai';
import { expect, onTestFinished, test, vi } from 'vitest';
import { CLI, database, execute, failure, folder, ROOT, rounds, script, TARGETS, value } from '../support/fixtures.js';

const filesOf = (path) =>
  readdirSync(path).map((name) => [name, statSync(join(path, name)).mtimeMs, readFileSync(join(path, name), 'latin1')]);

async function filled() {
  const path = TARGETS.level();
  const db = await open(path);
  await db.exec('CREATE TABLE t AS SELECT uuid() AS u FROM UNNEST(generate_series(1, 20000))');
  await db.compact();
  await db.exec("INSERT INTO t VALUES {u: 'in the log'}");
  await db.close();
  return path;
}

test('opening read-only changes no file, copies no table and leaves nothing behind', async () => {
  const [path, temporary] = [await filled(), folder()];
  const before = filesOf(path);
  vi.stubEnv('TMPDIR', temporary);
  onTestFinished(() => vi.unstubAllEnvs());
  const db = await open(path, { readOnly: true });
  expect(await value(db, 'SELECT count(u) FROM t')).toBe(20_001);
  const own = readdirSync(temporary, { recursive: true })
    .map((name) => lstatSync(join(temporary, name)))
    .filter((file) => file.isFile() && file.nlink === 1);
  expect(own.reduce((sum, file) => sum + file.size, 0)).toBeLessThan((await db.stats()).diskBytes / 20);
  await failure(db.exec('DELETE FROM t'), 'READ_ONLY');
  await db.close();
  await script("import { open } from 'genmai'; await open(process.argv[1], { readOnly: true })", [path]);
  expect([filesOf(path), readdirSync(temporary)]).toEqual([before, []]);
});

test('a folder that cannot be written can be read', async () => {
  const path = await filled();
  chmodSync(dirname(path), 0o755);
  chmodSync(path, 0o555);
  const { stdout } = await script(
    `import { open } from 'genmai';
    await (await open(process.argv[2])).close();
    if (process.getuid() === 0) process.setuid(65534);
    console.log((await (await open(process.argv[1], { readOnly: true })).queryRow('SELECT count(u) AS n FROM t')).n);`,
    [path, TARGETS.level()],
  );
  chmodSync(path, 0o755);
  expect(stdout).toBe('20001\n');
});

test('beside a writer that compacts and restarts, each read-only instance sees one snapshot with every acknowledged commit', async () => {
  const path = TARGETS.level();
  const source = `import { open } from 'genmai';
    let db = await open(process.argv[1]);
    await db.exec('CREATE TABLE t (id INT PRIMARY KEY, n INT, u TEXT); CREATE INDEX ON t (u); INSERT INTO t SELECT i, 0, uuid() FROM UNNEST(generate_series(0, 1999)) i');
    for (let n = 1; ; n++) {
      await db.exec('UPDATE t SET n = n + 1, u = uuid() WHERE id % 10 = ?', n % 10);
      console.log(n);
      if (n % 2 === 0) await db.compact();
      if (n % 9 === 0) db = await db.close().then(() => open(process.argv[1]));
    }`;
  const writer = spawn(process.execPath, ['--input-type=module', '-e', source, path], {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(writer, 'close');
  let acknowledged = 0;
  writer.stdout.on('data', (lines) => {
    acknowledged = Number(String(lines).trim().split('\n').at(-1));
  });
  try {
    await once(writer.stdout, 'data');
    const earliest = await database(path, { readOnly: true, cacheSize: 0 });
    const commitsIn = (db) => value(db, 'SELECT sum(n) / 200.0 FROM t');
    const seen = new Set([await commitsIn(earliest)]);
    while (seen.size < rounds('SNAPSHOTS', 20)) {
      const least = acknowledged;
      const db = await open(path, { readOnly: true });
      const [commits, { problems }] = await Promise.all([commitsIn(db), db.check()]).finally(() => db.close());
      expect([Number.isInteger(commits), commits >= least, problems]).toEqual([true, true, []]);
      seen.add(commits);
    }
    expect([await commitsIn(earliest), (await earliest.check()).ok]).toEqual([Math.min(...seen), true]);
  } finally {
    writer.kill('SIGKILL');
    await ended;
  }
  expect((await (await database(path)).check()).problems).toEqual([]);
});

test('the commands that read work on a live database, and a write says why it cannot', async () => {
  const path = TARGETS.level();
  const db = await database(path);
  await db.exec('CREATE TABLE t; INSERT INTO t VALUES {n: 41}');
  const genmai = (...args) => execute(process.execPath, [CLI, ...args]);
  const outcomes = await Promise.all([
    genmai('dump', path),
    genmai('export', path, 't'),
    genmai('check', path),
    genmai('stats', path),
    genmai('backup', path, `${path}-copy`),
  ]);
  expect(outcomes.map(({ status }) => status)).toEqual([0, 0, 0, 0, 0]);
  expect(await value(await database(`${path}-copy`), 'SELECT n FROM t')).toBe(41);
  expect((await genmai(path, 'DELETE FROM t')).stderr).toContain('already open');

  const shell = spawn(process.execPath, [CLI, path, '--format', 'jsonl']);
  const ask = () => shell.stdin.write('SELECT n FROM t;\n') && once(shell.stdout, 'data').then(String);
  const [note, first] = await Promise.all([once(shell.stderr, 'data').then(String), ask()]);
  await db.exec('UPDATE t SET n = 42');
  expect([note, first, await ask()]).toEqual([expect.stringContaining('read-only'), '{"n":41}\n', '{"n":42}\n']);
  await once(shell.stdin.end() && shell, 'close');
});
