/**
 * A stable radix sort of entries by their keys. It takes four bytes of each key at a time, as one integer, and sorts
 * those; entries that are still equal are then sorted by their next four.
 */

import type { Pacer, Task } from '../runtime/task.js';
import type { Block } from './block.js';
import { keyEnd, keyStart } from './block.js';

const INSERTION_SORT_MOST = 48;
/** After about this many entries have been moved, it is worth looking at the clock. */
const STEP_ENTRIES = 16_384;

/** Returns the positions of a block's entries in key order. Without a `pacer`, it never yields. */
export function* sortEntries(block: Block, pacer?: Pacer): Task<Int32Array> {
  const sorter = new RadixSorter(block);
  for (const _ of sorter.steps()) if (pacer?.due()) yield pacer.pause();
  return sorter.order;
}

class RadixSorter {
  readonly order: Int32Array;
  private readonly heads: Int32Array;
  private spare: Columns | undefined = undefined;
  /** The ranges that are left to sort. Each is a start, an end, and the length of its keys' common prefix. */
  private readonly pending: number[];

  constructor(private readonly block: Block) {
    this.order = new Int32Array(block.count);
    for (let i = 0; i < block.count; i++) this.order[i] = i;
    this.heads = new Int32Array(block.count);
    this.pending = [0, block.count, 0];
  }

  /** Does the work in short steps, between which the caller may pause. */
  *steps(): Generator<void, void, void> {
    while (this.pending.length > 0) {
      const range = this.sortSmallRanges();
      if (range !== undefined) yield* this.sortLargeRange(...range);
      yield;
    }
  }

  /** Sorts pending ranges for one step. If the next range is too large for a step, it returns that range unsorted. */
  private sortSmallRanges(): [from: number, to: number, depth: number] | undefined {
    const { pending } = this;
    for (let work = 0; pending.length > 0 && work < STEP_ENTRIES; ) {
      const depth = pending.pop() as number;
      const to = pending.pop() as number;
      const from = pending.pop() as number;
      if (to - from > STEP_ENTRIES) return [from, to, depth];
      const varying = this.readHeads(from, to, depth);
      if (to - from <= INSERTION_SORT_MOST) this.insertionSort(from, to);
      else for (const _ of this.passes(from, to, varying));
      this.findTies(from, to, to, depth);
      work += to - from;
    }
    return undefined;
  }

  private *sortLargeRange(from: number, to: number, depth: number): Generator<void, void, void> {
    let varying = 0;
    for (let at = from; at < to; at += STEP_ENTRIES) {
      varying |= this.readHeads(at, Math.min(at + STEP_ENTRIES, to), depth) | (this.heads[at] ^ this.heads[from]);
      yield;
    }
    yield* this.passes(from, to, varying);
    for (let at = from; at < to; yield) at = this.findTies(at, Math.min(at + STEP_ENTRIES, to), to, depth);
  }

  /**
   * Queues the runs of equal heads that start in [from, before) for further sorting. Returns the end of the last run.
   */
  private findTies(from: number, before: number, to: number, depth: number): number {
    const { heads } = this;
    let start = from;
    for (let end = from + 1; start < before; start = end++) {
      while (end < to && heads[end] === heads[start]) end++;
      if (end - start > 1 && (heads[start] & 0xff) !== 0) this.pending.push(start, end, depth + 4);
    }
    return start;
  }

  /**
   * Reads each key's *head*: its four bytes at `depth`, as an unsigned integer. Each byte is increased by one, so that
   * zero can mean the end of the key. Returns a mask of the bits in which the heads differ.
   */
  private readHeads(from: number, to: number, depth: number): number {
    const { order, heads } = this;
    const { bytes, offsets } = this.block;
    let varying = 0;
    for (let i = from; i < to; i++) {
      const entry = offsets[order[i]];
      const start = keyStart(bytes, entry) + depth;
      const end = keyEnd(bytes, entry);
      let head = 0;
      if (start + 4 <= end)
        head =
          (((bytes[start] << 24) | (bytes[start + 1] << 16) | (bytes[start + 2] << 8) | bytes[start + 3]) +
            0x01010101) |
          0;
      else for (let at = start; at < start + 4; at++) head = (head << 8) | (at < end ? bytes[at] + 1 : 0);
      heads[i] = head;
      varying |= head ^ heads[from];
    }
    return varying;
  }

  private insertionSort(from: number, to: number): void {
    const { order, heads } = this;
    for (let i = from + 1; i < to; i++) {
      const head = heads[i];
      const position = order[i];
      let at = i;
      for (; at > from && heads[at - 1] >>> 0 > head >>> 0; at--) {
        heads[at] = heads[at - 1];
        order[at] = order[at - 1];
      }
      heads[at] = head;
      order[at] = position;
    }
  }

  /**
   * Makes one counting-sort pass for each byte in which the heads differ, alternating between the arrays and their
   * spares.
   */
  private *passes(from: number, to: number, varying: number): Generator<void, void, void> {
    const own = { order: this.order, heads: this.heads };
    this.spare ??= { order: new Int32Array(own.order.length), heads: new Int32Array(own.order.length) };
    let [source, target]: Columns[] = [own, this.spare];
    for (let shift = 0; shift < 32; shift += 8) {
      if (((varying >>> shift) & 0xff) === 0) continue;
      countDigits(source.heads, from, to, shift);
      distribute(source, target, from, to, shift);
      [source, target] = [target, source];
      yield;
    }
    if (source === own) return;
    own.order.set(source.order.subarray(from, to), from);
    own.heads.set(source.heads.subarray(from, to), from);
  }
}

interface Columns {
  readonly order: Int32Array;
  readonly heads: Int32Array;
}

/** Fills `starts`. */
function countDigits(heads: Int32Array, from: number, to: number, shift: number): void {
  const counts = starts.fill(0);
  for (let i = from; i < to; i++) counts[(heads[i] >>> shift) & 0xff]++;
  accumulate(counts, from);
}

function accumulate(counts: Int32Array, first: number): void {
  for (let digit = 0, at = first; digit < counts.length; digit++) {
    const count = counts[digit];
    counts[digit] = at;
    at += count;
  }
}

function distribute({ order, heads }: Columns, target: Columns, from: number, to: number, shift: number): void {
  const { order: targetOrder, heads: targetHeads } = target;
  const places = starts;
  for (let i = from; i < to; i++) {
    const head = heads[i];
    const at = places[(head >>> shift) & 0xff]++;
    targetHeads[at] = head;
    targetOrder[at] = order[i];
  }
}

/** Where the entries with each digit go next. A digit is at most 0x80. */
const starts = new Int32Array(0x81);
