/**
 * Maps a table of documents to flat columns. There is one column for:
 *
 * - each declared field, with arrays and objects as JSON;
 * - each undeclared field that a key or an index uses;
 * - a copy of each nested field that a primary or foreign key uses, since those keys can only name columns;
 * - all the remaining undeclared fields together, as a JSON object.
 *
 * This reads all the rows, because the type of a column depends on its values.
 */

import type { Catalog } from '../../catalog/catalog.js';
import type { Table } from '../../catalog/table.js';
import { formatPath, getPath, type Path, samePath } from '../../document/path.js';
import { type Document, setField, type Value } from '../../document/value.js';
import type { Index } from '../../indexes/index.js';
import type { Field } from '../../parser/schema-ast.js';
import { Census } from './census.js';
import type { DumpTarget, Storage } from './destination.js';
import { UniqueNames } from './names.js';

export interface FlatColumn {
  /** The quoted name. */
  readonly name: string;
  /** The field's path. It is empty for the column that holds the undeclared fields. */
  readonly path: Path;
  readonly field: Field | undefined;
  readonly storage: Storage;
  read(document: Document): Value;
}

export interface FlatTable {
  readonly table: Table;
  /** The quoted name. */
  readonly name: string;
  readonly columns: readonly FlatColumn[];
  /** A summary of the values of each part of each key and index, except full-text indexes. */
  readonly keyValues: ReadonlyMap<Index, readonly Census[]>;
}

export function columnAt({ columns }: FlatTable, path: Path): FlatColumn | undefined {
  return path.length === 0 ? undefined : columns.find((column) => samePath(column.path, path));
}

/** Whether a column was declared in SQLite's dialect and holds only values of SQLite's types. */
export function holdsSqliteValues({ field, storage }: FlatColumn): boolean {
  return field?.declared !== undefined && ['integer', 'double', 'text', 'blob', 'scalar'].includes(storage);
}

interface ColumnCandidate extends Omit<FlatColumn, 'name' | 'storage'> {
  readonly census: Census;
}

export async function flatten(
  table: Table,
  name: string,
  documents: AsyncIterable<readonly Document[]>,
  { catalog, destination, notes }: { catalog: Catalog; destination: DumpTarget; notes: string[] },
): Promise<FlatTable> {
  const candidates = candidatesOf(table, catalog);
  const ordered = table.keys.filter((key) => key.fulltext === undefined);
  const keyValues = new Map(ordered.map((key) => [key, key.parts.map(() => new Census(true))]));
  for await (const batch of documents) {
    for (const document of batch) {
      for (const { census, read } of candidates) census.add(read(document));
      for (const [{ parts }, censuses] of keyValues) {
        for (const [i, census] of censuses.entries()) census.add(parts[i].read(document));
      }
    }
  }

  const names = new UniqueNames(destination, true, notes);
  const needed = candidates.filter(({ path, census }, i) => path.length > 0 || census.types.size > 0 || i === 0);
  const columns = needed.map(({ census, ...column }): FlatColumn => {
    const { storage, loss } = destination.storageFor(census);
    const isRest = column.path.length === 0;
    const label = column.path.length === 1 ? String(column.path[0]) : formatPath(column.path);
    const own = isRest
      ? names.take(needed.length === 1 ? 'document' : 'extra')
      : names.take(label, `field ${JSON.stringify(label)} of table ${name}`);
    const what = `column ${own} of table ${name}`;
    if (isRest) notes.push(`${what} holds the undeclared fields, as JSON`);
    if (column.path.length > 1) notes.push(`${what} is a copy of that nested field, for a key`);
    if (loss !== undefined) notes.push(`${what} ${loss}`);
    const isJson = storage === 'json' || storage === 'jsonText';
    if (isJson && census.hasVector)
      notes.push(`${what} is JSON, so its vectors are arrays of numbers, in which NaN is null`);
    if (isJson && census.changesInJson)
      notes.push(`${what} is JSON, so its timestamps are ISO 8601 strings and its blobs are base64 strings`);
    return { ...column, name: own, storage };
  });
  return { table, name, columns, keyValues };
}

function candidatesOf(table: Table, { references }: Catalog): ColumnCandidate[] {
  const { fields, open } = table.definition;
  const candidates = fields.map((field) => candidateAt([field.name], field));
  const isPath = ({ expression, each }: Index['parts'][number]): boolean => expression === undefined && !each;
  const pathsOf = (key: Index | undefined): Path[] => key?.parts.filter(isPath).map(({ path }) => path) ?? [];
  const wanted = [
    ...pathsOf(table.primaryKey),
    ...references.flatMap(({ child, paths }) => (child === table ? paths : [])),
    ...references.flatMap(({ parent, parentKey }) => (parent === table ? pathsOf(parentKey) : [])),
    ...table.indexes.flatMap((index) => (index.fulltext ? [] : pathsOf(index))).filter((path) => path.length === 1),
  ];
  for (const path of wanted)
    if (!candidates.some((each) => samePath(each.path, path))) candidates.push(candidateAt(path));
  if (!open) return candidates;

  const placed = new Set(candidates.flatMap(({ path }) => (path.length === 1 ? path : [])));
  const readRest = (document: Document): Value => {
    let rest: Document | null = null;
    for (const name in document) {
      if (placed.has(name)) continue;
      rest ??= {};
      setField(rest, name, document[name]);
    }
    return rest;
  };
  return [...candidates, { path: [], field: undefined, census: new Census(false), read: readRest }];
}

function candidateAt(path: Path, field?: Field): ColumnCandidate {
  const census = new Census(false, field?.type !== 'double');
  // An empty column still gets its declared type.
  if (field !== undefined && field.type !== 'any') census.types.add(field.type);
  return { path, field, census, read: (document) => getPath(document, path) ?? null };
}
