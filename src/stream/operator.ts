/**
 * Operators run a plan. They form a tree, in which each operator pulls rows from its inputs.
 *
 * Batches. `run` returns a generator of batches of rows, usually up to `BATCH_ROWS` each, so the cost of resuming
 * generators is shared by many rows. An operator that has to wait yields a promise instead of a batch. Every operator
 * above it passes the promise on, and the caller at the top awaits it before resuming:
 *
 *   Scan  ── batch, promise, batch ──▶  Filter  ── batch, promise, batch ──▶  Project  ──▶  caller
 *
 *   for (const batch of input.run(execution, seed)) {
 *     if (isPromise(batch)) yield batch;
 *     else … work on the rows, and yield them unless none are left …
 *   }
 *
 * So a query whose data is cached needs no promises, except that a long loop yields `pacer.pause()` from time to time
 * to let the event loop run. Expressions may have to wait too, for a subquery. Evaluate them inside `eachRow` or
 * `evaluate`, which wait and then evaluate that row again.
 *
 * Fast paths. For a lookup or write of one row, creating the generators takes longer than the work. So an operator may
 * also offer `fastPath`, a plain function that calls the fast path of its input. Any of them may give up, and the
 * statement then uses `run`, which comments here call the general way.
 *
 * Spills. When an operator's rows exceed `limits.workMemory`, it moves some to a temporary file (see row-buffer.ts):
 *
 *   sort                  writes sorted runs, and merges them at the end
 *   group, distinct       keep the keys already in memory, and partition the rows of new keys for later passes
 *   INTERSECT, EXCEPT     do the same for both inputs
 *   hash join             partitions both sides, and joins one pair of partitions at a time
 *   window                writes out pages of rows, and reads them back on demand
 *
 * Anything that cannot spill calls `execution.requireRoom`, which throws a LIMIT error if it grows too large.
 *
 * Plans are cached and shared between runs, so the state of a run belongs in local variables or in the `Execution`,
 * never in the operator.
 */

import type { Row } from '../expression/term.js';
import type { Task, Wait } from '../runtime/task.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { FoldTarget } from './group/fold-target.js';

/** A batch is never empty. The consumer owns the batch and its rows, and may modify them. */
export type RowStream = Generator<Row[] | Wait, void, void>;

/**
 * If `most` is given, the caller needs only that many rows and the rest may be omitted. For `target`, see `runInto`.
 */
export type FastPath = (execution: Execution, seed: Row, most?: number, target?: FoldTarget) => Row[] | undefined;

export interface Operator {
  /** Each working row starts as a copy of `seed`. This is how a join passes a row of one side to the other side. */
  run(execution: Execution, seed: Row): RowStream;
  /**
   * Returns the same rows as `run`, from a plain call. If there are many rows or they are not cached, it returns
   * `undefined` or throws a `Suspension`. The statement is then undone and repeated with `run`.
   */
  readonly fastPath?: FastPath | undefined;
  /**
   * For a primary key lookup, returns the matching row (if any) of each seed. Like a fast path, it may return
   * `undefined`.
   */
  lookUpEach?(execution: Execution, seeds: readonly Row[]): (Row | undefined)[] | undefined;
  /** Returns the rows after the first `count`, or `undefined` if it cannot skip rows without decoding them. */
  runFrom?(execution: Execution, seed: Row, count: number): RowStream | undefined;
  /** Like `run`, but may fold any of the rows directly into an aggregate instead of yielding them. */
  runInto?(execution: Execution, seed: Row, target: FoldTarget): RowStream;
  /** The pipeline up to and including this operator, as EXPLAIN shows it. */
  describe(): string;
}

export const BATCH_ROWS = 256;

/** Equivalent to `row.slice()`. Working rows are short, and an array literal is several times faster to create. */
export function copyRow(row: Row): Row {
  switch (row.length) {
    case 2:
      return [row[0], row[1]];
    case 3:
      return [row[0], row[1], row[2]];
    case 4:
      return [row[0], row[1], row[2], row[3]];
    case 5:
      return [row[0], row[1], row[2], row[3], row[4]];
    case 6:
      return [row[0], row[1], row[2], row[3], row[4], row[5]];
    default:
      return row.slice();
  }
}

/**
 * Passes every batch to `take`, waiting where needed. For operators that consume all their input before producing any
 * rows.
 */
export function* drain(stream: RowStream, take: (batch: Row[]) => Task<void> | undefined): Task<void> {
  for (const batch of stream) {
    if (isPromise(batch)) yield batch;
    else {
      const task = take(batch);
      if (task !== undefined) yield* task;
    }
  }
}

/** Streams rows that are already in memory, pausing between batches to let the event loop run. */
export function* inBatches(execution: Execution, rows: readonly Row[]): RowStream {
  for (let i = 0; i < rows.length; i += BATCH_ROWS) {
    if (i > 0 && execution.pacer.due()) yield execution.pacer.pause();
    yield rows.slice(i, i + BATCH_ROWS);
  }
}

/** Collects all the batches of a stream. */
export function* buffer(rows: RowStream): Task<Row[][]> {
  const batches: Row[][] = [];
  yield* drain(rows, (batch) => void batches.push(batch));
  return batches;
}
