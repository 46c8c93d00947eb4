/**
 * Live queries as Svelte stores. Any object with a `subscribe` method is a store, so this module does not import
 * Svelte.
 *
 * @module genmai/svelte
 */
import type { Document } from '../document/value.js';
import { type LiveResult, LiveResults, type LiveSource } from './live-results.js';

export type { LiveResult, LiveSource };

/** A readable Svelte store of `{ rows, error, loading }`. */
export interface LiveStore<Row = Document> {
  /**
   * Calls `run` immediately with the current state, and then with each new state. Returns a function that unsubscribes.
   */
  readonly subscribe: (run: (result: LiveResult<Row>) => void) => () => void;
}

/**
 * Creates a store that holds the latest result of a query. The query is watched while the store has subscribers. If the
 * query fails, the error appears in the store's `error`.
 *
 * @param query - A query that has not been awaited, or `undefined` if there is no query yet.
 *
 * @example
 * ```ts
 * // In a component, read the rows as $todos.rows.
 * const todos = liveStore(db.query('SELECT * FROM todo WHERE NOT done'));
 * ```
 */
export function liveStore<Row = Document>(query: LiveSource<Row>): LiveStore<Row> {
  const results = new LiveResults(() => query);
  return {
    subscribe(run) {
      let isSubscribed = false;
      const unsubscribe = results.subscribe((result) => {
        if (isSubscribed) run(result);
      });
      isSubscribed = true;
      try {
        run(results.getSnapshot());
      } catch (error) {
        // Unsubscribe here, because the caller will never receive the unsubscribe function.
        unsubscribe();
        throw error;
      }
      return unsubscribe;
    },
  };
}
