import { verifyStored } from '../encoding/envelope.js';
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
import { GenmaiError, hasCode } from '../runtime/errors.js';
import type { Awaitable, Task } from '../runtime/task.js';
import { pause, run, sleep, wait } from '../runtime/task.js';
import type { ReadSnapshot } from './read-snapshot.js';
import type { Transaction, TransactionHost } from './transaction.js';

interface HousekeeperHost extends TransactionHost {
  read(): Task<Transaction>;
  write(request: { background: true }): Awaitable<Transaction>;
}

const STEP_ENTRIES = 4096;
const STEP_PATCHES = 64;

/**
 * Works in the background, one small commit at a time: it sweeps away the spaces that are noted as garbage, packs the
 * loose entries of format 1 into blocks, and when asked folds patches. A kill between two steps loses nothing.
 *
 * A space that is still being built is noted as garbage too. Each step holds the writer lock, so it never overlaps a
 * builder in this process. It waits for the lease of a builder in another, and if that has lapsed, the step's own commit
 * makes the builder's next one fail.
 */
export class Housekeeper {
  private running: Promise<void> | undefined;
  private wanted = false;
  private stopped = false;
  /** Where the last step of each job ended, since an engine is slow to pass over what was just deleted. */
  private sweptTo = '';
  private packedTo = '';
  /** `undefined` unless patches are to be folded. */
  private foldedTo: string | undefined;

  constructor(private readonly store: HousekeeperHost) {}

  /** If it fails, the work is left for the next time. */
  start(folds = false): void {
    this.finish(folds).catch(() => {});
  }

  /** Resolves when no work is left. */
  finish(folds = false): Promise<void> {
    if (folds) this.foldedTo = '';
    this.wanted = true;
    this.running ??= this.work();
    return this.running;
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await this.running?.catch(() => {});
  }

  private async work(): Promise<void> {
    try {
      await pause();
      while (this.wanted && !this.stopped) {
        this.wanted = false;
        if (this.foldedTo === undefined && !(await run(this.hasWork()))) continue;
        await this.step().catch((error: unknown) => (hasCode(error, 'CONFLICT') ? sleep(20) : Promise.reject(error)));
        this.wanted = true;
        await pause();
      }
    } finally {
      this.running = undefined;
    }
  }

  private *hasWork(): Task<boolean> {
    const transaction = yield* this.store.read();
    try {
      return (
        !(yield* wait(transaction.record(PACKED_KEY))) || (yield* firstGarbage(transaction.snapshot)) !== undefined
      );
    } finally {
      transaction.rollback();
    }
  }

  private async step(): Promise<void> {
    const transaction = await this.store.write({ background: true });
    try {
      // A step reads the engine itself, so that must have all that came before.
      if (transaction.pending === undefined) await run(this.doNextJob(transaction.snapshot));
      else await this.store.flushed(undefined);
      // If what came before has failed, that is for its own callers to hear.
      await transaction.commit()?.catch(() => {});
    } finally {
      transaction.rollback();
    }
  }

  private *doNextJob(snapshot: ReadSnapshot): Task<void> {
    const garbage = yield* firstGarbage(snapshot);
    if (garbage !== undefined) yield* this.sweep(snapshot, garbage);
    else if (!(yield* wait(snapshot.record(PACKED_KEY)))) yield* this.pack(snapshot);
    else if (this.foldedTo !== undefined) yield* this.fold(snapshot, this.foldedTo);
  }

  private *sweep(snapshot: ReadSnapshot, space: Space): Task<void> {
    const start = this.sweptTo.startsWith(space) ? this.sweptTo : space;
    const { entries, done } = yield* this.take(snapshot, start, spaceEnd(space), STEP_ENTRIES);
    yield* this.store.committer.commit(snapshot, (commit) => {
      for (const [key] of entries) commit.writes.set(key, undefined);
      if (done) for (const kind of [SHAPES, GARBAGE]) commit.setRecord(kind + space, null);
      return wait(undefined);
    });
    if (done) this.store.rowCodecs.delete(space);
    this.sweptTo = done ? '' : keyAfter(entries[entries.length - 1][0]);
  }

