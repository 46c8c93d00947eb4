/**
 * The values that the database holds, and what can be done with them: their order (`compare.ts`), casts, paths, and
 * copying them from a caller. A value inside the database is never changed, so it can be shared, and an update copies
 * the objects along its path.
 */

/**
 * Anything that Genmai can hold.
 *
 * An INTEGER is a `number` when it is safe and a `bigint` only when it is not. Whether a whole `number` is an INTEGER
 * or a DOUBLE is a property of the field or expression that it comes from.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | Date | Value[] | Document;

/** An OBJECT value, or a row. */
export interface Document {
  [field: string]: Value;
}

export type ValueType = 'null' | 'boolean' | 'integer' | 'double' | 'timestamp' | 'text' | 'blob' | 'array' | 'object';

/** A type that a field can be declared with, or a value cast to. */
export type DeclaredType = Exclude<ValueType, 'null'> | 'any';

export const MAX_INTEGER = 2n ** 63n - 1n;
export const MIN_INTEGER = -(2n ** 63n);

export function isDocument(value: unknown): value is Document {
  return (
    typeof value === 'object' &&
    value !== null &&
    !Array.isArray(value) &&
    !(value instanceof Date) &&
    !(value instanceof Uint8Array)
  );
}

export function isNumeric(value: unknown): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

/** The type of a value, taking a whole number for an INTEGER unless told otherwise. */
export function typeOfValue(value: Value, wholeIsInteger = true): ValueType {
  switch (typeof value) {
    case 'boolean':
      return 'boolean';
    case 'number':
      return wholeIsInteger && Number.isSafeInteger(value) ? 'integer' : 'double';
    case 'bigint':
      return 'integer';
    case 'string':
      return 'text';
    default:
      if (value === null) return 'null';
      if (Array.isArray(value)) return 'array';
      if (value instanceof Date) return 'timestamp';
      return value instanceof Uint8Array ? 'blob' : 'object';
  }
}

export function fitsInteger(value: bigint): boolean {
  return value >= MIN_INTEGER && value <= MAX_INTEGER;
}

/** An exact integer in its one representation. Past 64 bits it becomes a DOUBLE. */
export function fromBigInt(value: bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) || !fitsInteger(value) ? number : value;
}

/** Reads a field without seeing what objects inherit. */
export function getField(document: Document, name: string): Value | undefined {
  return Object.hasOwn(document, name) ? document[name] : undefined;
}

/** Writes a field, also the one name that plain assignment would take for the prototype. */
export function setField(document: Document, name: string, value: Value): void {
  if (name !== '__proto__') document[name] = value;
  else Object.defineProperty(document, name, { value, enumerable: true, writable: true, configurable: true });
}

/** All NULL, to be spread and filled in. What JSON.parse makes holds its fields inside itself, and so do its copies. */
export function blankDocument(names: Iterable<string>): Document {
  return JSON.parse(`{${Array.from(names, (name) => `${JSON.stringify(name)}:null`).join()}}`);
}

/** Values inside the database are shared and never changed. A caller gets one of these copies. */
export function cloneValue(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) {
    const copy = value.slice();
    for (let i = 0; i < copy.length; i++) if (typeof copy[i] === 'object') copy[i] = cloneValue(copy[i]);
    return copy;
  }
  if (value instanceof Date) return new Date(value.getTime());
  if (value instanceof Uint8Array) return new Uint8Array(value);
  const copy = { ...value };
  for (const name in copy) {
    const field = copy[name];
    if (typeof field === 'object' && field !== null) copy[name] = cloneValue(field);
  }
  return copy;
}

/** A value as a condition: zero and empty values are false, and NULL is neither. */
export function truthOf(value: Value): boolean | null {
  if (typeof value === 'boolean' || value === null) return value;
  if (typeof value !== 'object') return Boolean(value);
  return value instanceof Date || (isDocument(value) ? Object.keys(value) : value).length > 0;
}
