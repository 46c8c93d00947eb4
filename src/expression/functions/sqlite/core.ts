/** The string functions of SQLite's dialect, and its functions that accept any value. */

import { toHex } from '../../../document/bytes.js';
import { Decimal } from '../../../document/decimal.js';
import { sqliteBlob, sqliteInteger, sqliteReal } from '../../../document/sqlite-values.js';
import { typeOfValue, type Value } from '../../../document/value.js';
import { orderOf } from '../../collation.js';
import { askIfGiven, commonType, type StaticType, type Term, typeOf } from '../../term.js';
import type { Documented } from '../definition.js';
import { printf } from '../format.js';
import { characters, joinValues, positionOf, slice, trimmer } from '../text.js';
import type { NonNullArgument } from './arguments.js';
import { allOfType, converting, type Exact, exactText, type SqliteFunction } from './arguments.js';

const areTexts = allOfType('text');

/** Clients of this dialect read a vector as a BLOB, so a vector's length is in bytes too. */
function lengthOf(value: NonNullArgument): number {
  const isBinary = value instanceof Uint8Array || value instanceof Float32Array;
  return isBinary ? value.byteLength : characters(exactText(value)).length;
}

/** A negative count selects the characters before the position. Position 0 is just before the first character. */
function substring(value: NonNullArgument, from: number, count?: number): Value {
  const subject = value instanceof Uint8Array ? value : exactText(value);
  if (subject instanceof Uint8Array && subject.length === 0) return null;
  const { length } = typeof subject === 'string' ? characters(subject) : subject;
  const position = from < 0 ? length + from : from - 1;
  const other = count === undefined ? length : position + count;
  const [start, end] = [Math.max(Math.min(position, other), 0), Math.max(position, other, 0)];
  return typeof subject === 'string' ? slice(subject, start, end) : subject.slice(start, end);
}

function textOrBlob([operand]: readonly Term[]): StaticType {
  const type = typeOf(operand);
  if (type === 'blob') return type;
  return type === 'any' || type === 'mixed' ? 'mixed' : 'text';
}

function isPositive(term: Term): boolean {
  return askIfGiven(term, (value) => Number.isSafeInteger(value) && (value as number) > 0) === true;
}

function find(whole: NonNullArgument, part: NonNullArgument): number {
  if (!(whole instanceof Uint8Array && part instanceof Uint8Array))
    return positionOf(exactText(whole), exactText(part));
  for (let at = 0; at + part.length <= whole.length; at++) {
    if (part.every((byte, i) => byte === whole[at + i])) return at + 1;
  }
  return 0;
}

const NOT_ASCII = /[^\0-\x7f]/;

function changingCase(letters: RegExp, change: (text: string) => string): (text: string) => string {
  return (text) => (NOT_ASCII.test(text) ? text.replace(letters, change) : change(text));
}

function characterOf(code: Exact): string {
  const point = Number(sqliteInteger(code ?? 0));
  return point < 0 || point > 0x10ffff ? '\ufffd' : String.fromCodePoint(point).toWellFormed();
}

function asTexts(values: readonly Exact[]): Value[] {
  return values.map((value) => (value === null ? null : exactText(value)));
}

function storageClassOf(value: Exact): string {
  if (typeof value === 'number' || value instanceof Decimal) return 'real';
  return value instanceof Date ? 'text' : typeOfValue(value);
}

/** Converts an argument of printf to the type that its directive expects. */
function printable(letter: string, value: Value): Value {
  if (value === null) return null;
  if ('szcqQw'.includes(letter)) return exactText(value as NonNullArgument);
  return 'feEgG'.includes(letter) ? sqliteReal(value) : sqliteInteger(value);
}

/** Among equal values, `min` returns the last and `max` returns the first. */
function extreme(name: string, replaces: (order: number) => boolean): SqliteFunction {
  return {
    usage: `${name}(value, other: value, ...others: value)`,
    type: commonType,
    isOrdinary: (operands) =>
      allOfType('integer', 'double')(operands) || operands.some((operand) => typeOf(operand) === 'timestamp'),
    ...inOrder((order, values) => values.reduce((best, value) => (replaces(order(value, best)) ? value : best))),
  };
}

