/**
 * When a table is searched repeatedly by an equality that has no index, its rows can be put in a hash table once per
 * statement. This applies to correlated subqueries, and to joins that must keep the order of their left side.
 */

import { isApplication, isCorrelated, isVolatile, readsAny, readsOnly, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { filtered, type Plan, slotsFilled } from '../plan.js';
import { ALL_ROWS, type Candidate, candidate, cheapest, type OptimizerContext } from './candidate.js';
import { COST } from './cost.js';
import { NO_ORDER } from './ordering.js';

const HASHED_LOOKUP = shortcut('hashed lookup');

export interface HashedLookup extends Candidate {
  /** The cost of building the hash table, which is paid once. */
  readonly build: number;
}

/** `scan` is the cheapest way to run `plan` without a hash table. The first few lookups use it. */
export function hashedLookup(plan: Plan, scan: Candidate, context: OptimizerContext): HashedLookup | undefined {
  if (plan.kind !== 'table' && (plan.kind !== 'filter' || plan.input.kind !== 'derived' || !plan.input.stable))
    return undefined;
  const slots = slotsFilled(plan);
  const isOwn = (term: Term): boolean => readsOnly(term, slots) && !isCorrelated(term);
  const varying = plan.conditions.filter((condition) => !isOwn(condition));
  const keys = varying.flatMap((condition): [Term, Term][] => {
    if (!isApplication(condition, '=')) return [];
    const [own, outer] = readsAny(condition.operands[0], slots) ? condition.operands : condition.operands.toReversed();
    return readsAny(own, slots) && isOwn(own) && !readsAny(outer, slots) ? [[outer, own]] : [];
  });
  if (keys.length === 0 || plan.conditions.some(isVolatile) || !HASHED_LOOKUP.take()) return undefined;
  // Clear `reads`. It is recomputed later, once the varying conditions have moved above the table.
  const source: Plan = plan.kind === 'table' ? { ...plan, conditions: [], reads: undefined } : plan.input;
  const all = filtered(source, plan.conditions.filter(isOwn));
  const input = cheapest(context.candidates(all, ALL_ROWS, context), ({ total }) => total);
  const lookup: Plan = { kind: 'hashLookup', input: input.plan, scan: scan.plan, keys };
  const total = 2 * COST.seek + 2 * COST.row * scan.rows;
  const build = input.total + 2 * COST.hashBuildRow * input.rows + 3 * scan.total;
  return { ...candidate(filtered(lookup, varying), scan.rows, COST.seek, total, NO_ORDER), build };
}
