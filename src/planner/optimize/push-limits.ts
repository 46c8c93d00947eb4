/** Tells the sort or scan under a LIMIT how many rows are wanted, so that it can avoid keeping or decoding the rest. */

import { constant, isImmediate, isVolatile, readsOnly } from '../../expression/term.js';
import { isFromDistance } from '../../expression/vector-terms.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { withStandIns } from '../../stream/scan/query-vectors.js';
import { Cutoff } from '../../stream/sort/cutoff.js';
import type { RowWindow } from '../../stream/take.js';
import { type JoinPlan, mapInputs, type Plan } from '../plan.js';

const PUSH_LIMITS = shortcut('push limits');
const EARLY_CUTOFF = shortcut('early cutoff');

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
  const term = withStandIns(first.term);
  const sort = { ...hinted, window };
  if (hinted.presorted || !isImmediate(term)) return { ...plan, input: sort };
  // Decoding a vector costs more than its distance does, so it pays to test a distance before any join or subquery.
  const isPlainScan = sort.input.kind === 'table' && sort.input.conditions.every(isImmediate);
  const cutoff = new Cutoff({ ...first, term }, !isPlainScan && isFromDistance(term) && EARLY_CUTOFF.take());
  const below = withCutoff(sort.input, cutoff);
  return { ...plan, input: below === undefined ? sort : { ...sort, cutoff, input: below } };
}

/** Attaches the cutoff to the scan that streams rows to the sort. Returns `undefined` if no such scan can test it. */
function withCutoff(plan: Plan, cutoff: Cutoff): Plan | undefined {
  if (!cutoff.isEarly) return plan.kind === 'table' ? { ...plan, cutoff } : undefined;
  if (!('conditions' in plan) || plan.conditions.some(isVolatile)) return undefined;
  if (plan.kind === 'table') return readsOnly(cutoff.term, [plan.slot]) ? { ...plan, cutoff } : undefined;
  if (plan.kind === 'filter') {
    const input = withCutoff(plan.input, cutoff);
    return input && { ...plan, input };
  }
  const side = streamedSide(plan);
  const input = side && withCutoff(plan[side], cutoff);
  return input && { ...plan, [side as string]: input };
}

/**
 * Returns the side of a join that is streamed, if dropping one of its rows removes only the results made from that row.
 */
function streamedSide({ type, strategy }: JoinPlan): 'left' | 'right' | undefined {
  if (strategy === 'hashLeft') return type === 'INNER' ? 'right' : undefined;
  return type === 'FULL' ? undefined : 'left';
}

/**
 * Sets the size of the first batch of the scan at the start of a pipeline. This is only a hint: the scan continues if
 * more rows are requested.
 */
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
