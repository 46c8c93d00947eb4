/**
 * Connects each selective hash join to the scan on its probe side, so that the scan can drop rows that have no match.
 * See `KeyFilter`.
 */

import { isImmediate, isVolatile, readsOnly } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { KeyFilter } from '../../stream/join/key-filter.js';
import { equalPair } from '../estimate/join-size.js';
import { distinctValues, tableOf } from '../estimate/selectivity.js';
import type { Statistics } from '../estimate/statistics.js';
import { mapInputs, type Plan, slotsFilled } from '../plan.js';
import { blockNodes } from '../plan-terms.js';
import { cannotFail } from '../rewrite/term-safety.js';

const KEY_FILTERS = shortcut('join keys in scans');

/** A key filter pays off only if the join is expected to keep at most this fraction of the rows. */
export const MOST_KEPT = 0.7;

export function addKeyFilters(original: Plan, statistics: Statistics): Plan {
  const plan = mapInputs(original, (input) => addKeyFilters(input, statistics));
  if (plan.kind !== 'join' || plan.strategy === 'lookup') return plan;
  const side = plan.strategy === 'hashLeft' ? 'right' : 'left';
  const dropsUnmatched = plan.type === 'INNER' || plan.type === 'SEMI' || (plan.type === 'LEFT' && side === 'right');
  if (!dropsUnmatched || (plan.estimate ?? 0) > MOST_KEPT * (plan[side].estimate ?? 0)) return plan;
  const heldSlots = slotsFilled(side === 'left' ? plan.right : plan.left);
  const filters = plan.conditions.flatMap((condition) => {
    const pair = isImmediate(condition) && cannotFail(condition) ? equalPair(condition, heldSlots) : undefined;
    return pair ? new KeyFilter(...pair) : [];
  });
  // Prefer the key with the most distinct values: the hash table is likely to hold the smallest fraction of them.
  const valuesOf = ({ term }: KeyFilter): number => {
    const table = tableOf(term, blockNodes(plan[side]));
    return table ? distinctValues(statistics, table, term) : 0;
  };
  for (const keyFilter of filters.sort((a, b) => valuesOf(b) - valuesOf(a))) {
    const probe = attach(plan[side], keyFilter);
    if (probe !== undefined && KEY_FILTERS.take()) return { ...plan, [side]: probe, keyFilter };
  }
  return plan;
}

/**
 * Attaches the filter to the scan that reads its key. Dropping a row there must only remove joined rows with that key,
 * so the filter never goes into a side that an outer join would fill with NULLs.
 */
function attach(plan: Plan, filter: KeyFilter): Plan | undefined {
  if ('conditions' in plan && plan.conditions.some(isVolatile)) return undefined;
  if (plan.kind === 'table')
    return readsOnly(filter.term, [plan.slot])
      ? { ...plan, keyFilters: [...(plan.keyFilters ?? []), filter] }
      : undefined;
  if (plan.kind === 'filter') {
    const input = attach(plan.input, filter);
    return input && { ...plan, input };
  }
  if (plan.kind !== 'join' || plan.type === 'FULL') return undefined;
  const left = attach(plan.left, filter);
  if (left !== undefined) return { ...plan, left };
  const right = plan.type === 'INNER' ? attach(plan.right, filter) : undefined;
  return right && { ...plan, right };
}
