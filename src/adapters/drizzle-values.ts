/** Converts result values for Drizzle, whose column decoders expect the values that SQLite would return. */
import { Column, is } from 'drizzle-orm';
import { Decimal } from '../document/decimal.js';
import { isContainer } from '../document/kinds.js';
import { isPlainNumber, type Value } from '../document/value.js';
import { vectorToBytes } from '../document/vector.js';
import { GenmaiError } from '../runtime/errors.js';
import { toClientJson, toSqliteValue } from './sqlite-values.js';

export function asInSqlite(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return typeof value === 'boolean' ? Number(value) : value;
  if (value instanceof Uint8Array) return globalThis.Buffer?.from(value) ?? value;
  if (value instanceof Float32Array) {
    // Copy the bytes to a separate buffer, because callers usually read them with `new Float32Array(bytes.buffer)`.
    const bytes = vectorToBytes(value).slice();
    return globalThis.Buffer?.from(bytes.buffer) ?? bytes;
  }
  return isContainer(value) ? toClientJson(value) : toSqliteValue(value as Value);
}

/** SQLite builds a nested row as JSON, so an expression's JSON value arrives there already parsed, not as a string. */
export function asInNestedRow(value: unknown): unknown {
  return isContainer(value) ? JSON.parse(toClientJson(value)) : asInSqlite(value);
}

/**
 * Whether `numeric({ mode: 'number' })` would round this integer. This goes by the value, because a nested row does not
 * say which of its fields are DECIMAL.
 */
function wouldRound(field: unknown, value: unknown): boolean {
  if (typeof value !== 'bigint' || !is(field, Column) || field.columnType !== 'SQLiteNumericNumber') return false;
  const number = Number(value);
  return BigInt(number) !== value && String(number) !== String(value);
}

/**
 * Converts a value for a selected field without losing digits. A number column would round a long decimal, so that is
 * an error. A bigint column gets a string, since `BigInt` would read the double 1e23 as 99999999999999991611392.
 * `isDecimal` is true if the value comes from a DECIMAL, whatever its JavaScript type.
 */
export function forField(field: unknown, value: unknown, isDecimal = false): unknown {
  // Drizzle selects this kind of column as text, and a DECIMAL's text includes trailing zeros that `BigInt` rejects.
  if (typeof value === 'string' && is(field, Column) && field.columnType === 'SQLiteNumericBigInt')
    return value.replace(/\.0+$/, '');
  const isExact = value instanceof Decimal || (isDecimal && isPlainNumber(value as Value)) || wouldRound(field, value);
  if (!isExact || !is(field, Column)) return asInSqlite(value);
  if (field.dataType === 'number' && typeof value !== 'number')
    throw new GenmaiError(
      'TYPE',
      `the column "${field.name}" is read as a number, which cannot hold ${value} exactly. Declare it as numeric(), whose values are strings`,
    );
  const wantsDigits = field.dataType === 'bigint' || field.dataType === 'string';
  return wantsDigits ? String(new Decimal(value as number)) : asInSqlite(value);
}
