/** Subqueries as operations, for use inside expressions. */

import { sizeOf } from '../document/size.js';
import type { Value } from '../document/value.js';
import { type HashKey, hashKeyOfAll } from '../encoding/key.js';
import { type Context, evaluateAll, settle } from '../expression/context.js';
import { isContainer } from '../expression/json-operators.js';
import { bounded, type Membership } from '../expression/operators.js';
import { RowSet } from '../expression/row-values.js';
import type { Evaluator, Row } from '../expression/term.js';
import { ValueSet } from '../expression/value-set.js';
import type { SubqueryMode } from '../parser/ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { shortcut } from '../runtime/shortcuts.js';
import { isPromise, type Task } from '../runtime/task.js';
import type { Execution } from './execution.js';
import type { Operator } from './operator.js';
import { hashKeySize } from './row-buffer.js';

const SUBQUERY_CACHE = shortcut('subquery cache');

export interface SubqueryOptions {
  readonly operator: Operator;
  readonly mode: SubqueryMode;
  /** The value that a row stands for. */
  readonly toValue: Evaluator;
  /** Its rows are compared with a row value. */
  readonly givesRows: boolean;
  /** The number of the SELECT that it stands in, if it reads any row around it. If not, it runs once. */
  readonly within: number | undefined;
  /** It reads what its statement has written so far, and not the database as the statement found it. */
  readonly seesWrites: boolean;
  /** All that it reads of the rows around it, if the same values are sure to give the same result. */
  readonly inputs: readonly Evaluator[] | undefined;
}

/** The results of a correlated subquery, by the values that it has read. */
interface KnownResults {
  readonly results: Map<HashKey, Value>;
  bytes: number;
}

export class Subquery {
  constructor(private readonly options: SubqueryOptions) {}

  /** A value, a truth, or for ARRAY and IN a list. */
  readonly result: Evaluator = (row, context) => {
    const { within } = this.options;
    if (within !== undefined) context.outer[within] = row;
    const key = this.keyOf(row, context);
    if (key === undefined) return settle(context, this, () => this.run(context as Execution));
    const known = (context.memo.get(this) as KnownResults | undefined) ?? {
      results: new Map<HashKey, Value>(),
      bytes: 0,
    };
    let value = known.results.get(key);
    if (value !== undefined) return value;
    value = settle(context, this, () => this.run(context as Execution));
    if (known.bytes < context.limits.workMemory / 8) {
      known.results.set(key, value);
      known.bytes += hashKeySize(key) + sizeOf(value);
      context.memo.set(this, known);
    }
    return value;
  };

  /** Objects that are equal may have their fields in different orders, so a result that has read one is not kept. */
  private keyOf(row: Row, context: Context): HashKey | undefined {
    const { within, inputs } = this.options;
    if (within === undefined || inputs === undefined) return within === undefined ? null : undefined;
    if (!SUBQUERY_CACHE.take()) return undefined;
    const values = evaluateAll(inputs, row, context);
    return values.some(isContainer) ? undefined : hashKeyOfAll(values);
  }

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

  private run(execution: Execution): Task<Value> {
    return this.options.seesWrites ? this.collectAfresh(execution) : this.collect(execution);
  }

  /** A nested execution reads the transaction itself, and has none of the hash tables that earlier rows built. */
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
