/** Restores what the real sqlite3 and pg_dump write. SCRIPTS may name a folder of more scripts, such as Chinook's. */
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { restore } from 'genmai/io';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { column, database, failure, folder, value } from '../support/fixtures.js';
import { project, runCommands } from '../support/project.js';
import { startPostgres } from './postgres-server.js';

const { SCRIPTS } = process.env;
const scripts = (dialect) =>
  SCRIPTS ? readdirSync(SCRIPTS).filter((name) => name.includes(dialect) && name.endsWith('.sql')) : [];
const sqlite3 = (file, input, ...flags) =>
  execFileSync('sqlite3', ['-bail', ...flags, file], { input, encoding: 'utf8', maxBuffer: 2 ** 28 });

async function restored(script) {
  const db = await database();
  const { from, notes } = await restore(db, Readable.from([script]));
  expect((await db.check()).problems).toEqual([]);
  return { db, from, notes: notes.slice(1) };
}

/** Normalises rows, so that a time, a boolean or a blob looks the same from every database. */
function comparable(rows) {
  const plain = (_, each) => {
    if (typeof each === 'string' && /^\d{4}[-/]\d\d?[-/]\d/.test(each))
      return new Date(/Z$|\+00:00$|^.{10}$/.test(each) ? each : `${each}Z`).getTime();
    return typeof each === 'boolean' ? Number(each) : each;
  };
  return rows.map((row) => JSON.stringify(row, plain)).sort();
}

const TEXTS = [
  "O'Neil",
  'C:\\new\\table',
  '\\x41',
  'a;\n-- b\r\nCOMMIT;',
  '\\.',
  '\\N',
  'tab\t"q" `b` [c] $$ /* d',
  '東京 🙂',
  '',
  ' ',
];
const literal = (text) => `'${text.replaceAll("'", "''")}'`;

