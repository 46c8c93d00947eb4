/**
 * Decides when live queries must run again. Each query has a `Watcher`, which is either fresh or stale:
 *
 *             run the query, recording the keys that it reads (read-set.ts)
 *     stale  ------------------------------------------------------------->  fresh
 *            <-------------------------------------------------------------
 *             a commit writes one of those keys (read-index.ts), or changes the schema
 *
 * For example, `SELECT * FROM todo WHERE id = 7` reads one row's key, so a write to row 8 does not make it stale.
 *
 * A stale watcher runs only when its consumer is waiting for a result, so a slow consumer builds no backlog. A commit
 * that arrives during a run is saved, and checked against that run's reads when the run ends. The keys that another
 * process wrote are unknown, so its commits make every watcher stale.
 */
import { SCHEMA_KEY } from '../encoding/spaces.js';
import { hasCode } from '../runtime/errors.js';
import { Pacer, run, type Task } from '../runtime/task.js';
import type { Store } from '../storage/store.js';
import type { StorageTransaction } from '../storage/transaction.js';
import type { WriteSet } from '../storage/writes/write-set.js';
import { ReadIndex } from './read-index.js';
import { RecordingTransaction } from './read-set.js';

/**
 * How often to check for commits by other processes. Poll even when the engine sends notifications, since a writer may
 * crash before it notifies.
 */
const POLL_MILLISECONDS = { withoutNotifications: 100, withNotifications: 1000 };

/** If more commits than this arrive during a run, mark the watcher stale without checking them. */
const MOST_MISSED = 64;

export class Watcher {
  stale = true;
  /** The commits that have arrived since the current run began, or `undefined` if the query is not running. */
  missed: WriteSet[] | undefined = undefined;
  /** Set while the consumer is waiting for the watcher to become stale. */
  wake: (() => void) | undefined = undefined;
}

/** The watchers of one database. It listens for commits only while there is at least one watcher. */
export class Watchers {
  private readonly all = new Set<Watcher>();
  private readonly running = new Set<Watcher>();
  private index = new ReadIndex<Watcher>();
  private readonly toWake = new Set<Watcher>();
  private stopPolling: (() => void) | undefined;

  constructor(private readonly store: Store) {}

  add(): Watcher {
    if (this.all.size === 0) {
      this.store.committer.listener = (writes) => this.committed(writes);
      if (this.store.engine.shared) this.stopPolling = this.poll();
    }
    const watcher = new Watcher();
    this.all.add(watcher);
    return watcher;
  }

  remove(watcher: Watcher): void {
    this.all.delete(watcher);
    this.index.set(watcher);
    watcher.wake?.();
    if (this.all.size > 0) return;
    this.store.committer.listener = undefined;
    this.index = new ReadIndex();
    this.stopPolling?.();
    this.stopPolling = undefined;
  }

  /**
   * Runs a watcher's query on the newest snapshot. Its reads are recorded even if it fails, so a later write retries
   * it.
   */
  *run<Result>(
    watcher: Watcher,
    signal: AbortSignal,
    query: (transaction: StorageTransaction) => Task<Result>,
  ): Task<Result> {
    const { store } = this;
    watcher.stale = false;
    watcher.missed = [];
    this.running.add(watcher);
    let transaction: RecordingTransaction | undefined;
    try {
      transaction = new RecordingTransaction(store, store.committer.peek() ?? (yield* store.newest(signal)), false);
      return yield* query(transaction);
    } finally {
      transaction?.rollback();
      const { missed } = watcher;
      watcher.missed = undefined;
      this.running.delete(watcher);
      if (this.all.has(watcher) && transaction !== undefined) this.index.set(watcher, transaction.reads);
      watcher.stale ||= missed.some((writes) => this.index.touchedBy(writes).has(watcher));
    }
  }

  private committed(writes: WriteSet | undefined): void {
    const touchesAll = writes === undefined || writes.records.get(SCHEMA_KEY) !== undefined;
    for (const watcher of this.running) {
      if (touchesAll || (watcher.missed as WriteSet[]).length >= MOST_MISSED) watcher.stale = true;
      else watcher.missed?.push(writes);
    }
    const isIdle = this.toWake.size === 0;
    for (const watcher of touchesAll ? this.all : this.index.touchedBy(writes)) {
      watcher.stale = true;
      if (watcher.wake !== undefined) this.toWake.add(watcher);
    }
    if (isIdle && this.toWake.size > 0) void this.wakeOneByOne();
  }

  /** Wakes watchers one at a time, so that a commit that affects many of them does not block the event loop. */
  private async wakeOneByOne(): Promise<void> {
    const pacer = new Pacer();
    for (const watcher of this.toWake) {
      await (pacer.due() ? pacer.pause() : undefined);
      this.toWake.delete(watcher);
      watcher.wake?.();
      if (this.toWake.size === 0) return;
    }
  }

  /**
   * Detects commits by other processes, by taking a snapshot. Most errors are ignored, because the next poll retries.
   */
  private poll(): () => void {
    const { engine, committer } = this.store;
    let looking = 0;
    const look = async (): Promise<void> => {
      looking++;
      try {
        (await run(committer.newest())).release();
      } catch (error) {
        // The database is permanently closed. Run every watcher again, so that each consumer receives this error.
        if (hasCode(error, 'CLOSED')) this.committed(undefined);
      } finally {
        looking--;
      }
    };
    const stopListening = engine.onCommit?.(look);
    const timer = setInterval(
      () => looking === 0 && look(),
      stopListening ? POLL_MILLISECONDS.withNotifications : POLL_MILLISECONDS.withoutNotifications,
    );
    return () => {
      clearInterval(timer);
      stopListening?.();
    };
  }
}
