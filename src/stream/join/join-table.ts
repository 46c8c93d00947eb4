import type { Value } from '../../document/value.js';
import { grown } from '../../encoding/block.js';
import type { HashKey } from '../../encoding/key.js';
import type { Row } from '../../expression/term.js';
import type { Execution } from '../execution.js';
import { KeyNumbers } from '../group/key-numbers.js';
import { BATCH_ROWS, copyRow, type RowStream } from '../operator.js';
import { RowSizeEstimator } from '../row-buffer.js';

const PAGE_BITS = 10;
const PAGE_ROWS = 1 << PAGE_BITS;

/** A table with fewer rows than this fits in the CPU cache, so `touch` skips it. */
const LEAST_TOUCHED = 8192;
/** `touch` stores what it reads here, so that the JIT compiler cannot remove the read. */
const touched = new Int32Array(1);

/**
 * The hash table of a hash join. Rows are identified by number, and only the slots that the build side fills are
 * stored.
 */
export class JoinTable {
  /** `next[i]` is the next row with the same key as row `i`. The rows of a key form a ring, in insertion order. */
  next = new Int32Array(16);
  size = 0;
  readonly matched = new Set<number>();
  bytes = 0;
  /** No two rows have the same key. */
  isUnique = true;
  private readonly last = new KeyNumbers();
  /** The rows' slots, stored one after another in pages. A single array would be copied every time it grew. */
  private readonly pages: Value[][] = [];
  private readonly estimator = new RowSizeEstimator();

  constructor(private readonly slots: readonly number[]) {}

  /** Returns the last row with a key. Its `next` is the first. */
  find(key: HashKey | undefined): number | undefined {
    return key === undefined ? undefined : this.last.get(key);
  }

  add(key: HashKey | undefined, row: Row): void {
    const at = this.size++;
    if (at === this.next.length) this.next = grown(this.next, this.size);
    const { next, slots, pages } = this;
    const previous = this.find(key);
    next[at] = previous === undefined ? at : next[previous];
    if (previous !== undefined) {
      next[previous] = at;
      this.isUnique = false;
    }
    if (key !== undefined) this.last.set(key, at);
    // The first page grows as rows are added. Later pages start as copies of it, just to get the full length.
    if (at % PAGE_ROWS === 0) pages.push(at === 0 ? [] : pages[0].slice());
    const page = pages[at >> PAGE_BITS];
    const start = (at % PAGE_ROWS) * slots.length;
    for (let i = 0; i < slots.length; i++) page[start + i] = row[slots[i]];
    this.bytes += this.estimator.estimate(row) + 64;
  }

  /**
   * Prefetches some rows and their first documents into the CPU cache. In a loop this short the cache misses overlap,
   * whereas the code that uses the rows would wait for each in turn.
   */
  touch(rows: readonly (number | undefined)[]): void {
    const { pages, next, slots } = this;
    if (this.size < LEAST_TOUCHED) return;
    for (let i = 0; i < rows.length; i++) {
      const at = rows[i];
      if (at === undefined) continue;
      touched[0] = typeof pages[at >> PAGE_BITS][(at % PAGE_ROWS) * slots.length] === 'object' ? next[at] : 0;
    }
  }

  /** Returns a copy of `other` with the slots of row `at` filled in. */
  combine(other: Row, at: number): Row {
    return this.fillIn(copyRow(other), at);
  }

  fillIn(row: Row, at: number): Row {
    const { slots } = this;
    const page = this.pages[at >> PAGE_BITS];
    const start = (at % PAGE_ROWS) * slots.length;
    for (let i = 0; i < slots.length; i++) row[slots[i]] = page[start + i];
    return row;
  }

  /** The rows that have matched nothing. */
  *unmatched(execution: Execution, seed: Row): RowStream {
    for (let from = 0; from < this.size; from += BATCH_ROWS) {
      const rows: Row[] = [];
      for (let at = from; at < Math.min(from + BATCH_ROWS, this.size); at++)
        if (!this.matched.has(at)) rows.push(this.combine(seed, at));
      if (rows.length > 0) yield rows;
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
  }
}

/** The positions of probe and build rows whose keys are equal, a batch at a time. */
export class Pairs {
  probes: number[] = [];
  builds: number[] = [];
  private probeAt = 0;
  private buildAt: number | undefined;

  constructor(
    private readonly table: JoinTable,
    private readonly lasts: readonly (number | undefined)[],
  ) {}

  fill(): boolean {
    const { lasts, table } = this;
    this.probes = [];
    this.builds = [];
    while (this.probeAt < lasts.length && this.probes.length < BATCH_ROWS) {
      const last = lasts[this.probeAt];
      if (last !== undefined) {
        this.buildAt = table.next[this.buildAt ?? last];
        this.probes.push(this.probeAt);
        this.builds.push(this.buildAt);
        if (this.buildAt !== last) continue;
      }
      this.probeAt++;
      this.buildAt = undefined;
    }
    return this.probes.length > 0;
  }
}
