import { parseTimestamp } from './timestamp.js';
import type { Document, Value } from './value.js';

/** The place of a value's type in the total order. INTEGER and DOUBLE share one. */
function rankOf(value: Value): number {
  switch (typeof value) {
    case 'boolean':
      return 1;
    case 'number':
    case 'bigint':
      return 2;
    case 'string':
      return 4;
    default:
      if (value === null) return 0;
      if (value instanceof Date) return 3;
      if (value instanceof Uint8Array) return 5;
      return Array.isArray(value) ? 6 : 7;
  }
}

/** By code point. JavaScript's `<` goes by UTF-16 unit, which puts U+10000 and above before U+E000. */
export function compareText(a: string, b: string): number {
  const length = Math.min(a.length, b.length);
  for (let i = 0; i < length; i++) {
    if (a.charCodeAt(i) !== b.charCodeAt(i)) return (a.codePointAt(i) as number) - (b.codePointAt(i) as number);
  }
  return a.length - b.length;
}

/** The total order of ORDER BY and of keys. */
export function compareValues(a: Value, b: Value): number {
  if (typeof a === 'number' && typeof b === 'number') return a < b ? -1 : a > b ? 1 : 0;
  if (a === b) return 0;
  if (typeof a === 'string' && typeof b === 'string') return compareText(a, b);
  const difference = rankOf(a) - rankOf(b);
  if (difference !== 0) return difference;
  // `<` on two Dates converts each by a slow, generic call.
  if (a instanceof Date) return compareValues(a.getTime(), (b as Date).getTime());
  if (typeof a !== 'object') return (a as number) < (b as number) ? -1 : (a as number) > (b as number) ? 1 : 0;
  if (Array.isArray(a) || a instanceof Uint8Array) return compareLists(a, b as Value[]);
  return compareLists(sortedFields(a as Document), sortedFields(b as Document));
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
 * The order that `=`, `<` and `>` see, for values that are not NULL. Different types give NaN, which makes every
 * comparison but `!=` false. Text beside a TIMESTAMP is read as one.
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
