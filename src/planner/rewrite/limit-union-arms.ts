/**
 * Copies the ORDER BY and LIMIT of a UNION ALL into its arms. The first n rows of the result are among the first n rows
 * of each arm, which an index may supply directly.
 *
 *   before:  SELECT a FROM t UNION ALL SELECT a FROM u ORDER BY a LIMIT 5
 *   after:   (SELECT a FROM t ORDER BY a LIMIT 5) UNION ALL (SELECT a FROM u ORDER BY a LIMIT 5) ORDER BY a LIMIT 5
 */

import { askIfGiven, constant, isImmediate, type SortKey, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { RowWindow } from '../../stream/take.js';
import type { Plan } from '../plan.js';
import { canSubstitute, columnOf, columnUses, restate } from './restate.js';

const LIMIT_UNION_ARMS = shortcut('limit union arms');

export function limitUnionArms(plan: Plan): Plan {
  if (plan.kind !== 'take' || plan.input.kind !== 'sort' || plan.input.input.kind !== 'derived') return plan;
  const { input: sort } = plan;
  const derived = plan.input.input;
  const limit = lastWanted(plan.window);
  const keyTerms = sort.keys.map((key) => key.term);
  const uses = columnUses(keyTerms, derived.slot);
  if (derived.input.kind !== 'concatenate' || limit === undefined || uses === undefined || !keyTerms.every(isImmediate))
    return plan;
  const limitArm = (arm: Plan): Plan => {
    if (arm.kind !== 'project') return arm;
    const columns = uses.map((use) => columnOf(use, arm.terms));
    if (!columns.every((column) => isImmediate(column) && canSubstitute(column)) || !LIMIT_UNION_ARMS.take())
      return arm;
    const keys = sort.keys.map((key): SortKey => ({ ...key, term: restate(key.term, derived.slot, arm.terms) }));
    return {
      ...arm,
      input: { kind: 'take', input: { kind: 'sort', input: arm.input, keys }, window: { limit, offset: undefined } },
    };
  };
  const union = { ...derived.input, inputs: derived.input.inputs.map(limitArm) };
  return { ...plan, input: { ...sort, input: { ...derived, input: union } } };
}

/**
 * Returns LIMIT plus OFFSET. With an OFFSET, each is rounded up to a power of two, so that a few plans serve all pages.
 */
function lastWanted({ limit, offset }: RowWindow): Term | undefined {
  const [taken, skipped] = [limit && askIfGiven(limit, roundedUp), offset ? askIfGiven(offset, roundedUp) : 0];
  if (taken === undefined || skipped === undefined) return undefined;
  return offset === undefined ? limit : constant(taken + skipped);
}

function roundedUp(count: unknown): number | undefined {
  return typeof count === 'number' && count >= 0 && count < 2 ** 30 ? 2 ** Math.ceil(Math.log2(count + 1)) : undefined;
}
