/** Runs the same definitions here and on SQLite, and compares what the two catalogs say after each of them. */

import { join } from 'node:path';
import { dump, restore } from 'genmai/io';
import initSqlJs from 'sql.js';
import { expect, test } from 'vitest';
import { database, folder } from '../support/fixtures.js';

const SQL = await initSqlJs();

const each = (pragma, type) =>
  `SELECT m.name, p.* FROM sqlite_master m, pragma_${pragma}(m.name) p WHERE m.type IN (${type}) AND m.name != 'sqlite_sequence' ORDER BY 1, 2, 3`;

const QUESTIONS = [
  "SELECT type, name, tbl_name, sql FROM sqlite_master WHERE name != 'sqlite_sequence' ORDER BY name",
  each('table_info', "'table'"),
  each('table_xinfo', "'table'"),
  each('foreign_key_list', "'table'"),
  each('index_info', "'index'"),
  each('index_xinfo', "'index'"),
  "SELECT m.name, p.name, p.[unique], origin, partial FROM sqlite_master m, pragma_index_list(m.name) p WHERE m.type = 'table' ORDER BY 2",
  "SELECT m.name, cid, p.name FROM sqlite_master m JOIN pragma_table_info(m.name) p WHERE m.type = 'view' ORDER BY 1, 2",
  "SELECT * FROM pragma_table_list WHERE name != 'sqlite_sequence' ORDER BY name",
];

const SCRIPTS = {
  'types, defaults and keys': [
    `create table if not exists main.pet (id integer, weight unsigned big int(+3, -4) constraint x not null not null default heavy,
       'tag' varchar(10) collate nocase default ( 'a' || 'b' ), key, born datetime default current_timestamp,
       owner references person on delete cascade match full, twice int as (id * 2), kept text generated always as (tag) stored,
       primary key (id autoincrement) unique (tag, key desc) foreign key (tag, key) references other (a, b) on update set null)`,
    'CREATE TABLE pair (a TEXT UNIQUE, b INT, c ANY DEFAULT "x", PRIMARY KEY (b, c), UNIQUE (a)) STRICT, WITHOUT ROWID',
    'CREATE TABLE code (name TEXT PRIMARY KEY, n INTEGER NOT NULL DEFAULT -1)',
    'CREATE TABLE quirk (n INTEGER PRIMARY KEY DESC)',
    'create  unique index if not exists main.by_tag on pet (tag collate binary desc, weight + 1) where born is not null',
    'CREATE TABLE copy AS SELECT id, tag, born, id + 1 AS later FROM pet',
  ],
  renames: [
    `CREATE TABLE pet (id INTEGER, "key" TEXT CHECK (pet.key != 'key'), mother REFERENCES pet (id), PRIMARY KEY (id AUTOINCREMENT))`,
    'CREATE TABLE visit (id INT, pet INT REFERENCES pet (id), note)',
    'CREATE INDEX by_key ON pet (key, id) WHERE id > 0',
    'CREATE VIEW seen AS SELECT pet.id, visit.id AS visit, key FROM pet JOIN visit ON visit.pet = pet.id ORDER BY pet.id',
    "CREATE TRIGGER noted AFTER UPDATE OF key ON pet BEGIN INSERT INTO visit (id, note) VALUES (new.id, 'id'); DELETE FROM pet WHERE id < 0; END",
    'ALTER TABLE pet RENAME COLUMN id TO number',
    'ALTER TABLE pet RENAME COLUMN key TO "the key"',
    'ALTER TABLE pet RENAME TO animal',
    'ALTER TABLE visit ADD COLUMN paid boolean NOT NULL DEFAULT false CHECK (paid IN (0, 1))',
    'ALTER TABLE visit ADD extra',
    'ALTER TABLE visit DROP COLUMN paid',
    'ALTER TABLE visit DROP COLUMN extra',
  ],
};

async function expectSameCatalog(db, sqlite, after) {
  for (const question of QUESTIONS)
    expect(await db.query(question).scan(), `${question} after ${after}`).toEqual(
      sqlite.exec(question)[0]?.values ?? [],
    );
}

test.each(Object.entries(SCRIPTS))('the catalog agrees with SQLite: %s', async (_, statements) => {
  const [db, sqlite] = [await database(':memory:', { dialect: 'sqlite' }), new SQL.Database()];
  for (const statement of statements) {
    sqlite.run(statement);
    await db.exec(statement);
    await expectSameCatalog(db, sqlite, statement);
  }
  const [file, copy] = [join(folder(), 'dump.sql'), await database(':memory:', { dialect: 'sqlite' })];
  await dump(db, file);
  await restore(copy, file);
  await expectSameCatalog(copy, sqlite, 'a dump and a restore');
});
