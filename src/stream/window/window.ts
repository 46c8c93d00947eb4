/**
 * Window functions. The input is sorted by the partition keys and then by the window's ORDER BY. Only changes in the
 * partition keys matter, so the partitions themselves may arrive in any order. Rows leave in the order they arrived.
 *
 * A row is held until the later rows that its calls read have arrived: none for `lag`, the next row for `lead`, the end
 * of the frame for an aggregate, and the whole partition for `ntile`. The arguments of earlier rows are kept for as
 * long as a call may read them. So a partition looks like this while it is processed:
 *
 *   dropped | kept for frames and lag | waiting rows | not read yet
 */
import type { Value } from '../../document/value.js';
import { compile, compilePredicate, type Predicate } from '../../expression/compile.js';
import { type Evaluator, eachRow, evaluate, evaluateAll, type Row } from '../../expression/context.js';
import type { Fold } from '../../expression/functions/aggregates.js';
import type { WindowFunction } from '../../expression/functions/window-functions.js';
import { printExpression } from '../../parser/print/print-query.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { isPromise } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import type { Operator, RowStream } from '../operator.js';
import { aggregateCalculator, type CallInput, functionCalculator } from './calculators.js';
import { FrameCursor, type FrameShape, shapeOf } from './frame.js';
import { KeyChanges } from './key-changes.js';
import type { WindowOptions } from './options.js';
import { FIRST_ARGUMENT, GROUP, Partition, SORT_KEY } from './partition.js';
import { PendingRows } from './pending-rows.js';

export { streamsRows, type WindowCall, type WindowOptions } from './options.js';

const streamWindows = shortcut('stream windows');
const rankInPlace = shortcut('rank in place');

export class WindowOperator implements Operator {
  private readonly partitionKeys: readonly Evaluator[];
  private readonly sortKeys: readonly Evaluator[];
  private readonly inputs: readonly { operands: readonly Evaluator[]; accepts: Predicate; fold: Fold | undefined }[];

  constructor(
    private readonly input: Operator,
    private readonly options: WindowOptions,
  ) {
    this.partitionKeys = options.partitionBy.map(compile);
    this.sortKeys = options.orderBy.map((key) => compile(key.term));
    this.inputs = options.calls.map(({ definition, operands, filter }) => ({
      operands: operands.map(compile),
      accepts: compilePredicate(filter ? [filter] : []),
      fold: 'fold' in definition ? definition.fold(operands) : undefined,
    }));
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { calls } = this.options;
    const frames = yield* evaluate(execution, (row) => calls.map(({ frame }) => shapeOf(frame, row, execution)), seed);
    const onlyRanks = calls.every(({ definition }) => 'reach' in definition && definition.reach.kind === 'position');
    yield* onlyRanks && rankInPlace.take() ? this.rank(execution, seed) : this.calculate(execution, seed, frames);
  }

  /** `row_number`, `rank` and `dense_rank` only need counters, so each batch is filled in and passed on. */
  private *rank(execution: Execution, seed: Row): RowStream {
    const { calls } = this.options;
    const [partitions, peers] = [new KeyChanges(this.partitionKeys), new KeyChanges(this.sortKeys)];
    const nothing = (): undefined => undefined;
    const position = { row: 0, size: 0, group: 0, peersStart: 0, peersEnd: 0, argument: nothing, inFrame: nothing };
    const fillIn = (row: Row): void => {
      partitions.read(row, execution);
      peers.read(row, execution);
      const startsGroup = peers.advance();
      position.row++;
      if (partitions.advance()) position.row = position.group = position.peersStart = 0;
      else if (startsGroup) {
        position.group++;
        position.peersStart = position.row;
      }
      for (let i = 0; i < calls.length; i++)
        row[calls[i].slot] = (calls[i].definition as WindowFunction).value(position);
    };
    for (const batch of this.input.run(execution, seed)) {
      if (!isPromise(batch)) yield* eachRow(execution, batch, fillIn);
      yield batch;
    }
  }

  private *calculate(execution: Execution, seed: Row, frames: readonly FrameShape[]): RowStream {
    const { inputs } = this;
    const pending = this.pendingRows(execution, frames);
    const [partitions, peers] = [new KeyChanges(this.partitionKeys), new KeyChanges(this.sortKeys)];
    let group = 0;
    let entries: Row[] = [];
    let startsPartition: boolean[] = [];
    const makeEntry = (row: Row): void => {
      const entry: Row = new Array(FIRST_ARGUMENT + inputs.length);
      partitions.read(row, execution);
      entry[SORT_KEY] = peers.read(row, execution);
      for (let i = 0; i < inputs.length; i++) {
        const { operands, accepts } = inputs[i];
        entry[FIRST_ARGUMENT + i] = accepts(row, execution) ? evaluateAll(operands, row, execution) : null;
      }
      const starts = partitions.advance();
      if (peers.advance()) group++;
      if (starts) group = 0;
      entry[GROUP] = group;
      entries.push(entry);
      startsPartition.push(starts);
    };
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      entries = [];
      startsPartition = [];
      yield* eachRow(execution, batch, makeEntry);
      yield* pending.add(batch, entries, startsPartition);
    }
    yield* pending.finish();
  }

  private pendingRows(execution: Execution, frames: readonly FrameShape[]): PendingRows {
    const partition = new Partition(execution);
    const calls = this.options.calls.map(({ definition, operands, slot, takesAnyKey }, i) => {
      const input: CallInput = {
        execution,
        partition,
        cursor: new FrameCursor(partition, frames[i], this.options.orderBy[0], takesAnyKey),
        argumentsOf: (row) => partition.entries.at(row)[FIRST_ARGUMENT + i] as Value[] | null,
      };
      const calculator =
        'fold' in definition
          ? aggregateCalculator(input, this.inputs[i].fold as Fold, definition.takesNull === true)
          : functionCalculator(input, definition, operands);
      return { slot, calculator };
    });
    return new PendingRows(execution, partition, calls, streamWindows.take());
  }

  describe(): string {
    return `${this.input.describe()} | rows.Window(${this.options.calls.map((call) => printExpression(call.source)).join(', ')})`;
  }
}
