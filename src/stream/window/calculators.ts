/** A calculator computes the value of one window call for each row of a partition in turn. */
import { isDocument, type Value } from '../../document/value.js';
import { convertLosslessly } from '../../expression/coerce.js';
import type { Fold } from '../../expression/functions/aggregates.js';
import type { WindowFunction } from '../../expression/functions/window-functions.js';
import { bounded } from '../../expression/operators.js';
import type { Term } from '../../expression/term.js';
import type { Execution } from '../execution.js';
import type { FrameCursor } from './frame.js';
import type { FrameSpan, Partition } from './partition.js';
import { type FoldStep, mergeStates, SlidingFold } from './sliding-fold.js';

export interface Calculator {
  /** Prepares for a new partition. */
  reset(): void;
  /** Whether enough of an incomplete partition has been read to calculate the value of `row`. */
  isReady(row: number): boolean;
  /** The value for the partition's current row. */
  value(): Value;
  /** The first row that later calculations may read. Earlier entries can be dropped. */
  firstNeeded(): number;
}

/** What a calculator works on. */
export interface CallInput {
  readonly execution: Execution;
  readonly partition: Partition;
  readonly cursor: FrameCursor;
  /** The call's arguments for a row, or null if its FILTER rejects the row. */
  argumentsOf(row: number): Value[] | null;
}

export function functionCalculator(
  input: CallInput,
  definition: WindowFunction,
  operands: readonly Term[],
): Calculator {
  const { partition, cursor, argumentsOf } = input;
  const position = {
    row: 0,
    size: 0,
    group: 0,
    peersStart: 0,
    peersEnd: 0,
    argument: (index: number, row: number) => argumentsOf(row)?.[index],
    inFrame: (place: number) => cursor.rowAt(place),
  };
  const { reach } = definition;
  const reset = (): void => cursor.reset();
  const value = (): Value => {
    if (reach.kind === 'frame') cursor.advance();
    position.row = partition.row;
    position.size = partition.entries.length;
    position.group = partition.group;
    position.peersStart = partition.peers.start;
    position.peersEnd = partition.peers.end;
    return definition.value(position);
  };
  switch (reach.kind) {
    case 'position':
    case 'size':
      return { reset, isReady: () => reach.kind === 'position', value, firstNeeded: () => partition.row };
    case 'frame':
      return { reset, isReady: (row) => cursor.isKnown(row), value, firstNeeded: () => cursor.firstNeeded(false) };
    case 'neighbour': {
      // If the distance is not a number, the function returns NULL or throws without reading another row.
      const neighbourOf = (row: number): number => {
        const distance = operands.length > 1 ? convertLosslessly(position.argument(1, row) ?? null, 'integer') : 1;
        return typeof distance === 'number' ? row + reach.direction * distance : row;
      };
      const isFixed = operands.length < 2 || operands[1].kind === 'constant' || operands[1].kind === 'parameter';
      return {
        reset,
        isReady: (row) => neighbourOf(row) < partition.entries.length,
        value,
        firstNeeded: () => (isFixed ? neighbourOf(partition.row) : 0),
      };
    }
  }
}

export function aggregateCalculator(input: CallInput, fold: Fold, takesNull: boolean): Calculator {
  const { cursor, argumentsOf } = input;
  const step: FoldStep = (state, row) => {
    const given = argumentsOf(row);
    return given === null || (given[0] === null && !takesNull) ? state : fold.step(state, given[0], given[1] ?? null);
  };
  const folder = fold.merge === undefined ? refolding(input, fold, step) : sliding(input, fold, step);
  return {
    reset() {
      cursor.reset();
      folder.reset();
    },
    isReady: (row) => cursor.isKnown(row),
    value() {
      cursor.advance();
      return folder.value();
    },
    firstNeeded: () => cursor.firstNeeded(true),
  };
}

/** Folds the rows of the cursor's frame. */
type FrameFolder = Pick<Calculator, 'reset' | 'value'>;

function finish(fold: Fold, state: Value): Value {
  return fold.finish ? fold.finish(state) : state;
}

function sliding({ execution, cursor: { spans } }: CallInput, fold: Fold, step: FoldStep): FrameFolder {
  const sliders = spans.map(() => new SlidingFold(execution, fold, step));
  return {
    reset() {
      for (const slider of sliders) slider.reset();
    },
    value() {
      let state: Value = null;
      for (let i = 0; i < spans.length; i++)
        state = mergeStates(fold, state, sliders[i].stateOf(spans[i].start, spans[i].end));
      return finish(fold, state);
    },
  };
}

/**
 * Folds the frame again whenever it does more than grow at the end. This is for aggregates whose states cannot be
 * merged. Their result holds every value in the frame, so refolding costs no more than producing the result.
 */
function refolding({ execution, cursor }: CallInput, fold: Fold, step: FoldStep): FrameFolder {
  const [first, ...others] = cursor.spans;
  const folded: FrameSpan = { start: -1, end: -1 };
  let state: Value = null;
  let result: Value = null;
  return {
    reset() {
      folded.start = -1;
    },
    value() {
      if (others.length > 0 || first.start !== folded.start || first.end < folded.end) {
        state = null;
        folded.start = folded.end = first.start;
      } else if (first.end === folded.end) return result;
      for (; folded.end < first.end; folded.end++) state = step(state, folded.end);
      for (const { start, end } of others) for (let row = start; row < end; row++) state = step(state, row);
      result = bounded(finish(fold, shallowCopy(state)), execution);
      return result;
    },
  };
}

function shallowCopy(state: Value): Value {
  if (Array.isArray(state)) return state.slice();
  return isDocument(state) ? { ...state } : state;
}
