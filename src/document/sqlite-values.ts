/**
 * How SQLite converts a value from one storage class to another. These conversions never fail: a string converts to the
 * number that it starts with, and a blob is treated as UTF-8 text.
 *
 * A whole `number` may be an INTEGER or a REAL, so callers say which with `wholeIsInteger`. Our other types convert as
 * follows. A boolean is 1 or 0, and a TIMESTAMP is its ISO 8601 text. A Decimal is a REAL that keeps its digits when it
 * becomes text. A vector, an array or an object is its JSON text.
 */

import { parseNumber, toJson } from './json/json.js';
import { byKind } from './kinds.js';
import type { NonNullValue } from './value.js';
import { fitsInteger, fromBigInt, MAX_INTEGER, MIN_INTEGER, type Value } from './value.js';
import { vectorToBytes } from './vector.js';

type Numeric = number | bigint;

const ENCODER = new TextEncoder();
const DECODER = new TextDecoder('utf-8', { ignoreBOM: true });

/** A REAL as text. It has 15 significant digits, and always a point: `1.0`, `0.1`, `1.0e+20`. */
export function realToText(real: number, digits = 15): string {
  if (!Number.isFinite(real)) return real > 0 ? 'Inf' : '-Inf';
  const [mantissa, power] = real.toExponential(digits - 1).split('e');
  const exponent = Number(power);
  if (exponent >= -4 && exponent < digits) return withoutZeros(real.toFixed(digits - 1 - exponent));
  return `${withoutZeros(mantissa)}e${power[0]}${power.slice(1).padStart(2, '0')}`;
}

function withoutZeros(decimal: string): string {
  return decimal.includes('.') ? decimal.replace(/(?<=\.\d+?)0+$/, '') : `${decimal}.0`;
}

/** Whether SQLite would hold a number as an INTEGER. */
export function isSqliteInteger(value: Value, wholeIsInteger: boolean): boolean {
  return typeof value === 'bigint' || typeof value === 'boolean' || (wholeIsInteger && Number.isSafeInteger(value));
}

/** `CAST(value AS TEXT)`. Bytes that are not UTF-8 become U+FFFD. */
export function sqliteText(value: NonNullValue, wholeIsInteger: boolean): string {
  return typeof value === 'string' ? value : textByKind(value, wholeIsInteger);
}

const textByKind = byKind<string, boolean>({
  null: String,
  boolean: (truth) => (truth ? '1' : '0'),
  number: (number, wholeIsInteger) => (isSqliteInteger(number, wholeIsInteger) ? String(number) : realToText(number)),
  bigint: String,
  decimal: String,
  timestamp: (time) => time.toISOString(),
  text: String,
  blob: (bytes) => DECODER.decode(bytes),
  vector: (vector) => toJson(vector),
  array: (array) => toJson(array),
  object: (document) => toJson(document),
});

/** `CAST(value AS BLOB)`. */
export function sqliteBlob(value: NonNullValue, wholeIsInteger: boolean): Uint8Array {
  if (value instanceof Float32Array) return vectorToBytes(value);
  return value instanceof Uint8Array ? value : ENCODER.encode(sqliteText(value, wholeIsInteger));
}

const NUMBER_PREFIX = /^[ \t-\r]*([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)[ \t-\r]*/i;
const INTEGER_PREFIX = /^[ \t-\r]*([+-]?\d+)/;

export interface NumericPrefix {
  readonly value: Numeric;
  /** It has no point and no exponent, and fits in 64 bits. */
  readonly isInteger: boolean;
  /** The text holds nothing else, apart from spaces. */
  readonly isWholeText: boolean;
}

/** Returns the number that a string starts with, or the INTEGER 0 if there is none. */
export function numericPrefix(text: string): NumericPrefix {
  const match = NUMBER_PREFIX.exec(text);
  if (match === null) return { value: 0, isInteger: true, isWholeText: false };
  const [matched, numeral] = match;
  const isWholeText = matched.length === text.length;
  if (/[.e]/i.test(numeral)) return { value: Number(numeral) + 0, isInteger: false, isWholeText };
  if (numeral.length <= 15) return { value: parseNumber(numeral), isInteger: true, isWholeText };
  const exact = BigInt(numeral);
  return { value: fromBigInt(exact), isInteger: fitsInteger(exact), isWholeText };
}

/** A value as an operand of arithmetic. */
export function sqliteNumber(value: NonNullValue): Numeric {
  if (typeof value === 'number' || typeof value === 'bigint') return value;
  return typeof value === 'boolean' ? Number(value) : numericPrefix(sqliteText(value, true)).value;
}

/** `CAST(value AS REAL)`. */
export function sqliteReal(value: NonNullValue): number {
  return Number(sqliteNumber(value));
}

/** `CAST(value AS INTEGER)`. It drops a fraction, ignores an exponent in a string, and clamps to 64 bits. */
export function sqliteInteger(value: NonNullValue): Numeric {
  if (typeof value === 'bigint') return value;
  if (typeof value === 'boolean') return Number(value);
  if (typeof value !== 'number') return clamped(BigInt(INTEGER_PREFIX.exec(sqliteText(value, true))?.[1] ?? 0));
  const whole = Math.trunc(value) + 0;
  return Number.isSafeInteger(whole) ? whole : clamped(BigInt(Math.max(-(2 ** 63), Math.min(whole, 2 ** 63))));
}

function clamped(integer: bigint): Numeric {
  if (integer > MAX_INTEGER) return MAX_INTEGER;
  return integer < MIN_INTEGER ? MIN_INTEGER : fromBigInt(integer);
}
