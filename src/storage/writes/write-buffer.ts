/**
 * A transaction's writes to one table or index. They are kept encoded, in an append-only log:
 *
 *     sequence   0     2     3           7
 *     entry      b=1   a=5   b=deleted   b=2
 *
 * The state at an earlier sequence number is a prefix of the log, which is all that a savepoint or a stable view needs.
 *
 * Two indexes over the log are built lazily, so that plain inserts pay for neither. The first lookup builds a hash
 * table (`entry-versions.ts`), and the first scan builds the key order (`entry-order.ts`).
 */

import type { Value } from '../../document/value.js';
import { Block, compareEntries, EMPTY_BLOCK, entryEnd, grown, isTombstone } from '../../encoding/block.js';
import { BlockBuilder } from '../../encoding/block-builder.js';
import type { Projection } from '../../encoding/projection.js';
import { sortEntries } from '../../encoding/sort-entries.js';
import { type Space, spaceEnd } from '../../encoding/spaces.js';
import type { ValueCodec } from '../../encoding/value-codec.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Pacer, Task } from '../../runtime/task.js';
import type { Cursor } from '../blocks/cursor.js';
import { EmptyRanges } from './empty-ranges.js';
import { EntryOrder } from './entry-order.js';
import { EntryVersions } from './entry-versions.js';

/** The bytes that an entry needs besides its own: its offset, its sequence number and its place in the order. */
const ENTRY_OVERHEAD = 16;
/** Sort the whole log again if its unordered tail has at least this many entries, and is this share of the log. */
const RESORT_FROM = { entries: 256, share: 1 / 4 };
const SLICE_BYTES = 256 * 1024;
/** The empty ranges are forgotten once they outnumber this share of the log, which bounds their memory. */
const MOST_EMPTY_RANGES = { least: 64, share: 1 / 8 };
const ASCENDING_WRITES = shortcut('ascending writes');

export class WriteBuffer {
  private log = new BlockBuilder();
  private sequences = new Int32Array(16);
  /** An upper bound on the keys in the log. */
  private greatest = '';
  /** Whether each key so far was greater than the one before, so that the log is in order as it is. */
  private ascending = ASCENDING_WRITES.take();
  /** The newest entry of each key, among the first `ordered` entries. */
  private order: EntryOrder | undefined = undefined;
  private ordered = 0;
  private versions: EntryVersions | undefined = undefined;
  /** The bytes of the superseded entries that the last vacuum had to keep, for a savepoint or a view. */
  private retainedBytes = 0;
  private emptyRanges: EmptyRanges | undefined = undefined;

  constructor(
    readonly space: Space,
    readonly codec: ValueCodec,
  ) {}

  get count(): number {
    return this.log.count;
  }

  get bytes(): number {
    return this.log.size + ENTRY_OVERHEAD * this.log.count;
  }

  /** The bytes of the entries that are known to have been overwritten since the last vacuum. */
  get reclaimableBytes(): number {
    return (this.versions?.supersededBytes ?? 0) - this.retainedBytes;
  }

  /** The writes in the order in which they were made, and the sequence number of each. */
  get history(): { block: Block; sequences: Int32Array } {
    return { block: this.log.view(), sequences: this.sequences };
  }

  /** `null` leaves a tombstone. */
  put(key: string, value: Value, sequence: number, codec = this.codec): void {
    const { log } = this;
    if (value === null) log.addTombstone(key);
    else codec.encode(log, key, value);
    if (value !== null) this.noteRefilled(key);
    if (log.count > this.sequences.length) this.sequences = grown(this.sequences, log.count);
    this.sequences[log.count - 1] = sequence;
    if (key > this.greatest) this.greatest = key;
    else this.ascending = false;
  }

  /** Adds entries that are encoded already. */
  putBlock(block: Block, isSorted: boolean, sequence: number): void {
    if (!isSorted) this.append(block, sequence, '', spaceEnd(this.space));
    else if (block.count > 0)
      this.append(block, sequence, block.keyAt(this.space, 0), block.keyAt(this.space, block.count - 1));
  }

  /** Adds the writes of a later transaction. */
  absorb(later: WriteBuffer, sequence: number): void {
    const block = later.log.view();
    this.append(block, sequence, later.ascending && block.count > 0 ? block.keyAt(this.space, 0) : '', later.greatest);
  }

