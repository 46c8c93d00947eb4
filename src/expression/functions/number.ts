/** The mathematical functions. `decimal/operations.ts` has the versions that are used for a DECIMAL operand. */

import { fromDouble } from '../../document/arithmetic.js';
import { compareDecimals, Decimal, type ExactNumber } from '../../document/decimal.js';
import { negateDecimal, type Rounding, roundDecimal } from '../../document/decimal-arithmetic.js';
import { fitsInteger, fromBigInt, isNumeric, toDouble, type Value } from '../../document/value.js';
import { GenmaiError } from '../../runtime/errors.js';
import { numericType, OPERATORS } from '../operators.js';
import type { StaticType, Term } from '../term.js';
import { typeOf } from '../term.js';
import type { FunctionDefinition } from './definition.js';

function typeOfFirst([operand]: readonly Term[]): StaticType {
  return typeOf(operand) === 'text' ? 'double' : numericType([operand]);
}

/** Defines a function of DOUBLEs. An argument outside its domain, as in `ln(0)`, is an error. */
function real(
  usage: string,
  about: string,
  example: [string, string],
  compute: (...values: number[]) => number,
  aliases?: string[],
): FunctionDefinition {
  const run = (...values: number[]): number => {
    const result = fromDouble(compute(...values));
    if (result === null)
      throw new GenmaiError(
        'TYPE',
        `${usage.replace(/\(.*/, `(${values.join(', ')})`)} is not defined: an argument is out of the function's range`,
      );
    return result;
  };
  return { usage, aliases, about, example, type: 'double', run };
}

function positive(value: number): number {
  return value > 0 ? value : Number.NaN;
}

function absolute(value: ExactNumber): ExactNumber {
  if (value instanceof Decimal) return value.units < 0n ? negateDecimal(value) : value;
  if (typeof value === 'number') return Math.abs(value);
  if (!fitsInteger(-value)) throw new GenmaiError('TYPE', `abs(${value}) does not fit in an INTEGER`);
  return value < 0 ? -value : value;
}

/** Moves the decimal point by editing the exponent, because multiplying 1.005 by 100 would produce 100.49999. */
function shift(value: number, places: number): number {
  const [digits, exponent] = value.toExponential().split('e');
  return Number(`${digits}e${Number(exponent) + places}`);
}

function rounder(
  whole: (value: number) => number,
  rounding: Rounding,
): (value: ExactNumber, places?: number) => ExactNumber {
  return (value, places = 0) => {
    if (value instanceof Decimal) return roundDecimal(value, places, rounding);
    if (places === 0 && typeof value === 'number') return whole(value) + 0;
    if (typeof value === 'number') {
      const scaled = Number.isFinite(value) ? shift(value, places) : value;
      return Number.isFinite(scaled) ? shift(whole(scaled), -places) + 0 : value;
    }
    if (places >= 0) return value;
    const unit = 10n ** BigInt(Math.min(-places, 20));
    return fromBigInt((value / unit + BigInt(whole(Number(value % unit) / Number(unit)))) * unit);
  };
}

export const roundHalfAway = rounder((value) => Math.sign(value) * Math.round(Math.abs(value)), 'half');

