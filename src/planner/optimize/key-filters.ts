/** Connects each selective hash join to the scan that its streaming side starts from: see `KeyFilter`. */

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

/** The test is not worth its time unless the join is expected to keep less than this share of the rows. */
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
  // The more values a key has, the smaller is the share of them that the held rows can have.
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

/** A row that the scan drops must only take away joined rows that have its key, and never leave NULLs in its place. */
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
