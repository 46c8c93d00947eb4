/**
 * Order-preserving keys: comparing two keys byte by byte has the same result as `compareValues` on their values. So the
 * trees can sort and search without decoding anything.
 *
 * Every byte is below 0x80. A key is therefore a compact JavaScript string that `<` orders correctly, and is also valid
 * UTF-8. A value starts with a tag for its type, and its end can be recognised, so a composite key is just its values
 * joined together:
 *
 *     (1, 'ab')      21 02      40 61 62 00
 *     (1, 'b')       21 02      40 62 00
 *     (300, NULL)    22 04 58   05
 *
 * These are the encodings, in sort order. Bytes are in hexadecimal, and a "digit" is 7 bits.
 *
 *     05                     NULL
 *     08, 09                 false, true
 *     10 double              a number below -2^63
 *     (20 - n) digits        a negative number: its floor, as -floor - 1 in n digits, inverted
 *     (20 + n) digits        a number from 0: its floor in n digits
 *     30 double              a number from 2^63
 *     38 number              TIMESTAMP, in milliseconds
 *     40 characters 00       TEXT
 *     48 characters 00       BLOB, each byte as a character
 *     4C floats 01           VECTOR
 *     50 values 01           ARRAY
 *     58 name value ... 01   OBJECT, in order of name
 *
 * Numbers. The last digit of a floor holds six bits of the floor and then a flag. The flag is set if the number has a
 * fraction, and a `double` then follows. A `double` is the 64 bits of IEEE 754, made sortable, in 10 digits. A `float`
 * is its 32 bits, made sortable, in five digits, with 2 added to the first.
 *
 * Characters. The codes 02 to 7A are stored unchanged. 00 and 01 become 01 01 and 01 02. The rest of the Basic
 * Multilingual Plane is (7B + the top two bits) and two digits. The other planes are 7F and three digits.
 *
 * Descending parts. Each byte b is replaced by 7F - b.
 *
 * Decimals. There is no gap between the keys of neighbouring plain numbers. So a Decimal takes the key of the plain
 * number just before it, in the direction of its part, and adds 7F and its own digits:
 *
 *     0.1                      21 01 double
 *     0.1, 'a'                 21 01 double 40 61 00
 *     0.10000000000000000001   21 01 double 7F sign exponent digits 00
 *
 * No value starts with 7F. So the keys whose first values equal the values of `key` are exactly [key, key + 7F), and
 * `pastValues` returns that upper bound. A test for the prefix `key` is not enough, since it would match Decimals too.
 */

import { sortedFields } from '../document/compare.js';
import { type Decimal, plainNeighbour } from '../document/decimal.js';
import { byKind } from '../document/kinds.js';
import type { Value } from '../document/value.js';

export const Tag = {
  end: 0x01,
  null: 0x05,
  false: 0x08,
  true: 0x09,
  hugeNegative: 0x10,
  zero: 0x20,
  hugePositive: 0x30,
  timestamp: 0x38,
  text: 0x40,
  blob: 0x48,
  vector: 0x4c,
  array: 0x50,
  object: 0x58,
} as const;

const character = String.fromCharCode;

/** Follows the key of a plain number to form the key of a Decimal. It is not inverted in a descending part. */
export const DECIMAL_FOLLOWS = 0x7f;
export const Sign = { negative: 0x01, positive: 0x02 } as const;
/** Added to the first digit of a float, to keep it above `Tag.end`. */
export const FLOAT_OFFSET = 2;

export function encodeKey(value: Value, descending = false): string {
  return descending ? invert(encodeAscending(value, true)) : encodeAscending(value, false);
}

/** `willInvert` says that the result is for a descending part, which only matters to a Decimal. */
function encodeAscending(value: Value, willInvert = false): string {
  if (typeof value === 'number') return encodeNumber(value);
  return typeof value === 'string' ? encodeText(value) : encodeByKind(value, willInvert);
}

