/** Long transactions do work in proportion to their length. Work is counted as the entries that storage handles. */
import { open } from 'genmai';
import { afterEach, expect, test, vi } from 'vitest';
import { INDEX_CODEC } from '../../src/encoding/value-codec.ts';
import { EntryOrder } from '../../src/storage/writes/entry-order.ts';
import { EntryVersions } from '../../src/storage/writes/entry-versions.ts';
import { WriteBuffer } from '../../src/storage/writes/write-buffer.ts';
import { rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts } from '../support/shortcuts.js';

const range = (length) => Array.from({ length }, (_, i) => i);
const LENGTH = 1000;

afterEach(() => vi.restoreAllMocks());

/** Counts the entries of write buffers that scans visit from here on. */
function countVisits() {
  const counter = { visits: 0 };
  const { walk } = EntryOrder.prototype;
  vi.spyOn(EntryOrder.prototype, 'walk').mockImplementation(function (cursor, visit) {
    walk.call(this, cursor, (entry) => ++counter.visits && visit(entry));
  });
  return counter;
}

async function newQueue(pad = '') {
  const db = await open(':memory:');
  await db.exec('CREATE TABLE q (id INT PRIMARY KEY, rank INT, pad TEXT); CREATE INDEX ON q (rank)');
  const fill = (handle) =>
    handle.exec(
      'INSERT INTO q VALUES ?',
      range(LENGTH).map((id) => ({ id, rank: id, pad })),
    );
  const take = async (handle, order) =>
    (await handle.queryRow(`DELETE FROM q ORDER BY ${order} LIMIT 1 RETURNING id`)).id;
  return { db, fill, take };
}

test.each(
  [
    ['committed', 'id', ''],
    ['committed', 'id DESC', 'x'.repeat(3000)],
    ['committed', 'rank DESC', ''],
    ['uncommitted', 'id DESC', ''],
    ['uncommitted', 'rank', ''],
  ].map(([rows, order, pad]) => ({ rows, order, pad })),
)('taking $rows rows from a queue by $order does not pass all that were taken', async ({ rows, order, pad }) => {
  const { db, fill, take } = await newQueue(pad);
  if (rows === 'committed') await fill(db);
  const tx = await db.begin();
  if (rows === 'uncommitted') await fill(tx);
  const counter = countVisits();
  const taken = [];
  for (let i = 0; i < LENGTH; i++) taken.push(await take(tx, order));
  expect(taken).toEqual(order.endsWith('DESC') ? range(LENGTH).reverse() : range(LENGTH));
  expect(counter.visits).toBeGreaterThan(LENGTH);
  expect(counter.visits).toBeLessThan(100 * LENGTH);
  await db.close();
});

test('a queue stays cheap when rows are put back at its front, by INSERT or by a rollback', async () => {
  const { db, fill, take } = await newQueue();
  await fill(db);
  const tx = await db.begin();
  await tx.exec('DELETE FROM q WHERE id < ?', LENGTH - 100);
  const counter = countVisits();
  for (let i = 0; i < 100; i++) {
    await tx.exec('INSERT INTO q (id) VALUES (?)', i);
    expect(await take(tx, 'id')).toBe(i);
    await tx.exec('SAVEPOINT s');
    expect([await take(tx, 'id'), await take(tx, 'id')]).toEqual([LENGTH - 100, LENGTH - 99]);
    await tx.exec('ROLLBACK TO s');
  }
  expect(counter.visits).toBeLessThan(300 * 100);
  await db.close();
});

test('callers that share one commit do not pass all the rows that the others took', async () => {
  const { db, fill, take } = await newQueue();
  await fill(db);
  const counter = countVisits();
  expect(await Promise.all(range(LENGTH).map(() => take(db, 'id')))).toEqual(range(LENGTH));
  expect(counter.visits).toBeGreaterThan(LENGTH);
  expect(counter.visits).toBeLessThan(100 * LENGTH);
  await db.close();
});

