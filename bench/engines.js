/** Usage: node bench/engines.js. It starts three etcd members on loopback, so `etcd` must be on the path. */
import { equal } from 'node:assert';
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startCluster } from '../test/etcd/cluster.js';
import { median, order, printTable, scramble, times, user } from './data.js';
import { genmai } from './genmai.js';

const USERS = 10_000;
/** With their index entries, this many fit in one etcd transaction by default. */
const BATCH = 50;
const users = times(USERS, user);
const inCity = users.filter(({ address }) => address.city === 'city-7').length;

/** Microseconds for each of `count` calls, shared among `callers`: the median of five rounds after one to warm up. */
async function time(count, call, callers = 1) {
  const rounds = [];
  for (let round = 0; round < 6; round++) {
    const started = performance.now();
    await Promise.all(
      times(callers, async () => {
        for (let i = 0; i < count / callers; i++) await call(i);
      }),
    );
    rounds.push((1000 * (performance.now() - started)) / count);
  }
  return median(rounds.slice(1));
}

async function measure(target, calls) {
  const side = await genmai(target);
  await side.create();
  for (let at = 0; at < USERS; at += BATCH)
    await side.db.exec('INSERT INTO users VALUES ?', users.slice(at, at + BATCH));
  let next = 0;
  const commit = () => side.commit(order(next++, USERS));
  const results = [
    await time(10 * calls, async (i) => equal((await side.byKey(scramble(i, USERS))).id, scramble(i, USERS))),
    await time(100, async () => equal((await side.count('city-7')).n, inCity)),
    await time(calls, commit),
    await time(calls, commit, 100),
  ];
  await side.close();
  return results;
}

/**
 * Measures each engine in a separate process. Otherwise it would run code that V8 had optimised for the previous
 * engine.
 */
async function measureApart(target, calls) {
  const { stdout } = await promisify(execFile)(process.execPath, [process.argv[1], target, String(calls)]);
  return JSON.parse(stdout);
}

async function compare() {
  const folder = mkdtempSync(join(tmpdir(), 'genmai-engines-'));
  const rows = [
    ['LevelDB', ...(await measureApart(join(folder, 'level'), 2000))],
    ['memory', ...(await measureApart(':memory:', 2000))],
    ['LMDB', ...(await measureApart(`lmdb:${join(folder, 'lmdb')}`, 2000))],
  ];
  rmSync(folder, { recursive: true });
  const cluster = await startCluster(3);
  try {
    rows.push(['etcd', ...(await measureApart(`etcd://${cluster.hosts.join()}/bench`, 100))]);
  } finally {
    await cluster.stop();
  }
  printTable(['µs for each', 'get by key', 'filtered scan', 'commit, one caller', 'commit, 100 callers'], rows);
}

const [target, calls] = process.argv.slice(2);
if (target === undefined) await compare();
else console.log(JSON.stringify(await measure(target, Number(calls))));
