/**
 * Exact decimals.
 *
 * Like an integer, a decimal has exactly one representation, so equal values are always of the same JavaScript type:
 *
 *     19.99                    a number, because the shortest text of that double is "19.99"
 *     9007199254740993         a bigint: a whole number past 2^53 that fits in 64 bits
 *     12345678901234567.89     a Decimal: anything else
 *
 * Every decimal of up to 15 digits is a number, so most amounts cost no more to store and compare than a DOUBLE.
 * `decimal-arithmetic.ts` computes with all three forms.
 */

import { GenmaiError } from '../runtime/errors.js';

/** The number `units` × 10^-`scale`. The scale is never negative. */
export interface Scaled {
  readonly units: bigint;
  readonly scale: number;
}

/** A decimal in its canonical representation. */
export type ExactNumber = number | bigint | Decimal;

/** The most digits on either side of the point. It stops `1e999999999` or a runaway product from using up all memory. */
const MAX_DIGITS = 10_000;

const NUMERAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;

/** Marks a Decimal. The symbol is registered, so that two copies of the package recognise each other's instances. */
export const DECIMAL_MARK: unique symbol = Symbol.for('genmai.decimal');

/**
 * An exact decimal with more digits than a JavaScript number can hold. A query returns one only in that case, and it can
 * be passed back as a parameter. JavaScript has no exact arithmetic for it, so compute with it in SQL.
 *
 * @example
 * const total = new Decimal('12345678901234567.89');
 * `${total}`; // '12345678901234567.89'
 * total.toNumber(); // 12345678901234568
 */
export class Decimal implements Scaled {
  /** The digits, without the decimal point. */
  readonly units: bigint;
  /** How many of the digits are after the decimal point. Zeros at the end of a fraction are not kept. */
  readonly scale: number;

  /**
   * Accepts a numeric string, a finite number, a bigint, or an object with `units` and `scale`, such as another
   * Decimal.
   */
  constructor(value: string | number | bigint | Scaled) {
    const { units, scale } = withoutTrailingZeros(scaledFromCaller(value));
    if (scale > MAX_DIGITS || (units < 0n ? -units : units) >= powerOfTen(MAX_DIGITS + scale)) throw tooManyDigits();
    this.units = units;
    this.scale = scale;
    Object.freeze(this);
  }

  /** Returns all the digits, with no exponent. */
  toString(): string {
    return formatScaled(this);
  }

  /** JSON gets a string, because most readers would round a number this long. */
  toJSON(): string {
    return this.toString();
  }

  /** Returns the nearest JavaScript number, which may have fewer digits. */
  toNumber(): number {
    return Number(this.toString());
  }

  /**
   * `Number(value)` rounds, as it does for a bigint. JavaScript asks for the same conversion for `*`, `-` and `<`, so those round
   * too. `+` and `==` do not say whether they want a number or a string, so they throw a TypeError.
   */
  [Symbol.toPrimitive](hint: string): string | number {
    if (hint === 'string') return this.toString();
    if (hint === 'number') return this.toNumber();
    throw new TypeError(
      `the decimal ${this} cannot be used with + or ==, which could round it. Use String(value) for its digits or Number(value) to round it, or do the arithmetic in SQL`,
    );
  }

  get [DECIMAL_MARK](): true {
    return true;
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `Decimal(${this})`;
  }
}

function scaledFromCaller(value: unknown): Scaled {
  const scaled = typeof value === 'object' ? value : parseScaled(String(value));
  const { units, scale } = (scaled ?? {}) as Partial<Scaled>;
  if (typeof units === 'bigint' && Number.isSafeInteger(scale) && (scale as number) >= 0) return scaled as Scaled;
  const found = typeof value === 'string' ? JSON.stringify(value.slice(0, 40)) : String(value);
  throw new GenmaiError(
    'TYPE',
    `a Decimal is made from a finite number or its text, such as '19.99', not from ${found}`,
  );
}

function tooManyDigits(): GenmaiError {
  return new GenmaiError(
    'TYPE',
    `a decimal can have at most ${MAX_DIGITS} digits on each side of the point. Round it, or cast it to DOUBLE`,
  );
}

const powersOfTen = new Map<number, bigint>();

export function powerOfTen(exponent: number): bigint {
  let power = powersOfTen.get(exponent);
  if (power === undefined) {
    if (powersOfTen.size >= 256) powersOfTen.clear();
    power = 10n ** BigInt(exponent);
    powersOfTen.set(exponent, power);
  }
  return power;
}

function withoutTrailingZeros({ units, scale }: Scaled): Scaled {
  if (units === 0n) return { units, scale: 0 };
  for (; scale > 0 && units % 10n === 0n; scale--) units /= 10n;
  return { units, scale };
}

