/**
 * Estimates selectivity, which the code calls a "share": the fraction of rows that a condition keeps, from 0 to 1.
 * Statistics are used where available, and fixed guesses elsewhere.
 */

import {
  isApplication,
  isCorrelated,
  isImmediate,
  isKnown,
  readsAny,
  readsOnly,
  slotsOf,
  type Term,
} from '../../expression/term.js';
import { type Bound, givesPoints, valuesOf } from '../../indexes/bound.js';
import type { IndexSearch, OrderedSearch } from '../../indexes/index.js';
import { isStoredTerm } from '../../indexes/match-terms.js';
import type { Plan, TablePlan } from '../plan.js';
import { blockNodes } from '../plan-terms.js';
import { subqueryOf } from '../subquery-plan.js';
import type { Statistics } from './statistics.js';

const GUESS = { equal: 0.01, range: 0.15, other: 0.3, partialIndex: 0.4, match: 0.005, listLength: 10 };

/** Guesses the fraction of rows that a condition keeps, without looking at the data. */
export function guessShare(condition: Term): number {
  if (condition.kind === 'constant') return condition.value ? 1 : 0;
  if (condition.kind !== 'application') return 0.5;
  const { name, operands } = condition;
  if (name === 'AND') return operands.reduce((share, operand) => share * guessShare(operand), 1);
  if (name === 'OR') return 1 - operands.reduce((share, operand) => share * (1 - guessShare(operand)), 1);
  if (name === 'NOT') return Math.max(GUESS.other, 1 - guessShare(operands[0]));
  if (name === '!=') return 0.9;
  return name === '=' || name === 'IS' ? 0.1 : GUESS.other;
}

export function guessShares(conditions: readonly Term[]): number {
  return conditions.reduce((share, condition) => share * guessShare(condition), 1);
}

/** The number of values on the right of an IN. */
export function listLength(list: Term): number {
  if (isApplication(list, 'ARRAY')) return list.operands.length;
  if (list.kind === 'constant' && Array.isArray(list.value)) return list.value.length;
  return subqueryOf(list)?.built.rows ?? GUESS.listLength;
}

/** The number of separate key ranges that a bound produces. */
export function rangesIn(bound: Bound): number {
  if (bound.kind === 'IN') return listLength(bound.value);
  if (!('parts' in bound)) return 1;
  const counts = bound.parts.map(rangesIn);
  return bound.kind === 'OR' ? counts.reduce((a, b) => a + b) : Math.min(...counts);
}

function guessBound(bound: Bound): number {
  if (bound.kind === 'ANY') return 1;
  if (bound.kind === 'NOT NULL') return 0.9;
  if (givesPoints(bound)) return Math.min(0.1, GUESS.equal * rangesIn(bound));
  if (!('parts' in bound)) return 'value' in bound && !/^[<>]/.test(bound.kind) ? GUESS.range / 3 : GUESS.range;
  const shares = bound.parts.map(guessBound);
  return bound.kind === 'OR'
    ? Math.min(
        0.5,
        shares.reduce((a, b) => a + b),
      )
    : shares.reduce((a, b) => a * b);
}

/** Guesses the fraction of a table that a search reads, using only the kinds of its bounds. */
export function guessSearch(search: IndexSearch): number {
  if (search.kind === 'ranked') return GUESS.match;
  const start = (search.unique ? 1e-3 : 1) * (search.index.filter ? GUESS.partialIndex : 1);
  return search.bounds.reduce((share, bound) => share * guessBound(bound), start);
}

/** Whether a term can be evaluated on a sampled row of the table. */
function isOwn(term: Term, { slot }: TablePlan): boolean {
  return isImmediate(term) && !isCorrelated(term) && readsOnly(term, [slot, slot + 1]);
}

function hasKnownBounds(search: OrderedSearch): boolean {
  return search.bounds.every((bound) => bound.kind !== 'ANY' && valuesOf(bound).every(isKnown));
}

/**
 * Estimates the number of distinct values of a term of one table. An index is more accurate than a sample, so it is
 * preferred.
 */
export function distinctValues(statistics: Statistics, plan: TablePlan, term: Term): number {
  const { table, slot } = plan;
  const rows = Math.max(1, statistics.rowCount(table));
  const keys = table.keys.filter((key) => key.dense && !key.fulltext && isStoredTerm(term, slot, key.parts[0].term));
  if (keys.some((key) => key.unique && key.parts.length === 1)) return rows;
  const perValue = keys[0] && statistics.keyCounts(table, keys[0], keys[0].parts.slice(0, 1))?.typical;
  const found = perValue ? rows / perValue : isOwn(term, plan) && statistics.distinctValues(table, slot, term);
  return Math.max(1, Math.min(rows, found || rows / 10));
}

