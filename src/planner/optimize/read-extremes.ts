import { apply } from '../../expression/bind-operation.js';
import { collationOf } from '../../expression/collation.js';
import { AGGREGATES_BY_NAME } from '../../expression/functions/functions.js';
import { constant, isVolatile } from '../../expression/term.js';
import { filtered, mapInputs, type Plan } from '../plan.js';
import { accessInOrder } from './choose-access.js';

/** Where a query asks only for min and max, and a key gives the order of each, it reads one row for each. */
export function readExtremes(plan: Plan): Plan {
  if (plan.kind !== 'aggregate' || plan.input.kind !== 'table' || plan.groupBy.length > 0)
    return mapInputs(plan, readExtremes);
  if (plan.calls.length === 0 || plan.input.conditions.some(isVolatile)) return plan;
  const ends: Plan[] = [];
  for (const {
    definition,
    operands: [term],
    filter,
  } of plan.calls) {
    const descending = definition === AGGREGATES_BY_NAME.get('max');
    if (
      filter !== undefined ||
      collationOf(term) !== undefined ||
      !(descending || definition === AGGREGATES_BY_NAME.get('min'))
    )
      return plan;
    const present = filtered(plan.input, [apply('NOT', apply('IS', term, constant(null)))]);
    const { plan: input, ordered } = accessInOrder(present, [{ term, descending, nullIsGreatest: false }]);
    if (!ordered) return plan;
    ends.push({ kind: 'take', input, window: { limit: constant(1), offset: undefined } });
  }
  return { ...plan, input: ends.length === 1 ? ends[0] : { kind: 'concatenate', inputs: ends } };
}
