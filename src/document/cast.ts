/**
 * CAST, and the conversions between types that it is built on. Most return `undefined` for a value that they cannot
 * convert, so that the caller can choose the error.
 */

import { GenmaiError } from '../runtime/errors.js';
import { wholePartOf } from './arithmetic.js';
import { fromBase64, toBase64 } from './bytes.js';
import { Decimal, type ExactNumber, fromScaled, parseDecimal, toScaled } from './decimal.js';
import { describeValue, parseJson, parseNumber, toJson } from './json/json.js';
import { byKind } from './kinds.js';
import { parseTimestamp } from './time/timestamp.js';
import {
  type DeclaredType,
  fitsInteger,
  fromBigInt,
  isDocument,
  isNumeric,
  toDouble,
  typeOfValue,
  type Value,
} from './value.js';
import { vectorFromBytes, vectorFromText, vectorToArray, vectorToBytes, vectorToText } from './vector.js';

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

const BOOLEAN_WORDS = new Map([
  ...['true', 'True', 'TRUE', 't', 'T', '1'].map((word) => [word, true] as const),
  ...['false', 'False', 'FALSE', 'f', 'F', '0'].map((word) => [word, false] as const),
]);

/** Parses a number. Returns `undefined` if the string is not one. */
export function numberFromText(text: string): number | bigint | undefined {
  const trimmed = text.trim();
  if (DECIMAL.test(trimmed)) return parseNumber(trimmed);
  return /^[+-]?Infinity$/.test(trimmed) ? Number(trimmed) : undefined;
}

export function toText(value: Exclude<Value, null>): string {
  return typeof value === 'object' ? textByKind(value) : String(value);
}

const textByKind = byKind<string>({
  null: String,
  boolean: String,
  number: String,
  bigint: String,
  decimal: String,
  timestamp: (time) => time.toISOString(),
  text: String,
  blob: toBase64,
  vector: vectorToText,
  array: (array) => toJson(array, ' '),
  object: (document) => toJson(document, ' '),
});

/**
 * Returns the whole number that a DOUBLE misses only by rounding error, as `19.99 * 100` misses 1999. Returns
 * `undefined` for a true fraction. The tolerance is 1e-9, which covers a difference of amounts, or a few units in the
 * last place of a large number. It never reaches a thousandth.
 */
export function nearbyWhole(number: number): number | undefined {
  const whole = Math.round(number) + 0;
  const tolerance = Math.min(Math.max(1e-9, 4 * Number.EPSILON * Math.abs(number)), 5e-4);
  return Math.abs(number - whole) <= tolerance ? whole : undefined;
}

function toInteger(value: Value): Value | undefined {
  if (typeof value === 'boolean') return Number(value);
  if (value instanceof Decimal) {
    const whole = wholePartOf(value);
    return fitsInteger(whole) ? fromBigInt(whole) : undefined;
  }
  const number = typeof value === 'string' ? numberFromText(value) : value;
  if (typeof number !== 'number') return typeof number === 'bigint' ? number : undefined;
  const whole = Math.trunc(number) + 0;
  if (Number.isSafeInteger(whole)) return whole;
  return Math.abs(whole) < 2 ** 63 ? fromBigInt(BigInt(whole)) : undefined;
}

/** Converts a number or a string to an exact decimal, keeping all its digits. */
export function toDecimal(value: Value): ExactNumber | undefined {
  if (typeof value === 'string') return parseDecimal(value);
  if (typeof value !== 'number') return isNumeric(value) ? value : undefined;
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  return Number.isFinite(value) ? fromScaled(toScaled(value)) : undefined;
}

/** Takes a vector, an array of numbers, pgvector's text, or a BLOB of little-endian floats. The result may hold NaN or an infinity. */
export function toVector(value: Value): Float32Array | undefined {
  if (value instanceof Float32Array) return value;
  if (typeof value === 'string') return vectorFromText(value);
  if (value instanceof Uint8Array) return vectorFromBytes(value);
  return Array.isArray(value) && value.every(isNumeric) ? new Float32Array(value.map(toDouble)) : undefined;
}

/** Parses a string as JSON, or returns `undefined` if it is invalid. Any other value is returned unchanged. */
export function fromJsonText(value: Value): Value | undefined {
  if (typeof value !== 'string') return value;
  try {
    return parseJson(value);
  } catch {
    return undefined;
  }
}

/** Each returns `undefined` if the value cannot be converted. None receives NULL. `sized-types.ts` applies sizes. */
const CONVERSIONS: Record<DeclaredType, (value: Exclude<Value, null>) => Value | undefined> = {
  any: (value) => value,
  text: toText,
  integer: toInteger,
  double(value) {
    const number = typeof value === 'string' ? numberFromText(value) : value;
    return isNumeric(number) ? toDouble(number) : undefined;
  },
  decimal: toDecimal,
  vector: toVector,
  boolean(value) {
    if (typeof value === 'boolean') return value;
    if (typeof value === 'string')
      return /^(y|yes|on|n|no|off)$/i.test(value) ? /^(y|on)/i.test(value) : BOOLEAN_WORDS.get(value);
    return typeOfValue(value) === 'integer' ? value !== 0 : undefined;
  },
  timestamp(value) {
    if (value instanceof Date) return value;
    return typeof value === 'string' ? parseTimestamp(value.trim()) : undefined;
  },
  blob(value) {
    if (value instanceof Float32Array) return vectorToBytes(value);
    if (typeof value === 'string') return fromBase64(value);
    return value instanceof Uint8Array ? value : undefined;
  },
  array(value) {
    if (value instanceof Float32Array) return vectorToArray(value);
    const parsed = fromJsonText(value);
    return Array.isArray(parsed) ? parsed : undefined;
  },
  object(value) {
    const parsed = fromJsonText(value);
    return isDocument(parsed) ? parsed : undefined;
  },
};

export function isDeclaredType(name: unknown): name is DeclaredType {
  return typeof name === 'string' && Object.hasOwn(CONVERSIONS, name);
}

/** Like `cast`, but returns `undefined` instead of throwing. */
export function tryCast(value: Value, type: DeclaredType): Value | undefined {
  return value === null ? null : CONVERSIONS[type](value);
}

export function cast(value: Value, type: DeclaredType): Value {
  const result = tryCast(value, type);
  if (result === undefined) throw new GenmaiError('TYPE', cannotCast(value, type));
  return result;
}

export function cannotCast(value: Value, type: DeclaredType): string {
  const hint = type === 'timestamp' ? ' (write it as 2025-04-03 or 2025-04-03T14:30:00Z)' : '';
  return `cannot cast ${typeOfValue(value).toUpperCase()} ${describeValue(value)} to ${type.toUpperCase()}${hint}`;
}

/** The string that text functions and patterns work on: TEXT itself, or a TIMESTAMP in ISO 8601. */
export function textOf(value: Value): string | undefined {
  if (typeof value === 'string') return value;
  return value instanceof Date ? value.toISOString() : undefined;
}