const encodeByKind = byKind<string, boolean>({
  null: () => character(Tag.null),
  boolean: (truth) => character(truth ? Tag.true : Tag.false),
  number: encodeNumber,
  bigint: (integer) => encodeFloor(integer, 0),
  decimal: encodeDecimal,
  timestamp: (time) => character(Tag.timestamp) + encodeNumber(time.getTime()),
  text: encodeText,
  blob: (bytes) => `${character(Tag.blob)}${Array.from(bytes, encodeCharacter).join('')}\0`,
  vector: (vector) => character(Tag.vector) + Array.from(vector, encodeFloat).join('') + character(Tag.end),
  array: (array, willInvert) => encodeList(Tag.array, array, willInvert),
  object: (document, willInvert) => encodeList(Tag.object, sortedFields(document), willInvert),
});

function encodeList(tag: number, values: readonly Value[], willInvert = false): string {
  let key = character(tag);
  for (const value of values) key += encodeAscending(value, willInvert);
  return key + character(Tag.end);
}

/** The decimal is 0.`digits` × 10^`exponent`. */
function encodeDecimal(decimal: Decimal, willInvert: boolean): string {
  const { units, scale } = decimal;
  const digits = String(units < 0n ? -units : units);
  let length = digits.length;
  while (digits[length - 1] === '0') length--;
  const magnitude = `${encodeNumber(digits.length - scale)}${digits.slice(0, length)}\0`;
  return (
    encodeAscending(plainNeighbour(decimal, willInvert ? 1 : -1)) +
    character(willInvert ? 0x7f - DECIMAL_FOLLOWS : DECIMAL_FOLLOWS) +
    (units < 0n ? character(Sign.negative) + invert(magnitude) : character(Sign.positive) + magnitude)
  );
}

function encodeText(text: string): string {
  return `${encodeTextPrefix(text)}\0`;
}

/** Returns the prefix that is common to the keys of all strings that start with `text`. */
export function encodeTextPrefix(text: string): string {
  let plain = 0;
  while (plain < text.length && text.charCodeAt(plain) >= 0x02 && text.charCodeAt(plain) <= 0x7a) plain++;
  if (plain === text.length) return character(Tag.text) + text;
  let key = character(Tag.text) + text.slice(0, plain);
  for (const each of text.slice(plain)) key += encodeCharacter(each.codePointAt(0) as number);
  return key;
}

function encodeCharacter(code: number): string {
  if (code < 0x02) return character(0x01, code + 1);
  if (code <= 0x7a) return character(code);
  if (code <= 0xffff) return character(0x7b + (code >> 14), (code >> 7) & 0x7f, code & 0x7f);
  return character(0x7f, code >> 14, (code >> 7) & 0x7f, code & 0x7f);
}

function encodeNumber(number: number): string {
  if (number >= 2 ** 63) return character(Tag.hugePositive) + encodeDouble(number);
  if (number < -(2 ** 63)) return character(Tag.hugeNegative) + encodeDouble(number);
  const floor = Math.floor(number);
  return floor === number ? encodeFloor(floor, 0) : encodeFloor(floor, 1) + encodeDouble(number);
}

function encodeFloor(floor: number | bigint, hasFraction: 0 | 1): string {
  // The same bytes as the loop below, without BigInt, for the integers that most keys are.
  if (typeof floor === 'number' && floor >= 0 && floor < 2 ** 27) {
    const bits = floor * 2 + hasFraction;
    if (bits < 2 ** 7) return character(Tag.zero + 1, bits);
    if (bits < 2 ** 14) return character(Tag.zero + 2, bits >> 7, bits & 0x7f);
    if (bits < 2 ** 21) return character(Tag.zero + 3, bits >> 14, (bits >> 7) & 0x7f, bits & 0x7f);
    return character(Tag.zero + 4, bits >> 21, (bits >> 14) & 0x7f, (bits >> 7) & 0x7f, bits & 0x7f);
  }
  if (typeof floor === 'number' && floor >= 0 && floor < 2 ** 48) return encodeWideFloor(floor, hasFraction);
  const negative = floor < 0;
  const magnitude = negative ? -BigInt(floor) - 1n : BigInt(floor);
  const flip = negative ? 0x7f : 0;
  const digits = [(((Number(magnitude & 63n) << 1) ^ flip) & 0x7e) | hasFraction];
  for (let rest = magnitude >> 6n; rest > 0n; rest >>= 7n) digits.unshift(Number(rest & 127n) ^ flip);
  return character(Tag.zero + (negative ? -digits.length : digits.length), ...digits);
}

