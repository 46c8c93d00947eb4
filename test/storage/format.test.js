import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { stampChecksum } from '../../src/encoding/checksum.ts';
import { column, database, failure, folder, ROOT, value } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';
import { SHAPES, VALUES } from './format-1.js';

function copyOf(name) {
  const path = join(folder(), name);
  cpSync(join(ROOT, 'test/fixtures/format-1', name), path, { recursive: true });
  return path;
}

test.each([
  ['level', ''],
  ['data.lmdb', 'lmdb:'],
])('format 1 opens whole from %s, and takes writes', async (name, scheme) => {
  const db = await database(scheme + copyOf(name));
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

test('a folder of a newer format is refused untouched', async () => {
  const path = copyOf('level');
  writeFileSync(join(path, 'GENMAI'), 'Genmai database, format 2\n');
  const contents = () => readdirSync(path).map((name) => [name, readFileSync(join(path, name))]);
  const before = contents();
  await failure(open(path), 'MISUSE', /format 2.*upgrade Genmai/);
  expect(contents()).toEqual(before);
});

test('so is the header of a newer format, on any engine', async () => {
  const { engine, data } = watchedEngine();
  const header = ['meta/format', stampChecksum('meta/format', Buffer.from('....{"format":2}'))];
  await data.commit([header]);
  await failure(open(engine), 'MISUSE', /format 2.*upgrade Genmai/);
  expect(data.snapshot().scan({ start: '\0', end: '\x7f', reverse: false, limit: 9 }).entries).toHaveLength(1);
});
