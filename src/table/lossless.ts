/**
 * What a field accepts from a statement that follows SQLite's rules. It makes the conversions of SQLite's affinity that lose
 * nothing, such as '12' to 12. Where SQLite would keep a value of another type, or round it, the value is refused.
 */

import { tryCast } from '../document/cast.js';
import { describeValue } from '../document/json.js';
import { numericPrefix, realToText, sqliteText } from '../document/sqlite-values.js';
import type { NonNullValue } from '../document/value.js';
import { type DeclaredType, isNumeric, isPlainNumber, typeOfValue, type Value } from '../document/value.js';
import type { Field } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';

/** Every date in a DATETIME column is tested against this, so it captures nothing. */
const NUMERAL = /^[ \t-\r]*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?[ \t-\r]*$/i;

/** SQLite's text for a REAL, with more than its 15 digits if the number needs them. */
export function exactRealText(real: number): string {
  const spellings = [15, 16, 17].map((digits) => realToText(real, digits));
  return spellings.find((text) => Number(text) === real) ?? spellings[0];
}

function numberOf(value: NonNullValue): number | bigint | undefined {
  if (typeof value === 'boolean') return Number(value);
  if (typeof value !== 'string') return isPlainNumber(value) ? value : undefined;
  return NUMERAL.test(value) ? numericPrefix(value).value : undefined;
}

/** NUMERIC affinity: a text that spells a number becomes that number, and any other value stays as it is. */
export function withNumericAffinity(value: NonNullValue): NonNullValue {
  const number = typeof value === 'string' ? numberOf(value) : undefined;
  return number === undefined || (typeof number === 'number' && !Number.isFinite(number)) ? value : number;
}

/** Returns `undefined` if the field cannot keep the value. */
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
