/** Picks the key by which each table is read, and drops a sort that the key's order makes needless. */
import type { Key } from '../catalog/key.js';
import type { Bound } from '../stream/key-search.js';
import type { SortKey } from '../stream/ordering.js';
import { findBounds, givesPoints, isField, pinsOneValue } from './find-bounds.js';
import { type Access, mapInputs, type Plan, type TablePlan } from './plan.js';

export interface Choice {
  readonly access: Access;
  /** A guess at the share of the table that it reads. There are no statistics, so it goes by the kind of bound. */
  readonly share: number;
  /** It finds at most one row for each value that it is given. */
  readonly unique: boolean;
  readonly ordered: boolean;
}

function shareOf(bound: Bound): number {
  if ('parts' in bound) {
    const shares = bound.parts.map(shareOf);
    return bound.kind === 'OR'
      ? Math.min(0.9, 2 * shares.reduce((a, b) => Math.max(a, b)))
      : Math.max(
          0.01,
          shares.reduce((a, b) => a * b),
        );
  }
  if (bound.kind === '=') return 0.01;
  if (bound.kind === 'IN' || bound.kind === 'IS') return 0.03;
  return bound.kind[0] === '<' || bound.kind[0] === '>' ? 0.3 : 0.05;
}

/** Whether a key has to be read backwards to give an order, or `undefined` if it cannot give it. */
function directionFor(
  order: readonly SortKey[],
  { table, slot }: TablePlan,
  key: Key,
  bounds: readonly Bound[],
): boolean | undefined {
  if (key.parts.some((part) => part.each)) return undefined;
  const pinned = key.parts.filter((part, i) => i < bounds.length && pinsOneValue(bounds[i], part.type));
  // Equal entries of an index are in the order of the primary key.
  const parts = [...key.parts, ...(key.primary ? [] : (table.primaryKey?.parts ?? []))].filter(
    (part) => !pinned.includes(part),
  );
  let reverse: boolean | undefined;
  let at = 0;
  for (const { term, descending, nullIsGreatest } of order) {
    if (pinned.some((part) => isField(term, slot, part))) continue;
    if (at === parts.length && table.primaryKey !== undefined) break;
    const part = parts[at++];
    if (part === undefined || nullIsGreatest || !isField(term, slot, part)) return undefined;
    const backwards = descending !== Boolean(part.descending);
    if (reverse === !backwards) return undefined;
    reverse = backwards;
  }
  return reverse ?? false;
}

/** `undefined` when no key is better than reading the whole table. Of keys that are as good, the first wins. */
export function bestAccess(plan: TablePlan, order?: readonly SortKey[]): Choice | undefined {
  let best: Choice | undefined;
  let leastCost = 1;
  for (const key of plan.table.keys) {
    const { bounds, used } = findBounds(key, plan.slot, plan.conditions);
    // A row with no elements is not in an index of elements at all.
    if (key.parts.some((part, i) => part.each && i >= bounds.length)) continue;
    const reverse = order && directionFor(order, plan, key, bounds);
    if (bounds.length === 0 && reverse === undefined) continue;
    const unique =
      key.unique &&
      bounds.length === key.parts.length &&
      bounds.every((bound) => givesPoints(bound) && bound.kind !== 'IS');
    const share = bounds.reduce((product, bound) => product * shareOf(bound), unique ? 1e-6 : 1);
    const cost = share * (key.primary ? 0.9 : 1) * (reverse === undefined ? 1 : 0.8);
    if (cost >= leastCost) continue;
    leastCost = cost;
    best = { access: { key, bounds, used, reverse: reverse ?? false }, share, unique, ordered: reverse !== undefined };
  }
  return best;
}

export function findsOneRow(plan: TablePlan): boolean {
  const choice = bestAccess(plan);
  if (!choice?.unique) return false;
  const { key, bounds } = choice.access;
  return bounds.every((bound, i) => bound.kind === '=' && pinsOneValue(bound, key.parts[i].type));
}

/** The plan with its first table's access chosen for an order, and whether its rows then come in that order. */
export function accessInOrder(plan: Plan, order: readonly SortKey[]): { plan: Plan; ordered: boolean } {
  if (plan.kind === 'table') {
    const choice = bestAccess(plan, order);
    return { plan: { ...plan, access: choice?.access }, ordered: choice?.ordered ?? false };
  }
  if (plan.kind !== 'join' || plan.strategy !== 'lookup') return { plan: chooseAccess(plan), ordered: false };
  const { plan: left, ordered } = accessInOrder(plan.left, order);
  return { plan: { ...plan, left, right: chooseAccess(plan.right) }, ordered };
}

export function chooseAccess(plan: Plan): Plan {
  if (plan.kind === 'table') return plan.access ? plan : { ...plan, access: bestAccess(plan)?.access };
  if (plan.kind !== 'sort') return mapInputs(plan, chooseAccess);
  const { plan: input, ordered } = accessInOrder(plan.input, plan.keys);
  return ordered ? input : { ...plan, input };
}
