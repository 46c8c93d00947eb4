/**
 * Copies the ORDER BY and LIMIT of a UNION into its arms. The first n rows of the result are among the first n distinct
 * rows of each arm.
 *
 *   before:  SELECT a FROM t UNION SELECT a FROM u ORDER BY a LIMIT 5
 *   after:   (SELECT DISTINCT a FROM t ORDER BY a LIMIT 5)
 *            UNION (SELECT DISTINCT a FROM u ORDER BY a LIMIT 5) ORDER BY a LIMIT 5
 */

import { isImmediate, isVolatile, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { mapInputs, type Plan } from '../plan.js';
import { limitUnionArms } from './limit-union-arms.js';
import { canSubstitute } from './restate.js';

const LIMIT_DISTINCT_UNION = shortcut('limit the arms of a distinct union');

export function limitDistinctUnion(plan: Plan): Plan {
  if (plan.kind !== 'take' || plan.input.kind !== 'sort' || plan.input.input.kind !== 'derived') return plan;
  const { input: sort } = plan;
  const derived = plan.input.input;
  const distinct = derived.input;
  if (distinct.kind !== 'distinct' || distinct.input.kind !== 'concatenate') return plan;
  // A column with a collation is compared in a folded form, not by its plain value, so the rule does not apply.
  if (!distinct.terms.every((term) => term.kind === 'field') || !LIMIT_DISTINCT_UNION.enabled) return plan;

  const arms = distinct.input.inputs;
  const distinctArms = arms.map(withoutRepeats);
  if (distinctArms.includes(undefined)) return plan;
  const union: Plan = { kind: 'concatenate', inputs: distinctArms as Plan[] };
  const unionAll: Plan = { ...plan, input: { ...sort, input: { ...derived, input: union } } };
  const limited = limitUnionArms(unionAll);
  if (limited === unionAll || !LIMIT_DISTINCT_UNION.take()) return plan;
  const restoreDistinct = (node: Plan): Plan =>
    node.kind === 'concatenate' ? { ...distinct, input: node } : mapInputs(node, restoreDistinct);
  return restoreDistinct(limited);
}

function withoutRepeats(arm: Plan): Plan | undefined {
  const mayBeRepeated = (term: Term): boolean => isImmediate(term) && !isVolatile(term) && canSubstitute(term);
  if (arm.kind !== 'project' || !arm.terms.every(mayBeRepeated)) return undefined;
  return { ...arm, input: { kind: 'distinct', input: arm.input, terms: arm.terms } };
}
