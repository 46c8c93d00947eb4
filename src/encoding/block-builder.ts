/** Builds, copies and merges blocks. `block.ts` describes their format. */

import { GenmaiError } from '../runtime/errors.js';
import { MEBIBYTE } from '../runtime/limits.js';
import { shortcut } from '../runtime/shortcuts.js';
import { Block, compareEntries, EMPTY_BLOCK, entryEnd, grown, isTombstone } from './block.js';
import { copyBytes } from './byte-strings.js';
import { CHECKSUM_BYTES } from './checksum.js';
import { SPACE_LENGTH } from './spaces.js';

/** Offsets are 32-bit integers. */
const MOST_BYTES = 2 ** 31 - 1;
const COPIED_AHEAD = 1024;

/** Appends entries to one growing array of bytes. */
export class BlockBuilder {
  // V8 keeps typed arrays of up to 64 bytes inside the heap, where they cost little to make.
  bytes = new Uint8Array(64);
  offsets = new Int32Array(16);
  count = 0;
  size = 0;
  /**
   * The bytes [from, to) of `source` that `addNextEntry` has copied beyond `size`. They are valid while `count`
   * matches.
   */
  private ahead: { source: Uint8Array; from: number; to: number; count: number } | undefined = undefined;

  /**
   * Starts an entry, and returns the offset at which the caller must write its value. A length of -1 adds a tombstone.
   */
  begin(key: string, valueLength: number): number {
    const keyLength = key.length - SPACE_LENGTH;
    this.reserve(1, keyLength + valueLength + 11);
    const { bytes } = this;
    this.offsets[this.count++] = this.size;
    let at = writeLength(bytes, this.size, keyLength);
    for (let i = SPACE_LENGTH, { length } = key; i < length; i++) bytes[at++] = key.charCodeAt(i);
    at = writeLength(bytes, at, valueLength + 1);
    this.size = valueLength < 0 ? at : at + valueLength;
    return at;
  }

  add(key: string, value: Uint8Array): void {
    const at = this.begin(key, value.length);
    this.bytes.set(value, at);
  }

  /** Adds an entry from `source`, which holds the key, without the prefix of its space, and then the value. */
  addBytes(source: Uint8Array, keyLength: number, valueLength: number): void {
    this.reserve(1, keyLength + valueLength + 11);
    const { bytes } = this;
    this.offsets[this.count++] = this.size;
    let at = writeLength(bytes, this.size, keyLength);
    for (let i = 0; i < keyLength; i++) bytes[at++] = source[i];
    at = writeLength(bytes, at, valueLength + 1);
    for (let i = 0; i < valueLength; i++) bytes[at++] = source[keyLength + i];
    this.size = at;
  }

  /** Like `begin`, for a key that is `head` followed by the bytes [from, to) of `tail`. */
  beginJoined(head: string, tail: Uint8Array, from: number, to: number, valueLength: number): number {
    const keyLength = head.length + to - from;
    this.reserve(1, keyLength + valueLength + 11);
    const { bytes } = this;
    this.offsets[this.count++] = this.size;
    let at = writeLength(bytes, this.size, keyLength);
    for (let i = 0; i < head.length; i++) bytes[at++] = head.charCodeAt(i);
    for (let i = from; i < to; i++) bytes[at++] = tail[i];
    at = writeLength(bytes, at, valueLength + 1);
    this.size = at + valueLength;
    return at;
  }

  addTombstone(key: string): void {
    this.begin(key, -1);
  }

  /** Copies one entry. */
  addEntry(bytes: Uint8Array, entry: number): void {
    const end = entryEnd(bytes, entry);
    this.reserve(1, end - entry);
    this.offsets[this.count++] = this.size;
    copyBytes(bytes, entry, end, this.bytes, this.size);
    this.size += end - entry;
  }

  /**
   * Like `addEntry`, for a caller that mostly adds consecutive entries of a block. It copies the following bytes too,
   * since one long copy costs little more than a short one. `source` must not change until the builder is truncated.
   */
  addNextEntry(source: Uint8Array, entry: number): void {
    const end = entryEnd(source, entry);
    let { ahead } = this;
    if (ahead?.source !== source || ahead.from !== entry || ahead.to < end || ahead.count !== this.count) {
      const to = Math.min(source.length, end + COPIED_AHEAD);
      this.reserve(0, to - entry);
      this.bytes.set(source.subarray(entry, to), this.size);
      ahead = this.ahead = { source, from: entry, to, count: this.count };
    }
    this.reserve(1, 0);
    this.offsets[this.count++] = this.size;
    this.size += end - entry;
    ahead.from = end;
    ahead.count = this.count;
  }

