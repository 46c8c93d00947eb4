import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { column, database, failure, value } from '../support/fixtures.js';

const PEOPLE = [
  { name: 'Ada', age: 36, email: 'a@x', tags: ['admin', 'dev'], address: { city: 'Lyon' }, 'a.b': 1 },
  { name: 'Al', age: 17, email: 'b@x', tags: [], nick: null },
  { name: 'bo', age: 52, tags: ['dev'], address: { city: 'Nice' }, from: 'x' },
];

async function people(options) {
  const db = await database();
  const users = db.collection('user', {
    indexes: ['age', 'tags[*]', ['address.city', 'name DESC']],
    unique: ['email'],
    ...options,
  });
  await users.insertMany(PEOPLE);
  return { db, users };
}

test.each([
  [{}, [1, 2, 3]],
  [{ name: 'Al' }, [2]],
  [{ email: null }, [3]],
  [{ email: { ne: 'a@x' } }, [2, 3]],
  [{ age: { gt: 17, lte: 36 } }, [1]],
  [{ age: { gte: 36, lt: 52 } }, [1]],
  [{ email: { in: ['b@x', null] } }, [2, 3]],
  [{ name: { prefix: 'A' } }, [1, 2]],
  [{ name: { prefix: '%' } }, []],
  [{ name: { glob: '[A-B]?' } }, [2]],
  [{ name: /^B/i }, [3]],
  [{ tags: { contains: 'dev' } }, [1, 3]],
  [{ tags: [] }, [2]],
  [{ nick: { exists: true } }, [2]],
  [{ 'address.city': { exists: false } }, [2]],
  [{ 'tags[0]': 'dev' }, [3]],
  [{ address: { eq: { city: 'Nice' } } }, [3]],
  [{ '["a.b"]': 1 }, [1]],
  [{ from: 'x' }, [3]],
  [{ or: [{ age: 17 }, { and: [{ age: 52 }, { name: 'bo' }] }] }, [2, 3]],
  [{ or: [] }, []],
  [{ not: { 'address.city': 'Lyon' } }, [2, 3]],
  [{ age: { not: { lt: 40 } } }, [3]],
  [(user) => user.tags.length > 0, [1, 3]],
])('the filter %o', async (filter, keys) => {
  const { users } = await people();
  expect(await users.keys(filter, { orderBy: 'id' })).toEqual(keys);
  expect(await users.count(filter)).toBe(keys.length);
});

test('a mistaken filter never matches everything', async () => {
  const { users } = await people();
  for (const filter of [
    undefined,
    null,
    { age: undefined },
    { age: {} },
    { age: { gtee: 1 } },
    { age: { gt: undefined } },
    { or: {} },
    { not: undefined },
    new Map(),
    [],
    async () => false,
  ]) {
    await failure(users.deleteMany(filter), 'MISUSE');
  }
  await failure(users.deleteMany({}, { limt: 1 }), 'MISUSE', 'did you mean "limit"');
  expect(await users.count()).toBe(3);
});

test('filters use the indexes', async () => {
  const db = await database();
  const items = db.collection('item', { indexes: ['n', 'tags[*]', 'name'] });
  await items.insertMany(Array.from({ length: 20_000 }, (_, n) => ({ n, tags: [`t${n}`], name: `n${n}.` })));
  for (const filter of [
    { n: { in: [7] } },
    { tags: { contains: 't7' } },
    { name: { prefix: 'n7.' } },
    { name: { glob: 'n7.*' } },
  ]) {
    // The first run also reads what the planner needs for its estimates.
    await items.keys(filter);
    const before = (await db.stats()).cache.hits;
    expect(await items.keys(filter)).toEqual([8]);
    expect((await db.stats()).cache.hits - before).toBeLessThan(20);
  }
});

test('reading by key, and in order', async () => {
  const { db, users } = await people({ afterFind: async (user) => ({ ...user, found: true }) });
  expect([await users.get(2), await users.get(9), await users.has(1), await users.has('01')]).toEqual([
    { id: 2, ...PEOPLE[1], found: true },
    undefined,
    true,
    false,
  ]);
  expect((await users.getMany([3, 9, 1, 3])).map((user) => user?.found && user.name)).toEqual([
    'bo',
    undefined,
    'Ada',
    'bo',
  ]);
  expect((await users.find({}, { orderBy: 'age', reverse: true, skip: 1, limit: 1 })).map(({ name }) => name)).toEqual([
    'Ada',
  ]);
  expect((await users.findOne({}, { reverse: true })).name).toBe('bo');
  expect(await column(db, "SELECT name FROM user WHERE 'admin' IN tags")).toEqual(['Ada']);
});

