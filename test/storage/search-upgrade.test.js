/** Upgrading the full-text indexes of format 2, which were built by tokenizer 1. */
import { expect, test, vi } from 'vitest';
import { FORMAT_KEY } from '../../src/encoding/spaces.ts';
import { MemoryEngine } from '../../src/engine/memory.ts';
import { parseHeader } from '../../src/storage/format-header.ts';
import { database, value, warningsOf } from '../support/fixtures.js';
import { storedEntries } from './pinned.js';

/** Loads the shop fixture. `onCommit` is called before each commit, and may throw. */
function shop(onCommit = () => {}, entries = storedEntries(2, 'shop')) {
  const data = new MemoryEngine();
  data.commit(entries);
  const commit = (writes) => {
    onCommit(writes);
    data.commit(writes);
  };
  return { shared: false, snapshot: () => data.snapshot(), commit, close() {} };
}

const formatOf = (engine) => parseHeader(engine.snapshot().get(FORMAT_KEY)).format;
const count = (db, query) => value(db, 'SELECT count(*) FROM product WHERE MATCH AGAINST (?)', query);
const reviews = (db) => value(db, "SELECT count(*) FROM review WHERE MATCH AGAINST ('obrien')");
const upgraded = (db) => vi.waitFor(async () => expect(await reviews(db)).toBe(1), { interval: 5, timeout: 20_000 });

/** With transactions this small, the rebuild takes many steps. */
const SMALL_STEPS = { limits: { transactionSize: 40_000 } };

test('read-only, an old index answers with its own tokenizer and stays as it is', async () => {
  const engine = shop(expect.unreachable);
  const db = await database(engine, { readOnly: true });
  const queries = ["O'Brien", 'obrien', '1wash', '(kyoto OR ask) NOT force'];
  expect(await Promise.all(queries.map((query) => count(db, query)))).toEqual([50, 0, 50, 50]);
  expect([(await db.check()).problems, formatOf(engine)]).toEqual([[], 2]);
});

test('old indexes are rebuilt after opening, and score as new ones do', async () => {
  const engine = shop();
  const db = await database(engine);
  expect(formatOf(engine)).toBe(2);
  await upgraded(db);
  expect([await count(db, 'obrien'), await count(db, 'wash'), formatOf(engine)]).toEqual([50, 50, 3]);
  expect((await db.check()).problems).toEqual([]);
  const scores = "SELECT id, MATCH AGAINST ('brien OR 東京') FROM product";
  const before = await db.query(scores);
  await db.exec('REINDEX');
  expect(await db.query(scores)).toEqual(before);
});

test('REINDEX moves an index to the newest tokenizer, and only a full-text index raises the format', async () => {
  const db = await database(shop());
  await db.update(async (tx) => {
    await tx.exec('REINDEX product_words');
    expect(await count(tx, 'obrien')).toBe(50);
  });
  const engine = shop(undefined, []);
  const fresh = await database(engine);
  await fresh.exec('CREATE TABLE t (a TEXT); CREATE INDEX ON t (a)');
  expect(formatOf(engine)).toBe(2);
  await fresh.exec('CREATE FULLTEXT INDEX ON t (a)');
  expect(formatOf(engine)).toBe(3);
});

test('a rebuild that is cut off leaves an index that is right, takes writes, and is finished later', async () => {
  let commitsLeft = 2;
  const engine = shop(() => commitsLeft-- <= 0 && expect.unreachable('the power is off'));
  const first = await database(engine, SMALL_STEPS);
  await vi.waitFor(() => expect(commitsLeft).toBeLessThan(0), { interval: 5, timeout: 20_000 });
  await first.close();

  commitsLeft = Number.POSITIVE_INFINITY;
  const db = await database(engine, SMALL_STEPS);
  const warnings = await warningsOf(async () => {
    await db.update(async (tx) => {
      const rebuilt = await count(tx, 'obrien');
      expect(rebuilt).toBeGreaterThan(0);
      expect(rebuilt).toBeLessThan(50);
      expect([await count(tx, "O'Brien"), await count(tx, 'ask -obrien')]).toEqual([50, 50 - rebuilt]);
      await tx.exec(
        "UPDATE product SET note = 'it''s new' WHERE id IN (2, 345); DELETE FROM product WHERE id IN (9, 338)",
      );
    });
    for (let id = 3; (await reviews(db)) === 0; id = 3 + ((id + 97) % 300))
      await db.exec("UPDATE product SET name = 'd''Arc ' || id WHERE id = ?", id);
  });
  expect([await count(db, 'obrien'), await count(db, 'its'), warnings]).toEqual([46, 2, []]);
  expect((await db.check()).problems).toEqual([]);
});

test('a step that fails is tried again', async () => {
  let failures = 2;
  const db = await database(shop(() => failures-- > 0 && expect.unreachable('the disk is full')));
  await upgraded(db);
  expect((await db.check()).problems).toEqual([]);
});
