/**
 * What plan nodes exchange during optimisation (see optimize.ts). A `Goal` goes down from a node to its input, and
 * `Candidate`s come back up.
 */

import type { SortKey, Term } from '../../expression/term.js';
import type { Statistics } from '../estimate/statistics.js';
import type { Plan } from '../plan.js';
import { bringsTogether, follow, type RowOrder } from './ordering.js';

/** One way to run a part of a query. */
export interface Candidate {
  readonly plan: Plan;
  readonly rows: number;
  /** `startup` is the cost of producing the first row, and `total` the cost of producing all rows. */
  readonly startup: number;
  readonly total: number;
  readonly ordering: RowOrder;
}

/** The properties of a plan's output that would make the operators above it cheaper. */
export interface Goal {
  readonly order?: readonly SortKey[] | undefined;
  /** The number of leading keys of `order` that may have either direction. */
  readonly freeKeys?: number | undefined;
  /** Rows that are equal in these terms should be adjacent. */
  readonly groups?: readonly Term[] | undefined;
  /**
   * Under a LIMIT: given the number of rows, returns the fraction that will be read if they arrive in the wanted order.
   */
  readonly share?: ((rows: number) => number) | undefined;
}

export const ALL_ROWS: Goal = {};

/** The state shared by all parts of the optimiser while one query is planned. */
export interface OptimizerContext {
  readonly statistics: Statistics;
  /** Row estimates are needed for every table, even a table that can be read in only one way. */
  readonly needsRows: boolean;
  /** A subquery in FROM may be planned a second time, as a lookup that runs once per row of a join. */
  readonly mayCorrelate: boolean;
  newFrame(): number;
  candidates(plan: Plan, goal: Goal, search: OptimizerContext): Candidate[];
}

export function candidate(plan: Plan, rows: number, startup: number, total: number, ordering: RowOrder): Candidate {
  return { plan: { ...plan, estimate: rows }, rows, startup, total, ordering };
}

/**
 * The cost of reading the fraction `share` of the rows. Rows that pass a filter may come later than average, so the
 * saving from stopping early is deliberately understated. In a close choice, the better worst case then wins.
 */
export function costOf({ startup, total }: Pick<Candidate, 'startup' | 'total'>, share: number): number {
  return startup + (total - startup) * Math.min(1, 1.5 * share + 0.0005);
}

export function costFor(each: Candidate, goal: Goal): number {
  return costOf(each, goal.share?.(each.rows) ?? 1);
}

/** Returns the item with the lowest cost. The first wins a tie. */
export function cheapest<Each>(all: readonly Each[], cost: (each: Each) => number): Each {
  return all.reduce((best, each) => (cost(each) < cost(best) ? each : best));
}

/** Scores how much of the goal an ordering satisfies. `prune` compares only candidates with the same score. */
export function usefulness(ordering: RowOrder, { order, freeKeys, groups }: Goal): number {
  const progress = order && follow(ordering, order, freeKeys);
  const isWhole = progress?.sorted.length === order?.length;
  const sorted = progress && (isWhole || progress.varying.length > 0) ? progress.sorted.length : 0;
  if (groups === undefined) return sorted;
  return bringsTogether(ordering, groups) ? 1 + sorted : 0;
}

/**
 * For each usefulness score, keeps the candidate with the lowest total cost and the cheapest under the goal's LIMIT.
 */
export function prune<Each extends Candidate>(all: readonly Each[], goal: Goal): Each[] {
  if (all.length <= 1) return [...all];
  const classes = new Map<number, Each[]>();
  for (const each of all) {
    const key = usefulness(each.ordering, goal);
    classes.set(key, [...(classes.get(key) ?? []), each]);
  }
  const kept = [...classes.values()].flatMap((alike) => [
    cheapest(alike, ({ total }) => total),
    cheapest(alike, (each) => costFor(each, goal)),
  ]);
  return [...new Set(kept)];
}
