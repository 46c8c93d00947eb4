import { compareValues } from '../../document/compare.js';
import { isDocument, isNumeric, type Value } from '../../document/value.js';
import { isInterval, toInterval } from '../../expression/bind-interval.js';
import { convertLosslessly } from '../../expression/coerce.js';
import { compile, compilePredicate, type Predicate } from '../../expression/compile.js';
import { type Context, type Evaluator, eachRow, evaluate, evaluateAll, type Row } from '../../expression/context.js';
import type { AggregateDefinition, Fold } from '../../expression/functions/aggregates.js';
import type { WindowFunction } from '../../expression/functions/window-functions.js';
import { bounded } from '../../expression/operators.js';
import type { SortKey, Term } from '../../expression/term.js';
import type { Expression, Frame, FrameEdge } from '../../parser/ast.js';
import { printExpression } from '../../parser/print-query.js';
import { GenmaiError } from '../../runtime/errors.js';
import { isPromise } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, type Operator, type RowStream } from '../operator.js';
import { RowBuffer } from '../row-buffer.js';
import { FIRST_ARGUMENT, FrameCursor, type FrameShape, GROUP, Partition, type Span } from './partition.js';
import { mergeStates, SlidingFold, type Step } from './sliding-fold.js';

export interface WindowCall {
  readonly definition: AggregateDefinition | WindowFunction;
  readonly operands: readonly Term[];
  readonly filter: Term | undefined;
  readonly frame: Frame<Term>;
  /** Where its result goes in the working row. */
  readonly slot: number;
  readonly source: Expression;
}

/** The calls that share one partitioning and one order. */
export interface WindowOptions {
  readonly partitionBy: readonly Term[];
  readonly orderBy: readonly SortKey[];
  readonly calls: readonly WindowCall[];
}

/** A call's value for the current row of one partition. */
type Calculator = () => Value;

/** Window functions. Its input is sorted by partition and then by order. It takes in one partition at a time, and goes over that again. */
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
    const frames = yield* evaluate(
      execution,
      (row) => this.options.calls.map(({ frame }) => shapeOf(frame, row, execution)),
      seed,
    );
    const open = (key: Value[]) => ({
      key,
      rows: new RowBuffer(execution, execution.limits.workMemory / 2),
      partition: new Partition(execution),
      sortKeys: undefined as Value[] | undefined,
      group: -1,
    });
    let current: ReturnType<typeof open> | undefined;
    const ended: ReturnType<typeof open>[] = [];
    const add = (row: Row): void => {
      const [key, sortKeys] = [
        evaluateAll(this.partitionKeys, row, execution),
        evaluateAll(this.sortKeys, row, execution),
      ];
      const given = this.inputs.map(({ operands, accepts }) =>
        accepts(row, execution) ? evaluateAll(operands, row, execution) : null,
      );
      if (current === undefined || compareValues(key, current.key) !== 0) {
        if (current !== undefined) ended.push(current);
        current = open(key);
      }
      if (current.sortKeys === undefined || compareValues(sortKeys, current.sortKeys) !== 0) current.group++;
      current.sortKeys = sortKeys;
      current.partition.entries.push([current.group, sortKeys[0] ?? null, ...given]);
      current.rows.push(row);
    };
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      yield* eachRow(execution, batch, add);
      yield* this.finish(execution, frames, ended.splice(0));
    }
    if (current !== undefined) yield* this.finish(execution, frames, [current]);
  }

  private *finish(
    execution: Execution,
    frames: readonly FrameShape[],
    ended: readonly { rows: RowBuffer; partition: Partition }[],
  ): RowStream {
    const { calls } = this.options;
    let done: Row[] = [];
    for (const { rows, partition } of ended) {
      const calculators = calls.map((_, i) => this.calculator(execution, partition, frames[i], i));
      for (const batch of rows.batches()) {
        for (const row of batch) {
          partition.advance();
          for (let i = 0; i < calls.length; i++) row[calls[i].slot] = calculators[i]();
          if (done.push(row) < BATCH_ROWS) continue;
          yield done;
          done = [];
          if (execution.pacer.due()) yield execution.pacer.pause();
        }
      }
    }
    if (done.length > 0) yield done;
  }

  private calculator(execution: Execution, partition: Partition, frame: FrameShape, call: number): Calculator {
    const { definition } = this.options.calls[call];
    const { entries, peers } = partition;
    const cursor = new FrameCursor(partition, frame, this.options.orderBy[0]);
    const argumentsOf = (row: number): Value[] | null => entries.at(row)[FIRST_ARGUMENT + call] as Value[] | null;
    if ('fold' in definition)
      return aggregating(execution, cursor, this.inputs[call].fold as Fold, definition, argumentsOf);
    const argument = (index: number, row: number): Value | undefined => argumentsOf(row)?.[index];
    const inFrame = (place: number): number | undefined => {
      cursor.advance();
      return cursor.rowAt(place);
    };
    return () =>
      definition.value({
        row: partition.row,
        size: entries.length,
        group: entries.at(partition.row)[GROUP] as number,
        peersStart: peers.start,
        peersEnd: peers.end,
        argument,
        inFrame,
      });
  }

  describe(): string {
    return `${this.input.describe()} | rows.Window(${this.options.calls.map((call) => printExpression(call.source)).join(', ')})`;
  }
}

