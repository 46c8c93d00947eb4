import type { Row } from '../../expression/context.js';
import type { Execution } from '../execution.js';
import { RowBuffer, RowSizeEstimator } from '../row-buffer.js';

/**
 * A first-in, first-out queue of rows that spills once it exceeds its budget. Rows are added to the back and taken from
 * the front. When the front is empty, the whole back becomes the front.
 */
export class RowQueue {
  private front: Row[] = [];
  private taken = 0;
  /** The rest of the front, if it had spilled. */
  private spilledFront: Iterator<Row[], void> | undefined = undefined;
  private back: Row[] | RowBuffer = [];
  private backBytes = 0;
  private readonly estimator = new RowSizeEstimator();

  constructor(
    private readonly execution: Execution,
    private readonly budget: number,
  ) {}

  push(row: Row): void {
    const { back } = this;
    back.push(row);
    if (!Array.isArray(back)) return;
    this.backBytes += this.estimator.estimate(row);
    if (this.backBytes <= this.budget) return;
    this.back = new RowBuffer(this.execution);
    for (const each of back) this.back.push(each);
  }

  /** The queue must not be empty. */
  shift(): Row {
    while (this.taken === this.front.length) {
      this.front = this.spilledFront?.next().value || this.takeBack();
      this.taken = 0;
    }
    return this.front[this.taken++];
  }

  private takeBack(): Row[] {
    const { back } = this;
    this.back = [];
    this.backBytes = 0;
    this.spilledFront = Array.isArray(back) ? undefined : back.batches();
    return Array.isArray(back) ? back : [];
  }
}
