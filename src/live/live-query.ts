/**
 * Delivers the results of a live query to its consumers. `watchers.ts` decides when a query must run again.
 *
 *     for await (...) -------------------> Results --> Watcher     one for each loop
 *     subscribe(a) --+
 *     subscribe(b) --+-- deliver() ------> Results --> Watcher     one shared by all subscribers
 *
 * `Results` is pull-based: it runs the query only when its consumer asks for the next result and the watcher is stale.
 * If the new rows equal the previous rows, it delivers nothing and waits again.
 */
import { compareValues } from '../document/compare.js';
import type { Value } from '../document/value.js';
import { abortedError, GenmaiError, hasCode, messageOf } from '../runtime/errors.js';
import type { Limits } from '../runtime/limits.js';
import { isPromise, run, type Task } from '../runtime/task.js';
import { warn } from '../runtime/warn.js';
import type { StorageTransaction } from '../storage/transaction.js';
import type { Feeds } from './feeds.js';
import type { LiveQuery } from './live-types.js';
import type { Watcher, Watchers } from './watchers.js';

/**
 * Something that the database must release when it closes, such as an open transaction, a paused iterator or a live
 * query.
 */
export interface Holder {
  release(reason: GenmaiError): void;
}

/** The part of an open database that live queries and change feeds use. */
export interface LiveHost {
  readonly limits: Limits;
  readonly holders: Set<Holder>;
  readonly watchers: Watchers;
  readonly feeds: Feeds;
  requireOpen(): void;
  enter(): void;
  exit(): void;
}

/** The result of one run. `values` is compared with the next run's values, and is never exposed to the caller. */
export interface Answer<Row> {
  readonly values: Value;
  rows(): Task<Row[]>;
}

export type LiveRun<Row> = (transaction: StorageTransaction, signal: AbortSignal) => Task<Answer<Row>>;

const RETRY_MILLISECONDS = 1000;

/** An iterator over the results for one consumer. Watching starts with the first call to `next`. */
class Results<Row> implements AsyncIterableIterator<Row[]>, Holder {
  ended = false;
  /** Set if the iterator ended because the database was closed. */
  private closed: GenmaiError | undefined;
  private watcher: Watcher | undefined;
  private last: { values: Value } | undefined;
  private readonly ending = new AbortController();
  private retry: ReturnType<typeof setTimeout> | undefined;
  private lastNext: Promise<unknown> = Promise.resolve();
  private readonly onAbort = (): void => this.release();

  /** With `survivesErrors`, the iterator keeps watching after a run fails. */
  constructor(
    private readonly host: LiveHost,
    private readonly query: LiveRun<Row>,
    private readonly signal: AbortSignal | undefined,
    private readonly survivesErrors: boolean,
  ) {}

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Row[], undefined>> {
    const next = this.lastNext.then(() => this.advance());
    this.lastNext = next.catch(() => {});
    return next;
  }

  async return(): Promise<IteratorResult<Row[], undefined>> {
    this.release();
    return { done: true, value: undefined };
  }

  /** The reason for ending, if the database was closed or the signal aborted. */
  get interruption(): GenmaiError | undefined {
    return this.closed ?? (this.signal?.aborted ? abortedError(this.signal) : undefined);
  }

  release(reason?: GenmaiError): void {
    this.ended = true;
    this.closed ??= reason;
    this.ending.abort();
    clearTimeout(this.retry);
    this.host.holders.delete(this);
    this.signal?.removeEventListener('abort', this.onAbort);
    if (this.watcher !== undefined) this.host.watchers.remove(this.watcher);
    this.watcher = this.last = undefined;
  }

  private start(): Watcher {
    this.host.requireOpen();
    this.host.holders.add(this);
    this.signal?.addEventListener('abort', this.onAbort);
    return this.host.watchers.add();
  }

  private async advance(): Promise<IteratorResult<Row[], undefined>> {
    try {
      while (!this.ended && !this.signal?.aborted) {
        this.watcher ??= this.start();
        const { watcher } = this;
        if (!watcher.stale) {
          await new Promise<void>((resolve) => {
            watcher.wake = resolve;
          });
          watcher.wake = undefined;
          continue;
        }
        const rows = await run(this.runIfChanged(watcher));
        if (rows !== undefined && !this.ended) return { done: false, value: rows };
      }
    } catch (error) {
      if (!this.ended) {
        this.last = undefined;
        if (!this.survivesErrors || this.watcher === undefined || hasCode(error, 'CLOSED')) this.release();
        else if (hasCode(error, 'IO') || hasCode(error, 'TIMEOUT')) this.retryLater(this.watcher);
        throw error;
      }
    }
    this.release();
    if (this.signal?.aborted && !this.survivesErrors) throw abortedError(this.signal);
    return { done: true, value: undefined };
  }

  /** Retries on a timer, because an unreachable engine can recover without any commit to trigger a new run. */
  private retryLater(watcher: Watcher): void {
    clearTimeout(this.retry);
    this.retry = setTimeout(() => {
      watcher.stale = true;
      watcher.wake?.();
    }, RETRY_MILLISECONDS);
  }