function shapeOf({ unit, start, end, exclude }: Frame<Term>, row: Row, context: Context): FrameShape {
  const evaluated = ({ side, offset: term }: FrameEdge<Term>): FrameShape['start'] => {
    if (term === undefined) return { side };
    const value = convertLosslessly(compile(term)(row, context), 'double');
    if (unit === 'RANGE' && isInterval(term.source) && value !== null && toInterval(value).every((part) => part >= 0))
      return { side, offset: toInterval(value) };
    if (isNumeric(value) && value >= 0 && (unit === 'RANGE' || Number.isInteger(Number(value))))
      return { side, offset: Number(value) };
    throw new GenmaiError(
      'TYPE',
      `the offset of a frame of ${unit} must be a ${unit === 'RANGE' ? 'number or an INTERVAL' : 'whole number'} from 0, and ${printExpression(term.source)} is not`,
    );
  };
  return { unit, start: evaluated(start), end: evaluated(end), exclude };
}

function aggregating(
  execution: Execution,
  cursor: FrameCursor,
  fold: Fold,
  { takesNull }: AggregateDefinition,
  argumentsOf: (row: number) => Value[] | null,
): Calculator {
  const step: Step = (state, row) => {
    const given = argumentsOf(row);
    return given === null || (given[0] === null && !takesNull) ? state : fold.step(state, given[0], given[1] ?? null);
  };
  const finish = (state: Value): Value => (fold.finish ? fold.finish(state) : state);
  if (fold.merge !== undefined) {
    const sliders = cursor.spans.map(() => new SlidingFold(execution, fold, step));
    return () => {
      cursor.advance();
      let state: Value = null;
      for (const [i, { start, end }] of cursor.spans.entries())
        state = mergeStates(fold, state, sliders[i].stateOf(start, end));
      return finish(state);
    };
  }
  // The result has every value of the frame in it, so making it afresh costs no more than its size.
  let [state, result]: Value[] = [null, finish(null)];
  const folded: Span = { start: 0, end: 0 };
  return () => {
    cursor.advance();
    const [first, ...others] = cursor.spans;
    if (others.length > 0 || first.start !== folded.start || first.end < folded.end) {
      state = null;
      folded.start = folded.end = first.start;
    } else if (first.end === folded.end) return result;
    for (; folded.end < first.end; folded.end++) state = step(state, folded.end);
    for (const { start, end } of others) for (let row = start; row < end; row++) state = step(state, row);
    result = bounded(
      finish(Array.isArray(state) ? state.slice() : isDocument(state) ? { ...state } : state),
      execution,
    );
    return result;
  };
}
