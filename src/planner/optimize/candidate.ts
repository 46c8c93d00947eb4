import type { SortKey, Term } from '../../expression/term.js';
import type { Statistics } from '../estimate/statistics.js';
import type { Plan } from '../plan.js';
import { bringsTogether, follow, type RowOrder } from './ordering.js';

/** One way to run a part of a query. */
export interface Candidate {
  readonly plan: Plan;
  readonly rows: number;
  /** The cost up to the first row, and up to the last. */
  readonly startup: number;
  readonly total: number;
  readonly ordering: RowOrder;
}

/** What the operators above a plan would gain from. */
export interface Goal {
  readonly order?: readonly SortKey[] | undefined;
  /** So many first keys of the order may have either direction. */
  readonly freeKeys?: number | undefined;
  /** Rows that are equal in these terms should come together. */
  readonly groups?: readonly Term[] | undefined;
  /** Under a LIMIT: the share of so many rows that will be read, if they come in the order that is wanted. */
  readonly share?: ((rows: number) => number) | undefined;
}

export const ALL_ROWS: Goal = {};

/** What the parts of the optimiser share while they plan one query. */
export interface IndexAccess {
  readonly statistics: Statistics;
  /** Something depends on the estimate of each table's rows, even where there is just one way to read it. */
  readonly needsRows: boolean;
  /** A subquery in FROM may be planned a second time, to run once for each row that it is joined to. */
  readonly mayCorrelate: boolean;
  newFrame(): number;
  candidates(plan: Plan, goal: Goal, search: IndexAccess): Candidate[];
}

export function candidate(plan: Plan, rows: number, startup: number, total: number, ordering: RowOrder): Candidate {
  return { plan: { ...plan, estimate: rows }, rows, startup, total, ordering };
}

/**
 * The cost of reading a share of the rows. The rows that pass a filter may well lie later than average, so stopping early
 * is taken to save less than it should. That makes a plan with a better worst case win when the choice is close.
 */
export function costOf({ startup, total }: Pick<Candidate, 'startup' | 'total'>, share: number): number {
  return startup + (total - startup) * Math.min(1, 1.5 * share + 0.0005);
}

export function costFor(each: Candidate, goal: Goal): number {
  return costOf(each, goal.share?.(each.rows) ?? 1);
}

/** Of equals, the first wins. */
export function cheapest<Each>(all: readonly Each[], cost: (each: Each) => number): Each {
  return all.reduce((best, each) => (cost(each) < cost(best) ? each : best));
}

/** How much of the goal an ordering gives. Candidates are compared only with others that give as much. */
export function usefulness(ordering: RowOrder, { order, freeKeys, groups }: Goal): number {
  const progress = order && follow(ordering, order, freeKeys);
  const isWhole = progress?.sorted.length === order?.length;
  const sorted = progress && (isWhole || progress.varying.length > 0) ? progress.sorted.length : 0;
  if (groups === undefined) return sorted;
  return bringsTogether(ordering, groups) ? 1 + sorted : 0;
}

/** For each degree of usefulness, keeps the candidate that is cheapest in all, and the cheapest for the goal. */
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