  private *pack(snapshot: ReadSnapshot): Task<void> {
    const looseKeys = (space: Space): [string, string] => [firstLooseKey(space), spaceEnd(space)];
    // A space that was empty when it was passed may have been written to since.
    const start =
      (yield* firstKeyAmong(snapshot, this.packedTo, looseKeys)) ?? (yield* firstKeyAmong(snapshot, '', looseKeys));
    if (start === undefined)
      return void (yield* this.store.committer.commit(snapshot, (commit) => wait(commit.setRecord(PACKED_KEY, true))));
    const tree = yield* wait(snapshot.tree(spaceOf(start)));
    if (tree.looseFrom === undefined || start < tree.looseFrom)
      throw new GenmaiError('CORRUPT', 'a row of format 1 lies among rows that have been packed');
    const loose = yield* this.take(snapshot, tree.looseFrom, spaceEnd(tree.space), STEP_ENTRIES);
    yield* this.store.committer.commit(snapshot, (commit) => commit.pack(tree, loose));
    this.packedTo = keyAfter(loose.entries[loose.entries.length - 1][0]);
  }

  private *fold(snapshot: ReadSnapshot, from: string): Task<void> {
    const { committer, engine } = this.store;
    const patchKeys = (space: Space): [string, string] => [patchPrefix(space), prefixEnd(patchPrefix(space))];
    const start = yield* firstKeyAmong(snapshot, from, patchKeys);
    let next: string | undefined;
    if (start !== undefined) {
      const tree = yield* wait(snapshot.tree(spaceOf(start)));
      const { entries } = yield* this.take(
        snapshot,
        start,
        patchKeys(tree.space)[1],
        engine.capacity ? 2 : STEP_PATCHES,
      );
      yield* committer.write(yield* committer.gather(snapshot, (commit) => commit.fold(tree, entries)));
      next = keyAfter(entries[entries.length - 1][0]);
    }
    // It may have been asked to start again meanwhile.
    if (this.foldedTo === from) this.foldedTo = next;
  }

  /** The first entries of a range, as many as one step can work on. */
  private *take(snapshot: ReadSnapshot, start: string, end: string, most: number): Task<ScanResult> {
    const { engine, writeSetSize } = this.store;
    const limit = Math.ceil(
      Math.min(most, (engine.capacity?.writes ?? Number.POSITIVE_INFINITY) / 2, writeSetSize / 1024),
    );
    const { entries, done } = yield* wait(snapshot.scanBytes({ start, end, reverse: false, limit }));
    let room = (engine.capacity?.bytes ?? Number.POSITIVE_INFINITY) / 4;
    const fitting = entries.filter(([key, value], i) => {
      room -= key.length + value.length;
      return i === 0 || room >= 0;
    });
    return { entries: fitting, done: done && fitting.length === entries.length };
  }
}

function* firstGarbage(snapshot: ReadSnapshot): Task<Space | undefined> {
  const { entries } = yield* wait(
    snapshot.scanBytes({ start: GARBAGE, end: spaceEnd(GARBAGE), reverse: false, limit: 1 }),
  );
  if (entries.length === 0) return undefined;
  verifyStored(...entries[0]);
  return entries[0][0].slice(SPACE_LENGTH);
}

/** The engine's first key, from `from` on, that is in the given range of its own table or index. */
function* firstKeyAmong(
  snapshot: ReadSnapshot,
  from: string,
  rangeOf: (space: Space) => [start: string, end: string],
): Task<string | undefined> {
  for (const letter of DATA_SPACE_LETTERS) {
    const end = prefixEnd(letter);
    for (let start = from > letter ? from : letter; start < end; ) {
      const [key] = (yield* wait(snapshot.scanBytes({ start, end, reverse: false, limit: 1 }))).entries[0] ?? [];
      if (key === undefined) break;
      const [first, past] = rangeOf(spaceOf(key));
      if (key >= first && key < past) return key;
      start = key < first ? first : prefixEnd(spaceOf(key));
    }
  }
  return undefined;
}
