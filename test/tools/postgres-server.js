import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { vi } from 'vitest';

const DEBIAN = '/usr/lib/postgresql';

/** Starts PostgreSQL on loopback, and returns a way to run its client programs against that server. */
export async function startPostgres() {
  const program = (name) => (existsSync(DEBIAN) ? join(DEBIAN, readdirSync(DEBIAN).at(-1), 'bin', name) : name);
  const home = mkdtempSync(join(tmpdir(), 'genmai-postgres-'));
  // PostgreSQL refuses to run as root.
  const user = process.getuid() === 0 ? { uid: 65534, gid: 65534, cwd: home } : {};
  if (user.uid) chownSync(home, user.uid, user.gid);
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  execFileSync(
    program('initdb'),
    ['-D', home, '-U', 'test', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'],
    user,
  );
  const server = spawn(program('postgres'), ['-D', home, '-h', '127.0.0.1', '-p', port, '-k', '', '-F'], {
    ...user,
    stdio: 'ignore',
  });
  const env = { PATH: process.env.PATH, PGHOST: '127.0.0.1', PGPORT: port, PGUSER: 'test', PGTZ: 'UTC' };
  const run = (name, args, input) =>
    execFileSync(program(name), args, { env, input, encoding: 'utf8', maxBuffer: 2 ** 28, stdio: 'pipe' });
  await vi.waitFor(() => run('pg_isready', []), { timeout: 30_000 });
  return {
    env,
    run,
    psql: (database, script) => run('psql', ['-XqAt', '-v', 'ON_ERROR_STOP=1', database], script),
    async stop() {
      server.kill('SIGINT');
      await once(server, 'close');
      rmSync(home, { recursive: true });
    },
  };
}
