/**
 * Lists and costs the ways to read one table: a full scan, a search of each usable index, a merge of several ranges of
 * one index, or a separate search for each arm of an OR.
 */

import { apply } from '../../expression/bind-operation.js';
import {
  conjunctsOf,
  constant,
  isApplication,
  isImmediate,
  isVolatile,
  pathsRead,
  someTerm,
  type Term,
} from '../../expression/term.js';
import { givesPoints } from '../../indexes/bound.js';
import type { Index, IndexSearch, OrderedSearch } from '../../indexes/index.js';
import { GenmaiError } from '../../runtime/errors.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { IndexOnlyReader } from '../../stream/scan/index-only.js';
import { entriesRead, guessSearch, guessShares, rangesIn, rowsMeeting } from '../estimate/selectivity.js';
import type { Access, Plan, TablePlan } from '../plan.js';
import {
  ALL_ROWS,
  type Candidate,
  candidate,
  cheapest,
  type Goal,
  type OptimizerContext,
  usefulness,
} from './candidate.js';
import { COST, fetchCost, savedByCompiling, subqueryCost } from './cost.js';
import { follow, NO_ORDER, type RowOrder, sortedBy } from './ordering.js';
import { isPinned, orderingOf } from './table-order.js';

const USE_INDEXES = shortcut('use indexes');
const INDEX_ORDER = shortcut('index order');
const INDEX_ONLY = shortcut('index only');
const SKIP_SCAN = shortcut('skip scan');
const MERGE_RANGES = shortcut('merge ranges');
const OR_OF_INDEXES = shortcut('an index for each arm of an OR');

/**
 * Any plan is fast on a table smaller than this, and the table may soon grow. So its index is chosen by the kinds of
 * bounds it has, not by the data.
 */
const TINY_TABLE = 32;
const MOST_ARMS = 16;
const MOST_MERGED_RANGES = 200;

export interface TablePath extends Candidate {
  readonly search: IndexSearch | undefined;
  /** The number of rows or index entries that the path reads. */
  readonly entries: number;
}

const skipsFirst = (search: IndexSearch): boolean => search.kind === 'ordered' && search.bounds[0]?.kind === 'ANY';

function searchesOf({ table, slot, conditions, hint }: TablePlan, goal: Goal): IndexSearch[] {
  const query = { slot, conditions, order: goal.groups ? undefined : goal.order, primaryKey: table.primaryKey };
  if (hint) return searchesOfHint(hint, hint.searches(query));
  if (!USE_INDEXES.take()) return [];
  const keys = table.keys.filter((key) => key.primary || hint !== false);
  return keys.flatMap((key) => key.searches(query)).filter((search) => !skipsFirst(search) || SKIP_SCAN.take());
}

function searchesOfHint({ name }: Index, searches: IndexSearch[]): IndexSearch[] {
  if (searches.length > 0) return searches;
  throw new GenmaiError(
    'MISUSE',
    `INDEXED BY names "${name}", but that index does not hold all the rows that this query may need; add the condition that the index is made for, or remove INDEXED BY`,
  );
}

export function tablePaths(plan: TablePlan, goal: Goal, context: OptimizerContext): TablePath[] {
  const { statistics } = context;
  const searches = searchesOf(plan, goal);
  const single = searches.find((search) => search.kind === 'ordered' && search.singleRow);
  if (single !== undefined) return [pathOf(plan, accessBy(plan, single, false), goal, ONE_ROW)];

  const accesses = searches.flatMap((search) => accessesBy(plan, search, goal));
  if (!plan.hint && !searches.some((search) => search.index.primary)) accesses.unshift(WHOLE_TABLE);
  const arms = plan.hint === undefined ? plan.conditions.filter((each) => isSplittable(each, plan, searches)) : [];
  if (accesses.length === 1 && arms.length === 0 && !context.needsRows && !goal.groups && !goal.order)
    return [pathOf(plan, accesses[0], goal, ONE_ROW)];

  statistics.hadChoice ||= accesses.length > 1 || arms.length > 0;
  const size = statistics.rowCount(plan.table);
  const isTiny = size < TINY_TABLE;
  const rows = rowsMeeting(statistics, plan, isTiny ? [] : searches);
  const paths = (isTiny ? [likeliest(plan, accesses, goal)] : accesses).flatMap((access) => {
    const { search } = access;
    const entries =
      search === undefined || isTiny
        ? size * (search ? guessSearch(search) : 1)
        : entriesRead(statistics, plan, search);
    const path = pathOf(plan, access, goal, {
      rows,
      entries: Math.max(entries, 1),
      seeks: seeksOf(plan, search, context),
      size,
    });
    return [path, ...(isTiny ? [] : merged(plan, access, path, goal, context))];
  });
  const unions = arms.flatMap((either) => pathPerArm(plan, either, rows, context) ?? []);
  return isTiny && unions.length > 0 && !paths[0].search?.used.length ? [unions[0]] : [...paths, ...unions];
}