  /**
   * Returns a key's value among the writes before `sequence`: `null` for a tombstone, or `undefined` if there is no
   * write.
   */
  get(key: string, sequence: number, projection: Projection | undefined, codec = this.codec): Value | undefined {
    if (key > this.greatest) return undefined;
    const visible = this.countBefore(sequence);
    const entry = visible === 0 ? -1 : this.versionAmong(this.versionsOf(visible).find(key), visible);
    if (entry < 0) return undefined;
    const { bytes, offsets } = this.log;
    return isTombstone(bytes, offsets[entry]) ? null : codec.decode(bytes, offsets[entry], projection);
  }

  /**
   * Returns up to `limit` writes before `sequence` in a cursor's range, in key order. The block shares the log's bytes,
   * so copy anything that must be kept.
   */
  slice(cursor: Cursor, sequence: number, limit: number): { block: Block; more: boolean } {
    const visible = this.countBefore(sequence);
    if (visible === 0 || cursor.start > this.greatest) return { block: EMPTY_BLOCK, more: false };
    const { bytes, offsets } = this.log;
    const found: number[] = [];
    let size = 0;
    let more = false;
    this.orderOf(visible).walk(cursor, (newest) => {
      const entry = this.versionAmong(newest, visible);
      if (entry < 0) return true;
      found.push(offsets[entry]);
      size += entryEnd(bytes, offsets[entry]) - offsets[entry];
      more = found.length >= limit || size >= SLICE_BYTES;
      return !more;
    });
    return {
      block: new Block(bytes, new Int32Array(cursor.reverse ? found.reverse() : found), found.length, size),
      more,
    };
  }

  /** Remembers that a reader at `sequence` found no value in [start, end), unless there are writes that it cannot see. */
  noteEmpty(start: string, end: string, sequence: number): void {
    const since = this.sequences[this.log.count - 1] + 1;
    if (since > sequence) return;
    this.emptyRanges ??= new EmptyRanges();
    this.emptyRanges.add(start, end, since);
  }

  /** Moves a cursor past a range that is known to be empty at `sequence`, and returns whether it did. */
  skipEmpty(cursor: Cursor, sequence: number): boolean {
    return this.emptyRanges?.skip(cursor, sequence) ?? false;
  }

  /** The newest entry of each key, in key order. */
  *sorted(pacer: Pacer): Task<Block> {
    const block = this.log.view();
    if (this.ascending) return block;
    const entries = yield* sortEntries(block, pacer);
    let [count, size] = [0, block.size];
    for (let i = 0; i < entries.length; i++) {
      if (hasSameKeyAsNext(block, entries, i)) size -= block.sizeAt(entries[i]);
      else entries[count++] = block.offsets[entries[i]];
      if (i % 8192 === 8191 && pacer.due()) yield pacer.pause();
    }
    return new Block(block.bytes, entries, count, size);
  }

  /** Undoes the writes from `sequence` onwards. */
  truncate(sequence: number): void {
    const count = this.countBefore(sequence);
    for (let entry = count; this.emptyRanges !== undefined && entry < this.log.count; entry++)
      this.noteRefilled(this.log.view().keyAt(this.space, entry));
    if (this.ordered - count > count) this.forgetOrder();
    const { order } = this;
    for (const block = this.log.view(); order !== undefined && this.ordered > count; ) {
      const entry = --this.ordered;
      const older = this.before(entry);
      if (older < 0) order.delete(block.keyAt(this.space, entry));
      else order.set(block.keyAt(this.space, entry), older);
    }
    this.versions?.truncate(count);
    this.log.truncate(count);
    this.retainedBytes = Math.min(this.retainedBytes, this.log.size);
  }

  /** Returns an independent buffer with the writes before `sequence`. */
  copyBefore(sequence: number): WriteBuffer {
    const copy = new WriteBuffer(this.space, this.codec);
    copy.log.addRange(this.log.view(), 0, this.countBefore(sequence));
    copy.sequences = this.sequences.slice();
    copy.greatest = this.greatest;
    copy.ascending = this.ascending;
    return copy;
  }

