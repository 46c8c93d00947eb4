/**
 * Runs subqueries inside expressions. An uncorrelated subquery runs once per statement. A correlated subquery runs once
 * per outer row, and its results are cached by argument values where that is safe.
 *
 * Expressions are synchronous. A subquery therefore tries its fast path first, and otherwise suspends the evaluation of
 * the row, which is repeated once the result is available.
 */

import { sizeOf } from '../document/size.js';
import type { Value } from '../document/value.js';
import { type HashKey, hashKeyOfAll } from '../encoding/key.js';
import { answerOrSuspend, evaluateAll } from '../expression/context.js';
import { isContainer } from '../expression/json-operators.js';
import { bounded, type Membership } from '../expression/operators.js';
import { RowSet } from '../expression/row-values.js';
import { type Evaluator, type Operation, type Row, someTerm, type Term } from '../expression/term.js';
import { ValueSet } from '../expression/value-set.js';
import type { SubqueryMode } from '../parser/ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { shortcut } from '../runtime/shortcuts.js';
import { isPromise, type Task } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { FastPath, Operator } from './operator.js';
import { hashKeySize } from './row-buffer.js';

const SUBQUERY_CACHE = shortcut('subquery cache');
const FAST_SUBQUERY = shortcut('fast subquery');

export interface SubqueryOptions {
  readonly operator: Operator;
  readonly mode: SubqueryMode;
  /** Converts a result row to the value that the expression sees. */
  readonly toValue: Evaluator;
  /** The subquery's rows are compared with a row value. */
  readonly givesRows: boolean;
  /** The index of its arguments in `context.outer`, or `undefined` for an uncorrelated subquery. */
  readonly frame: number | undefined;
  /** The subquery sees what its statement has written so far, instead of the statement's snapshot. */
  readonly seesWrites: boolean;
  /** The same arguments always produce the same result. */
  readonly repeatable: boolean;
}

/** The cached results of a correlated subquery, by argument values. */
interface KnownResults {
  readonly results: Map<HashKey, Value>;
  bytes: number;
}

const NEEDS_GENERAL_WAY = Symbol('a subquery needs the general way');

/** The part of the planner's `SubqueryOperation` that is needed here. */
export interface PlannedOperation extends Operation {
  readonly subquery?: {
    readonly built: { readonly operator: Operator };
    readonly repeatable: boolean;
    readonly compared: readonly Term[] | undefined;
  };
}

/**
 * Whether a fast path can evaluate a term: it is not volatile, and its only subqueries look up one value by a fast
 * path.
 */
export function suitsFastPath(term: Term): boolean {
  return !someTerm(term, (part) => {
    if (part.kind !== 'application') return false;
    const { volatile, waits, subquery }: PlannedOperation = part.operation;
    const isLookup =
      subquery?.repeatable && !subquery.compared?.length && subquery.built.operator.fastPath !== undefined;
    return Boolean(volatile || (waits && !isLookup));
  });
}

/**
 * Wraps a fast path whose terms pass `suitsFastPath`, so that it returns `undefined` if a subquery would have to
 * suspend.
 */
export function withFastSubqueries(fastPath: FastPath): FastPath {
  return (execution: Execution, seed: Row, most) => {
    const { isInFastPath } = execution;
    execution.isInFastPath = true;
    try {
      return fastPath(execution, seed, most);
    } catch (error) {
      if (error === NEEDS_GENERAL_WAY) return undefined;
      throw error;
    } finally {
      execution.isInFastPath = isInFastPath;
    }
  };
}

export class Subquery {
  constructor(private readonly options: SubqueryOptions) {}

  /**
   * Returns an evaluator for the result: a value, a boolean for EXISTS, or a list for ARRAY and IN. `inputs` are the
   * arguments.
   */
  compile(inputs: readonly Evaluator[]): Evaluator {
    const { frame, repeatable } = this.options;
    // The optimiser may copy a repeatable subquery with different arguments, so each copy needs its own identity. Any
    // other subquery runs once per row.
    const site = repeatable && frame !== undefined ? {} : this;
    return (row, context) => {
      const values = evaluateAll(inputs, row, context);
      if (frame !== undefined) context.outer[frame] = values;
      const key = this.keyOf(values);
      if (key === undefined) return this.evaluate(context as Execution, site);
      const known = (context.memo.get(this) as KnownResults | undefined) ?? {
        results: new Map<HashKey, Value>(),
        bytes: 0,
      };
      let value = known.results.get(key);
      if (value !== undefined) return value;
      value = this.evaluate(context as Execution, site);
      if (known.bytes < context.limits.workMemory / 8) {
        known.results.set(key, value);
        known.bytes += hashKeySize(key) + sizeOf(value);
        context.memo.set(this, known);
      }
      return value;
    };
  }

