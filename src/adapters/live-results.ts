/**
 * Wraps a live query in a store whose current state a UI can read at any time. The React hook and the Svelte store are
 * both built on it.
 *
 * The query is watched only while the store has subscribers. So a store that is created and then dropped, as in a
 * render that React discards, holds no resources. This file imports only types, because the engine must come from the
 * application's own import of `genmai`.
 */
import type { Document } from '../document/value.js';
import type { LiveQuery } from '../live/live-types.js';
import type { Query } from '../session/results/query-types.js';

/**
 * The state of a live query: loading, failed with `error`, or ready with `rows`. Once you have checked `loading` and
 * `error`, TypeScript knows that `rows` is defined.
 */
export type LiveResult<Row = Document> =
  | { readonly rows: undefined; readonly error: undefined; readonly loading: true }
  | { readonly rows: undefined; readonly error: Error; readonly loading: false }
  | { readonly rows: Row[]; readonly error: undefined; readonly loading: false };

/**
 * A query, or the result of its `watch()`. Use `undefined` or `null` if there is no query yet: the state stays
 * `loading`.
 */
export type LiveSource<Row = Document> = Query<Row> | LiveQuery<Row> | undefined | null;

export const LOADING: LiveResult<never> = Object.freeze({ rows: undefined, error: undefined, loading: true });

/**
 * The one method of `LiveQueryHandle` that the store uses. Importing that class would publish internal declarations.
 */
interface Followable<Row> {
  follow(onRows: (rows: Row[]) => void, onError: (error: unknown) => void): () => void;
}

/**
 * Checks for methods instead of using `instanceof`, since a bundler may have included several copies of the package.
 */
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
  /** Each callback is wrapped in an object, so that the same function can subscribe twice. */
  private readonly subscribers = new Set<{ readonly notify: (result: LiveResult<Row>) => void }>();
  private stop: (() => void) | undefined;

  /**
   * `makeQuery` is called whenever the store gains its first subscriber. If it throws, that becomes the state's
   * `error`.
   */
  constructor(private readonly makeQuery: () => LiveSource<Row>) {}

  /** Returns the same object until the state changes. */
  readonly getSnapshot = (): LiveResult<Row> => this.current;

  /**
   * Calls `notify` whenever the state changes, possibly before `subscribe` returns. Returns a function that
   * unsubscribes.
   */
  readonly subscribe = (notify: (result: LiveResult<Row>) => void): (() => void) => {
    const subscriber = { notify };
    this.subscribers.add(subscriber);
    if (this.subscribers.size === 1) this.start();
    return () => {
      if (!this.subscribers.delete(subscriber) || this.subscribers.size > 0) return;
      this.stop?.();
      this.stop = undefined;
      // Discard the rows, since they will go stale now that the query is not watched.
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
        // An error in one subscriber is not a query error, and must not stop the others from being notified.
        console.error(error);
      }
    }
  }
}
