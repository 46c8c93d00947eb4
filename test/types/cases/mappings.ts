import type { Decimal, Document, Value } from 'genmai';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';
import { db } from './models.js';

const query = db.query('');

// Tuples

expectTypeOf(await query.scan()).toEqualTypeOf<Value[][]>();
expectTypeOf(await query.scan('integer', 'timestamp')).toEqualTypeOf<[number, Date][]>();
expectTypeOf(await query.scan('double', 'boolean', 'text').first()).toEqualTypeOf<
  [number, boolean, string] | undefined
>();
expectTypeOf(await query.scan('blob', 'vector')).toEqualTypeOf<[Uint8Array, Float32Array][]>();
expectTypeOf(await query.scan('array', 'object', 'any')).toEqualTypeOf<[Value[], Document, Value][]>();
expectTypeOf(await query.scan('decimal')).toEqualTypeOf<[number | bigint | Decimal][]>();
// @ts-expect-error: no such type
query.scan('integr');
// @ts-expect-error: only one column was asked for
(await query.scan('text'))[0][1];

// Maps

expectTypeOf(await query.mapScan().first()).toEqualTypeOf<Map<string, Value> | undefined>();

// Classes

class Person {
  static fields = { city: 'address.city', born: { type: 'timestamp' } };
  city = '';
  born = new Date();
}
expectTypeOf(await query.structScan(Person)).toEqualTypeOf<Person[]>();

class NeedsArguments {
  constructor(readonly id: number) {}
}
// @ts-expect-error: instances are created with no arguments
query.structScan(NeedsArguments);
// @ts-expect-error: it takes the class, not an instance
query.structScan(new Person());

// Schemas give their output type.

expectTypeOf(await query.structScan(z.object({ n: z.number() }))).toEqualTypeOf<{ n: number }[]>();
expectTypeOf(await query.structScan(z.object({ n: z.number() }).transform(String))).toEqualTypeOf<string[]>();
for await (const rows of query.scan('text').watch()) expectTypeOf(rows).toEqualTypeOf<[string][]>();
