/**
 * A block is a list of entries in key order. Leaves, branches, patches and sorted write sets all have this form, so
 * rows move between them as bytes, without being decoded.
 *
 *     entry       | key length | key | value length + 1 | value |
 *     tombstone   | key length | key | 0 |
 *
 * Lengths are varints. A key is stored without the prefix of its space. In this code, an `entry` is the offset of an
 * entry's first byte, and a `position` is its index in the block.
 */

import { GenmaiError } from '../runtime/errors.js';
import { shortcut } from '../runtime/shortcuts.js';
import { asciiText } from './byte-strings.js';
import type { Space } from './spaces.js';
import { SPACE_LENGTH } from './spaces.js';

function lengthAt(bytes: Uint8Array, at: number): number {
  let length = 0;
  for (let scale = 1, i = at; ; scale *= 0x80, i++) {
    length += (bytes[i] & 0x7f) * scale;
    if (!(bytes[i] >= 0x80)) return length;
  }
}

function pastLength(bytes: Uint8Array, at: number): number {
  let past = at + 1;
  while (bytes[past - 1] >= 0x80) past++;
  return past;
}

export function keyStart(bytes: Uint8Array, entry: number): number {
  return bytes[entry] < 0x80 ? entry + 1 : pastLength(bytes, entry);
}

export function keyEnd(bytes: Uint8Array, entry: number): number {
  const length = bytes[entry];
  return length < 0x80 ? entry + 1 + length : pastLength(bytes, entry) + lengthAt(bytes, entry);
}

export function valueStart(bytes: Uint8Array, entry: number): number {
  const at = keyEnd(bytes, entry);
  return bytes[at] < 0x80 ? at + 1 : pastLength(bytes, at);
}

export function entryEnd(bytes: Uint8Array, entry: number): number {
  const at = keyEnd(bytes, entry);
  const length = bytes[at];
  return length < 0x80 ? at + (length || 1) : pastLength(bytes, at) + lengthAt(bytes, at) - 1;
}

export function isTombstone(bytes: Uint8Array, entry: number): boolean {
  return bytes[keyEnd(bytes, entry)] === 0;
}

/** Compares an entry's key with a full key, which includes the prefix of the same space. */
export function compareToKey(bytes: Uint8Array, entry: number, key: string): number {
  const end = keyEnd(bytes, entry);
  let at = keyStart(bytes, entry);
  let i = SPACE_LENGTH;
  for (; at < end && i < key.length; at++, i++) {
    const difference = bytes[at] - key.charCodeAt(i);
    if (difference !== 0) return difference;
  }
  return end - at - (key.length - i);
}

export function compareEntries(left: Uint8Array, leftEntry: number, right: Uint8Array, rightEntry: number): number {
  const leftEnd = keyEnd(left, leftEntry);
  const rightEnd = keyEnd(right, rightEntry);
  let a = keyStart(left, leftEntry);
  let b = keyStart(right, rightEntry);
  for (; a < leftEnd && b < rightEnd; a++, b++) if (left[a] !== right[b]) return left[a] - right[b];
  return leftEnd - a - (rightEnd - b);
}

/** The memory of the objects that wrap a block's bytes, both inside the heap and outside it. */
const BLOCK_OVERHEAD = 600;

/**
 * Each step of a binary search compares bytes, and may miss the CPU cache. So a block that is searched often gets
 * *fences*: a small array with the *heads* of evenly spaced keys. A head is the seven bytes after the keys' common
 * prefix, packed into one number. A search of the fences narrows the range before any entry is read.
 */
const FENCES = { gaps: 16, leastEntries: 24, afterSearches: 4, headBytes: 7, longestPrefix: 32 };
/** A fence for every key pays off once the number of searches reaches the number of keys divided by this. */
const KEYS_PER_SEARCH = 8;
const BLOCK_FENCES = shortcut('block fences');

function headOfKey(key: string, start: number): number {
  let head = 0;
  for (let at = start; at < start + FENCES.headBytes; at++)
    head = head * 0x80 + (at < key.length ? key.charCodeAt(at) : 0);
  return head;
}

function headOfBytes(bytes: Uint8Array, start: number, end: number): number {
  let head = 0;
  for (let at = start; at < start + FENCES.headBytes; at++) head = head * 0x80 + (at < end ? bytes[at] : 0);
  return head;
}

export function grown(numbers: Int32Array, length: number): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(Math.max(length, 2 * numbers.length));
  larger.set(numbers);
  return larger;
}

/** The offsets of the block that is being parsed, until their number is known. */
let parsed = new Int32Array(256);

/** The positions that a search still has to check: `from` to `to`, inclusive. `guess` is the most likely one. */
export class Span {
  from = 0;
  to = 0;
  guess = 0;

