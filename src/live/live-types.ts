/** The public types of live queries and change feeds. */
import type { Document, Value } from '../document/value.js';

/**
 * A query that stays up to date, from {@link Query.watch}. It delivers the current rows first, and then the whole
 * result again whenever a commit changes it. A slow consumer skips straight to the latest result.
 *
 * It ends when the database closes. In a `for await` loop, an error from the query is thrown and ends the loop.
 *
 * @example
 * ```ts
 * for await (const rows of db.query('SELECT * FROM todo WHERE NOT done').watch()) console.log(rows);
 * ```
 */
export interface LiveQuery<Row = Document> extends AsyncIterable<Row[]> {
  /**
   * Calls `callback` with each result, and returns a function that unsubscribes. If `callback` returns a promise, it is
   * not called again until that promise settles.
   *
   * Errors from the query or from `callback` go to `onError`, and the subscription continues. Without `onError`, they
   * are reported as the warning `GENMAI_LIVE_QUERY`.
   *
   * @example
   * ```ts
   * const live = db.query('SELECT * FROM user').watch();
   * const unsubscribe = live.subscribe((rows) => console.log(rows), console.error);
   * ```
   */
  readonly subscribe: (callback: (rows: Row[]) => unknown, onError?: (error: unknown) => unknown) => () => void;
  /**
   * Returns the latest result that was delivered to subscribers, or `undefined` before the first result. Together with
   * `subscribe`, this fits React's `useSyncExternalStore(live.subscribe, live.getSnapshot)`.
   */
  readonly getSnapshot: () => Row[] | undefined;
}

/** One inserted, updated or deleted row, from {@link Database.changes}. */
export interface Change<Row = Document> {
  /** The name of the row's table. */
  readonly table: string;
  /** The row's primary key. A composite key is an array. */
  readonly key: Value;
  /** The row before the change, or `undefined` for an insert. */
  readonly before: Row | undefined;
  /** The row after the change, or `undefined` for a delete. */
  readonly after: Row | undefined;
}
