import { open } from 'genmai';
import { GenmaiDialect } from 'genmai/kysely';
import { type Dialect, Kysely } from 'kysely';
import { expectTypeOf } from 'vitest';
import { db } from './models.js';
import type { KyselyTables } from './tables.generated.js';

expectTypeOf<GenmaiDialect>().toExtend<Dialect>();
new GenmaiDialect({ database: () => open(':memory:') });
// @ts-expect-error: it takes a database, not a path
new GenmaiDialect({ database: 'my.db' });
// @ts-expect-error: the promise has not been awaited
new GenmaiDialect({ database: open(':memory:') });

const kysely = new Kysely<KyselyTables>({ dialect: new GenmaiDialect({ database: db }) });
const inserted = await kysely
  .insertInto('user')
  .values({ name: 'c', home: { city: 'z' } })
  .returning(['id', 'born'])
  .executeTakeFirstOrThrow();
expectTypeOf(inserted).toEqualTypeOf<{ id: number; born: Date | null }>();
// @ts-expect-error: the name is required
kysely.insertInto('user').values({ home: { city: 'z' } });
// @ts-expect-error: no such column
kysely.selectFrom('user').select('height');
// @ts-expect-error: a name is a string
kysely.updateTable('user').set({ name: 1 });
