/**
 * Exact arithmetic on decimals of up to 15 digits, without BigInt.
 *
 * 19.99 is 1999 units at scale 2. A double holds those units exactly, and dividing them by a power of ten yields the
 * double that represents the decimal. Each function returns NaN if an operand or the result has too many digits, and
 * the caller then falls back to `decimal-arithmetic.ts`. A `hint` is the scale that an operand probably has. A wrong
 * hint only costs time.
 */

import { shortcut } from '../runtime/shortcuts.js';

export const SHORT_DECIMALS = shortcut('short decimals');

const UNITS_LIMIT = 1e15;
/** The powers of ten that a double holds exactly. */
const POWERS = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
const MAX_SCALE = POWERS.length - 1;

/** The units of a number at a scale, or NaN if they are not whole or are too many. */
function unitsAt(number: number, scale: number): number {
  if (scale > MAX_SCALE) return Number.NaN;
  const units = Math.floor(number * POWERS[scale] + 0.5);
  return Math.abs(units) < UNITS_LIMIT && units / POWERS[scale] === number ? units : Number.NaN;
}

/** Returns the smallest scale at which a number has whole units, or `MAX_SCALE + 1` if there is none. */
function leastScale(number: number): number {
  let scale = 0;
  while (scale <= MAX_SCALE && Number.isNaN(unitsAt(number, scale))) scale++;
  return scale;
}

function fromUnits(units: number, scale: number): number {
  return Math.abs(units) < UNITS_LIMIT && scale <= MAX_SCALE ? units / POWERS[scale] + 0 : Number.NaN;
}

function addAt(a: number, b: number, scale: number): number {
  return fromUnits(unitsAt(a, scale) + unitsAt(b, scale), scale);
}

function multiplyAt(a: number, b: number, aScale: number, bScale: number): number {
  return fromUnits(unitsAt(a, aScale) * unitsAt(b, bScale), aScale + bScale);
}

export type ShortOperation = (a: number, b: number, aHint: number, bHint: number) => number;

export const addShort: ShortOperation = (a, b, aHint, bHint) => {
  const sum = addAt(a, b, Math.max(aHint, bHint));
  return Number.isNaN(sum) ? addAt(a, b, Math.max(leastScale(a), leastScale(b))) : sum;
};

export const subtractShort: ShortOperation = (a, b, aHint, bHint) => addShort(a, -b, aHint, bHint);

export const multiplyShort: ShortOperation = (a, b, aHint, bHint) => {
  const product = multiplyAt(a, b, aHint, bHint);
  return Number.isNaN(product) ? multiplyAt(a, b, leastScale(a), leastScale(b)) : product;
};

export const remainderShort: ShortOperation = (a, b) => {
  const scale = Math.max(leastScale(a), leastScale(b));
  return fromUnits(unitsAt(a, scale) % unitsAt(b, scale), scale);
};

/** Rounds half away from zero. */
export function roundShort(number: number, places: number): number {
  if (places < 0 || places >= MAX_SCALE) return Number.NaN;
  if (!Number.isNaN(unitsAt(number, places))) return number + 0;
  const magnitude = Math.abs(number);
  const below = Math.floor(magnitude * POWERS[places]);
  // Doubles sort in the same order as the decimals that they represent, so comparing with the tie is exact.
  const tie = fromUnits(below * 10 + 5, places + 1);
  if (Number.isNaN(tie)) return Number.NaN;
  return fromUnits(Math.sign(number) * (magnitude >= tie ? below + 1 : below), places);
}

/** Whether a number is sure to fit in DECIMAL(precision, scale) without rounding. */
export function fitsShort(number: number, precision: number, scale: number): boolean {
  if (scale < 0) return false;
  const limit = POWERS[Math.min(precision, MAX_SCALE)];
  if (Math.abs(unitsAt(number, scale)) < limit) return true;
  // At a scale such as 18, even a short number has too many units.
  return precision >= scale && leastScale(number) <= Math.min(scale, MAX_SCALE)
    ? Math.abs(number) < POWERS[Math.min(precision - scale, MAX_SCALE)]
    : false;
}
