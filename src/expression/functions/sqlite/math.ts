/**
 * The mathematical functions of SQLite's dialect. They return NULL where ours throw: for a non-numeric string, or a
 * value out of range.
 */

import { fromDouble } from '../../../document/arithmetic.js';
import { Decimal, type ExactNumber } from '../../../document/decimal.js';
import { negateDecimal } from '../../../document/decimal-arithmetic.js';
import { numericPrefix, sqliteReal } from '../../../document/sqlite-values.js';
import { MIN_INTEGER } from '../../../document/value.js';
import { GenmaiError } from '../../../runtime/errors.js';
import { type StaticType, type Term, typeOf } from '../../term.js';
import { allOfType, converting, type Exact, type SqliteFunction } from './arguments.js';

/** Returns a value as a number. A string is converted only if all of it is numeric. */
export function numberIn(value: Exact): number | bigint | undefined {
  if (typeof value === 'number' || typeof value === 'bigint') return value;
  if (value instanceof Decimal) return value.toNumber();
  const prefix = typeof value === 'string' ? numericPrefix(value) : undefined;
  if (!prefix?.isWholeText) return undefined;
  return prefix.isInteger ? BigInt(prefix.value) : prefix.value;
}

function ofReals(usage: string, compute: (...values: number[]) => number, aliases?: string[]): SqliteFunction {
  return {
    usage,
    aliases,
    type: 'double',
    ...converting((...values: Exact[]) => {
      const numbers = values.map(numberIn);
      return numbers.includes(undefined) ? null : fromDouble(compute(...numbers.map(Number)));
    }),
  };
}

/** The type of a result that is an INTEGER for an INTEGER, and a REAL for a REAL. */
export function typeOfNumber([operand]: readonly Term[]): StaticType {
  const type = typeOf(operand);
  return type === 'integer' || type === 'double' ? type : 'mixed';
}

function toWhole(name: 'ceil' | 'floor' | 'trunc', aliases?: string[]): SqliteFunction {
  return {
    usage: `${name}(value)`,
    aliases,
    type: typeOfNumber,
    isOrdinary: allOfType('integer', 'double'),
    ...converting((value: Exact) => {
      const number = numberIn(value);
      return typeof number === 'number' ? Math[name](number) + 0 : number;
    }),
  };
}

function absolute(value: Exclude<Exact, null>): ExactNumber {
  if (value instanceof Decimal) return value.units < 0n ? negateDecimal(value) : value;
  if (typeof value !== 'bigint') return Math.abs(sqliteReal(value));
  if (value === MIN_INTEGER)
    throw new GenmaiError('TYPE', `integer overflow: abs(${value}) does not fit in an INTEGER`);
  return value < 0n ? -value : value;
}

/** Rounds the binary value, as SQLite does. So 2.675, which is stored as slightly less, becomes 2.67. */
function round(real: number, places = 0): number {
  if (Math.abs(real) > 2 ** 52) return real;
  if (places <= 0) return Math.trunc(real + (real < 0 ? -0.5 : 0.5)) + 0;
  return Number(real.toFixed(Math.min(places, 30))) + 0;
}

function logarithm(compute: (value: number) => number): (value: number) => number {
  return (value) => (value > 0 ? compute(value) : Number.NaN);
}

const [ln, log10] = [logarithm(Math.log), logarithm(Math.log10)];

function log(first: number, second?: number): number {
  if (second === undefined) return log10(first);
  return first > 1 ? ln(second) / ln(first) : Number.NaN;
}

/** 1 or -1 raised to an infinite power is 1 in C, but NaN in JavaScript. */
function power(base: number, exponent: number): number {
  return Math.abs(base) === 1 && !Number.isFinite(exponent) ? 1 : base ** exponent;
}

const AS_IN_JAVASCRIPT = [
  ...(['sqrt', 'exp', 'sin', 'cos', 'tan', 'asin', 'acos', 'atan'] as const),
  ...(['sinh', 'cosh', 'tanh', 'asinh', 'acosh', 'atanh'] as const),
];

export const MATH_FUNCTIONS: readonly SqliteFunction[] = [
  {
    usage: 'abs(value)',
    type: (operands) => (allOfType('text', 'blob')(operands) ? 'double' : typeOfNumber(operands)),
    isOrdinary: allOfType('integer', 'double'),
    ...converting(absolute),
  },
  {
    usage: 'sign(value)',
    type: 'integer',
    isOrdinary: allOfType('integer', 'double'),
    ...converting((value: Exact) => fromDouble(Math.sign(Number(numberIn(value))))),
  },
  { usage: 'round(double, places?: integer)', type: 'double', ...converting(round) },
  toWhole('ceil', ['ceiling']),
  toWhole('floor'),
  toWhole('trunc'),
  ...AS_IN_JAVASCRIPT.map((name) => ofReals(`${name}(value)`, Math[name])),
  ofReals('ln(value)', ln),
  ofReals('log(base?: value, value)', log),
  ofReals('log10(value)', log10),
  ofReals('log2(value)', logarithm(Math.log2)),
  ofReals('power(value, exponent: value)', power, ['pow']),
  ofReals('mod(value, divisor: value)', (value, divisor) => value % divisor),
  ofReals('atan2(y: value, x: value)', Math.atan2),
  ofReals('degrees(value)', (angle) => angle * (180 / Math.PI)),
  ofReals('radians(value)', (angle) => angle * (Math.PI / 180)),
  {
    usage: 'random()',
    type: 'integer',
    volatile: true,
    ...converting(() => BigInt.asIntN(64, (randomWord() << 32n) | randomWord())),
  },
];

function randomWord(): bigint {
  return BigInt(Math.floor(Math.random() * 2 ** 32));
}
