/** Uses what "genmai types" prints, and the types of Drizzle's results. */
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { open } from 'genmai';
import { drizzle } from 'genmai/drizzle';
import { GenmaiDialect } from 'genmai/kysely';
import { Kysely } from 'kysely';
import type { KyselyTables, Tables, User } from './tables.generated.js';

const db = await open(':memory:');
const user = await db.queryRow<User>('SELECT * FROM user');
user.home.city satisfies string;
user.tags satisfies (string | number)[] | undefined;
// @ts-expect-error Not every row has it.
user.tags.length;
// @ts-expect-error It may be NULL.
user.born?.getTime() satisfies number;
(await db.collection<Tables['user']>('user').find({ name: 'a' }))[0].name satisfies string;

const kysely = new Kysely<KyselyTables>({ dialect: new GenmaiDialect({ database: db }) });
const { id } = await kysely
  .insertInto('user')
  .values({ name: 'c', home: { city: 'z' } })
  .returning('id')
  .executeTakeFirstOrThrow();
id satisfies number;
// @ts-expect-error The name is required.
kysely.insertInto('user').values({ home: { city: 'z' } });

const notes = sqliteTable('notes', {
  id: integer().primaryKey(),
  body: text().notNull(),
  at: integer({ mode: 'timestamp' }),
});
const orm = drizzle(db, { schema: { notes } });
(await orm.query.notes.findMany())[0].at satisfies Date | null;
(await orm.transaction((tx) => tx.insert(notes).values({ body: 'x' }))).changes satisfies number;
// @ts-expect-error The body is required.
orm.insert(notes).values({});
