import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { column, database, failure, folder, ROOT, rounds, SEED, script, TARGETS } from '../support/fixtures.js';
import { seeded } from '../support/random.js';

const OPENING =
  "import('genmai').then(({ open }) => open(process.argv.at(-1))).then((db) => db.close(), (error) => console.log(error.code))";
const CONTENDER = join(ROOT, 'test/support/contender.js');

test.each([
  [
    'a refused opening in a thread',
    (path) => once(new Worker(OPENING, { eval: true, argv: [path], stdout: true }), 'exit'),
  ],
  [
    'a refused open() by another copy of the package',
    async (path) =>
      expect((await import(join(ROOT, 'dist/index.js?copy'))).open(path)).rejects.toMatchObject({ code: 'LOCKED' }),
  ],
  ['a copy of the folder', (path) => cpSync(path, `${path}-copy`, { recursive: true })],
  ['a read-only opening', async (path) => (await open(path, { readOnly: true })).close()],
])('the lock outlives %s, under any spelling of the path', async (_, disturb) => {
  const path = TARGETS.level();
  await database(path);
  await disturb(path);
  symlinkSync(path, `${path}-link`);
  expect((await script(OPENING, [`${path}-link`])).stdout).toBe('LOCKED\n');
  await failure(open(`${path}-link`), 'LOCKED', 'globalThis');
});

test('a new folder does not inherit the lock of a deleted one', async () => {
  const path = TARGETS.level();
  await database(path);
  rmSync(path, { recursive: true });
  expect(await (await database(`${path}-new`)).queryRow('SELECT 1 AS n')).toEqual({ n: 1 });
});

test('a fresh volume can hold a database', async () => {
  const path = folder();
  mkdirSync(join(path, 'lost+found'));
  expect((await (await database(path)).check()).ok).toBe(true);
});

test('processes and threads that open, write, close and are killed at random lose no commit', async () => {
  const [target, random, lines] = [TARGETS.level(), seeded(SEED), []];
  const first = await open(target);
  await first.exec('CREATE TABLE t (id TEXT PRIMARY KEY, ballast BLOB)').finally(() => first.close());
  let started = 0;
  const argv = () => [target, `c${started}`, String(SEED + started++)];
  const startProcess = () => {
    const child = spawn(process.execPath, [CONTENDER, ...argv()], { stdio: ['ignore', 'pipe', 'inherit'] });
    createInterface({ input: child.stdout }).on('line', (line) => lines.push(line));
    const closed = once(child, 'close');
    return () => child.kill('SIGKILL') && closed;
  };
  const startThread = () => {
    const worker = new Worker(CONTENDER, { argv: argv() }).on('message', (line) => lines.push(line));
    const exited = once(worker, 'exit');
    return () => worker.postMessage('stop') ?? exited;
  };
  const rows = () => lines.filter((line) => line.startsWith('c'));
  const starts = [startProcess, startProcess, startProcess, startThread, startThread];
  const stops = starts.map((start) => start());
  try {
    for (let kills = 0; kills < rounds('KILLS', 8); kills++) {
      for (const wanted = rows().length + 5 + random.below(20); rows().length < wanted; await sleep(random.below(10)))
        expect(lines.filter((line) => line.startsWith('!'))).toEqual([]);
      const at = random.below(starts.length);
      await stops[at]();
      stops[at] = starts[at]();
    }
  } finally {
    await Promise.all(stops.map((stop) => stop()));
  }
  const db = await database(target);
  const stored = new Set(await column(db, 'SELECT id FROM t'));
  expect(lines.filter((line) => line !== 'LOCKED' && !stored.has(line))).toEqual([]);
  expect(lines).toContain('LOCKED');
  expect(new Set(rows().map((id) => id.split('.')[0])).size).toBeGreaterThan(2);
  expect((await db.check()).problems).toEqual([]);
});
