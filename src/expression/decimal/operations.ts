/**
 * The terms that compute with decimals. `exact.ts` has already made their operands exact.
 *
 * Where it can, an operation first tries a fast *short* form, which uses plain numbers of up to 15 digits. That form
 * returns NaN if the result does not fit, and the operation then falls back to BigInt.
 */

import { type ArithmeticOperator, arithmetic, negate } from '../../document/arithmetic.js';
import { cast, numberFromText, toDecimal } from '../../document/cast.js';
import { compareDecimals, type ExactNumber, formatScaled, parseDecimal, toScaled } from '../../document/decimal.js';
import { DECIMAL_OPERATORS, negateDecimal, type Rounding, roundDecimal } from '../../document/decimal-arithmetic.js';
import {
  addShort,
  multiplyShort,
  remainderShort,
  roundShort,
  SHORT_DECIMALS,
  type ShortOperation,
  subtractShort,
} from '../../document/decimal-short.js';
import { isNumeric, type Value } from '../../document/value.js';
import type { Expression } from '../../parser/ast.js';
import { binary, unary } from '../operators.js';
import { application, type Operation, type Term } from '../term.js';
import { greatestScale, isDecimal, scaleOf } from './scale.js';

/** The prefix of the name of a term that computes exactly. */
const DECIMAL = 'DECIMAL ';

/** The short form of each operator that has one, keyed by the name of the term. */
export const SHORT_OPERATIONS: ReadonlyMap<string, ShortOperation> = new Map([
  [`${DECIMAL}+`, addShort],
  [`${DECIMAL}-`, subtractShort],
  [`${DECIMAL}*`, multiplyShort],
  [`${DECIMAL}%`, remainderShort],
]);

/** This check is needed because an undeclared field or a parameter may hold anything, including an infinity. */
export function isFiniteNumber(value: Value): value is ExactNumber {
  return typeof value === 'number' ? Number.isFinite(value) : isNumeric(value);
}

/**
 * Parses a numeric string without losing digits, and turns a boolean into 1 or 0. Any other value is returned
 * unchanged.
 */
export function spelledDecimal(value: Value): Value {
  if (typeof value === 'boolean') return Number(value);
  if (typeof value !== 'string') return value;
  return parseDecimal(value) ?? numberFromText(value) ?? value;
}

export function exactArithmetic(operator: ArithmeticOperator, aScale = 0, bScale = 0): (a: Value, b: Value) => Value {
  const short = SHORT_OPERATIONS.get(DECIMAL + operator);
  const [inFull, onDoubles] = [DECIMAL_OPERATORS[operator], arithmetic(operator, false, false)];
  return (a, b) => {
    if (short !== undefined && typeof a === 'number' && typeof b === 'number' && SHORT_DECIMALS.take()) {
      const result = short(a, b, aScale, bScale);
      if (!Number.isNaN(result)) return result;
    }
    if (a === null || b === null) return null;
    const [left, right] = [spelledDecimal(a), spelledDecimal(b)];
    return isFiniteNumber(left) && isFiniteNumber(right)
      ? inFull(left, right, Math.max(aScale, bScale))
      : onDoubles(left, right);
  };
}

export function arithmeticTerm(operator: ArithmeticOperator, operands: readonly Term[], source: Expression): Term {
  const [aScale, bScale] = operands.map(scaleOf);
  const scale = operator === '*' ? aScale + bScale : Math.max(aScale, bScale);
  const operation: Operation = {
    type: 'decimal',
    scale: () => scale,
    compile: (inputs) => binary(exactArithmetic(operator, aScale, bScale), inputs),
  };
  // The digits of a quotient depend on the scale, so the scale must be part of the term's name.
  return application(operator === '/' ? `${DECIMAL}/ ${scale}` : DECIMAL + operator, operation, operands, source);
}

export function roundExactly(value: ExactNumber, places: number, rounding: Rounding = 'half'): ExactNumber {
  if (rounding === 'half' && typeof value === 'number' && SHORT_DECIMALS.take()) {
    const rounded = roundShort(value, places);
    if (!Number.isNaN(rounded)) return rounded;
  }
  return roundDecimal(value, places, rounding);
}

function negateExactly(value: ExactNumber): ExactNumber {
  return typeof value === 'number' ? 0 - value : negateDecimal(value);
}

const ROUNDINGS: ReadonlyMap<string, Rounding> = new Map([
  ['round', 'half'],
  ['trunc', 'truncate'],
  ['floor', 'floor'],
  ['ceil', 'ceiling'],
  ['ceiling', 'ceiling'],
]);

/** Whether `functionTerm` has an exact form of this function or operator. */
export function hasExactForm(name: string): boolean {
  return name === 'NEGATE' || name === 'abs' || ROUNDINGS.has(name);
}

export function functionTerm(name: string, operands: readonly Term[], source: Expression): Term {
  const [subject, places] = operands;
  const rounding = ROUNDINGS.get(name);
  const compute = (given: Value, count: Value): Value => {
    if (given === null || count === null) return null;
    const value = spelledDecimal(given);
    if (!isFiniteNumber(value)) {
      if (name === 'NEGATE') return negate(value);
      const infinity = cast(value, 'double') as number;
      return name === 'abs' ? Math.abs(infinity) : infinity;
    }
    if (rounding !== undefined) return roundExactly(value, Number(cast(count, 'integer')), rounding);
    return name === 'NEGATE' || compareDecimals(value, 0) < 0 ? negateExactly(value) : value;
  };
  const scale = rounding === undefined ? scaleOf(subject) : shownPlaces(places);
  const operation: Operation = {
    type: 'decimal',
    scale: () => scale,
    compile: ([input, count = () => 0]) => binary(compute, [input, count]),
  };
  return application(DECIMAL + name, operation, operands, source);
}

/** The largest number of decimal places that the result of `round(x, places)` is padded to as text. */
const MAX_SHOWN_PLACES = 1000;

function shownPlaces(places: Term | undefined): number {
  const clamp = (value: Value): number =>
    typeof value === 'number' ? Math.min(Math.max(Math.trunc(value), 0), MAX_SHOWN_PLACES) : 0;
  if (places?.kind === 'parameter') return places.peek(clamp);
  return places?.kind === 'constant' ? clamp(places.value) : 0;
}

/** Converts a term to DECIMAL, reading a number or a string as the decimal that its digits represent. */
export function asDecimal(term: Term): Term {
  const convert = (value: Value): Value =>
    typeof value === 'number' ? (toDecimal(value) ?? value) : spelledDecimal(value);
  const operation = { ...unary('decimal', convert), scale: () => greatestScale([term]) };
  return application('AS decimal', operation, [term], term.source);
}

export function decimalText(value: Value, scale: number): Value {
  return isFiniteNumber(value) ? formatScaled(toScaled(value), scale) : value;
}

/** Formats a decimal term as text with its full scale, such as '1.50'. Any other term is returned unchanged. */
export function withScaleShown(term: Term): Term {
  if (!isDecimal(term)) return term;
  const scale = scaleOf(term);
  const show = (value: Value): Value => cast(decimalText(value, scale), 'text');
  return application(`AS TEXT OF SCALE ${scale}`, unary('text', show), [term], term.source);
}

/**
 * Rounds a decimal term to a whole number, as PostgreSQL's cast to INTEGER does. Any other term is returned unchanged.
 */
export function roundedToWhole(term: Term): Term {
  return isDecimal(term) ? functionTerm('round', [term], term.source) : term;
}
