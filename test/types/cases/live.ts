import type { Change, Database } from 'genmai';
import { useLiveQuery } from 'genmai/react';
import { liveStore } from 'genmai/svelte';
import { derived, get } from 'svelte/store';
import { expectTypeOf } from 'vitest';
import { db, type User } from './models.js';

const users = db.collection<User>('user');

// Watching, and the feed of changes

const live = users.find().watch();
for await (const rows of live) expectTypeOf(rows).toEqualTypeOf<User[]>();
expectTypeOf(live.subscribe((rows) => expectTypeOf(rows).toEqualTypeOf<User[]>())).toEqualTypeOf<() => void>();
expectTypeOf(live.getSnapshot()).toEqualTypeOf<User[] | undefined>();
for await (const change of db.changes<User>('user')) {
  expectTypeOf(change).toEqualTypeOf<Change<User>>();
  // @ts-expect-error: a deleted row has no after
  change.after.name;
}

// React

export function useUsers(maybeOpen: Database | undefined): User[] {
  expectTypeOf(useLiveQuery(() => maybeOpen?.query<User>(''), [maybeOpen]).rows).toEqualTypeOf<User[] | undefined>();
  expectTypeOf(useLiveQuery(() => db.query('').scan('text').watch()).rows).toEqualTypeOf<[string][] | undefined>();
  // @ts-expect-error: a promise cannot be watched
  useLiveQuery(() => users.get(1));
  // @ts-expect-error: it takes a function that makes the query
  useLiveQuery(users.find());
  const { rows, error, loading } = useLiveQuery(() => users.find(), []);
  // @ts-expect-error: there are no rows while it is loading
  rows.length;
  return loading || error ? [] : rows;
}

// Svelte

const store = liveStore(users.find());
expectTypeOf(get(store).rows).toEqualTypeOf<User[] | undefined>();
expectTypeOf(get(derived(store, ({ rows }) => rows?.length))).toEqualTypeOf<number | undefined>();
// @ts-expect-error: a promise cannot be watched
liveStore(users.count());
// @ts-expect-error: the store is read-only
store.set({});
