/** The SQL that Genmai writes for itself keeps its meaning on a database that was opened in SQLite's dialect. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { sql } from 'genmai';
import { exportData, importData } from 'genmai/io';
import { GenmaiDialect } from 'genmai/kysely';
import { Kysely, sql as raw } from 'kysely';
import { expect, test } from 'vitest';
import { CLI, column, database, execute, failure, folder, value } from '../support/fixtures.js';

const inSqlite = () => database(':memory:', { dialect: 'sqlite' });
const WHEN = new Date('2031-03-01T04:05:06.007Z');
const ODD = 'a `b` [c] "d"\\';

test('migrations are in the dialect, and their journal is as in any database', async () => {
  const [db, plain] = [await inSqlite(), await database()];
  const migrations = ['CREATE TABLE [t] (id INTEGER PRIMARY KEY, a); INSERT INTO t (a) VALUES (7 / 2)'];
  expect([await db.migrate(migrations), await db.migrate(migrations)]).toEqual([1, 0]);
  expect(await db.query('SELECT * FROM t')).toEqual([{ id: 1, a: 3 }]);
  await plain.migrate(['SELECT 1']);
  const journal = "SELECT sql FROM __genmai_catalog WHERE name = 'genmai_migration'";
  expect(await value(db, journal)).toBe(await value(plain, journal));
});

test('import, export, collections and the sql tag keep documents and odd names', async () => {
  const [db, file] = [await inSqlite(), join(folder(), 'out.jsonl')];
  const line = '{"id":1,"ok":true,"tags":["x"]}\n';
  await importData(db, Readable.from([line]), { table: ODD });
  await exportData(db, ODD, file);
  expect(readFileSync(file, 'utf8')).toBe(line);
  expect(await column(db, sql`SELECT id FROM ${sql.id(ODD)} WHERE id IN (${sql.join([1, 2])})`)).toEqual([1]);

  const event = { id: 1, at: WHEN, done: false, place: { tags: ['x'] } };
  await db.collection('event').insert(event);
  expect(await db.collection('event').find({ done: false, at: WHEN })).toEqual([event]);
});

test('Kysely works, and its statements share one setting of foreign_keys', async () => {
  const db = new Kysely({ dialect: new GenmaiDialect({ database: await inSqlite() }) });
  await db.schema
    .createTable(ODD)
    .addColumn('id', 'integer', (each) => each.primaryKey().autoIncrement())
    .addColumn('name', 'text', (each) => each.defaultTo("\\x'\n"))
    .execute();
  await db.schema
    .createTable('pet')
    .addColumn('id', 'integer', (each) => each.primaryKey())
    .addColumn('owner', 'integer', (each) => each.references(`${ODD}.id`))
    .execute();
  const made = await db.transaction().execute((tx) => tx.insertInto(ODD).defaultValues().returningAll().execute());
  expect(made).toEqual([{ id: 1, name: "\\x'\n" }]);
  const orphan = () => db.insertInto('pet').values({ owner: 9 }).executeTakeFirst();
  await failure(orphan(), 'CONSTRAINT');
  await raw`PRAGMA foreign_keys = OFF`.execute(db);
  expect((await orphan()).insertId).toBe(1n);
  const nested = { [ODD]: [1, [WHEN]] };
  expect((await raw`SELECT ${raw.lit(nested)} AS a, ${7} / 2 AS b`.execute(db)).rows[0].a).toEqual(nested);
  await failure(raw`SAVEPOINT lost`.execute(db), 'MISUSE', 'db.transaction()');
  expect((await db.introspection.getTables()).map(({ name }) => name)).toEqual([ODD, 'pet']);
});

test('the command takes --dialect', async () => {
  const db = join(folder(), 'db');
  const genmai = (args, input) => execute(process.execPath, [CLI, ...args, '--dialect', 'sqlite'], { input });
  const script = `PRAGMA foreign_keys = ON;\nCREATE TABLE [a;b] (id INTEGER PRIMARY KEY, "c\\" TEXT);
    SAVEPOINT s;\nINSERT INTO [a;b] VALUES (NULL, '\\x');\nRELEASE s;\n.describe "a;b"\nPRAGMA user_version;`;
  expect(await genmai([db, '--format', 'csv'], script)).toEqual({
    status: 0,
    stdout: 'field,declared,found,count,share\nid,INTEGER,INTEGER,1,100%\n`c\\`,TEXT,TEXT,1,100%\nuser_version\n0\n',
    stderr: '',
  });
  expect((await genmai(['export', db, 'SELECT "c\\" AS c FROM [a;b]', '--format', 'jsonl'])).stdout).toBe(
    '{"c":"\\\\x"}\n',
  );
});

test('in our own dialect, sqlite_master lists temporary tables too', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (a INT); CREATE TEMP TABLE s (a INT)');
  expect(await column(db, 'SELECT name FROM sqlite_master ORDER BY name')).toEqual(['s', 't']);
  expect(await column(db, 'SELECT name FROM main.sqlite_master')).toEqual(['t']);
});