  set(from: number, to: number, guess = (from + to) >>> 1): this {
    this.from = from;
    this.to = to;
    this.guess = guess;
    return this;
  }
}

const lastSpan = new Span();

export class Block {
  /** The length of the shared prefix, its bytes, and then the heads. One array costs fewer cache misses than three. */
  private fences: number[] | undefined = undefined;
  private searches = 0;

  /** `size` is the total bytes of the entries. If they are `contiguous`, each starts where the previous one ends. */
  constructor(
    readonly bytes: Uint8Array,
    readonly offsets: Int32Array,
    readonly count: number,
    readonly size: number,
    readonly contiguous = false,
  ) {}

  /** Finds the entries of a stored block, which begin at `start`. */
  static parse(bytes: Uint8Array, start: number): Block {
    let count = 0;
    let end = start;
    for (; end < bytes.length; end = entryEnd(bytes, end)) {
      if (count === parsed.length) parsed = grown(parsed, count + 1);
      parsed[count++] = end;
    }
    if (end !== bytes.length) throw new GenmaiError('CORRUPT', 'a stored block is cut short: the database is damaged');
    return new Block(bytes, parsed.slice(0, count), count, bytes.length - start, true);
  }

  /** The bytes of memory that the block holds. */
  get footprint(): number {
    return this.count === 0 ? 0 : BLOCK_OVERHEAD + this.bytes.length + 4 * this.count;
  }

  keyAt(space: Space, position: number): string {
    const { bytes } = this;
    const entry = this.offsets[position];
    return asciiText(bytes, keyStart(bytes, entry), keyEnd(bytes, entry), space);
  }

  sizeAt(position: number): number {
    const entry = this.offsets[position];
    return entryEnd(this.bytes, entry) - entry;
  }

  /** The total bytes of the entries [from, to). */
  sizeOf(from: number, to: number): number {
    if (this.contiguous && from < to) return entryEnd(this.bytes, this.offsets[to - 1]) - this.offsets[from];
    let size = 0;
    for (let i = from; i < to; i++) size += this.sizeAt(i);
    return size;
  }

  /** Returns the end of the run of entries from `from` that are adjacent in memory. The result is at most `to`. */
  endOfRun(from: number, to: number): number {
    if (this.contiguous) return to;
    const { bytes, offsets } = this;
    let end = from + 1;
    while (end < to && offsets[end] === entryEnd(bytes, offsets[end - 1])) end++;
    return end;
  }

  /** The position of the first key of [from, to) that is not less than `key`. */
  lowerBound(key: string, from = 0, to = this.count): number {
    if (to - from < this.count || to < FENCES.leastEntries) return this.bisect(key, from, to);
    this.narrow(key, lastSpan);
    return this.searchSpan(key, lastSpan);
  }

  /** The first half of a search. It finds the span that a key falls in, from the fences alone if there are any. */
  narrow(key: string, span: Span): void {
    const { count } = this;
    if (count < FENCES.leastEntries || ++this.searches < FENCES.afterSearches || !BLOCK_FENCES.take()) {
      span.set(0, count);
      return;
    }
    this.fences ??= this.makeFences(FENCES.gaps);
    this.searchFences(this.fences, key, span);
  }

  /** The second half, which returns the position of the first key that is not less than `key`. */
  searchSpan(key: string, { from, to, guess }: Span): number {
    if (from === to) return from;
    const order = compareToKey(this.bytes, this.offsets[guess], key);
    if (order === 0) return guess;
    return order < 0 ? this.bisect(key, guess + 1, to) : this.bisect(key, from, guess);
  }

  /** The position of the last key that is not greater than `key`, or 0. It is for branches, which are few and searched often. */
  floor(key: string): number {
    const { count } = this;
    if (this.searches === FENCES.afterSearches + Math.floor(count / KEYS_PER_SEARCH) && count >= FENCES.leastEntries)
      this.fences = this.makeFences(count - 2);
    const at = this.lowerBound(key);
    return at < count && compareToKey(this.bytes, this.offsets[at], key) === 0 ? at : Math.max(0, at - 1);
  }

  /** Like `lowerBound`, for a result that is likely to be just after `from`. */
  lowerBoundNear(key: string, from: number): number {
    const { bytes, offsets, count } = this;
    let low = from;
    // The steps double, so the first ones stay among the entries that a short range is about to read anyway.
    for (let at = from; at < count; at = 2 * at - from + 1) {
      if (compareToKey(bytes, offsets[at], key) >= 0) return this.bisect(key, low, at);
      low = at + 1;
    }
    return this.bisect(key, low, count);
  }

  /** The fences run from the second key to the last, because the first key of a branch is empty and shares no prefix. */
  private fenceAt(fence: number, gaps: number): number {
    return 1 + (((fence * (this.count - 2)) / gaps) | 0);
  }

