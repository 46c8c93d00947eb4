/**
 * One transaction, as the storage layer sees it. It reads from one snapshot, and collects its writes in memory until it
 * commits. `store.ts` describes its life from begin to flush.
 *
 * Every write gets a sequence number, so an earlier state of the transaction is identified by a number:
 *
 *     writes    0   1   2   3   4   5   6
 *                     ^ mark      ^ view
 *
 * A *mark* is a position to roll back to, for a savepoint or a failed statement. A *view* reads at a fixed position, so
 * that a scan is not disturbed by later writes. Overwritten entries are vacuumed once no mark or view can see them.
 */

import type { Value } from '../document/value.js';
import type { Block } from '../encoding/block.js';
import { extensionsWritten } from '../encoding/extensions.js';
import type { Projection } from '../encoding/projection.js';
import { PackedRow } from '../encoding/row-writer.js';
import type { Space, SpaceKind } from '../encoding/spaces.js';
import { CLAIM_KEY, FORMAT_KEY, GARBAGE, isIndexSpace, makeSpace, NEXT_SPACE_KEY } from '../encoding/spaces.js';
import { INDEX_CODEC, type RowCodec } from '../encoding/value-codec.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Limits } from '../runtime/limits.js';
import { limitError, MEBIBYTE } from '../runtime/limits.js';
import type { Awaitable, Task } from '../runtime/task.js';
import { andThen, Pacer, run, wait } from '../runtime/task.js';
import type { Batch } from './blocks/cursor.js';
import type { CommitGroup } from './commit-group.js';
import type { ReadSnapshot } from './read-snapshot.js';
import type { Base, BatchStream, Reader } from './reader.js';
import { LayeredReader } from './reader.js';
import type { StagedPart, StagingHost } from './staging.js';
import { stageParts } from './staging.js';
import { WriteBuffer } from './writes/write-buffer.js';
import type { WritePosition } from './writes/write-set.js';
import { WriteSet } from './writes/write-set.js';

/** A position that a transaction can roll back to, until the mark is released. */
export interface Mark extends WritePosition {
  /** Most statements set no record, so a mark shares the transaction's records until `setRecord` copies them. */
  records: WritePosition['records'];
  readonly created: readonly Space[];
}

export type TransactionOutcome = 'committed' | 'rolledBack';

/** What a transaction needs of its store. */
export interface TransactionHost extends StagingHost {
  readonly limits: Limits;
  /** The most bytes in one write set. */
  readonly writeSetSize: number;
  /** Adds a write set to the group commit, and releases the writer lock. `garbage` means that a sweep may be needed. */
  accept(writes: WriteSet, base: ReadSnapshot, follows: CommitGroup | undefined, garbage: boolean): Promise<void>;
  /** Releases the writer lock of a transaction that commits nothing. */
  abandon(outcome: TransactionOutcome, hasLease: boolean, garbage: boolean): void;
  /** Flushes all pending commits. Rejects if the flush of `group` fails. */
  flushed(group: CommitGroup | undefined): Promise<void>;
}

const STAGE_BYTES = 4 * MEBIBYTE;
/** A buffer is vacuumed once its newly overwritten entries exceed both this size and half of the buffer. */
const VACUUM_BYTES = 4 * MEBIBYTE;
const NO_WRITES = new WriteSet();
const NO_SPACES: readonly Space[] = [];

export class StorageTransaction implements Reader, Base {
  pending: WriteSet | undefined;
  /**
   * If set, the transaction can only be rolled back. For example, a trigger has demanded that, or staging has failed
   * part of the way through.
   */
  failure: unknown = undefined;
  /** Increases whenever a record may have changed. While it stays the same, cached records are still valid. */
  recordsVersion = 0;
  private writes: WriteSet;
  private present: LayeredReader;
  /** The marks and the views that are in use. */
  private readonly marks: Mark[] = [];
  private views: LayeredReader[] | undefined = undefined;
  private created = NO_SPACES;
  private staged = NO_SPACES;
  private hasDropped = false;
  /** A rollback does not reset this, since a space that was rolled back may already have staged entries. */
  private nextSpace: number | undefined = undefined;
  private ended = false;

