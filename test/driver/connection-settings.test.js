/** What a connection keeps between statements. Where SQLite defines the answer, the same script runs on sql.js too. */
import { join } from 'node:path';
import { dump, restore } from 'genmai/io';
import initSqlJs from 'sql.js';
import { expect, test } from 'vitest';
import { column, database, failure, folder, TARGETS, value } from '../support/fixtures.js';

const SQLITE = { dialect: 'sqlite' };
const FAMILY = `CREATE TABLE parent (id INTEGER PRIMARY KEY, name TEXT);
  CREATE TABLE child (id INTEGER PRIMARY KEY, parent INTEGER REFERENCES parent ON DELETE CASCADE);
  INSERT INTO parent VALUES (1, 'a'), (2, 'b'); INSERT INTO child VALUES (1, 1), (2, 2)`;
const COUNTS = 'SELECT last_insert_rowid(), changes(), total_changes()';
const CHILDREN = 'SELECT * FROM child';

const SCRIPTS = {
  'a rebuild with foreign keys off keeps the children': [
    'PRAGMA foreign_keys = OFF',
    'CREATE TABLE next (id INTEGER PRIMARY KEY, name TEXT NOT NULL); INSERT INTO next SELECT * FROM parent',
    'DROP TABLE parent',
    'PRAGMA foreign_key_check',
    'ALTER TABLE next RENAME TO parent',
    'PRAGMA foreign_key_check; PRAGMA main.foreign_keys(yes)',
    CHILDREN,
    'DELETE FROM parent WHERE id = 1',
    CHILDREN,
  ],
  'orphans are allowed while foreign keys are off, and then reported': [
    "PRAGMA foreign_keys = 'no'; INSERT INTO child VALUES (3, 9); DELETE FROM parent WHERE id = 1; PRAGMA foreign_keys = 1",
    'PRAGMA foreign_key_check(child)',
    'PRAGMA integrity_check',
    'UPDATE child SET parent = 8 WHERE id = 3',
    'BEGIN; PRAGMA foreign_keys = OFF',
    'PRAGMA foreign_keys',
    'INSERT INTO child VALUES (4, 9)',
    'COMMIT',
  ],
  'a failed COMMIT leaves the transaction open': [
    'BEGIN IMMEDIATE TRANSACTION mine; PRAGMA defer_foreign_keys = ON; INSERT INTO child VALUES (3, 9)',
    'COMMIT',
    'PRAGMA defer_foreign_keys',
    "INSERT INTO parent VALUES (9, 'c')",
    'END TRANSACTION mine',
    'PRAGMA defer_foreign_keys',
    'INSERT INTO child VALUES (4, 10)',
    CHILDREN,
  ],
  'a foreign key without its parent fails only when it is needed': [
    'CREATE TABLE early (a INTEGER REFERENCES late (b))',
    'INSERT INTO early VALUES (1)',
    'CREATE TABLE late (b INTEGER); INSERT INTO late VALUES (1)',
    'DELETE FROM late',
    'CREATE UNIQUE INDEX late_b ON late (b); INSERT INTO early VALUES (1)',
    'BEGIN; PRAGMA defer_foreign_keys = ON; DROP TABLE late',
    'COMMIT',
    'ROLLBACK',
  ],
  'a TEXT column can refer to an INTEGER key': [
    'CREATE TABLE note (parent TEXT REFERENCES parent ON DELETE CASCADE ON UPDATE CASCADE); CREATE INDEX i ON note (parent)',
    "INSERT INTO note VALUES ('1'), ('1.0'), (2)",
    "INSERT INTO note VALUES ('1x')",
    'PRAGMA foreign_key_check',
    'DELETE FROM child; DELETE FROM parent WHERE id = 1; UPDATE parent SET id = 5',
    'SELECT * FROM note',
  ],
  'a savepoint begins a transaction, and its RELEASE commits': [
    'SAVEPOINT a; SAVEPOINT b; SAVEPOINT a; DELETE FROM child WHERE id = 1; RELEASE a',
    'PRAGMA defer_foreign_keys = ON; INSERT INTO child VALUES (3, 9)',
    'BEGIN',
    'RELEASE a',
    'ROLLBACK TRANSACTION t TO SAVEPOINT b; DELETE FROM child WHERE id = 2',
    "RELEASE 'A'",
    'ROLLBACK',
    'RELEASE a',
    CHILDREN,
  ],
  'a failure keeps the statements before it': [
    'DELETE FROM child WHERE id = 1; INSERT INTO child VALUES (2, 1); DELETE FROM child',
    'BEGIN; INSERT INTO child VALUES (3, 1); INSERT INTO child VALUES (3, 1); COMMIT',
    'VACUUM',
    CHILDREN,
    'INSERT OR ROLLBACK INTO child VALUES (3, 1)',
    'COMMIT',
    'VACUUM',
    CHILDREN,
  ],
  'the counts of changes, inside triggers and after them': [
    `CREATE TABLE log (id INTEGER PRIMARY KEY, last INTEGER, changed INTEGER); INSERT INTO log VALUES (100, 0, 0);
     CREATE TABLE word (w INTEGER PRIMARY KEY) WITHOUT ROWID;
     CREATE TRIGGER logged AFTER INSERT ON parent BEGIN
       UPDATE child SET id = id;
       INSERT INTO log (last, changed) VALUES (last_insert_rowid(), changes());
       INSERT INTO log (last, changed) VALUES (last_insert_rowid(), changes());
     END`,
    "INSERT INTO parent (name) VALUES ('c'), ('d')",
    COUNTS,
    'SELECT * FROM log',
    'SELECT name FROM parent WHERE id = last_insert_rowid()',
    'INSERT INTO word VALUES (77)',
    COUNTS,
    'DELETE FROM parent WHERE id < 3',
    COUNTS,
    "INSERT INTO parent VALUES (3, 'again')",
    COUNTS,
    'BEGIN',
    ...Array.from({ length: 4 }, () => ['INSERT INTO word SELECT max(w) + 1 FROM word', COUNTS]).flat(),
    ...Array.from({ length: 4 }, () => ['INSERT INTO log (last) VALUES (last_insert_rowid())', COUNTS]).flat(),
    'ROLLBACK',
    COUNTS,
  ],
  'stored numbers are transactional, and query_only stops writes': [
    'PRAGMA user_version = 7; PRAGMA application_id = -3; BEGIN; PRAGMA user_version(8); ROLLBACK',
    'PRAGMA user_version',
    'PRAGMA application_id',
    'PRAGMA query_only = ON',
    'DELETE FROM child',
    'PRAGMA user_version = 9',
    'PRAGMA query_only = OFF; DELETE FROM child WHERE id = 1',
    CHILDREN,
    'PRAGMA busy_timeout = 250',
    'PRAGMA synchronous = NORMAL',
    'PRAGMA synchronous',
    'PRAGMA cache_size = -4000; PRAGMA cache_size',
    'CREATE TABLE plain (a TEXT); PRAGMA table_info(plain)',
  ],
};

