import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { CRC32C } from '../../src/encoding/checksum.ts';
import { auditBank } from '../support/bank.js';
import { column, database, failure, folder, ROOT, value } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';
import { CODEC, PRODUCT_NOTES, SHAPES, storedEntries, VALUES } from './pinned.js';

function copyOf(name, format = 1) {
  const path = join(folder(), name);
  cpSync(join(ROOT, `test/fixtures/format-${format}`, name), path, { recursive: true });
  return path;
}

const FIXTURES = [1, 2].flatMap((format) => [
  [format, 'level', ''],
  [format, 'data.lmdb', 'lmdb:'],
]);

test.each(
  FIXTURES.flatMap((each) => [
    [...each, false],
    [...each, true],
  ]),
)('format %i opens whole from %s, and takes writes', async (format, name, scheme, compacted) => {
  const db = await database(scheme + copyOf(name, format));
  if (compacted) await db.compact();
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: VALUES.length + SHAPES.length + 5 });
  expect(await column(db, 'SELECT v FROM value ORDER BY v')).toEqual(VALUES);
  for (const [place, v] of VALUES.entries()) {
    if (v !== null) expect(await column(db, 'SELECT place FROM value WHERE v = ?', v)).toEqual([place]);
  }
  expect(await db.query('SELECT * FROM shape')).toEqual(SHAPES);
  expect(await db.query("SELECT *, d / 2 FROM parent WHERE 'y' IN tags").scan()).toEqual([
    [10, 'a', 100, 3, true, new Date('2025-04-03'), new Uint8Array([175]), ['x', 'y'], { city: '?', zip: 1 }, 1.5],
  ]);
  expect(await column(db, 'SELECT n FROM family ORDER BY n')).toEqual([1, 2]);
  expect([await db.namespace('Notes').collection('todo').find(), await db.kv('settings').get('theme')]).toEqual([
    [{ id: 1, text: 'in the log' }],
    { dark: true },
  ]);

  for (const row of [{ code: 'a' }, { code: 'b', d: 0 }, { code: 'b', tags: ['x'] }, {}])
    await failure(db.exec('INSERT INTO parent VALUES ?', row), 'CONSTRAINT');
  expect(await value(db, "INSERT INTO parent (code) VALUES ('b') RETURNING [id, ticket]")).toEqual([20, 105]);
  expect((await db.exec('INSERT INTO shape VALUES {new: 1}')).lastKey).toBe(SHAPES.length + 1);
  expect(await value(db, 'DELETE FROM parent; SELECT count(*) FROM child')).toBe(0);
  expect((await db.check()).problems).toEqual([]);
});

test.each([1, 2])('format %i opens whole with a codec', async (format) => {
  const { engine, data } = watchedEngine();
  await data.commit(storedEntries(format));
  const db = await database(engine, { codec: CODEC });
  await auditBank(db, []);
  expect(await db.query("SELECT count(*), sum(n), min(code) FROM item WHERE code > 'code 1'").scan()).toEqual([
    [298, 1187, 'code 10'],
  ]);
});

test('format 2 opens whole with a trigger, a collation and every kind of index', async () => {
  const { engine, data } = watchedEngine();
  await data.commit(storedEntries(2, 'notes'));
  const db = await database(engine);
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: 4 });
  expect(await column(db, "SELECT id FROM note WHERE MATCH AGAINST ('roasts -東京')")).toEqual([2]);
  await failure(db.exec("INSERT INTO note (id, title) VALUES (3, 'TEA')"), 'CONSTRAINT');
  expect(await value(db, 'INSERT INTO note (id) VALUES (3); SELECT max(id) FROM log')).toBe(3);
});

const SHOPS = {
  LevelDB: () => copyOf('shop', 2),
  LMDB: () => `lmdb:${copyOf('shop.lmdb', 2)}`,
  async 'any engine'() {
    const { engine, data } = watchedEngine();
    await data.commit(storedEntries(2, 'shop'));
    return engine;
  },
};

test.each(Object.keys(SHOPS))('format 2 keeps its full-text index, triggers and decimals on %s', async (name) => {
  const db = await database(await SHOPS[name]());
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: 353 });
  expect(await column(db, 'SELECT note FROM product WHERE id <= 7 ORDER BY id')).toEqual(PRODUCT_NOTES);
  expect(await value(db, "SELECT count(*) FROM product WHERE MATCH AGAINST ('roasts kyoto')")).toBe(50);
  expect(await value(db, "SELECT count(*) FROM product WHERE MATCH (tags[*]) AGAINST ('sale')")).toBe(7);
  expect(await db.collection('review', { search: ['text'] }).search('liked')).toHaveLength(1);
  expect(await column(db, 'SELECT id FROM cheap ORDER BY id')).toEqual([1, 3, 4, 5]);
  expect(await db.query('SELECT * FROM shelves')).toEqual([{ n: 1, name: 'top' }]);

  await db.exec('UPDATE product SET price = 1.005 WHERE id = 3');
  expect(await db.query('SELECT * FROM price_change').scan()).toEqual([
    [2, 1.125, 21.48925],
    [3, 2.125, 1.005],
  ]);
  await failure(db.exec('DELETE FROM product WHERE id = 1'), 'CONSTRAINT', /product 1 stays/);
  await db.exec('DELETE FROM product WHERE id % 7 = 2');
  expect(await value(db, "SELECT count(*) FROM product WHERE MATCH AGAINST ('ask')")).toBe(0);
  expect((await db.check()).problems).toEqual([]);
});

test('upgrading format 1 updates the marker file', async () => {
  const path = copyOf('level');
  await database(path);
  expect(readFileSync(join(path, 'GENMAI'), 'latin1')).toBe('Genmai database, format 2\n');
});

test('a folder of a newer format is refused untouched', async () => {
  const path = copyOf('level');
  writeFileSync(join(path, 'GENMAI'), 'Genmai database, format 4\n');
  const contents = () => readdirSync(path).map((name) => [name, readFileSync(join(path, name))]);
  const before = contents();
  await failure(open(path), 'MISUSE', /format 4.*upgrade Genmai/);
  expect(contents()).toEqual(before);
});

test('so is the header of a newer format, on any engine', async () => {
  const { engine, data } = watchedEngine();
  const header = ['meta/format', CRC32C.stamp('meta/format', Buffer.from('....{"format":4}'))];
  await data.commit([header]);
  await failure(open(engine), 'MISUSE', /format 4.*upgrade Genmai/);
  expect(data.snapshot().scan({ start: '\0', end: '\x7f', reverse: false, limit: 9 }).entries).toHaveLength(1);
});