const ONE_ROW = { rows: 1, entries: 1, seeks: 1, size: 0 };
const WHOLE_TABLE: Access = { search: undefined, reverse: false, indexOnly: false };

function accessBy({ table, slot, conditions, reads }: TablePlan, search: IndexSearch, reverse: boolean): Access {
  const indexOnly =
    reads !== undefined &&
    !search.index.primary &&
    IndexOnlyReader.of(search.index, table.primaryKey, pathsRead(conditions, slot, [...reads.paths])) !== undefined &&
    INDEX_ONLY.take();
  return { search, reverse, indexOnly };
}

/**
 * Returns the search in its more useful direction. Returns nothing for an index that does not help: it has no bounds or
 * filter, no useful order, and lacks some needed field.
 */
function accessesBy(plan: TablePlan, search: IndexSearch, goal: Goal): Access[] {
  const forward = accessBy(plan, search, false);
  if (search.kind === 'ranked') return [forward];
  const gain = (reverse: boolean): number => {
    if (goal.order === undefined && goal.groups === undefined) return 0;
    const whole = usefulness(orderingOf(plan, search, reverse), goal);
    const parts = mergedParts(search);
    return parts === 0 || goal.groups
      ? whole
      : Math.max(whole, usefulness(orderingOf(plan, search, reverse, parts), goal));
  };
  const [forwards, backwards] = [gain(false), gain(true)];
  if (backwards > forwards) return [{ ...forward, reverse: true }];
  const { index, used } = search;
  const isOfUse = used.length > 0 || index.primary || index.filter || forwards > 0 || forward.indexOnly || plan.hint;
  return isOfUse ? [forward] : [];
}

function likeliest(plan: TablePlan, accesses: readonly Access[], goal: Goal): Access {
  const plain = accesses.filter(({ search }) => search === undefined || !skipsFirst(search));
  return cheapest(plain, (access) => {
    const { search } = access;
    if (search === undefined) return 0.9;
    const ordering = orderingBy(plan, access, goal);
    const isOrdered = goal.order !== undefined && !goal.groups && usefulness(ordering, goal) === goal.order.length;
    return guessSearch(search) * (search.index.primary ? 0.9 : 1) * (isOrdered ? 0.8 : 1);
  });
}

function orderingBy(plan: TablePlan, { search, reverse }: Access, goal: Goal): RowOrder {
  if (search === undefined || !INDEX_ORDER.take()) return NO_ORDER;
  if (search.kind === 'ordered') return orderingOf(plan, search, reverse);
  return search.ordered && goal.order ? sortedBy(goal.order) : NO_ORDER;
}

function seeksOf({ table }: TablePlan, search: IndexSearch | undefined, { statistics }: OptimizerContext): number {
  if (search?.kind !== 'ordered') return 1;
  const ranges = search.bounds.reduce((count, bound) => count * rangesIn(bound), 1);
  if (!skipsFirst(search)) return ranges;
  const perValue = statistics.keyCounts(table, search.index, search.parts.slice(0, 1))?.typical ?? 1;
  return ((3 + ranges) * statistics.rowCount(table)) / perValue;
}

export function scansTable({ search }: Access): boolean {
  return search === undefined || search.index.primary;
}

export function costPerEntry(access: Access, tableRows = 0): number {
  if (scansTable(access)) return COST.scanRow;
  return access.indexOnly ? COST.indexOnlyRow : fetchCost(tableRows);
}

function pathOf(
  plan: TablePlan,
  access: Access,
  goal: Goal,
  { rows, entries, seeks, size }: typeof ONE_ROW,
): TablePath {
  const { search } = access;
  const waiting = plan.conditions.filter((condition) => !isImmediate(condition));
  const tested = Math.min(entries, rows / Math.max(0.01, guessShares(waiting)));
  const reading = entries * costPerEntry(access, size) - (scansTable(access) ? savedByCompiling(entries, tested) : 0);
  const total = seeks * COST.seek + reading + tested * subqueryCost(waiting);
  const startup = search !== undefined && skipsFirst(search) ? (seeks * COST.seek) / 2 : COST.seek;
  const ordering = orderingBy(plan, access, goal);
  return { ...candidate({ ...plan, access }, rows, startup, total, ordering), search, entries };
}

