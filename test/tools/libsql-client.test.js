// Runs the real @libsql/client against our server and against a local libSQL file, and expects the same from both.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from '@libsql/client';
import { open } from 'genmai';
import { serve } from 'genmai/server';
import { expect, onTestFinished, test } from 'vitest';

const SCHEMA = `
  CREATE TABLE pet (id INTEGER PRIMARY KEY, name VARCHAR(20) NOT NULL UNIQUE, weight REAL CHECK (weight > 0), photo BLOB);
  CREATE TABLE toy (pet INTEGER REFERENCES pet ON DELETE CASCADE, kind TEXT, n INTEGER, CONSTRAINT few CHECK (n < 9), UNIQUE (pet, kind));
  CREATE TRIGGER no_bones BEFORE INSERT ON toy WHEN new.kind = 'bone' BEGIN SELECT RAISE(ABORT, 'no bones'); END;
  INSERT INTO pet VALUES (1, 'Rex', 9, x'00ff'), (2, 'Tom', 4.5, NULL);
  INSERT INTO toy VALUES (1, 'ball', 1);`;

async function servedClient(options) {
  const db = await open(':memory:');
  const server = await serve(db, { token: 'secret' });
  onTestFinished(() => server.close().then(() => db.close()));
  const client = createClient({ url: server.url, authToken: 'secret', ...options });
  await client.executeMultiple(SCHEMA);
  return { db, client };
}

/** Runs `work` on both, checks that the results are equal, and returns the result. */
async function compare(work, options = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'genmai-libsql-'));
  const local = createClient({ url: `file:${join(folder, 'local.db')}`, ...options });
  onTestFinished(() => {
    local.close();
    rmSync(folder, { recursive: true });
  });
  await local.executeMultiple(SCHEMA);
  const ours = await work((await servedClient(options)).client);
  expect(ours).toEqual(await work(local));
  return ours;
}

const plain = (value) => (value instanceof ArrayBuffer ? [...new Uint8Array(value)] : value);
const rowsOf = ({ rows }) => rows.map((row) => Array.from(row, plain));
const table = (result) => [result.columns, result.columnTypes, rowsOf(result)];
const names = async (client) => rowsOf(await client.execute('SELECT name FROM pet ORDER BY id')).flat();
const add = (name) => ({ sql: 'INSERT INTO pet (name) VALUES (?)', args: [name] });
const failure = (promise) =>
  promise.then(
    () => 'succeeded',
    ({ code, message }) => [code, message.replace(/^(SQLITE_\w+: )+/, '')],
  );

test.each([
  ['SELECT * FROM pet'],
  ['SELECT * FROM pet WHERE id = 0'],
  ['SELECT p.name, t.*, p.id, p.id FROM pet p JOIN toy t ON t.pet = p.id'],
  ['SELECT w FROM (SELECT weight AS w FROM pet LIMIT 5)'],
  ['SELECT count(*), sum(weight), avg(id), 1e999 AS big, 1 = 1 FROM pet'],
  ['SELECT weight * ? AS w, ? AS t FROM pet', [2n, 'é😀']],
  ['SELECT ? AS a, ? AS b, ? AS c, ? AS d', [2n ** 63n - 1n, -(2n ** 63n), 0.1, null]],
  ['SELECT ? AS a, length(?) AS n', [new Uint8Array([1, 2, 255, 0]), new Uint8Array(5)]],
  ['SELECT :a AS a, @b AS b, $c AS c, :a AS d', { a: 1n, b: 'x', c: 1.5 }],
  ['SELECT id / ?, ? / 2, id / ?, id * ? / 8, (id + ?) / -?, weight FROM "pet" LIMIT ?', [4, 5, 2n, 100, 2, 4, 2]],
  [
    'SELECT sum(id * :n) / 4, 7 / nullif(:n, 0), 7 / coalesce(NULL, :n), 7 / ifnull(abs(:n), 1), 7 / max(:n, 1) FROM pet',
    { n: 3 },
  ],
  ['UPDATE pet SET weight = id / ? WHERE id = ? RETURNING weight', [4, 1]],
  ['SELECT ?2 AS a, ?1 AS b', ['one', 'two']],
  ["INSERT INTO pet (name, weight) VALUES ('Kit', 2) RETURNING *"],
])('%s gives the same columns, types and rows', (sql, args = []) =>
  compare(async (client) => table(await client.execute({ sql, args })), { intMode: 'bigint' }),
);

test.each(['number', 'string'])('intMode %s', (intMode) =>
  compare(async (client) => rowsOf(await client.execute('SELECT id, weight FROM pet')), { intMode }),
);

