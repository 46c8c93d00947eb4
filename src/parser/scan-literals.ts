/**
 * Finds the numbers and strings in SQL text in one pass, without building tokens or a tree. The session uses this to
 * recognise a statement that differs from an earlier one only in its literals.
 *
 * These scanners know nothing about comments, quoted names or the grammar, so they only find candidates. A candidate
 * counts as a literal once the parser has found a literal at the same place in an otherwise identical statement.
 */

import { losesDigits } from '../document/decimal.js';
import { parseNumber } from '../document/json/json.js';
import type { Value } from '../document/value.js';

const [QUOTE, OPEN, CLOSE, COMMA, MINUS, DOT, ZERO] = [..."'(),-.0"].map((each) => each.charCodeAt(0));

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}

/** Whether a digit after this character is part of a name, a parameter or a number that has already started. */
function continuesWord(code: number): boolean {
  const letter = code | 32;
  if (letter >= 97 && letter <= 122) return true;
  return isDigit(code) || code === 95 || code === DOT || code === 36 || code === 63 || code > 127;
}

function endOfDigits(text: string, start: number): number {
  let at = start;
  while (at < text.length && isDigit(text.charCodeAt(at))) at++;
  return at;
}

const EXPONENT = /[eE][+-]?\d+/y;

/** The end of the decimal number that starts with the digit at `start`, or -1 if it runs into a word, as `0x1f` does. */
function endOfNumber(text: string, start: number): number {
  let at = endOfDigits(text, start);
  if (at === text.length) return at;
  if (text.charCodeAt(at) === DOT) at = endOfDigits(text, at + 1);
  if ((text.charCodeAt(at) | 32) === 101) {
    EXPONENT.lastIndex = at;
    if (EXPONENT.test(text)) at = EXPONENT.lastIndex;
  }
  return continuesWord(text.charCodeAt(at)) ? -1 : at;
}

/** The end of the string that starts with the quote at `start`, or -1 if the string is never closed. */
function endOfString(text: string, start: number): number {
  for (let at = text.indexOf("'", start + 1); at >= 0; at = text.indexOf("'", at + 2))
    if (at + 1 === text.length || text.charCodeAt(at + 1) !== QUOTE) return at + 1;
  return -1;
}

function isBlob(text: string, quoteAt: number): boolean {
  return text.startsWith('\\x', quoteAt + 1);
}

function stringBetween(text: string, start: number, end: number): string {
  const body = text.slice(start + 1, end - 1);
  return body.includes("'") ? body.replaceAll("''", "'") : body;
}

/** The value of a number or a string literal, from its source text. */
export function valueOfSpelling(spelling: string, negative: boolean): Value {
  if (spelling.charCodeAt(0) === QUOTE) return stringBetween(spelling, 0, spelling.length);
  return parseNumber(negative ? `-${spelling}` : spelling);
}

export interface Outline {
  /**
   * The SQL with a placeholder for each literal. Strings, blobs, numbers, long numbers and numbers like `1.0` have
   * different placeholders.
   */
  readonly key: string;
  readonly spellings: readonly string[];
  readonly offsets: readonly number[];
}

/** Every placeholder starts with a quote, which cannot appear elsewhere in a key. */
function markOf(spelling: string): string {
  if (spelling.charCodeAt(0) === QUOTE) return isBlob(spelling, 0) ? "'b" : "'s";
  if (losesDigits(spelling)) return "'l";
  const isWholeDouble = endOfDigits(spelling, 0) < spelling.length && Number.isSafeInteger(Number(spelling));
  return isWholeDouble ? "'d" : "'n";
}

/** Splits SQL into its literals and the rest. Returns `undefined` if it has no literals or the rest exceeds `limit`. */
export function outlineOf(text: string, limit: number): Outline | undefined {
  const spellings: string[] = [];
  const offsets: number[] = [];
  let key = '';
  let copied = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    let end: number;
    if (code === QUOTE) {
      end = endOfString(text, at);
      if (end < 0) return undefined;
    } else if (isDigit(code) && !continuesWord(text.charCodeAt(at - 1))) {
      end = endOfNumber(text, at);
      if (end < 0) continue;
    } else continue;
    const spelling = text.slice(at, end);
    key += text.slice(copied, at) + markOf(spelling);
    if (key.length > limit) return undefined;
    spellings.push(spelling);
    offsets.push(at);
    copied = end;
    at = end - 1;
  }
  return copied === 0 ? undefined : { key: key + text.slice(copied), spellings, offsets };
}

