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
 * Adds hidden columns after the visible columns of a subquery, when the outer query turns out to need them:
 *
 *   add          the parsed form of JSON text, for an outer query that puts the text into a document
 *   addExact     an exact form of a column such as `qty * 0.1`, for an outer query that combines it with a decimal
 *   addFailure   the TYPE error, if any, that converting a column raises
 */
export class StructureColumns {
  /** The subquery's plan, which gains the hidden columns. */
  readonly plan: Plan;
  /** The terms of each SELECT whose rows go directly into the result. */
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

  /** Adds the hidden column that holds the JSON structure of `column`, and returns its position. */
  add(column: number): number {
    const known = this.positions.get(column);
    if (known !== undefined) return known;
    const position = this.selects[0].length;
    for (const terms of this.selects) terms.push(structureOf(terms[column]));
    this.positions.set(column, position);
    return position;
  }

  /**
   * Adds the hidden column that computes a DOUBLE column exactly. Returns `undefined` if that is needless or
   * impossible.
   */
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
   * Adds a hidden column that evaluates `change(column)` and holds the message of the TYPE error it throws, or NULL.
   * Returns its position. The error is stored as a value because the outer query may never use the row.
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

/** Returns a term that throws the error stored in a column from `addFailure`, if there is one. */
export function raisingFailure(column: Term): Term {
  const operation = unary('mixed', (message) => message && raise(new GenmaiError('TYPE', message as string)));
  return application('RAISE FAILURE', operation, [column], column.source);
}

function isProjected(plan: Plan, width: number): boolean {
  if (plan.kind === 'concatenate') return plan.inputs.every((input) => isProjected(input, width));
  return plan.kind === 'project' && plan.terms.length === width;
}
