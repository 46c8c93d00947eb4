/** The order and equality of values, written from docs/types.md. It shares no code with the database. */
import { inspect } from 'node:util';
import { compareExactly, isDecimal } from './decimals.js';

export const isObject = (value) => kindOf(value) === 'OBJECT';

const KINDS = ['NULL', 'BOOL', 'NUMBER', 'TIMESTAMP', 'TEXT', 'BLOB', 'VECTOR', 'ARRAY', 'OBJECT'];
const PRIMITIVES = { boolean: 'BOOL', number: 'NUMBER', bigint: 'NUMBER', string: 'TEXT', undefined: 'MISSING' };

export function kindOf(value) {
  if (typeof value !== 'object') return PRIMITIVES[typeof value];
  if (value === null) return 'NULL';
  if (Array.isArray(value)) return 'ARRAY';
  if (value instanceof Date) return 'TIMESTAMP';
  if (value instanceof Float32Array) return 'VECTOR';
  if (isDecimal(value)) return 'NUMBER';
  return value instanceof Uint8Array ? 'BLOB' : 'OBJECT';
}

/** The order of ORDER BY. */
export function compare(a, b) {
  if (a === b) return 0;
  const kind = kindOf(a);
  if (kind !== kindOf(b)) return KINDS.indexOf(kind) - KINDS.indexOf(kindOf(b));
  if (kind === 'TEXT') return compareTexts(a, b);
  if (kind === 'BLOB' || kind === 'VECTOR' || kind === 'ARRAY') return compareLists(a, b);
  if (kind === 'OBJECT') return compareLists(sortedFields(a), sortedFields(b));
  if (isDecimal(a) || isDecimal(b)) return compareExactly(a, b);
  // Only a vector holds NaN, which sorts last.
  if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b);
  return Number(a > b) - Number(a < b);
}

/** JavaScript orders by UTF-16 unit, which differs from the order of code points only where there are surrogates. */
function compareTexts(a, b) {
  if (/[\ud800-\udfff]/.test(a) || /[\ud800-\udfff]/.test(b)) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : 1;
}

function compareLists(a, b) {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compare(a[i], b[i]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

const sortedFields = (object) => Object.entries(object).sort(([a], [b]) => compare(a, b));

/** Stricter than SQL's equality: the fields of objects must be in the same order, and a bigint is not a number. */
export function identical(a, b) {
  if (a === b) return true;
  const kind = kindOf(a);
  if (typeof a !== 'object' || kind !== kindOf(b)) return false;
  if (kind === 'TIMESTAMP') return a.getTime() === b.getTime();
  if (kind === 'NUMBER') return isDecimal(b) && String(a) === String(b);
  if (kind === 'VECTOR') return a.length === b.length && a.every((each, i) => Object.is(each, b[i]));
  if (kind !== 'OBJECT') return a.length === b.length && a.every((each, i) => identical(each, b[i]));
  const names = Object.keys(a);
  return identical(names, Object.keys(b)) && names.every((name) => identical(a[name], b[name]));
}

/** The value at a path of names, or NULL. */
export function valueAt(row, path) {
  return path.reduce((value, name) => (isObject(value) && Object.hasOwn(value, name) ? value[name] : null), row);
}

export function show(value) {
  return inspect(value, { depth: 6, maxArrayLength: 12, maxStringLength: 40, breakLength: Infinity, compact: true });
}

/** Describes the first place where two values differ, or returns `undefined` if they are the same. */
export function difference(found, expected, same = identical, place = 'result') {
  if (same(found, expected)) return undefined;
  const kind = kindOf(found);
  if (kind === kindOf(expected) && (kind === 'ARRAY' || kind === 'OBJECT')) {
    const name = Object.keys(expected).find((each) => Object.hasOwn(found, each) && !same(found[each], expected[each]));
    const sizes = found.length === expected.length ? '' : ` (${found.length} items, expected ${expected.length})`;
    if (name !== undefined) return difference(found[name], expected[name], same, `${place}${sizes}[${name}]`);
    place += sizes;
  }
  return `${place} is ${show(found)}, but the model has ${show(expected)}`;
}
