/** Converts values to and from JSON text. Unlike `JSON.parse`, the parser keeps integers of up to 64 bits exact. */

import { toBase64 } from '../bytes.js';
import { byKind } from '../kinds.js';
import { type Document, fromBigInt, setField, type Value } from '../value.js';
import { vectorToArray } from '../vector.js';

/**
 * A value as JSON text. Large integers and decimals stay exact, an infinity is `1e999`, a TIMESTAMP is ISO 8601 text, a BLOB
 * is base64 text and a vector is an array of numbers. `space` follows each comma and colon.
 */
export function toJson(value: Value, space = ''): string {
  if (typeof value === 'number') return numberToJson(value);
  return typeof value === 'string' ? JSON.stringify(value) : jsonByKind(value, space);
}

const jsonByKind = byKind<string, string>({
  null: String,
  boolean: String,
  number: numberToJson,
  bigint: String,
  decimal: String,
  timestamp: (time) => JSON.stringify(time),
  text: (text) => JSON.stringify(text),
  blob: (bytes) => `"${toBase64(bytes)}"`,
  vector: (vector, space) => toJson(vectorToArray(vector), space),
  array: (array, space) => `[${array.map((element) => toJson(element, space)).join(`,${space}`)}]`,
  object(document, space) {
    let text = '';
    for (const name in document)
      text += `${text === '' ? '' : `,${space}`}${JSON.stringify(name)}:${space}${toJson(document[name], space)}`;
    return `{${text}}`;
  },
});

function numberToJson(number: number): string {
  if (Number.isFinite(number)) return formatNumber(number);
  return number > 0 ? '1e999' : '-1e999';
}

/** A DOUBLE beyond 2^53 is written with an exponent, so that it is not read back as a different, exact integer. */
export function formatNumber(number: number): string {
  return Math.abs(number) > Number.MAX_SAFE_INTEGER ? number.toExponential() : String(number);
}

/** Parses a decimal numeral. An integer of up to 64 bits stays exact. */
export function parseNumber(text: string): number | bigint {
  return text.length > 15 && /^[+-]?\d{1,20}$/.test(text) ? fromBigInt(BigInt(text)) : Number(text) + 0;
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

// V8 searches faster for `\d` written out sixteen times than for `\d{16}`.
const LONG_INTEGER = new RegExp('\\d'.repeat(16));
const NEGATIVE_ZERO = /-(?:0(?<=(?:^|[\s:,[])-0)(?!\.0*[1-9])|(?<=[eE]-)\d{3})/;
const ESCAPED_SURROGATE = /\\ud[89a-f]/i;

/** Whether the text may contain something that JSON.parse would get wrong for us. */
function mayBeMisread(text: string): boolean {
  return LONG_INTEGER.test(text) || NEGATIVE_ZERO.test(text) || (text.includes('\\') && ESCAPED_SURROGATE.test(text));
}

/** Reads JSON text, keeping integers of up to 64 bits exact. Throws a SyntaxError. */
export function parseJson(text: string, readNumber: (token: string) => Value = parseNumber): Value {
  return mayBeMisread(text) ? parseJsonTokens(text, readNumber) : (JSON.parse(text) as Value);
}

/** Reads JSON text, and passes every number to `readNumber` as it is written. Throws a SyntaxError. */
export function parseJsonTokens(text: string, readNumber: (token: string) => Value): Value {
  // Validate first. Marking would hide a malformed number, and would shift the position in an error.
  JSON.parse(text);
  const marked = text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' ? `"s${token.slice(1)}` : `"n${token}"`));
  return unmark(JSON.parse(marked) as Value, readNumber);
}

/** Undoes the marking above, where every string gained an `s` and every number became a string with an `n`. */
function unmark(value: Value, readNumber: (token: string) => Value): Value {
  const inner = (part: Value): Value => unmark(part, readNumber);
  if (typeof value === 'string') {
    if (!value.isWellFormed()) throw new SyntaxError('text with a lone surrogate');
    return value[0] === 'n' ? readNumber(value.slice(1)) : value.slice(1);
  }
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(inner);
  const document: Document = {};
  for (const [name, field] of Object.entries(value)) setField(document, inner(name) as string, inner(field));
  return document;
}

/** Formats a value for an error message, as JSON of at most 60 characters. */
export function describeValue(value: Value): string {
  const text = toJson(value, ' ');
  return text.length > 60 ? `${text.slice(0, 57).toWellFormed()}...` : text;
}
