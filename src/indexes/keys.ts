import { describeValue } from '../document/json.js';
import { formatPath, getPath, type Path } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import { SPACE_LENGTH } from '../encoding/spaces.js';
import type { KeyPart } from '../parser/schema-ast.js';
import type { Index } from './index.js';

export function valuesAt(document: Document, paths: readonly Path[]): Value[] {
  return paths.map((path) => getPath(document, path) ?? null);
}

export function pathsOf({ parts }: { readonly parts: readonly KeyPart[] }): Path[] {
  return parts.map((part) => part.path);
}

/** What the stored keys start with whose first parts have these values. */
export function keyPrefix({ space, parts }: Index, values: readonly Value[]): string {
  let key = space;
  for (let i = 0; i < values.length; i++) key += encodeKey(values[i], parts[i].descending);
  return key;
}

export function primaryKeyOf({ space, parts }: Index, document: Document): string {
  let key = space;
  for (let i = 0; i < parts.length; i++) key += encodeKey(parts[i].read(document), parts[i].descending);
  return key;
}

/** How an index entry points at its row: the row's key without the table's space. */
export function rowPointer(rowKey: string): string {
  return rowKey.slice(SPACE_LENGTH);
}

export function formatPaths(paths: readonly Path[]): string {
  return paths.map(formatPath).join(', ');
}

/** `a = 1, b = "x"`, for a message. */
export function describeValues(paths: readonly Path[], values: readonly Value[]): string {
  return paths.map((path, i) => `${formatPath(path)} = ${describeValue(values[i])}`).join(', ');
}
