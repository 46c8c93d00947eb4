import { describeValue } from '../document/json.js';
import { formatPath, getPath, type Path } from '../document/path.js';
import type { DeclaredType, Document, Value } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import { SPACE_LENGTH, type Space } from '../encoding/spaces.js';
import type { KeyPart } from '../parser/schema-ast.js';

export interface TypedPart extends KeyPart {
  readonly type: DeclaredType;
}

/** A primary key or an index: an order in which a table's rows can be found. */
export interface Key {
  readonly name: string;
  readonly space: Space;
  readonly parts: readonly TypedPart[];
  readonly unique: boolean;
  readonly primary: boolean;
  /** The constraint that it enforces. */
  readonly constraint?: string;
}

export function valuesAt(document: Document, paths: readonly Path[]): Value[] {
  return paths.map((path) => getPath(document, path) ?? null);
}

export function pathsOf({ parts }: Pick<Key, 'parts'> | { parts: readonly KeyPart[] }): Path[] {
  return parts.map((part) => part.path);
}

/** What the stored keys start with whose first parts have these values. */
export function keyPrefix({ space, parts }: Key, values: readonly Value[]): string {
  let key = space;
  for (let i = 0; i < values.length; i++) key += encodeKey(values[i], parts[i].descending);
  return key;
}

export function primaryKeyOf({ space, parts }: Key, document: Document): string {
  let key = space;
  for (const { path, descending } of parts) key += encodeKey(getPath(document, path) ?? null, descending);
  return key;
}

/** How an index entry points at its row: the row's key without the table's space. */
export function rowPointer(rowKey: string): string {
  return rowKey.slice(SPACE_LENGTH);
}

/**
 * The keys that a row has in an index: one, or one for each distinct element of an array.
 * They end with `pointer`, which keeps rows with equal values apart. In a unique index only keys with a NULL do, so
 * that a duplicate is found by a single read.
 */
export function indexKeysOf(index: Key, document: Document, pointer: string): string[] {
  let [head, tail] = [index.space, ''];
  let elements: { values: Value[]; descending: boolean | undefined } | undefined;
  let distinct = index.unique;
  for (const { path, each, descending } of index.parts) {
    const value = getPath(document, path) ?? null;
    if (value === null) distinct = false;
    if (each) elements = { values: Array.isArray(value) ? value : [], descending };
    else if (elements === undefined) head += encodeKey(value, descending);
    else tail += encodeKey(value, descending);
  }
  if (elements === undefined) return [distinct ? head : head + pointer];
  const { values, descending } = elements;
  return [
    ...new Set(
      values.map((value) => head + encodeKey(value, descending) + tail + (distinct && value !== null ? '' : pointer)),
    ),
  ];
}

export function formatPaths(paths: readonly Path[]): string {
  return paths.map(formatPath).join(', ');
}

/** `a = 1, b = "x"`, for a message. */
export function describeValues(paths: readonly Path[], values: readonly Value[]): string {
  return paths.map((path, i) => `${formatPath(path)} = ${describeValue(values[i])}`).join(', ');
}
