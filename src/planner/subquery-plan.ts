import type { Operation, Term } from '../expression/term.js';
import type { BuiltPlan, Plan } from './plan.js';

/** What the optimiser knows of a subquery in an expression. The operands of its term are its arguments. */
export interface SubqueryPlan {
  /** The plan as bound, before optimisation. */
  readonly plan: Plan;
  readonly built: BuiltPlan;
  readonly frame: number;
  /** The subquery returns the same rows whenever it has the same arguments. */
  readonly repeatable: boolean;
  /**
   * For IN, the columns in the form they are compared in, with column `i` read from slot `i`. Empty for EXISTS, and
   * `undefined` for a subquery that cannot become a join.
   */
  readonly compared: readonly Term[] | undefined;
}

export interface SubqueryOperation extends Operation {
  readonly subquery: SubqueryPlan;
}

export function subqueryOf(term: Term): SubqueryPlan | undefined {
  return term.kind === 'application' ? (term.operation as Partial<SubqueryOperation>).subquery : undefined;
}