export interface LiteralTuples {
  /** The text before the first tuple, and the text after the last. */
  readonly head: string;
  readonly tail: string;
  /** There is at least one tuple, and all have the same length. */
  readonly tuples: Value[][];
  readonly notes: readonly { readonly tuple: Value[]; readonly note: SpellingNote }[];
}

/**
 * A fact about how a number in a tuple was written, which its value does not show. With `numeral`, the number may have
 * more digits than a double holds. Without it, the number is whole but was written like `1.0`.
 */
export type SpellingNote = [position: number, numeral?: string];

/** A numeral of up to this many characters always fits in a double without losing digits. */
const SHORT_NUMERAL = 15;

const INSERT_HEAD = /\s*(?:INSERT|REPLACE)\b[^';]*?\bVALUES\s*(?=\()/iy;
const KEYWORD_VALUE = /NULL|TRUE|FALSE/iy;

/** Parses the values of an INSERT, if its tuples contain only numbers, strings, NULL, TRUE and FALSE. */
export function literalTuplesOf(text: string, isSqlite = false): LiteralTuples | undefined {
  INSERT_HEAD.lastIndex = 0;
  if (!INSERT_HEAD.test(text)) return undefined;
  const start = INSERT_HEAD.lastIndex;
  const tuples: Value[][] = [];
  const notes: LiteralTuples['notes'][number][] = [];
  for (let at = start; text.charCodeAt(at) === OPEN; ) {
    const tuple: Value[] = [];
    do {
      const from = skipSpaces(text, at + 1);
      const end = readValue(text, from, tuple);
      if (end < 0) return undefined;
      if (isSqlite && Number.isSafeInteger(tuple.at(-1)) && endOfDigits(text, from + 1) < end)
        notes.push({ tuple, note: [tuple.length - 1] });
      if (end - from > SHORT_NUMERAL && text.charCodeAt(from) !== QUOTE)
        notes.push({ tuple, note: [tuple.length - 1, text.slice(from, end)] });
      // SQLite's TRUE and FALSE are 1 and 0.
      if (isSqlite && typeof tuple.at(-1) === 'boolean') tuple.push(Number(tuple.pop()));
      at = skipSpaces(text, end);
    } while (text.charCodeAt(at) === COMMA);
    tuples.push(tuple);
    if (text.charCodeAt(at) !== CLOSE || tuple.length !== tuples[0].length) return undefined;
    const next = skipSpaces(text, at + 1);
    if (next === text.length || text.charCodeAt(next) !== COMMA)
      return { head: text.slice(0, start), tail: text.slice(at + 1), tuples, notes };
    at = skipSpaces(text, next + 1);
  }
  return undefined;
}

function skipSpaces(text: string, start: number): number {
  let at = start;
  for (; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code !== 32 && (code < 9 || code > 13)) break;
  }
  return at;
}

/** Adds the literal at `start` to a tuple and returns its end, or returns -1 if there is none. */
function readValue(text: string, start: number, tuple: Value[]): number {
  const code = text.charCodeAt(start);
  if (code === QUOTE) {
    const end = isBlob(text, start) ? -1 : endOfString(text, start);
    if (end >= 0) tuple.push(stringBetween(text, start, end));
    return end;
  }
  const digitsAt = code === MINUS ? start + 1 : start;
  if (isDigit(text.charCodeAt(digitsAt))) {
    const end = endOfNumber(text, digitsAt);
    if (end >= 0) tuple.push(numberBetween(text, start, end));
    return end;
  }
  KEYWORD_VALUE.lastIndex = start;
  if (!KEYWORD_VALUE.test(text)) return -1;
  const initial = text[start].toUpperCase();
  tuple.push(initial === 'N' ? null : initial === 'T');
  return KEYWORD_VALUE.lastIndex;
}

/** Computes a short whole number, the usual case, straight from its digits, without allocating a substring. */
function numberBetween(text: string, start: number, end: number): Value {
  let [value, at] = [0, start];
  for (; at < end && isDigit(text.charCodeAt(at)); at++) value = value * 10 + text.charCodeAt(at) - ZERO;
  return at === end && end - start <= SHORT_NUMERAL ? value : parseNumber(text.slice(start, end));
}
