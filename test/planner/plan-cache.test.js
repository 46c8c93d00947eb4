/**
 * A cached plan must be replaced when its parameters or its data call for a different plan. Work is counted in blocks
 * read.
 */
import { expect, test } from 'vitest';
import { database } from '../support/fixtures.js';

const NEWEST = 'SELECT id, note FROM job WHERE state = ? ORDER BY at DESC LIMIT 5';

async function jobs(rows) {
  const db = await database(':memory:', { blockSize: 512 });
  await db.exec(`CREATE TABLE job (id INT PRIMARY KEY, state TEXT, at INT, note TEXT);
    CREATE INDEX ON job (state); CREATE INDEX ON job (at)`);
  await fill(db, rows);
  return db;
}

const fill = (db, rows) =>
  db.exec("INSERT INTO job SELECT n, iif(n <= 5, 'failed', 'done'), n, 'x' FROM generate_series(1, ?) n", rows);

async function blocksRead(db, text, ...parameters) {
  const before = (await db.stats()).cache.hits;
  await db.query(text, ...parameters);
  return (await db.stats()).cache.hits - before;
}

test.each([
  ['failed', 'done'],
  ['done', 'failed'],
])('a rare and a common value each get their own plan, starting with %s', async (...states) => {
  const db = await jobs(5000);
  for (const state of [...states, ...states]) expect(await blocksRead(db, NEWEST, state), state).toBeLessThan(100);
});

test('a plan that was made for an empty table is replaced when the table has grown', async () => {
  const db = await jobs(0);
  await db.query(NEWEST, 'done');
  await fill(db, 5000);
  expect(await blocksRead(db, NEWEST, 'done')).toBeLessThan(100);
});

test('a run that reads far more than was estimated leads to a new plan', async () => {
  const db = await jobs(5000);
  const text = NEWEST.replace('?', "'failed'");
  await db.query(text);
  await db.exec("UPDATE job SET state = 'failed'");
  expect(await blocksRead(db, text)).toBeGreaterThan(1000);
  expect(await blocksRead(db, text)).toBeLessThan(100);
});

test('rows that the transaction itself has written count in the estimates', async () => {
  const db = await jobs(0);
  await db.update(async (tx) => {
    await fill(tx, 5000);
    expect((await tx.queryRow(`EXPLAIN ${NEWEST}`, 'done')).plan).toMatch(/^index.ScanReverse\("job_at_idx"\)/);
  });
});

test('EXPLAIN QUERY PLAN ANALYZE gives the true rows beside the estimates', async () => {
  const db = await jobs(200);
  const lines = await db
    .query('EXPLAIN QUERY PLAN ANALYZE SELECT id FROM job WHERE id % 2 = 0 ORDER BY note LIMIT 3')
    .scan();
  expect(lines.map(([line]) => line.replace(/[\d.]+ ms/, 'time'))).toEqual([
    'Limit 3  (about 3 rows, actual 3, time)',
    '└─ Sort by note, keeping the first  (about 100 rows, actual 3, time)',
    '   └─ Scan job where id % 2 = 0  (about 100 rows, actual 100, time)',
  ]);
});
