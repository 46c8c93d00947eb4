import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { GenmaiDialect } from 'genmai/kysely';
import { Kysely, sql } from 'kysely';
import { Migrator } from 'kysely/migration';
import { expect, test } from 'vitest';
import { database, failure, ROOT } from '../support/fixtures.js';

async function kysely() {
  const db = new Kysely({ dialect: new GenmaiDialect({ database: await database() }) });
  await db.schema
    .createTable('person')
    .addColumn('id', 'serial', (column) => column.primaryKey())
    .addColumn('name', 'varchar(50)', (column) => column.notNull().unique())
    .addColumn('odd `name`', 'text', (column) => column.defaultTo("\\x'"))
    .addColumn('address', 'jsonb')
    .execute();
  await db.schema
    .createTable('pet')
    .addColumn('id', 'integer', (column) => column.primaryKey().autoIncrement())
    .addColumn('owner', 'integer', (column) => column.references('person.id').onDelete('cascade'))
    .execute();
  await db.schema.createIndex('by_owner').on('pet').column('owner').execute();
  await db
    .insertInto('person')
    .values([{ name: 'Ada', address: { city: 'Lyon' } }, { name: 'Bo' }])
    .execute();
  return db;
}
const names = async (db) =>
  (await db.selectFrom('person').select('name').orderBy('id').execute()).map(({ name }) => name);

test('selects, joins and writes', async () => {
  const db = await kysely();
  expect(await db.selectFrom('person').selectAll().where('address', '=', { city: 'Lyon' }).execute()).toEqual([
    { id: 1, name: 'Ada', 'odd `name`': "\\x'", address: { city: 'Lyon' } },
  ]);
  expect(
    await db
      .insertInto('pet')
      .values([{ owner: 1 }, { owner: 1 }])
      .executeTakeFirst(),
  ).toMatchObject({ insertId: 2n, numInsertedOrUpdatedRows: 2n });
  const counts = db
    .selectFrom('person as p')
    .leftJoin('pet', 'pet.owner', 'p.id')
    .select(({ fn }) => ['p.name', fn.count('pet.id').as('pets')])
    .groupBy('p.name')
    .orderBy('pets', 'desc')
    .limit(5)
    .offset(0);
  expect(await counts.execute()).toEqual([
    { name: 'Ada', pets: 2 },
    { name: 'Bo', pets: 0 },
  ]);
  const upsert = db
    .insertInto('person')
    .values({ name: 'Bo', address: { tags: ['a'] } })
    .onConflict((on) => on.column('name').doUpdateSet((e) => ({ address: e.ref('excluded.address') })));
  expect(await upsert.returning(['id', 'address']).executeTakeFirst()).toEqual({ id: 2, address: { tags: ['a'] } });
  expect(
    (await db.updateTable('person').set({ name: sql`upper(name)` }).where('id', 'in', [1, 2]).executeTakeFirst())
      .numUpdatedRows,
  ).toBe(2n);
  expect((await db.deleteFrom('person').where(sql`address.city`, '=', 'Lyon').executeTakeFirst()).numDeletedRows).toBe(
    1n,
  );
  expect(await db.selectFrom('pet').selectAll().execute()).toEqual([]);
});

test('transactions, savepoints and streams', async () => {
  const db = await kysely();
  const add = (handle, name) => handle.insertInto('person').values({ name }).execute();
  await failure(
    db.transaction().execute(async (tx) => [await add(tx, 'Cy'), await add(tx, 'Ada')]),
    'CONSTRAINT',
  );
  await failure(
    db
      .transaction()
      .setAccessMode('read only')
      .execute((tx) => add(tx, 'Cy')),
    'READ_ONLY',
  );
  const tx = await db.startTransaction().execute();
  await add(tx, 'Di');
  const inner = await tx.savepoint('before').execute();
  await add(inner, 'Ed');
  expect(await names(db)).toEqual(['Ada', 'Bo']);
  await (await inner.rollbackToSavepoint('before').execute()).releaseSavepoint('before').execute();
  await tx.commit().execute();
  const streamed = [];
  for await (const { name } of db.selectFrom('person').select('name').stream(2)) streamed.push(name);
  expect(streamed).toEqual(['Ada', 'Bo', 'Di']);
});