/** Reads text such as `-1.50` or `2e-3`, and keeps the scale as written. Returns `undefined` if it is not a number. */
export function parseScaled(text: string): Scaled | undefined {
  const match = NUMERAL.exec(text.trim());
  if (match === null) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const scale = fraction.length - Number(exponent);
  if (Math.abs(scale) > MAX_DIGITS || whole.length + fraction.length > 2 * MAX_DIGITS) throw tooManyDigits();
  const units = BigInt(sign + whole + fraction);
  return scale >= 0 ? { units, scale } : { units: units * powerOfTen(-scale), scale: 0 };
}

/** Writes all the digits, with no exponent. Zeros are added if the fraction is shorter than `places`. */
export function formatScaled({ units, scale }: Scaled, places = 0): string {
  const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
  const fraction = digits.slice(digits.length - scale).padEnd(places, '0');
  return `${units < 0n ? '-' : ''}${digits.slice(0, digits.length - scale)}${fraction && '.'}${fraction}`;
}

/** Returns the decimal that a finite value prints as. For example, the double nearest to 1.005 becomes 1005 × 10^-3. */
export function toScaled(value: ExactNumber): Scaled {
  if (typeof value === 'object') return value;
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return { units: BigInt(value), scale: 0 };
  return parseScaled(String(value)) as Scaled;
}

/** Converts a decimal to its canonical representation: a number, a bigint or a Decimal. */
export function fromScaled(scaled: Scaled): ExactNumber {
  const { units, scale } = withoutTrailingZeros(scaled);
  const number = Number(`${units}e-${scale}`);
  if (scale === 0 && BigInt.asIntN(64, units) === units) return Number.isSafeInteger(number) ? number : units;
  if (Number.isFinite(number) && !isInBigIntRange(number)) {
    const spelled = toScaled(number);
    if (spelled.units === units && spelled.scale === scale) return number;
  }
  return new Decimal({ units, scale });
}

/** Parses an exact decimal. Returns `undefined` if the string is not a number. */
export function parseDecimal(text: string): ExactNumber | undefined {
  const scaled = parseScaled(text);
  return scaled && fromScaled(scaled);
}

/** Whether reading a numeral as a double would lose digits. `1e999` does not count, since it is SQL's infinity. */
export function losesDigits(numeral: string): boolean {
  if (numeral.length <= 15 || numeral.length > MAX_DIGITS || /e[+-]?\d{4}/i.test(numeral)) return false;
  const number = Number(numeral);
  if (String(number) === numeral) return false;
  const exact = parseDecimal(numeral);
  if (typeof exact === 'bigint' && /^-?\d+$/.test(numeral)) return false;
  return exact !== undefined && exact !== number;
}

/** Whether a double is a whole number past 2^53 that equals a 64-bit integer. */
function isInBigIntRange(number: number): boolean {
  return Math.abs(number) > Number.MAX_SAFE_INTEGER && number >= -(2 ** 63) && number < 2 ** 63;
}

/** The units of two decimals at the greater of their scales, and that scale. */
export function align(a: Scaled, b: Scaled): [bigint, bigint, number] {
  const scale = Math.max(a.scale, b.scale);
  return [a.units * powerOfTen(scale - a.scale), b.units * powerOfTen(scale - b.scale), scale];
}

/**
 * Compares any two numbers. A double stands for the decimal that it prints as. The exception is a double that equals a
 * 64-bit integer, which must sort where that integer does.
 */
export function compareDecimals(a: ExactNumber, b: ExactNumber): number {
  if (typeof a !== 'object' && typeof b !== 'object') return Number(a > b) - Number(a < b);
  if (typeof a === 'number' && !Number.isFinite(a)) return Math.sign(a);
  if (typeof b === 'number' && !Number.isFinite(b)) return -Math.sign(b);
  const exact = (value: ExactNumber): Scaled =>
    toScaled(typeof value === 'number' && isInBigIntRange(value) ? BigInt(value) : value);
  const [left, right] = align(exact(a), exact(b));
  return Number(left > right) - Number(left < right);
}

/** The closest number or bigint below a Decimal (`side` is -1) or above it (1). Its key is built on that neighbour's key. */
export function plainNeighbour(decimal: Decimal, side: -1 | 1): number | bigint {
  const nearest = decimal.toNumber();
  const double = compareDecimals(nearest, decimal) === side ? nearest : nextDouble(nearest, side);
  if (Math.abs(double) <= Number.MAX_SAFE_INTEGER) return double + 0;
  // Past 2^53 the 64-bit integers lie closer together than the doubles do.
  const truncated = decimal.units / powerOfTen(decimal.scale);
  const whole = compareDecimals(truncated, decimal) === side ? truncated : truncated + BigInt(side);
  const limit = whole < 0n ? -(2n ** 63n) : 2n ** 63n - 1n;
  const integer = BigInt.asIntN(64, whole) === whole ? whole : limit;
  return compareDecimals(integer, decimal) === side && compareDecimals(double, integer) !== -side ? integer : double;
}

function nextDouble(number: number, side: -1 | 1): number {
  if (number === 0) return side * Number.MIN_VALUE;
  const double = Float64Array.of(number);
  new BigInt64Array(double.buffer)[0] += BigInt(side * Math.sign(number));
  return double[0];
}
