import { exactColumn } from '../../expression/decimal/exact.js';
import { greatestScale } from '../../expression/decimal/scale.js';
import { mayBeJsonText, structureOf } from '../../expression/json/operands.js';
import { unary } from '../../expression/operators.js';
import { application, constant, isVolatile, type Operation, type Term } from '../../expression/term.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import type { Column } from '../columns.js';
import type { Plan } from '../plan.js';

interface ExactColumn {
  readonly position: number;
  readonly scale: number;
}

/**
 * A column of a subquery may be JSON text that the outer query puts into a document. The subquery then gives the text's
 * structure too, in a hidden column after its own. Such a column is added only when the outer query asks for it.
 * So is one that computes `qty * 0.1` exactly, for an outer query in which that column meets a decimal.
 */
export class StructureColumns {
  /** The subquery's plan, which gains the hidden columns. */
  readonly plan: Plan;
  /** The terms of each SELECT whose rows go straight into the result. */
  private readonly selects: Term[][] = [];
  private readonly positions = new Map<number, number>();
  /** The terms of each row, if the subquery is a VALUES. */
  private readonly rows: Term[][] | undefined;
  private readonly exactColumns = new Map<number, ExactColumn | undefined>();

  constructor(plan: Plan, columns: readonly Column[]) {
    if (plan.kind === 'values') {
      this.rows = plan.rows.map((row) => [...row]);
      this.plan = { ...plan, rows: this.rows };
      return;
    }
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

  /** Gives the hidden column that computes a column of DOUBLEs exactly, if it needs one and can have one. */
  addExact(column: number): ExactColumn | undefined {
    if (this.exactColumns.has(column)) return this.exactColumns.get(column);
    const rows = this.rows ?? this.selects;
    const exact = exactColumn(rows.map((terms) => terms[column]));
    const added = exact && { position: rows[0].length, scale: greatestScale(exact) };
    for (const [i, term] of exact?.entries() ?? []) rows[i].push(term);
    this.exactColumns.set(column, added);
    return added;
  }

  /** Whether a column is the result of an expression that is safe to evaluate a second time. */
  isComputed(column: number): boolean {
    return this.selects.some((terms) => isRepeatableComputation(terms[column]));
  }

  /**
   * Adds a hidden column with the message of the TYPE error that a changed column raises, or NULL, and gives its position.
   * The error is kept as a value because the outer query may never use the row.
   */
  addFailure(column: number, change: (column: Term) => Term): number {
    const position = this.selects[0].length;
    for (const terms of this.selects) {
      const term = terms[column];
      terms.push(
        isRepeatableComputation(term) ? application('FAILURE', FAILURE, [change(term)], term.source) : constant(null),
      );
    }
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

function isRepeatableComputation(term: Term): boolean {
  return term.kind === 'field' ? term.withColumn !== undefined : term.kind === 'application' && !isVolatile(term);
}

const FAILURE: Operation = {
  type: 'text',
  compile:
    ([input]) =>
    (row, context) => {
      try {
        input(row, context);
        return null;
      } catch (error) {
        if (error instanceof GenmaiError && error.code === 'TYPE') return error.message;
        throw error;
      }
    },
};

/** Raises the error that a column of `addFailure` holds, if any. */
export function raisingFailure(column: Term): Term {
  const operation = unary('mixed', (message) => message && raise(new GenmaiError('TYPE', message as string)));
  return application('RAISE FAILURE', operation, [column], column.source);
}

function isProjected(plan: Plan, width: number): boolean {
  if (plan.kind === 'concatenate') return plan.inputs.every((input) => isProjected(input, width));
  return plan.kind === 'project' && plan.terms.length === width;
}
