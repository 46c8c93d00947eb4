import { Decimal, type Document, type Query, sql, type Value } from 'genmai';
import { expectTypeOf } from 'vitest';
import { db, type User } from './models.js';

// Without a type argument, a field may be any value, and has to be narrowed.

const row = await db.queryRow('');
expectTypeOf(row).toEqualTypeOf<Document>();
expectTypeOf(row.name).toEqualTypeOf<Value>();
// @ts-expect-error: it may not be a string
row.name.toUpperCase();

expectTypeOf<Date | Uint8Array | Float32Array | Decimal | bigint | null | string[]>().toExtend<Value>();
expectTypeOf<undefined>().not.toExtend<Value>();
expectTypeOf<Set<string>>().not.toExtend<Value>();
expectTypeOf<Float64Array>().not.toExtend<Value>();

// A type argument describes the rows, however they are read.

const query = db.query<User>(sql`SELECT * FROM user`);
expectTypeOf(query).toEqualTypeOf<Query<User>>();
expectTypeOf(await query).toEqualTypeOf<User[]>();
expectTypeOf(await query.first()).toEqualTypeOf<User | undefined>();
expectTypeOf(await query.columns()).toEqualTypeOf<string[]>();
expectTypeOf(await db.queryRow<User>('')).toEqualTypeOf<User>();
for await (const user of query) expectTypeOf(user).toEqualTypeOf<User>();
// @ts-expect-error: the query has not been awaited
query.length;
// @ts-expect-error: there may be no first row
(await query.first()).name;
// @ts-expect-error: no such field
(await query)[0].height;

// Prepared statements

expectTypeOf(await db.prepare<User>('').queryRow(1)).toEqualTypeOf<User>();
expectTypeOf(await db.prepare<User>('').query(1)).toEqualTypeOf<User[]>();
expectTypeOf(await db.prepare('').query<User>(1)).toEqualTypeOf<User[]>();

// Writes

const result = await db.exec('', 1, 'a', { b: [] });
expectTypeOf(result.changes).toEqualTypeOf<number>();
expectTypeOf(result.lastKey).toEqualTypeOf<Value | undefined>();
// @ts-expect-error: exec returns no rows
result[0];

// Decimals

const amount = new Decimal('1.5');
expectTypeOf(amount.toNumber()).toEqualTypeOf<number>();
// @ts-expect-error: JavaScript arithmetic would round it
amount * 2;
// @ts-expect-error: it is immutable
amount.scale = 3;
