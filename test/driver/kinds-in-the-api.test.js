/** Exact decimals and vectors through mappings, functions, collections, buckets and live queries. */
import { Decimal } from 'genmai';
import { expect, test, vi } from 'vitest';
import { database, failure, value } from '../support/fixtures.js';

const LONG = new Decimal('12345678901234567.89');
const NEXT = new Decimal('12345678901234567.88');
const VECTOR = Float32Array.of(0.1, 2);

test("the mapping 'decimal' keeps every digit, and 'vector' makes a Float32Array", async () => {
  const db = await database();
  const query = db.query("SELECT ? AS a, ? AS b, '1.5' AS c, 1e999 AS d, [0.1, 2] AS e", LONG, String(LONG));
  expect(await query.scan('decimal', 'NUMERIC', 'decimal', 'decimal', 'vector')).toStrictEqual([
    [LONG, LONG, 1.5, Infinity, VECTOR],
  ]);
  class Item {
    static fields = { b: { type: 'decimal' }, e: { type: 'vector' } };
    b = 0;
  }
  expect(await db.query('SELECT ? AS b, ? AS e', LONG, VECTOR).structScan(Item)).toEqual([{ b: LONG, e: VECTOR }]);
});

test('a function of the user gets and returns both kinds, and cannot change what is stored', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t; INSERT INTO t VALUES ?', { a: LONG, v: VECTOR });
  db.createFunction('pair', (a, v) => [a, v.fill(7), new Decimal('1.50')]);
  expect(await value(db, 'SELECT pair(a, v) FROM t')).toStrictEqual([LONG, Float32Array.of(7, 7), 1.5]);
  expect(await value(db, 'SELECT v FROM t')).toStrictEqual(VECTOR);
});

test('a collection filters, finds and updates by exact decimals', async () => {
  const db = await database();
  await db.exec('CREATE TABLE item (id DECIMAL(30, 2) PRIMARY KEY, price DECIMAL(10, 2), ...)');
  const schema = { '~standard': { version: 1, validate: (given) => ({ value: given }) } };
  const items = db.collection('item', { schema, indexes: ['total'] });
  const documents = [1.5, NEXT, LONG].map((id) => ({ id, price: 0.1, total: id, v: VECTOR }));
  expect(await items.insertMany(documents)).toStrictEqual([1.5, NEXT, LONG]);
  expect(await items.keys({ total: { gt: NEXT } })).toStrictEqual([LONG]);
  expect(await items.keys({ total: NEXT, v: VECTOR })).toStrictEqual([NEXT]);
  expect(await items.keys({ total: { in: [LONG, LONG.toNumber()] } })).toStrictEqual([LONG]);
  expect(await items.getMany([LONG, 1.5, 7])).toStrictEqual([documents[2], documents[0], undefined]);
  const updated = await items.update(LONG, (item) => {
    item.price += 0.2;
    item.v[1] = 3;
  });
  expect(updated).toStrictEqual({ id: LONG, price: 0.3, total: LONG, v: Float32Array.of(0.1, 3) });
  await expect(items.update(LONG, (item) => ({ ...item, total: item.total + 1 }))).rejects.toThrow('could round');
  await failure(items.update(LONG, { id: NEXT }), 'MISUSE', 'keep the key');
});

test('a bucket has both kinds as keys and as values', async () => {
  const bucket = (await database()).kv('b');
  await bucket.set(LONG, VECTOR);
  await bucket.set(NEXT, 1);
  await bucket.set(VECTOR, LONG);
  expect([await bucket.get(LONG), await bucket.get(VECTOR)]).toStrictEqual([VECTOR, LONG]);
  expect(await bucket.list({ end: LONG })).toStrictEqual([{ key: NEXT, value: 1 }]);
});

test('a live query and the feed notice a last digit, one float, and an array that becomes a vector', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (id DECIMAL(30, 2) PRIMARY KEY, a ANY); INSERT INTO t VALUES (?, 0)', LONG);
  const feed = db.changes('t')[Symbol.asyncIterator]();
  const live = db.query('SELECT a FROM t WHERE id = ?', LONG).watch();
  const stop = live.subscribe(() => {});
  let before = 0;
  for (const a of [LONG, NEXT, [1, 2], Float32Array.of(1, 2), Float32Array.of(1, 3)]) {
    await db.exec('UPDATE t SET a = ?', a);
    await vi.waitFor(() => expect(live.getSnapshot()).toStrictEqual([{ a }]), { interval: 2 });
    const { value: change } = await feed.next();
    expect([[change.key].flat(), change.before.a, change.after.a]).toStrictEqual([[LONG], before, a]);
    before = a;
  }
  stop();
});
