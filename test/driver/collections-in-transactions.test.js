import { expect, test } from 'vitest';
import { z } from 'zod';
import { database } from '../support/fixtures.js';

const misuse = (words) => expect.objectContaining({ code: 'MISUSE', message: expect.stringContaining(words) });

test('a collection keeps its key, schema, indexes, hook and namespace in a transaction', async () => {
  const db = await database();
  const users = db.namespace('Acme').collection('a/b', {
    key: 'email',
    unique: ['name'],
    schema: z.object({ email: z.string(), name: z.string().trim() }),
    afterFind: (user) => ({ ...user, found: true }),
  });
  const ada = { email: 'a@x', name: 'Ada', found: true };
  await db.update(async (tx) => {
    const inside = tx.collection(users);
    expect(inside.name).toBe(users.name);
    expect(await inside.insert({ email: 'a@x', name: ' Ada ' })).toBe('a@x');
    await expect(inside.insert({ email: 'b@x', name: 1 })).rejects.toMatchObject({ constraint: 'schema' });
    await expect(inside.insert({ email: 'b@x', name: 'Ada' })).rejects.toMatchObject({ code: 'CONSTRAINT' });
    expect(await inside.get('a@x')).toEqual(ada);
    expect(await tx.namespace('Acme').collection(users).count()).toBe(1);
  });
  expect(await users.find()).toEqual([ada]);
});

test('only the new handle is in the transaction', async () => {
  const db = await database();
  const [users, settings] = [db.collection('user'), db.namespace('app').kv('settings')];
  await Promise.all([users.insert({}), settings.set('theme', 'light')]);
  const tx = await db.begin();
  const inside = tx.collection(users);
  await Promise.all([inside.insert({}), tx.kv(settings).set('theme', 'dark')]);
  expect([await inside.count(), await tx.kv(settings).get('theme')]).toEqual([2, 'dark']);
  expect([await users.count(), await settings.get('theme')]).toEqual([1, 'light']);
  await tx.rollback();
  expect([await db.collection(inside).count(), await settings.get('theme')]).toEqual([1, 'light']);
  await expect(db.view((view) => view.collection(users).insert({}))).rejects.toMatchObject({ code: 'READ_ONLY' });
  await expect(db.withSignal(AbortSignal.abort()).collection(users).count()).rejects.toMatchObject({ code: 'ABORTED' });
});

test('a collection or bucket is refused in another database or namespace, or with new options', async () => {
  const [db, other] = [await database(), await database()];
  const [users, settings] = [db.namespace('a').collection('user'), db.kv('settings')];
  expect(() => other.collection(users)).toThrow(misuse('another open database'));
  expect(() => other.kv(settings)).toThrow(misuse('another open database'));
  expect(() => db.namespace('b').collection(users)).toThrow(misuse('outside the namespace "b"'));
  expect(() => db.namespace('b').kv(settings)).toThrow(misuse('outside the namespace "b"'));
  expect(() => db.collection(users, { key: 'email' })).toThrow(misuse('keeps its options'));
  expect(() => db.collection(settings)).toThrow(misuse('the name of a collection'));
  expect(() => db.kv(users)).toThrow(misuse('the name of a collection'));
});

test('a collection keeps the options that it was made with, whatever happens to that object', async () => {
  const db = await database();
  const options = { key: 'name', unique: [['email']] };
  const users = db.collection('user', options);
  options.key = 'other';
  options.unique[0][0] = 'age';
  options.schema = { '~standard': { version: 1, validate: () => ({ issues: [{ message: 'refused' }] }) } };
  const insert = (user) => db.update((tx) => tx.collection(users).insert(user));
  expect(await insert({ name: 'Ada', email: 'a', age: 1 })).toBe('Ada');
  expect(await users.insert({ name: 'Bo', email: 'b', age: 1 })).toBe('Bo');
  await expect(insert({ name: 'Cy', email: 'a', age: 2 })).rejects.toMatchObject({ code: 'CONSTRAINT' });
});
