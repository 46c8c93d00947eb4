import {
  type CheckResult,
  type Connection,
  type Database,
  type ErrorCode,
  GenmaiError,
  open,
  type Queryable,
  type Sql,
  sql,
  type Transaction,
} from 'genmai';
import { expectTypeOf } from 'vitest';
import { db } from './models.js';

// Opening

await using opened = await open(':memory:', { readOnly: true, dialect: 'sqlite', limits: { workMemory: 1024 } });
expectTypeOf(opened).toEqualTypeOf<Database>();
// @ts-expect-error: the target is required
open();
// @ts-expect-error: the option is called readOnly
open('a', { readonly: true });
// @ts-expect-error: no such dialect
open('a', { dialect: 'mysql' });
// @ts-expect-error: no such limit
open('a', { limits: { memory: 1 } });
// @ts-expect-error: a size is a number of bytes
open('a', { cacheSize: '1GB' });
// @ts-expect-error: a codec needs a name
open('a', { codec: { encode: (bytes: Uint8Array) => bytes, decode: (bytes: Uint8Array) => bytes } });
open('a', { onStatement: ({ ms }) => expectTypeOf(ms).toEqualTypeOf<number>() });

// Encryption

open('a', { encryption: { passphrase: 'x' } });
open('a', { encryption: { key: new Uint8Array(32) } });
db.changePassphrase('x');
db.backup('b', { encryption: false });
// @ts-expect-error: a passphrase or a key, not both
open('a', { encryption: { passphrase: 'x', key: new Uint8Array(32) } });
// @ts-expect-error: one of the two is required
open('a', { encryption: {} });
// @ts-expect-error: an environment variable may be missing
open('a', { encryption: { passphrase: process.env.PASSPHRASE } });
// @ts-expect-error: a key is bytes
open('a', { encryption: { key: 'abc' } });
// @ts-expect-error: true does not say which secret to use
db.backup('b', { encryption: true });

// Transactions and connections

expectTypeOf(await db.update(async () => 'done' as const)).toEqualTypeOf<'done'>();
expectTypeOf(await db.view((tx) => tx.query<{ n: number }>(''))).toEqualTypeOf<{ n: number }[]>();
expectTypeOf(await db.begin(true)).toEqualTypeOf<Transaction>();
expectTypeOf(db.connect()).toEqualTypeOf<Connection>();
expectTypeOf<Database | Transaction | Connection>().toExtend<Queryable & AsyncDisposable>();
expectTypeOf(db.withSignal(AbortSignal.timeout(1))).toEqualTypeOf<Database>();
await db.update((tx) => {
  // @ts-expect-error: only the database can be closed
  tx.close();
  // @ts-expect-error: writable is read-only
  tx.writable = false;
});

// Maintenance

expectTypeOf(await db.migrate(['', sql``, (tx) => tx.exec('')])).toEqualTypeOf<number>();
// @ts-expect-error: migrations come as a list
db.migrate('CREATE TABLE t');
expectTypeOf(await db.check()).toEqualTypeOf<CheckResult>();
expectTypeOf((await db.stats()).diskBytes).toEqualTypeOf<number | null>();

// The sql tag

expectTypeOf(sql`SELECT ${1} FROM ${sql.id('t')} WHERE ${sql.join([sql`a`], 'AND')}`).toEqualTypeOf<Sql>();
// @ts-expect-error: it is a template tag
sql('SELECT 1');
// @ts-expect-error: only the tag makes a fragment, so an object from a request cannot pass for one
db.query({ text: 'SELECT 1', parameters: [] });

// Errors

declare const error: unknown;
if (error instanceof GenmaiError) {
  expectTypeOf(error.code).toEqualTypeOf<ErrorCode>();
  expectTypeOf(error.line).toEqualTypeOf<number | undefined>();
  // @ts-expect-error: no such code
  error.code === 'UNIQUE';
}
