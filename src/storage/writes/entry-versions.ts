/**
 * Finds the versions of a key in a write buffer's log. A hash table with linear probing leads to the key's newest
 * entry, and each entry links to the previous entry with the same key.
 */

import { compareEntries, compareToKey, entryEnd, grown, keyEnd, keyStart } from '../../encoding/block.js';
import type { BlockBuilder } from '../../encoding/block-builder.js';
import { SPACE_LENGTH } from '../../encoding/spaces.js';

export class EntryVersions {
  /** How many entries of the log have been indexed. */
  count = 0;
  /** The total size of the entries that have been overwritten by a newer entry. */
  supersededBytes = 0;
  /**
   * Each slot holds an entry's number plus one, or 0 if it is empty. Entries are removed in reverse order of insertion,
   * so emptying a slot never breaks another key's probe sequence.
   */
  private slots = new Int32Array(16);
  private previous = new Int32Array(8);
  private hashes = new Int32Array(8);
  /**
   * For each entry, the number of older versions of its key, and one of them to jump to. The jumps have the lengths of a
   * skew-binary list, so an old reader of a key that was written n times reaches its version in about log n steps.
   */
  private depths = new Int32Array(8);
  private jumps = new Int32Array(8);

  constructor(private readonly log: BlockBuilder) {}

  /** Returns the previous entry with the same key, or -1. */
  before(entry: number): number {
    return this.previous[entry];
  }

  /**
   * Returns an older version of an entry's key, or -1. It never skips the newest version among the first `visible`
   * entries.
   */
  stepBack(entry: number, visible: number): number {
    const jump = this.jumps[entry];
    return jump >= visible && jump !== entry ? jump : this.previous[entry];
  }

  /** The newest entry of a key, or -1. */
  find(key: string): number {
    const { slots, hashes } = this;
    const { bytes, offsets } = this.log;
    let hash = 0;
    for (let i = SPACE_LENGTH; i < key.length; i++) hash = mix(hash, key.charCodeAt(i));
    for (let slot = hash & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
      const entry = slots[slot] - 1;
      if (entry < 0 || (hashes[entry] === hash && compareToKey(bytes, offsets[entry], key) === 0)) return entry;
    }
  }

  extendTo(count: number): this {
    if (count <= this.count) return this;
    if (2 * count > this.slots.length) this.grow(count);
    const { bytes, offsets } = this.log;
    for (; this.count < count; this.count++) {
      const entry = this.count;
      let hash = 0;
      for (let at = keyStart(bytes, offsets[entry]), end = keyEnd(bytes, offsets[entry]); at < end; at++)
        hash = mix(hash, bytes[at]);
      this.hashes[entry] = hash;
      const slot = this.slotOf(entry);
      this.link(entry, this.slots[slot] - 1);
      this.slots[slot] = entry + 1;
      this.supersededBytes += this.sizeBefore(entry);
    }
    return this;
  }

  /** Call this before the log itself is truncated. */
  truncate(count: number): void {
    while (this.count > count) {
      const entry = --this.count;
      this.slots[this.slotOf(entry)] = this.previous[entry] + 1;
      this.supersededBytes -= this.sizeBefore(entry);
    }
  }

  private link(entry: number, older: number): void {
    const { depths, jumps } = this;
    this.previous[entry] = older;
    if (older < 0) {
      depths[entry] = 0;
      jumps[entry] = entry;
      return;
    }
    const jump = jumps[older];
    depths[entry] = depths[older] + 1;
    jumps[entry] = depths[older] - depths[jump] === depths[jump] - depths[jumps[jump]] ? jumps[jump] : older;
  }

  private sizeBefore(entry: number): number {
    const { bytes, offsets } = this.log;
    const older = this.previous[entry];
    return older < 0 ? 0 : entryEnd(bytes, offsets[older]) - offsets[older];
  }

  private slotOf(entry: number): number {
    const { slots, hashes } = this;
    const { bytes, offsets } = this.log;
    for (let slot = hashes[entry] & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
      const other = slots[slot] - 1;
      if (
        other < 0 ||
        (hashes[other] === hashes[entry] && compareEntries(bytes, offsets[other], bytes, offsets[entry]) === 0)
      )
        return slot;
    }
  }

  private grow(count: number): void {
    const room = 2 ** Math.ceil(Math.log2(2 * count));
    this.slots = new Int32Array(2 * room);
    this.previous = grown(this.previous, room);
    this.hashes = grown(this.hashes, room);
    this.depths = grown(this.depths, room);
    this.jumps = grown(this.jumps, room);
    for (let entry = 0; entry < this.count; entry++) this.slots[this.slotOf(entry)] = entry + 1;
  }
}

function mix(hash: number, byte: number): number {
  const mixed = Math.imul(hash + byte + 1, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}
