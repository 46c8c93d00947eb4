'use client';

/** `genmai/react`: a hook that renders a component again whenever a commit changes the result of its query. */

import { useState, useSyncExternalStore } from 'react';
import type { Document } from '../document/value.js';
import { type LiveResult, LiveResults, type LiveSource, LOADING } from './live-results.js';

export type { LiveResult, LiveSource };

const getServerSnapshot = (): LiveResult<never> => LOADING;

function areSame(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((value, i) => Object.is(value, b[i]));
}

/**
 * Gives the rows of a query, and keeps them up to date. `makeQuery` is called after the component mounts and after a
 * dependency changes, and never on the server. Until that query has its first result, `loading` is true.
 *
 * @example
 * const { rows, error, loading } = useLiveQuery(() => todos.find({ owner }), [owner]);
 */
export function useLiveQuery<Row = Document>(
  makeQuery: () => LiveSource<Row>,
  dependencies: readonly unknown[] = [],
): LiveResult<Row> {
  if (typeof makeQuery !== 'function' || !Array.isArray(dependencies))
    throw new TypeError('useLiveQuery takes a function and an array, as in useLiveQuery(() => db.query(…), [db])');

  // New dependencies get a new store within the same render, so no render pairs them with the rows of the old query.
  // This is state because useMemo misses a change in the length of the list, as from [1] to [1, 2].
  const create = () => ({ dependencies: [...dependencies], store: new LiveResults(makeQuery) });
  let [watched, setWatched] = useState(create);
  if (!areSame(watched.dependencies, dependencies)) {
    watched = create();
    setWatched(watched);
  }
  return useSyncExternalStore(watched.store.subscribe, watched.store.getSnapshot, getServerSnapshot);
}
