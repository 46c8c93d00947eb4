import { pastValues } from '../../encoding/key.js';
import { leadingValues } from '../../encoding/key-decoder.js';
import { compile } from '../../expression/compile.js';
import { evaluateAll } from '../../expression/context.js';
import type { Evaluator, Row, SortKey } from '../../expression/term.js';
import type { KeyRange, TypedPart } from '../../indexes/index.js';
import { replaceLeast } from '../../runtime/heap.js';
import { isPromise, type Task } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, type Operator, type RowStream } from '../operator.js';
import { comparator, describeKeys } from '../sort/ordering.js';
import { Sort } from '../sort/sort.js';
import type { Scan } from './scan.js';

/** The rows of one range, and the sort keys of its current row. */
interface RangeCursor {
  readonly stream: RowStream;
  rows: readonly Row[];
  at: number;
  keys: Row;
}

/**
 * Merges several ranges of an index into one ordered stream. With an index on (forum, created), this returns the posts
 * of `forum IN (1, 2, 3)` in order of `created`, and reads only about as many as are needed.
 */
export class MergeRanges implements Operator {
  private readonly sort: Sort;
  private readonly inputs: readonly Evaluator[];

  /** The entries of a range are in the order of `keys` if they are all equal in the `leading` parts. */
  constructor(
    private readonly scan: Scan,
    private readonly leading: readonly TypedPart[],
    private readonly keys: readonly SortKey[],
  ) {
    this.sort = new Sort(scan, keys);
    this.inputs = keys.map((key) => compile(key.term));
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { scan } = this;
    const ranges = yield* scan.ranges(execution, seed);
    if (!ranges.every((range) => this.isOrdered(range))) return yield* this.sort.run(execution, seed);
    if (ranges.length <= 1) return yield* scan.read(execution, seed, { ranges });
    const wanted = scan.options.wanted?.(seed, execution) ?? BATCH_ROWS;
    const share = Math.ceil(Math.min(wanted, BATCH_ROWS) / ranges.length) + 1;
    const heap: RangeCursor[] = [];
    const compare = comparator(this.keys);
    const order = (a: RangeCursor, b: RangeCursor): number => compare(a.keys, b.keys);
    try {
      for (const range of ranges) {
        const stream = scan.read(execution, seed, { ranges: [range], wanted: share });
        const cursor: RangeCursor = { stream, rows: [], at: 0, keys: [] };
        if (yield* this.refill(execution, cursor)) heap.push(cursor);
        if (execution.pacer.due()) yield execution.pacer.pause();
      }
      heap.sort(order);
      for (
        let size = Math.max(1, Math.min(wanted, BATCH_ROWS));
        heap.length > 0;
        size = Math.min(2 * size, BATCH_ROWS)
      ) {
        const batch: Row[] = [];
        while (heap.length > 0 && batch.length < size) {
          const least = heap[0];
          batch.push(least.rows[least.at++]);
          const hasMore = least.at < least.rows.length;
          if (hasMore) least.keys = evaluateAll(this.inputs, least.rows[least.at], execution);
          replaceLeast(heap, hasMore || (yield* this.refill(execution, least)), order);
        }
        yield batch;
      }
    } finally {
      for (const { stream } of heap) stream.return();
    }
  }

  private isOrdered({ start, end }: KeyRange): boolean {
    const prefix = leadingValues(start, this.leading);
    return prefix !== undefined && end <= pastValues(prefix);
  }

  /** Returns false at the end of the range. */
  private *refill(execution: Execution, cursor: RangeCursor): Task<boolean> {
    for (let step = cursor.stream.next(); !step.done; step = cursor.stream.next()) {
      if (isPromise(step.value)) {
        yield step.value;
        continue;
      }
      cursor.rows = step.value;
      cursor.at = 0;
      cursor.keys = evaluateAll(this.inputs, step.value[0], execution);
      return true;
    }
    return false;
  }

  describe(): string {
    return `${this.scan.describe()} | rows.Merge(${describeKeys(this.keys)})`;
  }
}
