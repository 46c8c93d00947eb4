/** The fixture was written by a build that had only dialect 1 of `src/expression/dialect.ts`. */
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from 'genmai';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT } from '../support/fixtures.js';

test('indexes, generated fields and CHECKs that were stored in dialect 1 still agree with their rows', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'genmai-'));
  cpSync(join(ROOT, 'test/fixtures/dialect-1'), folder, { recursive: true });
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

  // A query means dialect 2, so it must not be answered from those indexes.
  expect(await db.query("SELECT id FROM rule WHERE doc || extra = {a: 1, b: 2} AND doc - 'a' = {}").scan()).toEqual([
    [2],
  ]);
  const upsert =
    'INSERT INTO rule (id, doc, extra) VALUES (3, {a: 1}, {b: 2}) ON CONFLICT ((doc || extra)) DO NOTHING RETURNING id';
  expect(await db.query(upsert)).toEqual([]);
});
