import type { Value } from '../document/value.js';
import { prefixEnd } from '../encoding/key.js';
import {
  CLAIM_KEY,
  GARBAGE,
  isIndexSpace,
  META,
  makeSpace,
  NEXT_SPACE_KEY,
  type Space,
  type SpaceKind,
} from '../encoding/spaces.js';
import { KeyTree } from '../engine/key-tree.js';
import { GenmaiError } from '../runtime/errors.js';
import { type Limits, limitError, MEBIBYTE } from '../runtime/limits.js';
import { type Awaitable, Pacer, run, type Task, wait } from '../runtime/task.js';
import { MISS } from './cache.js';
import type { CommitGroup } from './commit-group.js';
import type { Committer } from './committer.js';
import { entrySize } from './pages.js';
import type { Batch, ReadSnapshot, SnapshotSource } from './read-snapshot.js';
import { Cursor } from './read-snapshot.js';
import {
  type Base,
  type BatchStream,
  FrozenReader,
  getThrough,
  NO_ENTRIES,
  type Reader,
  unflushed,
  type WriteSet,
} from './view.js';
import type { WriterLease } from './writer-lease.js';
import { STAGING_LEASE } from './writer-lease.js';

/** A moment of a transaction that it can go back to. */
export interface Mark {
  readonly writes: WriteSet;
  readonly bytes: number;
  readonly created: readonly Space[];
}

export type Outcome = 'committed' | 'rolledBack';

/** What a transaction needs of its store. */
export interface TransactionHost extends SnapshotSource {
  readonly limits: Limits;
  readonly committer: Committer;
  readonly writerLease: WriterLease;
  /** Takes a writer's writes and its turn. `garbage` says that there may be something to sweep afterwards. */
  accept(
    writes: WriteSet,
    bytes: number,
    base: ReadSnapshot,
    follows: CommitGroup | undefined,
    garbage: boolean,
  ): Promise<void>;
  /** Takes the turn of a writer that commits nothing. */
  abandon(outcome: Outcome, claimed: boolean, garbage: boolean): void;
  /** Flushes all that waits, and fails if `group` does. */
  flushed(group: CommitGroup | undefined): Promise<void>;
}

const STAGE_BYTES = 4 * MEBIBYTE;
/** More in one commit would hold up the event loop while they are gathered. */
const STAGE_WRITES = 8192;
const TAKEN_AT_ONCE = 1024;
const NO_WRITES: WriteSet = new KeyTree();
const NOTHING_LEFT = { bytes: 0, writes: 0 };
const NO_SPACES: readonly Space[] = [];

/**
 * Reads one version, and gathers writes in memory until it commits.
 *
 * Nobody else can see a space that a transaction has created, so its entries may be *staged*: written to the engine
 * early, with a note that they are garbage unless the transaction commits. That is how an index or a new table can
 * be larger than memory.
 */
export class Transaction implements Reader, Base {
  pending: WriteSet | undefined;
  private writes: WriteSet;
  private bytes = 0;
  private created = NO_SPACES;
  private staged = NO_SPACES;
  /** What staging last left behind, so that it does not run again for every row. */
  private unstaged = NOTHING_LEFT;
  /** Never goes back, since a space that was rolled back may have staged entries. */
  private nextSpace: number | undefined;

  private ended = false;
  /** Why staging failed. Entries are then neither here nor in the engine, so only a rollback is safe. */
  failure: unknown;

  /** `follows` is a group of commits, not yet flushed, that this builds on. */
  constructor(
    private readonly store: TransactionHost,
    public version: ReadSnapshot,
    readonly writable: boolean,
    private readonly follows?: CommitGroup,
    private claimed = false,
  ) {
    this.writes = writable ? new KeyTree() : NO_WRITES;
    this.pending = follows?.writes;
  }

  get(space: Space, key: string): Awaitable<Value | undefined> {
    return getThrough(this, this.writes, space, key);
  }

