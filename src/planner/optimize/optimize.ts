/**
 * The optimiser takes a bound plan, which says what to compute, and returns a plan that also says how.
 *
 *   rewrite/    simplifies the plan by rules that always help: merging views, moving filters down, and so on
 *   optimize/   compares the ways to run each node by estimated cost, from the tables up
 *   estimate/   estimates row counts from the data itself
 *
 * Each node passes a `Goal` down to its input: the order and grouping it would like, and the fraction of the rows it
 * will read. The input returns `Candidate`s: its cheapest plan, plus the cheapest plan for each useful order. The node
 * then adds its own cost to each. So no rule says when an index should replace a sort, or a lookup join a hash join.
 * The costs decide.
 */

import { isCorrelated } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { streamsRows } from '../../stream/window/window.js';
import { groupCount, guessShares } from '../estimate/selectivity.js';
import type { Statistics } from '../estimate/statistics.js';
import {
  inputsOf,
  type JoinPlan,
  type NodeOf,
  type Plan,
  type SelectBlock,
  slotsFilled,
  slotsNeeded,
} from '../plan.js';
import { pushProjections } from '../rewrite/push-projections.js';
import { rewritePlan } from '../rewrite/rewrite.js';
import {
  ALL_ROWS,
  type Candidate,
  candidate,
  cheapest,
  costFor,
  type Goal,
  type OptimizerContext,
  prune,
} from './candidate.js';
import { COST, subqueryCost } from './cost.js';
import { hashedLookup } from './hashed-lookup.js';
import { isJoinTree } from './join-graph.js';
import { withFilter } from './join-methods.js';
import { joinCandidates } from './join-search.js';
import { addKeyFilters } from './key-filters.js';
import { nullsApart } from './null-placement.js';
import { NO_ORDER } from './ordering.js';
import { FIRST_ROW, pushLimits, withHint } from './push-limits.js';
import { aggregateCandidates, distinctCandidates, sortCandidates, takeCandidates } from './sort-and-group.js';
import { tablePaths } from './table-paths.js';

const ORDER_JOINS = shortcut('order joins');

/** Guesses for what cannot be known before the statement runs. */
const ROWS_OF_A_FUNCTION = 4;
const STEPS_OF_A_RECURSION = 10;
const RUNS_OF_A_SUBQUERY = 200;

export interface OptimizeOptions {
  /** For an UPDATE or DELETE, the block whose working row the plan fills. */
  readonly block?: SelectBlock | undefined;
  /** Only the first row will be read, as by EXISTS. */
  readonly firstRow?: boolean;
  /** The caller will use the row estimate, so it must be computed. */
  readonly needsRows?: boolean;
}

export function optimize(
  plan: Plan,
  statistics: Statistics,
  newFrame: () => number,
  options: OptimizeOptions,
): Candidate {
  const rewritten = rewritePlan(plan, options.block);
  const needsRows = Boolean(options.needsRows) || hasJoin(rewritten);
  const goal: Goal = options.firstRow ? { share: (rows) => 1 / rows } : ALL_ROWS;
  const all = candidates(rewritten, goal, { statistics, needsRows, mayCorrelate: true, newFrame, candidates });
  const best = cheapest(all, (each) => costFor(each, goal));
  const limited = addKeyFilters(pushLimits(pushProjections(best.plan)), statistics);
  return { ...best, total: costFor(best, goal), plan: options.firstRow ? withHint(limited, FIRST_ROW) : limited };
}

function hasJoin(plan: Plan): boolean {
  return plan.kind === 'join' || inputsOf(plan).some(hasJoin);
}