test.each(Object.entries(SCRIPTS))('as in SQLite, %s', async (_, steps) => {
  const sqlite = new (await initSqlJs()).Database();
  const ours = (await database(':memory:', SQLITE)).connect();
  const attempt = async (step) => step();
  for (const text of ['PRAGMA foreign_keys = ON', FAMILY, ...steps]) {
    const wanted = await attempt(() => sqlite.exec(text).at(-1)?.values ?? []).catch(() => 'error');
    const found = await attempt(() => ours.query(text).scan()).catch((error) => (error.code ? 'error' : error));
    expect(found, text).toEqual(wanted);
  }
  sqlite.close();
});

test('the database and its transactions share their settings, and each connection has its own', async () => {
  const db = await database();
  await db.exec(FAMILY);
  const [connection, earlier] = [db.connect(), await db.begin()];
  await db.exec('PRAGMA foreign_keys = OFF');
  await failure(earlier.exec('INSERT INTO child VALUES (3, 9)'), 'CONSTRAINT');
  await earlier.rollback();
  await db.update((tx) => tx.exec('INSERT INTO child VALUES (3, 9)'));
  await failure(connection.exec('INSERT INTO child VALUES (4, 9)'), 'CONSTRAINT');
  expect([await value(db, COUNTS), await value(connection, COUNTS)]).toEqual([3, 0]);
});

