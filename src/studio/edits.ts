/**
 * Reads and edits one row, with optimistic locking. An update or a delete includes the version of the row that the user
 * saw, and fails with `CONFLICT` if the row has changed since. An update writes only the top-level fields that were
 * edited.
 */
import { sessionOf } from '../collections/namespace.js';
import { type Document, getField, type Value } from '../document/value.js';
import type { Database, Queryable } from '../driver/api.js';
import { inOwnDialect } from '../driver/handles.js';
import { quoteName } from '../parser/print/print-literal.js';
import { GenmaiError } from '../runtime/errors.js';
import { asObject } from '../session/results/mapping.js';
import { parseDocument, printDocument } from './document-text.js';
import { decode, digestOf, encode, encodeFields } from './encoding.js';
import type { Encoded, RowAddress, StudioStoredRow } from './protocol.js';
import { qualified } from './rows.js';
import { relationNamed } from './structure.js';

interface Located {
  readonly where: string;
  readonly parameters: readonly Value[];
  readonly document: Document | undefined;
}

/**
 * Finds a row by key. Comparing the key's fields lets the planner use the primary key. Comparing `pk()` as well handles
 * tables with no declared key, and ignores collations.
 */
async function locate(handle: Queryable, { table, key }: RowAddress): Promise<Located> {
  const relation = await relationNamed(handle, table);
  if (relation.type === 'view') throw new GenmaiError('MISUSE', `"${table}" is a view, so its rows cannot be edited`);
  const values = key.map(decode);
  const parts = relation.table.primaryKey?.parts ?? [];
  const where = [
    ...parts.map(({ path }, i) => `${qualified(table, path)} = $${i + 1}`),
    `pk() = [${values.map((_, i) => `$${i + 1}`).join()}]`,
  ].join(' AND ');
  const document = await handle.query(`SELECT * FROM ${quoteName(table)} WHERE ${where}`, ...values).first();
  return { where, parameters: values, document };
}

async function locateUnchanged(
  handle: Queryable,
  address: RowAddress,
  version: string,
): Promise<Located & { document: Document }> {
  const { document, ...rest } = await locate(handle, address);
  if (document === undefined)
    throw new GenmaiError('CONFLICT', 'this row has been deleted since you opened it, so nothing was written');
  if (digestOf(document) !== version)
    throw new GenmaiError('CONFLICT', 'this row has changed since you opened it, so nothing was written');
  return { document, ...rest };
}

/**
 * Writes one row and returns its key. A fraction in an INTEGER field is an error here, because the page would not show
 * the usual warning.
 */
async function keyAfter(handle: Queryable, write: string, parameters: readonly Value[]): Promise<Encoded[]> {
  const session = sessionOf(handle);
  const request = session.requestFor(`${write} RETURNING pk() AS key`, parameters);
  request.refusesFractions = true;
  const [row] = await session.query(() => request, asObject);
  if (row !== undefined) return (row.key as Value[]).map((part) => encode(part));
  throw new GenmaiError('CONSTRAINT', 'a trigger or an ON CONFLICT IGNORE of this table skipped the write');
}

export async function readRow(handle: Queryable, address: RowAddress): Promise<StudioStoredRow | null> {
  const { document } = await locate(handle, address);
  if (document === undefined) return null;
  return { fields: encodeFields(Object.entries(document)), version: digestOf(document), text: printDocument(document) };
}

/** Overrides a key's ON CONFLICT REPLACE, which would delete a row that the user has not seen. */
async function conflictClause(handle: Queryable, table: string): Promise<string> {
  const relation = await relationNamed(handle, table);
  const constraints = relation.type === 'view' ? [] : relation.table.definition.constraints;
  return constraints.some((each) => 'onConflict' in each && each.onConflict === 'REPLACE') ? 'OR ABORT' : '';
}

export async function insertRow(handle: Queryable, table: string, text: string): Promise<Encoded[]> {
  const onConflict = await conflictClause(handle, table);
  return keyAfter(handle, `INSERT ${onConflict} INTO ${quoteName(table)} VALUES ?`, [parseDocument(text)]);
}

/** Returns the row's key, which the edit may have changed. */
export function updateRow(
  database: Database,
  address: RowAddress,
  version: string,
  text: string,
): Promise<readonly Encoded[]> {
  const edited = parseDocument(text);
  return database.update(async (transaction) => {
    const handle = inOwnDialect(transaction);
    const { where, parameters, document } = await locateUnchanged(handle, address, version);
    const changed = Object.entries(edited).filter(([name, value]) => {
      const before = getField(document, name);
      return before === undefined || digestOf(before) !== digestOf(value);
    });
    const removed = Object.keys(document).filter((name) => !Object.hasOwn(edited, name));
    if (changed.length + removed.length === 0) return address.key;
    const set = changed.map(([name], i) => `${quoteName(name)} = $${parameters.length + i + 1}`).join();
    const unset = removed.map(quoteName).join();
    return keyAfter(
      handle,
      `UPDATE ${await conflictClause(handle, address.table)} ${quoteName(address.table)} ${set && `SET ${set}`} ${unset && `UNSET ${unset}`} WHERE ${where}`,
      [...parameters, ...changed.map(([, value]) => value)],
    );
  });
}

export async function deleteRow(database: Database, address: RowAddress, version: string): Promise<void> {
  await database.update(async (transaction) => {
    const handle = inOwnDialect(transaction);
    const { where, parameters } = await locateUnchanged(handle, address, version);
    await keyAfter(handle, `DELETE FROM ${quoteName(address.table)} WHERE ${where}`, parameters);
  });
}