  scan(space: Space, start: string, end: string, reverse: boolean): BatchStream {
    return this.view().scan(space, start, end, reverse);
  }

  /** The same as `get`, but MISS where that would have to wait. */
  peek(space: Space, key: string): Value | undefined | typeof MISS {
    const value = unflushed(this, this.writes, key);
    return value === undefined ? this.version.peek(space, key) : (value ?? undefined);
  }

  /** A key's entry or none, if that takes no waiting. */
  peekEntry(space: Space, key: string): Batch | undefined {
    const value = this.peek(space, key);
    if (value === MISS) return undefined;
    return value === undefined ? NO_ENTRIES : { keys: [key], values: [value] };
  }

  /** All the entries of [start, end), if one page of the cache has them and no write lies over it. */
  peekRange(space: Space, start: string, end: string, reverse: boolean): Batch | undefined {
    if (this.writes.size > 0 || this.pending !== undefined) return undefined;
    const cursor = new Cursor(space, start, end, reverse);
    const batch = this.version.readCached(cursor);
    return cursor.done ? batch : undefined;
  }

  /** A reader that does not see later writes. */
  view(): Reader {
    return new FrozenReader(this, this.writes.size === 0 ? undefined : this.writes.clone());
  }

  /** `size` is the entry's, for a caller that has measured it already. */
  put(key: string, value: Value, size = entrySize(key, value)): void {
    this.requireWritable();
    const { maxKeyLength = key.length } = this.store.engine;
    if (key.length > maxKeyLength) {
      throw new GenmaiError(
        'LIMIT',
        `a key of ${key.length} bytes is too long for this engine, whose maximum key size is ${maxKeyLength}; index a shorter value, or use the default engine and limits.keySize`,
      );
    }
    const previous = this.writes.set(key, value);

    this.bytes += previous === undefined ? size : size - entrySize(key, previous);
    const { limits } = this.store;
    if (this.bytes > limits.transactionSize) {
      throw limitError(limits, 'transactionSize', 'the transaction is too large; commit in smaller batches');
    }
  }

  requireWritable(): void {
    if (!this.writable) throw new GenmaiError('READ_ONLY', 'cannot write in a read-only transaction');
  }

  delete(key: string): void {
    this.put(key, null);
  }

  *createSpace(kind: SpaceKind): Task<Space> {
    this.nextSpace ??= ((yield* wait(this.get(META, NEXT_SPACE_KEY))) as number | undefined) ?? 1;
    const space = makeSpace(kind, this.nextSpace++);
    this.created = [...this.created, space];
    this.store.cache.addEmptySpace(space);
    return space;
  }

  /** Its entries are swept after the commit. */
  dropSpace(space: Space): void {
    this.created = this.created.filter((each) => each !== space);
    this.takeWrites(space);
    this.put(GARBAGE + space, true);
  }

  mark(): Mark {
    return { writes: this.writes.clone(), bytes: this.bytes, created: this.created };
  }

  rollBackTo(mark: Mark): void {
    this.writes = mark.writes.clone();
    this.bytes = mark.bytes;
    this.created = mark.created;
  }

  /** Whether it holds enough for `stage` to be worth a call. */
  get full(): boolean {
    if (this.created.length === 0) return false;
    const { capacity } = this.store.committer;
    const threshold = Math.min(STAGE_BYTES, this.store.limits.transactionSize / 4, capacity?.bytes ?? STAGE_BYTES);
    if (this.bytes - this.unstaged.bytes > threshold) return true;
    return capacity !== undefined && this.writes.size - this.unstaged.writes > capacity.writes / 2;
  }