  /** `follows` is the unflushed group of commits that this transaction runs on top of. */
  constructor(
    private readonly store: TransactionHost,
    public snapshot: ReadSnapshot,
    readonly writable: boolean,
    private readonly follows?: CommitGroup,
    private hasLease = false,
  ) {
    this.writes = writable ? new WriteSet() : NO_WRITES;
    this.present = new LayeredReader(this, this.writes, this.writes);
    this.pending = follows?.writes;
  }

  get(space: Space, key: string, projection?: Projection): Awaitable<Value | undefined> {
    return this.present.get(space, key, projection);
  }

  /** A scan does not see writes that are made while it runs. If it must survive a rollback, scan a `view` instead. */
  scan(space: Space, start: string, end: string, reverse: boolean): BatchStream {
    return this.present.scan(space, start, end, reverse);
  }

  record(key: string): Awaitable<Value | undefined> {
    return this.present.record(key);
  }

  records(space: Space): Task<Map<string, Value>> {
    return this.present.records(space);
  }

  peekRange(space: Space, start: string, end: string, reverse: boolean, most: number): Batch[] | undefined {
    return this.present.peekRange(space, start, end, reverse, most);
  }

  peekKeys(space: Space, keys: readonly string[], projection?: Projection): (Value | undefined)[] | undefined {
    return this.present.peekKeys(space, keys, projection);
  }

  /** Returns a reader that does not see later writes or rollbacks. Close it with `closeView`. */
  view(): Reader {
    if (!this.writable) return this;
    const view = new LayeredReader(this, this.writes, this.writes.now());
    this.views ??= [];
    this.views.push(view);
    return view;
  }

  closeView(view: Reader): void {
    remove(this.views, view);
  }

  /** A reader for reads that no result depends on, such as the planner's look at the size of a table. */
  get unrecorded(): Reader {
    return this.present;
  }

  /** The database as it was before this transaction. */
  get original(): Reader {
    return new LayeredReader(this, NO_WRITES, NO_WRITES);
  }

  /**
   * Returns all of this transaction's writes to a space. Returns `undefined` if some have been staged, or if the
   * transaction has changed the table's fields.
   */
  writesTo(space: Space): WriteBuffer | undefined {
    return this.staged.includes(space) || this.writes.codecs?.has(space)
      ? undefined
      : (this.writes.buffers.get(space) ?? new WriteBuffer(space, INDEX_CODEC));
  }

  /** Loads a table's shapes. Call this before the first write to the table, because rows are encoded as they arrive. */
  prepareTable(space: Space): Awaitable<null> {
    if (this.writes.buffers.has(space)) return null;
    this.requireWritable();
    return andThen(this.snapshot.tree(space), (tree) => {
      const codec = this.pending?.codecs?.get(space) ?? tree.codec;
      if (!this.writes.buffers.has(space)) this.writes.buffers.set(space, new WriteBuffer(space, codec));
      return null;
    });
  }

  /** Returns the codec that currently reads and writes the rows of a table. */
  *rowCodec(space: Space): Task<RowCodec> {
    yield* wait(this.prepareTable(space));
    return this.codecOf(space);
  }

  /** Like `rowCodec`, for a table that `prepareTable` has already loaded. */
  codecOf(space: Space): RowCodec {
    return this.writes.codecs?.get(space) ?? (this.bufferOf(space).codec as RowCodec);
  }

  /** Changes the fields of all the rows of a table at once. `codec` is the next version of its `rowCodec`. */
  changeFields(space: Space, codec: RowCodec): void {
    this.requireFormat(3);
    this.writes.codecs = new Map(this.writes.codecs).set(space, codec);
  }

  /** Stores a row or an index entry, and returns its size in bytes. */
  put(space: Space, key: string, value: Value): number {
    const buffer = this.bufferOf(space);
    const { bytes } = buffer;
    const extensions = extensionsWritten();
    buffer.put(this.checkKey(key), value, this.writes.sequence++, this.writes.codecs?.get(space));
    // Releases that know only format 2 cannot read a vector or a Decimal.
    if (extensionsWritten() !== extensions || (value instanceof PackedRow && value.hasExtension)) this.requireFormat(3);
    const size = buffer.bytes - bytes;
    this.account(buffer, size);
    return size;
  }

