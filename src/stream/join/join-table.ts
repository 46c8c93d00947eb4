import type { Value } from '../../document/value.js';
import type { HashKey } from '../../encoding/key.js';
import type { Row } from '../../expression/term.js';
import type { Execution } from '../execution.js';
import { KeyNumbers } from '../key-numbers.js';
import { BATCH_ROWS, copyRow, type RowStream } from '../operator.js';
import { RowSizeEstimator } from '../row-buffer.js';

/** The held side of a hash join. Rows are known by number, and only the slots that they fill are kept, in one array. */
export class JoinTable {
  /** The rows of one key form a ring, in the order in which they came. */
  readonly next: number[] = [];
  readonly matched = new Set<number>();
  bytes = 0;
  /** No two rows have the same key. */
  isUnique = true;
  private readonly last = new KeyNumbers();
  private readonly cells: Value[] = [];
  private readonly estimator = new RowSizeEstimator();

  constructor(private readonly slots: readonly number[]) {}

  get size(): number {
    return this.next.length;
  }

  /** The last row of a key. Its `next` is the first. */
  find(key: HashKey | undefined): number | undefined {
    return key === undefined ? undefined : this.last.get(key);
  }

  add(key: HashKey | undefined, row: Row): void {
    const { next, slots } = this;
    const at = next.length;
    const previous = this.find(key);
    next.push(previous === undefined ? at : next[previous]);
    if (previous !== undefined) {
      next[previous] = at;
      this.isUnique = false;
    }
    if (key !== undefined) this.last.set(key, at);
    for (let i = 0; i < slots.length; i++) this.cells.push(row[slots[i]]);
    this.bytes += this.estimator.estimate(row) + 64;
  }

  /** A copy of `other` with the slots of one of these rows filled in. */
  combine(other: Row, at: number): Row {
    return this.fillIn(copyRow(other), at);
  }

  fillIn(row: Row, at: number): Row {
    const { slots, cells } = this;
    for (let i = 0; i < slots.length; i++) row[slots[i]] = cells[at * slots.length + i];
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
