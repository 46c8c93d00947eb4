/**
 * An index from keys to the live queries that have read them. In each key space, point reads go in a hash map and range
 * reads go in an interval tree. The tree is rebuilt lazily after the ranges change.
 */
import { type Space, spaceOf } from '../encoding/spaces.js';
import type { WriteSet } from '../storage/writes/write-set.js';
import type { ReadSet } from './read-set.js';

interface Range<Owner> {
  readonly start: string;
  readonly end: string;
  readonly owner: Owner;
}

/** The reads of all queries in one key space. */
class SpaceReads<Owner> {
  readonly keys = new Map<string, Set<Owner>>();
  readonly ranges = new Map<Owner, Range<Owner>[]>();
  /**
   * An implicit interval tree. `sorted` holds the ranges ordered by start, and the middle of any slice is the root of
   * that subtree. `ends[i]` is the greatest end in the subtree whose root is `i`.
   */
  private tree: { sorted: Range<Owner>[]; ends: string[] } | undefined;

  setRanges(owner: Owner, ranges: Range<Owner>[]): void {
    if (sameRanges(this.ranges.get(owner) ?? [], ranges)) return;
    if (ranges.length === 0) this.ranges.delete(owner);
    else this.ranges.set(owner, ranges);
    this.tree = undefined;
  }

  collect(key: string, found: Set<Owner>): void {
    for (const owner of this.keys.get(key) ?? []) found.add(owner);
    if (this.ranges.size === 0) return;
    this.tree ??= this.build();
    const { sorted, ends } = this.tree;
    const visit = (from: number, to: number): void => {
      const middle = (from + to) >>> 1;
      if (from >= to || ends[middle] <= key) return;
      visit(from, middle);
      if (sorted[middle].start > key) return;
      if (key < sorted[middle].end) found.add(sorted[middle].owner);
      visit(middle + 1, to);
    };
    visit(0, sorted.length);
  }

  private build(): { sorted: Range<Owner>[]; ends: string[] } {
    const sorted = [...this.ranges.values()].flat().sort((a, b) => (a.start < b.start ? -1 : 1));
    const ends: string[] = new Array(sorted.length);
    const fill = (from: number, to: number): string => {
      if (from >= to) return '';
      const middle = (from + to) >>> 1;
      ends[middle] = [fill(from, middle), sorted[middle].end, fill(middle + 1, to)].sort()[2];
      return ends[middle];
    };
    fill(0, sorted.length);
    return { sorted, ends };
  }
}

/** A query usually reads the same keys as in its previous run, and then the index needs no update. */
function sameReads(a: ReadSet, b: ReadSet): boolean {
  if (a.keys.size !== b.keys.size || !sameRanges(a.ranges, b.ranges)) return false;
  for (const key of a.keys) if (!b.keys.has(key)) return false;
  return true;
}

function sameRanges(a: ReadSet['ranges'], b: ReadSet['ranges']): boolean {
  return a.length === b.length && a.every(({ start, end }, i) => start === b[i].start && end === b[i].end);
}

const NO_READS: ReadSet = { keys: new Set(), ranges: [] };

/**
 * Finds the queries that read a key that a commit wrote. The cost barely depends on the number of unaffected queries.
 */
export class ReadIndex<Owner> {
  private readonly spaces = new Map<Space, SpaceReads<Owner>>();
  private readonly reads = new Map<Owner, ReadSet>();

  /** Replaces an owner's reads. Without `reads`, removes the owner. */
  set(owner: Owner, reads?: ReadSet): void {
    const [before, after] = [this.reads.get(owner) ?? NO_READS, reads ?? NO_READS];
    if (reads !== undefined && this.reads.has(owner) && sameReads(before, after)) return;
    if (reads === undefined) this.reads.delete(owner);
    else this.reads.set(owner, reads);
    for (const key of before.keys) {
      if (after.keys.has(key)) continue;
      const { keys } = this.of(key);
      keys.get(key)?.delete(owner);
      if (keys.get(key)?.size === 0) keys.delete(key);
    }
    for (const key of after.keys) {
      if (before.keys.has(key)) continue;
      const { keys } = this.of(key);
      keys.set(key, (keys.get(key) ?? new Set<Owner>()).add(owner));
    }
    for (const space of new Set([...before.ranges, ...after.ranges].map(({ start }) => spaceOf(start)))) {
      this.of(space).setRanges(
        owner,
        after.ranges.flatMap(({ start, end }) => (start.startsWith(space) ? { start, end, owner } : [])),
      );
    }
  }

  touchedBy({ buffers, records }: WriteSet): Set<Owner> {
    const found = new Set<Owner>();
    for (const { keys } of records.leaves()) for (const key of keys) this.spaces.get(spaceOf(key))?.collect(key, found);
    for (const [space, buffer] of buffers) {
      const reads = this.spaces.get(space);
      if (reads === undefined) continue;
      const { block } = buffer.history;
      for (let i = 0; i < block.count && found.size < this.reads.size; i++) reads.collect(block.keyAt(space, i), found);
    }
    return found;
  }

  private of(key: string): SpaceReads<Owner> {
    const reads = this.spaces.get(spaceOf(key)) ?? new SpaceReads<Owner>();
    this.spaces.set(spaceOf(key), reads);
    return reads;
  }
}
