/** Tells the sort or the scan under a LIMIT how many rows are wanted, so that it need not keep, or decode, the others. */

import { constant, isImmediate, isVolatile } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { Cutoff } from '../../stream/cutoff.js';
import type { RowWindow } from '../../stream/take.js';
import { mapInputs, type Plan } from '../plan.js';

const PUSH_LIMITS = shortcut('push limits');

export const FIRST_ROW: RowWindow = { limit: constant(1), offset: undefined };

export function pushLimits(original: Plan): Plan {
  const plan = mapInputs(original, pushLimits);
  if (plan.kind === 'join' && plan.strategy === 'lookup' && (plan.type === 'SEMI' || plan.type === 'ANTI'))
    return { ...plan, right: withHint(plan.right, FIRST_ROW) };
  if (plan.kind !== 'take') return plan;
  const { input, window } = plan;
  const bounds = [window.limit ?? [], window.offset ?? []].flat();
  if (bounds.some(isVolatile) || !PUSH_LIMITS.take()) return plan;
  const hinted = bounds.every(isImmediate) ? withHint(input, window) : input;
  if (hinted.kind !== 'sort') return { ...plan, input: hinted };
  const [first] = hinted.keys;
  if (hinted.presorted || hinted.input.kind !== 'table' || !isImmediate(first.term))
    return { ...plan, input: { ...hinted, window } };
  const cutoff = new Cutoff(first);
  return { ...plan, input: { ...hinted, window, cutoff, input: { ...hinted.input, cutoff } } };
}

/** Sizes the first batch of the scan that starts a pipeline. The scan still goes on if more rows are asked for. */
export function withHint(plan: Plan, window: RowWindow): Plan {
  if (plan.kind === 'table') return plan.window ? plan : { ...plan, window };
  if (plan.kind === 'join') return plan.strategy === 'lookup' ? { ...plan, left: withHint(plan.left, window) } : plan;
  return streams(plan) && 'input' in plan ? ({ ...plan, input: withHint(plan.input, window) } as Plan) : plan;
}

function streams(plan: Plan): boolean {
  if (plan.kind === 'sort') return plan.presorted !== undefined;
  if (plan.kind === 'aggregate') return plan.streams === true;
  return ['filter', 'compute', 'window', 'distinct', 'firstOfEach', 'merge', 'project', 'derived'].includes(plan.kind);
}