  /** `subject IN (…)`, where `list` comes from `compile`. */
  compileMembership(subject: Evaluator, list: Evaluator): Evaluator {
    const { options } = this;
    return (row, context) => {
      const value = subject(row, context);
      let set = context.memo.get(options) as Membership | undefined;
      if (set === undefined) {
        const values = list(row, context) as Value[];
        set = options.givesRows ? new RowSet(values) : new ValueSet(values);
        if (options.frame === undefined) context.memo.set(options, set);
      }
      return set.test(value);
    };
  }

  /**
   * Returns the cache key, or `undefined` not to cache. Equal objects may differ in field order, so objects and arrays
   * are never keys.
   */
  private keyOf(values: readonly Value[]): HashKey | undefined {
    const { frame, repeatable } = this.options;
    if (frame === undefined) return null;
    return repeatable && !values.some(isContainer) && SUBQUERY_CACHE.take() ? hashKeyOfAll(values) : undefined;
  }

  private evaluate(execution: Execution, site: object): Value {
    const value = this.tryFastPath(execution);
    if (value !== undefined) return value;
    if (execution.isInFastPath) throw NEEDS_GENERAL_WAY;
    return answerOrSuspend(execution, site, () => this.run(execution));
  }

  /**
   * Tries to get a scalar or EXISTS result without suspending. Skipped while a row is being evaluated again, because
   * its result may already be in `answers`.
   */
  private tryFastPath(execution: Execution): Value | undefined {
    const { operator, mode, toValue, repeatable } = this.options;
    if (operator.fastPath === undefined || (mode !== 'scalar' && mode !== 'exists')) return undefined;
    if (!repeatable || execution.answers !== undefined || !FAST_SUBQUERY.take()) return undefined;
    const rows = operator.fastPath(execution, [], mode === 'exists' ? 1 : 2);
    if (rows === undefined) return undefined;
    if (mode === 'exists') return rows.length > 0;
    if (rows.length > 1) throw tooManyRows();
    return rows.length === 0 ? null : toValue(rows[0], execution);
  }

  private run(execution: Execution): Task<Value> {
    return this.options.seesWrites ? this.collectAfresh(execution) : this.collect(execution);
  }

  /**
   * Runs in a nested execution, which reads the live transaction and has none of the hash tables built for earlier
   * rows.
   */
  private *collectAfresh(statement: Execution): Task<Value> {
    statement.changes.saveCounters();
    const execution = Object.assign(statement.nested(), { parameters: statement.parameters, outer: statement.outer });
    try {
      return yield* this.collect(execution);
    } finally {
      execution.close();
    }
  }

  private *collect(execution: Execution): Task<Value> {
    const { operator, mode, toValue } = this.options;
    const values: Value[] = [];
    const distinct = mode === 'in' || mode === 'any' ? new ValueSet() : undefined;
    let bytes = 0;
    for (const batch of operator.run(execution, [])) {
      if (isPromise(batch)) {
        yield batch;
        continue;
      }
      if (mode === 'exists') return true;
      const found = batch.map((row) => toValue(row, execution));
      for (const value of mode === 'any' ? found.flat() : found) {
        if (distinct?.add(value) === false) continue;
        values.push(value);
        if (mode !== 'scalar') bytes += (distinct ? 72 : 8) + sizeOf(value);
      }
      execution.requireRoom(bytes, 'the result of a subquery');
      if (mode === 'scalar' && values.length > 1) throw tooManyRows();
    }
    if (mode === 'scalar') return values[0] ?? null;
    if (mode === 'exists') return false;
    return mode === 'array' ? bounded(values, execution) : values;
  }
}

function tooManyRows(): GenmaiError {
  return new GenmaiError(
    'MISUSE',
    'a subquery used as a value returned more than one row; add LIMIT 1, aggregate its rows, or use IN or ARRAY(SELECT …)',
  );
}
