import { isApplication, isCorrelated, isVolatile, readsAny, slotsOf, type Term } from '../../expression/term.js';
import { filtered, mapInputs, type Plan, slotsFilled } from '../plan.js';
import { bestAccess } from './choose-access.js';

/** In a correlated subquery, hashes a table that is tied to the outer row by an equality which no index serves. */
export function hashCorrelated(plan: Plan): Plan {
  if (plan.kind === 'table') return hashed(plan, { ...plan, conditions: [] }) ?? plan;
  if (plan.kind === 'filter' && plan.input.kind === 'derived' && plan.input.stable)
    return hashed(plan, plan.input) ?? plan;
  // The right side of a lookup depends on the left one's row too.
  if (plan.kind === 'join' && plan.strategy === 'lookup') return { ...plan, left: hashCorrelated(plan.left) };
  return mapInputs(plan, hashCorrelated);
}

function hashed(plan: Extract<Plan, { kind: 'table' | 'filter' }>, source: Plan): Plan | undefined {
  const slots = slotsFilled(source);
  const varying = plan.conditions.filter(isCorrelated);
  const isOwn = (term: Term): boolean => readsAny(term, slots) && !isCorrelated(term);
  const isOuter = (term: Term): boolean => slotsOf(term).size === 0 && isCorrelated(term);
  const keys = varying.flatMap((condition): [Term, Term][] => {
    if (!isApplication(condition, '=')) return [];
    const [a, b] = condition.operands;
    return isOuter(a) && isOwn(b) ? [[a, b]] : isOuter(b) && isOwn(a) ? [[b, a]] : [];
  });
  if (keys.length === 0 || plan.conditions.some(isVolatile)) return undefined;
  if (plan.kind === 'table') {
    // A search that has been chosen already would go into the hash table with the first outer row's bounds.
    const isServed = (term: Term): boolean =>
      varying.includes(term) && (plan.access !== undefined || isApplication(term, '='));
    if ((plan.access ?? bestAccess(plan))?.used.some(isServed)) return undefined;
  }
  const input = filtered(
    source,
    plan.conditions.filter((condition) => !varying.includes(condition)),
  );
  return filtered({ kind: 'hashLookup', input, scan: plan, keys }, varying);
}