function candidates(plan: Plan, goal: Goal, context: OptimizerContext): Candidate[] {
  if (isJoinTree(plan) && ORDER_JOINS.take()) return joinCandidates(plan, goal, context);
  const best = (input: Plan, below = ALL_ROWS): Candidate =>
    cheapest(candidates(input, below, context), (each) => costFor(each, below));
  const leaf = (rows: number, cost = rows * COST.row): Candidate[] => [
    candidate(plan, rows, cost / rows, cost, NO_ORDER),
  ];
  /** The candidate for a node that works row by row and keeps the order of its input. */
  const over = (input: Candidate, cost: number, rows = input.rows): Candidate =>
    candidate(
      { ...plan, input: input.plan } as Plan,
      rows,
      input.startup,
      input.total + input.rows * cost,
      input.ordering,
    );
  const { share } = goal;

  switch (plan.kind) {
    case 'table': {
      const paths = tablePaths(plan, goal, context);
      return withHashedLookup(plan, prune([...paths, ...nullsApart(plan, paths, goal, context)], goal), context);
    }
    case 'filter': {
      const kept = guessShares(plan.conditions);
      const inputs = candidates(plan.input, { ...goal, share: share && ((rows) => share(rows * kept)) }, context);
      return withHashedLookup(
        plan,
        inputs.map((input) => withFilter(input, plan.conditions)),
        context,
      );
    }
    case 'join':
      return [joinAsWritten(plan, best(plan.left), best(plan.right))];
    case 'sort':
      return sortCandidates(plan, goal, context);
    case 'aggregate':
      return aggregateCandidates(plan, goal, context);
    case 'distinct':
      return distinctCandidates(plan, goal, context);
    case 'take':
      return takeCandidates(plan, context);
    case 'compute':
      return candidates(plan.input, goal, context).map((input) => over(input, COST.row));
    case 'expand': {
      const [input, copies] = [best(plan.input), plan.sets.length];
      return [{ ...over(input, copies * COST.row, copies * input.rows), ordering: NO_ORDER }];
    }
    case 'window': {
      const below = streamsRows(plan) || plan.partitionBy.length > 0 ? { share } : ALL_ROWS;
      const windows = candidates(plan.input, below, context).map((input) => over(input, 4 * COST.row));
      return below === ALL_ROWS ? windows.map((each) => ({ ...each, startup: each.total })) : windows;
    }
    case 'firstOfEach': {
      const groupsIn = (rows: number): number => groupCount(context.statistics, plan.input, plan.terms, rows);
      const inputs = candidates(plan.input, { share: share && ((rows) => share(groupsIn(rows))) }, context);
      return inputs.map((input) => over(input, COST.row, groupsIn(input.rows)));
    }
    // The input's ordering refers to a different working row, so it means nothing to the nodes above.
    case 'project':
    case 'derived': {
      const cost = plan.kind === 'project' ? COST.row + subqueryCost(plan.terms) : COST.row;
      const inputs = candidates(plan.input, goal.order || goal.groups ? ALL_ROWS : { share }, context);
      return inputs.map((input) => ({ ...over(input, cost), ordering: NO_ORDER }));
    }
    case 'concatenate':
    case 'difference':
    case 'recursive':
      return [
        combined(
          plan,
          inputsOf(plan).map((input) =>
            best(input, plan.kind === 'concatenate' && !goal.groups ? { share } : ALL_ROWS),
          ),
        ),
      ];
    case 'unit':
      return leaf(1);
    case 'values':
      return leaf(Math.max(1, plan.rows.length));
    case 'system':
    case 'unnest':
      return leaf(ROWS_OF_A_FUNCTION, COST.seek);
    case 'built':
      return leaf(plan.rows, plan.cost);
    case 'hashLookup':
    case 'merge':
    case 'groupEnds':
    case 'count':
      throw new Error(`a plan with a ${plan.kind} has been optimised already`);
  }
}

/** In a correlated subquery, adds a candidate that hashes the table once for all runs. */
function withHashedLookup(
  plan: NodeOf<'table' | 'filter'>,
  scans: Candidate[],
  context: OptimizerContext,
): Candidate[] {
  if (!plan.conditions.some(isCorrelated)) return scans;
  const scan = cheapest(scans, ({ total }) => total);
  const isServed = scan.plan.kind === 'table' && scan.plan.access?.search?.used.some(isCorrelated) && scan.total < 50;
  const hashed = isServed ? undefined : hashedLookup(plan, scan, context);
  if (hashed === undefined) return scans;
  context.statistics.hadChoice = true;
  const amortised = hashed.build / RUNS_OF_A_SUBQUERY;
  return [...scans, { ...hashed, startup: hashed.startup + amortised, total: hashed.total + amortised }];
}

/**
 * Plans a FULL JOIN, or any join when the join search is switched off. Uses a hash join, except for semi-joins,
 * anti-joins, and a right side that reads the left.
 */
function joinAsWritten(join: JoinPlan, left: Candidate, right: Candidate): Candidate {
  const leftSlots = slotsFilled(join.left);
  const isFilter = join.type === 'SEMI' || join.type === 'ANTI';
  const rows = isFilter ? left.rows : Math.max(left.rows, right.rows);
  if (isFilter || slotsNeeded(join.right).some((slot) => leftSlots.includes(slot))) {
    const tested: Plan = { kind: 'filter', input: right.plan, conditions: join.conditions };
    const node: Plan = { ...join, left: left.plan, right: tested, conditions: [], strategy: 'lookup' };
    return candidate(node, rows, left.startup, left.total + left.rows * right.total, NO_ORDER);
  }
  const total = left.total + right.total + (left.rows + right.rows) * COST.hashBuildRow;
  const strategy = join.type === 'FULL' && left.rows < right.rows ? 'hashLeft' : 'hashRight';
  return candidate({ ...join, left: left.plan, right: right.plan, strategy }, rows, total, total, NO_ORDER);
}

function combined(plan: NodeOf<'concatenate' | 'difference' | 'recursive'>, inputs: readonly Candidate[]): Candidate {
  const [first, second] = inputs;
  const total = inputs.reduce((sum, input) => sum + input.total + input.rows * COST.row, 0);
  if (plan.kind === 'concatenate') {
    const rows = inputs.reduce((sum, input) => sum + input.rows, 0);
    return candidate({ ...plan, inputs: inputs.map((input) => input.plan) }, rows, first.startup, total, NO_ORDER);
  }
  const node = { ...plan, left: first.plan, right: second.plan };
  if (plan.kind === 'difference') return candidate(node, first.rows, total, total, NO_ORDER);
  const rows = first.rows + STEPS_OF_A_RECURSION * second.rows;
  return candidate(node, rows, first.total, first.total + STEPS_OF_A_RECURSION * second.total, NO_ORDER);
}
