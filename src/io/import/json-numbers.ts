/**
 * Parses the numbers in JSON without losing digits.
 *
 * Programs often print a double with 17 digits or more, so `0.10000000000000001` usually means the double 0.1. It means
 * exactly those digits only in a DECIMAL field. So JSON that contains a long number is parsed both ways, and the type
 * of each field decides which result it gets.
 */

import { Decimal, parseDecimal } from '../../document/decimal.js';
import { parseJson, parseJsonTokens, parseNumber } from '../../document/json/json.js';
import { type Document, getField, isDocument, setField, type Value } from '../../document/value.js';
import { type Field, findField } from '../../parser/schema-ast.js';
import { isPrintedDouble } from './cells.js';

// Repeat the character class 16 times instead of writing `{16}`. V8 can only skip ahead in the first form.
const MANY_DIGITS = new RegExp('[\\d.]'.repeat(16));
const LARGE_EXPONENT = /\d[eE][-+]?\d{3,}"?\s*[,\]}]/;

const LONG_NUMBER = /-?\d[\d.eE+-]{14,}/g;

/** Whether every long number is written as JavaScript prints its double, as most are. Such JSON needs no slow second parse. */
function longNumbersAreDoubles(text: string): boolean {
  return (text.match(LONG_NUMBER) ?? []).every((token) => String(Number(token)) === token);
}

/** Parses JSON for fields that are not DECIMAL. `onDecimal` is called for each number that becomes a Decimal. */
export function parseKeepingDigits(text: string, onDecimal?: () => void): Value {
  if (!MANY_DIGITS.test(text) || longNumbersAreDoubles(text)) return parseJson(text);
  return parseJsonTokens(text, (token) => {
    const number = parseNumber(token);
    if (typeof number === 'bigint' || token.length <= 15 || String(number) === token) return number;
    // An integer that is too long for 64 bits is usually an identifier.
    if (/^-?\d{19,}$/.test(token)) return token;
    if (isPrintedDouble(token, number)) return number;
    const decimal = parseDecimal(token) ?? number;
    if (decimal instanceof Decimal) onDecimal?.();
    return decimal;
  });
}

/** Parses JSON for DECIMAL fields. Returns `undefined` if every number is short, since both parses would then agree. */
export function parseAsDecimals(text: string): Value | undefined {
  const hasLongNumber = MANY_DIGITS.test(text) || LARGE_EXPONENT.test(text);
  return hasLongNumber ? parseJsonTokens(text, (token) => parseDecimal(token) as Value) : undefined;
}

export function holdsDecimals({ type, shape }: Pick<Field, 'type' | 'shape'>): boolean {
  return type === 'decimal' || (shape?.fields.some(holdsDecimals) ?? false);
}

/** Returns `value` with its DECIMAL parts replaced from `exact`, which is the same JSON parsed by `parseAsDecimals`. */
export function withExactDecimals(value: Value, exact: Value | undefined, field: Pick<Field, 'type' | 'shape'>): Value {
  if (exact === undefined) return value;
  if (field.type === 'decimal') return exact;
  if (field.shape === undefined || !isDocument(value) || !isDocument(exact)) return value;
  const merged: Document = {};
  for (const [name, part] of Object.entries(value)) {
    const inner = findField(field.shape, name);
    setField(merged, name, inner ? withExactDecimals(part, getField(exact, name), inner) : part);
  }
  return merged;
}
