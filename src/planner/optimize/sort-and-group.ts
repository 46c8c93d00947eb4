/**
 * Plans sorts, groupings, DISTINCT and LIMIT. Each passes a goal to its input, then picks the cheapest method for the
 * order that each candidate has. For example, a sort is skipped, partial or full.
 */

import { askIfGiven, isApplication, isCorrelated, isImmediate, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { groupCount } from '../estimate/selectivity.js';
import type { NodeOf, Plan } from '../plan.js';
import {
  ALL_ROWS,
  type Candidate,
  candidate,
  cheapest,
  costFor,
  costOf,
  type Goal,
  type OptimizerContext,
  prune,
} from './candidate.js';
import { COST, sortCost } from './cost.js';
import { countCandidates, extremeCandidates, groupEndCandidates } from './key-walks.js';
import { bringsTogether, follow, NO_ORDER, sortedBy } from './ordering.js';

const SKIP_SORT = shortcut('skip sort');
const PARTIAL_SORT = shortcut('partial sort');
const STREAM_GROUPS = shortcut('stream groups');
const STREAM_DISTINCT = shortcut('stream distinct');
const DISTINCT_IN_ORDER = shortcut('distinct that keeps order');

/** Under a LIMIT of at most this many rows, a DISTINCT can hold them all in memory and so keep their order. */
const MOST_ROWS_IN_ORDER = 20_000;
const UNKNOWN_LIMIT = 100;

export function sortCandidates(sort: NodeOf<'sort'>, goal: Goal, context: OptimizerContext): Candidate[] {
  const { keys, partitionKeys } = sort;
  const inputs = context.candidates(sort.input, { order: keys, freeKeys: partitionKeys, share: goal.share }, context);
  const all = inputs.flatMap((input): Candidate[] => {
    const { rows } = input;
    const { sorted, varying } = follow(input.ordering, keys, partitionKeys);
    if (sorted.length === keys.length && SKIP_SORT.take()) return [input];
    const wanted = rows * (goal.share?.(rows) ?? 1);
    const total = input.total + sortCost(rows, wanted);
    const whole = candidate({ ...sort, input: input.plan }, rows, total, total, sortedBy(keys));
    if (varying.length === 0 || sorted.length === keys.length || !PARTIAL_SORT.take()) return [whole];
    const groups = groupCount(context.statistics, input.plan, varying, rows);
    const ordered = [...sorted, ...keys.slice(sorted.length)];
    const startup = input.startup + (input.total - input.startup) / groups + sortCost(rows / groups, wanted);
    const node: Plan = { ...sort, input: input.plan, keys: ordered, presorted: sorted.length };
    const rest = Math.min(rows * (0.2 + 0.08 * Math.log2(rows / groups)), groups * sortCost(rows / groups, wanted));
    return [whole, candidate(node, rows, startup, Math.max(startup, input.total + rest), sortedBy(ordered))];
  });
  return prune(all, goal);
}

/**
 * Returns the goal for a grouping's input. A LIMIT that reads some fraction of the groups reads that fraction of the
 * rows.
 */
function groupingGoal(
  { order, freeKeys, share }: Goal,
  input: Plan,
  terms: readonly Term[],
  context: OptimizerContext,
): Goal {
  const shareOfRows = share && ((rows: number): number => share(groupCount(context.statistics, input, terms, rows)));
  return { order, freeKeys, groups: terms, share: shareOfRows };
}

export function aggregateCandidates(
  aggregate: NodeOf<'aggregate'>,
  goal: Goal,
  context: OptimizerContext,
): Candidate[] {
  const { input: source, groupBy, calls } = aggregate;
  const canStream = groupBy.length > 0 && groupBy.every(isImmediate);
  const below = canStream ? groupingGoal(goal, source, groupBy, context) : ALL_ROWS;
  const counts = countCandidates(aggregate, below, context);
  if (counts[0]?.total === 0) return counts;
  const shortened =
    groupBy.length > 0
      ? groupEndCandidates(source, groupBy, calls, below, context)
      : extremeCandidates(aggregate, context);
  context.statistics.hadChoice ||= counts.length + shortened.length > 0 && groupBy.length > 0;
  const inputs = context.candidates(source, below, context);
  const groups = groupCount(context.statistics, source, groupBy, inputs[0].rows);
  const all = [...shortened, ...inputs].map((input) => {
    const node = { ...aggregate, input: input.plan };
    const folding = input.total + input.rows * COST.row * calls.length;
    if (canStream && bringsTogether(input.ordering, groupBy) && STREAM_GROUPS.take()) {
      const total = folding + input.rows * COST.row;
      return candidate(
        { ...node, streams: true },
        groups,
        input.startup + (total - input.startup) / groups,
        total,
        input.ordering,
      );
    }
    const total = folding + (groupBy.length > 0 ? input.rows * COST.groupRow + groups * COST.hashBuildRow : 0);
    return candidate(node, groups, total, total, NO_ORDER);
  });
  return prune([...counts, ...all], goal);
}

export function distinctCandidates(distinct: NodeOf<'distinct'>, goal: Goal, context: OptimizerContext): Candidate[] {
  const { input: source, terms } = distinct;
  const below = groupingGoal(goal, source, terms, context);
  const inputs = context.candidates(source, below, context);
  const groups = groupCount(context.statistics, source, terms, inputs[0].rows);
  const hashed = (input: Candidate, keepsOrder: boolean): Candidate => {
    const total = input.total + input.rows * COST.groupRow + groups * COST.hashBuildRow;
    return candidate(
      { ...distinct, input: input.plan, keepsOrder },
      groups,
      input.startup,
      total,
      keepsOrder ? input.ordering : NO_ORDER,
    );
  };
  const all = [...groupEndCandidates(source, terms, [], below, context), ...inputs].map((input) => {
    if (!bringsTogether(input.ordering, terms) || !STREAM_DISTINCT.take()) return hashed(input, false);
    const node: Plan = { kind: 'firstOfEach', input: input.plan, terms };
    return candidate(node, groups, input.startup, input.total + input.rows * COST.row, input.ordering);
  });
  const isFew = goal.share !== undefined && goal.share(1e12) * 1e12 <= MOST_ROWS_IN_ORDER;
  if (goal.order !== undefined && isFew && DISTINCT_IN_ORDER.take())
    all.push(
      ...context.candidates(source, { ...below, groups: undefined }, context).map((input) => hashed(input, true)),
    );
  return prune(all, goal);
}

/** Rounds a parameter up to a power of four, so that one cached plan serves all values of about the same size. */
function roughly(count: unknown): number {
  return typeof count === 'number' && count >= 0
    ? 4 ** Math.ceil(Math.log2(Math.max(count, 1)) / 2)
    : Number.POSITIVE_INFINITY;
}

function countOf(term: Term | undefined, otherwise: number): number {
  if (term === undefined) return otherwise;
  if (term.kind === 'constant' && typeof term.value === 'number') return Math.max(0, term.value);
  return askIfGiven(term, roughly) ?? UNKNOWN_LIMIT;
}

/**
 * Whether a subquery searches for a value from the outer row. It often finds none, and a scan then reads the whole
 * table despite the LIMIT.
 */
function isProbe(plan: Plan): boolean {
  if (plan.kind !== 'table' && plan.kind !== 'filter') return false;
  return plan.conditions.some((condition) => isApplication(condition, '=') && isCorrelated(condition));
}

export function takeCandidates(take: NodeOf<'take'>, context: OptimizerContext): Candidate[] {
  const limit = countOf(take.window.limit, Number.POSITIVE_INFINITY);
  const offset = Math.min(countOf(take.window.offset, 0), Number.MAX_SAFE_INTEGER);
  const share = (rows: number): number => Math.min(1, (limit + offset) / Math.max(1, rows));
  const goal = isProbe(take.input) ? ALL_ROWS : { share };
  const best = cheapest(context.candidates(take.input, goal, context), (each) => costFor(each, goal));
  const total = costOf(best, share(best.rows));
  const rows = Math.max(1, Math.min(limit, best.rows - offset));
  return [
    candidate(
      { ...take, input: best.plan },
      rows,
      Math.min(total, costOf(best, offset / best.rows)),
      total,
      best.ordering,
    ),
  ];
}
