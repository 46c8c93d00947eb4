import { Decimal, type Filter } from 'genmai';
import { expectTypeOf } from 'vitest';
import { db, type User } from './models.js';

const users = db.collection<User>('user');

export const accepted: Filter<User>[] = [
  { name: 'Ada', active: true, born: null, role: 'admin' },
  { name: /^A/, 'address.city': { prefix: 'L', glob: 'L*', regex: 'n$' } },
  { age: { gte: 18, lt: 65, ne: null, not: { in: [30, 40] }, exists: true } },
  { born: { gt: new Date() }, balance: { gt: new Decimal('1.5') } },
  { 'address.geo.lat': { lt: 0 }, 'tags[0]': 'a', 'orders[1].quantity': 2 },
  { tags: { contains: 'admin' }, 'orders[*].sku': 'tea' },
  { or: [{ age: 1 }, { and: [{ name: 'a' }, { not: { active: true } }] }] },
  (user) => user.tags.length === 0,
];

export const refused: Filter<User>[] = [
  // @ts-expect-error: no such path
  { 'address.town': 'Lyon' },
  // @ts-expect-error: no such path, inside a combinator
  { or: [{ height: 1 }] },
  // @ts-expect-error: a path ends at a timestamp
  { 'born.getTime': 1 },
  // @ts-expect-error: a path ends at a vector
  { 'embedding.length': 1 },
  // @ts-expect-error: a path ends at a decimal
  { 'balance.scale': 1 },
  // @ts-expect-error: no such operator
  { age: { over: 18 } },
  // @ts-expect-error: operators have no dollar sign
  { age: { $gt: 18 } },
  // @ts-expect-error: an age is a number
  { age: { gte: '18' } },
  // @ts-expect-error: nothing is greater than NULL
  { age: { gt: null } },
  // @ts-expect-error: the list holds numbers
  { age: { in: ['18'] } },
  // @ts-expect-error: only a string has a prefix
  { age: { prefix: '1' } },
  // @ts-expect-error: only a string matches a pattern
  { age: /1/ },
  // @ts-expect-error: no such role
  { role: 'guest' },
  // @ts-expect-error: tags are strings
  { tags: { contains: 1 } },
  // @ts-expect-error: only an array has elements
  { name: { contains: 'a' } },
  // @ts-expect-error: a quantity is a number
  { 'orders[0].quantity': 'two' },
  // @ts-expect-error: or takes a list
  { or: { age: 1 } },
  // @ts-expect-error: a predicate cannot be async
  async () => true,
];

// Ordering and paging

expectTypeOf(await users.find({}, { orderBy: ['age DESC', 'address.city'], skip: 1 })).toEqualTypeOf<User[]>();
expectTypeOf(await users.findOne({}, { orderBy: 'name' })).toEqualTypeOf<User | undefined>();
expectTypeOf(await users.count({ active: true })).toEqualTypeOf<number>();
// @ts-expect-error: no such path
users.find({}, { orderBy: 'height' });
// @ts-expect-error: the option is called skip
users.find({}, { offset: 1 });