  /** Stages the entries of spaces that were created after every mark and view that is still in use. */
  *stage(spaces: readonly Space[] = this.created): Task<void> {
    const entries: [string, Value][] = [];
    const pacer = new Pacer();
    for (const space of spaces) {
      // An index is written in no order, so keeping it cached would rewrite all of its pages at every step.
      if (isIndexSpace(space)) this.store.cache.forget(space, this.version.commit);
      for (
        let taken = this.takeWrites(space, TAKEN_AT_ONCE);
        taken.length > 0;
        taken = this.takeWrites(space, TAKEN_AT_ONCE)
      ) {
        entries.push(...taken);
        if (pacer.due()) yield pacer.pause();
      }
    }
    this.unstaged = { bytes: this.bytes, writes: this.writes.size };
    if (entries.length === 0) return;
    const fresh = spaces.filter((space) => !this.staged.includes(space));
    this.staged = [...this.staged, ...fresh];
    const notes = fresh.map((space): [string, Value] => [GARBAGE + space, true]);
    yield* wait(this.writeEarly([[NEXT_SPACE_KEY, this.nextSpace as number], ...notes, ...entries]));
  }

  /** Resolves when the writes are durable. The next writer may start before that. */
  commit(): Promise<void> | undefined {
    if (this.failure !== undefined) {
      this.rollback();
      return Promise.reject(this.failure);
    }
    if (this.writes.size === 0) {
      this.end('committed');
      return this.follows?.done;
    }
    if (this.store.committer.capacity === undefined || !this.full) return this.handOver();
    return Promise.resolve(run(this.stage())).then(
      () => this.handOver(),
      (error: unknown) => {
        this.rollback();
        throw error;
      },
    );
  }

  rollback(): void {
    this.end('rolledBack');
  }

  private end(outcome: Outcome): void {
    if (this.ended) return;
    this.ended = true;
    if (this.writable) this.store.abandon(outcome, this.claimed, this.staged.length > 0);
    this.version.release();
  }

  private handOver(): Promise<void> {
    this.ended = true;
    if (this.nextSpace !== undefined) this.writes.set(NEXT_SPACE_KEY, this.nextSpace);
    for (const space of this.staged) if (this.created.includes(space)) this.writes.set(GARBAGE + space, null);
    if (this.claimed) this.writes.set(CLAIM_KEY, null);
    const garbage = this.staged.length > 0 || this.writes.slice(GARBAGE, prefixEnd(GARBAGE), false, 1).keys.length > 0;
    const done = this.store.accept(this.writes, this.bytes, this.version, this.follows, garbage);
    this.version.release();
    return done;
  }

  private takeWrites(space: Space, most = Number.POSITIVE_INFINITY): [string, Value][] {
    const { keys, values } = this.writes.slice(space, prefixEnd(space), false, most);
    return keys.map((key, i) => {
      this.writes.delete(key);
      this.bytes -= entrySize(key, values[i]);
      return [key, values[i]];
    });
  }

  private async writeEarly(entries: readonly [string, Value][]): Promise<void> {
    try {
      await this.store.flushed(this.follows);
      this.claimed = this.store.engine.shared;
      const version = await this.store.committer.stage(this.split(entries), this.version);
      this.version.release();
      this.version = version;
      this.pending = undefined;
    } catch (error) {
      this.failure = error;
      throw error;
    }
  }

  private *split(entries: readonly [string, Value][]): Generator<WriteSet> {
    const { capacity } = this.store.committer;
    const most = Math.min(STAGE_WRITES, capacity?.writes ?? STAGE_WRITES);
    for (let i = 0; i < entries.length; ) {
      const part: WriteSet = new KeyTree();
      let bytes = 0;
      do {
        part.set(...entries[i]);
        if (capacity !== undefined) bytes += entrySize(...entries[i]);
      } while (
        ++i < entries.length &&
        part.size < most &&
        (capacity === undefined || bytes + entrySize(...entries[i]) <= capacity.bytes)
      );
      if (this.claimed) part.set(CLAIM_KEY, this.store.writerLease.make(STAGING_LEASE));
      yield part;
    }
  }
}
