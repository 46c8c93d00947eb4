/**
 * The ways to join one more relation to a partial join, and the cost of each:
 *
 *   lookup      Runs the right side once per left row, usually as an index search. Keeps the left side's order.
 *   hashRight   Builds a hash table from the right side, and probes it with the left rows.
 *   hashLeft    Builds a hash table from the left side, and probes it with the right rows.
 */

import { isApplication, isImmediate, readsAny, type Term, typeOf } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { fieldTerm } from '../bind/scope.js';
import { equalPair, matchingShare } from '../estimate/join-size.js';
import { guessShares } from '../estimate/selectivity.js';
import { filtered, type Plan, type TablePlan } from '../plan.js';
import { filterQuery, pushFilters } from '../rewrite/push-filters.js';
import { pushProjections } from '../rewrite/push-projections.js';
import {
  ALL_ROWS,
  type Candidate,
  candidate,
  cheapest,
  costOf,
  type Goal,
  type OptimizerContext,
  prune,
} from './candidate.js';
import { COST, hashBuildCost, savedByCompiling, subqueryCost } from './cost.js';
import { type HashedLookup, hashedLookup } from './hashed-lookup.js';
import { isJoinTree, type JoinInput } from './join-graph.js';
import { MOST_KEPT } from './key-filters.js';
import { NO_ORDER } from './ordering.js';
import { scansTable, tablePaths } from './table-paths.js';

const LOOKUP_JOIN = shortcut('lookup join');
const CORRELATE_SUBQUERY = shortcut('subquery run for each row');
const START_FROM_SUBQUERY = shortcut('semi-join from its subquery');

/**
 * Joins one relation on one set of conditions. A step does not depend on the order of the earlier relations, so the
 * search reuses it.
 */
export class JoinStep {
  /** The estimated number of rows that match one left row. */
  readonly matches: number;
  private readonly isHashable: boolean;
  private lookups: Candidate[] | undefined;
  private hashed: HashedLookup[] | undefined;

  /** `whole` reads the relation on its own. `conditions` decide a match, and `after` is tested on the joined rows. */
  constructor(
    private readonly relation: JoinInput,
    private readonly whole: Candidate,
    private readonly conditions: readonly Term[],
    private readonly after: readonly Term[],
    nodes: readonly Plan[],
    private readonly goal: Goal,
    private readonly context: OptimizerContext,
  ) {
    const { slots } = relation;
    this.matches = whole.rows * matchingShare(context.statistics, nodes, { slots, rows: whole.rows }, conditions);
    this.isHashable = conditions.some((condition) => equalPair(condition, slots) !== undefined);
  }

  /**
   * `keepsOrder` means that it is worth paying extra to keep the left side's order, or to return the first rows early.
   */
  join(left: Candidate, keepsOrder: boolean): Candidate[] {
    const { type, isLateral } = this.relation;
    const isFilter = type === 'SEMI' || type === 'ANTI';
    const rows = Math.max(1, left.rows * this.rowsPerLeftRow());
    const mustLookUp = isLateral || (isFilter && !this.conditions.every(isImmediate));
    this.lookups ??= this.findLookups(mustLookUp);
    const joined = this.lookups.map((right) => this.byLookup(left, right, 0, rows));
    if (keepsOrder && joined.length === 0) {
      this.hashed ??= this.findHashed();
      joined.push(...this.hashed.map((right) => this.byLookup(left, right, right.build, rows)));
    }
    if (!mustLookUp) joined.push(this.byHash(left, 'hashRight', rows));
    if (!mustLookUp && !isFilter) joined.push(this.byHash(left, 'hashLeft', rows));
    return this.after.length === 0 ? joined : joined.map((each) => withFilter(each, this.after));
  }

  private rowsPerLeftRow(): number {
    const { matches } = this;
    switch (this.relation.type) {
      case 'INNER':
        return matches;
      case 'LEFT':
        return Math.max(1, matches);
      case 'SEMI':
        return 1 - Math.exp(-matches);
      case 'ANTI':
        return Math.max(0.05, Math.exp(-matches));
    }
  }