/** From 2^27 to 2^48, which holds times in seconds and in milliseconds. `low` has the last four digits. */
function encodeWideFloor(floor: number, hasFraction: 0 | 1): string {
  const high = Math.floor(floor / 2 ** 27);
  const low = (floor - high * 2 ** 27) * 2 + hasFraction;
  const a = low >> 21;
  const b = (low >> 14) & 0x7f;
  const c = (low >> 7) & 0x7f;
  const d = low & 0x7f;
  if (high < 2 ** 7) return character(Tag.zero + 5, high, a, b, c, d);
  if (high < 2 ** 14) return character(Tag.zero + 6, high >> 7, high & 0x7f, a, b, c, d);
  return character(Tag.zero + 7, high >> 14, (high >> 7) & 0x7f, high & 0x7f, a, b, c, d);
}

const scratch = new DataView(new ArrayBuffer(8));

/** Each half takes five digits. Flipping the sign bit, or all bits of a negative number, makes IEEE 754 sortable. */
function encodeDouble(number: number): string {
  scratch.setFloat64(0, number);
  const flip = number < 0 ? -1 : 0;
  return encodeWord(scratch.getInt32(0) ^ (flip | (1 << 31))) + encodeWord(scratch.getInt32(4) ^ flip);
}

const NAN_BITS = 0x7fc00000;

/** Floats that `compareVectors` finds equal get the same key: both zeros, and every NaN. */
function encodeFloat(float: number): string {
  scratch.setFloat32(0, float + 0);
  const bits = Number.isNaN(float) ? NAN_BITS : scratch.getInt32(0);
  return encodeWord(bits ^ (bits < 0 ? -1 : 1 << 31), FLOAT_OFFSET);
}

function encodeWord(word: number, offset = 0): string {
  return character(
    (word >>> 28) + offset,
    (word >>> 21) & 0x7f,
    (word >>> 14) & 0x7f,
    (word >>> 7) & 0x7f,
    word & 0x7f,
  );
}

export function invert(key: string): string {
  let inverted = '';
  for (let i = 0; i < key.length; i++) inverted += character(0x7f - key.charCodeAt(i));
  return inverted;
}

/** Returns the exclusive upper bound of the keys whose first values equal the complete values in `key`. */
export function pastValues(key: string): string {
  return `${key}\x7f`;
}

/** Returns the exclusive upper bound of the keys that start with `prefix`. For complete values, use `pastValues`. */
export function prefixEnd(prefix: string): string {
  let last = prefix.length - 1;
  while (prefix.charCodeAt(last) === 0x7f) last--;
  return prefix.slice(0, last) + character(prefix.charCodeAt(last) + 1);
}

/** Returns the smallest key that is greater than `key`. */
export function keyAfter(key: string): string {
  return `${key}\0`;
}

/** A key for a Map. Two values have the same hash key exactly when `compareValues` finds them equal. */
export type HashKey = string | number | boolean | null;

export function hashKey(value: Value): HashKey {
  if (typeof value === 'string') return value.charCodeAt(0) === 0 ? `\0${encodeAscending(value)}` : value;
  if (typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  return value === null || typeof value === 'boolean' ? value : `\0${encodeAscending(value)}`;
}

export function hashKeyOfAll(values: readonly Value[]): HashKey {
  return values.length === 1 ? hashKey(values[0]) : encodeList(Tag.array, values);
}
