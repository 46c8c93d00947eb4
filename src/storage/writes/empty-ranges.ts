/**
 * Ranges of keys in which a scan found only deleted entries, so that later scans can jump over them.
 *
 * A delete leaves a tombstone in the write buffer until the commit. Without these ranges, a transaction that keeps taking
 * the first row of a queue would pass the tombstones of all the earlier rows each time.
 *
 * A range describes what a reader of the buffer sees, which includes the rows underneath the buffer. Forgetting a range
 * is always safe. Keeping one is safe only if every key that may have gained a value is reported to `exclude`.
 */

import { keyAfter } from '../../encoding/key.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Cursor } from '../blocks/cursor.js';

const EMPTY_RANGES = shortcut('empty ranges');

/** No key of [start, end) has a value for a reader whose sequence number is at least `since`. */
interface EmptyRange {
  readonly start: string;
  readonly end: string;
  readonly since: number;
}

export class EmptyRanges {
  /** In key order. No two overlap or touch. */
  private readonly ranges: EmptyRange[] = [];

  get count(): number {
    return this.ranges.length;
  }

  /** Adds a range, and merges it with any ranges that it overlaps or touches. */
  add(start: string, end: string, since: number): void {
    const { ranges } = this;
    const from = this.firstEndingFrom(start);
    let to = from;
    while (to < ranges.length && ranges[to].start <= end) to++;
    ranges.splice(from, to - from, {
      start: to > from && ranges[from].start < start ? ranges[from].start : start,
      end: to > from && ranges[to - 1].end > end ? ranges[to - 1].end : end,
      since,
    });
  }

  /** Splits the range that holds a key, if there is one. */
  exclude(key: string): void {
    const past = keyAfter(key);
    const at = this.firstEndingFrom(past);
    const range = this.ranges[at];
    if (range === undefined || range.start > key) return;
    const parts = [
      { ...range, end: key },
      { ...range, start: past },
    ];
    this.ranges.splice(at, 1, ...parts.filter(({ start, end }) => start < end));
  }

  /** If a cursor is about to read an empty range, moves it to the far end of the range and returns true. */
  skip(cursor: Cursor, sequence: number): boolean {
    if (cursor.done) return false;
    const range = this.ranges[this.firstEndingFrom(cursor.reverse ? cursor.end : keyAfter(cursor.start))];
    if (range === undefined || range.since > sequence) return false;
    const isInside = cursor.reverse ? range.start < cursor.end : range.start <= cursor.start;
    if (!isInside || !EMPTY_RANGES.take()) return false;
    cursor.moveTo(cursor.reverse ? range.start : range.end);
    return true;
  }

  /** The position of the first range whose end is `key` or greater. */
  private firstEndingFrom(key: string): number {
    let low = 0;
    let high = this.ranges.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.ranges[middle].end < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
