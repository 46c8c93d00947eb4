/**
 * Converts values for a statement that follows SQLite's rules. Where SQLite's affinity converts a value without loss,
 * such as '12' to 12, so do we. Where SQLite would round the value or store it with another type, we reject it.
 */

import { tryCast } from '../document/cast.js';
import { describeValue } from '../document/json/json.js';
import { numericPrefix, realToText, sqliteText } from '../document/sqlite-values.js';
import type { NonNullValue } from '../document/value.js';
import { type DeclaredType, isNumeric, isPlainNumber, typeOfValue, type Value } from '../document/value.js';
import type { Field } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';

/** This has no capturing groups, for speed: every date written to a DATETIME column is tested against it. */
const NUMERAL = /^[ \t-\r]*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?[ \t-\r]*$/i;

/** Formats a REAL as SQLite does, but with more than 15 digits if that is needed to preserve the number. */
export function exactRealText(real: number): string {
  const spellings = [15, 16, 17].map((digits) => realToText(real, digits));
  return spellings.find((text) => Number(text) === real) ?? spellings[0];
}

function numberOf(value: NonNullValue): number | bigint | undefined {
  if (typeof value === 'boolean') return Number(value);
  if (typeof value !== 'string') return isPlainNumber(value) ? value : undefined;
  return NUMERAL.test(value) ? numericPrefix(value).value : undefined;
}

/** Applies NUMERIC affinity: a string that represents a number becomes that number. Other values are unchanged. */
export function withNumericAffinity(value: NonNullValue): NonNullValue {
  const number = typeof value === 'string' ? numberOf(value) : undefined;
  return number === undefined || (typeof number === 'number' && !Number.isFinite(number)) ? value : number;
}

/** Converts a value to a field's type. Returns `undefined` if that would lose information. */
export function convertLosslessly(
  value: NonNullValue,
  { type, exact, numeric, declared }: Omit<Field, 'name'>,
): Value | undefined {
  switch (type) {
    case 'integer': {
      const number = numberOf(value);
      return typeof number === 'bigint' || Number.isInteger(number) ? tryCast(number as Value, type) : undefined;
    }
    case 'double': {
      const number = numberOf(value);
      if (typeof number !== 'bigint' || exact) return number;
      return BigInt(Number(number)) === number ? Number(number) : undefined;
    }
    case 'text':
      if (value instanceof Uint8Array) return undefined;
      return typeof value === 'number' && !Number.isSafeInteger(value) ? exactRealText(value) : sqliteText(value, true);
    case 'blob':
      return value instanceof Uint8Array || value instanceof Float32Array ? tryCast(value, type) : undefined;
    case 'boolean':
      return isNumeric(value) && value !== 0 && value !== 1 ? undefined : tryCast(value, type);
    case 'any':
      if (declared !== undefined && typeof value === 'boolean') return Number(value);
      return numeric ? withNumericAffinity(value) : value;
    case 'decimal':
    case 'vector':
    case 'timestamp':
    case 'array':
    case 'object':
      return tryCast(value, type);
  }
}

export function lossError(value: NonNullValue, type: DeclaredType, table: string, path: string): GenmaiError {
  const isFraction = type === 'integer' && typeof value === 'number' && !Number.isInteger(value);
  const advice = isFraction
    ? 'Round the number first, or declare the column as REAL'
    : 'Convert it with CAST, or declare the column with no type';
  const found = isFraction ? value : `the ${typeOfValue(value).toUpperCase()} ${describeValue(value)}`;
  const article = /^[aeiou]/.test(type) ? 'an' : 'a';
  return new GenmaiError(
    'TYPE',
    `${path} of table "${table}" is ${article} ${type.toUpperCase()}, and cannot hold ${found}. ${advice}`,
    { table, path },
  );
}
