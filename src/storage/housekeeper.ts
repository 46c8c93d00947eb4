/**
 * The housekeeper does three jobs in the background:
 *
 *     sweep    deletes the entries of spaces that are marked as garbage, such as dropped tables
 *     pack     moves the loose entries of format 1 into blocks
 *     fold     merges patches into their leaves, when it is asked to
 *
 * Each job is a series of small commits, called steps. If the process is killed between two steps, nothing is lost.
 *
 * The work is done in passes. Work that arrives during a pass waits for the next one, so a pass ends however busy the
 * writers are. A failed pass is retried after a delay that doubles each time. That timer does not keep the process
 * alive.
 *
 * A space that is still being built is marked as garbage too (see `staging.ts`), and must not be swept under its
 * builder. Each step holds the writer lock, so it never overlaps a builder in this process. It also waits for the lease
 * of a builder in another process. If that lease has expired, the step's commit makes the builder's next commit fail.
 */

import { keyAfter, prefixEnd } from '../encoding/key.js';
import type { Space } from '../encoding/spaces.js';
import {
  DATA_SPACE_LETTERS,
  firstLooseKey,
  GARBAGE,
  PACKED_KEY,
  patchPrefix,
  SHAPES,
  SPACE_LENGTH,
  spaceEnd,
  spaceOf,
} from '../encoding/spaces.js';
import type { ScanResult } from '../engine/engine.js';
import { abortedError, GenmaiError, hasCode } from '../runtime/errors.js';
import type { Awaitable, Task } from '../runtime/task.js';
import { pause, run, sleep, wait } from '../runtime/task.js';
import type { ReadSnapshot } from './read-snapshot.js';
import type { StorageTransaction, TransactionHost } from './transaction.js';

interface HousekeeperHost extends TransactionHost {
  read(): Task<StorageTransaction>;
  write(request: {
    background: boolean;
    signal: AbortSignal;
    lease: number;
    flushed: true;
  }): Awaitable<StorageTransaction>;
}

/** One pass over the work that existed when the pass began. */
interface Pass {
  /** The callers that wait for the pass to end. If there are none, it is a background pass. */
  readonly callers: readonly HousekeepingWaiter[];
  readonly stop: AbortController;
}

interface HousekeepingWaiter {
  resolve(): void;
  reject(error: unknown): void;
}

/** One small commit of a job. It returns true when the job is done. */
type HousekeepingStep = (snapshot: ReadSnapshot) => Task<boolean>;

/** The range of patch keys left to fold in one space. Blocks that are added later have their patches beyond `end`. */
interface FoldProgress {
  from: string;
  end: string;
}

const STEP_ENTRIES = 4096;
const STEP_PATCHES = 64;
const FIRST_RETRY_MILLISECONDS = 100;
const LONGEST_RETRY_MILLISECONDS = 30_000;
/** After this many conflicts with other processes, a step takes a lease, which makes them wait. */
const LOSSES_BEFORE_LEASE = 3;
const LEASE_MILLISECONDS = 1000;

// Captured at load time, so that fake timers in an application's tests cannot stall the retries.
const { setTimeout: startTimer, clearTimeout: stopTimer } = globalThis;

export class Housekeeper {
  private running: Promise<void> | undefined;
  private pass: Pass | undefined;
  /** Whether another pass has been requested, and whether it should fold patches. */
  private wanted = false;
  private foldWanted = false;
  private readonly callers: HousekeepingWaiter[] = [];
  private stopped = false;
  private retryTimer: ReturnType<typeof setTimeout> | undefined;
  private retryDelay = FIRST_RETRY_MILLISECONDS;
  /** Where the last step of each job ended. The next starts there, because engines are slow to skip deleted keys. */
  private sweptTo = '';
  private packedTo = '';

  constructor(private readonly store: HousekeeperHost) {}

  /** Requests a pass in the background. */
  start(folds = false): void {
    this.wanted = true;
    this.foldWanted ||= folds;
    if (this.retryTimer === undefined) this.running ??= this.work();
  }