test('writing', async () => {
  const { db, users } = await people();
  expect([await users.insert({ id: 'own' }), await users.save({ id: 2, name: 'new' }), await users.save({})]).toEqual([
    'own',
    2,
    4,
  ]);
  await failure(users.save({ id: 2, email: 'a@x' }), 'CONSTRAINT');
  await failure(users.insertMany([{}, { id: 1 }]), 'CONSTRAINT');
  expect(await users.update(2, { 'address.city': 'Pau' })).toEqual({ id: 2, name: 'new', address: { city: 'Pau' } });
  expect((await users.update(1, (user) => user.age++)).age).toBe(37);
  await failure(users.update(1, { id: 7 }), 'MISUSE', 'keep the key');
  await failure(users.update(99, {}), 'NOT_FOUND');
  expect(await users.updateMany({ age: { gt: 0 } }, { adult: true })).toBe(2);
  expect((await users.updateOne({ adult: true }, { oldest: true }, { orderBy: 'age DESC' })).name).toBe('bo');
  expect([
    await users.deleteOne({ adult: true }),
    await users.delete('own'),
    await users.delete('own'),
    await users.deleteMany({}),
  ]).toEqual([true, true, false, 3]);
  await users.reindex();
  await users.drop();
  expect([await db.collections(), await users.insert({}), await db.collections()]).toEqual([[], 1, ['user']]);
});

test('later indexes are built, and another key is refused', async () => {
  const { db } = await people();
  await db.collection('user', { indexes: ['age', 'name'] }).count();
  expect((await db.stats()).tables[0].indexes).toEqual([
    'user_email_idx',
    'user_age_idx',
    'user_tags_idx',
    'user_address.city_name_idx',
    'user_name_idx',
  ]);
  await failure(db.collection('user', { key: 'email' }).get('a@x'), 'MISUSE', 'primary key (id)');
  const pairs = db.collection('pair', { key: ['a', 'b.c'] });
  expect(await pairs.insert({ a: 1, b: { c: 2 } })).toEqual([1, 2]);
  expect(
    await pairs.getMany([
      [1, 2],
      [2, 1],
    ]),
  ).toEqual([{ a: 1, b: { c: 2 } }, undefined]);
});

test('a schema checks every write, and its output is stored', async () => {
  const users = (await database()).collection('user', {
    schema: z.object({ id: z.number().optional(), age: z.number().min(0).default(1) }),
  });
  expect(await users.get(await users.insert({}))).toEqual({ id: 1, age: 1 });
  expect((await failure(users.update(1, { age: -1 }), 'CONSTRAINT')).path).toBe('age');
  await failure(users.save({ age: 'x' }), 'CONSTRAINT');
});

test('in a transaction, updates that are started together all count, and all roll back', async () => {
  const db = await database(':memory:', { lockTimeout: 100 });
  const tx = await db.begin();
  const counters = tx.collection('counter');
  await Promise.all([
    counters.insert({ n: 0 }),
    ...[1, 2, 3].map(() => counters.update(1, async ({ n, id }) => ({ id, n: n + 1 }))),
  ]);
  expect(await value(tx, 'SELECT n FROM counter')).toBe(3);
  await failure(
    counters.update(1, () => counters.get(1)),
    'TIMEOUT',
  );
  await tx.rollback();
  expect([await db.collections(), await db.view((reader) => reader.collection('counter').find())]).toEqual([[], []]);
});

test('namespaces keep apart', async () => {
  const db = await database();
  const places = [db, db.namespace('a'), db.namespace('A'), db.namespace('a', 'b'), db.namespace('a/b')];
  for (const [i, place] of places.entries()) await place.collection('c').insert({ i });
  await db.namespace('a').collection('b/c').insert({ i: 'slash' });
  expect(
    await Promise.all(places.map(async (place) => (await place.collection('c').find()).map(({ i }) => i))),
  ).toEqual([[0], [1], [2], [3], [4]]);
  expect([await db.namespace('a').collections(), db.namespace('a').namespace('b').collection('c').name]).toEqual([
    ['b/c', 'c'],
    'a/b/c',
  ]);
});

describe('a bucket', () => {
  const KEYS = [false, -1, 2n ** 60n, new Date('2025'), '2025', 'a', 'ab', 'b', new Uint8Array([1])];

  test('takes keys of any scalar type, and keeps them apart', async () => {
    const bucket = (await database()).kv('b');
    for (const [i, key] of KEYS.entries()) await bucket.set(key, i === 0 ? null : { i });
    expect(await Promise.all(KEYS.map((key) => bucket.get(key)))).toEqual(KEYS.map((_, i) => (i === 0 ? null : { i })));
    const listed = async (options) => (await bucket.list(options)).map(({ key }) => key);
    expect(await listed()).toEqual(KEYS);
    expect([
      await listed({ prefix: 'a', reverse: true }),
      await listed({ start: '2025', end: 'ab' }),
      await listed({ start: -5, limit: 1 }),
    ]).toEqual([['ab', 'a'], ['2025', 'a'], [-1]]);
    expect([await bucket.delete('2025'), await bucket.has('2025'), await bucket.has(new Date('2025'))]).toEqual([
      true,
      false,
      true,
    ]);
    await failure(bucket.set({}, 1), 'TYPE');
  });
});

