/** Converts the values in the rows of a SQLite script, following SQLite's rules of type affinity. */

import type { IToken } from 'chevrotain';
import { SQLITE } from '../../../dialects/sqlite/sqlite.js';
import { parseNumber } from '../../../document/json/json.js';
import { numericPrefix, realToText } from '../../../document/sqlite-values.js';
import { fromBigInt, type Value } from '../../../document/value.js';
import type { Field } from '../../../parser/schema-ast.js';
import * as T from '../../../parser/tokens.js';
import { GenmaiError } from '../../../runtime/errors.js';
import { TokenReader, wordOf } from '../../token-reader.js';
import { Numeral } from '../plain-insert.js';
import { isFinerThanMilliseconds, type TextReader } from '../script-rows.js';

/**
 * Applies a column's affinity, as SQLite does when it stores a value. This matters for handwritten scripts: the values
 * in a dump are already converted.
 */
export const withAffinity: TextReader = (text, { type, numeric }, _table, isNumber) => {
  if (type === 'text') return isNumber ? numberAsText(text) : text;
  // Round the number to a double first, as SQLite does, because a dump prints 19.99 as 19.989999999999998436.
  if (type === 'decimal') return isNumber ? parseNumber(text) : text;
  // A TIMESTAMP would lose digits. Rejecting the value makes the column keep SQLite's strings.
  if (type === 'timestamp' && isFinerThanMilliseconds(text)) return undefined;
  const wantsNumber = numeric || type === 'integer' || type === 'double';
  if (isNumber) return wantsNumber ? wholeIfPossible(parseNumber(text)) : parseNumber(text);
  if (!wantsNumber) return text;
  const { value, isWholeText } = numericPrefix(text);
  if (isWholeText) return wholeIfPossible(value);
  return type === 'any' ? text : undefined;
};

/** Whether a REAL such as 2.0 would become the integer 2 in an untyped column. SQLite divides the two differently. */
export function isLostReal(numeral: string, { type, numeric }: Field): boolean {
  if (type !== 'any' || numeric) return false;
  const { value, isInteger } = numericPrefix(numeral);
  return !isInteger && Number.isSafeInteger(value);
}

function numberAsText(numeral: string): string {
  const { value, isInteger } = numericPrefix(numeral);
  return isInteger ? String(value) : realToText(Number(value));
}

/** Converts a number such as 1e18, which is not a safe integer but fits in 64 bits, to an exact integer. */
function wholeIfPossible(value: number | bigint): Value {
  const isLarge = typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) < 2 ** 63;
  return isLarge ? fromBigInt(BigInt(value)) : value;
}

const WORDS = new Map([
  ['TRUE', '1'],
  ['FALSE', '0'],
  ['INF', '1e999'],
  ['-INF', '-1e999'],
]);

/**
 * Evaluates the expressions that `sqlite3 .dump` writes in place of literals, such as
 * `replace('a\nb', '\n', char(10))`. Running each as a query would take far longer than storing its row. Returns
 * `undefined` for any other expression.
 */
export function readDumpedCell(text: string): string | Numeral | undefined {
  const numeral = text.length <= 5 ? WORDS.get(text.toUpperCase()) : undefined;
  if (numeral !== undefined) return new Numeral(numeral);
  const reader = new TokenReader(text, SQLITE);
  const value = readString(reader, reader.next());
  return reader.next() === undefined ? value : undefined;
}

function readString(reader: TokenReader, first: IToken | undefined): string | undefined {
  if (first?.tokenType === T.SingleQuoted || first?.tokenType === T.DoubleQuoted) return first.payload as string;
  const name = wordOf(first);
  if (reader.next()?.image !== '(') return undefined;
  if (name === 'CHAR') {
    const code = reader.next()?.image;
    return (code === '10' || code === '13') && reader.next()?.image === ')'
      ? String.fromCharCode(Number(code))
      : undefined;
  }
  const operands: string[] = [];
  for (let separator: string | undefined = ','; separator !== ')'; separator = reader.next()?.image) {
    const operand = separator === ',' ? readString(reader, reader.next()) : undefined;
    if (operand === undefined) return undefined;
    operands.push(operand);
  }
  if (name === 'UNISTR' && operands.length === 1) return unistr(operands[0]);
  const isReplace = name === 'REPLACE' && operands.length === 3 && operands[1] !== '';
  return isReplace ? operands[0].split(operands[1]).join(operands[2]) : undefined;
}

const UNICODE_ESCAPE = /\\(?:\\|u?([\da-fA-F]{4})|\+([\da-fA-F]{6})|U([\da-fA-F]{8}))?/g;

function unistr(text: string): string {
  return text.replace(UNICODE_ESCAPE, (sequence, four?: string, six?: string, eight?: string) => {
    if (sequence === '\\\\') return '\\';
    const code = Number.parseInt(four ?? six ?? eight ?? '', 16);
    if (code <= 0x10ffff) return String.fromCodePoint(code);
    throw new GenmaiError('SYNTAX', 'in unistr, a backslash must start a Unicode escape, such as \\u000a');
  });
}
