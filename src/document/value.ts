/**
 * The values that the database holds, and what can be done with them: their order (`compare.ts`), casts, paths, and
 * copying them from a caller. A value inside the database is never changed, so it can be shared, and an update copies
 * the objects along its path.
 */

import { Decimal, type ExactNumber } from './decimal.js';
import { byKind, type Document, isDocument, type Kind, kindOf, type Value } from './kinds.js';

export { type Document, isDocument, type Value };

export type NonNullValue = Exclude<Value, null>;

/** The SQL type of a value. */
export type ValueType = Exclude<Kind, 'number' | 'bigint'> | 'integer' | 'double';

/** A type that a field can be declared with, or a value cast to. */
export type DeclaredType = Exclude<ValueType, 'null'> | 'any';

export const MAX_INTEGER = 2n ** 63n - 1n;
export const MIN_INTEGER = -(2n ** 63n);

/** Whether a value is a number in any form. JavaScript's operators throw on a Decimal, so use `compareValues` and `toDouble`. */
export function isNumeric(value: unknown): value is ExactNumber {
  return isPlainNumber(value) || value instanceof Decimal;
}

/** Whether a value is a number that JavaScript's operators take. */
export function isPlainNumber(value: unknown): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

/** Returns the nearest DOUBLE. This may round, so use it only where the result is defined to be a DOUBLE. */
export function toDouble(number: ExactNumber): number {
  return typeof number === 'object' ? number.toNumber() + 0 : Number(number);
}

/** Returns the SQL type of a value. A whole number counts as an INTEGER unless `wholeIsInteger` is false. */
export function typeOfValue(value: Value, wholeIsInteger = true): ValueType {
  const kind = kindOf(value);
  if (kind === 'number') return wholeIsInteger && Number.isSafeInteger(value) ? 'integer' : 'double';
  return kind === 'bigint' ? 'integer' : kind;
}

export function fitsInteger(value: bigint): boolean {
  return value >= MIN_INTEGER && value <= MAX_INTEGER;
}

/** Converts an integer to its canonical representation. Beyond 64 bits it becomes a DOUBLE. */
export function fromBigInt(value: bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) || !fitsInteger(value) ? number : value;
}

/** Reads a field, ignoring inherited properties. */
export function getField(document: Document, name: string): Value | undefined {
  return Object.hasOwn(document, name) ? document[name] : undefined;
}

/** Sets a field. This also works for `__proto__`, where plain assignment would change the prototype. */
export function setField(document: Document, name: string, value: Value): void {
  if (name !== '__proto__') document[name] = value;
  else Object.defineProperty(document, name, { value, enumerable: true, writable: true, configurable: true });
}

/**
 * Returns a template with every field NULL, to be spread and filled in. It uses JSON.parse because V8 then stores the
 * fields inside the object itself, and inside its copies too.
 */
export function blankDocument(names: Iterable<string>): Document {
  return JSON.parse(`{${Array.from(names, (name) => `${JSON.stringify(name)}:null`).join()}}`);
}

/** Returns a deep copy for the application, since values inside the database are shared and must never change. */
export function cloneValue(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  switch (kindOf(value)) {
    case 'object':
      return cloneDocument(value as Document);
    case 'array':
      return cloneArray(value as Value[]);
    case 'timestamp':
      return new Date((value as Date).getTime());
    case 'blob':
      return new Uint8Array(value as Uint8Array);
    case 'vector':
      return new Float32Array(value as Float32Array);
    case 'null':
    case 'boolean':
    case 'number':
    case 'bigint':
    case 'decimal':
    case 'text':
      return value;
  }
}

function cloneArray(array: readonly Value[]): Value[] {
  const copy = array.slice();
  for (let i = 0; i < copy.length; i++) if (typeof copy[i] === 'object') copy[i] = cloneValue(copy[i]);
  return copy;
}

function cloneDocument(document: Document): Document {
  const copy = { ...document };
  for (const name in copy) {
    const field = copy[name];
    if (typeof field === 'object' && field !== null) copy[name] = cloneValue(field);
  }
  return copy;
}

/** A value as a condition: zero and empty values are false, and NULL is neither. */
export function truthOf(value: Value): boolean | null {
  if (typeof value === 'boolean' || value === null) return value;
  return typeof value === 'number' ? value !== 0 : truthByKind(value);
}

const hasElements = ({ length }: ArrayLike<unknown>): boolean => length > 0;

const truthByKind = byKind<boolean | null>({
  null: () => null,
  boolean: Boolean,
  number: Boolean,
  bigint: Boolean,
  decimal: ({ units }) => units !== 0n,
  timestamp: () => true,
  text: hasElements,
  blob: hasElements,
  vector: hasElements,
  array: hasElements,
  object: (document) => hasElements(Object.keys(document)),
});
