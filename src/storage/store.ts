/**
 * The storage layer provides transactions over an engine, with MVCC. Readers take the newest snapshot, and do not need
 * the writer lock. Writers run one at a time.
 *
 * The life of a write transaction:
 *
 *     begin      take the writer lock and the newest snapshot           writer-queue.ts, read-snapshot.ts
 *     run        read the snapshot, and collect writes in memory        transaction.ts, writes/
 *     commit     add the writes to the open group, release the lock     commit-group.ts
 *     flush      apply the group to the trees, in one engine commit     committer.ts, commit.ts, blocks/
 *     publish    make the new snapshot the newest, resolve the commit   committer.ts
 *
 * Group commit. Syncing to disk is slow, so consecutive writers share a flush. A writer releases the lock as soon as it
 * has joined the open group, and the next writer runs on top of the group's writes. The group is flushed on the next
 * turn of the event loop. Writers that arrive during a flush wait for it, and then form the next group.
 *
 *     writer lock   [ A ][ B ][ C ]                    [ D ][ E ]
 *     engine                       [ flush A, B and C ]          [ flush D and E ]
 *                                                     ^ the commits of A, B and C resolve
 *
 * B may have read what A wrote, so the members of a group succeed or fail together. On a shared engine, only statements
 * that can be retried after a conflict join a group. On an engine with a `capacity`, each writer is flushed alone.
 */
import type { Codec } from '../encoding/codec.js';
import { Envelope } from '../encoding/envelope.js';
import type { Space } from '../encoding/spaces.js';
import type { SharedShapes } from '../encoding/value-codec.js';
import type { Engine } from '../engine/engine.js';
import { unlessAborted } from '../runtime/abort.js';
import { abortedError, GenmaiError, hasCode } from '../runtime/errors.js';
import { type Limits, MEBIBYTE } from '../runtime/limits.js';
import { type Awaitable, pause, run, type Task, wait } from '../runtime/task.js';
import { BlockCache } from './blocks/cache.js';
import { CommitGroup } from './commit-group.js';
import { Committer } from './committer.js';
import { guard } from './guard.js';
import { Housekeeper } from './housekeeper.js';
import { openUnlessAborted, type ReadSnapshot } from './read-snapshot.js';
import { StorageTransaction, type TransactionHost, type TransactionOutcome } from './transaction.js';
import { WriterLease } from './writer-lease.js';
import { WriterQueue } from './writer-queue.js';
import type { WriteSet } from './writes/write-set.js';

export interface StoreOptions {
  /** The size in bytes up to which a block is filled. */
  readonly blockSize: number;
  /** The most bytes in one write set. */
  readonly writeSetSize: number;
  readonly readOnly: boolean;
  readonly sync: boolean;
  readonly cacheSize: number;
  readonly lockTimeout: number;
  readonly limits: Limits;
  readonly codec: Codec | undefined;
  /** The codec of temporary files. It includes `codec`, and encrypts if the database is encrypted. */
  readonly spillCodec: Codec | undefined;
  readonly isEncrypted: boolean;
}

export interface WriteRequest {
  readonly signal?: AbortSignal | undefined;
  /** The transaction is one statement that only changes rows, and is retried if its group has a conflict. */
  readonly dmlOnly?: boolean;
  /** Housekeeping, which waits for the writer lock without limit, and does not keep the process alive. */
  readonly background?: boolean;
  /** Start only when all earlier commits are flushed, for a writer that reads the engine itself. */
  readonly flushed?: boolean;
  /** On a shared engine, take a lease for this many milliseconds, during which other processes do not write. */
  readonly lease?: number;
}

const GROUP_BYTES = MEBIBYTE;

/** Starts transactions, and groups their commits. */
export class Store implements TransactionHost {
  readonly limits: Limits;
  readonly writeSetSize: number;
  readonly envelope: Envelope;
  readonly cache: BlockCache;
  readonly sharedShapes = new Map<Space, SharedShapes>();
  readonly reads = new Set<Promise<unknown>>();
  readonly committer: Committer;
  readonly writerLease: WriterLease;
  readonly housekeeper = new Housekeeper(this);
  readonly queue: WriterQueue;
  readonly counts = { committed: 0, rolledBack: 0, conflicts: 0, flushes: 0 };

  /** The group that new commits join. Its flush has not started. */
  private open: CommitGroup | undefined;
  /** The flush of each group, keyed by the group's write set, which is what a later transaction holds as `pending`. */
  private readonly flushes = new WeakMap<WriteSet, Promise<void>>();
  /** Resolves when no flush is in progress. It never rejects. */
  private flushing: Promise<void> | undefined;
  /**
   * Whether the flush must wait for a writer that is running on top of the open group. On a shared engine, flushing
   * first would make that writer's snapshot stale, and its commit would then fail with a conflict.
   */
  private flushHeld = false;
  /** New readers wait for this. It never rejects. */
  private readBarrier: Promise<void> | undefined;

  constructor(
    readonly engine: Engine,
    readonly options: StoreOptions,
  ) {
    this.limits = options.limits;
    this.writeSetSize = options.writeSetSize;
    this.envelope = new Envelope(options.codec);
    this.cache = new BlockCache(options.cacheSize);
    this.committer = new Committer(this, options, () => this.housekeeper.start(true));
    this.writerLease = new WriterLease(this, this.committer, options.lockTimeout);
    this.queue = new WriterQueue(options.lockTimeout);
  }

  /** Starts a read transaction, or returns `undefined` if that would have to wait. */
  tryRead(): StorageTransaction | undefined {
    const snapshot = this.readBarrier === undefined ? this.committer.peek() : undefined;
    return snapshot && new StorageTransaction(this, snapshot, false);
  }

