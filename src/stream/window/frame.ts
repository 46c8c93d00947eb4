/**
 * Finds the rows in the frame of a window call, such as `ROWS BETWEEN 2 PRECEDING AND CURRENT ROW`. An offset counts
 * rows for ROWS, groups of peers (rows with equal sort keys) for GROUPS, and a distance in the sort key for RANGE.
 */

import { arithmetic, type BinaryFunction } from '../../document/arithmetic.js';
import { describeValue } from '../../document/json/json.js';
import { addInterval, type Interval, scaleInterval } from '../../document/time/interval.js';
import { isNumeric, isPlainNumber, toDouble, type Value } from '../../document/value.js';
import { isInterval, toInterval } from '../../expression/bind-interval.js';
import { convertLosslessly } from '../../expression/coerce.js';
import { compile } from '../../expression/compile.js';
import type { Context, Row } from '../../expression/context.js';
import { exactArithmetic } from '../../expression/decimal/operations.js';
import { isDecimal } from '../../expression/decimal/scale.js';
import type { SortKey, Term } from '../../expression/term.js';
import type { Frame, FrameEdge } from '../../parser/ast.js';
import { printExpression } from '../../parser/print/print-query.js';
import { GenmaiError } from '../../runtime/errors.js';
import { compareByKey } from '../sort/ordering.js';
import { dependsOnPeers } from './options.js';
import { type FrameSpan, GROUP, type Partition, SORT_KEY } from './partition.js';

/** A frame whose offsets have been evaluated. In a RANGE over timestamps, an offset is an interval. */
export type FrameShape = Frame<number | Interval>;

export function shapeOf({ unit, start, end, exclude }: Frame<Term>, row: Row, context: Context): FrameShape {
  const evaluated = ({ side, offset: term }: FrameEdge<Term>): FrameShape['start'] => {
    if (term === undefined) return { side };
    const value = convertLosslessly(compile(term)(row, context), 'double');
    if (unit === 'RANGE' && isInterval(term.source) && value !== null && toInterval(value).every((part) => part >= 0))
      return { side, offset: toInterval(value) };
    if (isPlainNumber(value) && value >= 0 && (unit === 'RANGE' || Number.isInteger(Number(value))))
      return { side, offset: Number(value) };
    throw new GenmaiError(
      'TYPE',
      `the offset of a frame of ${unit} must be a ${unit === 'RANGE' ? 'number or an INTERVAL' : 'whole number'} from 0, and ${printExpression(term.source)} is not`,
    );
  };
  return { unit, start: evaluated(start), end: evaluated(end), exclude };
}

const addNumbers = arithmetic('+', true, true);
const addDecimals = exactArithmetic('+');

/** Finds the frame of each row in turn. It moves the edges from the previous frame, which is usually close by. */
export class FrameCursor {
  /**
   * The whole frame, or with EXCLUDE three spans that may be empty: before the excluded rows, the current row (for
   * EXCLUDE TIES), and after them.
   */
  readonly spans: readonly FrameSpan[];
  private readonly edges: FrameSpan = { start: 0, end: 0 };
  private readonly add: BinaryFunction;

  constructor(
    private readonly partition: Partition,
    private readonly frame: FrameShape,
    private readonly order: SortKey | undefined,
    private readonly takesAnyKey: boolean,
  ) {
    this.add = order !== undefined && isDecimal(order.term) ? addDecimals : addNumbers;
    this.spans = frame.exclude === undefined ? [this.edges] : [0, 1, 2].map(() => ({ start: 0, end: 0 }));
  }

  reset(): void {
    this.edges.start = this.edges.end = 0;
  }

  /** Whether the rows read so far include the whole frame of `row`. */
  isKnown(row: number): boolean {
    const { entries } = this.partition;
    const { unit, end } = this.frame;
    const ahead = end.side === 'FOLLOWING' ? end.offset : 0;
    if (ahead === undefined) return false;
    if (unit === 'ROWS' && row + Number(ahead) >= entries.length) return false;
    if (!dependsOnPeers(this.frame)) return true;
    const entry = entries.at(row);
    const last = entries.at(entries.length - 1);
    if (Number(last[GROUP]) <= Number(entry[GROUP]) + (unit === 'GROUPS' ? Number(ahead) : 0)) return false;
    if (unit !== 'RANGE' || ahead === 0) return true;
    const order = this.order as SortKey;
    const target = this.moved(entry[SORT_KEY], ahead, order.descending ? -1 : 1);
    return target === undefined || compareByKey(order, last[SORT_KEY], target) > 0;
  }