test('a write gives its count and its rowid', async () => {
  const result = await compare(async (client) => {
    const inserted = await client.execute("INSERT INTO pet (id, name) VALUES (7, 'a'), (5000000000, 'b')");
    const deleted = await client.execute('DELETE FROM pet WHERE id < 3');
    return [inserted.rowsAffected, inserted.lastInsertRowid, deleted.rowsAffected];
  });
  expect(result).toEqual([2, 5000000000n, 2]);
});

test.each([
  "INSERT INTO pet (name) VALUES ('Rex')",
  "INSERT INTO pet (id, name) VALUES (1, 'x')",
  'INSERT INTO pet (name) VALUES (NULL)',
  'UPDATE pet SET weight = -1',
  'UPDATE toy SET n = 9',
  "INSERT INTO toy VALUES (1, 'ball', 2)",
  "INSERT INTO toy VALUES (5, 'ball', 2)",
  "INSERT INTO toy VALUES (1, 'bone', 2)",
  'SELECT * FROM nothing_here',
  'SELECT colour FROM pet',
  'SELECT shout(1)',
  'DROP INDEX missing',
  'CREATE TABLE pet (a)',
])('%s fails with the same code and message', async (sql) => {
  expect(await compare((client) => failure(client.execute(sql)))).not.toBe('succeeded');
});

test('a batch is all or nothing', async () => {
  const [, , left] = await compare(async (client) => [
    (await client.batch([add('a'), add('b'), 'SELECT count(*) FROM pet'], 'write')).map(rowsOf),
    await failure(client.batch([add('c'), add('a'), add('d')])),
    await names(client),
  ]);
  expect(left).toEqual(['Rex', 'Tom', 'a', 'b']);
});

test('migrate rebuilds a parent and keeps its children', async () => {
  const toys = await compare(async (client) => {
    await client.migrate([
      'CREATE TABLE next (id INTEGER PRIMARY KEY, name TEXT)',
      'INSERT INTO next SELECT id, name FROM pet',
      'DROP TABLE pet',
      'ALTER TABLE next RENAME TO pet',
    ]);
    return rowsOf(await client.execute('SELECT * FROM toy'));
  });
  expect(toys).toHaveLength(1);
});

test('executeMultiple keeps the statements before a failure', () =>
  compare(async (client) => [
    await failure(client.executeMultiple("UPDATE pet SET name = name || '!'; UPDATE toy SET n = 9; DELETE FROM pet")),
    await names(client),
  ]));

test.each(['commit', 'rollback', 'close'])('an interactive transaction is private until its %s', (end) =>
  compare(async (client) => {
    const tx = await client.transaction('write');
    await tx.execute(add('a'));
    const seen = [await failure(tx.execute(add('a'))), await names(tx), await names(client)];
    await tx.batch([add('b'), add('c')]);
    await tx[end]();
    await client.execute(add('z'));
    return [seen, await names(client)];
  }),
);

test('a read transaction keeps its snapshot, blocks no writer, and cannot write', async () => {
  const { client } = await servedClient();
  const tx = await client.transaction('read');
  await names(tx);
  await client.execute(add('a'));
  expect(await names(tx)).toEqual(['Rex', 'Tom']);
  await expect(tx.execute(add('b'))).rejects.toMatchObject({ code: 'SQLITE_READONLY' });
  await tx.commit();
});

test('fifty transactions at once lose no update', async () => {
  const { client } = await servedClient();
  const increment = async () => {
    const tx = await client.transaction('write');
    const [[weight]] = rowsOf(await tx.execute('SELECT weight FROM pet WHERE id = 1'));
    await tx.execute({ sql: 'UPDATE pet SET weight = ? WHERE id = 1', args: [weight + 1] });
    await tx.commit();
  };
  await Promise.all(Array.from({ length: 50 }, increment));
  expect(rowsOf(await client.execute('SELECT weight FROM pet WHERE id = 1'))).toEqual([[59]]);
});

test('documents have a column for each field, and nested values are JSON text', async () => {
  const { db, client } = await servedClient();
  await db.exec('CREATE TABLE doc (id INT PRIMARY KEY, ...)');
  await db.exec('INSERT INTO doc VALUES ?, ?', { id: 1, tags: ['a'], on: true }, { id: 2, at: new Date(0) });
  expect((await client.execute('SELECT * FROM doc')).rows).toEqual([
    { id: 1, tags: '["a"]', on: 1, at: null },
    { id: 2, tags: null, on: null, at: '1970-01-01T00:00:00.000Z' },
  ]);
});
