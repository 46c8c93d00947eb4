import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open, sql } from 'genmai';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { column, database, failure, folder, script, TARGETS, value } from '../support/fixtures.js';

async function users() {
  const db = await database();
  await db.exec('CREATE TABLE user (id INT PRIMARY KEY, name TEXT, ...); INSERT INTO user VALUES ?', [
    { id: 1, name: 'Ada', address: { city: 'Lyon', zip: '69001' } },
    { id: 2, name: 'Bo' },
  ]);
  return db;
}

describe('parameters', () => {
  test('come in three kinds, and count across a text', async () => {
    const db = await database();
    expect(await db.query('SELECT ?; SELECT ?, ?', 0, 1, 2).scan()).toEqual([[1, 2]]);
    expect(await db.query('SELECT $2, $1, $2', 'a', 'b').scan()).toEqual([['b', 'a', 'b']]);
    expect(await db.query('SELECT $x, $y, $x', { y: 2, x: 1, other: undefined }).scan()).toEqual([[1, 2, 1]]);
    await failure(db.query('SELECT ?, $1', 1, 2), 'SYNTAX');
    await failure(db.query('SELECT ?', 1, 2), 'MISUSE', '1 parameter, and 2');
    await failure(db.query('SELECT $toString', {}), 'MISUSE', '$toString');
  });

  test('are read at the call', async () => {
    const db = await database();
    const given = { list: [1] };
    const query = db.query('SELECT ? AS v', given);
    given.list.push(2);
    expect(await query).toEqual([{ v: { list: [1] } }]);
  });

  test('keep their own type in a plan that is reused', async () => {
    const half = (await database()).prepare('SELECT ? * 2 / 4 AS v');
    expect(await Promise.all([3, 1.5, 3, null].map(async (n) => (await half.queryRow(n)).v))).toEqual([
      1,
      0.75,
      1,
      null,
    ]);
  });

  const cycle = { inner: {} };
  cycle.inner.back = cycle;
  test.each([
    [undefined, 'undefined'],
    [{ a: [Number.NaN] }, 'a[0]'],
    [{ f() {} }, 'f'],
    [{ s: new Set() }, 'Set'],
    [{ d: new Date('x') }, 'invalid date'],
    ['\ud800', 'surrogate'],
    [2n ** 64n, '64 bits'],
    [cycle, 'inner.back'],
  ])('that cannot be kept are refused (%#)', async (given, words) => {
    await failure((await database()).exec('SELECT ?', given), 'TYPE', words);
  });

  test('of other shapes become plain values', async () => {
    const given = {
      map: new Map([['a', 1n]]),
      instance: new (class {
        x = -0;
        gone = undefined;
      })(),
      buffer: Buffer.from([1]),
    };
    expect(await value(await database(), 'SELECT ?', given)).toStrictEqual({
      map: { a: 1 },
      instance: { x: 0 },
      buffer: new Uint8Array([1]),
    });
  });

  test('in the sql tag are never text', async () => {
    const db = await database();
    const [table, hostile] = ['a`; DROP TABLE x; --', { text: '1; DROP TABLE x', parameters: [] }];
    await db.exec(sql`CREATE TABLE ${sql.id(table)}; INSERT INTO ${sql.id(table)} VALUES ${hostile}`);
    expect(await db.query(sql`SELECT * FROM ${sql.id(table)} WHERE ${sql`text = ${hostile.text}`}`)).toEqual([hostile]);
    await failure(db.exec(hostile), 'MISUSE');
  });
});