  /** Returns the plans for the relation that use values from the left row to read less. */
  private findLookups(isRequired: boolean): Candidate[] {
    const { relation, conditions, context } = this;
    if (!isRequired && (conditions.length === 0 || !LOOKUP_JOIN.take())) return [];
    const { order, share } = this.goal;
    // The leading keys of the order belong to the left side, and are constant during one lookup.
    const own = order?.filter(({ term }) => readsAny(term, relation.slots));
    const goal: Goal = own?.length ? { order: own, share } : ALL_ROWS;
    const plan = filtered(relation.plan, conditions);
    if (plan.kind === 'table') {
      const usesLeftRow = ({ search, plan: node }: ReturnType<typeof tablePaths>[number]): boolean =>
        node.kind === 'concatenate' || (search?.used.some((condition) => conditions.includes(condition)) ?? false);
      const paths = tablePaths(plan, goal, context);
      return prune(paths.some(usesLeftRow) || !isRequired ? paths.filter(usesLeftRow) : paths, goal);
    }
    if (isRequired || isJoinTree(plan)) return prune(context.candidates(plan, ALL_ROWS, context), ALL_ROWS);
    const correlated = context.mayCorrelate ? correlate(relation, conditions, context) : undefined;
    return correlated
      ? prune(context.candidates(correlated, ALL_ROWS, { ...context, mayCorrelate: false }), ALL_ROWS)
      : [];
  }

  private findHashed(): HashedLookup[] {
    const plan = filtered(this.relation.plan, this.conditions);
    if (!this.isHashable || plan.kind !== 'table') return [];
    const scan = cheapest(tablePaths(plan, ALL_ROWS, this.context), ({ total }) => total);
    return [hashedLookup(plan, scan, this.context) ?? []].flat();
  }

  private byLookup(left: Candidate, right: Candidate, setup: number, rows: number): Candidate {
    const { type } = this.relation;
    const isFilter = type === 'SEMI' || type === 'ANTI';
    const each = COST.call + (isFilter ? costOf(right, 1 / Math.max(1, this.matches)) : right.total);
    const plan: Plan = {
      kind: 'join',
      type,
      left: left.plan,
      right: right.plan,
      conditions: [],
      strategy: 'lookup',
      estimate: rows,
    };
    const ordering = isFilter ? left.ordering : [...left.ordering, ...right.ordering];
    return {
      plan,
      rows,
      startup: left.startup + right.startup + setup,
      total: left.total + setup + left.rows * each,
      ordering,
    };
  }

  /** A hash join reorders its rows when it spills, so its candidate never claims an ordering. */
  private byHash(left: Candidate, strategy: 'hashLeft' | 'hashRight', rows: number): Candidate {
    const { whole: right, conditions } = this;
    const [held, probing] = strategy === 'hashLeft' ? [left, right] : [right, left];
    const { workMemory } = this.context.statistics;
    const build = held.total + hashBuildCost(held.rows, widthOf(held.plan), probing.rows, workMemory);
    const isFilter = this.relation.type === 'SEMI' || this.relation.type === 'ANTI';
    const pairs = left.rows * (this.isHashable ? Math.min(this.matches, isFilter ? 2 : Infinity) : right.rows);
    const { type } = this.relation;
    const isScan =
      probing.plan.kind === 'table' && probing.plan.access !== undefined && scansTable(probing.plan.access);
    const hasKeyFilter =
      isScan && this.isHashable && (type === 'INNER' || type === 'SEMI') && rows <= MOST_KEPT * probing.rows;
    const dropped = hasKeyFilter ? savedByCompiling(probing.rows, rows) : 0;
    const probe =
      probing.total - dropped + probing.rows * COST.hashProbeRow + pairs * (2 * COST.row + subqueryCost(conditions));
    const plan: Plan = {
      kind: 'join',
      type: this.relation.type,
      left: left.plan,
      right: right.plan,
      conditions,
      strategy,
      estimate: rows,
    };
    return { plan, rows, startup: build + probing.startup, total: build + probe, ordering: NO_ORDER };
  }
}

