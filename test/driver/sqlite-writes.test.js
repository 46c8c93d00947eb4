import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'genmai';
import { dump, restore } from 'genmai/io';
import { expect, test } from 'vitest';
import { column, database, failure, folder, TARGETS, value } from '../support/fixtures.js';

const SQLITE = { dialect: 'sqlite' };

test('OR FAIL keeps the earlier rows in a transaction, and OR ROLLBACK ends it', async () => {
  const db = await database(':memory:', SQLITE);
  const connection = await db.connect();
  await connection.exec('CREATE TABLE t (a UNIQUE); BEGIN');
  await failure(connection.exec('INSERT OR FAIL INTO t VALUES (1), (1), (2)'), 'CONSTRAINT');
  await connection.exec('COMMIT');
  // The second round finds the statement's plan, and so takes the fast path.
  for (let round = 0; round < 2; round++) {
    await connection.exec('BEGIN');
    await connection.exec('INSERT OR ROLLBACK INTO t VALUES (?)', 2);
    await failure(connection.exec('INSERT OR ROLLBACK INTO t VALUES (?)', 1), 'CONSTRAINT');
    expect(await column(connection, 'SELECT a FROM t')).toEqual([1]);
    await failure(connection.exec('COMMIT'), 'MISUSE', /no transaction/);
  }
  const swallowed = db.update(async (tx) => {
    await tx.exec('INSERT INTO t VALUES (3)');
    await tx.exec('INSERT OR ROLLBACK INTO t VALUES (1)').catch(() => {});
  });
  await failure(swallowed, 'CONSTRAINT');
  expect(await column(db, 'SELECT a FROM t')).toEqual([1]);
});

test('the rules of SQLite are stored, and hold in our own dialect and after a dump', async () => {
  const original = await database(':memory:', SQLITE);
  await original.exec(`
    CREATE TABLE t (id INTEGER PRIMARY KEY, a INTEGER UNIQUE ON CONFLICT IGNORE, b NOT NULL);
    CREATE VIEW v AS SELECT a, b FROM t;
    CREATE TRIGGER added INSTEAD OF INSERT ON v BEGIN
      SELECT RAISE(FAIL, 'negative') WHERE new.a < 0;
      INSERT OR IGNORE INTO t (a, b) VALUES (new.a, new.b);
    END`);
  const path = join(folder(), 'dump.sql');
  await dump(original, path);
  const target = TARGETS.level();
  const copy = await open(target);
  await restore(copy, path);
  await copy.close();

  const db = await database(target);
  await failure(db.exec('INSERT INTO v VALUES (1, 1), (2, NULL), (3, 3), (-1, 1)'), 'CONSTRAINT', /negative/);
  await failure(db.exec('INSERT INTO v VALUES (4.5, 1)'), 'TYPE', /cannot hold 4.5/);
  await db.exec('DELETE FROM t WHERE a = 3; INSERT INTO t (a, b) VALUES (1, 9), (5, 5)');
  expect(await db.query('SELECT * FROM t').scan()).toEqual([
    [1, 1, 1],
    [2, 5, 5],
  ]);
});

test('a long run of inserts converts and refuses values as the first insert does', async () => {
  const db = await database(':memory:', SQLITE);
  await db.exec('CREATE TABLE t (i INTEGER, n NUMERIC, flag)');
  await db.update(async (tx) => {
    const insert = (...values) => tx.exec('INSERT INTO t VALUES (?, ?, ?)', ...values);
    for (let i = 0; i < 1200; i++) await insert(i, 'text', 0);
    await insert('-1', '2.50', true);
    await failure(insert(0.5, 0, 0), 'TYPE');
  });
  expect(await db.query('SELECT * FROM t WHERE i < 0')).toEqual([{ i: -1, n: 2.5, flag: 1 }]);
  await db.exec("UPDATE t SET n = '7'");
  expect(await value(db, "SELECT count(*) FROM t WHERE typeof(n) = 'integer'")).toBe(1201);
});

test('last_insert_rowid() follows real inserts, and those of a trigger only while it runs', async () => {
  const connection = await (await database(':memory:', SQLITE)).connect();
  await connection.exec(`
    CREATE TABLE t (id INTEGER PRIMARY KEY, a UNIQUE); CREATE TABLE log (seen);
    CREATE TRIGGER logged AFTER INSERT ON t BEGIN
      INSERT INTO log VALUES (last_insert_rowid()); INSERT INTO log VALUES (last_insert_rowid());
    END`);
  await connection.exec("INSERT INTO t VALUES (7, 'a'), (9, 'b')");
  await connection.exec("INSERT INTO t VALUES (20, 'a') ON CONFLICT (a) DO UPDATE SET a = 'c'");
  expect(await value(connection, 'SELECT last_insert_rowid()')).toBe(9);
  expect(await column(connection, 'SELECT seen FROM log')).toEqual([7, 1, 9, 3]);
});

test('a temporary trigger of a permanent table belongs to one open database', async () => {
  const target = TARGETS.lmdb();
  const [owner, other] = [await open(target, SQLITE), await database(target, SQLITE)];
  await owner.exec(`
    CREATE TABLE t (a); CREATE TABLE log (a);
    CREATE TEMP TRIGGER logged AFTER INSERT ON t BEGIN INSERT INTO log VALUES (new.a); END`);
  await other.exec('ALTER TABLE t ADD COLUMN b; INSERT INTO t (a) VALUES (1)');
  await owner.exec('INSERT INTO t (a) VALUES (2)');
  expect(await column(other, 'SELECT a FROM log')).toEqual([2]);
  expect(await column(owner, 'SELECT name FROM sqlite_temp_master')).toEqual(['logged']);
  await failure(other.exec('DROP TRIGGER logged'), 'NOT_FOUND');
  const path = join(folder(), 'dump.sql');
  await dump(owner, path);
  expect(readFileSync(path, 'utf8')).not.toContain('logged');
  await failure(owner.exec('ALTER TABLE t DROP COLUMN a'), 'MISUSE', /logged/);
  await owner.close();
  await other.exec('ALTER TABLE t DROP COLUMN a');
});