  /**
   * The first row that later frames may read. `accumulates` means that the caller does not reread rows while the frame
   * only grows.
   */
  firstNeeded(accumulates: boolean): number {
    const { start, end, exclude } = this.frame;
    if (this.mayMoveBack(start.offset) || this.mayMoveBack(end.offset)) return 0;
    const onlyGrows = start.side === 'PRECEDING' && start.offset === undefined && exclude === undefined;
    // `seek` looks at the row before an edge.
    return (accumulates && onlyGrows ? this.edges.end : Math.min(this.edges.start, this.edges.end)) - 1;
  }

  /** An edge of a RANGE can move back when months differ in length, or when huge numbers are rounded. */
  private mayMoveBack(offset: number | Interval | undefined): boolean {
    if (this.frame.unit !== 'RANGE' || offset === undefined) return false;
    if (typeof offset !== 'number') {
      const [months] = offset;
      return months !== 0;
    }
    const { entries, row } = this.partition;
    const key = entries.at(row)[SORT_KEY];
    return Math.abs(isNumeric(key) ? toDouble(key) : Number(key)) + offset > Number.MAX_SAFE_INTEGER;
  }

  advance(): void {
    const {
      edges,
      frame: { exclude },
      partition: { row, peers },
    } = this;
    edges.start = this.find('start');
    edges.end = this.find('end');
    if (exclude === undefined) return;
    const gap = exclude === 'CURRENT ROW' ? { start: row, end: row + 1 } : peers;
    const clip = (span: FrameSpan, start: number, end: number): void => {
      span.start = Math.max(start, edges.start);
      span.end = Math.min(end, edges.end);
    };
    clip(this.spans[0], 0, gap.start);
    clip(this.spans[1], row, exclude === 'TIES' ? row + 1 : row);
    clip(this.spans[2], gap.end, edges.end);
  }

  /** Returns the row at a 0-based position in the frame. A negative position counts from the end. */
  rowAt(place: number): number | undefined {
    let left = place < 0 ? -place - 1 : place;
    for (const { start, end } of place < 0 ? this.spans.toReversed() : this.spans) {
      if (left < end - start) return place < 0 ? end - 1 - left : start + left;
      left -= Math.max(0, end - start);
    }
    return undefined;
  }

  private find(edge: keyof FrameSpan): number {
    const { unit } = this.frame;
    const { side, offset } = edge === 'start' ? this.frame.start : this.frame.end;
    const { entries, row, peers } = this.partition;
    if (side !== 'CURRENT ROW' && offset === undefined) return side === 'PRECEDING' ? 0 : entries.length;
    const direction = side === 'PRECEDING' ? -1 : 1;
    if (unit === 'ROWS')
      return Math.max(0, Math.min(entries.length, row + direction * Number(offset ?? 0) + Number(edge === 'end')));
    if (offset === undefined) return edge === 'start' ? peers.start : peers.end;
    if (unit === 'GROUPS') {
      const target = Number(entries.at(row)[GROUP]) + direction * Number(offset);
      return this.seek(edge, (entry) => Number(entry[GROUP]) - target);
    }
    const order = this.order as SortKey;
    const target = this.moved(entries.at(row)[SORT_KEY], offset, order.descending ? -direction : direction);
    return target === undefined
      ? peers[edge]
      : this.seek(edge, (entry) => compareByKey(order, entry[SORT_KEY], target));
  }

  private moved(key: Value, offset: number | Interval, direction: number): Value | undefined {
    return this.takesAnyKey && typeof offset === 'number' && !isNumeric(key)
      ? undefined
      : moved(key, offset, direction, this.add);
  }

  /**
   * Moves an edge to the first row at the target, or for the end edge, after it. It searches backwards too, because
   * subtracting a month from a later time can produce an earlier one.
   */
  private seek(edge: keyof FrameSpan, compare: (entry: Row) => number): number {
    const { entries } = this.partition;
    const isBefore = (row: number): boolean =>
      edge === 'start' ? compare(entries.at(row)) < 0 : compare(entries.at(row)) <= 0;
    let row = this.edges[edge];
    while (row > 0 && !isBefore(row - 1)) row--;
    while (row < entries.length && isBefore(row)) row++;
    return row;
  }
}

/** Returns a sort key moved by an offset, or `undefined` for NULL, whose frame is just its peers. */
function moved(key: Value, offset: number | Interval, direction: number, add: BinaryFunction): Value | undefined {
  if (key === null) return undefined;
  if (typeof offset === 'number' && isNumeric(key)) return add(key, direction * offset) ?? key;
  if (typeof offset !== 'number' && key instanceof Date) return addInterval(key, scaleInterval(offset, direction));
  throw new GenmaiError(
    'TYPE',
    `a RANGE with an offset needs numbers to order by, or TIMESTAMPs and an INTERVAL, but found ${describeValue(key)}`,
  );
}