  private *runIfChanged(watcher: Watcher): Task<Row[] | undefined> {
    const { host } = this;
    host.enter();
    let answer: Answer<Row>;
    try {
      answer = yield* host.watchers.run(watcher, this.ending.signal, (transaction) =>
        this.query(transaction, this.ending.signal),
      );
    } finally {
      host.exit();
    }
    if (this.last !== undefined && compareValues(this.last.values, answer.values) === 0) return undefined;
    this.last = { values: answer.values };
    return yield* answer.rows();
  }
}

interface Subscriber<Row> {
  readonly callback: (rows: Row[]) => unknown;
  readonly onError: ((error: unknown) => unknown) | undefined;
  /** Whether `onError` is also called when the database closes or the signal aborts. */
  readonly notifiedOfEnd: boolean;
  /** The last result that was passed to the callback. */
  given: Row[] | undefined;
  /** True while a promise returned by the callback is pending. */
  isBusy: boolean;
}

type RunOutcome<Row> =
  { readonly kind: 'rows'; readonly rows: Row[] } | { readonly kind: 'error'; readonly error: unknown };

/**
 * Implements `LiveQuery`. Each `for await` loop gets a separate watcher. Subscribers share one watcher, so they all
 * receive the same array.
 */
export class LiveQueryHandle<Row> implements LiveQuery<Row> {
  private readonly subscribers = new Set<Subscriber<Row>>();
  private shared: Results<Row> | undefined;
  private current: Row[] | undefined;
  /** The outcome of the shared watcher's last run. */
  private latest: RunOutcome<Row> | undefined;
  /** Set while the query waits because every subscriber is busy. */
  private resume: (() => void) | undefined;

  constructor(
    private readonly host: LiveHost,
    private readonly query: LiveRun<Row>,
    private readonly signal: AbortSignal | undefined,
  ) {}

  [Symbol.asyncIterator](): AsyncIterator<Row[]> {
    return new Results(this.host, this.query, this.signal, false);
  }

  readonly getSnapshot = (): Row[] | undefined => this.current;

  readonly subscribe: LiveQuery<Row>['subscribe'] = (callback, onError) => {
    if (typeof callback !== 'function') throw new GenmaiError('MISUSE', 'subscribe takes a function of the rows');
    return this.add({ callback, onError, notifiedOfEnd: false, given: undefined, isBusy: false });
  };

  /**
   * Like `subscribe`, but also calls `onError` when the live query ends, so that a UI does not show stale rows as live.
   */
  follow(callback: (rows: Row[]) => void, onError: (error: unknown) => void): () => void {
    const interruption = this.shared?.interruption;
    if (interruption !== undefined) throw interruption;
    return this.add({ callback, onError, notifiedOfEnd: true, given: undefined, isBusy: false });
  }

  private add(subscriber: Subscriber<Row>): () => void {
    this.subscribers.add(subscriber);
    if (this.shared === undefined) {
      this.shared = new Results(this.host, this.query, this.signal, true);
      void this.deliver(this.shared);
    } else if (this.latest?.kind === 'error') this.fail(subscriber, this.latest.error);
    else this.offer(subscriber);
    this.resume?.();
    return () => {
      if (!this.subscribers.delete(subscriber) || this.subscribers.size > 0) return;
      this.shared?.release();
      this.shared = this.latest = undefined;
      this.resume?.();
    };
  }

  /** Runs the query and delivers its results, pausing while every subscriber is busy. */
  private async deliver(results: Results<Row>): Promise<void> {
    while (!results.ended) {
      if ([...this.subscribers].every(({ isBusy }) => isBusy)) {
        await new Promise<void>((resolve) => {
          this.resume = resolve;
        });
        continue;
      }
      try {
        const { done, value } = await results.next();
        if (done || results.ended) break;
        this.current = value;
        this.latest = { kind: 'rows', rows: value };
        for (const subscriber of [...this.subscribers]) this.offer(subscriber);
      } catch (error) {
        if (results !== this.shared) return;
        this.latest = { kind: 'error', error };
        for (const subscriber of [...this.subscribers]) this.fail(subscriber, error);
      }
    }
    const { interruption } = results;
    if (interruption === undefined || results !== this.shared) return;
    for (const subscriber of [...this.subscribers]) if (subscriber.notifiedOfEnd) this.fail(subscriber, interruption);
  }

  /** Passes the latest result to a subscriber, unless the subscriber already has it, is busy, or has unsubscribed. */
  private offer(subscriber: Subscriber<Row>): void {
    const { latest } = this;
    if (latest?.kind !== 'rows' || latest.rows === subscriber.given) return;
    if (subscriber.isBusy || !this.subscribers.has(subscriber)) return;
    subscriber.given = latest.rows;
    try {
      const result = subscriber.callback(latest.rows);
      if (isPromise(result)) void this.waitFor(subscriber, result);
    } catch (error) {
      this.fail(subscriber, error);
    }
  }

  private async waitFor(subscriber: Subscriber<Row>, callback: Promise<unknown>): Promise<void> {
    subscriber.isBusy = true;
    try {
      await callback;
    } catch (error) {
      this.fail(subscriber, error);
    }
    subscriber.isBusy = false;
    if (this.shared?.ended === false) this.offer(subscriber);
    this.resume?.();
  }

  private fail({ onError }: Subscriber<Row>, error: unknown): void {
    const report = (failure: unknown): void =>
      warn('GENMAI_LIVE_QUERY', `a live query or its callback failed: ${messageOf(failure)}`);
    if (typeof onError !== 'function') report(error);
    else void (async () => onError(error))().catch(report);
  }
}
