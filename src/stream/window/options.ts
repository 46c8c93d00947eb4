import type { AggregateDefinition } from '../../expression/functions/aggregates.js';
import type { WindowFunction } from '../../expression/functions/window-functions.js';
import type { SortKey, Term } from '../../expression/term.js';
import type { Expression, Frame } from '../../parser/ast.js';

export interface WindowCall {
  readonly definition: AggregateDefinition | WindowFunction;
  readonly operands: readonly Term[];
  readonly filter: Term | undefined;
  readonly frame: Frame<Term>;
  /** SQLite's rule: in a RANGE with an offset, a row whose key is not a number has just its peers as its frame. */
  readonly takesAnyKey: boolean;
  /** The slot of the working row that receives the result. */
  readonly slot: number;
  readonly source: Expression;
}

/** The calls that share one partitioning and one order. */
export interface WindowOptions {
  readonly partitionBy: readonly Term[];
  readonly orderBy: readonly SortKey[];
  readonly calls: readonly WindowCall[];
}

/** Whether the window operator can return a row before it has read the whole of that row's partition. */
export function streamsRows({ orderBy, calls }: WindowOptions): boolean {
  return calls.every(({ definition, frame }) => {
    const kind = 'fold' in definition ? 'frame' : definition.reach.kind;
    if (kind !== 'frame') return kind !== 'size';
    if (frame.end.side === 'FOLLOWING' && frame.end.offset === undefined) return false;
    // Without ORDER BY, all the rows of a partition are peers.
    return orderBy.length > 0 || !dependsOnPeers(frame);
  });
}

export function dependsOnPeers({ unit, exclude }: Frame<unknown>): boolean {
  return unit !== 'ROWS' || exclude === 'GROUP' || exclude === 'TIES';
}