test('migrations and introspection', async () => {
  const db = await kysely();
  const migrations = {
    1: {
      up: (tx) => tx.schema.alterTable('pet').addColumn('born', 'timestamp').execute(),
      down: (tx) => tx.schema.alterTable('pet').dropColumn('born').execute(),
    },
    2: {
      up: (tx) => tx.schema.createView('names').as(tx.selectFrom('person').select('name')).execute(),
      down: (tx) => tx.schema.dropView('names').execute(),
    },
  };
  const migrator = new Migrator({ db, provider: { getMigrations: async () => migrations } });
  const columns = async () =>
    Object.fromEntries(
      (await db.introspection.getTables()).map((table) => [table.name, table.columns.map(({ name }) => name).at(-1)]),
    );
  expect((await migrator.migrateToLatest()).error).toBeUndefined();
  expect(await columns()).toEqual({ names: 'name', person: 'address', pet: 'born' });
  expect((await db.introspection.getTables())[1].columns[0]).toEqual({
    name: 'id',
    dataType: 'INTEGER',
    isNullable: false,
    isAutoIncrementing: true,
    hasDefaultValue: true,
  });
  await migrator.migrateDown();
  await migrator.migrateDown();
  migrations[3] = { up: () => Promise.reject(new Error('no')) };
  expect((await migrator.migrateToLatest()).error.message).toBe('no');
  expect(await columns()).toEqual({ person: 'address', pet: 'owner' });
});

test('orIgnore, orReplace, replaceInto and rows of all defaults insert', async () => {
  const db = new Kysely({ dialect: new GenmaiDialect({ database: await database() }) });
  await sql`CREATE TABLE t (id SERIAL PRIMARY KEY, n INT DEFAULT 7)`.execute(db);
  await db.insertInto('t').values({ id: undefined }).execute();
  await db.insertInto('t').values([{}, {}]).execute();
  await db.insertInto('t').orIgnore().values({ id: 1, n: 0 }).execute();
  await db.insertInto('t').orReplace().values({ id: 2, n: 20 }).execute();
  await db.replaceInto('t').values({ id: 3, n: 30 }).execute();
  await failure(db.insertInto('t').orAbort().values({ id: 3 }).execute(), 'CONSTRAINT');
  expect(await db.selectFrom('t').selectAll().execute()).toEqual([
    { id: 1, n: 7 },
    { id: 2, n: 20 },
    { id: 3, n: 30 },
  ]);
});

test('the dialect leaves the Kysely class as it is', async () => {
  await kysely();
  expect(readFileSync(join(ROOT, 'node_modules/kysely/dist/kysely.js'), 'utf8')).toContain(
    String(Kysely.prototype.destroy),
  );
});

test('a raw BEGIN holds on one connection, and is refused where it could not', async () => {
  const db = await kysely();
  await failure(sql`begin`.execute(db), 'MISUSE', 'db.transaction()');
  await failure(sql`begin; delete from person`.execute(db), 'MISUSE', 'db.transaction()');
  await db.connection().execute(async (one) => {
    await sql`begin`.execute(one);
    await one.deleteFrom('person').execute();
    await sql`rollback`.execute(one);
  });
  const failing = async (one) => {
    await sql`begin`.execute(one);
    await sql`delete from nowhere`.execute(one);
  };
  await failure(db.connection().execute(failing), 'NOT_FOUND');
  expect(await names(db)).toEqual(['Ada', 'Bo']);
});

test('destroy closes the database, and calls no function that would open one', async () => {
  const given = await database();
  const db = new Kysely({ dialect: new GenmaiDialect({ database: given }) });
  await sql`SELECT 1`.execute(db);
  await db.destroy();
  await failure(given.query('SELECT 1'), 'CLOSED');
  const never = () => Promise.reject(new Error('called'));
  await new Kysely({ dialect: new GenmaiDialect({ database: never }) }).destroy();
});

test('a stream takes more parameters than a call could', async () => {
  const db = new Kysely({ dialect: new GenmaiDialect({ database: await database() }) });
  await sql`CREATE TABLE t (id INT); INSERT INTO t VALUES (5), (-5)`.execute(db);
  const ids = Array.from({ length: 140_000 }, (_, i) => i);
  const rows = [];
  for await (const row of db.selectFrom('t').select('id').where('id', 'in', ids).stream()) rows.push(row);
  expect(rows).toEqual([{ id: 5 }]);
});
