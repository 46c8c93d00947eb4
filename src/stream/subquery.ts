/** Subqueries as operations, for use inside expressions. */
import { sizeOf } from '../document/size.js';
import type { Value } from '../document/value.js';
import { type Context, settle } from '../expression/context.js';
import { bounded } from '../expression/operators.js';
import type { Evaluator, Row } from '../expression/term.js';
import { ValueSet } from '../expression/value-set.js';
import type { SubqueryMode } from '../parser/ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Task } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { Operator } from './operator.js';

export interface SubqueryOptions {
  readonly operator: Operator;
  readonly mode: SubqueryMode;
  /** The value that a row stands for. */
  readonly toValue: (row: Row) => Value;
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
    let set = context.memo.get(this.result) as ValueSet | undefined;
    if (set === undefined) {
      set = new ValueSet(this.result(row, context) as Value[]);
      if (this.options.within === undefined) context.memo.set(this.result, set);
    }
    return set.test(value);
  }

  private *collect(execution: Execution): Task<Value> {
    const { operator, mode, toValue } = this.options;
    const values: Value[] = [];
    const distinct = mode === 'in' ? new ValueSet() : undefined;
    let bytes = 0;
    for (const batch of operator.run(execution, [])) {
      if (batch instanceof Promise) {
        yield batch;
        continue;
      }
      if (mode === 'exists') return true;
      for (const value of batch.map(toValue)) {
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
