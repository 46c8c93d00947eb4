/**
 * Live queries. A `Watcher` runs its query in a transaction that records what it reads (`read-set.ts`). Each commit's
 * write set is looked up in the reads of all watchers (`read-index.ts`), and those that it touches are stale. A stale
 * watcher runs again only when its consumer is waiting, so nothing piles up. `change-feed.ts` is the feed of rows.
 */

import { SCHEMA_KEY } from '../encoding/spaces.js';
import { hasCode } from '../runtime/errors.js';
import { Pacer, run, type Task } from '../runtime/task.js';
import type { Store } from '../storage/store.js';
import type { StorageTransaction } from '../storage/transaction.js';
import type { WriteSet } from '../storage/writes/write-set.js';
import { ReadIndex } from './read-index.js';
import { RecordingTransaction } from './read-set.js';

/** How often to look for others' commits. Poll even when the engine notifies, since a writer may crash before it does. */
const POLL_MILLISECONDS = { asking: 100, told: 1000 };

/** A run that more commits than this have overtaken is taken for stale. */
const MOST_MISSED = 64;

export class Watcher {
  stale = true;
  /** The commits that have come since its run began, or `undefined` if it is not running. */
  missed: WriteSet[] | undefined = undefined;
  /** Set while its consumer waits. */
  wake: (() => void) | undefined = undefined;
}

/** The watchers of one database. While there are none, commits do not hear of it. */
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

  /** Runs a watcher's query on the newest snapshot. What it has read counts even if it fails. */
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
    if (isIdle && this.toWake.size > 0) void this.wakeInTurn();
  }

  /** One at a time, so that a commit that touches many does not hold up the event loop. */
  private async wakeInTurn(): Promise<void> {
    const pacer = new Pacer();
    for (const watcher of this.toWake) {
      await (pacer.due() ? pacer.pause() : undefined);
      this.toWake.delete(watcher);
      watcher.wake?.();
      if (this.toWake.size === 0) return;
    }
  }

  /** Taking a snapshot is what notices another process's commit. If that fails, the next poll retries. */
  private poll(): () => void {
    const { engine, committer } = this.store;
    let looking = 0;
    const look = async (): Promise<void> => {
      looking++;
      try {
        (await run(committer.newest())).release();
      } catch (error) {
        // The database is gone for good. Each watcher runs again, and gets this error for its consumer.
        if (hasCode(error, 'CLOSED')) this.committed(undefined);
      } finally {
        looking--;
      }
    };
    const stopListening = engine.onCommit?.(look);
    const timer = setInterval(
      () => looking === 0 && look(),
      stopListening ? POLL_MILLISECONDS.told : POLL_MILLISECONDS.asking,
    );
    return () => {
      clearInterval(timer);
      stopListening?.();
    };
  }
}
