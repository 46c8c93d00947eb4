import type { Row } from '../../expression/context.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, type RowStream } from '../operator.js';
import type { Calculator } from './calculators.js';
import type { Partition } from './partition.js';
import { RowQueue } from './row-queue.js';

/** Holds each row until all of its calls can be calculated, and then releases it with their values filled in. */
export class PendingRows {
  private readonly queue: RowQueue;
  private released: Row[] = [];
  /** How many rows of the current batch have been added to a partition. */
  private added = 0;

  constructor(
    private readonly execution: Execution,
    private readonly partition: Partition,
    private readonly calls: readonly { readonly slot: number; readonly calculator: Calculator }[],
    /** If false, no row is released and no entry is dropped until its partition is complete. */
    private readonly streams: boolean,
  ) {
    this.queue = new RowQueue(execution, execution.limits.workMemory / 2);
  }

  /** Takes a batch with an entry for each row, and yields the rows that become ready. */
  *add(rows: readonly Row[], entries: readonly Row[], startsPartition: readonly boolean[]): RowStream {
    const { pacer } = this.execution;
    this.added = 0;
    for (let done = false; !done; ) {
      done = this.fill(rows, entries, startsPartition);
      const { released } = this;
      this.released = [];
      if (released.length > 0) yield released;
      if (pacer.due()) yield pacer.pause();
    }
  }

  /** Yields the remaining rows, at the end of the input. */
  finish(): RowStream {
    this.partition.complete = true;
    return this.add([], [], []);
  }

  /**
   * Adds rows and releases those that are ready. Returns false if it stopped early because the output batch is full.
   */
  private fill(rows: readonly Row[], entries: readonly Row[], startsPartition: readonly boolean[]): boolean {
    const { partition } = this;
    for (; this.added < rows.length; this.added++) {
      if (startsPartition[this.added]) {
        partition.complete = true;
        if (!this.release()) return false;
        partition.reset();
        for (const { calculator } of this.calls) calculator.reset();
      }
      partition.entries.push(entries[this.added]);
      this.queue.push(rows[this.added]);
    }
    if (partition.complete) return this.release();
    if (!this.streams) return true;
    const done = this.release();
    if (partition.row >= 0)
      partition.entries.dropBefore(Math.min(partition.row, ...this.calls.map((each) => each.calculator.firstNeeded())));
    return done;
  }

  /** Releases the rows that are ready. Returns false if it stopped early because the batch is full. */
  private release(): boolean {
    const { partition, calls, released } = this;
    for (let next = partition.row + 1; next < partition.entries.length; next++) {
      if (released.length === BATCH_ROWS) return false;
      if (!partition.complete && !this.isReady(next)) break;
      partition.advance();
      const row = this.queue.shift();
      for (let i = 0; i < calls.length; i++) row[calls[i].slot] = calls[i].calculator.value();
      released.push(row);
    }
    return true;
  }

  private isReady(row: number): boolean {
    for (const { calculator } of this.calls) if (!calculator.isReady(row)) return false;
    return true;
  }
}
