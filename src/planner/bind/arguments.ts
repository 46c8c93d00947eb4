/**
 * Turns a correlated subquery into a function of its arguments.
 *
 *   bound:       EXISTS (SELECT … WHERE p.author = u.id)
 *   converted:   EXISTS (SELECT … WHERE p.author = argument 0), called with [u.id]
 *
 * During binding, a subquery refers to an outer field by the outer SELECT's id and the field's slot. Each of those
 * fields is then replaced by an argument, which the outer SELECT evaluates and passes in. The optimiser therefore sees
 * everything a subquery reads as ordinary operands, and can move the subquery or rearrange the outer row.
 */

import { type FieldTerm, rewrite, sameTerm, type Term } from '../../expression/term.js';
import type { Arguments, Plan } from '../plan.js';
import { mapAllTerms } from '../plan-terms.js';
import type { Binder } from './binder.js';

/**
 * Replaces the fields of the outer SELECTs that `takes` accepts. `block` is the SELECT that evaluates the arguments.
 */
export function withArguments(
  binder: Binder,
  plan: Plan,
  block: number,
  takes: (outer: number) => boolean,
): { plan: Plan; given: Arguments } {
  const frame = binder.newFrame();
  const values: Term[] = [];
  const pass = (field: FieldTerm, asWholeSlot: boolean): Term => {
    const value = {
      ...field,
      outer: field.outer === block ? undefined : field.outer,
      path: asWholeSlot ? [] : field.path,
    };
    const known = values.findIndex((each) => sameTerm(each, value));
    return {
      ...field,
      outer: frame,
      slot: known < 0 ? values.push(value) - 1 : known,
      path: asWholeSlot ? field.path : [],
    };
  };
  const convert = (term: Term, asWholeSlot: boolean): Term =>
    rewrite(term, (part) => {
      // A pinned operation inspects its operand's slot directly, so the whole slot has to be passed.
      if (part.kind === 'application' && part.operation.pinned && !asWholeSlot) return convert(part, true);
      return part.kind === 'field' && part.outer !== undefined && takes(part.outer)
        ? pass(part, asWholeSlot)
        : undefined;
    });
  return { plan: mapAllTerms(plan, (term) => convert(term, false)), given: { frame, values } };
}
