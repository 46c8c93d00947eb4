import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { relations, sql } from 'drizzle-orm';
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { build } from 'esbuild';
import { drizzle, migrate } from 'genmai/drizzle';
import { expect, test, vi } from 'vitest';
import { column, database, failure, folder, ROOT } from '../support/fixtures.js';

const shelf = sqliteTable('shelf', { id: integer().primaryKey(), label: text({ mode: 'json' }) });
const jar = sqliteTable('jar', { id: integer().primaryKey(), shelf: integer() });
const links = relations(jar, ({ one }) => ({ on: one(shelf, { fields: [jar.shelf], references: [shelf.id] }) }));

async function pantry() {
  const client = await database();
  await client.exec(`CREATE TABLE shelf (id INT PRIMARY KEY, label OBJECT); CREATE TABLE jar (id INT PRIMARY KEY, shelf INT);
    INSERT INTO shelf VALUES (1, {row: 2}); INSERT INTO jar VALUES (1, 1)`);
  return drizzle(client, { schema: { shelf, jar, links } });
}

test('a fraction for an integer column is refused, and a rounding error is not', async () => {
  const db = await pantry();
  await failure(db.insert(jar).values({ id: 2, shelf: 2.5 }).run(), 'TYPE', '2.5');
  const halve = (tx) => tx.update(jar).set({ shelf: sql`shelf * 0.5` });
  await failure(db.transaction(halve), 'TYPE', '0.5');
  await db.insert(jar).values({ id: 2, shelf: 19.99 * 100 });
  expect(await column(db.$client, 'SELECT shelf FROM jar')).toEqual([1, 1999]);
});

test('a JSON extra is an object in a nested relation and a string at the top, as on SQLite', async () => {
  const extras = {
    size: sql`json_object('cm', 30)`.as('size'),
    list: sql`json_array(1, 'a')`.as('list'),
    plain: sql`'[1]'`.as('plain'),
    truth: sql`1 = 1`.as('truth'),
  };
  expect(await (await pantry()).query.jar.findFirst({ columns: {}, extras, with: { on: { extras } } })).toEqual({
    size: '{"cm":30}',
    list: '[1,"a"]',
    plain: '[1]',
    truth: 1,
    on: { id: 1, label: { row: 2 }, size: { cm: 30 }, list: [1, 'a'], plain: '[1]', truth: 1 },
  });
});

test('raw SQL keeps its arrays and casts, and the statements of one call fail together', async () => {
  const db = await pantry();
  expect(await db.all(sql`SELECT [id] FROM jar WHERE [1, 2] @> [1]`)).toEqual([{ id: 1 }]);
  expect(await db.values(sql`SELECT CAST('2031-03-01' AS TIMESTAMP), CAST('7 jars' AS INTEGER)`)).toEqual([
    ['2031-03-01T00:00:00.000Z', 7],
  ]);
  await failure(db.run(sql`DELETE FROM jar; INSERT INTO shelf (id) VALUES (1)`), 'CONSTRAINT');
  expect(await db.$count(jar)).toBe(1);
});

test('a migration that rebuilds a parent keeps its children, and fails if they would lose their parents', async () => {
  const [db, migrationsFolder, entries] = [drizzle(await database()), folder(), []];
  mkdirSync(join(migrationsFolder, 'meta'));
  const apply = (text) => {
    const when = entries.length + 1;
    entries.push({ tag: `m${when}`, when });
    writeFileSync(join(migrationsFolder, `m${when}.sql`), text);
    writeFileSync(join(migrationsFolder, 'meta/_journal.json'), JSON.stringify({ entries }));
    return migrate(db, { migrationsFolder });
  };
  const rebuild = (condition) => `CREATE TABLE next (id integer PRIMARY KEY);
    INSERT INTO next SELECT id FROM shelf WHERE ${condition}; DROP TABLE shelf; ALTER TABLE next RENAME TO shelf`;
  await apply(`CREATE TABLE jar (id integer PRIMARY KEY, shelf integer REFERENCES shelf (id) ON DELETE cascade);
    CREATE TABLE shelf (id integer PRIMARY KEY); INSERT INTO shelf VALUES (1); INSERT INTO jar VALUES (1, 1)`);
  await apply(rebuild('id = 1'));
  await failure(apply(`PRAGMA foreign_keys=OFF; ${rebuild('id = 2')}`), 'CONSTRAINT', 'no parent');
  expect([await db.$count(shelf), await db.$count(jar)]).toEqual([1, 1]);
});