/** The number of index entries that one run of a search reads. */
export function entriesRead(statistics: Statistics, plan: TablePlan, search: IndexSearch): number {
  const { table } = plan;
  const rows = statistics.rowCount(table);
  if (search.kind === 'ranked') return rows * GUESS.match;
  const { index, bounds, parts, usedByPart } = search;
  if (bounds.length === 0) return index.filter ? rows * shareOf(statistics, plan, plan.conditions) : rows;
  if (hasKnownBounds(search)) return statistics.entriesIn(table, search) ?? rows * guessSearch(search);
  if (bounds[0].kind === 'ANY') return rows * shareOf(statistics, plan, search.used);
  const points = givesPoints(bounds[bounds.length - 1]) ? bounds.length : bounds.length - 1;
  const values = bounds.slice(0, points).reduce((count, bound) => count * rangesIn(bound), 1);
  if (search.unique) return Math.min(rows, values);
  const perValue = points === 0 ? rows : statistics.keyCounts(table, index, parts.slice(0, points))?.typical;
  const last = usedByPart[points] ?? [];
  return Math.min(rows, values * (perValue ?? rows * GUESS.equal ** points)) * shareOf(statistics, plan, last);
}

/**
 * Estimates how many rows meet all of a table's conditions. Uses index counts where it can, and a sample for the rest.
 */
export function rowsMeeting(statistics: Statistics, plan: TablePlan, searches: readonly IndexSearch[]): number {
  const rows = statistics.rowCount(plan.table);
  const counted = searches
    .filter((search) => search.used.length > 0 && (search.kind === 'ranked' || search.bounds[0].kind !== 'ANY'))
    .map((search) => ({ used: search.used, entries: entriesRead(statistics, plan, search) }))
    .sort((a, b) => a.entries - b.entries);
  let [share, rest] = [1, plan.conditions];
  for (const { used, entries } of counted) {
    if (!used.every((condition) => rest.includes(condition))) continue;
    share *= Math.min(1, entries / Math.max(1, rows));
    rest = rest.filter((condition) => !used.includes(condition));
  }
  return Math.max(1, rows * share * shareOf(statistics, plan, rest));
}

function shareOf(statistics: Statistics, plan: TablePlan, conditions: readonly Term[]): number {
  const own = conditions.filter((condition) => isOwn(condition, plan));
  const byValues = (condition: Term): number => shareByValues(statistics, plan, condition);
  let share = own.length === 0 ? 1 : (statistics.shareMeeting(plan.table, plan.slot, own) ?? guessShares(own));
  // A sample is too small to tell a rare value from a unique one.
  if (share < 0.003) share = Math.min(share, ...own.map(byValues));
  for (const condition of conditions) if (!own.includes(condition)) share *= byValues(condition);
  return share;
}

/** Estimates `field = value` or `field IN list` from the field's distinct values, without knowing the value or list. */
function shareByValues(statistics: Statistics, plan: TablePlan, condition: Term): number {
  if (condition.kind !== 'application' || !['=', 'IN', 'IN subquery'].includes(condition.name))
    return guessShare(condition);
  const slots = [plan.slot, plan.slot + 1];
  const isMirrored = condition.name === '=' && !readsAny(condition.operands[0], slots);
  const [subject, other] = isMirrored ? condition.operands.toReversed() : condition.operands;
  if (!readsAny(subject, slots) || !readsOnly(subject, slots) || readsAny(other, slots)) return guessShare(condition);
  return Math.min(1, (condition.name === '=' ? 1 : listLength(other)) / distinctValues(statistics, plan, subject));
}

/** Returns the table node that a term reads, if it reads one table and nothing else. */
export function tableOf(term: Term, nodes: readonly Plan[]): TablePlan | undefined {
  const slots = [...slotsOf(term)];
  return nodes.find(
    (node): node is TablePlan =>
      node.kind === 'table' && slots.length > 0 && slots.every((slot) => slot === node.slot || slot === node.slot + 1),
  );
}

/** Estimates the number of groups when the `rows` rows of a plan are grouped by `terms`. */
export function groupCount(statistics: Statistics, plan: Plan, terms: readonly Term[], rows: number): number {
  const nodes = blockNodes(plan);
  let groups = 1;
  for (const term of terms) {
    if (groups >= rows || slotsOf(term).size === 0) continue;
    const table = tableOf(term, nodes);
    groups *= table === undefined ? Math.sqrt(rows) : distinctValues(statistics, table, term);
  }
  return Math.max(1, Math.min(rows, groups));
}
