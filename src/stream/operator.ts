/**
 * A plan runs as a pipeline of generators, one operator to a file, that pass rows in batches. A generator yields a
 * promise in place of a batch when it has to wait, and each one above passes that on. So a plan whose data is cached
 * runs without any promise.
 */

import type { Row } from '../expression/term.js';
import type { Task, Wait } from '../runtime/task.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { FoldTarget } from './group/fold-target.js';

/** No batch is empty. A batch and its rows belong to whoever takes them. */
export type RowStream = Generator<Row[] | Wait, void, void>;

/** If the caller needs only the first `most` rows, the others may be left out. For `target`, see `runInto`. */
export type FastPath = (execution: Execution, seed: Row, most?: number, target?: FoldTarget) => Row[] | undefined;

export interface Operator {
  /** Each row that it gives starts as a copy of `seed`, which is how a join hands one side's row to the other. */
  run(execution: Execution, seed: Row): RowStream;
  /**
   * The same rows from a plain call, for a lookup or a write of one row, where making the generators would take
   * longer than the work. If the rows are many or not cached, it gives `undefined` or suspends. The statement is then
   * undone, and `run` does it.
   */
  readonly fastPath?: FastPath | undefined;
  /** For a lookup of one row by its primary key: the row, if any, for each seed. Like a fast path, it may return `undefined`. */
  lookUpEach?(execution: Execution, seeds: readonly Row[]): (Row | undefined)[] | undefined;
  /** The rows after the first `count`, if it can pass those without decoding them. Otherwise `undefined`. */
  runFrom?(execution: Execution, seed: Row, count: number): RowStream | undefined;
  /** The same rows as `run`, but it may fold any of them into the target in place of giving them. */
  runInto?(execution: Execution, seed: Row, target: FoldTarget): RowStream;
  /** The pipeline up to and including this operator, as EXPLAIN shows it. */
  describe(): string;
}

export const BATCH_ROWS = 256;

/** The same as `row.slice()`. Working rows are short, and a literal is several times quicker to make. */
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

/** Hands each batch of a stream to a task, for an operator that needs all of its input before it gives any. */
export function* drain(stream: RowStream, take: (batch: Row[]) => Task<void> | undefined): Task<void> {
  for (const batch of stream) {
    if (isPromise(batch)) yield batch;
    else {
      const task = take(batch);
      if (task !== undefined) yield* task;
    }
  }
}

/** Rows that are in memory, as a stream that leaves the event loop its turns. */
export function* inBatches(execution: Execution, rows: readonly Row[]): RowStream {
  for (let i = 0; i < rows.length; i += BATCH_ROWS) {
    if (i > 0 && execution.pacer.due()) yield execution.pacer.pause();
    yield rows.slice(i, i + BATCH_ROWS);
  }
}

/** All the batches of a stream. */
export function* buffer(rows: RowStream): Task<Row[][]> {
  const batches: Row[][] = [];
  yield* drain(rows, (batch) => void batches.push(batch));
  return batches;
}
