/**
 * Exact decimals for the model. All the arithmetic is on bigints that count units of 10^-PLACES. The database's `Decimal`
 * class is used only to carry digits to it and from it.
 */
import { Decimal } from 'genmai';

/** Enough for the smallest double. */
const PLACES = 330;
const ONE = 10n ** BigInt(PLACES);

/**
 * The precision and scale of each declared type. A JavaScript number can hold every value of the first type, and few of
 * the second.
 */
export const DECIMAL_TYPES = { 'DECIMAL(6, 2)': [6, 2], 'DECIMAL(40, 20)': [40, 20] };

export const isDecimal = (value) => value instanceof Decimal;

/** Converts a string, or a finite number of any kind, to a count of units. */
export function unitsOf(value) {
  const [digits, exponent = 0] = String(value).split('e');
  const [whole, fraction = ''] = digits.split('.');
  return BigInt(whole + fraction) * 10n ** BigInt(PLACES + Number(exponent) - fraction.length);
}

/** Decimals are interned, so that `===` and Map keys compare them by value. */
const instances = new Map();

/** The value that a caller gets: a number or a bigint if that is exact, and otherwise a Decimal. */
export function fromUnits(units) {
  const number = Number(`${units}e-${PLACES}`);
  const whole = units / ONE;
  if (units % ONE === 0n && BigInt.asIntN(64, whole) === whole) return Number.isSafeInteger(number) ? number : whole;
  if (unitsOf(number) === units) return number;
  if (!instances.has(units)) instances.set(units, new Decimal(`${units}e-${PLACES}`));
  return instances.get(units);
}

export const decimalOf = (value) => fromUnits(unitsOf(value));

export const sumOf = (values) => fromUnits(values.reduce((sum, value) => sum + unitsOf(value), 0n));

export function compareExactly(a, b) {
  if (a === Infinity || b === -Infinity) return 1;
  if (a === -Infinity || b === Infinity) return -1;
  return Math.sign(Number(unitsOf(a) - unitsOf(b)));
}

/** Rounds half away from zero to the scale of a type. Returns `undefined` if the result does not fit. */
export function roundTo(type, value) {
  const [precision, scale] = DECIMAL_TYPES[type];
  const [units, step] = [unitsOf(value), 10n ** BigInt(PLACES - scale)];
  const steps = ((units < 0n ? -units : units) + step / 2n) / step;
  return steps < 10n ** BigInt(precision) ? fromUnits(steps * (units < 0n ? -step : step)) : undefined;
}
