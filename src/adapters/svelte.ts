/** `genmai/svelte`: a live query as a Svelte store. A store is only a contract, so this does not import Svelte. */

import type { Document } from '../document/value.js';
import { type LiveResult, LiveResults, type LiveSource } from './live-results.js';

export type { LiveResult, LiveSource };

/** A readable Svelte store of `{ rows, error, loading }`. */
export interface LiveStore<Row = Document> {
  /** Calls `run` at once with the current state, and then with each new state, until the returned function is called. */
  readonly subscribe: (run: (result: LiveResult<Row>) => void) => () => void;
}

/**
 * Makes a store of a query's result. The query is watched while the store has subscribers.
 *
 * @example
 * const todos = $derived(liveStore(db.query('SELECT * FROM todo WHERE owner = ?', owner)));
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
        // The caller will never get the function that ends this subscription.
        unsubscribe();
        throw error;
      }
      return unsubscribe;
    },
  };
}
