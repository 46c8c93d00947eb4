/**
 * Comparisons of row values, such as `(a, b) < (1, 2)`. Rows are compared part by part in three-valued logic, so a NULL
 * part can make the result NULL. Arrays differ in this: they have a total order.
 */

import { compareOperands, operandsEqual } from '../document/compare.js';
import { parseTimestamp } from '../document/time/timestamp.js';
import type { Value } from '../document/value.js';
import type { HashKey } from '../encoding/key.js';
import { hashKeyOfAll } from '../encoding/key.js';
import type { OperatorName } from '../parser/ast.js';
import { evaluateAll } from './context.js';
import type { Operation } from './term.js';

type Parts = readonly Value[];

/** False if any pair of parts differs. Otherwise NULL if any part is NULL, and true if none is. */
function rowsEqual(a: Parts, b: Parts): boolean | null {
  let result: boolean | null = true;
  for (let i = 0; i < a.length; i++) {
    if (a[i] === null || b[i] === null) result = null;
    else if (!operandsEqual(a[i], b[i])) return false;
  }
  return result;
}

/** The first pair that is not equal decides the order. Returns null if that pair contains a NULL. */
function orderRows(a: Parts, b: Parts): number | null {
  for (let i = 0; i < a.length; i++) {
    const order = a[i] === null || b[i] === null ? null : compareOperands(a[i], b[i]);
    if (order !== 0) return order;
  }
  return 0;
}

const ORDER_TESTS: Partial<Record<OperatorName, (order: number) => boolean>> = {
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

function compareRows(operator: OperatorName, a: Parts, b: Parts): boolean | null {
  if (operator === 'IS')
    return a.every((part, i) => (part === null || b[i] === null ? part === b[i] : operandsEqual(part, b[i])));
  const test = ORDER_TESTS[operator];
  const found = test === undefined ? rowsEqual(a, b) : orderRows(a, b);
  if (found === null) return null;
  return typeof found === 'number' ? (test?.(found) ?? null) : found === (operator === '=');
}

/** Compares operands that evaluate to arrays of parts. There are two operands, or three for BETWEEN. */
export function rowComparison(operator: OperatorName): Operation {
  return {
    type: 'boolean',
    compile: (inputs) => (row, context) => {
      const [subject, other, highest] = evaluateAll(inputs, row, context) as Value[][];
      if (operator !== 'BETWEEN') return compareRows(operator, subject, other);
      const [low, high] = [compareRows('>=', subject, other), compareRows('<=', subject, highest)];
      return low === false || high === false ? false : low && high;
    },
  };
}

/** The right side of IN for a row value. Rows without a NULL are found by hashing. */
export class RowSet {
  private readonly complete = new Map<HashKey, Parts[]>();
  private readonly withNulls: Parts[] = [];

  constructor(rows: readonly Value[]) {
    for (const row of rows) {
      if (!Array.isArray(row)) continue;
      if (row.includes(null)) this.withNulls.push(row);
      else {
        const key = equalityKey(row);
        const bucket = this.complete.get(key);
        if (bucket === undefined) this.complete.set(key, [row]);
        else bucket.push(row);
      }
    }
  }

  test(value: Value): boolean | null {
    const row = value as Parts;
    const candidates = row.includes(null) ? this.complete.values() : [this.complete.get(equalityKey(row)) ?? []];
    let result: boolean | null = false;
    for (const rows of [...candidates, this.withNulls]) {
      for (const other of rows) {
        const equal = other.length === row.length && rowsEqual(row, other);
        if (equal) return true;
        if (equal === null) result = null;
      }
    }
    return result;
  }
}

/**
 * A hash key that is the same for all values that `=` finds equal. A string equals the TIMESTAMP that it represents.
 */
export function equalityKey(values: Parts): HashKey {
  return hashKeyOfAll(values.map(asTime));
}

export function asTime(value: Value): Value {
  return typeof value === 'string' ? (parseTimestamp(value) ?? value) : value;
}
