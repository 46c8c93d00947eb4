import { isImmediate, isVolatile } from '../../expression/term.js';
import { Cutoff } from '../../stream/cutoff.js';
import type { Plan } from '../plan.js';
import { mapInputs } from '../plan.js';

/** Tells a sort or a scan under a LIMIT how many rows are wanted, so that it need not keep, or decode, the others. */
export function pushLimits(original: Plan): Plan {
  const plan = mapInputs(original, pushLimits);
  if (plan.kind !== 'take') return plan;
  const { input, window } = plan;
  const bounds = [window.limit ?? [], window.offset ?? []].flat();
  if (input.kind === 'table' && bounds.every(isImmediate)) return { ...plan, input: { ...input, window } };
  if (input.kind !== 'sort' || bounds.some(isVolatile)) return plan;
  const [first] = input.keys;
  if (input.input.kind !== 'table' || !isImmediate(first.term)) return { ...plan, input: { ...input, window } };
  const cutoff = new Cutoff(first);
  return { ...plan, input: { ...input, window, cutoff, input: { ...input.input, cutoff } } };
}