export const NUMBER_FUNCTIONS: readonly FunctionDefinition[] = [
  { usage: 'abs(number)', about: 'The absolute value.', example: ['abs(-2)', '2'], type: typeOfFirst, run: absolute },
  {
    usage: 'sign(number)',
    about: '-1 for a negative number, 0 for zero, and 1 for a positive number.',
    example: ['sign(-2.5)', '-1'],
    type: 'integer',
    run: (value: ExactNumber) => compareDecimals(value, 0),
  },
  {
    usage: 'floor(number)',
    about: 'The number rounded down.',
    example: ['floor(-1.5)', '-2'],
    type: typeOfFirst,
    run: rounder(Math.floor, 'floor'),
  },
  {
    usage: 'ceil(number)',
    aliases: ['ceiling'],
    about: 'The number rounded up.',
    example: ['ceil(1.2)', '2'],
    type: typeOfFirst,
    run: rounder(Math.ceil, 'ceiling'),
  },
  {
    usage: 'round(number, places?: integer)',
    about: 'The number rounded to `places` decimal places, or to a whole number. Halves round away from zero.',
    example: ['round(1.005, 2)', '1.01'],
    type: typeOfFirst,
    run: roundHalfAway,
  },
  {
    usage: 'trunc(number, places?: integer)',
    about: 'The number rounded towards zero, to `places` decimal places or to a whole number.',
    example: ['trunc(-1.7)', '-1'],
    type: typeOfFirst,
    run: rounder(Math.trunc, 'truncate'),
  },
  {
    usage: 'mod(number, divisor: number)',
    about: 'The remainder of a division, like `%`.',
    example: ['mod(7, 3)', '1'],
    ...OPERATORS['%'],
  },
  {
    usage: 'sqrt(value)',
    about: 'The square root. NULL if the value is negative or is not a number.',
    example: ['sqrt(9)', '3'],
    type: 'double',
    run: (value: Value) => (isNumeric(value) ? fromDouble(Math.sqrt(toDouble(value))) : null),
  },
  real('cbrt(double)', 'The cube root.', ['cbrt(27)', '3'], Math.cbrt),
  real('power(double, exponent: double)', 'The number raised to a power.', ['power(2, 10)', '1024'], Math.pow, ['pow']),
  real('exp(double)', 'The number e raised to a power.', ['exp(0)', '1'], Math.exp),
  real('ln(double)', 'The natural logarithm.', ['ln(1)', '0'], (value) => Math.log(positive(value))),
  real(
    'log(base?: double, double)',
    'The logarithm. The default base is 10.',
    ['log(2, 8)', '3'],
    (first, second?: number) =>
      second === undefined ? Math.log10(positive(first)) : Math.log2(positive(second)) / Math.log2(positive(first)),
  ),
  real('log10(double)', 'The logarithm to base 10.', ['log10(1000)', '3'], (value) => Math.log10(positive(value))),
  real('log2(double)', 'The logarithm to base 2.', ['log2(8)', '3'], (value) => Math.log2(positive(value))),
  real('pi()', 'The number π.', ['round(pi(), 2)', '3.14'], () => Math.PI),
  real(
    'degrees(radians: double)',
    'The angle converted from radians to degrees.',
    ['degrees(pi())', '180'],
    (angle) => (angle * 180) / Math.PI,
  ),
  real(
    'radians(degrees: double)',
    'The angle converted from degrees to radians.',
    ['radians(180)', 'pi()'],
    (angle) => (angle * Math.PI) / 180,
  ),
  real('sin(double)', 'The sine.', ['sin(0)', '0'], Math.sin),
  real('cos(double)', 'The cosine.', ['cos(0)', '1'], Math.cos),
  real('tan(double)', 'The tangent.', ['tan(0)', '0'], Math.tan),
  real('asin(double)', 'The inverse sine.', ['asin(1)', 'pi() / 2'], Math.asin),
  real('acos(double)', 'The inverse cosine.', ['acos(1)', '0'], Math.acos),
  real('atan(double)', 'The inverse tangent.', ['atan(1)', 'pi() / 4'], Math.atan),
  real(
    'atan2(y: double, x: double)',
    'The angle from the x-axis to the point (x, y), in radians.',
    ['atan2(1, 0)', 'pi() / 2'],
    Math.atan2,
  ),
  real('sinh(double)', 'The hyperbolic sine.', ['sinh(0)', '0'], Math.sinh),
  real('cosh(double)', 'The hyperbolic cosine.', ['cosh(0)', '1'], Math.cosh),
  real('tanh(double)', 'The hyperbolic tangent.', ['tanh(0)', '0'], Math.tanh),
  real('asinh(double)', 'The inverse hyperbolic sine.', ['asinh(0)', '0'], Math.asinh),
  real('acosh(double)', 'The inverse hyperbolic cosine.', ['acosh(1)', '0'], Math.acosh),
  real('atanh(double)', 'The inverse hyperbolic tangent.', ['atanh(0)', '0'], Math.atanh),
  {
    usage: 'random()',
    about: 'A random DOUBLE that is at least 0 and less than 1.',
    example: ['random() < 1', 'TRUE'],
    type: 'double',
    volatile: true,
    run: Math.random,
  },
];
