/**
 * Keeps the entries of a write buffer in key order, with one entry for each key. It stores entry numbers in short
 * sorted chunks, so an insert moves at most one chunk's worth of numbers.
 */

import { compareToKey } from '../../encoding/block.js';
import type { BlockBuilder } from '../../encoding/block-builder.js';
import type { Cursor } from '../blocks/cursor.js';

const CHUNK_ENTRIES = 128;

export class EntryOrder {
  /** No chunk is empty. */
  private readonly chunks: number[][] = [];
  /** Where the last search ended. */
  private chunkAt = 0;
  private position = 0;

  /** `sorted` must not contain a key twice. */
  constructor(
    private readonly log: BlockBuilder,
    sorted: ArrayLike<number> = [],
  ) {
    for (let i = 0; i < sorted.length; i++) this.append(sorted[i]);
  }

  /** The number of a key's entry, or -1. */
  private find(key: string): number {
    this.seek(key);
    const entry = this.chunks[this.chunkAt]?.[this.position];
    return entry !== undefined && this.compare(entry, key) === 0 ? entry : -1;
  }

  /** Adds an entry whose key is greater than all the others. */
  append(entry: number): void {
    const last = this.chunks.at(-1);
    if (last === undefined || last.length >= CHUNK_ENTRIES) this.chunks.push([entry]);
    else last.push(entry);
  }

  /** Sets the entry of a key, replacing any earlier one. */
  set(key: string, entry: number): void {
    const previous = this.find(key);
    const chunk = this.chunks[this.chunkAt];
    if (chunk === undefined) this.append(entry);
    else if (previous >= 0) chunk[this.position] = entry;
    else {
      for (let i = chunk.length; i > this.position; i--) chunk[i] = chunk[i - 1];
      chunk[this.position] = entry;
      if (chunk.length > CHUNK_ENTRIES) this.chunks.splice(this.chunkAt + 1, 0, chunk.splice(CHUNK_ENTRIES / 2));
    }
  }

  /** The key must have an entry. */
  delete(key: string): void {
    this.seek(key);
    const chunk = this.chunks[this.chunkAt];
    chunk.splice(this.position, 1);
    if (chunk.length === 0) this.chunks.splice(this.chunkAt, 1);
  }

  /** Calls `visit` for each entry in a cursor's range, in the cursor's direction, until it returns false. */
  walk({ start, end, reverse }: Cursor, visit: (entry: number) => boolean): void {
    const { chunks } = this;
    const step = reverse ? -1 : 1;
    this.seek(reverse ? end : start);
    let { chunkAt, position } = this;
    for (position -= reverse ? 1 : 0; ; position += step) {
      if (position < 0 || position === chunks[chunkAt]?.length) {
        chunkAt += step;
        position = reverse ? (chunks[chunkAt]?.length ?? 0) - 1 : 0;
      }
      const entry = chunks[chunkAt]?.[position];
      if (
        entry === undefined ||
        (reverse ? this.compare(entry, start) < 0 : this.compare(entry, end) >= 0) ||
        !visit(entry)
      )
        return;
    }
  }

  /** Moves to the first entry whose key is not less than `key`, or just past the last chunk if there is none. */
  private seek(key: string): void {
    const { chunks } = this;
    let low = 0;
    let high = chunks.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.compare(chunks[middle][chunks[middle].length - 1], key) < 0) low = middle + 1;
      else high = middle;
    }
    this.chunkAt = low;
    const chunk = chunks[low];
    low = 0;
    high = chunk === undefined ? 0 : chunk.length - 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.compare(chunk[middle], key) < 0) low = middle + 1;
      else high = middle;
    }
    this.position = low;
  }

  private compare(entry: number, key: string): number {
    return compareToKey(this.log.bytes, this.log.offsets[entry], key);
  }
}