/** Roughly how many fields a plan's rows hold, including nested fields. */
function widthOf(plan: Plan): number {
  if (plan.kind === 'join') return widthOf(plan.left) + widthOf(plan.right);
  if (plan.kind !== 'table') return 4;
  return [...(plan.reads?.paths ?? [[]])].reduce((width, path) => width + (path.length || 10), 0);
}

export function withFilter(input: Candidate, conditions: readonly Term[]): Candidate {
  const total = input.total + input.rows * (COST.row + subqueryCost(conditions));
  const rows = Math.max(1, input.rows * guessShares(conditions));
  return candidate({ kind: 'filter', input: input.plan, conditions }, rows, input.startup, total, input.ordering);
}

/** Moves the join's equalities into a subquery in FROM, so that each run finds only the matches of one left row. */
function correlate(
  { plan, slots }: JoinInput,
  conditions: readonly Term[],
  context: OptimizerContext,
): Plan | undefined {
  const derived = plan.kind === 'filter' ? plan.input : plan;
  if (derived.kind !== 'derived' || !derived.repeatable || derived.lateral) return undefined;
  const frame = context.newFrame();
  const values: Term[] = [];
  let query = derived.input;
  for (const condition of conditions) {
    const [other] = equalPair(condition, slots) ?? [];
    if (other === undefined || !isApplication(condition, '=') || !isImmediate(condition)) continue;
    const argument: Term = {
      kind: 'field',
      outer: frame,
      slot: values.length,
      path: [],
      type: typeOf(other),
      source: other.source,
    };
    const operands = condition.operands.map((operand) => (operand === other ? argument : operand));
    const narrowed = filterQuery(query, derived.slot, {
      ...condition,
      operands,
      operation: { ...condition.operation, implies: [] },
    });
    if (narrowed === undefined) continue;
    query = narrowed;
    values.push(other);
  }
  if (values.length === 0 || !CORRELATE_SUBQUERY.take()) return undefined;
  const lateral: Plan = {
    ...derived,
    input: pushProjections(pushFilters(query)),
    stable: false,
    lateral: { frame, values },
  };
  return filtered(lateral, [...(plan.kind === 'filter' ? plan.conditions : []), ...conditions]);
}

/**
 * Runs a semi-join in reverse: reads the subquery's rows, looks up the table's rows for each, and removes duplicates.
 * This is cheaper when the subquery is small and the table is large.
 */
export function fromSubquery(
  subquery: Candidate,
  table: TablePlan,
  conditions: readonly Term[],
  context: OptimizerContext,
): Candidate[] {
  const reads = table.reads && { ...table.reads, key: true };
  const paths = tablePaths({ ...table, conditions: [...table.conditions, ...conditions], reads }, ALL_ROWS, context);
  const lookups = paths.filter(({ search }) => search?.used.some((condition) => conditions.includes(condition)));
  if (lookups.length === 0 || !START_FROM_SUBQUERY.take()) return [];
  const right = cheapest(lookups, ({ total }) => total);
  const rows = subquery.rows * right.rows;
  const join: Plan = {
    kind: 'join',
    type: 'INNER',
    left: subquery.plan,
    right: right.plan,
    conditions: [],
    strategy: 'lookup',
    estimate: rows,
  };
  const plan: Plan = { kind: 'distinct', input: join, terms: [fieldTerm(table.slot + 1, [], 'text', ['pk()'])] };
  const total = subquery.total + subquery.rows * (COST.call + right.total) + rows * COST.hashBuildRow;
  return [
    candidate(
      plan,
      Math.min(rows, context.statistics.rowCount(table.table)),
      subquery.startup + right.startup,
      total,
      NO_ORDER,
    ),
  ];
}