describe('SQLite', () => {
  async function expectSameRows(db, file) {
    const tables = sqlite3(file, "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'")
      .trim()
      .split('\n');
    for (const name of tables) {
      const all = `SELECT * FROM "${name}"`;
      expect(comparable(await db.query(all)), name).toEqual(
        comparable(JSON.parse(sqlite3(file, all, '-json') || '[]')),
      );
    }
    expect(tables.length).toBeGreaterThan(1);
  }

  test('a dump keeps its rows, keys, indexes, views, triggers and next ids', async () => {
    const file = join(folder(), 'app.sqlite');
    sqlite3(
      file,
      `CREATE TABLE "order item" (id INTEGER PRIMARY KEY, [user] INT REFERENCES user ON DELETE CASCADE, price DECIMAL(10,2) CHECK (price >= 0), loose);
      CREATE TABLE user (id INTEGER PRIMARY KEY AUTOINCREMENT, name VARCHAR(40) NOT NULL COLLATE NOCASE, active BOOLEAN DEFAULT 1, seen DATETIME DEFAULT CURRENT_TIMESTAMP, UNIQUE (name));
      CREATE TABLE log (what TEXT, PRIMARY KEY (what)) WITHOUT ROWID;
      CREATE INDEX by_price ON "order item" (price DESC) WHERE price > 1;
      CREATE VIEW spend AS SELECT user, sum(price) AS total FROM "order item" GROUP BY user;
      CREATE TRIGGER noted AFTER INSERT ON user BEGIN INSERT INTO log VALUES ('+' || new.id); END;
      INSERT INTO user (name) VALUES ${TEXTS.map((text) => `(replace(${literal(text.replace('\r', '¶'))}, '¶', char(13)))`)};
      DELETE FROM user WHERE id = 10;
      INSERT INTO "order item" VALUES (1, 1, 1.5, 'x'), (2, 1, 20, 7), (5, 2, 0.25, NULL);`,
    );
    const { db, from, notes } = await restored(sqlite3(file, '.dump'));
    expect([from, notes]).toEqual(['sqlite', []]);
    await expectSameRows(db, file);
    expect(await value(db, "INSERT INTO user (name) VALUES ('new') RETURNING id")).toBe(11);
    expect(await value(db, "SELECT count(*) FROM log WHERE what = '+11'")).toBe(1);
    expect(await value(db, 'INSERT INTO `order item` (user, price) VALUES (2, 1) RETURNING id')).toBe(6);
    expect(await column(db, 'SELECT total FROM spend ORDER BY user')).toEqual([21.5, 1.25]);
    await failure(db.exec("INSERT INTO user (name) VALUES ('NEW')"), 'CONSTRAINT');
    await db.exec('DELETE FROM user WHERE id = 1');
    expect(await value(db, 'SELECT count(*) FROM `order item`')).toBe(2);
  });

  test('numbers at their limits, blobs, and a virtual table', async () => {
    const script = `CREATE TABLE t (i INTEGER, r REAL, b BLOB); INSERT INTO t VALUES (9223372036854775807, 0.1, x'00ff'), (-9223372036854775808, 9e999, 'text');
      CREATE VIRTUAL TABLE words USING fts5 (body); INSERT INTO words VALUES ('kept');\n.dump`;
    const { db, notes } = await restored(sqlite3(':memory:', script));
    expect(await db.query('SELECT * FROM t').scan()).toEqual([
      [2n ** 63n - 1n, 0.1, Uint8Array.of(0, 255)],
      [-(2n ** 63n), Number.POSITIVE_INFINITY, 'text'],
    ]);
    expect(notes).toEqual(['not carried over: virtual table words']);
    expect(await column(db, 'SELECT c0 FROM words_content')).toEqual(['kept']);
  });

  test.each(scripts('sqlite'))('%s, as it is and as a dump', async (name) => {
    const [script, file] = [readFileSync(join(SCRIPTS, name), 'utf8'), join(folder(), 'db')];
    sqlite3(file, `PRAGMA synchronous = OFF;\n${script.replace(/^\ufeff/, '')}`);
    for (const text of [script, sqlite3(file, '.dump')]) {
      const { db, notes } = await restored(text);
      await expectSameRows(db, file);
      const names = "SELECT name FROM sqlite_master WHERE name NOT LIKE 'sqlite%' ORDER BY 1";
      expect(await column(db, names), notes.join('\n')).toEqual(
        expect.arrayContaining(sqlite3(file, names).trim().split('\n')),
      );
    }
  });
});