test('scans that skip deleted ranges agree with a set, through inserts, rollbacks and open iterators', async () => {
  const taken = countShortcuts();
  for (let round = 0; round < rounds('TREES', 4); round++) {
    const random = seeded(SEED + round);
    const db = await open(':memory:', { blockSize: 512 });
    await db.exec('CREATE TABLE q (id INT PRIMARY KEY)');
    await db.exec(
      'INSERT INTO q VALUES ?',
      range(400).map((id) => ({ id })),
    );
    const tx = await db.begin();
    await tx.exec('SAVEPOINT s');
    let [model, saved] = [new Set(range(400)), new Set(range(400))];
    const iterators = [];
    for (let step = 0; step < 120; step++) {
      const [low, action] = [random.below(400), random.below(10)];
      if (action < 3) {
        await tx.exec('DELETE FROM q WHERE id BETWEEN ? AND ?', low - 60, low + 60);
        for (const id of model) if (Math.abs(id - low) <= 60) model.delete(id);
      } else if (action < 8) {
        await tx.exec('INSERT INTO q VALUES (?) ON CONFLICT DO NOTHING', low);
        model.add(low);
      } else if (action === 8) {
        await tx.exec('SAVEPOINT s');
        saved = new Set(model);
      } else {
        await tx.exec('ROLLBACK TO s');
        model = new Set(saved);
      }
      const [from, direction] = [random.pick([0, low]), random.pick(['ASC', 'DESC'])];
      const query = () => tx.query(`SELECT id FROM q WHERE id >= ? ORDER BY id ${direction}`, from);
      const expected = [...model].filter((id) => id >= from).sort((a, b) => (direction === 'ASC' ? a - b : b - a));
      if (random.chance(0.1) && expected.length > 0) {
        const iterator = query()[Symbol.asyncIterator]();
        await iterator.next();
        iterators.push([iterator, expected.slice(1)]);
      } else expect((await query().scan()).join(), `seed ${SEED + round}`).toBe(expected.join());
    }
    for (const [iterator, expected] of iterators) {
      const rest = [];
      for (let next = await iterator.next(); !next.done; next = await iterator.next()) rest.push(next.value.id);
      expect(rest.join(), `seed ${SEED + round}`).toBe(expected.join());
    }
    await db.close();
  }
  expect(taken()['empty ranges']).toBeGreaterThan(100);
});

test('rows that a savepoint keeps are not vacuumed again for each later write', async () => {
  const db = await open(':memory:');
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, body TEXT)');
  const tx = await db.begin();
  await tx.exec(
    'INSERT INTO t VALUES ?',
    range(100).map((id) => ({ id, body: 'x'.repeat(60_000) })),
  );
  await tx.exec('SAVEPOINT s');
  const vacuum = vi.spyOn(WriteBuffer.prototype, 'vacuum');
  for (const id of range(100)) await tx.exec('DELETE FROM t WHERE id = ?', id);
  expect(vacuum).toHaveBeenCalledTimes(1);
  await tx.exec('ROLLBACK TO s');
  expect(await tx.queryRow('SELECT count(body) AS n FROM t')).toEqual({ n: 100 });
  await db.close();
});

test('an iterator that outlives a rollback costs one copy of the writes, not one for each later rollback', async () => {
  const { db, fill } = await newQueue();
  const tx = await db.begin();
  await tx.exec('SAVEPOINT s');
  await fill(tx);
  const copy = vi.spyOn(WriteBuffer.prototype, 'copyBefore');
  let rows = 0;
  for await (const _ of tx.query('SELECT id FROM q'))
    if (++rows <= 20) await tx.exec('ROLLBACK TO s; INSERT INTO q (id) VALUES (1)');
  // One copy for the table, and one for its index.
  expect([rows, copy.mock.calls.length]).toEqual([LENGTH, 2]);
  await db.close();
});

test('an old version of a key is found without passing each newer one', () => {
  const buffer = new WriteBuffer('I0001', INDEX_CODEC);
  for (const i of range(LENGTH)) buffer.put('I0001k', `${i}`, i);
  expect(buffer.get('I0001k', LENGTH)).toBe(`${LENGTH - 1}`);
  const steps = vi.spyOn(EntryVersions.prototype, 'stepBack');
  expect(range(LENGTH).map((i) => buffer.get('I0001k', i + 1))).toEqual(range(LENGTH).map(String));
  expect(steps.mock.calls.length).toBeGreaterThan(LENGTH);
  expect(steps.mock.calls.length).toBeLessThan(20 * LENGTH);
});