  private makeFences(gaps: number): number[] {
    const { bytes, offsets, count } = this;
    const first = keyStart(bytes, offsets[1]);
    const last = keyStart(bytes, offsets[count - 1]);
    const longest = Math.min(
      FENCES.longestPrefix,
      keyEnd(bytes, offsets[1]) - first,
      keyEnd(bytes, offsets[count - 1]) - last,
    );
    let shared = 0;
    while (shared < longest && bytes[first + shared] === bytes[last + shared]) shared++;
    const fences = new Array<number>(shared + gaps + 2);
    fences[0] = shared;
    for (let i = 0; i < shared; i++) fences[1 + i] = bytes[first + i];
    for (let fence = 0; fence <= gaps; fence++) {
      const entry = offsets[this.fenceAt(fence, gaps)];
      fences[1 + shared + fence] = headOfBytes(bytes, keyStart(bytes, entry) + shared, keyEnd(bytes, entry));
    }
    return fences;
  }

  private searchFences(fences: readonly number[], key: string, span: Span): Span {
    const { count } = this;
    const shared = fences[0] | 0;
    for (let i = 0; i < shared; i++) {
      const difference = SPACE_LENGTH + i < key.length ? key.charCodeAt(SPACE_LENGTH + i) - fences[1 + i] : -1;
      if (difference !== 0) return difference > 0 ? span.set(count, count) : span.set(0, 1);
    }
    const head = headOfKey(key, SPACE_LENGTH + shared);
    const first = 1 + shared;
    const gaps = fences.length - first - 1;
    // `below` counts the fences with a smaller head, and `above` is the first fence with a greater one.
    let below = 0;
    for (let high = gaps + 1; below < high; ) {
      const middle = (below + high) >>> 1;
      if (fences[first + middle] < head) below = middle + 1;
      else high = middle;
    }
    if (below > gaps) return span.set(count, count);
    let above = below;
    while (above <= gaps && fences[first + above] === head) above++;
    const from = below === 0 ? 0 : this.fenceAt(below - 1, gaps) + 1;
    const to = above > gaps ? count : this.fenceAt(above, gaps);
    if (below === 0 || above !== below || to - from < 2) return span.set(from, to);
    // Where keys are evenly spread, as consecutive integers are, the first guess is right.
    const share = (head - fences[first + below - 1]) / (fences[first + below] - fences[first + below - 1]);
    return span.set(from, to, Math.min(to - 1, Math.max(from, (from - 0.5 + share * (to - from + 1)) | 0)));
  }

  private bisect(key: string, from: number, to: number): number {
    const { bytes, offsets } = this;
    let low = from;
    let high = to;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const order = compareToKey(bytes, offsets[middle], key);
      if (order === 0) return middle;
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Returns the offset of a key's entry, or -1. */
  find(key: string): number {
    if (this.count === 0) return -1;
    this.narrow(key, lastSpan);
    return this.findInSpan(key, lastSpan);
  }

  /** Like `find`, after `narrow` has found the key's span. */
  findInSpan(key: string, { from, to, guess }: Span): number {
    const { bytes, offsets, count } = this;
    let low = from;
    let high = Math.min(to + 1, count);
    for (let at = guess; low < high; at = (low + high) >>> 1) {
      const order = compareToKey(bytes, offsets[at], key);
      if (order === 0) return offsets[at];
      if (order < 0) low = at + 1;
      else high = at;
    }
    return -1;
  }

  /** Loads what a search reads first into the CPU cache. The result has no meaning. */
  touch(): number {
    return (this.fences === undefined ? 0 : this.fences[0] | 0) + this.offsets.length + this.bytes.length;
  }

  /**
   * Returns the end of the longest run of entries from `from` that fits in `size` bytes. The run has at least one
   * entry.
   */
  endOfPiece(from: number, to: number, size: number): number {
    let end = from + 1;
    if (this.contiguous) {
      const limit = this.offsets[from] + size;
      while (end + 1 < to && this.offsets[end + 1] <= limit) end++;
    }
    for (let taken = this.sizeOf(from, end); end < to; end++) {
      taken += this.sizeAt(end);
      if (taken > size) break;
    }
    return end;
  }

  /** Returns the entries [from, to) as a block that shares these bytes. */
  range(from: number, to: number): Block {
    if (from === 0 && to === this.count) return this;
    return new Block(this.bytes, this.offsets.subarray(from, to), to - from, this.sizeOf(from, to), this.contiguous);
  }

  get hasTombstones(): boolean {
    for (let i = 0; i < this.count; i++) if (isTombstone(this.bytes, this.offsets[i])) return true;
    return false;
  }
}

export const EMPTY_BLOCK = new Block(new Uint8Array(0), new Int32Array(0), 0, 0);
