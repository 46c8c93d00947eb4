/** Subqueries as operations, for use inside expressions. */
import { sizeOf } from '../document/size.js';
import type { Value } from '../document/value.js';
import { type Context, settle } from '../expression/context.js';
import type { Membership } from '../expression/operators.js';
import { bounded } from '../expression/operators.js';
import { RowSet } from '../expression/row-values.js';
import type { Evaluator, Row } from '../expression/term.js';
import { ValueSet } from '../expression/value-set.js';
import type { SubqueryMode } from '../parser/ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Task } from '../runtime/task.js';
import { isPromise } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { Operator } from './operator.js';

export interface SubqueryOptions {
  readonly operator: Operator;
  readonly mode: SubqueryMode;
  /** The value that a row stands for. */
  readonly toValue: Evaluator;
  /** Its rows are compared with a row value. */
  readonly givesRows: boolean;
  /** The number of the SELECT that it stands in, if it reads any row around it. If not, it runs once. */
  readonly within: number | undefined;
}

export class Subquery {
  constructor(private readonly options: SubqueryOptions) {}

  /** A value, a truth, or for ARRAY and IN a list. */
  readonly result: Evaluator = (row, context) => {
    const { within } = this.options;
    if (within !== undefined) context.outer[within] = row;
    else if (context.memo.has(this)) return context.memo.get(this) as Value;
    const value = settle(context, this, () => this.collect(context as Execution));
    if (within === undefined) context.memo.set(this, value);
    return value;
  };

  /** `value IN (…)`. */
  contains(value: Value, row: Row, context: Context): boolean | null {
    let set = context.memo.get(this.result) as Membership | undefined;
    if (set === undefined) {
      const values = this.result(row, context) as Value[];
      set = this.options.givesRows ? new RowSet(values) : new ValueSet(values);
      if (this.options.within === undefined) context.memo.set(this.result, set);
    }
    return set.test(value);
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
      if (mode === 'scalar' && values.length > 1) {
        throw new GenmaiError(
          'MISUSE',
          'a subquery used as a value gave more than one row; add LIMIT 1, aggregate its rows, or use IN or ARRAY(SELECT …)',
        );
      }
    }
    if (mode === 'scalar') return values[0] ?? null;
    return mode === 'exists' ? false : mode === 'array' ? bounded(values, execution) : values;
  }
}
