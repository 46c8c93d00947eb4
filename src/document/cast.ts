import { GenmaiError } from '../runtime/errors.js';
import { fromBase64, toBase64 } from './bytes.js';
import { describeValue, parseJson, parseNumber, toJson } from './json.js';
import { parseTimestamp } from './timestamp.js';
import { type DeclaredType, fromBigInt, isDocument, isNumeric, typeOfValue, type Value } from './value.js';

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

const BOOLEAN_WORDS = new Map([
  ...['true', 'True', 'TRUE', 't', 'T', '1'].map((word) => [word, true] as const),
  ...['false', 'False', 'FALSE', 'f', 'F', '0'].map((word) => [word, false] as const),
]);

/** Text as a number, or `undefined` if it is not one. */
export function numberFromText(text: string): number | bigint | undefined {
  const trimmed = text.trim();
  if (DECIMAL.test(trimmed)) return parseNumber(trimmed);
  return /^[+-]?Infinity$/.test(trimmed) ? Number(trimmed) : undefined;
}

export function toText(value: Exclude<Value, null>): string {
  if (typeof value !== 'object') return String(value);
  if (value instanceof Date) return value.toISOString();
  return value instanceof Uint8Array ? toBase64(value) : toJson(value, ' ');
}

/**
 * The whole number that a DOUBLE misses only by rounding error, as `19.99 * 100` misses 1999, or `undefined` for a true
 * fraction. The error may be 1e-9, which covers a difference of amounts, or a few units in the last place of a large
 * number, but never a thousandth.
 */
export function nearbyWhole(number: number): number | undefined {
  const whole = Math.round(number) + 0;
  const tolerance = Math.min(Math.max(1e-9, 4 * Number.EPSILON * Math.abs(number)), 5e-4);
  return Math.abs(number - whole) <= tolerance ? whole : undefined;
}

function toInteger(value: Value): Value | undefined {
  if (typeof value === 'boolean') return Number(value);
  const number = typeof value === 'string' ? numberFromText(value) : value;
  if (typeof number !== 'number') return typeof number === 'bigint' ? number : undefined;
  const whole = Math.trunc(number) + 0;
  if (Number.isSafeInteger(whole)) return whole;
  return Math.abs(whole) < 2 ** 63 ? fromBigInt(BigInt(whole)) : undefined;
}

/** The value that a text spells in JSON, or `undefined` if it is not JSON. Any other value is given as it is. */
export function fromJsonText(value: Value): Value | undefined {
  if (typeof value !== 'string') return value;
  try {
    return parseJson(value);
  } catch {
    return undefined;
  }
}

/** Each gives `undefined` where there is no such conversion. None is given NULL. */
const CONVERSIONS: Record<DeclaredType, (value: Exclude<Value, null>) => Value | undefined> = {
  any: (value) => value,
  text: toText,
  integer: toInteger,
  double(value) {
    const number = typeof value === 'string' ? numberFromText(value) : value;
    return isNumeric(number) ? Number(number) : undefined;
  },
  boolean(value) {
    if (typeof value === 'boolean') return value;
    if (typeof value === 'string')
      return /^(y|yes|on|n|no|off)$/i.test(value) ? /^(y|on)/i.test(value) : BOOLEAN_WORDS.get(value);
    return typeOfValue(value) === 'integer' ? value !== 0 : undefined;
  },
  timestamp: (value) =>
    value instanceof Date ? value : typeof value === 'string' ? parseTimestamp(value.trim()) : undefined,
  blob: (value) => (value instanceof Uint8Array ? value : typeof value === 'string' ? fromBase64(value) : undefined),
  array(value) {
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

/** CAST, giving `undefined` in place of an error. */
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

/** What text functions and patterns see of a value: a text, or the ISO 8601 of a TIMESTAMP. */
export function textOf(value: Value): string | undefined {
  return typeof value === 'string' ? value : value instanceof Date ? value.toISOString() : undefined;
}
