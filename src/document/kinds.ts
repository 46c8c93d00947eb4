/**
 * The kinds of value, and how JavaScript holds each.
 *
 * Code that treats several kinds differently uses `byKind`, a `Record<Kind, …>` or an exhaustive switch on `kindOf`. So when
 * a kind is added here, the compiler lists the places that must handle it. Hot paths use the switch, after `typeof` tests for
 * numbers and strings.
 */

import { GenmaiError } from '../runtime/errors.js';
import { Decimal } from './decimal.js';

interface ValueOfLeafKind {
  null: null;
  boolean: boolean;
  number: number;
  bigint: bigint;
  decimal: Decimal;
  timestamp: Date;
  text: string;
  blob: Uint8Array;
  vector: Float32Array;
}

export interface ValueOfKind extends ValueOfLeafKind {
  array: Value[];
  object: Document;
}

export type Kind = keyof ValueOfKind;

/**
 * Anything that Genmai can hold.
 *
 * An INTEGER is a `number` when it is safe and a `bigint` only when it is not. Likewise, a DECIMAL is a `Decimal` only when
 * neither of those can hold it. Whether a `number` is an INTEGER, a DOUBLE or a DECIMAL is a property of the field or
 * expression that it comes from.
 */
export type Value = ValueOfLeafKind[keyof ValueOfLeafKind] | Value[] | Document;

/** An OBJECT value, or a row. */
export interface Document {
  [field: string]: Value;
}

export function kindOf(value: Value): Kind {
  if (typeof value === 'object') return value === null ? 'null' : (kindOfObject(value) ?? refuseUnknown(value));
  if (typeof value === 'number') return 'number';
  if (typeof value === 'string') return 'text';
  return typeof value === 'boolean' ? 'boolean' : 'bigint';
}

/** Returns `undefined` for an instance of a class that is not a kind of value. */
export function kindOfObject(object: object): Kind | undefined {
  if (Array.isArray(object)) return 'array';
  if (object.constructor === Object) return 'object';
  if (object instanceof Date) return 'timestamp';
  if (object instanceof Uint8Array) return 'blob';
  if (object instanceof Float32Array) return 'vector';
  if (object instanceof Decimal) return 'decimal';
  // A plain object gets here if it has a field named `constructor`, has no prototype, or comes from another realm.
  const prototype = Object.getPrototypeOf(object);
  return prototype === null || Object.getPrototypeOf(prototype) === null ? 'object' : undefined;
}

function refuseUnknown(object: object): never {
  throw new GenmaiError('TYPE', `expected a value that can be stored, and found a ${object.constructor?.name}`);
}

/** Whether a value is a plain object. An instance of a class never is. */
export function isDocument(value: unknown): value is Document {
  return typeof value === 'object' && value !== null && kindOfObject(value) === 'object';
}

/** Whether a value holds other values. The numbers of a vector do not count, since they are stored as one value. */
export function isContainer(value: unknown): value is Value[] | Document {
  return Array.isArray(value) || isDocument(value);
}

/**
 * Whether a caller's value has fields, before it is copied: a plain object, a Map, or an instance of the caller's
 * class.
 */
export function isHostObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null && (kindOfObject(value) ?? 'object') === 'object';
}

/** Whether the test holds for a value, or for any value inside it. */
export function someValue(value: Value, test: (part: Value) => boolean): boolean {
  return test(value) || (isContainer(value) && Object.values(value).some((part) => someValue(part, test)));
}

/** Combines a function for each kind into one function. A second argument is passed through. */
export function byKind<Result, Extra = void>(
  cases: { readonly [Each in Kind]: (value: ValueOfKind[Each], extra: Extra) => Result },
): (value: Value, extra: Extra) => Result {
  return (value, extra) => cases[kindOf(value)](value as never, extra);
}
