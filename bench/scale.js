/** Usage: node --max-old-space-size=512 bench/scale.js [documents]. Each step checks its own answer. */
import { equal, ok } from 'node:assert';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from '../dist/index.js';
import { order, printTable, times, user } from './data.js';
import { createAll } from './genmai.js';

const COUNT = Number(process.argv[2] ?? 1_000_000);
const BATCH = 5000;
const CHANGED = Math.min(COUNT, 1_000_000);
const folder = mkdtempSync(join(tmpdir(), 'genmai-scale-'));
const db = await open(folder);
const rows = [];

async function step(name, work) {
  let [last, longest] = [performance.now(), 0];
  const timer = setInterval(() => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  }, 1);
  const started = last;
  await work();
  clearInterval(timer);
  const { cache } = await db.stats();
  ok(cache.bytes <= cache.capacity);
  rows.push([name, (performance.now() - started) / 1000, longest]);
  console.error(...rows.at(-1));
}

async function load(table, make) {
  for (let from = 0; from < COUNT; from += BATCH)
    await db.exec(
      `INSERT INTO ${table} VALUES ?`,
      times(BATCH, (i) => make(from + i)),
    );
}

async function stream(text, visit = () => {}) {
  let count = 0;
  for await (const row of db.query(text)) visit(row, count++);
  equal(count, COUNT);
}

const counts = async (text) => equal((await db.queryRow(text)).n, COUNT);

await db.exec(createAll(false));
await step('load, 5,000 to a commit', () => load('users', user));
await load('orders', (id) => order(id, COUNT));
await step('scan', () => stream('SELECT * FROM users', ({ id }, at) => equal(id, at)));
let previous = 0;
await step('ORDER BY', () =>
  stream('SELECT * FROM users ORDER BY score', ({ score }) => {
    ok(score >= previous);
    previous = score;
  }),
);
await step('DISTINCT', () => stream('SELECT DISTINCT name FROM users'));
await step('GROUP BY a unique field', () =>
  stream('SELECT name, count(*) AS n FROM users GROUP BY name', ({ n }) => equal(n, 1)),
);
await step('join', () => counts('SELECT count(u.age) AS n FROM orders o JOIN users u ON u.id = o.user_id'));
await step('CREATE INDEX', () => db.exec('CREATE INDEX ON users (name)'));
const changes = async (text) => equal((await db.exec(text)).changes, CHANGED);
await step('UPDATE of a million indexed rows', () =>
  changes(`UPDATE users SET name = name || '!' WHERE id < ${CHANGED}`),
);
await step('DELETE of them', () => changes(`DELETE FROM users WHERE id < ${CHANGED}`));
await step('DROP TABLE', () => db.exec('DROP TABLE orders'));
await step('sweeping and compacting after it', () => db.compact());
await db.close();
rmSync(folder, { recursive: true });
printTable([`${COUNT.toLocaleString('en')} documents`, 'seconds', 'longest wait of a timer, ms'], rows);
console.log(`\nPeak resident memory: ${Math.round(process.resourceUsage().maxRSS / 1024)} MiB`);
