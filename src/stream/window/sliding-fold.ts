import type { Value } from '../../document/value.js';
import type { Fold } from '../../expression/functions/aggregates.js';
import type { Execution } from '../execution.js';
import { PagedList } from './paged-list.js';

/** Adds the values of one row of the partition to a state. */
export type FoldStep = (state: Value, row: number) => Value;

export function mergeStates(fold: Fold, earlier: Value, later: Value): Value {
  return earlier === null || later === null ? (earlier ?? later) : (fold.merge?.(earlier, later) ?? null);
}

/**
 * Computes an aggregate's state over a range of rows that slides forwards, in amortised constant time for any width.
 *
 * This is a queue made of two stacks. New rows are folded into `back`. When the start moves past `middle`, the rows in
 * range are folded again from last to first, and the state of every suffix is saved.
 *
 *            start     middle      end
 *   rows:  a   b    c    │  d    e  │
 *   saved: abc bc   c    │  back=de │       state = merge(bc, de)
 *
 * Nothing is ever subtracted, so this works for `min`, and a sum of doubles does not drift as rows leave.
 */
export class SlidingFold {
  /** The states of [middle - 1 - i, middle), for each i. */
  private suffixes: PagedList | undefined = undefined;
  private middle = 0;
  private end = 0;
  /** The state of [middle, end). */
  private back: Value = null;

  constructor(
    private readonly execution: Execution,
    private readonly fold: Fold,
    private readonly step: FoldStep,
  ) {}

  reset(): void {
    this.suffixes?.clear();
    this.middle = this.end = 0;
    this.back = null;
  }

  stateOf(start: number, end: number): Value {
    if (start >= end) return null;
    if (start > this.middle || end < this.end || start < this.middle - (this.suffixes?.length ?? 0))
      this.restart(start, end);
    for (; this.end < end; this.end++) this.back = this.step(this.back, this.end);
    return start === this.middle
      ? this.back
      : mergeStates(this.fold, (this.suffixes as PagedList).at(this.middle - 1 - start)[0], this.back);
  }

  private restart(start: number, end: number): void {
    this.suffixes ??= new PagedList(this.execution, this.execution.limits.workMemory / 8);
    this.suffixes.clear();
    for (let row = end - 1, state: Value = null; row >= start; row--) {
      state = mergeStates(this.fold, this.step(null, row), state);
      this.suffixes.push([state]);
    }
    this.middle = this.end = end;
    this.back = null;
  }
}
