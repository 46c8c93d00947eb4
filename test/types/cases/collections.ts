import type { Document, Value } from 'genmai';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';
import { ada, db, type User } from './models.js';

// Options

const users = db.collection<User>('user', {
  indexes: ['age', 'tags[*]', ['address.city', 'name DESC']],
  unique: ['name'],
  search: { paths: { name: 2, 'tags[*]': 1 }, stemmer: 'english' },
  schema: z.object({}),
  afterFind: (user) => void expectTypeOf(user).toEqualTypeOf<User>(),
});
// @ts-expect-error: no such path
db.collection<User>('user', { indexes: ['address.town'] });
// @ts-expect-error: no such path
db.collection<User>('user', { unique: [['name', 'email']] });
// @ts-expect-error: no such path
db.collection<User>('user', { search: ['bio'] });
// @ts-expect-error: no such stemmer
db.collection<User>('user', { search: { paths: ['name'], stemmer: 'latin' } });
// @ts-expect-error: no such path
db.collection<User>('user', { key: 'email' });

// Keys

const { id: _, ...withoutId } = ada;
expectTypeOf(await users.insert(withoutId)).toEqualTypeOf<number>();
expectTypeOf(await users.insertMany([ada, withoutId])).toEqualTypeOf<number[]>();
expectTypeOf(await users.save(ada)).toEqualTypeOf<number>();
expectTypeOf(await users.get(1)).toEqualTypeOf<User | undefined>();
expectTypeOf(await users.getMany([1, 2])).toEqualTypeOf<(User | undefined)[]>();
expectTypeOf(await users.delete(1)).toEqualTypeOf<boolean>();
// @ts-expect-error: the key is a number
users.get('1');
// @ts-expect-error: only the key may be left out
users.insert({ name: 'Ada' });
// @ts-expect-error: no such role
users.insert({ ...ada, role: 'guest' });

const byName = db.collection<User, 'name'>('by name', { key: 'name' });
expectTypeOf(await byName.keys()).toEqualTypeOf<string[]>();
// @ts-expect-error: this key is a string
byName.has(1);

const byPair = db.collection<User>('by pair', { key: ['address.city', 'name'] });
expectTypeOf(await byPair.insert(ada)).toEqualTypeOf<Value[]>();
// @ts-expect-error: a composite key is an array
byPair.get('Lyon');

// Updates

expectTypeOf(await users.update(1, { 'address.city': 'Nice', 'tags[0]': 'a' })).toEqualTypeOf<User>();
expectTypeOf(await users.updateOne({}, async (user) => ({ ...user, age: 1 }))).toEqualTypeOf<User | undefined>();
expectTypeOf(await users.updateMany({}, (user) => void user.tags.push('a'))).toEqualTypeOf<number>();
// @ts-expect-error: a city is a string
users.update(1, { 'address.city': 1 });
// @ts-expect-error: no such path
users.update(1, { height: 1 });
// @ts-expect-error: a function returns the whole document, or nothing
users.update(1, () => ({ name: 'Ada' }));
// @ts-expect-error: deleting everything takes an explicit filter
users.deleteMany();

// Search and vectors

expectTypeOf(await users.search('ada', { filter: { active: true }, limit: 5 })).toEqualTypeOf<User[]>();
expectTypeOf(await users.nearest('embedding', [1], { metric: 'l2', filter: { id: 1 } })).toEqualTypeOf<User[]>();
// @ts-expect-error: a name is not a vector
users.nearest('name', [1]);
// @ts-expect-error: no such metric
users.nearest('embedding', [1], { metric: 'manhattan' });

// Without a type, any path goes.

expectTypeOf(await db.collection('anything').find({ 'any.path': { gt: 1 } })).toEqualTypeOf<Document[]>();

// Buckets and namespaces

const settings = db.namespace('a', 'b').kv<{ dark: boolean }>('settings');
expectTypeOf(await settings.get('theme')).toEqualTypeOf<{ dark: boolean } | undefined>();
expectTypeOf((await settings.list({ prefix: 't' }))[0].value).toEqualTypeOf<{ dark: boolean }>();
// @ts-expect-error: the wrong value
settings.set('theme', { dark: 1 });
// @ts-expect-error: a key is not an object
settings.get({ name: 'theme' });

// In a transaction, both keep their types.

await db.update(async (tx) => {
  expectTypeOf(tx.collection(users)).toEqualTypeOf<typeof users>();
  expectTypeOf(await tx.collection(byName).keys()).toEqualTypeOf<string[]>();
  expectTypeOf(tx.kv(settings)).toEqualTypeOf<typeof settings>();
  // @ts-expect-error: a collection keeps its options
  tx.collection(users, { key: 'id' });
});
