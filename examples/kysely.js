// The Kysely query builder, with a nested object as a parameter and as a result.
import { open } from 'genmai';
import { GenmaiDialect } from 'genmai/kysely';
import { Kysely, sql } from 'kysely';

const db = new Kysely({ dialect: new GenmaiDialect({ database: await open(':memory:') }) });

await db.schema
  .createTable('shop')
  .addColumn('id', 'serial', (column) => column.primaryKey())
  .addColumn('name', 'text', (column) => column.notNull())
  .addColumn('address', 'json')
  .execute();

await db.transaction().execute(async (tx) => {
  await tx
    .insertInto('shop')
    .values({ name: 'Bakery', address: { city: 'Lyon', floor: 0 } })
    .execute();
  await tx
    .insertInto('shop')
    .values({ name: 'Florist', address: { city: 'Nice' } })
    .execute();
});

console.log(await db.selectFrom('shop').selectAll().where(sql`address.city`, '=', 'Lyon').execute());
await db.destroy();
