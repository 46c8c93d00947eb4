/**
 * A live query as a value that a user interface can read at any time. React's hook and Svelte's store are both built on it.
 *
 * The query is watched only while the store has subscribers, so a store that is made and dropped, as in a render that React
 * discards, holds nothing. This file imports only types: the engine comes from the application's own import of `genmai`.
 */

import type { Document } from '../document/value.js';
import type { LiveQuery } from '../live/live-types.js';
import type { Query } from '../session/results/query-types.js';

/** The state of a live query: still loading, failed, or with its rows. Checking `loading` and `error` narrows `rows`. */
export type LiveResult<Row = Document> =
  | { readonly rows: undefined; readonly error: undefined; readonly loading: true }
  | { readonly rows: undefined; readonly error: Error; readonly loading: false }
  | { readonly rows: Row[]; readonly error: undefined; readonly loading: false };

/** A query, or the result of its `watch()`. With `undefined` or `null` there is no query yet, and the state stays loading. */
export type LiveSource<Row = Document> = Query<Row> | LiveQuery<Row> | undefined | null;

export const LOADING: LiveResult<never> = Object.freeze({ rows: undefined, error: undefined, loading: true });

/** The method of `LiveQueryHandle` that the store uses. Naming that class would publish the engine's declarations. */
interface Followable<Row> {
  follow(onRows: (rows: Row[]) => void, onError: (error: unknown) => void): () => void;
}

/** Goes by methods and not by class, since a bundler may have made several copies of the package. */
function watch<Row>(source: Query<Row> | LiveQuery<Row>): Followable<Row> {
  const live = (source as Partial<Query<Row>>).watch?.() ?? source;
  if (typeof (live as Partial<Followable<Row>>).follow === 'function') return live as unknown as Followable<Row>;
  const found = Object.prototype.toString.call(source).slice('[object '.length, -1);
  throw new TypeError(
    `expected a query, such as db.query(…) or collection.find(…), but found a value of type ${found}; pass the query itself, without async, await or first()`,
  );
}

function asError(thrown: unknown): Error {
  const isError = typeof (thrown as Partial<Error> | undefined)?.message === 'string';
  return isError ? (thrown as Error) : new Error(String(thrown), { cause: thrown });
}

export class LiveResults<Row> {
  private current: LiveResult<Row> = LOADING;
  /** Each is wrapped, so that one function can subscribe twice. */
  private readonly subscribers = new Set<{ readonly notify: (result: LiveResult<Row>) => void }>();
  private stop: (() => void) | undefined;

  /** `makeQuery` is called whenever the first subscriber arrives. What it throws becomes the state's `error`. */
  constructor(private readonly makeQuery: () => LiveSource<Row>) {}

  /** The same object until the state changes. */
  readonly getSnapshot = (): LiveResult<Row> => this.current;

  /** Calls `notify` whenever the state changes, which may be during this call, until the returned function is called. */
  readonly subscribe = (notify: (result: LiveResult<Row>) => void): (() => void) => {
    const subscriber = { notify };
    this.subscribers.add(subscriber);
    if (this.subscribers.size === 1) this.start();
    return () => {
      if (!this.subscribers.delete(subscriber) || this.subscribers.size > 0) return;
      this.stop?.();
      this.stop = undefined;
      // Rows that nobody watches go out of date.
      this.current = LOADING;
    };
  };

  private start(): void {
    const fail = (error: unknown): void => this.publish({ rows: undefined, error: asError(error), loading: false });
    try {
      const source = this.makeQuery();
      if (source === undefined || source === null) return;
      this.stop = watch(source).follow((rows) => this.publish({ rows, error: undefined, loading: false }), fail);
    } catch (error) {
      fail(error);
    }
  }

  private publish(result: LiveResult<Row>): void {
    this.current = result;
    for (const subscriber of [...this.subscribers]) {
      try {
        if (this.subscribers.has(subscriber)) subscriber.notify(result);
      } catch (error) {
        // A subscriber's failure is not the query's, and must not keep the result from the others.
        console.error(error);
      }
    }
  }
}
