/**
 * A block is a list of entries in key order. Leaves, branches, patches and sorted write sets all have this form, so
 * rows move between them as bytes.
 *
 * An entry is the length of its key, the key without its space, the length of its value plus one, and the value. A
 * tombstone has zero in place of the last two. A length is a varint. An entry is known by the offset of its first byte.
 */

import { GenmaiError } from '../runtime/errors.js';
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

/** Compares an entry's key with a whole key of the same space. */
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

/** What the objects around a block's bytes take, inside the heap and outside it. */
const BLOCK_OVERHEAD = 450;

export class Block {
  /** `size` is the bytes of the entries, which need not lie in order or next to each other. */
  constructor(
    readonly bytes: Uint8Array,
    readonly offsets: Int32Array,
    readonly count: number,
    readonly size: number,
  ) {}

  /** Finds the entries of a stored block, which begin at `start`. */
  static parse(bytes: Uint8Array, start: number): Block {
    let count = 0;
    let end = start;
    for (; end < bytes.length; end = entryEnd(bytes, end)) count++;
    if (end !== bytes.length) throw new GenmaiError('CORRUPT', 'a stored block is cut short: the database is damaged');
    const offsets = new Int32Array(count);
    for (let i = 0, at = start; i < count; i++, at = entryEnd(bytes, at)) offsets[i] = at;
    return new Block(bytes, offsets, count, bytes.length - start);
  }

  /** The memory that it holds. */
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

  /** The position of the first key of [from, to) that is not less than `key`. */
  lowerBound(key: string, from = 0, to = this.count): number {
    const { bytes, offsets } = this;
    let low = from;
    let high = to;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (compareToKey(bytes, offsets[middle], key) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The entry of a key, or -1. */
  find(key: string): number {
    const { bytes, offsets } = this;
    let low = 0;
    let high = this.count;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const order = compareToKey(bytes, offsets[middle], key);
      if (order === 0) return offsets[middle];
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    return -1;
  }

  /** Where a piece that starts at `from` has to end to stay within `size`. It has at least one entry. */
  endOfPiece(from: number, to: number, size: number): number {
    let end = from + 1;
    for (let taken = this.sizeAt(from); end < to; end++) {
      taken += this.sizeAt(end);
      if (taken > size) break;
    }
    return end;
  }

  /** The entries of [from, to), on the same bytes. */
  range(from: number, to: number): Block {
    if (from === 0 && to === this.count) return this;
    let size = 0;
    for (let i = from; i < to; i++) size += this.sizeAt(i);
    return new Block(this.bytes, this.offsets.subarray(from, to), to - from, size);
  }

  get hasTombstones(): boolean {
    for (let i = 0; i < this.count; i++) if (isTombstone(this.bytes, this.offsets[i])) return true;
    return false;
  }
}

export const EMPTY_BLOCK = new Block(new Uint8Array(0), new Int32Array(0), 0, 0);
