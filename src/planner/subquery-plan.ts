import type { Operation, Term } from '../expression/term.js';
import type { BuiltPlan, Plan } from './plan.js';

/** What the optimiser knows of a subquery in an expression. The operands of its term are its arguments. */
export interface SubqueryPlan {
  /** As it was bound, before it was optimised. */
  readonly plan: Plan;
  readonly built: BuiltPlan;
  readonly frame: number;
  /** It gives the same rows whenever it has the same arguments. */
  readonly repeatable: boolean;
  /** For EXISTS, an empty list. For IN, its columns as they are compared, reading column `i` in slot `i`. */
  readonly compared: readonly Term[] | undefined;
}

export interface SubqueryOperation extends Operation {
  readonly subquery: SubqueryPlan;
}

export function subqueryOf(term: Term): SubqueryPlan | undefined {
  return term.kind === 'application' ? (term.operation as Partial<SubqueryOperation>).subquery : undefined;
}
