/**
 * Emulates SQLite's rowid. If the primary key is one integer field, that field is the rowid. If there is no primary
 * key, the generated key is the rowid. Other tables have no rowid.
 */

import type { Table } from '../catalog/table.js';
import { describeValue } from '../document/json/json.js';
import { getPath, type Path, samePath } from '../document/path.js';
import type { Document } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import { decodeKey } from '../encoding/key-decoder.js';
import { rowPointer } from '../indexes/keys.js';
import { ROWID_NAMES } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import { findField } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { isPromise, type Task } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import { convertLosslessly } from './lossless.js';

/** When a write sets the rowid, its documents hold the value in this field until `takeRowid` removes it. */
export const GIVEN_ROWID = '(rowid)';

/** Generated keys are counted in a JavaScript number, so they must stay well within its exact range. */
const LARGEST_KEY = 2 ** 52;

function integerKeyOf({ primaryKey, definition }: Table): Path | undefined {
  const path = primaryKey?.parts.length === 1 ? primaryKey.parts[0].path : undefined;
  const field = path?.length === 1 ? findField(definition, path[0]) : undefined;
  // In SQLite's dialect, `INT PRIMARY KEY` is an ordinary key. Only a key that generates ids is the rowid.
  return field?.type === 'integer' && (field.declared === undefined || field.autoIncrement) ? path : undefined;
}

/** The path that an assignment to `rowid` writes. Returns `undefined` for other paths, or if a field has that name. */
export function rowidTarget(table: Table, path: Path): Path | undefined {
  const { definition, primaryKey } = table;
  if (path.length > 1 || !ROWID_NAMES.includes(foldName(String(path[0])))) return undefined;
  if (definition.open || findField(definition, path[0]) !== undefined) return undefined;
  return primaryKey === undefined ? [GIVEN_ROWID] : integerKeyOf(table);
}

export function hasRowid(table: Table): boolean {
  return table.primaryKey === undefined || (!table.definition.withoutRowid && integerKeyOf(table) !== undefined);
}

export function rowidOf(table: Table, key: string): number | bigint | undefined {
  if (table.primaryKey !== undefined && integerKeyOf(table) === undefined) return undefined;
  return decodeKey(rowPointer(key), [table.primaryKey?.parts[0].descending === true])[0] as number | bigint;
}

/** Splits an explicit rowid off a document. In an insert, a NULL rowid asks for a generated one. */
export function takeRowid(table: Table, given: Document, isUpdate: boolean): [Document, number | undefined] {
  if (table.definition.open || !Object.hasOwn(given, GIVEN_ROWID)) return [given, undefined];
  const { [GIVEN_ROWID]: value, ...document } = given;
  if (value === null && !isUpdate) return [document, undefined];
  const rowid = value === null ? undefined : convertLosslessly(value, { type: 'integer' });
  if (typeof rowid === 'number' && Math.abs(rowid) <= LARGEST_KEY) return [document, rowid];
  throw new GenmaiError(
    'TYPE',
    `a rowid of table "${table.name}" must be an integer between -2^52 and 2^52, not ${describeValue(value)}`,
    { table: table.name, path: 'rowid' },
  );
}

/** Whether the next id is one more than the greatest in the table. This requires the rows to be stored in id order. */
export function reusesIds(table: Table): boolean {
  return table.definition.reusesIds === true && (table.primaryKey === undefined || isInOrderOfIds(table));
}

/** Whether the primary key is one ascending field that generates ids by counting up. */
export function isInOrderOfIds({ primaryKey, autoIncrement }: Table): boolean {
  if (primaryKey === undefined) return false;
  const [{ path, descending }, ...others] = primaryKey.parts;
  return autoIncrement?.step === 1n && samePath(path, autoIncrement.path) && !descending && others.length === 0;
}

/**
 * The greatest id in a table stored in id order, or NULL if the table is empty. No row may have an id above `limit`.
 */
export function* greatestId(reader: Reader, table: Table, limit: number | bigint): Task<number | bigint | null> {
  const { space, autoIncrement, primaryKey } = table;
  for (const batch of reader.scan(space, space, `${space}${encodeKey(limit)}\0`, true)) {
    if (isPromise(batch)) yield batch;
    else if (batch.count > 0) {
      const id =
        primaryKey && autoIncrement ? getPath(batch.valueAt(0), autoIncrement.path) : rowidOf(table, batch.keyAt(0));
      return id as number | bigint;
    }
  }
  return null;
}
