/** The fixture was written by a build that had only edition 1 of `src/expression/edition.ts`. */
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from 'genmai';
import { dump, restore } from 'genmai/io';
import { expect, onTestFinished, test } from 'vitest';
import { database, ROOT } from '../support/fixtures.js';

test('indexes, generated fields and CHECKs that were stored in edition 1 still agree with their rows', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'genmai-'));
  cpSync(join(ROOT, 'test/fixtures/edition-1'), folder, { recursive: true });
  const db = await open(folder);
  onTestFinished(async () => {
    await db.close();
    rmSync(folder, { recursive: true });
  });
  expect((await db.check()).problems).toEqual([]);

  const generated = 'SELECT joined, less, deep, edited, stamp, isOff FROM rule';
  const before = await db.query(generated).scan();
  expect(before).toEqual([['{"a": 1}{"b": 2}', null, { a: 1, x: { y: 1 } }, '{"n":1,"m":2}', 'FF3', false]]);
  await db.exec('UPDATE rule SET id = id + 1');
  expect(await db.query(generated).scan()).toEqual(before);
  expect((await db.check()).problems).toEqual([]);

  const [copy, file] = [await database(), join(folder, 'dump.sql')];
  await dump(db, file);
  await restore(copy, file);
  expect(await copy.query(generated).scan()).toEqual(before);
  const schema = 'SELECT sql FROM __genmai_catalog ORDER BY name';
  expect(await copy.query(schema).scan()).toEqual(await db.query(schema).scan());

  // A new query uses edition 2, so it must not use the edition 1 indexes.
  expect(await db.query("SELECT id FROM rule WHERE doc || extra = {a: 1, b: 2} AND doc - 'a' = {}").scan()).toEqual([
    [2],
  ]);
  const upsert =
    'INSERT INTO rule (id, doc, extra) VALUES (3, {a: 1}, {b: 2}) ON CONFLICT ((doc || extra)) DO NOTHING RETURNING id';
  expect(await db.query(upsert)).toEqual([]);
});

test('a CHECK in edition 1 keeps the summer time of a zone abbreviation', async () => {
  const db = await database();
  const isTwo = "to_char(at AT TIME ZONE 'CET', 'HH24') = '14'";
  await db.exec(`CREATE TABLE t (at TIMESTAMP, CHECK (edition_1(${isTwo})))`);
  await db.exec("INSERT INTO t VALUES ('2024-07-01T12:00Z')");
  expect(await db.query(`SELECT ${isTwo} FROM t`).scan()).toEqual([[false]]);
});
