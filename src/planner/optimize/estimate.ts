/**
 * Estimates numbers of rows, from the true sizes of tables and a fixed selectivity for each kind of condition.
 */

import type { Term } from '../../expression/term.js';
import { isApplication, isVolatile, readsAny, readsOnly } from '../../expression/term.js';
import type { Environment } from '../bind/binder.js';
import type { Plan, TablePlan } from '../plan.js';
import { slotsFilled } from '../plan.js';
import { bestAccess } from './choose-access.js';

export type Sizes = Pick<Environment, 'rowCount'>;

function selectivityOf(conditions: readonly Term[]): number {
  return conditions.reduce(
    (selectivity, condition) =>
      selectivity * (isApplication(condition, '=') ? 0.1 : isApplication(condition, 'IN') ? 0.2 : 0.5),
    1,
  );
}

/** The rows that are read to answer a table's conditions. */
export function rowsRead(plan: TablePlan, sizes: Sizes): number {
  const choice = bestAccess(plan);
  return Math.max(1, sizes.rowCount(plan.table) * (choice?.selectivity ?? 1));
}

export function estimate(plan: Plan, sizes: Sizes): number {
  switch (plan.kind) {
    case 'table':
      return Math.min(rowsRead(plan, sizes), Math.max(1, sizes.rowCount(plan.table)) * selectivityOf(plan.conditions));
    case 'join': {
      const left = estimate(plan.left, sizes);
      return Math.max(
        plan.type === 'INNER' ? 0 : left,
        left * fanOut(slotsFilled(plan.left), plan.right, estimate(plan.right, sizes), plan.conditions, sizes),
      );
    }
    case 'unit':
      return 1;
    case 'values':
      return plan.rows.length;
    case 'built':
      return plan.rows;
    case 'system':
    case 'unnest':
      return 4;
    case 'filter':
      return estimate(plan.input, sizes) * selectivityOf(plan.conditions);
    case 'aggregate':
      return plan.groupBy.length === 0 ? 1 : estimate(plan.input, sizes) / 4;
    case 'take': {
      const { limit } = plan.window;
      return Math.min(estimate(plan.input, sizes), limit?.kind === 'constant' ? Number(limit.value) || 1 : 100);
    }
    case 'concatenate':
      return plan.inputs.reduce((sum, input) => sum + estimate(input, sizes), 0);
    case 'recursive':
      return 100;
    case 'difference':
      return estimate(plan.left, sizes);
    default:
      return estimate(plan.input, sizes);
  }
}

/** The equalities that have one side's slots alone on the left, and the other's on the right. */
export function equalPairs(
  conditions: readonly Term[],
  first: readonly number[],
  second: readonly number[],
): [Term, Term][] {
  const only = (term: Term, slots: readonly number[]): boolean =>
    readsAny(term, slots) && readsOnly(term, slots) && !isVolatile(term);
  return conditions.flatMap((condition): [Term, Term][] => {
    if (!isApplication(condition, '=')) return [];
    const [a, b] = condition.operands;
    return only(a, first) && only(b, second) ? [[a, b]] : only(b, first) && only(a, second) ? [[b, a]] : [];
  });
}

/** How many of the `rows` of the right side one row of the left side is joined to. */
export function fanOut(
  leftSlots: readonly number[],
  right: Plan,
  rows: number,
  conditions: readonly Term[],
  sizes: Sizes,
): number {
  if (equalPairs(conditions, leftSlots, slotsFilled(right)).length === 0) return rows * selectivityOf(conditions);
  const all = Math.max(1, right.kind === 'table' ? sizes.rowCount(right.table) : rows);
  const unique = right.kind === 'table' && bestAccess({ ...right, conditions })?.unique;
  return (rows / all) * (unique ? 1 : all ** 0.25);
}