test('a DROP does not cascade after foreign keys were switched off in vain', async () => {
  const db = await database(':memory:', SQLITE);
  await failure(db.migrate([FAMILY, 'PRAGMA foreign_keys = OFF; DROP TABLE parent']), 'MISUSE', 'has no effect');
  expect(await column(db, CHILDREN)).toEqual([1, 2]);
});

test('a PRAGMA that is unknown, misspelled or not honoured is refused', async () => {
  const db = await database();
  await failure(db.exec('PRAGMA foreign_key = ON'), 'NOT_FOUND', 'did you mean "foreign_keys"');
  await failure(db.exec('PRAGMA foreign_keys = onn'), 'MISUSE', 'ON or OFF');
  await failure(db.exec('PRAGMA user_version = 1.5'), 'MISUSE', 'an integer');
  await failure(db.exec('PRAGMA case_sensitive_like = ON'), 'MISUSE', 'GLOB');
  await failure(db.exec("VACUUM INTO 'copy'"), 'SYNTAX', 'backup');
  expect(await db.query('PRAGMA journal_mode = WAL')).toEqual([{ journal_mode: 'wal' }]);
});

test('a dump and a backup keep the stored numbers, and rows that have no parent', async () => {
  const [db, file, target] = [await database(':memory:', SQLITE), join(folder(), 'all.sql'), TARGETS.level()];
  await db.exec(`${FAMILY}; CREATE TABLE lone (a REFERENCES nothing_yet); PRAGMA user_version = 7;
    PRAGMA application_id = 0xCAFEF00D; PRAGMA foreign_keys = OFF; DELETE FROM parent WHERE id = 1`);
  await Promise.all([dump(db, file), db.backup(target)]);
  const restored = await database();
  expect((await restore(restored, file)).from).toBe('genmai');
  for (const copy of [restored, await database(target)]) {
    expect(await value(copy, 'PRAGMA user_version')).toBe(7);
    expect(await value(copy, 'PRAGMA application_id')).toBe(0xcafef00d | 0);
    expect(await copy.query('PRAGMA foreign_key_check').scan()).toEqual([['child', 1, 'parent', 0]]);
    await failure(copy.exec('INSERT INTO lone VALUES (1)'), 'NOT_FOUND', 'nothing_yet');
  }
});

test('SET CONSTRAINTS moves only DEFERRABLE keys, and checks those that become immediate', async () => {
  const sql = (await database()).connect();
  await sql.exec(`CREATE TABLE p (id INT PRIMARY KEY);
    CREATE TABLE c (a INT CONSTRAINT may REFERENCES p DEFERRABLE, b INT CONSTRAINT never REFERENCES p,
      d INT CONSTRAINT late REFERENCES p DEFERRABLE INITIALLY DEFERRED)`);
  const orphan = (field) => sql.exec(`INSERT INTO c (${field}) VALUES (1)`);
  await sql.exec('BEGIN; SAVEPOINT s; SET CONSTRAINTS ALL DEFERRED; ROLLBACK TO s');
  await failure(orphan('a'), 'CONSTRAINT');
  await failure(sql.exec('SET CONSTRAINTS never DEFERRED'), 'MISUSE', 'DEFERRABLE');
  await failure(sql.exec('SET CONSTRAINTS nope DEFERRED'), 'NOT_FOUND');
  await sql.exec('SET CONSTRAINTS ALL DEFERRED; SET CONSTRAINTS late IMMEDIATE');
  await orphan('a');
  await failure(orphan('b'), 'CONSTRAINT');
  await failure(orphan('d'), 'CONSTRAINT');
  await failure(sql.exec('SET CONSTRAINTS may IMMEDIATE'), 'CONSTRAINT', 'may');
  await sql.exec('SAVEPOINT s; INSERT INTO p VALUES (1); SET CONSTRAINTS ALL IMMEDIATE; ROLLBACK TO s');
  await failure(sql.exec('COMMIT'), 'CONSTRAINT', 'may');
  expect(sql.inTransaction).toBe(false);
});