describe('PostgreSQL', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
    postgres.psql(
      'postgres',
      `CREATE TYPE mood AS ENUM ('up', 'down');
      CREATE TABLE "User" (id serial PRIMARY KEY, name varchar(40) NOT NULL UNIQUE, mood mood DEFAULT 'up', tags text[] DEFAULT '{}', prefs jsonb DEFAULT '{"a": 1}',
        active boolean DEFAULT true, seen timestamptz DEFAULT date_trunc('second', now()), born date, token uuid DEFAULT gen_random_uuid());
      CREATE TABLE purchase (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, buyer int REFERENCES "User" ON DELETE CASCADE,
        price numeric(10, 2) CHECK (price >= 0), twice numeric GENERATED ALWAYS AS (price * 2) STORED, state text CHECK (state IN ('a', 'b')), grid int[][]);
      CREATE UNIQUE INDEX by_name ON "User" (lower(name));
      CREATE INDEX by_prefs ON "User" USING gin (prefs);
      CREATE VIEW spend AS SELECT u.name, sum(p.price) AS total FROM "User" u JOIN purchase p ON p.buyer = u.id WHERE u.name LIKE 'O%' GROUP BY u.name;
      CREATE FUNCTION touch() RETURNS trigger AS $$ BEGIN NEW.seen = now(); RETURN NEW; END; $$ LANGUAGE plpgsql;
      CREATE TRIGGER touched BEFORE UPDATE ON "User" FOR EACH ROW EXECUTE FUNCTION touch();
      INSERT INTO "User" (name, tags, prefs, born) VALUES ${TEXTS.map((text) => `(${literal(text)}, ARRAY[${literal(text)}, NULL, 'NULL'], ${literal(JSON.stringify({ text }))}, '1990-02-03')`)};
      DELETE FROM "User" WHERE id = 10;
      INSERT INTO purchase (buyer, price, state, grid) VALUES (1, 1.5, 'a', '{{1,2},{3,4}}'), (1, 20, NULL, NULL), (2, 0.25, 'b', '{}');`,
    );
  });
  afterAll(() => postgres.stop());

  async function expectSameRows(db, name) {
    const tables = postgres
      .psql(name, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
      .trim()
      .split('\n');
    for (const table of tables) {
      const theirs = JSON.parse(postgres.psql(name, `SELECT coalesce(json_agg(t), '[]') FROM "${table}" t`));
      expect(comparable(await db.query(`SELECT * FROM "${table}"`)), table).toEqual(comparable(theirs));
    }
    expect(tables.length).toBeGreaterThan(1);
  }

  test.each([
    [[]],
    [['--inserts']],
    [['--column-inserts', '--rows-per-insert=3', '--clean', '--if-exists', '--quote-all-identifiers']],
  ])('pg_dump %j', async (flags) => {
    const { db, from, notes } = await restored(postgres.run('pg_dump', [...flags, 'postgres']));
    expect(from).toBe('postgres');
    expect(notes).toEqual(
      ['function touch', 'index by_prefs', 'trigger touched'].map((what) => `not carried over: ${what}`),
    );
    await expectSameRows(db, 'postgres');
    expect(await db.queryRow("INSERT INTO User (name) VALUES ('new') RETURNING id, mood, tags, prefs")).toEqual({
      id: 11,
      mood: 'up',
      tags: [],
      prefs: { a: 1 },
    });
    expect(await db.queryRow('INSERT INTO purchase (buyer, price) VALUES (2, 1) RETURNING id, twice')).toEqual({
      id: 4,
      twice: 2,
    });
    expect(await db.query('SELECT * FROM spend')).toEqual([{ name: "O'Neil", total: 21.5 }]);
    for (const wrong of [
      "User (name) VALUES ('NEW')",
      "User (name, mood) VALUES ('x', 'flat')",
      "purchase (state) VALUES ('c')",
      'purchase (buyer) VALUES (99)',
    ])
      await failure(db.exec(`INSERT INTO ${wrong}`), 'CONSTRAINT');
  });

  test('the commands of docs/moving.md', async () => {
    const home = project();
    sqlite3(join(home, 'old.sqlite'), 'CREATE TABLE t (a)');
    postgres.psql('postgres', 'CREATE DATABASE shop');
    postgres.psql(
      'shop',
      "CREATE TABLE item (id serial); CREATE FUNCTION vat() RETURNS int AS 'SELECT 20' LANGUAGE sql",
    );
    const files = {
      'orders.json': '{"_id":{"$oid":"65a1"},"at":{"$date":"2026-01-02T00:00:00Z"}}',
      'users.db': '{"name":"Ines","_id":"a"}\n{"name":"Inès","_id":"a"}',
      'db.json': '{"posts": [{"title": "Hello"}]}',
      'genji.sql': 'BEGIN TRANSACTION;\nCREATE TABLE notes (...);\nINSERT INTO notes VALUES {"a": 1};\nCOMMIT;',
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(home, name), text);
    await runCommands('docs/moving.md', home, postgres.env);
  });

  test.each(scripts('postgres'))('%s, as it is and as a dump', async (name) => {
    const script = readFileSync(join(SCRIPTS, name), 'utf8');
    postgres.psql('postgres', script);
    const [, own] = /^\\c (\w+)/m.exec(script);
    for (const text of [script, postgres.run('pg_dump', [own])]) {
      const { db, notes } = await restored(text);
      expect(notes).toEqual([]);
      await expectSameRows(db, own);
    }
  });
});
