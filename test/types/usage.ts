/** Compiled by types.test.js, and never run. */
import { type Database, open, type Value } from 'genmai';
import { useLiveQuery } from 'genmai/react';
import { liveStore } from 'genmai/svelte';
import { derived, get } from 'svelte/store';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

interface User {
  id: number;
  name: string;
  age?: number;
  tags: string[];
  address: { city: string };
}

await using db = await open(':memory:');
expectTypeOf(db).toEqualTypeOf<Database>();

expectTypeOf(await db.query<User>('')).toEqualTypeOf<User[]>();
expectTypeOf(await db.query('').scan('integer', 'timestamp')).toEqualTypeOf<[number, Date][]>();
expectTypeOf(await db.query('').mapScan().first()).toEqualTypeOf<Map<string, Value> | undefined>();
expectTypeOf(await db.query('').structScan(z.object({ n: z.number() }))).toEqualTypeOf<{ n: number }[]>();
expectTypeOf(await db.update(async () => 'done' as const)).toEqualTypeOf<'done'>();
expectTypeOf(await db.prepare<User>('').queryRow(1)).toEqualTypeOf<User>();
expectTypeOf(await db.prepare('').query<User>(1)).toEqualTypeOf<User[]>();
// @ts-expect-error: no such type
db.query('').scan('integr');

const users = db.collection<User>('user', { indexes: ['age', 'tags[*]', ['address.city', 'name DESC']] });
expectTypeOf(await users.insert({ name: 'Ada', tags: [], address: { city: 'Lyon' } })).toEqualTypeOf<number>();
expectTypeOf(await users.get(1)).toEqualTypeOf<User | undefined>();
expectTypeOf(
  await users.find(
    { 'address.city': { prefix: 'L' }, 'tags[0]': 'a', or: [{ age: { gte: 18 } }, { tags: { contains: 'admin' } }] },
    { orderBy: ['age DESC', 'name'] },
  ),
).toEqualTypeOf<User[]>();
await users.update(1, { 'address.city': 'Nice' });
await users.deleteMany((user) => user.tags.length === 0);

// @ts-expect-error: no such path
db.collection<User>('user', { indexes: ['address.town'] });
// @ts-expect-error: no such path
users.find({ 'address.town': 'Lyon' });
// @ts-expect-error: no such path
users.find({}, { orderBy: 'height' });
// @ts-expect-error: no such operator
users.find({ age: { over: 18 } });
// @ts-expect-error: age is a number
users.find({ age: { gte: '18' } });
// @ts-expect-error: only a text has a prefix
users.find({ age: { prefix: '1' } });
// @ts-expect-error: tags are texts
users.find({ tags: { contains: 1 } });
// @ts-expect-error: a city is a text
users.update(1, { 'address.city': 1 });
// @ts-expect-error: the key is a number
users.get('1');
// @ts-expect-error: only the key may be left out
users.insert({ name: 'Ada' });

expectTypeOf(await db.collection<User, 'name'>('by name', { key: 'name' }).keys()).toEqualTypeOf<string[]>();
expectTypeOf(await db.kv<{ dark: boolean }>('settings').get('theme')).toEqualTypeOf<{ dark: boolean } | undefined>();
await db.collection('anything').find({ 'any.path': { gt: 1 } });

const byName = db.collection<User, 'name'>('by name', { key: 'name' });
await db.update(async (tx) => {
  expectTypeOf(tx.collection(users)).toEqualTypeOf<typeof users>();
  expectTypeOf(await tx.collection(byName).keys()).toEqualTypeOf<string[]>();
  expectTypeOf(await tx.kv(db.kv<boolean>('flags')).get('a')).toEqualTypeOf<boolean | undefined>();
  // @ts-expect-error: no such path
  tx.collection(users).find({ 'address.town': 'Lyon' });
  // @ts-expect-error: a collection keeps its options
  tx.collection(users, { key: 'id' });
});

export function useUsers(opening: Database | undefined): User[] {
  expectTypeOf(useLiveQuery(() => opening?.query<User>(''), [opening]).rows).toEqualTypeOf<User[] | undefined>();
  expectTypeOf(useLiveQuery(() => db.query('').scan('text').watch()).rows).toEqualTypeOf<[string][] | undefined>();
  // @ts-expect-error: a promise cannot be watched
  useLiveQuery(() => users.get(1));
  const { rows, error, loading } = useLiveQuery(() => users.find(), []);
  return loading || error ? [] : rows;
}

const store = liveStore(users.find());
expectTypeOf(get(store).rows).toEqualTypeOf<User[] | undefined>();
expectTypeOf(get(derived(store, ({ rows }) => rows?.length))).toEqualTypeOf<number | undefined>();

const embedded = db.collection<{ id: number; title: string; meta: { embedding?: Float32Array } }>('embedded');
expectTypeOf((await embedded.nearest('meta.embedding', [1], { filter: { id: 1 } }))[0].title).toEqualTypeOf<string>();
// @ts-expect-error: a text is no vector
embedded.nearest('title', [1]);
// @ts-expect-error: a path ends at a vector
embedded.find({ 'meta.embedding.length': 1 });