  delete(space: Space, key: string): void {
    this.put(space, key, null);
  }

  /** Stores index entries that are encoded already. */
  putBlock(space: Space, entries: Block, isSorted: boolean): void {
    const buffer = this.bufferOf(space);
    const { bytes } = buffer;
    buffer.putBlock(entries, isSorted, this.writes.sequence++);
    this.account(buffer, buffer.bytes - bytes);
  }

  /** `null` deletes the record. */
  setRecord(key: string, value: Value): void {
    this.requireWritable();
    this.checkKey(key);
    const { records } = this.writes;
    const { marks } = this;
    for (let i = marks.length - 1; i >= 0 && marks[i].records === records; i--) marks[i].records = records.clone();
    records.set(key, value);
    this.recordsVersion++;
  }

  /**
   * Call this when storing something that a release of an older format would misread. The commit then raises the format in
   * the header, unless it is that high already. A rollback undoes it, like any other write.
   */
  requireFormat(format: 3): void {
    if (this.writes.records.get(FORMAT_KEY) !== format) this.setRecord(FORMAT_KEY, format);
  }

  /**
   * Checks a key against the engine's limit, since it may have to be stored as an engine key. See `blocks/loose.ts`.
   */
  checkKey(key: string): string {
    const { maxKeyLength } = this.store.engine;
    if (maxKeyLength === undefined || key.length <= maxKeyLength) return key;
    throw new GenmaiError(
      'LIMIT',
      `a key of ${key.length} bytes is too long for this engine, whose maximum key size is ${maxKeyLength}; index a shorter value, or use the default engine and limits.keySize`,
    );
  }

  requireWritable(): void {
    if (!this.writable) throw new GenmaiError('READ_ONLY', 'cannot write in a read-only transaction');
  }

  *createSpace(kind: SpaceKind): Task<Space> {
    this.nextSpace ??= ((yield* wait(this.record(NEXT_SPACE_KEY))) as number | undefined) ?? 1;
    const space = makeSpace(kind, this.nextSpace++);
    this.created = [...this.created, space];
    if (kind === 'table') yield* wait(this.prepareTable(space));
    return space;
  }

  /** Marks a space as garbage. The housekeeper deletes its entries after the commit. */
  dropSpace(space: Space): void {
    this.created = this.created.filter((each) => each !== space);
    this.hasDropped = true;
    this.setRecord(GARBAGE + space, true);
  }

  mark(): Mark {
    const { sequence, records, codecs } = this.writes;
    const mark = { sequence, records, codecs, created: this.created };
    this.marks.push(mark);
    return mark;
  }

  releaseMark(mark: Mark): void {
    remove(this.marks, mark);
  }

  rollBackTo(mark: Mark): void {
    if (!this.writable) return;
    const isRead =
      mark.sequence < this.writes.sequence &&
      this.views?.some((view) => view.writes === this.writes && view.moment.sequence > mark.sequence);
    this.writes = this.writes.rolledBack(mark, isRead === true);
    this.present = new LayeredReader(this, this.writes, this.writes);
    this.created = mark.created;
    this.recordsVersion++;
  }

  /** Whether the spaces that this transaction created hold enough writes to be worth staging. */
  get full(): boolean {
    if (this.created.length === 0) return false;
    const threshold = Math.min(
      STAGE_BYTES,
      this.store.writeSetSize / 4,
      this.store.engine.capacity?.bytes ?? STAGE_BYTES,
    );
    if (this.writes.bufferedBytes <= threshold) return false;
    let bytes = 0;
    for (const space of this.created) bytes += this.writes.buffers.get(space)?.bytes ?? 0;
    return bytes > threshold;
  }

