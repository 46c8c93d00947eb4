import { sql } from 'genmai';
import { type DumpResult, dump, exportData, importData, restore } from 'genmai/io';
import { expectTypeOf } from 'vitest';
import { db } from './models.js';

const imported = await importData(db, 'a.csv', {
  decimal: ',',
  onProgress: ({ rows }) => expectTypeOf(rows).toEqualTypeOf<number>(),
});
expectTypeOf(imported.tables[0].created).toEqualTypeOf<boolean>();
await importData(db, process.stdin, { table: 't' });
// @ts-expect-error: no such format
importData(db, 'a.xlsx', { format: 'xlsx' });
// @ts-expect-error: the source is a file or a stream, not rows
importData(db, { id: 1 });

expectTypeOf((await exportData(db, sql`SELECT 1`, process.stdout)).rows).toEqualTypeOf<number>();
// @ts-expect-error: the target is required
exportData(db, 'user');

// Only a dump for another database has notes.
expectTypeOf(dump(db, 'a.sql')).toEqualTypeOf<Promise<void>>();
expectTypeOf(dump(db, 'a.sql', { to: 'postgres' })).toEqualTypeOf<Promise<DumpResult>>();
// @ts-expect-error: no such database
dump(db, 'a.sql', { to: 'mysql' });

expectTypeOf((await restore(db, 'a.sql')).from).toEqualTypeOf<'genmai' | 'sqlite' | 'postgres' | 'chai'>();
// @ts-expect-error: a restore runs its own transaction
db.update((tx) => restore(tx, 'a.sql'));