test('genmai/drizzle bundles for a page', async () => {
  const stdin = { contents: "export * from 'genmai/drizzle'", resolveDir: ROOT };
  const { metafile } = await build({
    stdin,
    bundle: true,
    write: false,
    format: 'esm',
    metafile: true,
    logLevel: 'silent',
  });
  expect(Object.values(metafile.outputs)[0].exports).toEqual(['GenmaiDatabase', 'drizzle', 'migrate']);
});

test('a PRAGMA that cannot be honoured does not stop a program', async () => {
  const db = await pantry();
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  await db.run(sql`PRAGMA legacy_alter_table = ON`);
  await db.run(sql`PRAGMA user_version = 3`);
  expect(warnings.mock.calls.map(([, { code }]) => code)).toEqual(['GENMAI_PRAGMA']);
  warnings.mockRestore();
  expect(await db.values(sql`PRAGMA user_version`)).toEqual([[3]]);
  expect(await db.all(sql`PRAGMA table_info(jar)`)).toHaveLength(2);
});

/** A table whose indexes are defined in Genmai's dialect, as earlier releases of the adapter stored them. */
async function indexedMembers() {
  const client = await database();
  await client.exec(`CREATE TABLE m (id INT PRIMARY KEY, email TEXT, meta TEXT);
    CREATE UNIQUE INDEX by_email ON m (lower(email)); CREATE UNIQUE INDEX by_k ON m (json_extract(meta, '$.k'));
    INSERT INTO m SELECT n, 'É' || n, '{"k":' || n || '}' FROM generate_series(2, 200) AS g(n);
    INSERT INTO m VALUES (1, 'a', '{"k":true}')`);
  const db = drizzle(client);
  return (text) => db.values(sql.raw(text));
}

test('ON CONFLICT names an index that was made in our own dialect', async () => {
  const run = await indexedMembers();
  for (const target of ['lower(email)', "json_extract(meta, '$.k')", "meta ->> 'k'"]) {
    const upsert = `INSERT INTO m VALUES (0, 'é5', '{"k":5}') ON CONFLICT (${target}) DO UPDATE SET id = id RETURNING id`;
    expect(await run(upsert)).toEqual([[5]]);
  }
});

test('lower knows every alphabet, and its index serves it', async () => {
  const run = await indexedMembers();
  const query = "SELECT id FROM m WHERE lower(email) = 'é5'";
  expect(await run(query)).toEqual([[5]]);
  expect(String(await run(`EXPLAIN ${query}`))).toContain('by_email');
});

test('an index on a path into JSON text serves both spellings, and finds true as 1', async () => {
  const run = await indexedMembers();
  for (const path of ["json_extract(meta, '$.k')", "meta ->> 'k'"]) {
    expect(await run(`SELECT id FROM m WHERE ${path} = 1`)).toEqual([[1]]);
    expect(await run(`SELECT id FROM m WHERE ${path} IN (5, '6')`)).toEqual([[5]]);
    expect(await run(`SELECT id FROM m WHERE ${path} BETWEEN 0 AND 2 ORDER BY id`)).toEqual([[1], [2]]);
    expect(String(await run(`EXPLAIN SELECT id FROM m WHERE ${path} = 5`))).toContain('by_k');
  }
});

test('ILIKE ignores the case of every alphabet, and LIKE only that of ASCII', async () => {
  const db = drizzle(await database());
  expect(await db.values(sql`SELECT 'É' ILIKE 'é', 'É' NOT ILIKE 'é', 'É' LIKE 'é'`)).toEqual([[1, 0, 0]]);
});

test('a name after IN is an array field', async () => {
  const db = drizzle(await database());
  expect(await db.values(sql`SELECT 'x' IN tags, 'y' IN tags FROM (SELECT ['x'] AS tags)`)).toEqual([[1, 0]]);
});
