import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { openLevel } from '../../src/engine/level/level.ts';
import { openLmdb } from '../../src/engine/lmdb.ts';
import { parseHeader } from '../../src/storage/format-header.ts';
import { database, folder, TARGETS, value } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';

const markerOf = (path) => readFileSync(join(path, 'GENMAI'), 'latin1');

/** The format in the header of a closed database. On LevelDB, the marker file must agree with it. */
async function formatOf(target) {
  const isLmdb = target.startsWith('lmdb:');
  const engine = await (isLmdb ? openLmdb(target.slice(5)) : openLevel(target));
  const snapshot = engine.snapshot();
  const { format } = parseHeader(snapshot.get('meta/format'));
  snapshot.release();
  await engine.close();
  if (!isLmdb) expect(markerOf(target)).toBe(`Genmai database, format ${format}\n`);
  return format;
}

async function inTransaction(target, work) {
  const db = await open(target);
  await work(await db.session.database.store.write());
  await db.close();
}

test.each(['level', 'lmdb'])('on %s, only a commit that requires format 3 raises the format', async (engine) => {
  const target = TARGETS[engine]();
  await inTransaction(target, (transaction) => {
    transaction.requireFormat(3);
    transaction.rollback();
  });
  await inTransaction(target, (transaction) => {
    const mark = transaction.mark();
    transaction.requireFormat(3);
    transaction.rollBackTo(mark);
    transaction.setRecord('meta/test', 1);
    return transaction.commit();
  });
  expect(await formatOf(target)).toBe(2);

  await inTransaction(target, (transaction) => {
    transaction.requireFormat(3);
    return transaction.commit();
  });
  expect(await formatOf(target)).toBe(3);

  const [db, copy] = [await database(target), TARGETS.level()];
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (7)');
  await db.backup(copy);
  await db.close();
  expect([await formatOf(target), await formatOf(copy)]).toEqual([3, 3]);
  expect(await value(await database(copy), 'SELECT id FROM t')).toBe(7);
});

test.each([1, 3])('a marker that wrongly says format %i is repaired by a writer, not by a reader', async (format) => {
  const [path, wrong] = [join(folder(), 'db'), `Genmai database, format ${format}\n`];
  await (await open(path)).close();
  writeFileSync(join(path, 'GENMAI'), wrong);
  await (await open(path, { readOnly: true })).close();
  expect(markerOf(path)).toBe(wrong);
  await (await open(path)).close();
  expect(await formatOf(path)).toBe(2);
});

test('the format is raised once, however many transactions require it', async () => {
  const { engine } = watchedEngine();
  const marks = [];
  engine.markFormat = (format) => void marks.push(format);
  const db = await database(engine);
  for (let i = 0; i < 2; i++) {
    const transaction = await db.session.database.store.write();
    transaction.requireFormat(3);
    await transaction.commit();
  }
  expect(marks).toEqual([2, 3]);
});

test.each([
  ["CREATE TABLE t (doc JSON, CHECK (doc - 'a' IS NOT NULL))", 3],
  ["CREATE TABLE t (doc JSON, rest JSON GENERATED ALWAYS AS (doc - 'a') STORED)", 3],
  ["CREATE TABLE t (doc JSON); CREATE INDEX ON t ((doc - 'a'))", 3],
  ["CREATE TABLE t (n INT, doc JSON); CREATE INDEX ON t (n) WHERE doc - 'a' IS NOT NULL", 3],
  ['CREATE TABLE t (n INT CHECK (n - 1 > 0)); CREATE INDEX ON t ((n - 1))', 2],
])('%s leaves the database in format %i', async (statements, format) => {
  const target = TARGETS.level();
  const db = await open(target);
  await db.exec(statements);
  await db.close();
  expect(await formatOf(target)).toBe(format);
});

const ORDINARY_DEFINITIONS = `
  CREATE TABLE t (id SERIAL PRIMARY KEY, a TEXT COLLATE nocase NOT NULL UNIQUE DEFAULT 'x', n INT CHECK (n BETWEEN 1 AND 5),
    at TIMESTAMP DEFAULT now(), twice INT AS (n * 2), home (city TEXT), tags ARRAY, up INT REFERENCES t ON DELETE CASCADE DEFERRABLE, ...);
  CREATE INDEX ON t (lower(a) DESC, tags[*]) WHERE n > 2;
  CREATE VIEW v AS WITH c AS (SELECT * FROM t) SELECT a, rank() OVER (ORDER BY n), CASE WHEN n IN (1, 2) THEN {kind: 'new'} END
    FROM c LEFT JOIN unnest(tags) e ON true WHERE EXISTS (SELECT 1) ORDER BY 1 LIMIT 3;
  CREATE TRIGGER r AFTER UPDATE OF n ON t BEGIN INSERT INTO t (a) VALUES (mine(new.a)) ON CONFLICT DO NOTHING; END;
  ALTER TABLE t RENAME TO u`;

test.each([
  [2, ORDINARY_DEFINITIONS],
  [3, 'CREATE TABLE t (a UNIQUE ON CONFLICT IGNORE)'],
  [3, 'CREATE TABLE t (a); CREATE VIEW v AS SELECT * FROM t NOT INDEXED'],
  [3, 'CREATE VIEW v AS SELECT * FROM sqlite_sequence'],
  [3, 'CREATE TABLE t (a); CREATE TRIGGER r AFTER DELETE ON t BEGIN UPDATE OR IGNORE t SET a = 1; END'],
  [3, 'CREATE TABLE t (a varchar(10))', { dialect: 'sqlite' }],
])('the format is %i after %s', async (format, definitions, options = {}) => {
  const target = TARGETS.level();
  const db = await open(target, options);
  await db.exec(definitions);
  await db.close();
  expect(await formatOf(target)).toBe(format);
});