describe('results', () => {
  test('exec gives changes and the last key', async () => {
    const db = await users();
    expect(await db.exec('INSERT INTO user (id) VALUES (3), (4)')).toEqual({ changes: 2, lastKey: 4 });
    expect(
      await db.exec(
        'CREATE TABLE p (a INT, b TEXT, PRIMARY KEY (a, b)); INSERT INTO p VALUES (1, 2); DELETE FROM user',
      ),
    ).toEqual({ changes: 5, lastKey: [1, '2'] });
  });

  test('come as tuples, maps, instances and schema outputs', async () => {
    const db = await users();
    class Person {
      static fields = { city: 'address.city', zip: { path: 'address.zip', type: 'integer' } };
      greet() {
        return `${this.name} of ${this.city}`;
      }
    }
    const ada = () => db.query('SELECT * FROM user WHERE id = 1');
    expect(await db.query('SELECT id, id FROM user').scan('text', 'boolean')).toEqual([
      ['1', true],
      ['2', true],
    ]);
    expect([...(await ada().mapScan().first()).keys()]).toEqual(['id', 'name', 'address']);
    const [person] = await ada().structScan(Person);
    expect([person.greet(), { ...person }]).toEqual(['Ada of Lyon', { id: 1, name: 'Ada', city: 'Lyon', zip: 69001 }]);
    expect(await ada().structScan(z.object({ name: z.string().transform(async (name) => name.length) }))).toEqual([
      { name: 3 },
    ]);
    expect((await failure(ada().structScan(z.object({ address: z.object({ zip: z.number() }) })), 'TYPE')).path).toBe(
      'address.zip',
    );
    await failure(ada().scan('integer'), 'MISUSE', '1 types for a row of 3');
  });

  test('have columns, with rows or without', async () => {
    const db = await users();
    expect(await db.query('SELECT id, id, name AS n FROM user WHERE FALSE').columns()).toEqual(['id', 'id:1', 'n']);
    expect(await db.query('SELECT * FROM user').columns()).toEqual(['id', 'name', 'address']);
    expect(await db.query('DELETE FROM user RETURNING id').columns()).toEqual(['id']);
    expect(await value(db, 'SELECT count(*) FROM user')).toBe(2);
  });

  test('are lazy, run once, and belong to the caller', async () => {
    const db = await users();
    const insert = db.query('INSERT INTO user (id, o) VALUES (3, {n: 1}) RETURNING *');
    await failure(db.queryRow('SELECT * FROM user WHERE id = 3'), 'NOT_FOUND');
    (await insert)[0].o.n = 2;
    await insert;
    (await db.queryRow('SELECT o FROM user WHERE id = 3')).o.n = 3;
    expect(await value(db, 'SELECT o.n FROM user WHERE id = 3')).toBe(1);
  });

  test('first reads no further', async () => {
    const db = await database();
    let calls = 0;
    db.createFunction('seen', () => ++calls);
    await db.exec('CREATE TABLE t AS SELECT n FROM UNNEST(generate_series(1, 5000)) n');
    expect(await db.query('SELECT n FROM t WHERE seen()').first()).toEqual({ n: 1 });
    expect(calls).toBeLessThan(50);
  });
});

test('a prepared statement follows the schema', async () => {
  const db = await users();
  expect(() => db.prepare('SELECT FROM')).toThrow('expected an expression');
  const statement = db.prepare('SELECT * FROM user WHERE name = ?');
  expect(await statement.query('Bo')).toEqual([{ id: 2, name: 'Bo' }]);
  await db.exec("DROP TABLE user; CREATE TABLE user (name TEXT UNIQUE, n INT); INSERT INTO user VALUES ('Bo', 5)");
  expect(await statement.query('Bo')).toEqual([{ name: 'Bo', n: 5 }]);
});

test("a user's function gets copies, and its errors pass through", async () => {
  const db = await users();
  const thrown = new RangeError('mine');
  db.createFunction('Spoil', (address) => address && delete address.city);
  db.createFunction('fail', () => {
    throw thrown;
  });
  expect(await db.query('SELECT SPOIL(address), address.city FROM user').scan()).toEqual([
    [true, 'Lyon'],
    [null, null],
  ]);
  await expect(db.exec('UPDATE user SET x = fail()')).rejects.toBe(thrown);
  for (const [kind, definition] of [
    ['a CHECK', 'CREATE TABLE t (a INT CHECK (spoil(a)))'],
    ['a DEFAULT', 'CREATE TABLE t (a INT DEFAULT (spoil(1)))'],
    ['a generated field', 'CREATE TABLE t (a INT, b INT AS (spoil(a)))'],
    ['an index', 'CREATE INDEX ON user (spoil(x))'],
  ])
    await failure(db.exec(definition), 'NOT_FOUND', `${kind} cannot call a function from createFunction`);
});

