/** Estimates how many rows of one relation match a row of the relations before it. */

import { isApplication, isVolatile, readsAny, readsOnly, sameTerm, type Term } from '../../expression/term.js';
import type { Plan, TablePlan } from '../plan.js';
import { restrictionOf } from '../rewrite/implied-conditions.js';
import { distinctValues, guessShare, listLength, tableOf } from './selectivity.js';
import type { Statistics } from './statistics.js';

/**
 * If `condition` equates a term of the relation that fills `slots` with a term from elsewhere, returns the two terms.
 */
export function equalPair(condition: Term, slots: readonly number[]): [other: Term, own: Term] | undefined {
  if (!isApplication(condition, '=') || isVolatile(condition)) return undefined;
  const [own, other] = readsAny(condition.operands[0], slots) ? condition.operands : condition.operands.toReversed();
  return readsAny(own, slots) && readsOnly(own, slots) && !readsAny(other, slots) ? [other, own] : undefined;
}

/** The number of values that a table's conditions allow for a term, if they restrict it with `=` or IN. */
function valuesAllowed(table: TablePlan | undefined, term: Term): number | undefined {
  const found = table?.conditions.map(restrictionOf).find((each) => each !== undefined && sameTerm(each.subject, term));
  if (found === undefined) return undefined;
  return found.operator === '=' ? 1 : listLength(found.values);
}

/**
 * Estimates the fraction of a relation's rows that match one row of the earlier relations. An equality keeps 1/n of
 * them, where n is the number of distinct values on the side that has more. `nodes` is the whole FROM clause.
 */
export function matchingShare(
  statistics: Statistics,
  nodes: readonly Plan[],
  { slots, rows }: { readonly slots: readonly number[]; readonly rows: number },
  conditions: readonly Term[],
): number {
  let share = 1;
  const partners = new Map<TablePlan | undefined, { values: number; most: number }>();
  for (const condition of conditions) {
    const pair = equalPair(condition, slots);
    if (pair === undefined) {
      share *= guessShare(condition);
      continue;
    }
    const [other, own] = pair;
    const [otherTable, ownTable] = [tableOf(other, nodes), tableOf(own, nodes)];
    const [otherAllowed, ownAllowed] = [valuesAllowed(otherTable, other), valuesAllowed(ownTable, own)];
    const ownValues = ownTable ? distinctValues(statistics, ownTable, own) : rows;
    const otherValues = otherTable ? distinctValues(statistics, otherTable, other) : 1;
    // If a constant has been propagated across the equality, both row estimates already account for it.
    const values =
      ownAllowed !== undefined && (otherAllowed !== undefined || !otherTable)
        ? ownAllowed
        : Math.max(ownValues, otherValues);
    const partner = partners.get(otherTable);
    if (partner === undefined) {
      const sizes = [ownTable, otherTable].flatMap((table) => (table ? statistics.rowCount(table.table) : []));
      partners.set(otherTable, { values, most: sizes.length > 0 ? Math.min(...sizes) : rows });
    } else {
      // Several equalities between two tables usually form one foreign key, which cannot have more distinct values than
      // the smaller table has rows.
      partner.values = Math.max(partner.values, values, Math.min(partner.values * values, partner.most));
    }
  }
  for (const { values } of partners.values()) share /= Math.max(1, values);
  return share;
}
