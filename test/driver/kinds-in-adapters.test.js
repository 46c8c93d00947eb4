/** Exact decimals and vectors through Kysely, Drizzle and the adapter for Prisma. */
import { eq, inArray, relations, sql, sum } from 'drizzle-orm';
import { blob, customType, integer, numeric, real, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { Decimal } from 'genmai';
import { drizzle } from 'genmai/drizzle';
import { GenmaiDialect } from 'genmai/kysely';
import { PrismaGenmai } from 'genmai/prisma';
import { CamelCasePlugin, Kysely, sql as kyselySql, ParseJSONResultsPlugin } from 'kysely';
import { jsonArrayFrom } from 'kysely/helpers/sqlite';
import { expect, test } from 'vitest';
import { column, database, failure } from '../support/fixtures.js';

const DIGITS = '12345678901234567.89';
const LONG = new Decimal(DIGITS);
const VECTOR = Float32Array.of(0.1, -0);

async function shop() {
  const db = await database();
  await db.exec(`CREATE TABLE item (id INT PRIMARY KEY, price DECIMAL(30, 2), v VECTOR(2), extra OBJECT, parent INT)`);
  await db.exec('INSERT INTO item VALUES (1, ?, ?, ?, 1)', LONG, VECTOR, { total: LONG });
  return db;
}

test('Kysely declares, writes and reads both kinds, also through its plugins and JSON helpers', async () => {
  const plugins = [new CamelCasePlugin(), new ParseJSONResultsPlugin({ objectStrategy: 'create' })];
  const db = new Kysely({ dialect: new GenmaiDialect({ database: await database() }), plugins });
  await db.schema
    .createTable('item')
    .addColumn('netPrice', 'decimal(30, 2)', (each) => each.defaultTo(kyselySql.lit(LONG)))
    .addColumn('tax', 'numeric(5, 2)')
    .addColumn('v', kyselySql`vector(2)`)
    .execute();
  await db.insertInto('item').values({ tax: 1.005, v: VECTOR }).execute();
  const row = { netPrice: LONG, tax: 1.01, v: VECTOR };
  const item = db.selectFrom('item').select(['netPrice', 'tax', 'v']);
  expect(await item.where('netPrice', 'in', [LONG]).where('v', '=', VECTOR).execute()).toStrictEqual([row]);
  expect(await db.selectNoFrom(jsonArrayFrom(item).as('all')).execute()).toStrictEqual([{ all: [row] }]);
  const [{ columns }] = await db.introspection.getTables();
  expect(columns.map(({ dataType }) => dataType)).toEqual(['DECIMAL', 'DECIMAL', 'VECTOR']);
});

const floats = customType({ dataType: () => 'blob', fromDriver: (bytes) => new Float32Array(bytes.buffer) });

function drizzleOver(client, price, v = floats()) {
  const item = sqliteTable('item', {
    id: integer().primaryKey(),
    price,
    v,
    extra: text({ mode: 'json' }),
    parent: integer(),
  });
  const links = relations(item, ({ one }) => ({ up: one(item, { fields: [item.parent], references: [item.id] }) }));
  return { db: drizzle(client, { schema: { item, links } }), item };
}

test('Drizzle reads and writes every digit and every float, in nested rows too', async () => {
  const client = await shop();
  const { db, item } = drizzleOver(client, numeric());
  const row = { id: 1, price: DIGITS, v: VECTOR, extra: { total: DIGITS }, parent: 1 };
  expect(await db.select().from(item)).toStrictEqual([row]);
  const extras = { twice: sql`price * 2`.as('twice') };
  expect(await db.query.item.findMany({ with: { up: { extras } } })).toStrictEqual([
    { ...row, up: { ...row, twice: '24691357802469135.78' } },
  ]);
  await db.insert(item).values({ id: 2, price: DIGITS, v: VECTOR });
  expect(await client.query('SELECT price, v FROM item WHERE id = 2')).toStrictEqual([{ price: LONG, v: VECTOR }]);
  const sums = db.select({ total: sum(item.price), next: sql`max(price) + ${0.02}` }).from(item);
  expect(await sums.where(eq(item.price, DIGITS))).toEqual([
    { total: '24691357802469135.78', next: '12345678901234567.91' },
  ]);
  const bytes = drizzleOver(client, numeric(), blob({ mode: 'buffer' }));
  const [{ v }] = await bytes.db.select().from(bytes.item);
  await bytes.db.update(bytes.item).set({ v }).where(eq(item.id, 2));
  expect(await column(client, 'SELECT v FROM item')).toStrictEqual([VECTOR, VECTOR]);
});

test('Drizzle finds a vector by the bytes that it read, and by its distance', async () => {
  const client = await shop();
  const { db, item } = drizzleOver(client, numeric(), blob({ mode: 'buffer' }));
  const [{ v }] = await db.select().from(item);
  for (const where of [eq(item.v, v), inArray(item.v, [v]), inArray(item.v, [v, v]), sql`l2_distance(v, ${v}) = 0`])
    expect(await db.select({ id: item.id }).from(item).where(where)).toEqual([{ id: 1 }]);
  expect(await db.get(sql`SELECT typeof(CAST('[1,2]' AS VECTOR(2))) AS type`)).toEqual({ type: 'vector' });
  expect(await db.get(sql`SELECT length(v) AS bytes FROM item`)).toEqual({ bytes: v.length });
  expect(await column(client, 'SELECT id FROM item WHERE v IN ?', [[0.1, 0]])).toEqual([1]);
});

test('a Drizzle column of numbers refuses a decimal that it would round', async () => {
  const client = await shop();
  for (const price of [numeric({ mode: 'number' }), real()]) {
    const { db, item } = drizzleOver(client, price);
    await failure(db.select().from(item).all(), 'TYPE', DIGITS);
    await failure(db.query.item.findMany({ columns: { id: true }, with: { up: true } }).execute(), 'TYPE', DIGITS);
  }
  const { db, item } = drizzleOver(client, numeric({ mode: 'bigint' }));
  expect(
    await db
      .update(item)
      .set({ price: 10n ** 23n })
      .returning({ price: item.price }),
  ).toEqual([{ price: 10n ** 23n }]);
});

test('a relational query refuses a whole DECIMAL that a number would round', async () => {
  const client = await shop();
  const { db } = drizzleOver(client, numeric({ mode: 'number' }));
  await client.exec('UPDATE item SET price = 9007199254740993');
  await failure(db.query.item.findMany().execute(), 'TYPE', '9007199254740993');
  await failure(db.query.item.findMany({ columns: { id: true }, with: { up: true } }).execute(), 'TYPE');
  await client.exec('UPDATE item SET price = 1000000000000000000');
  expect(await db.query.item.findMany({ columns: { price: true } })).toEqual([{ price: 1e18 }]);
});

/** Calls the adapter as Prisma does, which passes a Decimal as a string. */
async function prismaOver(db) {
  const driver = await new PrismaGenmai(db).connect();
  return (sql, ...args) => driver.queryRaw({ sql, args, argTypes: args.map(() => ({ scalarType: 'decimal' })) });
}

test('Prisma gets and gives all the digits of a DECIMAL, and a vector as Bytes', async () => {
  const db = await shop();
  const query = await prismaOver(db);
  await query('INSERT INTO `main`.`item` (id, price) VALUES (2, ?), (3, ?)', '12345678901234567.88', '1.5');
  expect(await query('SELECT price, v, extra FROM item WHERE price = ?', DIGITS)).toMatchObject({
    columnTypes: [4, 13, 11],
    rows: [[DIGITS, new Uint8Array(VECTOR.buffer), `{"total":"${DIGITS}"}`]],
  });
  expect(await query('SELECT price FROM item WHERE id > 1')).toMatchObject({
    columnTypes: [4],
    rows: [['12345678901234567.88'], [1.5]],
  });
});

test("Prisma's long Decimal is the nearest double in a table that holds only doubles", async () => {
  const db = await database();
  const query = await prismaOver(db);
  await query('CREATE TABLE lite (n DECIMAL(65, 30))');
  await db.exec('CREATE TABLE own (n DOUBLE)');
  for (const table of ['lite', 'own']) {
    await query(`INSERT INTO \`main\`.\`${table}\` VALUES (?)`, '0.12345678901234567891');
    expect((await query(`SELECT n FROM \`main\`.\`${table}\` WHERE n = ?`, '0.12345678901234567891')).rows).toEqual([
      [0.12345678901234568],
    ]);
  }
});

test("Prisma's arithmetic and aggregates on a DECIMAL are exact, and its division of integers is not truncated", async () => {
  const query = await prismaOver(await shop());
  await query('UPDATE item SET price = (price + ?)', '0.01');
  const { rows } = await query('SELECT SUM(price), AVG(price), MAX(price) / ?, MAX(id) / ? FROM item', '2', '2');
  expect(rows).toEqual([['12345678901234567.9', '12345678901234567.9', '6172839450617283.95', 0.5]]);
});

test('Prisma reads what our API wrote to a JSON field, unless it is a string that is valid JSON', async () => {
  const db = await database();
  const values = [true, false, 1.5, 'tea', '', [1], { a: 'b' }, new Date(0)];
  await db.exec(
    'CREATE TABLE t (j JSON); INSERT INTO t VALUES ?',
    [...values, '{"by":"Prisma"}'].map((j) => ({ j })),
  );
  const { columnTypes, rows } = await (await prismaOver(db))('SELECT j FROM t');
  expect(columnTypes).toEqual([11]);
  expect(rows.map(([text]) => JSON.parse(text))).toEqual(JSON.parse(JSON.stringify([...values, { by: 'Prisma' }])));
});