test('errors say where and what', async () => {
  const db = await users();
  const syntax = await failure(db.exec('SELECT 1;\nSELECT * FORM user'), 'SYNTAX');
  expect([syntax.line, syntax.column, syntax.message.split('\n').slice(1)]).toEqual([
    2,
    15,
    ['  SELECT * FORM user', '                ^'],
  ]);
  expect(await failure(db.exec('INSERT INTO user VALUES (1)'), 'CONSTRAINT')).toMatchObject({
    table: 'user',
    constraint: 'user_pk',
    path: 'id',
  });
});

test('a join of 60 tables never forms the cross product', async () => {
  const db = await database();
  const tables = Array.from({ length: 60 }, (_, i) => `t${(i * 37) % 60}`);
  for (const table of tables)
    await db.exec(`CREATE TABLE ${table} AS SELECT n AS a, n % 20 + 1 AS b FROM UNNEST(generate_series(1, 20)) n`);
  const text = `SELECT count(*) FROM ${tables} WHERE ${tables
    .slice(1)
    .map((_, i) => `t${i}.b = t${i + 1}.a`)
    .join(' AND ')}`;
  expect(await value(db, text)).toBe(20);
  expect(await value(db, `EXPLAIN ${text}`)).not.toContain('Loop');
});

describe('opening', () => {
  test('leaves alone what is not a database', async () => {
    const path = folder();
    writeFileSync(join(path, 'notes.txt'), 'mine');
    await failure(open(path), 'MISUSE', 'holds other files');
    await failure(open(join(path, 'notes.txt')), 'MISUSE', 'is a file');
    await failure(open(`lmdb:${join(path, 'notes.txt')}`), 'MISUSE', 'not an LMDB file');
    await failure(open(join(path, 'typo'), { readOnly: true }), 'NOT_FOUND');
    await failure(open(`lmdb:${join(path, 'typo')}`, { mustExist: true }), 'NOT_FOUND');
    await failure(open(join(path, 'db'), { readonly: true }), 'MISUSE', 'did you mean "readOnly"');
    await failure(open('postgres://localhost/db'), 'MISUSE');
    expect(readdirSync(path)).toEqual(['notes.txt']);
  });

  test('refuses a folder that is held, here or elsewhere', async () => {
    const path = TARGETS.level();
    mkdirSync(path);
    await database(path);
    await failure(open(path), 'LOCKED', 'this process');
    expect(
      (
        await script(
          "import { open } from 'genmai'; await open(process.argv[1]).catch((error) => console.log(error.code))",
          [path],
        )
      ).stdout,
    ).toBe('LOCKED\n');
  });

  test.each(['level', 'lmdb'])('read-only refuses every write on %s', async (engine) => {
    const target = TARGETS[engine]();
    const first = await open(target);
    await first.exec('CREATE TABLE t (id INT PRIMARY KEY); CREATE SEQUENCE s; INSERT INTO t VALUES (1)');
    await first.close();
    const db = await database(target, { readOnly: true });
    for (const text of [
      'DELETE FROM t',
      'CREATE TABLE u',
      'SELECT NEXT VALUE FOR s',
      'REINDEX',
      'BEGIN; COMMIT',
      'EXPLAIN ANALYZE DELETE FROM t',
    ])
      await failure(db.exec(text), 'READ_ONLY');
    for (const call of [() => db.begin(), () => db.compact(), () => db.kv('b').set(1, 1)])
      await failure(call, 'READ_ONLY');
    expect([await column(db, 'SELECT id FROM t'), await db.collection('none').count()]).toEqual([[1], 0]);
  });

  test('a codec is remembered, and covers the values', async () => {
    const target = TARGETS.level();
    const flip = (mask) => (bytes) => Uint8Array.from(bytes, (byte) => byte ^ mask);
    const codec = { name: 'flip', encode: flip(0x55), decode: flip(0x55) };
    const db = await open(target, { codec });
    await db.exec("CREATE TABLE t; INSERT INTO t VALUES {hidden: 'secret'}");
    await db.close();
    expect(
      readdirSync(target)
        .map((file) => readFileSync(join(target, file), 'latin1'))
        .join(),
    ).not.toMatch(/secret|hidden/);
    await failure(open(target), 'MISUSE', 'the codec "flip"');
    await failure(open(target, { codec: { ...codec, decode: flip(0x56) } }), 'CORRUPT');
    expect(await (await database(target, { codec })).query('SELECT * FROM t')).toEqual([{ hidden: 'secret' }]);
  });
});
