/** Lets a scan see uncommitted writes, by merging a write buffer's entries into the batches from the layer below. */

import { type Block, compareEntries, EMPTY_BLOCK, isTombstone } from '../../encoding/block.js';
import { copyBlock, mergeBlocks } from '../../encoding/block-builder.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { type Awaitable, isPromise } from '../../runtime/task.js';
import { Batch, Cursor } from '../blocks/cursor.js';
import type { WriteBuffer } from './write-buffer.js';

/** The number of writes that are merged at a time. It starts small, since many scans want only a few rows. */
const STEP = { first: 16, most: 256 };
/** One merge copies at most this many entries from the layer below for each write that the step allows. */
const ENTRIES_PER_WRITE = 2;
/** A shorter run of tombstones is cheaper to skip again than to remember. */
const LEAST_REMEMBERED = 4;
const LEADING_TOMBSTONES = shortcut('leading tombstones');

export interface BatchSource {
  /** Returns the cursor's next entries, and moves the cursor past them. The batch may be empty. */
  read(cursor: Cursor): Awaitable<Batch>;
}

/** Applies a buffer's writes before `sequence` to the entries of `below`. Each overlay serves a single cursor. */
export class Overlay implements BatchSource {
  private step = STEP.first;
  /** The cursor of `below`. It runs ahead, to the far edge of the batch that is `held`. */
  private ahead: Cursor | undefined = undefined;
  private held: Batch | undefined = undefined;
  /** Where the last read left the cursor. */
  private reached = '';
  /** Where the cursor was after the last batch that had entries, and how many tombstones it has passed since. */
  private emptyFrom = '';
  private tombstones = 0;

  constructor(
    private readonly below: BatchSource,
    private readonly buffer: WriteBuffer,
    private readonly sequence: number,
  ) {}

  read(cursor: Cursor): Awaitable<Batch> {
    // An overlay above this one may have made the cursor jump, and nothing is known of the keys in between.
    if (cursor.position !== this.reached) this.startEmptyRun(cursor);
    this.buffer.skipEmpty(cursor, this.sequence);
    if (cursor.done) return new Batch(cursor, this.buffer.codec, EMPTY_BLOCK);
    this.ahead ??= new Cursor(cursor.space, cursor.start, cursor.end, cursor.reverse);
    const { ahead, held } = this;
    if (held !== undefined && cursor.isBefore(ahead.position)) return this.merge(cursor, held);
    if (ahead.position !== cursor.position) ahead.jumpTo(cursor.position);
    const batch = this.below.read(ahead);
    return isPromise(batch) ? batch.then((late) => this.merge(cursor, late)) : this.merge(cursor, batch);
  }

  /** Merges the next part of a batch with the writes in the same range of keys. */
  private merge(cursor: Cursor, batch: Batch): Batch {
    const { buffer } = this;
    const { space, reverse } = cursor;
    const ahead = this.ahead as Cursor;
    const edge = ahead.done ? cursor.goal : ahead.position;
    const range = new Cursor(space, reverse ? edge : cursor.start, reverse ? cursor.end : edge, reverse);
    const { block: writes, more } = buffer.slice(range, this.sequence, this.step);
    const { block } = batch;
    let { from, to } = batch;
    if (batch === this.held) {
      if (reverse) to = block.lowerBound(cursor.end, from, to);
      else from = block.lowerBound(cursor.start, from, to);
    }
    this.held = batch;
    const reached = more ? cursor.edgePast(writes) : edge;
    if (more && reverse) from = block.lowerBound(reached, from, to);
    else if (more) to = block.lowerBound(reached, from, to);
    if (more) this.step = Math.min(2 * this.step, STEP.most);
    const merged = this.apply(cursor, writes, new Batch(cursor, batch.codec, block, from, to), reached);
    if (merged.count > 0) this.startEmptyRun(cursor);
    this.reached = cursor.position;
    return merged;
  }

  /** Applies `writes` to `batch`, and moves the cursor past the result. Both must lie between the cursor and `edge`. */
  private apply(cursor: Cursor, writes: Block, batch: Batch, edge: string): Batch {
    const { reverse } = cursor;
    const { block, codec } = batch;
    // Tombstones that come before any live entry only shorten the batch, so they need no copy.
    let passed = 0;
    let hidden = 0;
    for (; passed < writes.count; passed++) {
      const write = writes.offsets[reverse ? writes.count - 1 - passed : passed];
      if (!isTombstone(writes.bytes, write)) break;
      if (hidden === batch.count) continue;
      const order = compareEntries(block.bytes, batch.entryAt(hidden), writes.bytes, write);
      if ((reverse ? order > 0 : order < 0) || !LEADING_TOMBSTONES.take()) break;
      if (order === 0) hidden++;
    }
    let first = reverse ? 0 : passed;
    let past = reverse ? writes.count - passed : writes.count;
    let from = reverse ? batch.from : batch.from + hidden;
    let to = reverse ? batch.to - hidden : batch.to;
    this.tombstones += passed;
    if (passed > 0 && this.tombstones >= LEAST_REMEMBERED)
      this.rememberEmpty(reverse, reverse ? cursor.edgePast(writes, past) : cursor.edgePast(writes, 0, first));
    cursor.moveTo(edge);
    if (first === past) return new Batch(cursor, codec, block, from, to);
    const most = ENTRIES_PER_WRITE * this.step;
    if (to - from > most) {
      if (reverse) from = to - most;
      else to = from + most;
      cursor.moveTo(cursor.edgePast(block, from, to));
      if (reverse) first = writes.lowerBound(cursor.end, first, past);
      else past = writes.lowerBound(cursor.start, first, past);
      this.step = Math.min(4 * this.step, STEP.most);
      if (first === past) return new Batch(cursor, codec, block, from, to);
    }
    const merged = mergeBlocks(block.range(from, to), writes.range(first, past), 'drop');
    return new Batch(cursor, this.buffer.codec, copyBlock(merged));
  }

  private startEmptyRun(cursor: Cursor): void {
    this.emptyFrom = cursor.position;
    this.tombstones = 0;
  }

  private rememberEmpty(reverse: boolean, edge: string): void {
    const { buffer, emptyFrom, sequence } = this;
    if (reverse) buffer.noteEmpty(edge, emptyFrom, sequence);
    else buffer.noteEmpty(emptyFrom, edge, sequence);
  }
}
