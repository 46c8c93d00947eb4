import { mayBeJsonText, structureOf } from '../../expression/json/operands.js';
import type { Term } from '../../expression/term.js';
import type { Column } from '../columns.js';
import type { Plan } from '../plan.js';

/**
 * A column of a subquery may be JSON text that the outer query puts into a document. The subquery then gives the text's
 * structure too, in a hidden column after its own. Such a column is added only when the outer query asks for it.
 */
export class StructureColumns {
  /** The subquery's plan, which gains the hidden columns. */
  readonly plan: Plan;
  /** The terms of each SELECT whose rows go straight into the result. */
  private readonly selects: Term[][] = [];
  private readonly positions = new Map<number, number>();

  constructor(plan: Plan, columns: readonly Column[]) {
    this.plan = isProjected(plan, columns.length) ? this.copy(plan) : plan;
  }

  has(column: number): boolean {
    return this.selects.some((terms) => mayBeJsonText(terms[column]));
  }

  /** Gives the position of the hidden column for a column. */
  add(column: number): number {
    const known = this.positions.get(column);
    if (known !== undefined) return known;
    const position = this.selects[0].length;
    for (const terms of this.selects) terms.push(structureOf(terms[column]));
    this.positions.set(column, position);
    return position;
  }

  private copy(plan: Plan): Plan {
    if (plan.kind === 'concatenate') return { ...plan, inputs: plan.inputs.map((input) => this.copy(input)) };
    if (plan.kind !== 'project') return plan;
    const terms = [...plan.terms];
    this.selects.push(terms);
    return { ...plan, terms };
  }
}

function isProjected(plan: Plan, width: number): boolean {
  if (plan.kind === 'concatenate') return plan.inputs.every((input) => isProjected(input, width));
  return plan.kind === 'project' && plan.terms.length === width;
}
