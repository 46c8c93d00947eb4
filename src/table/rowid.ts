/**
 * SQLite's rowid. It is the primary key if that is one integer field, and the generated key if there is no primary key.
 * Other tables have none.
 */

import type { Table } from '../catalog/table.js';
import { describeValue } from '../document/json.js';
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

/** A write that names the generated key carries it in its documents under this name, until `takeRowid` removes it. */
export const GIVEN_ROWID = '(rowid)';

/** Generated keys are counted in a JavaScript number. */
const LARGEST_KEY = 2 ** 52;

function integerKeyOf({ primaryKey, definition }: Table): Path | undefined {
  const path = primaryKey?.parts.length === 1 ? primaryKey.parts[0].path : undefined;
  const field = path?.length === 1 ? findField(definition, path[0]) : undefined;
  // In a table from SQLite's dialect, `INT PRIMARY KEY` is an ordinary key. Only the one that generates ids is the rowid.
  return field?.type === 'integer' && (field.declared === undefined || field.autoIncrement) ? path : undefined;
}

/** Where a value for `rowid` goes. Returns `undefined` for any other path, and if a field has that name. */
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

/** Separates a document from the generated key that was given with it. NULL asks for a new key, except in an update. */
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

/** Whether a table's next id is the greatest that is present plus one. That takes rows that are in the order of their ids. */
export function reusesIds(table: Table): boolean {
  return table.definition.reusesIds === true && (table.primaryKey === undefined || isInOrderOfIds(table));
}

/** Whether the primary key is one ascending field that generates ids by counting up. */
export function isInOrderOfIds({ primaryKey, autoIncrement }: Table): boolean {
  if (primaryKey === undefined) return false;
  const [{ path, descending }, ...others] = primaryKey.parts;
  return autoIncrement?.step === 1n && samePath(path, autoIncrement.path) && !descending && others.length === 0;
}

/** The greatest id in a table whose rows are in that order, or NULL if it is empty. No row has an id above `limit`. */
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
