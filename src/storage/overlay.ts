/** A scan that sees uncommitted writes: the entries of a write buffer are merged into the batches from underneath it. */

import { EMPTY_BLOCK } from '../encoding/block.js';
import { copyBlock, mergeBlocks } from '../encoding/block-builder.js';
import { isPromise, type Wait } from '../runtime/task.js';
import { Batch, Cursor } from './blocks/cursor.js';
import type { WriteBuffer } from './write-buffer.js';

/** The number of writes that are merged at a time. It starts small, since many scans want only a few rows. */
const STEP = { first: 32, most: 256 };
/** A run of fewer tombstones costs less to pass again than to remember. */
const LEAST_REMEMBERED = 16;

/** No batch is empty. */
export type BatchStream = Generator<Batch | Wait, void, void>;

/** Scans a range. It may move the cursor. */
export type Scanner = (cursor: Cursor) => BatchStream;

/** Lays the writes of a buffer, up to `sequence`, over the scans of `below`. */
export function overlay(below: Scanner, buffer: WriteBuffer, sequence: number): Scanner {
  return (cursor) => new OverlayScan(buffer, sequence, cursor).over(below);
}

class OverlayScan {
  private step = STEP.first;
  /** Where the cursor was after the last batch that had entries, and how many tombstones it has passed since. */
  private emptyFrom: string;
  private tombstones = 0;

  constructor(
    private readonly buffer: WriteBuffer,
    private readonly sequence: number,
    private readonly cursor: Cursor,
  ) {
    this.emptyFrom = cursor.position;
  }

  *over(below: Scanner): BatchStream {
    const { buffer, cursor } = this;
    buffer.skipEmpty(cursor, this.sequence);
    // After a jump over an empty range, the scan underneath starts again from the new position.
    while (!cursor.done) {
      let hasJumped = false;
      for (const batch of below(new Cursor(cursor.space, cursor.start, cursor.end, cursor.reverse))) {
        if (isPromise(batch)) yield batch;
        else hasJumped = yield* this.mergeUpTo(cursor.edgePast(batch.block, batch.from, batch.to), batch);
        if (hasJumped) break;
      }
      if (!hasJumped) yield* this.mergeUpTo(cursor.goal, new Batch(cursor, buffer.codec, EMPTY_BLOCK));
    }
  }

  /** Merges a batch with the writes between the cursor and `edge`. It returns true if it stopped to jump over an empty range. */
  private *mergeUpTo(edge: string, { codec, block, from, to }: Batch): Generator<Batch, boolean, void> {
    const { buffer, cursor, sequence } = this;
    const { space, reverse } = cursor;
    for (let more = true; more; ) {
      const range = new Cursor(space, reverse ? edge : cursor.start, reverse ? cursor.end : edge, reverse);
      const writes = buffer.slice(range, sequence, this.step);
      more = writes.more;
      if (more) this.step = Math.min(2 * this.step, STEP.most);
      const reached = more ? cursor.edgePast(writes.block) : edge;
      const first = block.lowerBound(reverse ? reached : cursor.start, from, to);
      const past = block.lowerBound(reverse ? cursor.end : reached, first, to);
      cursor.moveTo(reached);
      const batch =
        writes.block.count === 0
          ? new Batch(cursor, codec, block, first, past)
          : new Batch(cursor, buffer.codec, copyBlock(mergeBlocks(block.range(first, past), writes.block, 'drop')));
      if (batch.count > 0) {
        this.emptyFrom = reached;
        this.tombstones = 0;
        yield batch;
      } else this.passTombstones(writes.block.count);
      if (buffer.skipEmpty(cursor, sequence)) return true;
    }
    return false;
  }

  private passTombstones(count: number): void {
    const { buffer, cursor, emptyFrom, sequence } = this;
    this.tombstones += count;
    if (this.tombstones < LEAST_REMEMBERED) return;
    if (cursor.reverse) buffer.noteEmpty(cursor.end, emptyFrom, sequence);
    else buffer.noteEmpty(emptyFrom, cursor.start, sequence);
  }
}