/**
 * The number of leading parts that are bounded by `=` or IN. Returns 0 if each has just one value, as there is nothing
 * to merge.
 */
function mergedParts(search: OrderedSearch): number {
  const points = search.bounds.filter(givesPoints);
  return points.every((_, i) => isPinned(search, i)) ? 0 : points.length;
}

function merged(
  plan: TablePlan,
  { search, reverse }: Access,
  path: TablePath,
  goal: Goal,
  context: OptimizerContext,
): TablePath[] {
  if (search?.kind !== 'ordered' || goal.order === undefined || goal.groups || !plan.conditions.every(isImmediate))
    return [];
  const parts = mergedParts(search);
  const ranges = seeksOf(plan, search, context);
  if (parts === 0 || ranges > MOST_MERGED_RANGES) return [];
  const { sorted: keys, varying } = follow(orderingOf(plan, search, reverse, parts), goal.order, goal.freeKeys);
  if (varying.length === 0 || keys.length <= usefulness(path.ordering, goal)) return [];
  if (!keys.every(({ term }) => isImmediate(term)) || !MERGE_RANGES.take()) return [];
  const startup = ranges * (2 * COST.seek + 2 * COST.fetchRow);
  const node: Plan = { kind: 'merge', input: path.plan as TablePlan, parts, keys };
  return [
    {
      ...path,
      ...candidate(node, path.rows, startup, startup + path.total + 2 * COST.row * path.rows, sortedBy(keys)),
    },
  ];
}

/**
 * Whether an OR can be split into one search per arm. Arms are evaluated again to exclude duplicates, so every
 * condition must return the same result each time.
 */
function isSplittable(either: Term, { conditions }: TablePlan, searches: readonly IndexSearch[]): boolean {
  if (!isApplication(either, 'OR') || either.operands.length > MOST_ARMS || searches.length === 0) return false;
  const mayChange = (term: Term): boolean =>
    isVolatile(term) || someTerm(term, (part) => part.kind === 'application' && part.operation.pinned === true);
  return !conditions.some(mayChange) && !searches.some(({ used }) => used.includes(either));
}

/** Each arm excludes the rows that match an earlier arm, so no row is returned twice and none has to be remembered. */
function pathPerArm(plan: TablePlan, either: Term, rows: number, context: OptimizerContext): TablePath | undefined {
  const { operands } = either as Extract<Term, { kind: 'application' }>;
  const isOtherOr = (condition: Term): boolean => condition !== either && isApplication(condition, 'OR');
  const arms: TablePath[] = [];
  for (const [i, arm] of operands.entries()) {
    const own = conjunctsOf(arm);
    const unseen = operands.slice(0, i).map((earlier) => apply('NOT', apply('IS', earlier, constant(true))));
    // Wrap other ORs in IS TRUE so that they are not split too, which would multiply the planning work.
    const conditions = plan.conditions.flatMap((each) => {
      if (each === either) return own;
      return isOtherOr(each) ? apply('IS', each, constant(true)) : each;
    });
    const paths = tablePaths({ ...plan, conditions: [...conditions, ...unseen] }, ALL_ROWS, {
      ...context,
      needsRows: true,
    });
    const usesArm = ({ search, plan: node }: TablePath): boolean =>
      node.kind === 'concatenate' || (search?.used.some((condition) => own.includes(condition)) ?? false);
    if (!paths.some(usesArm)) return undefined;
    arms.push(cheapest(paths.filter(usesArm), ({ total }) => total));
  }
  if (!OR_OF_INDEXES.take()) return undefined;
  const sum = (measure: (arm: TablePath) => number): number => arms.reduce((all, arm) => all + measure(arm), 0);
  const node: Plan = { kind: 'concatenate', inputs: arms.map((arm) => arm.plan) };
  const union = candidate(
    node,
    Math.min(
      rows,
      sum((arm) => arm.rows),
    ),
    arms[0].startup,
    sum((arm) => arm.total),
    NO_ORDER,
  );
  return { ...union, search: undefined, entries: sum((arm) => arm.entries) };
}