  /**
   * Does all the work that exists now. Unlike a background pass, this waits at most `lockTimeout` for the writer lock.
   */
  finish(folds = false, signal?: AbortSignal): Promise<void> {
    let onAbort: () => void;
    return new Promise<void>((resolve, reject) => {
      onAbort = () => reject(abortedError(signal as AbortSignal));
      signal?.addEventListener('abort', onAbort);
      this.callers.push({ resolve, reject });
      // A background pass would wait for the writer lock without limit. The next pass takes over its work.
      if (this.pass?.callers.length === 0) this.pass.stop.abort();
      this.cancelRetry();
      this.start(folds);
    }).finally(() => signal?.removeEventListener('abort', onAbort));
  }

  /** Do not call this while a caller is waiting for `finish`. */
  async stop(): Promise<void> {
    this.stopped = true;
    this.pass?.stop.abort();
    await this.running;
    this.cancelRetry();
  }

  private async work(): Promise<void> {
    await pause();
    while (this.wanted && !this.stopped && this.retryTimer === undefined) {
      const pass: Pass = { callers: this.callers.splice(0), stop: new AbortController() };
      const folds = this.foldWanted;
      this.pass = pass;
      this.wanted = false;
      this.foldWanted = false;
      try {
        for (const step of await run(this.findJobs(folds))) await this.doJob(step, pass);
        this.retryDelay = FIRST_RETRY_MILLISECONDS;
        for (const caller of pass.callers) caller.resolve();
      } catch (error) {
        this.wanted = true;
        this.foldWanted ||= folds;
        if (this.callers.length === 0) this.retryLater();
        for (const caller of pass.callers) caller.reject(error);
      }
    }
    this.pass = undefined;
    this.running = undefined;
  }

  private retryLater(): void {
    this.retryTimer = startTimer(() => {
      this.retryTimer = undefined;
      this.start();
    }, this.retryDelay);
    this.retryTimer.unref?.();
    this.retryDelay = Math.min(2 * this.retryDelay, LONGEST_RETRY_MILLISECONDS);
  }

  private cancelRetry(): void {
    stopTimer(this.retryTimer);
    this.retryTimer = undefined;
  }

  /** Returns a step function for each job that needs doing. */
  private *findJobs(folds: boolean): Task<HousekeepingStep[]> {
    const transaction = yield* this.store.read();
    try {
      const jobs: HousekeepingStep[] = [];
      for (const key of (yield* transaction.snapshot.records(GARBAGE)).keys())
        jobs.push((snapshot) => this.sweep(snapshot, key.slice(SPACE_LENGTH)));
      if (!(yield* wait(transaction.record(PACKED_KEY)))) jobs.push((snapshot) => this.pack(snapshot));
      if (folds) {
        const progress: FoldProgress = { from: '', end: '' };
        jobs.push((snapshot) => this.fold(snapshot, progress));
      }
      return jobs;
    } finally {
      transaction.rollback();
    }
  }

  private async doJob(step: HousekeepingStep, { callers, stop: { signal } }: Pass): Promise<void> {
    for (let losses = 0, done = false; !done; await pause()) {
      const lease = losses < LOSSES_BEFORE_LEASE ? 0 : LEASE_MILLISECONDS * (losses - LOSSES_BEFORE_LEASE + 1);
      if (signal.aborted) throw abortedError(signal);
      const transaction = await this.store.write({ background: callers.length === 0, signal, lease, flushed: true });
      try {
        done = await run(step(transaction.snapshot));
        losses = 0;
        // The step has made its own commit, so this only ends the transaction.
        await transaction.commit();
      } catch (error) {
        if (!hasCode(error, 'CONFLICT')) throw error;
        losses++;
      } finally {
        transaction.rollback();
      }
      if (losses > 0) await sleep(20);
    }
  }

  private *sweep(snapshot: ReadSnapshot, space: Space): Task<boolean> {
    // The space's builder may have committed since the pass began, or another process may have swept the space.
    if (!(yield* wait(snapshot.storedRecord(GARBAGE + space)))) return true;
    const start = this.sweptTo.startsWith(space) ? this.sweptTo : space;
    const { entries, done } = yield* this.take(snapshot, start, spaceEnd(space), STEP_ENTRIES, true);
    yield* this.store.committer.commit(snapshot, (commit) => {
      for (const [key] of entries) commit.writes.set(key, undefined);
      if (done) for (const kind of [SHAPES, GARBAGE]) commit.setRecord(kind + space, null);
      return wait(undefined);
    });
    if (done) this.store.sharedShapes.delete(space);
    this.sweptTo = done ? '' : keyAfter(entries[entries.length - 1][0]);
    return done;
  }