  /** Copies the entries [from, to) of a block. Adjacent entries are copied together. */
  addRange(block: Block, from: number, to: number): void {
    const { bytes, offsets } = block;
    for (let i = from; i < to; ) {
      const past = block.endOfRun(i, to);
      const start = offsets[i];
      const end = entryEnd(bytes, offsets[past - 1]);
      this.reserve(past - i, end - start);
      for (; i < past; i++) this.offsets[this.count++] = offsets[i] - start + this.size;
      copyBytes(bytes, start, end, this.bytes, this.size);
      this.size += end - start;
    }
  }

  truncate(count: number): void {
    this.ahead = undefined;
    if (count >= this.count) return;
    this.size = this.offsets[count];
    this.count = count;
  }

  /** Returns the entries so far as a block that shares the builder's bytes. */
  view(): Block {
    return new Block(this.bytes, this.offsets, this.count, this.size, true);
  }

  private reserve(entries: number, size: number): void {
    if (this.size + size > this.bytes.length) {
      if (this.size + size > MOST_BYTES)
        throw new GenmaiError('LIMIT', 'a transaction can write at most 2 GiB to one table; commit in smaller batches');
      // Grow in large steps. Memory is free until it is touched, and touching new memory costs more than the copy does.
      const ample = Math.min(4 * this.size, this.size + Math.max(this.size / 2, 64 * MEBIBYTE));
      const bytes = new Uint8Array(Math.min(MOST_BYTES, Math.max(this.size + size, ample, 512)));
      copyBytes(this.bytes, 0, this.size, bytes, 0);
      this.bytes = bytes;
    }
    if (this.count + entries > this.offsets.length) this.offsets = grown(this.offsets, this.count + entries);
  }
}

function writeLength(bytes: Uint8Array, start: number, length: number): number {
  let at = start;
  let rest = length;
  for (; rest >= 0x80; rest >>>= 7) bytes[at++] = rest | 0x80;
  bytes[at] = rest;
  return at + 1;
}

/** Copies the entries [from, to) into a block of exactly the size needed, with room for a checksum at the start. */
export function copyBlock(block: Block, from = 0, to = block.count): Block {
  if (from === to) return EMPTY_BLOCK;
  const size = to - from === block.count ? block.size : block.sizeOf(from, to);
  const [bytes, offsets] = allocate(CHECKSUM_BYTES + size, to - from);
  for (let i = from, at = CHECKSUM_BYTES; i < to; ) {
    const past = block.endOfRun(i, to);
    const start = block.offsets[i];
    const end = entryEnd(block.bytes, block.offsets[past - 1]);
    for (; i < past; i++) offsets[i - from] = block.offsets[i] - start + at;
    copyBytes(block.bytes, start, end, bytes, at);
    at += end - start;
  }
  return new Block(bytes, offsets, to - from, size, true);
}

/** Each buffer outside the heap costs about a microsecond to make and to collect, so the two arrays share one. */
function allocate(length: number, count: number): [Uint8Array, Int32Array] {
  if (count <= 16) return [new Uint8Array(length), new Int32Array(count)];
  const buffer = new ArrayBuffer(4 * count + length);
  return [new Uint8Array(buffer, 4 * count), new Int32Array(buffer, 0, count)];
}

const MERGE_STRIDES = shortcut('merge strides');
const SCRATCH_KEPT = MEBIBYTE;
let sharedScratch = new BlockBuilder();

function takeSharedScratch(): BlockBuilder {
  if (sharedScratch.bytes.length > SCRATCH_KEPT) sharedScratch = new BlockBuilder();
  return sharedScratch;
}

/**
 * Applies `changes` to `base`. The result is valid only until the next merge with the same `scratch`, so copy it to
 * keep it.
 */
export function mergeBlocks(
  base: Block,
  changes: Block,
  tombstones: 'keep' | 'drop',
  scratch = takeSharedScratch(),
): Block {
  scratch.truncate(0);
  const { bytes, offsets } = changes;
  let kept = 0;
  // The changes from `waiting` on are still to be copied, all at once.
  let waiting = 0;
  // When there are few changes, skip through the base in strides instead of comparing every entry.
  const stride = MERGE_STRIDES.take() ? Math.floor(Math.sqrt(base.count / Math.max(1, changes.count))) : 1;
  for (let i = 0; i < changes.count; i++) {
    const from = kept;
    while (
      stride > 1 &&
      kept + stride < base.count &&
      compareEntries(base.bytes, base.offsets[kept + stride], bytes, offsets[i]) <= 0
    )
      kept += stride;
    let order = 1;
    for (; kept < base.count; kept++) {
      order = compareEntries(base.bytes, base.offsets[kept], bytes, offsets[i]);
      if (order >= 0) break;
    }
    const isDropped = tombstones === 'drop' && isTombstone(bytes, offsets[i]);
    if (kept > from || isDropped) {
      scratch.addRange(changes, waiting, i);
      scratch.addRange(base, from, kept);
      waiting = isDropped ? i + 1 : i;
    }
    if (order === 0) kept++;
  }
  scratch.addRange(changes, waiting, changes.count);
  scratch.addRange(base, kept, base.count);
  return scratch.view();
}
