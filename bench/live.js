// What live queries add to a commit of one row: node bench/live.js
import { ok } from 'node:assert';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from '../dist/index.js';
import { median } from './data.js';

const [WATCHERS, COMMITS, ROUNDS] = [1000, 1000, 15];
const home = mkdtempSync(join(tmpdir(), 'genmai-bench-'));
const WATCHED = {
  'no watcher': undefined,
  'all have left': 'SELECT * FROM item WHERE id = ?',
  'on other keys': 'SELECT * FROM item WHERE id = ? + 5000',
  'by key': 'SELECT * FROM item WHERE id = ?',
  'by index': 'SELECT * FROM item WHERE owner = ?',
};

const table = {};
for (const [engine, targetOf] of Object.entries({
  'LevelDB, durable': (name) => join(home, name),
  memory: () => ':memory:',
})) {
  const sides = [];
  for (const [name, text] of Object.entries(WATCHED)) {
    const db = await open(targetOf(name));
    await db.exec(
      'CREATE TABLE item (id INT PRIMARY KEY, owner INT, n INT); CREATE INDEX ON item (owner); INSERT INTO item SELECT i, i, 0 FROM generate_series(0, 9999) i',
    );
    const side = { name, db, results: 0, times: [] };
    const stops = Array.from({ length: text ? WATCHERS : 0 }, (_, key) =>
      db
        .query(text, key)
        .watch()
        .subscribe(() => side.results++),
    );
    while (side.results < stops.length) await new Promise(setImmediate);
    if (name === 'all have left') for (const stop of stops) stop();
    sides.push(side);
  }
  // In the last two cases, each commit changes the result of one live query. The time includes rerunning that query.
  for (let round = 0; round < ROUNDS; round++) {
    for (const { db, times } of sides) {
      const started = performance.now();
      for (let i = 0; i < COMMITS; i++) await db.exec('UPDATE item SET n = n + 1 WHERE id = ?', (i * 7) % WATCHERS);
      times.push((1000 * (performance.now() - started)) / COMMITS);
    }
  }
  for (const { name, db, times, results } of sides) {
    ok(!name.startsWith('by') || results >= ROUNDS * COMMITS);
    table[name] = {
      ...table[name],
      [engine]: `${median(times).toFixed(0)} µs, ${(median(times) / median(sides[0].times)).toFixed(2)}×`,
    };
    await db.close();
  }
}
console.table(table);
rmSync(home, { recursive: true });
