/** Values on their way to Drizzle, whose columns expect them as SQLite has them. */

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
    // The bytes get memory of their own, because the usual way to read them is `new Float32Array(bytes.buffer)`.
    const bytes = vectorToBytes(value).slice();
    return globalThis.Buffer?.from(bytes.buffer) ?? bytes;
  }
  return isContainer(value) ? toClientJson(value) : toSqliteValue(value as Value);
}

/** SQLite builds a nested row as JSON, so a JSON value that an expression gives there is not a string. */
export function asInNestedRow(value: unknown): unknown {
  return isContainer(value) ? JSON.parse(toClientJson(value)) : asInSqlite(value);
}

/** Whether `numeric({ mode: 'number' })` would change a whole number. A nested row does not say which fields are DECIMAL. */
function wouldRound(field: unknown, value: unknown): boolean {
  if (typeof value !== 'bigint' || !is(field, Column) || field.columnType !== 'SQLiteNumericNumber') return false;
  const number = Number(value);
  return BigInt(number) !== value && String(number) !== String(value);
}

/**
 * A value for a selected field. A column that makes numbers would round a long decimal, and `BigInt` would read the double
 * 1e23 as 99999999999999991611392. `isDecimal` says that the value comes from a DECIMAL, whichever form it has.
 */
export function forField(field: unknown, value: unknown, isDecimal = false): unknown {
  // Drizzle selects such a column as text, in which a DECIMAL shows its scale.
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
