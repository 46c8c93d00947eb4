/**
 * Moves the projection of a SELECT DISTINCT to the top of the plan, where any other SELECT has it.
 *
 *   before:  table → project → distinct → sort → take
 *   after:   table → distinct → sort → take → project
 *
 * The `distinct` and the sort then read the table's fields, so an index can group equal rows or supply the order.
 */

import { isImmediate, rewrite, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { NodeOf, Plan } from '../plan.js';
import { mapOwnTerms } from '../plan-terms.js';
import { canSubstitute, inPlaceOf } from './restate.js';

const DEDUPLICATE_EARLY = shortcut('deduplicate early');

/**
 * Lifts the projection over one node. Since rules run from the bottom up, it passes the `distinct`, the sort and the
 * LIMIT in turn.
 */
export function deduplicateEarly(plan: Plan): Plan {
  if (plan.kind !== 'distinct' && plan.kind !== 'sort' && plan.kind !== 'take' && plan.kind !== 'project') return plan;
  const { input } = plan;
  if (input.kind !== 'project' || !input.terms.every((term) => isImmediate(term) && canSubstitute(term))) return plan;
  if (!DEDUPLICATE_EARLY.take()) return plan;
  const restated = mapOwnTerms(plan, (term) => inTermsOf(term, input)) as typeof plan;
  if (restated.kind === 'project') return { ...input, terms: restated.terms };
  return { ...input, input: { ...restated, input: input.input } };
}

function inTermsOf(term: Term, { terms }: NodeOf<'project'>): Term {
  return rewrite(term, (part) => {
    if (part.kind !== 'field' || part.outer !== undefined) return undefined;
    const column = terms[part.slot];
    return part.path.length === 0 ? column : inPlaceOf(part, column, part.path);
  });
}
