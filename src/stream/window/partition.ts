import { arithmetic } from '../../document/arithmetic.js';
import { addInterval, type Interval, scaleInterval } from '../../document/interval.js';
import { describeValue } from '../../document/json.js';
import { isNumeric, type Value } from '../../document/value.js';
import type { Row } from '../../expression/context.js';
import type { SortKey } from '../../expression/term.js';
import type { Frame } from '../../parser/ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { Execution } from '../execution.js';
import { compareByKey } from '../ordering.js';
import { PagedList } from './paged-list.js';

/** The rows [start, end) of a partition. */
export interface Span {
  start: number;
  end: number;
}

/** Where an entry has the number of its group of peers, and its first sort key. The arguments of the calls follow. */
export const GROUP = 0;
export const SORT_KEY = 1;
export const FIRST_ARGUMENT = 2;

/** One partition, as what the calls need of each row, and the row that they are being worked out for. */
export class Partition {
  readonly entries: PagedList;
  row = -1;
  readonly peers: Span = { start: 0, end: 0 };

  constructor(execution: Execution) {
    this.entries = new PagedList(execution, execution.limits.workMemory / 4);
  }

  advance(): void {
    const { entries, peers } = this;
    if (++this.row < peers.end) return;
    const group = entries.at(this.row)[GROUP];
    peers.start = this.row;
    while (peers.end < entries.length && entries.at(peers.end)[GROUP] === group) peers.end++;
  }
}

/** A frame whose offsets have been evaluated. That of a RANGE over times is an interval. */
export type FrameShape = Frame<number | Interval>;

const add = arithmetic('+', true, true);

/** Finds the frame of each row in turn. Its edges only move a little from one row to the next. */
export class FrameCursor {
  /** The rows before what is excluded, the current row if it is spared, and the rows after. Any may be empty. */
  readonly spans: readonly Span[];
  private readonly edges: Span = { start: 0, end: 0 };

  constructor(
    private readonly partition: Partition,
    private readonly frame: FrameShape,
    private readonly order: SortKey | undefined,
  ) {
    this.spans = frame.exclude === undefined ? [this.edges] : [0, 1, 2].map(() => ({ start: 0, end: 0 }));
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
    const clip = (span: Span, start: number, end: number): void => {
      span.start = Math.max(start, edges.start);
      span.end = Math.min(end, edges.end);
    };
    clip(this.spans[0], 0, gap.start);
    clip(this.spans[1], row, exclude === 'TIES' ? row + 1 : row);
    clip(this.spans[2], gap.end, edges.end);
  }

  /** The row at a place in the frame, from 0, or from its end if negative. */
  rowAt(place: number): number | undefined {
    let left = place < 0 ? -place - 1 : place;
    for (const { start, end } of place < 0 ? this.spans.toReversed() : this.spans) {
      if (left < end - start) return place < 0 ? end - 1 - left : start + left;
      left -= Math.max(0, end - start);
    }
    return undefined;
  }

  private find(edge: keyof Span): number {
    const {
      unit,
      [edge]: { side, offset },
    } = this.frame;
    const { entries, row, peers } = this.partition;
    if (side !== 'CURRENT ROW' && offset === undefined) return side === 'PRECEDING' ? 0 : entries.length;
    const direction = side === 'PRECEDING' ? -1 : 1;
    if (unit === 'ROWS')
      return Math.max(0, Math.min(entries.length, row + direction * Number(offset ?? 0) + Number(edge === 'end')));
    if (offset === undefined) return peers[edge];
    if (unit === 'GROUPS') {
      const target = Number(entries.at(row)[GROUP]) + direction * Number(offset);
      return this.seek(edge, (entry) => Number(entry[GROUP]) - target);
    }
    const order = this.order as SortKey;
    const target = moved(entries.at(row)[SORT_KEY], offset, order.descending ? -direction : direction);
    return target === undefined
      ? peers[edge]
      : this.seek(edge, (entry) => compareByKey(order, entry[SORT_KEY], target));
  }

  /** The first row that is at a target or, for the end, past it. A month back from a later time can be an earlier one. */
  private seek(edge: keyof Span, compare: (entry: Row) => number): number {
    const { entries } = this.partition;
    const isBefore = (row: number): boolean =>
      edge === 'start' ? compare(entries.at(row)) < 0 : compare(entries.at(row)) <= 0;
    let row = this.edges[edge];
    while (row > 0 && !isBefore(row - 1)) row--;
    while (row < entries.length && isBefore(row)) row++;
    return row;
  }
}

/** A sort key at a distance, or `undefined` for NULL, whose frame is its peers. */
function moved(key: Value, offset: number | Interval, direction: number): Value | undefined {
  if (key === null) return undefined;
  if (typeof offset === 'number' && isNumeric(key)) return add(key, direction * offset) ?? key;
  if (typeof offset !== 'number' && key instanceof Date) return addInterval(key, scaleInterval(offset, direction));
  throw new GenmaiError(
    'TYPE',
    `a RANGE with an offset needs numbers to order by, or TIMESTAMPs and an INTERVAL, and has met ${describeValue(key)}`,
  );
}