test.each([
  ['a schema', z.object({ text: z.string() })],
  ['an asynchronous schema', z.object({ text: z.string() }).refine(async () => true)],
])('%s that does not list the key does not lose it', async (_, schema) => {
  const db = await database();
  const notes = db.collection('note', { schema });
  expect(await notes.insert({ id: 'a', text: 'old', other: 1 })).toBe('a');
  expect(await notes.insertMany([{ id: 7, text: 'old' }, { text: 'old' }])).toEqual([7, 8]);
  await notes.save({ ...(await notes.get(7)), text: 'saved' });
  await notes.update('a', { text: 'patched' });
  await notes.updateMany({ id: 8 }, (note) => ({ ...note, text: 'replaced' }));
  expect(await notes.find()).toEqual([
    { id: 7, text: 'saved' },
    { id: 8, text: 'replaced' },
    { id: 'a', text: 'patched' },
  ]);
  const pages = db.collection('page', { schema, key: ['book.isbn', 'number'] });
  expect(await pages.save({ book: { isbn: 'x', title: 'y' }, number: 2, text: '' })).toEqual(['x', 2]);
});

describe.each([
  ['that the collection created', ''],
  ['with an INTEGER key', 'CREATE TABLE note (id INT PRIMARY KEY, ...)'],
])('on a table %s', (_, definition) => {
  test("every method reads the key '1' as 1", async () => {
    const db = await database();
    await db.exec(definition);
    const notes = db.collection('note');
    await notes.insertMany([{ id: 1 }, { id: 2 }, { id: 3 }, { id: 2025 }]);
    expect([await notes.get('1'), await notes.has('2025'), await notes.has('9')]).toEqual([{ id: 1 }, true, false]);
    expect(await notes.getMany(['2', 1, '9', 'x'])).toEqual([{ id: 2 }, { id: 1 }, undefined, undefined]);
    expect(await notes.keys({ id: '2' })).toEqual([2]);
    expect(await notes.keys({ id: { in: ['1', 3] } })).toEqual([1, 3]);
    expect(await notes.keys({ id: { ne: '2' } })).toEqual([1, 3, 2025]);
    expect(await notes.update('1', { id: '1', a: 1 })).toEqual({ id: 1, a: 1 });
    expect(await notes.save({ id: '2', b: 2 })).toBe(2);
    expect(await db.update((tx) => tx.collection('note').save({ id: '3', c: 3 }))).toBe(3);
    expect(await notes.delete('2025')).toBe(true);
    expect(await notes.find()).toEqual([
      { id: 1, a: 1 },
      { id: 2, b: 2 },
      { id: 3, c: 3 },
    ]);
  });
});

test("a document whose key is the string '1' comes before the one whose key is 1", async () => {
  const notes = (await database()).collection('note');
  await notes.insertMany([{ id: 1 }, { id: '1' }]);
  expect([await notes.save({ id: '1', a: 1 }), await notes.save({ id: '5' })]).toEqual(['1', '5']);
  expect(await notes.getMany(['1', 1, 5])).toEqual([{ id: '1', a: 1 }, { id: 1 }, undefined]);
  expect(await notes.keys({ id: { ne: '1' } })).toEqual([1, '5']);
  expect(await notes.deleteMany({ id: '1' })).toBe(1);
  expect(await notes.keys()).toEqual([1, '5']);
});

test('a key in a string is looked up, not searched for', async () => {
  const db = await database(':memory:', { blockSize: 256 });
  const notes = db.collection('note');
  await notes.insertMany(Array.from({ length: 2000 }, (_, i) => ({ text: `note ${i}` })));
  // Warm up first: planning reads blocks too, for its estimates.
  for (const key of ['7', '1200']) await notes.get(key);
  const before = (await db.stats()).cache.hits;
  expect((await notes.get('1500')).id).toBe(1500);
  expect((await db.stats()).cache.hits - before).toBeLessThan(30);
});

test('a declared TIMESTAMP key is found by its text, as in SQL', async () => {
  const db = await database();
  await db.exec("CREATE TABLE day (id TIMESTAMP PRIMARY KEY); INSERT INTO day VALUES ('2025-01-01')");
  const found = { id: new Date('2025-01-01') };
  expect(await db.collection('day').getMany(['2025-01-01', '2025', '7'])).toEqual([found, found, undefined]);
});
