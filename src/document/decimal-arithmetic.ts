/** Exact arithmetic on decimals. Operands must be finite. A double stands for the decimal that it prints as. */

import { align, type ExactNumber, fromScaled, powerOfTen, type Scaled, toScaled } from './decimal.js';

/** `half` rounds to the nearest, and a tie away from zero. `truncate` rounds towards zero. */
export type Rounding = 'half' | 'truncate' | 'floor' | 'ceiling';

/** Any decimal of this many digits is a JavaScript number, so a quotient of ordinary amounts is one too. */
const QUOTIENT_DIGITS = 15;
/** A quotient also keeps this many more places than its operands, so that a large one can still be rounded to their scale. */
const EXTRA_QUOTIENT_PLACES = 4;

export function addDecimals(a: ExactNumber, b: ExactNumber): ExactNumber {
  const [left, right, scale] = align(toScaled(a), toScaled(b));
  return fromScaled({ units: left + right, scale });
}

export function subtractDecimals(a: ExactNumber, b: ExactNumber): ExactNumber {
  const [left, right, scale] = align(toScaled(a), toScaled(b));
  return fromScaled({ units: left - right, scale });
}

export function multiplyDecimals(a: ExactNumber, b: ExactNumber): ExactNumber {
  const [left, right] = [toScaled(a), toScaled(b)];
  return fromScaled({ units: left.units * right.units, scale: left.scale + right.scale });
}

/** The result has the sign of `a`. It is NULL if `b` is zero. */
export function remainderOfDecimals(a: ExactNumber, b: ExactNumber): ExactNumber | null {
  const [left, right, scale] = align(toScaled(a), toScaled(b));
  return right === 0n ? null : fromScaled({ units: left % right, scale });
}

/**
 * Rounds the quotient to 15 significant digits, or to four more places than the operands have, whichever keeps more.
 * Returns NULL if `b` is zero. `declaredScale` is the greater scale of the operands' types. It is needed because the
 * values do not keep trailing zeros.
 */
export function divideDecimals(a: ExactNumber, b: ExactNumber, declaredScale = 0): ExactNumber | null {
  const [dividend, divisor, operandScale] = align(toScaled(a), toScaled(b));
  if (divisor === 0n) return null;
  const scale = Math.max(
    QUOTIENT_DIGITS - digitsBeforePoint(absolute(dividend), absolute(divisor)),
    Math.max(operandScale, declaredScale) + EXTRA_QUOTIENT_PLACES,
  );
  return fromScaled({ units: divideUnits(dividend * powerOfTen(scale), divisor, 'half'), scale });
}

/** How many digits a quotient has before its point: 2 for 12.5, 0 for 0.5, and -1 for 0.05. */
function digitsBeforePoint(dividend: bigint, divisor: bigint): number {
  const shift = String(dividend).length - String(divisor).length;
  const reachesNext = dividend * powerOfTen(Math.max(-shift, 0)) >= divisor * powerOfTen(Math.max(shift, 0));
  return reachesNext ? shift + 1 : shift;
}

type DecimalOperator = (a: ExactNumber, b: ExactNumber, declaredScale?: number) => ExactNumber | null;

export const DECIMAL_OPERATORS: Readonly<Record<'+' | '-' | '*' | '/' | '%', DecimalOperator>> = {
  '+': addDecimals,
  '-': subtractDecimals,
  '*': multiplyDecimals,
  '/': divideDecimals,
  '%': remainderOfDecimals,
};

export function negateDecimal(value: ExactNumber): ExactNumber {
  const { units, scale } = toScaled(value);
  return fromScaled({ units: -units, scale });
}

/** Keeps `places` digits after the point. With -2 it rounds to hundreds. */
export function roundDecimal(value: ExactNumber, places: number, rounding: Rounding = 'half'): ExactNumber {
  const scaled = toScaled(value);
  const dropped = scaled.scale - places;
  if (dropped <= 0) return fromScaled(scaled);
  // Cap the divisor: once every digit is dropped, dropping more does not change the rounded units.
  const divisor = powerOfTen(Math.min(dropped, String(scaled.units).length + 1));
  const units = divideUnits(scaled.units, divisor, rounding);
  if (units === 0n) return 0;
  return fromScaled(places >= 0 ? { units, scale: places } : { units: units * powerOfTen(-places), scale: 0 });
}

/** Rounds a value for DECIMAL(precision, scale). Returns `undefined` if it then has too many digits before the point. */
export function fitDecimal(value: ExactNumber, precision: number, scale: number): ExactNumber | undefined {
  const rounded = roundDecimal(value, scale);
  const [units, limit] = align(toScaled(rounded), tenToThe(precision - scale));
  return absolute(units) < limit ? rounded : undefined;
}

function tenToThe(exponent: number): Scaled {
  return exponent >= 0 ? { units: powerOfTen(exponent), scale: 0 } : { units: 1n, scale: -exponent };
}

function absolute(units: bigint): bigint {
  return units < 0n ? -units : units;
}

function divideUnits(dividend: bigint, divisor: bigint, rounding: Rounding): bigint {
  const quotient = dividend / divisor;
  const remainder = dividend % divisor;
  if (remainder === 0n) return quotient;
  const isNegative = dividend < 0n !== divisor < 0n;
  const awayFromZero = isNegative ? quotient - 1n : quotient + 1n;
  switch (rounding) {
    case 'half':
      return 2n * absolute(remainder) >= absolute(divisor) ? awayFromZero : quotient;
    case 'truncate':
      return quotient;
    case 'floor':
      return isNegative ? awayFromZero : quotient;
    case 'ceiling':
      return isNegative ? quotient : awayFromZero;
  }
}
