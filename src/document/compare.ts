/**
 * How values are compared. `compareValues` is the total order that ORDER BY and keys use:
 *
 *     NULL < BOOLEAN < numbers < TIMESTAMP < TEXT < BLOB < VECTOR < ARRAY < OBJECT
 *
 * `compareOperands` is for SQL's comparison operators, under which values of different types are not ordered.
 */

import { compareDecimals, type ExactNumber } from './decimal.js';
import { kindOf } from './kinds.js';
import { parseTimestamp } from './time/timestamp.js';
import type { Document, Value } from './value.js';
import { compareVectors } from './vector.js';

/** The place of a value's kind in the total order. All numbers share one. */
function rankOf(value: Value): number {
  switch (kindOf(value)) {
    case 'null':
      return 0;
    case 'boolean':
      return 1;
    case 'number':
    case 'bigint':
    case 'decimal':
      return 2;
    case 'timestamp':
      return 3;
    case 'text':
      return 4;
    case 'blob':
      return 5;
    case 'vector':
      return 6;
    case 'array':
      return 7;
    case 'object':
      return 8;
  }
}

/** Compares by code point. JavaScript's `<` compares UTF-16 units, which puts U+10000 and above before U+E000. */
export function compareText(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return (a.codePointAt(i) as number) - (b.codePointAt(i) as number);
  }
  return a.length - b.length;
}

/** The total order of ORDER BY and of keys. */
export function compareValues(a: Value, b: Value): number {
  if (typeof a === 'number' && typeof b === 'number') {
    if (a < b) return -1;
    return a > b ? 1 : 0;
  }
  if (a === b) return 0;
  if (typeof a === 'string' && typeof b === 'string') return compareText(a, b);
  // `<` on two Dates converts each by a slow, generic call.
  if (a instanceof Date && b instanceof Date) return compareValues(a.getTime(), b.getTime());
  return rankOf(a) - rankOf(b) || compareWithinRank(a, b);
}

function compareWithinRank(a: Value, b: Value): number {
  switch (kindOf(a)) {
    case 'null':
    case 'boolean':
    case 'timestamp':
      return Math.sign(Number(a) - Number(b));
    case 'number':
    case 'bigint':
    case 'decimal':
      return compareDecimals(a as ExactNumber, b as ExactNumber);
    case 'text':
      return compareText(a as string, b as string);
    case 'vector':
      return compareVectors(a as Float32Array, b as Float32Array);
    case 'blob':
    case 'array':
      return compareLists(a as Value[], b as Value[]);
    case 'object':
      return compareLists(sortedFields(a as Document), sortedFields(b as Document));
  }
}

function compareLists(a: ArrayLike<Value>, b: ArrayLike<Value>): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    const order = compareValues(a[i], b[i]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** Name, value, name, value, in order of name: the form in which objects are compared. */
export function sortedFields(document: Document): Value[] {
  const list: Value[] = [];
  for (const name of Object.keys(document).sort(compareText)) list.push(name, document[name]);
  return list;
}

/**
 * Compares two values that are not NULL, for `=`, `<` and `>`. Returns NaN for different types, which makes every
 * comparison except `!=` false. A string that is compared with a TIMESTAMP is parsed as one.
 */
export function compareOperands(a: Value, b: Value): number {
  if (rankOf(a) === rankOf(b)) return compareValues(a, b);
  if (a instanceof Date && typeof b === 'string') return a.getTime() - (parseTimestamp(b)?.getTime() ?? Number.NaN);
  if (b instanceof Date && typeof a === 'string') return -compareOperands(b, a);
  return Number.NaN;
}

/** `=`, for values that are not NULL. */
export function operandsEqual(a: Value, b: Value): boolean {
  if (typeof a === 'string' && typeof b === 'string') return a === b;
  if (typeof a === 'number' && typeof b === 'number') return a === b;
  return compareOperands(a, b) === 0;
}
