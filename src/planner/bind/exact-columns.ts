/** Computes a query's columns as exact decimals when they are combined with decimal columns, as in UNION and IN. */

import { allExactly } from '../../expression/decimal/exact.js';
import { asColumn, combinedScale, combinedType } from '../../expression/decimal/scale.js';
import type { Term } from '../../expression/term.js';
import { hasSpread, type Relation } from '../columns.js';
import type { Plan } from '../plan.js';
import { mapColumns } from './map-columns.js';

/** The terms that compute a column, in the order in which `mapColumns` visits them. */
function termsAt(plan: Plan, position: number): Term[] | undefined {
  if (plan.kind === 'project') return [plan.terms[position]];
  if (plan.kind === 'values') return plan.rows.map((row) => row[position]);
  if (plan.kind !== 'concatenate') return undefined;
  const inputs = plan.inputs.map((input) => termsAt(input, position));
  return inputs.includes(undefined) ? undefined : (inputs as Term[][]).flat();
}

/** Converts each DOUBLE column that `isWanted` selects to DECIMAL, unless it depends on a real floating-point value. */
export function withDecimalColumns(relation: Relation, isWanted: (position: number) => boolean): Relation {
  if (hasSpread(relation.columns)) return relation;
  let { plan } = relation;
  const columns = relation.columns.map((column, position) => {
    if (column.name === undefined || !isWanted(position) || column.type() !== 'double') return column;
    const terms = termsAt(plan, position);
    const exact = terms && allExactly(terms);
    if (exact === undefined) return column;
    let next = 0;
    plan = mapColumns(plan, (term, i) => (i === position ? exact[next++] : term)) ?? plan;
    const sides = exact.map(asColumn);
    return { ...column, type: () => combinedType(sides), scale: () => combinedScale(sides) };
  });
  return plan === relation.plan ? relation : { ...relation, plan, columns };
}
