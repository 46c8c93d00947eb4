/**
 * The state that all sessions of one open database share: the store, the caches of catalogs and parsed SQL, user
 * functions, live queries and change feeds. It also counts the work in progress, so that `close` can wait for it.
 */
import { CatalogCache } from '../catalog/records.js';
import { cloneValue } from '../document/value.js';
import type { UserFunctions } from '../expression/functions/functions.js';
import { Feeds } from '../live/feeds.js';
import type { Holder, LiveHost } from '../live/live-query.js';
import { Watchers } from '../live/watchers.js';
import type { QuoteMode } from '../parser/ast.js';
import type { Dialect } from '../parser/dialect.js';
import { triggerRunner } from '../planner/run-trigger.js';
import { errorForCaller, GenmaiError } from '../runtime/errors.js';
import type { Limits } from '../runtime/limits.js';
import { Pacer, run, type Wait } from '../runtime/task.js';
import { guard } from '../storage/guard.js';
import type { Store } from '../storage/store.js';
import type { PreparedScript } from './prepare/prepared-script.js';
import { ScriptCache } from './prepare/script-cache.js';
import { TextCache } from './prepare/text-cache.js';
import type { Request } from './request.js';
import type { StatementEnvironment } from './statement-context.js';
import { notify, type StatementListener } from './statement-report.js';
import { sweepTemporaries } from './temporaries.js';

export interface DatabaseSettings {
  readonly quotes: QuoteMode;
  readonly onStatement: StatementListener | undefined;
  readonly functions: UserFunctions;
}

export class DatabaseState implements StatementEnvironment, LiveHost {
  readonly limits: Limits;
  readonly quotes: QuoteMode;
  readonly onStatement: StatementListener | undefined;
  readonly catalogs = new CatalogCache();
  readonly runTrigger = triggerRunner(this);
  readonly holders = new Set<Holder>();
  readonly watchers: Watchers;
  readonly feeds: Feeds;
  /** Scripts that collections and adapters build for themselves, under keys that they choose. */
  readonly generated = new ScriptCache<PreparedScript>();
  /** This map is replaced and never modified, so a cached plan can compare identities to see whether it is stale. */
  functions: UserFunctions;
  private closing: Promise<void> | undefined;
  private readonly textCaches = new Map<Dialect, TextCache>();
  private readonly pacer = new Pacer();
  private calls = 0;
  private running = 0;
  private onIdle: (() => void) | undefined;

  constructor(
    readonly store: Store,
    { quotes, onStatement, functions }: DatabaseSettings,
  ) {
    this.limits = store.limits;
    this.quotes = quotes;
    this.feeds = new Feeds(store);
    this.watchers = new Watchers(store);
    this.onStatement = onStatement;
    this.functions = functions;
  }

  /** Returns the script for this exact SQL, to be run any number of times. */
  prepare(text: string, dialect: Dialect): PreparedScript {
    return this.textCacheOf(dialect).exact(requireText(text));
  }

  /** Returns a script for a single call. Hidden parameters may replace its literals: see `text-cache.ts`. */
  prepareOnce(text: string, dialect: Dialect): PreparedScript {
    return this.textCacheOf(dialect).equivalent(requireText(text));
  }

  requireOpen(): void {
    if (this.closing !== undefined) throw closedError();
  }

  /** Marks the start of work that `close` must wait for. Pair each `enter` with one `exit`. */
  enter(): void {
    this.running++;
  }

  exit(): void {
    if (--this.running === 0) this.onIdle?.();
  }

  /**
   * Occasionally yields to the event loop. A loop of calls that all finish synchronously would otherwise starve timers,
   * and any flushes that the loop depends on.
   */
  yieldIfDue(): Wait | undefined {
    return ++this.calls % 8 === 0 && this.pacer.due() ? this.pacer.pause() : undefined;
  }

  /** Notifies `onStatement` that a request has succeeded. */
  succeeded(request: Request, started: number | undefined): void {
    if (started !== undefined) this.report(request, started, undefined);
  }

  /** Notifies `onStatement` that a request has failed, and returns the error to throw to the caller. */
  failed(request: Request, started: number | undefined, thrown: unknown): unknown {
    const error = errorForCaller(thrown, request.script.text);
    if (started !== undefined) this.report(request, started, error);
    return error;
  }

  /** Reclaims the space that deleted data occupies. */
  async compact(signal: AbortSignal | undefined): Promise<void> {
    const { store } = this;
    if (store.options.readOnly) throw new GenmaiError('READ_ONLY', 'the database was opened read-only');
    await store.housekeeper.finish(true, signal);
    await guard('compacting', () => store.engine.compact?.());
  }

  /** Lets running statements finish, rolls back open transactions, ends iterators, and closes the store. */
  close(): Promise<void> {
    this.closing ??= (async () => {
      await undefined;
      for (const holder of [...this.holders]) holder.release(closedError());
      if (this.running > 0)
        await new Promise<void>((resolve) => {
          this.onIdle = resolve;
        });
      for (const feed of [...this.feeds]) feed.release();
      try {
        if (this.catalogs.hasSeenTemporaries) await run(sweepTemporaries(this, (catalog) => catalog.entries));
      } finally {
        await this.store.close();
      }
    })();
    return this.closing;
  }

  private textCacheOf(dialect: Dialect): TextCache {
    let cache = this.textCaches.get(dialect);
    if (cache === undefined) {
      cache = new TextCache(this.limits, this.quotes, dialect);
      this.textCaches.set(dialect, cache);
    }
    return cache;
  }

  private report(request: Request, started: number, error: unknown): void {
    const { mode, script, rows, changes } = request;
    if (this.onStatement === undefined || mode === 'describe') return;
    const [ms, count] = [performance.now() - started, error === undefined ? rows || changes : 0];
    const parameters = request.givenParameters.map(cloneValue);
    notify(this.onStatement, { sql: script.text, parameters, ms, rows: count, error });
  }
}

function requireText(text: string): string {
  if (typeof text === 'string') return text;
  throw new GenmaiError('MISUSE', 'a statement must be a string or a fragment from the sql tag');
}

function closedError(): GenmaiError {
  return new GenmaiError('CLOSED', 'the database is closed');
}
