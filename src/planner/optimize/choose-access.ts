/** Picks the key by which each table is read, and drops a sort that the key's order makes needless. */

import { apply } from '../../expression/bind-operation.js';
import {
  conjunctsOf,
  constant,
  isApplication,
  isImmediate,
  isVolatile,
  readsOnly,
  type SortKey,
  type Term,
} from '../../expression/term.js';
import type { IndexSearch } from '../../indexes/index.js';
import { mapInputs, type Plan, slotsFilled, type TablePlan } from '../plan.js';

/** The cheapest search, or `undefined` if none is better than reading the whole table. Of equals, the first wins. */
export function bestAccess(
  { table, slot, conditions }: TablePlan,
  order?: readonly SortKey[],
): IndexSearch | undefined {
  let best: IndexSearch | undefined;
  let leastCost = 1;
  for (const index of table.keys) {
    const search = index.search({ slot, conditions, order, primaryKey: table.primaryKey });
    const cost = costOf(search);
    if (cost < leastCost) [best, leastCost] = [search, cost];
  }
  return best;
}

function costOf(search: IndexSearch | undefined): number {
  return search ? search.selectivity * (search.index.primary ? 0.9 : 1) * (search.ordered ? 0.8 : 1) : 1;
}

const MOST_BRANCHES = 16;

/**
 * A search for each branch of an OR, if those together are cheaper than `single`. Each refuses the rows of those before it,
 * so none is given twice and nothing has to be remembered.
 */
export function searchEachBranch(
  plan: TablePlan,
  single: IndexSearch | undefined,
): { plan: Plan; either: Term } | undefined {
  if (!plan.conditions.every(isImmediate)) return undefined;
  for (const either of plan.conditions) {
    if (!isApplication(either, 'OR') || either.operands.length > MOST_BRANCHES || single?.used.includes(either))
      continue;
    const others = plan.conditions.filter((condition) => condition !== either);
    const inputs = either.operands.map((branch, i): TablePlan => {
      const unseen = either.operands.slice(0, i).map((earlier) => apply('NOT', apply('IS', earlier, constant(true))));
      const searched = { ...plan, conditions: [...conjunctsOf(branch), ...others, ...unseen] };
      return { ...searched, access: bestAccess(searched) };
    });
    if (inputs.reduce((sum, { access }) => sum + costOf(access), 0) < costOf(single))
      return { plan: { kind: 'concatenate', inputs }, either };
  }
  return undefined;
}

/** The plan with its first table's access chosen for an order, and whether its rows then come in that order. */
export function accessInOrder(plan: Plan, order: readonly SortKey[]): { plan: Plan; ordered: boolean } {
  if (plan.kind === 'table') {
    const choice = bestAccess(plan, order);
    const branches = searchEachBranch(plan, choice);
    if (branches !== undefined) return { plan: branches.plan, ordered: false };
    return { plan: { ...plan, access: choice }, ordered: choice?.ordered ?? false };
  }
  if (plan.kind !== 'join' || plan.strategy !== 'lookup') return { plan: chooseAccess(plan), ordered: false };
  // A left row may be joined to many rows. They tie on every key that reads the left side alone, and on no other.
  const leftSlots = slotsFilled(plan.left);
  if (order.some(({ term }) => !readsOnly(term, leftSlots) || isVolatile(term)))
    return { plan: chooseAccess(plan), ordered: false };
  const { plan: left, ordered } = accessInOrder(plan.left, order);
  return { plan: { ...plan, left, right: chooseAccess(plan.right) }, ordered };
}

export function chooseAccess(plan: Plan): Plan {
  if (plan.kind === 'table') {
    if (plan.access) return plan;
    const access = bestAccess(plan);
    return searchEachBranch(plan, access)?.plan ?? { ...plan, access };
  }
  if (plan.kind !== 'sort') return mapInputs(plan, chooseAccess);
  const { plan: input, ordered } = accessInOrder(plan.input, plan.keys);
  return ordered ? input : { ...plan, input };
}
