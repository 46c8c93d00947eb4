/**
 * SQL's arithmetic and bitwise operators. They return NULL for an operand that is not a number, and for division by
 * zero. INTEGER arithmetic is exact up to 64 bits, and overflows into a DOUBLE.
 */

import { Decimal, type ExactNumber, powerOfTen } from './decimal.js';
import { DECIMAL_OPERATORS, negateDecimal } from './decimal-arithmetic.js';
import { fitsInteger, fromBigInt, isNumeric, toDouble, type Value } from './value.js';

export type ArithmeticOperator = '+' | '-' | '*' | '/' | '%';
export type BitwiseOperator = '&' | '|' | '^' | '<<' | '>>';
export type BinaryFunction = (a: Value, b: Value) => Value;

const ON_DOUBLES: Record<ArithmeticOperator, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => (b === 0 ? Number.NaN : a / b),
  '%': (a, b) => a % b,
};

const ON_BIGINTS: Record<ArithmeticOperator | BitwiseOperator, (a: bigint, b: bigint) => bigint> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
  '<<': (a, b) => BigInt.asIntN(64, a << clampShift(b)),
  '>>': (a, b) => BigInt.asIntN(64, a >> clampShift(b)),
};

function isInfinite(value: ExactNumber): boolean {
  return typeof value === 'number' && !Number.isFinite(value);
}

function clampShift(bits: bigint): bigint {
  if (bits > 64n) return 64n;
  return bits < -64n ? -64n : bits;
}

/** Converts a computed DOUBLE to a Value. NaN becomes NULL, and negative zero becomes zero. */
export function fromDouble(number: number): number | null {
  return Number.isNaN(number) ? null : number + 0;
}

function isInteger(value: Value, wholeIsInteger: boolean): value is number | bigint {
  return typeof value === 'bigint' || (wholeIsInteger && Number.isSafeInteger(value));
}

/**
 * Returns the function for an operator. The flags say whether a whole number on each side is an INTEGER or a DOUBLE. If
 * either operand is a Decimal, decimal arithmetic is used.
 */
export function arithmetic(
  operator: ArithmeticOperator,
  leftIsInteger: boolean,
  rightIsInteger: boolean,
): BinaryFunction {
  const onDoubles = ON_DOUBLES[operator];
  const onBigInts = ON_BIGINTS[operator];
  const divides = operator === '/' || operator === '%';

  const general: BinaryFunction = (a, b) => {
    if (!isNumeric(a) || !isNumeric(b) || (divides && b === 0)) return null;
    if (isInteger(a, leftIsInteger) && isInteger(b, rightIsInteger)) return fromBigInt(onBigInts(BigInt(a), BigInt(b)));
    if ((a instanceof Decimal || b instanceof Decimal) && !isInfinite(a) && !isInfinite(b))
      return DECIMAL_OPERATORS[operator](a, b);
    return fromDouble(onDoubles(toDouble(a), toDouble(b)));
  };

  if (!leftIsInteger || !rightIsInteger) {
    return (a, b) => (typeof a === 'number' && typeof b === 'number' ? fromDouble(onDoubles(a, b)) : general(a, b));
  }
  // Doubles are exact as long as the operands and the result are all safe integers.
  const onSafeIntegers = operator === '/' ? (a: number, b: number): number => (a - (a % b)) / b : onDoubles;
  return (a, b) => {
    if (!Number.isSafeInteger(a) || !Number.isSafeInteger(b)) return general(a, b);
    const result = onSafeIntegers(a as number, b as number);
    return Number.isSafeInteger(result) ? result + 0 : general(a, b);
  };
}

/** Bitwise operators work on 64-bit integers; a DOUBLE is truncated first. */
export function bitwise(operator: BitwiseOperator): BinaryFunction {
  const operation = ON_BIGINTS[operator];
  return (a, b) => {
    const [left, right] = [toBits(a), toBits(b)];
    return left === null || right === null ? null : fromBigInt(operation(left, right));
  };
}

/** A Decimal without its fraction. */
export function wholePartOf({ units, scale }: Decimal): bigint {
  return units / powerOfTen(scale);
}

function toBits(value: Value): bigint | null {
  if (typeof value === 'bigint') return value;
  if (value instanceof Decimal) {
    const whole = wholePartOf(value);
    return fitsInteger(whole) ? whole : null;
  }
  return typeof value === 'number' && Math.abs(value) < 2 ** 63 ? BigInt(Math.trunc(value)) : null;
}

export function negate(value: Value): Value {
  if (typeof value === 'number') return 0 - value;
  if (value instanceof Decimal) return negateDecimal(value);
  return typeof value === 'bigint' ? fromBigInt(-value) : null;
}
