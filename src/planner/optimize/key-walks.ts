/** Plans for count, min, max and DISTINCT that read only a few index entries, or decode no rows at all. */

import { apply } from '../../expression/bind-operation.js';
import { collationOf } from '../../expression/collation.js';
import { AGGREGATES_BY_NAME } from '../../expression/functions/functions.js';
import { constant, isImmediate, isVolatile, type Term } from '../../expression/term.js';
import type { OrderedSearch } from '../../indexes/index.js';
import { isStoredTerm } from '../../indexes/match-terms.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { AggregateCall } from '../../stream/group/aggregate.js';
import type { GroupEnd } from '../../stream/scan/group-ends.js';
import { type Access, filtered, inputsOf, isExactScan, type NodeOf, type Plan, type TablePlan } from '../plan.js';
import {
  ALL_ROWS,
  type Candidate,
  candidate,
  cheapest,
  costOf,
  type Goal,
  type OptimizerContext,
  usefulness,
} from './candidate.js';
import { COST } from './cost.js';
import { NO_ORDER } from './ordering.js';
import { isPinned } from './table-order.js';
import { costPerEntry, type TablePath, tablePaths } from './table-paths.js';

const COUNT_ENTRIES = shortcut('count without decoding');
const GROUP_ENDS = shortcut('loose index scan');
const READ_EXTREMES = shortcut('read extremes');

function countsRows({ definition, operands: [value], distinct, filter }: AggregateCall): boolean {
  return (
    definition === AGGREGATES_BY_NAME.get('count') &&
    value.kind === 'constant' &&
    value.value !== null &&
    !distinct &&
    !filter
  );
}

function extremeOf({ definition, operands, filter }: AggregateCall): 'min' | 'max' | undefined {
  if (filter !== undefined || collationOf(operands[0]) !== undefined) return undefined;
  return (['min', 'max'] as const).find((name) => definition === AGGREGATES_BY_NAME.get(name));
}

/**
 * Returns how many leading parts of the index form exactly the same groups as `terms`, or `undefined` if no prefix
 * does.
 */
function groupedParts(search: OrderedSearch, slot: number, terms: readonly Term[]): number | undefined {
  if (search.parts.some((part) => part.each)) return undefined;
  const positions = terms.map((term) => search.parts.findIndex((part) => isStoredTerm(term, slot, part.term)));
  const count = Math.max(...positions) + 1;
  const isWhole = search.parts.slice(0, count).every((_, i) => positions.includes(i) || isPinned(search, i));
  return positions.includes(-1) || !isWhole ? undefined : count;
}

interface GroupedPath {
  readonly path: TablePath;
  readonly input: TablePlan;
  readonly search: OrderedSearch;
  readonly parts: number;
  readonly groups: number;
}

function groupedPaths(table: TablePlan, terms: readonly Term[], goal: Goal, context: OptimizerContext): GroupedPath[] {
  if (!table.conditions.every(isImmediate)) return [];
  return tablePaths(table, goal, context).flatMap((path) => {
    const { search, plan: input } = path;
    const parts =
      search?.kind === 'ordered' && input.kind === 'table' ? groupedParts(search, table.slot, terms) : undefined;
    if (parts === undefined || search?.kind !== 'ordered' || input.kind !== 'table') return [];
    const perGroup =
      context.statistics.keyCounts(table.table, search.index, search.parts.slice(0, parts))?.typical ?? 1;
    return { path, input, search, parts, groups: Math.max(1, path.entries / perGroup) };
  });
}

