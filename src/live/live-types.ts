/** The public types of live queries and feeds. */
import type { Document, Value } from '../document/value.js';

/**
 * The results of a query: the first at once, and another whenever a commit changes it. It ends when the database closes.
 *
 * @example for await (const rows of db.query('SELECT * FROM todo WHERE NOT done').watch()) render(rows);
 */
export interface LiveQuery<Row = Document> extends AsyncIterable<Row[]> {
  /**
   * Calls back with each result, until the function that it gives is called. After an error it goes on watching.
   *
   * @example const rows = useSyncExternalStore(live.subscribe, live.getSnapshot);
   */
  readonly subscribe: (callback: (rows: Row[]) => unknown, onError?: (error: unknown) => unknown) => () => void;
  /** The last result that subscribers were given, or `undefined` before the first. */
  readonly getSnapshot: () => Row[] | undefined;
}

/** `before` is missing for an insert, and `after` for a delete. */
export interface Change<Row = Document> {
  readonly table: string;
  /** The primary key: an array if it has several parts. */
  readonly key: Value;
  readonly before: Row | undefined;
  readonly after: Row | undefined;
}