  /**
   * Drops each overwritten entry that no mark or view can see. `moments` lists their sequence numbers, in ascending
   * order.
   */
  vacuum(moments: readonly number[]): void {
    if (this.ascending) return;
    const { sequences } = this;
    const block = this.log.view();
    const isDead = new Uint8Array(block.count);
    this.retainedBytes = 0;
    for (let entry = 0, passed = 0; entry < block.count; entry++) {
      const older = this.before(entry);
      while (passed < moments.length && moments[passed] <= sequences[entry]) passed++;
      if (older < 0) continue;
      if (passed > 0 && sequences[older] < moments[passed - 1]) this.retainedBytes += block.sizeAt(older);
      else isDead[older] = 1;
    }
    this.log = new BlockBuilder();
    for (let entry = 0; entry < block.count; entry++) {
      if (isDead[entry]) continue;
      sequences[this.log.count] = sequences[entry];
      this.log.addRange(block, entry, entry + 1);
    }
    this.versions = undefined;
    this.forgetOrder();
  }

  private append(block: Block, sequence: number, least: string, greatest: string): void {
    const { log } = this;
    log.addRange(block, 0, block.count);
    if (log.count > this.sequences.length) this.sequences = grown(this.sequences, log.count);
    this.sequences.fill(sequence, log.count - block.count, log.count);
    for (let i = 0; this.emptyRanges !== undefined && i < block.count; i++)
      if (!isTombstone(block.bytes, block.offsets[i])) this.noteRefilled(block.keyAt(this.space, i));
    if (least <= this.greatest) this.ascending = false;
    if (greatest > this.greatest) this.greatest = greatest;
  }

  /** Call this for each key that may have gained a value, by a write or by a rollback. */
  private noteRefilled(key: string): void {
    const { emptyRanges } = this;
    if (emptyRanges === undefined) return;
    emptyRanges.exclude(key);
    if (emptyRanges.count > MOST_EMPTY_RANGES.least + MOST_EMPTY_RANGES.share * this.log.count)
      this.emptyRanges = undefined;
  }

  private countBefore(sequence: number): number {
    const { sequences } = this;
    let low = 0;
    let high = this.log.count;
    if (high === 0 || sequences[high - 1] < sequence) return high;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (sequences[middle] < sequence) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The newest version of an entry's key among the first `visible` entries, or -1. */
  private versionAmong(newest: number, visible: number): number {
    let entry = newest;
    while (entry >= visible) entry = this.ascending ? -1 : this.versionsOf(entry + 1).stepBack(entry, visible);
    return entry;
  }

  /** Returns the previous entry with the same key, or -1. */
  private before(entry: number): number {
    return this.ascending ? -1 : this.versionsOf(entry + 1).before(entry);
  }

  /** Returns the index of versions, extended to cover at least the first `count` entries. */
  private versionsOf(count: number): EntryVersions {
    this.versions ??= new EntryVersions(this.log);
    return this.versions.extendTo(count);
  }

  /** Returns the key order, extended to cover at least the first `count` entries. */
  private orderOf(count: number): EntryOrder {
    if (this.order !== undefined && this.ordered >= count) return this.order;
    const block = this.log.view();
    // Indexing the versions finds overwritten entries, so that a transaction that only scans is vacuumed too.
    if (!this.ascending) this.versionsOf(count);
    const tail = count - this.ordered;
    if (!this.ascending && tail >= RESORT_FROM.entries && tail >= RESORT_FROM.share * block.count)
      return this.resort(block);
    this.order ??= new EntryOrder(this.log);
    const { order } = this;
    for (; this.ordered < count; this.ordered++) {
      if (this.ascending) order.append(this.ordered);
      else order.set(block.keyAt(this.space, this.ordered), this.ordered);
    }
    return order;
  }

  private resort(block: Block): EntryOrder {
    const entries = sortEntries(block).next().value as Int32Array;
    let count = 0;
    for (let i = 0; i < entries.length; i++) if (!hasSameKeyAsNext(block, entries, i)) entries[count++] = entries[i];
    this.ordered = block.count;
    this.order = new EntryOrder(this.log, entries.subarray(0, count));
    return this.order;
  }

  private forgetOrder(): void {
    this.order = undefined;
    this.ordered = 0;
  }
}

export function hasSameKeyAsNext({ bytes, offsets }: Block, entries: Int32Array, i: number): boolean {
  return i + 1 < entries.length && compareEntries(bytes, offsets[entries[i]], bytes, offsets[entries[i + 1]]) === 0;
}