/** Plans `count(*)` of a table, a key range, or each group of an index. These candidates replace the aggregate node. */
export function countCandidates(
  { input: table, groupBy, calls }: NodeOf<'aggregate'>,
  goal: Goal,
  context: OptimizerContext,
): Candidate[] {
  if (table.kind !== 'table' || calls.length === 0 || !calls.every(countsRows) || !COUNT_ENTRIES.enabled) return [];
  const slots = calls.map((call) => call.slot);
  if (groupBy.length === 0 && table.conditions.length === 0 && !table.hint && COUNT_ENTRIES.take())
    return [candidate({ kind: 'count', input: table, parts: 0, slots }, 1, 0, 0, NO_ORDER)];
  const paths =
    groupBy.length > 0
      ? groupedPaths(table, groupBy, goal, context).filter(({ search, parts }) => search.bounds.length <= parts)
      : tablePaths(table, ALL_ROWS, context).map((path) => ({ path, input: path.plan, parts: 0, groups: 1 }));
  return paths.flatMap(({ path, input, parts, groups }) => {
    if (input.kind !== 'table' || !isExactScan(input) || !COUNT_ENTRIES.take()) return [];
    const total = (parts === 0 ? 0.5 : 6) * groups * COST.seek + path.entries * COST.passEntry;
    return candidate({ kind: 'count', input, parts, slots }, groups, total / groups, total, path.ordering);
  });
}

/**
 * Plans a loose index scan, which reads only one or two rows per group. It can be the input of a DISTINCT, or of a
 * GROUP BY that computes only the min and max of the next part of the index.
 */
export function groupEndCandidates(
  table: Plan,
  terms: readonly Term[],
  calls: readonly AggregateCall[],
  goal: Goal,
  context: OptimizerContext,
): Candidate[] {
  const extremes = calls.map(extremeOf);
  if (table.kind !== 'table' || extremes.includes(undefined) || !GROUP_ENDS.enabled) return [];
  const ends = calls.length === 0 ? ['any' as const] : [...new Set(extremes as GroupEnd[])];
  return groupedPaths(table, terms, goal, context).flatMap(({ path, input, search, parts, groups }) => {
    const next = search.parts[parts];
    if (!calls.every(({ operands }) => next && isStoredTerm(operands[0], table.slot, next.term)) || !GROUP_ENDS.take())
      return [];
    const tried = Math.min(path.entries / groups, path.entries / path.rows);
    const total =
      groups * (2 * COST.seek + ends.length * (2 * COST.seek + tried * costPerEntry(input.access as Access)));
    return candidate(
      { kind: 'groupEnds', input, parts, ends },
      groups * ends.length,
      total / groups,
      total,
      path.ordering,
    );
  });
}

/** Whether a plan is a table or a join of tables, and returns the same rows every time it runs. */
function joinsOnlyTables(plan: Plan): boolean {
  if (plan.kind !== 'table' && plan.kind !== 'join' && plan.kind !== 'filter') return false;
  return !plan.conditions.some(isVolatile) && inputsOf(plan).every(joinsOnlyTables);
}

/**
 * Plans the input of an ungrouped aggregate that has only min and max. It reads one row from an index for each call.
 */
export function extremeCandidates({ input, calls }: NodeOf<'aggregate'>, context: OptimizerContext): Candidate[] {
  if (calls.length === 0 || !joinsOnlyTables(input)) return [];
  const ends: Candidate[] = [];
  for (const call of calls) {
    const [end, [term]] = [extremeOf(call), call.operands];
    if (end === undefined || isVolatile(term)) return [];
    const present = filtered(input, [apply('NOT', apply('IS', term, constant(null)))]);
    const goal: Goal = {
      order: [{ term, descending: end === 'max', nullIsGreatest: false }],
      share: (rows) => 1 / rows,
    };
    const all: Candidate[] =
      present.kind === 'table' ? tablePaths(present, goal, context) : context.candidates(present, goal, context);
    const paths = all.filter(({ ordering }) => usefulness(ordering, goal) === 1);
    if (paths.length === 0) return [];
    const path = cheapest(paths, (each) => costOf(each, 1 / each.rows));
    const cost = costOf(path, 0.5 / path.rows);
    ends.push(
      candidate(
        { kind: 'take', input: path.plan, window: { limit: constant(1), offset: undefined } },
        1,
        cost,
        cost,
        NO_ORDER,
      ),
    );
  }
  if (!READ_EXTREMES.take()) return [];
  const total = ends.reduce((sum, end) => sum + end.total, 0);
  const plan: Plan = ends.length === 1 ? ends[0].plan : { kind: 'concatenate', inputs: ends.map((end) => end.plan) };
  return [candidate(plan, ends.length, total, total, NO_ORDER)];
}
