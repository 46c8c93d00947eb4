import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
import type { Database } from 'genmai';
import { drizzle, migrate, type RunResult } from 'genmai/drizzle';
import { expectTypeOf } from 'vitest';
import { db } from './models.js';

const notes = sqliteTable('notes', {
  id: integer().primaryKey(),
  body: text().notNull(),
  at: integer({ mode: 'timestamp' }),
});
const orm = drizzle(db, { schema: { notes } });

expectTypeOf(orm.$client).toEqualTypeOf<Database>();
expectTypeOf(await orm.select().from(notes)).toEqualTypeOf<{ id: number; body: string; at: Date | null }[]>();
expectTypeOf(await orm.query.notes.findMany({ columns: { body: true } })).toEqualTypeOf<{ body: string }[]>();
expectTypeOf(await orm.transaction((tx) => tx.insert(notes).values({ body: 'x' }))).toEqualTypeOf<RunResult>();
expectTypeOf(orm.select({ id: notes.id }).from(notes).all()).toEqualTypeOf<Promise<{ id: number }[]>>();
await migrate(orm, { migrationsFolder: 'drizzle' });

// @ts-expect-error: it takes an open database, not a path
drizzle('my.db');
// @ts-expect-error: Drizzle's cache is not supported
drizzle(db, { cache: undefined });
// @ts-expect-error: the body is required
orm.insert(notes).values({});
// @ts-expect-error: no such table in the schema
orm.query.users;
// @ts-expect-error: migrate takes Drizzle's database
migrate(db, { migrationsFolder: 'drizzle' });