  *read(signal?: AbortSignal): Task<StorageTransaction> {
    if (this.readBarrier !== undefined) yield* wait(unlessAborted(this.readBarrier, signal));
    return new StorageTransaction(this, this.committer.peek() ?? (yield* this.newest(signal)), false);
  }

  /** Returns the newest snapshot, which the caller must release. The signal aborts the wait for a shared engine. */
  newest(signal: AbortSignal | undefined): Task<ReadSnapshot> {
    if (signal === undefined) return this.committer.newest();
    return wait(openUnlessAborted(this, run(this.committer.newest()), signal, (snapshot) => snapshot.release()));
  }

  /** Makes the readers that start from now on wait until a commit has succeeded or failed. */
  holdReadersUntil(commit: Promise<void>): void {
    const barrier = Promise.allSettled([commit]).then(() => {
      if (this.readBarrier === barrier) this.readBarrier = undefined;
    });
    this.readBarrier = barrier;
  }

  /** Starts a write transaction, once the writer lock is free. */
  write(request: WriteRequest = {}): Awaitable<StorageTransaction> {
    if (this.options.readOnly) throw new GenmaiError('READ_ONLY', 'the database was opened read-only');
    const acquire = this.queue.acquire(request.signal, request.background);
    return acquire === undefined ? run(this.begin(request)) : acquire.then(() => run(this.begin(request)));
  }

  private *begin({ signal, dmlOnly = false, lease = 0, flushed = false }: WriteRequest): Task<StorageTransaction> {
    try {
      const { shared, capacity } = this.engine;
      const joins = !flushed && capacity === undefined && (!shared || (dmlOnly && lease === 0));
      const crowded = this.open !== undefined && this.open.writes.bytes > GROUP_BYTES;
      if (!joins || crowded) this.flush();
      while (this.flushing !== undefined) yield* wait(unlessAborted(this.flushing, signal));
      if (signal?.aborted) throw abortedError(signal);

      if (!shared)
        return new StorageTransaction(this, this.committer.peek() ?? (yield* this.committer.newest()), true, this.open);
      this.flushHeld = this.open !== undefined;
      if (this.open !== undefined) return new StorageTransaction(this, this.open.base.retain(), true, this.open);
      const { snapshot, hasLease } = yield* wait(this.writerLease.acquire(lease, signal));
      return new StorageTransaction(this, snapshot, true, undefined, hasLease);
    } catch (error) {
      this.queue.release();
      throw error;
    }
  }

  /**
   * Returns the flush of the pending commits that a writer began on, or `undefined` if there were none. What the writer
   * has read is certain only once this promise resolves. If it rejects, that data was never committed.
   */
  flushBeneath({ pending }: StorageTransaction): Promise<void> | undefined {
    return pending && this.flushes.get(pending);
  }

  /**
   * Delays a transaction's error until the pending commits that may have caused it are durable. If their flush fails,
   * this throws the flush's error instead, and the transaction can only be rolled back.
   */
  *confirmError(transaction: StorageTransaction, error: unknown): Task<void> {
    if (hasCode(error, 'ABORTED')) return;
    try {
      yield* wait(this.flushBeneath(transaction));
    } catch (lost) {
      transaction.failure = lost;
      throw lost;
    }
  }

  accept(writes: WriteSet, base: ReadSnapshot, follows: CommitGroup | undefined, garbage: boolean): Promise<void> {
    let group = this.open;
    if (group !== undefined) group.writes.absorb(writes);
    else {
      group = new CommitGroup(this.committer, base, writes, follows?.done);
      this.open = group;
      this.flushes.set(writes, group.done);
      this.flushSoon();
    }
    group.members++;
    if (garbage) {
      // Sweep after a failed commit too, since it leaves its staged entries behind.
      const sweep = (): void => this.housekeeper.start();
      group.done.then(sweep, sweep);
    }
    this.releaseWriterLock();
    return group.done;
  }

  abandon(outcome: TransactionOutcome, hasLease: boolean, garbage: boolean): void {
    this.counts[outcome]++;
    if (garbage) this.housekeeper.start();
    if (hasLease) this.track(this.writerLease.withdraw());
    this.releaseWriterLock();
  }

  async flushed(group: CommitGroup | undefined): Promise<void> {
    this.flush();
    await group?.done;
    await this.flushing;
  }

  /** The caller must make sure that no transaction is open. */
  async close(): Promise<void> {
    await this.housekeeper.stop();
    await this.flushed(undefined);
    this.committer.close();
    while (this.reads.size > 0) await Promise.allSettled(this.reads);
    await guard('closing', () => this.engine.close());
  }

  private releaseWriterLock(): void {
    if (this.flushHeld && this.open?.due) this.flush();
    this.flushHeld = false;
    this.queue.release();
  }

  private flushSoon(): void {
    const group = this.open as CommitGroup;
    void pause().then(() => {
      group.due = true;
      if (this.open === group && !this.flushHeld) this.flush();
    });
  }

  private flush(): void {
    const group = this.open;
    if (group === undefined) return;
    this.open = undefined;
    group.flush();
    const counted = group.done.then(
      () => {
        this.counts.committed += group.members;
        this.counts.flushes++;
      },
      (error: unknown) => {
        this.counts[(error as GenmaiError).code === 'CONFLICT' ? 'conflicts' : 'rolledBack'] += group.members;
      },
    );
    this.track(counted);
  }

  /** Makes the next writer wait until this work on the engine has succeeded or failed. */
  private track(work: Promise<void>): void {
    const settled = (): void => {
      if (this.flushing === flushing) this.flushing = undefined;
    };
    const flushing: Promise<void> = (
      this.flushing === undefined ? work : Promise.allSettled([this.flushing, work])
    ).then(settled, settled);
    this.flushing = flushing;
  }
}
