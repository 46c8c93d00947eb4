/** Picks the key by which each table is read, and drops a sort that the key's order makes needless. */

import type { SortKey } from '../../expression/term.js';
import type { IndexSearch } from '../../indexes/index.js';
import type { Plan, TablePlan } from '../plan.js';
import { mapInputs } from '../plan.js';

/** The cheapest search, or `undefined` if none is better than reading the whole table. Of equals, the first wins. */
export function bestAccess(
  { table, slot, conditions }: TablePlan,
  order?: readonly SortKey[],
): IndexSearch | undefined {
  let best: IndexSearch | undefined;
  let leastCost = 1;
  for (const index of table.keys) {
    const search = index.search({ slot, conditions, order, primaryKey: table.primaryKey });
    const cost = search ? search.selectivity * (index.primary ? 0.9 : 1) * (search.ordered ? 0.8 : 1) : 1;
    if (cost < leastCost) [best, leastCost] = [search, cost];
  }
  return best;
}

/** The plan with its first table's access chosen for an order, and whether its rows then come in that order. */
export function accessInOrder(plan: Plan, order: readonly SortKey[]): { plan: Plan; ordered: boolean } {
  if (plan.kind === 'table') {
    const choice = bestAccess(plan, order);
    return { plan: { ...plan, access: choice }, ordered: choice?.ordered ?? false };
  }
  if (plan.kind !== 'join' || plan.strategy !== 'lookup') return { plan: chooseAccess(plan), ordered: false };
  const { plan: left, ordered } = accessInOrder(plan.left, order);
  return { plan: { ...plan, left, right: chooseAccess(plan.right) }, ordered };
}

export function chooseAccess(plan: Plan): Plan {
  if (plan.kind === 'table') return plan.access ? plan : { ...plan, access: bestAccess(plan) };
  if (plan.kind !== 'sort') return mapInputs(plan, chooseAccess);
  const { plan: input, ordered } = accessInOrder(plan.input, plan.keys);
  return ordered ? input : { ...plan, input };
}
