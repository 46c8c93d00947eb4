import { join } from 'node:path';
import { dump, restore } from 'genmai/io';
import { describe, expect, test } from 'vitest';
import { CLI, column, database, execute, failure, folder, value, warningsOf } from '../support/fixtures.js';

const SCHEMA =
  "CREATE TABLE t (id INT PRIMARY KEY, name TEXT, at TIMESTAMP, ...); INSERT INTO t VALUES {id: 1, name: 'Ann', tags: [1]}, {id: 2, name: 'name'}";

async function filled(options, target = ':memory:') {
  const db = await database(target, options);
  await db.exec(SCHEMA);
  return db;
}

describe('the option quotes', () => {
  test.each([
    ['names', [['Ann', 'Ann', ['Ann']]]],
    ['text', [['name', 'name', ['name']]]],
    [undefined, [['Ann', 'Ann', ['name']]]],
  ])('%s', async (quotes, rows) => {
    const db = await filled({ quotes });
    expect(await db.query('SELECT "name", "name" AS n, ["name"] FROM t WHERE id = 1').scan()).toEqual(rows);
    expect(await value(db, `SELECT {"a b": 1}["a b"]`)).toBe(1);
  });

  test('is checked, and is on the command line', async () => {
    await failure(database(':memory:', { quotes: 'name' }), 'MISUSE', /'names' or 'text'/);
    const { stdout } = await execute('node', [
      CLI,
      ':memory:',
      `${SCHEMA}; SELECT "name" AS n FROM t LIMIT 1`,
      '--quotes',
      'names',
      '--format',
      'jsonl',
    ]);
    expect(stdout).toBe('{"n":"Ann"}\n');
  });

  test('without it, a text that is also a declared field warns once', async () => {
    const db = await filled();
    const warnings = await warningsOf(async () => {
      for (const id of [1, '1', 2]) await db.query('SELECT id FROM t WHERE name = "name" AND id = ?', id);
      await db.query('SELECT "name" FROM t WHERE name = "Ann"');
      await (await filled({ quotes: 'text' })).query('SELECT id FROM t WHERE name = "name"');
    });
    expect(warnings).toEqual([expect.stringMatching(/"name" was read as a string.*quotes: 'names' or 'text'/)]);
  });

  test('does not change what is stored, nor what a dump restores', async () => {
    const [path, file] = ['db', 'dump.sql'].map((name) => join(folder(), name));
    const first = await filled({ quotes: 'text' }, path);
    await first.exec(`CREATE VIEW v AS SELECT "name" FROM t LIMIT 1;
      CREATE TABLE k (s TEXT DEFAULT "a\\nb" CHECK (s <> "s\\t"), ..., CHECK (k.k.n > 0)); INSERT INTO k DEFAULT VALUES`);
    await dump(first, file);
    await first.close();
    const copy = await database(':memory:', { quotes: 'names' });
    await restore(copy, file);
    for (const db of [copy, await database(path, { quotes: 'names' })]) {
      expect(await db.query('SELECT * FROM v')).toEqual([{ '"name"': 'name' }]);
      expect(await column(db, 'INSERT INTO k DEFAULT VALUES; SELECT s FROM k')).toEqual(['a\nb', 'a\nb']);
      for (const row of [{ s: 's\t' }, { k: { n: 0 } }])
        await failure(db.exec('INSERT INTO k VALUES ?', row), 'CONSTRAINT');
    }
  });
});