type ValueComparator = (a: Value, b: Value) => number;

/** Defines a function that compares its arguments by their collation. */
function inOrder(run: (order: ValueComparator, values: Exact[]) => Value): Pick<SqliteFunction, 'compile'> {
  return {
    compile(this: Documented, inputs, operands) {
      const order = orderOf(operands);
      return converting((...values: Exact[]) => run(order, values)).compile.call(this, inputs, operands);
    },
  };
}

export const CORE_FUNCTIONS: readonly SqliteFunction[] = [
  { usage: 'typeof(value: nullable)', type: 'text', ...converting(storageClassOf) },
  {
    usage: 'nullif(value: nullable, other: nullable)',
    type: ([operand]) => typeOf(operand),
    isOrdinary: (operands) =>
      allOfType('integer', 'double')(operands) || areTexts(operands) || typeOf(operands[0]) === 'timestamp',
    ...inOrder((order, [value, other]) => (order(value, other) === 0 ? null : value)),
  },
  extreme('min', (order) => order <= 0),
  extreme('max', (order) => order > 0),
  {
    usage: 'length(value)',
    type: 'integer',
    isOrdinary: allOfType('text', 'blob'),
    ...converting(lengthOf),
  },
  {
    usage: 'octet_length(blob)',
    type: 'integer',
    isOrdinary: allOfType('text', 'blob'),
    ...converting((bytes: Uint8Array) => bytes.length),
  },
  { usage: 'lower(text)', type: 'text', ...converting(changingCase(/[A-Z]+/g, (text) => text.toLowerCase())) },
  { usage: 'upper(text)', type: 'text', ...converting(changingCase(/[a-z]+/g, (text) => text.toUpperCase())) },
  { usage: 'trim(text, characters?: text)', type: 'text', isOrdinary: areTexts, ...converting(trimmer(true, true)) },
  { usage: 'ltrim(text, characters?: text)', type: 'text', isOrdinary: areTexts, ...converting(trimmer(true, false)) },
  { usage: 'rtrim(text, characters?: text)', type: 'text', isOrdinary: areTexts, ...converting(trimmer(false, true)) },
  {
    usage: 'substr(value, from: integer, count?: integer)',
    aliases: ['substring'],
    type: textOrBlob,
    isOrdinary: ([text, ...bounds]) => areTexts([text]) && bounds.every(isPositive),
    ...converting(substring),
  },
  {
    usage: 'replace(text, old: text, new: nullable)',
    type: 'text',
    isOrdinary: (operands) => areTexts(operands) && operands[2].kind === 'constant',
    ...converting(function (text: string, old: string, replacement: Exact) {
      if (old === '') return text;
      return replacement === null ? null : joinValues(this, text.split(old), exactText(replacement));
    }),
  },
  { usage: 'instr(value, part: value)', type: 'integer', isOrdinary: areTexts, ...converting(find) },
  {
    usage: 'hex(value: nullable)',
    type: 'text',
    ...converting((value: Exact) => toHex(sqliteBlob(value ?? '', false)).toUpperCase()),
  },
  {
    usage: 'unicode(text)',
    type: 'integer',
    isOrdinary: areTexts,
    ...converting((text: string) => text.codePointAt(0)),
  },
  {
    usage: 'char(...codes: nullable)',
    type: 'text',
    ...converting((...codes: Exact[]) => codes.map(characterOf).join('')),
  },
  {
    usage: 'concat(value: nullable, ...others: nullable)',
    type: 'text',
    isOrdinary: allOfType('text', 'integer'),
    ...converting(function (...values: Exact[]) {
      return joinValues(this, asTexts(values), '');
    }),
  },
  {
    usage: 'concat_ws(separator: text, value: nullable, ...others: nullable)',
    type: 'text',
    isOrdinary: areTexts,
    ...converting(function (separator: string, ...values: Exact[]) {
      return joinValues(this, asTexts(values), separator);
    }),
  },
  {
    usage: 'printf(format?: text, ...values: nullable)',
    aliases: ['format'],
    type: 'text',
    ...converting(function (pattern?: string, ...values: Exact[]) {
      return pattern ? printf(this, pattern, values, printable) : null;
    }),
  },
];
