'use client';

/**
 * A React hook that re-renders a component whenever a commit changes the result of its query.
 *
 * @module genmai/react
 */

import { useState, useSyncExternalStore } from 'react';
import type { Document } from '../document/value.js';
import { type LiveResult, LiveResults, type LiveSource, LOADING } from './live-results.js';

export type { LiveResult, LiveSource };

const getServerSnapshot = (): LiveResult<never> => LOADING;

function areSame(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((value, i) => Object.is(value, b[i]));
}

/**
 * Returns the rows of a query, and keeps them up to date. `loading` is true until the first result arrives. If the
 * query fails, the error is returned in `error` and is not thrown.
 *
 * @param makeQuery - Returns the query, without awaiting it, or `undefined` if there is no query yet. It is called
 * after the component mounts and after a dependency changes, and never on the server.
 * @param dependencies - The values that the query depends on, as for `useEffect`. The default is `[]`.
 * @throws `TypeError` if `makeQuery` is not a function or `dependencies` is not an array.
 *
 * @example
 * ```ts
 * function TodoCount({ owner }: { owner: string }) {
 *   const { rows, error, loading } = useLiveQuery(() => db.collection('todo').find({ owner }), [owner]);
 *   if (loading) return 'Loading…';
 *   return error ? error.message : `${rows.length} things to do`;
 * }
 * ```
 */
export function useLiveQuery<Row = Document>(
  makeQuery: () => LiveSource<Row>,
  dependencies: readonly unknown[] = [],
): LiveResult<Row> {
  if (typeof makeQuery !== 'function' || !Array.isArray(dependencies))
    throw new TypeError('useLiveQuery takes a function and an array, as in useLiveQuery(() => db.query(…), [db])');

  // Create a new store in the same render as the dependencies change, so that no render shows the old query's rows.
  // This uses state because useMemo misses a change in the list's length, as from [1] to [1, 2].
  const create = () => ({ dependencies: [...dependencies], store: new LiveResults(makeQuery) });
  let [watched, setWatched] = useState(create);
  if (!areSame(watched.dependencies, dependencies)) {
    watched = create();
    setWatched(watched);
  }
  return useSyncExternalStore(watched.store.subscribe, watched.store.getSnapshot, getServerSnapshot);
}
