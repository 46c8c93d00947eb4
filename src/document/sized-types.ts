/** The types whose size is enforced: DECIMAL(precision, scale) and VECTOR(dimensions). */

import { GenmaiError } from '../runtime/errors.js';
import { cannotCast, toDecimal, toVector } from './cast.js';
import { fitDecimal } from './decimal-arithmetic.js';
import { fitsShort, roundShort, SHORT_DECIMALS } from './decimal-short.js';
import { describeValue } from './json/json.js';
import type { Value } from './value.js';
import { isFiniteVector } from './vector.js';

export interface TypeSize {
  /** The most digits of a DECIMAL. It comes with `scale`. With neither, the type is BIGDECIMAL, which keeps every digit. */
  readonly precision?: number;
  /** The digits after the point. A negative scale rounds to tens, hundreds and so on. */
  readonly scale?: number;
  /** The length of a VECTOR. Without it, any length will do. */
  readonly dimensions?: number;
}

export type SizedTypeName = 'decimal' | 'vector';

/** PostgreSQL's limit on the precision, and on the scale in both directions. */
export const MAX_PRECISION = 1000;

/** The field that a value is converted for. */
export interface CastTarget {
  readonly table: string;
  readonly path: string;
}

export function isSizedType(type: string): type is SizedTypeName {
  return type === 'decimal' || type === 'vector';
}

/** Formats a type as SQL. */
export function formatType(type: string, { precision, scale, dimensions }: TypeSize): string {
  if (type === 'decimal') return precision === undefined ? 'BIGDECIMAL' : `DECIMAL(${precision}, ${scale})`;
  return dimensions === undefined ? type.toUpperCase() : `VECTOR(${dimensions})`;
}

/** Whether a value fits in a VECTOR of this size without conversion. */
export function fitsVector(value: Value, { dimensions }: TypeSize): boolean {
  return value instanceof Float32Array && (dimensions ?? value.length) === value.length && isFiniteVector(value);
}

/** Whether a number is sure to fit in a DECIMAL of this size without rounding. */
export function fitsDecimal(number: number, { precision, scale = 0 }: TypeSize): boolean {
  if (precision === undefined) return Math.abs(number) <= Number.MAX_SAFE_INTEGER;
  return SHORT_DECIMALS.take() && fitsShort(number, precision, scale);
}

/** Converts a value for a CAST or, with a `destination`, for a field. It rounds a decimal, and throws if the value does not fit. */
export function castToSized(value: Value, type: SizedTypeName, size: TypeSize, destination?: CastTarget): Value {
  if (value === null) return null;
  // Casting a BLOB is how SQL represents a vector with NaN or an infinity, which an undeclared field may hold.
  const keepsBits = value instanceof Uint8Array && size.dimensions === undefined && destination === undefined;
  const result = type === 'decimal' ? asDecimal(value, size) : asVector(value, size, keepsBits);
  if (!(result instanceof Misfit)) return result;
  const place = destination && `, for ${destination.path} of table "${destination.table}"`;
  throw new GenmaiError('TYPE', `${result.problem}${place ?? ''}`, destination);
}

class Misfit {
  constructor(readonly problem: string) {}
}

function asDecimal(value: Value, size: TypeSize): Value | Misfit {
  const { precision, scale = 0 } = size;
  if (typeof value === 'number' && precision !== undefined && SHORT_DECIMALS.enabled) {
    const rounded = roundShort(value, scale);
    if (fitsDecimal(rounded, size)) return rounded;
  }
  const decimal = toDecimal(value);
  if (decimal === undefined) return new Misfit(cannotCast(value, 'decimal'));
  if (precision === undefined) return decimal;
  return (
    fitDecimal(decimal, precision, scale) ??
    new Misfit(
      `${describeValue(decimal)} does not fit in ${formatType('decimal', size)}, whose values must round to less than 10^${precision - scale} in magnitude`,
    )
  );
}

function asVector(value: Value, size: TypeSize, keepsBits: boolean): Value | Misfit {
  const vector = toVector(value);
  if (vector === undefined)
    return new Misfit(
      `${cannotCast(value, 'vector')} (pass a Float32Array, an array of numbers, or a string such as '[1,2,3]')`,
    );
  if (keepsBits || fitsVector(vector, size)) return vector;
  const name = formatType('vector', size);
  const at = vector.findIndex((float) => !Number.isFinite(float));
  return new Misfit(
    at < 0
      ? `${name} takes a vector of length ${size.dimensions}, and this one has length ${vector.length}`
      : `${name} takes finite 32-bit floats, and the number at position ${at} would be ${vector[at]}`,
  );
}