  /**
   * Commits the entries of new spaces early (see `staging.ts`). No live mark or view may be able to see those entries.
   */
  *stage(spaces: readonly Space[] = this.created): Task<void> {
    const { writes } = this;
    const parts: StagedPart[] = [];
    const pacer = new Pacer();
    for (const space of spaces) {
      const buffer = writes.buffers.get(space);
      if (buffer?.count) parts.push({ space, codec: buffer.codec, changes: yield* buffer.sorted(pacer) });
    }
    if (parts.length === 0) return;
    this.staged = [...new Set([...this.staged, ...parts.map(({ space }) => space)])];
    yield* wait(this.writeEarly(parts));
  }

  /** Resolves when the writes are durable. The next writer may start before that. */
  commit(): Promise<void> | undefined {
    if (this.failure !== undefined) {
      this.rollback();
      return Promise.reject(this.failure);
    }
    if (!this.writable || this.writes.count === 0) {
      this.end('committed');
      return this.follows?.done;
    }
    const { capacity } = this.store.engine;
    const isLarge =
      capacity !== undefined && (this.writes.count > capacity.writes / 2 || this.writes.bytes > capacity.bytes / 2);
    if (!isLarge || this.created.length === 0) return this.handOver();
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

  private end(outcome: TransactionOutcome): void {
    if (this.ended) return;
    this.ended = true;
    if (this.writable) this.store.abandon(outcome, this.hasLease, this.staged.length > 0);
    this.snapshot.release();
  }

  private handOver(): Promise<void> {
    const { records } = this.writes;
    this.ended = true;
    if (this.nextSpace !== undefined) records.set(NEXT_SPACE_KEY, this.nextSpace);
    for (const space of this.staged) if (this.created.includes(space)) records.set(GARBAGE + space, null);
    if (this.hasLease) records.set(CLAIM_KEY, null);
    const done = this.store.accept(this.writes, this.snapshot, this.follows, this.staged.length > 0 || this.hasDropped);
    this.snapshot.release();
    return done;
  }

  private bufferOf(space: Space): WriteBuffer {
    let buffer = this.writes.buffers.get(space);
    if (buffer !== undefined) return buffer;
    this.requireWritable();
    if (!isIndexSpace(space)) throw new Error('prepareTable must be called before a table is written');
    buffer = new WriteBuffer(space, INDEX_CODEC);
    this.writes.buffers.set(space, buffer);
    return buffer;
  }

  private account(buffer: WriteBuffer, gained: number): void {
    const { writes, store } = this;
    writes.bufferedBytes += gained;
    if (buffer.reclaimableBytes > VACUUM_BYTES && buffer.reclaimableBytes > buffer.bytes / 2) this.vacuum([buffer]);
    if (writes.bytes <= store.writeSetSize) return;
    this.vacuum(writes.buffers.values());
    // Require an eighth to be free. Vacuuming repeatedly to gain a little room would take quadratic time.
    if (writes.bytes > store.writeSetSize * (7 / 8))
      throw limitError(
        { ...store.limits, transactionSize: store.writeSetSize },
        'transactionSize',
        'the transaction is too large; commit in smaller batches',
      );
  }

  private vacuum(buffers: Iterable<WriteBuffer>): void {
    const moments = [...this.marks, ...(this.views ?? []).map((view) => view.moment)].map(({ sequence }) => sequence);
    moments.sort((a, b) => a - b);
    for (const buffer of buffers) buffer.vacuum(moments);
    this.writes.recount();
  }

  private async writeEarly(parts: readonly StagedPart[]): Promise<void> {
    try {
      await this.store.flushed(this.follows);
      this.hasLease = this.store.engine.shared;
      const snapshot = await run(stageParts(this.store, this.snapshot, parts, this.nextSpace as number));
      this.snapshot.release();
      this.snapshot = snapshot;
      this.pending = undefined;
      this.recordsVersion++;
      for (const { space, codec } of parts) this.writes.buffers.set(space, new WriteBuffer(space, codec));
      this.writes.recount();
    } catch (error) {
      this.failure = error;
      throw error;
    }
  }
}

function remove(list: unknown[] | undefined, item: unknown): void {
  if (list === undefined || list.length === 0) return;
  if (list[list.length - 1] === item) {
    list.pop();
    return;
  }
  const at = list.lastIndexOf(item);
  if (at >= 0) list.splice(at, 1);
}