  private *pack(snapshot: ReadSnapshot): Task<boolean> {
    if (yield* wait(snapshot.record(PACKED_KEY))) return true;
    const looseKeys = (space: Space): [string, string] => [firstLooseKey(space), spaceEnd(space)];
    // Finish with a search from the start: a space that was empty earlier may have been written to since.
    const start =
      (yield* firstKeyAmong(snapshot, this.packedTo, looseKeys)) ?? (yield* firstKeyAmong(snapshot, '', looseKeys));
    if (start === undefined) {
      yield* this.store.committer.commit(snapshot, (commit) => wait(commit.setRecord(PACKED_KEY, true)));
      return true;
    }
    const tree = yield* wait(snapshot.tree(spaceOf(start)));
    if (tree.looseFrom === undefined || start < tree.looseFrom)
      throw new GenmaiError(
        'CORRUPT',
        'a row of format 1 was found among rows that have already been packed: the database is damaged',
      );
    const loose = yield* this.take(snapshot, tree.looseFrom, spaceEnd(tree.space), STEP_ENTRIES);
    yield* this.store.committer.commit(snapshot, (commit) => commit.pack(tree, loose));
    this.packedTo = keyAfter(loose.entries[loose.entries.length - 1][0]);
    return false;
  }

  private *fold(snapshot: ReadSnapshot, progress: FoldProgress): Task<boolean> {
    const { committer, engine } = this.store;
    if (progress.from >= progress.end) {
      const patchKeys = (space: Space): [string, string] => [patchPrefix(space), prefixEnd(patchPrefix(space))];
      const start = yield* firstKeyAmong(snapshot, progress.from, patchKeys);
      if (start === undefined) return true;
      const end = patchKeys(spaceOf(start))[1];
      const [[last]] = (yield* wait(snapshot.scanBytes({ start, end, reverse: true, limit: 1 }))).entries;
      [progress.from, progress.end] = [start, keyAfter(last)];
    }
    const tree = yield* wait(snapshot.tree(spaceOf(progress.from)));
    const { entries, done } = yield* this.take(
      snapshot,
      progress.from,
      progress.end,
      engine.capacity ? 2 : STEP_PATCHES,
    );
    if (entries.length > 0)
      yield* committer.write(yield* committer.gather(snapshot, (commit) => commit.fold(tree, entries)));
    progress.from = done ? progress.end : keyAfter(entries[entries.length - 1][0]);
    if (progress.from >= progress.end) progress.from = prefixEnd(tree.space);
    return false;
  }

  /** Returns the first entries of a range, as many as one step can handle. */
  private *take(snapshot: ReadSnapshot, start: string, end: string, most: number, keysOnly = false): Task<ScanResult> {
    const { engine, writeSetSize } = this.store;
    const limit = Math.ceil(
      Math.min(most, (engine.capacity?.writes ?? Number.POSITIVE_INFINITY) / 2, writeSetSize / 1024),
    );
    const { entries, done } = yield* wait(snapshot.scanBytes({ start, end, reverse: false, limit, keysOnly }));
    let room = (engine.capacity?.bytes ?? Number.POSITIVE_INFINITY) / 4;
    const fitting = entries.filter(([key, value], i) => {
      room -= key.length + value.length;
      return i === 0 || room >= 0;
    });
    return { entries: fitting, done: done && fitting.length === entries.length };
  }
}

/** Returns the first engine key, at or after `from`, that lies in `rangeOf` its table or index. */
function* firstKeyAmong(
  snapshot: ReadSnapshot,
  from: string,
  rangeOf: (space: Space) => [start: string, end: string],
): Task<string | undefined> {
  for (const letter of DATA_SPACE_LETTERS) {
    const end = prefixEnd(letter);
    for (let start = from > letter ? from : letter; start < end; ) {
      const { entries } = yield* wait(snapshot.scanBytes({ start, end, reverse: false, limit: 1, keysOnly: true }));
      const [key] = entries[0] ?? [];
      if (key === undefined) break;
      const [first, past] = rangeOf(spaceOf(key));
      if (key >= first && key < past) return key;
      start = key < first ? first : prefixEnd(spaceOf(key));
    }
  }
  return undefined;
}
