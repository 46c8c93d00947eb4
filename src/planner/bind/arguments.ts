/**
 * Makes a subquery a function of its arguments.
 *
 * While a subquery is bound, it names a field of an outer SELECT by that SELECT's number and the field's slot. Afterwards
 * each such field is replaced by an argument, which the outer SELECT evaluates and passes in. So the optimiser sees all
 * that a subquery reads as ordinary operands, and may move the subquery or rearrange the outer row.
 */

import { type FieldTerm, rewrite, sameTerm, type Term } from '../../expression/term.js';
import type { Arguments, Plan } from '../plan.js';
import { mapAllTerms } from '../plan-terms.js';
import type { Binder } from './binder.js';

/** Replaces the outer fields of the SELECTs that pass `takes`. `block` is the SELECT that evaluates the arguments. */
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
      // A pinned operation looks at the slot of its operand, so the whole slot has to be passed.
      if (part.kind === 'application' && part.operation.pinned && !asWholeSlot) return convert(part, true);
      return part.kind === 'field' && part.outer !== undefined && takes(part.outer)
        ? pass(part, asWholeSlot)
        : undefined;
    });
  return { plan: mapAllTerms(plan, (term) => convert(term, false)), given: { frame, values } };
}