describe('parameters', () => {
  test('are converted for a declared field, whichever type one statement is given', async () => {
    const db = await filled();
    const find = db.prepare('SELECT id FROM t WHERE id = ? LIMIT ?');
    for (const id of [1, '1', true, 1, '1']) expect(await find.query(id, '5')).toEqual([{ id: 1 }]);
    expect(await find.query('x', 5)).toEqual([]);
    expect(await column(db, 'SELECT id FROM t WHERE id IN ?', ['2'])).toEqual([2]);
    expect(await column(db, 'SELECT id FROM t WHERE (id, name) IN ?', [['2', 'name']])).toEqual([2]);
    expect(await value(db, 'SELECT id / ? FROM t WHERE id = 1', '2.0')).toBe(0.5);
    expect(await value(db, 'SELECT ?::json', '[]')).toBe('[]');
    expect(await column(db, 'SELECT id FROM t WHERE at > ?', 'no time')).toEqual([]);
    await failure(db.query('SELECT id FROM t WHERE at > ?', Date.now()), 'TYPE', /pass a Date/);
  });

  test('in an array, where one value was meant, are refused', async () => {
    const db = await filled();
    for (const text of [
      'SELECT * FROM t WHERE id = $1',
      'SELECT * FROM t WHERE name LIKE $1',
      'UPDATE t SET name = $1',
      'INSERT INTO t (name) VALUES ($1)',
      'DELETE FROM t WHERE id <> $1 OR id = $2',
      'DELETE FROM t WHERE id NOT IN (0, $1)',
    ])
      await failure(db.query(text, [1]), 'MISUSE', /Parameters are spread/);
    expect(await column(db, 'SELECT id FROM t WHERE tags = ?', [1])).toEqual([1]);
  });

  test('an array in the parentheses of IN is the list', async () => {
    const db = await filled();
    expect(await column(db, 'SELECT id FROM t WHERE id IN (?)', ['1', 3])).toEqual([1]);
    expect(await column(db, 'SELECT id FROM t WHERE id NOT IN (?)', [])).toEqual([1, 2]);
    expect(await column(db, 'SELECT id FROM t WHERE tags[0] IN (?)', [1, 5])).toEqual([1]);
    expect(await column(db, 'SELECT id FROM t WHERE tags IN (?)', [1])).toEqual([1]);
  });
});

test("a user's function is called once for a row that has to wait, or that spills", async () => {
  const db = await filled({ limits: { workMemory: 1 } });
  let calls = 0;
  db.createFunction('tick', () => ++calls);
  await db.query("SELECT tick(), regexp_substr(name, 'n') FROM t");
  await db.query('SELECT sum(tick()) FROM t GROUP BY id');
  expect(calls).toBe(4);
});

describe('a callback of a collection', () => {
  const POST = { id: 1, title: 'T', author: { id: 1 }, replies: [{ id: 1, title: 'R', author: {}, replies: [] }] };
  const posts = async (options) => {
    const collection = (await database()).collection('post', options);
    await collection.insert(POST);
    return collection;
  };

  test.each([
    [(post) => (post.author = { id: 1, name: 'N' }), { ...POST, author: { id: 1, name: 'N' } }],
    [async (post) => (post.author = { id: 1 }), POST],
    [(post) => Object.assign(post.author, { name: 'N' }), { ...POST, author: { id: 1, name: 'N' } }],
    [(post) => post.replies.pop(), { ...POST, replies: [] }],
    [({ id }) => ({ id, moved: true }), { id: 1, moved: true }],
    [(post) => post.replies.pop() && { ...post, title: 'U' }, { ...POST, title: 'U', replies: [] }],
  ])('gives the document that it meant: %s', async (callback, expected) => {
    expect(await (await posts()).update(1, callback)).toEqual(expected);
    expect(await (await posts({ afterFind: callback })).get(1)).toEqual(expected);
  });

  test('is refused where that cannot be told', async () => {
    const collection = await posts();
    await failure(
      collection.update(1, (post) => post.replies.pop() && { id: 1 }),
      'MISUSE',
      /also returned another/,
    );
    await failure(
      collection.update(1, (post) => (post.author ??= {})),
      'MISUSE',
      /a part of its document/,
    );
    expect(await collection.get(1)).toEqual(POST);
  });
});

test('updates of a collection judge uniqueness when they end, and delete no other document', async () => {
  const items = (await database()).collection('item', { unique: ['place'] });
  await items.insertMany([{ place: 1 }, { place: 2 }]);
  expect(await items.updateMany({}, (item) => void item.place++)).toBe(2);
  await failure(items.update(1, { place: 3 }), 'CONSTRAINT');
  expect(await items.find()).toEqual([
    { id: 1, place: 2 },
    { id: 2, place: 3 },
  ]);
});

test('a collection on a declared key takes the key as a text', async () => {
  const db = await filled();
  await db.exec('INSERT INTO t VALUES {id: 2024}');
  expect((await db.collection('t').getMany(['1', 2, '7', '2024'])).map((each) => each?.id)).toEqual([
    1,
    2,
    undefined,
    2024,
  ]);
});

test('with an asynchronous schema, calls of a transaction keep their order', async () => {
  const db = await database();
  const validate = (value) => new Promise((resolve) => setTimeout(resolve, 20 / value.n, { value }));
  const found = await db.update((tx) => {
    const items = tx.collection('item', { schema: { '~standard': { validate } } });
    return Promise.all([items.save({ id: 1, n: 1 }), items.save({ id: 1, n: 20 }), items.get(1), items.delete(1)]);
  });
  expect(found).toEqual([1, 1, { id: 1, n: 20 }, true]);
});
