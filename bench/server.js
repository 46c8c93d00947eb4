// The throughput of `genmai serve` on a folder, with 50 clients of @libsql/client in this process. Each client waits for an
// answer before it asks again. Usage, after a build: node bench/server.js [seconds for each workload]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createClient } from '@libsql/client';

const CLIENTS = 50;
const ROWS = 10_000;
const seconds = Number(process.argv[2] ?? 5);
const anyId = () => 1 + Math.floor(Math.random() * (ROWS - 100));

const WORKLOADS = {
  'read one row by key': (client) => client.execute('SELECT * FROM account WHERE id = ?', [anyId()]),
  'read 100 rows': (client) => client.execute('SELECT * FROM account WHERE id >= ? ORDER BY id LIMIT 100', [anyId()]),
  'insert one row': (client) => client.execute('INSERT INTO log (account) VALUES (?)', [anyId()]),
  'interactive transaction': async (client) => {
    const tx = await client.transaction('write');
    await tx.execute({ sql: 'UPDATE account SET balance = balance - 1 WHERE id = ?', args: [anyId()] });
    await tx.execute({ sql: 'UPDATE account SET balance = balance + 1 WHERE id = ?', args: [anyId()] });
    await tx.commit();
  },
};

async function measure(clients, work, duration) {
  const latencies = [];
  const started = performance.now();
  await Promise.all(
    clients.map(async (client) => {
      for (let now = started; now < started + duration * 1000; now = performance.now()) {
        await work(client);
        latencies.push(performance.now() - now);
      }
    }),
  );
  const perSecond = Math.round((latencies.length * 1000) / (performance.now() - started));
  latencies.sort((a, b) => a - b);
  const percentile = (share) => Number(latencies[Math.floor(latencies.length * share)].toFixed(1));
  return { 'per second': perSecond, 'median ms': percentile(0.5), 'p99 ms': percentile(0.99) };
}

const folder = mkdtempSync(join(tmpdir(), 'genmai-server-'));
const cli = fileURLToPath(new URL('../dist/cli.js', import.meta.url));
const server = spawn(process.execPath, [cli, 'serve', join(folder, 'bench.db'), '--port', '0'], {
  stdio: ['ignore', 'pipe', 'inherit'],
  env: { ...process.env, GENMAI_TOKEN: undefined },
});
const exited = once(server, 'exit');
try {
  const [, url, authToken] = /url: (\S+)\ntoken: (\S+)/.exec(await once(server.stdout, 'data'));
  const clients = Array.from({ length: CLIENTS }, () => createClient({ url, authToken }));
  await clients[0].executeMultiple(`
    CREATE TABLE account (id INTEGER PRIMARY KEY, name TEXT, balance INTEGER);
    CREATE TABLE log (id INTEGER PRIMARY KEY, account INTEGER);
    WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${ROWS})
    INSERT INTO account SELECT i, 'account ' || i, 0 FROM n`);
  const results = {};
  for (const [name, work] of Object.entries(WORKLOADS)) {
    await measure(clients, work, seconds / 5);
    results[name] = await measure(clients, work, seconds);
  }
  const [{ total }] = (await clients[0].execute('SELECT sum(balance) AS total FROM account')).rows;
  if (total !== 0) throw new Error(`the balances should add up to 0, and add up to ${total}`);
  console.log(`${CLIENTS} clients, Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
  console.table(results);
} finally {
  server.kill();
  await exited;
  rmSync(folder, { recursive: true });
}
