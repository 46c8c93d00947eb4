/**
 * Functions for the parts of keys: binding them to a table's fields, encoding them, and describing them in messages.
 */

import { describeValue } from '../document/json/json.js';
import { formatPath, getPath, type Path } from '../document/path.js';
import type { DeclaredType, Document, Value } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import { isFormat1Space, SPACE_LENGTH } from '../encoding/spaces.js';
import { descend } from '../expression/bind.js';
import { bindRule, compileStored, rowTerm } from '../expression/bind-rule.js';
import { collationNamed, collationOf, folded } from '../expression/collation.js';
import { eachElement } from '../expression/json-operators.js';
import { expressionOf, type KeyPart } from '../parser/ast.js';
import { printExpression } from '../parser/print/print-query.js';
import type { Shape } from '../parser/schema-ast.js';
import type { Index, TypedPart } from './index.js';

export function valuesAt(document: Document, paths: readonly Path[]): Value[] {
  return paths.map((path) => getPath(document, path) ?? null);
}

export function pathsOf({ parts }: { readonly parts: readonly KeyPart[] }): Path[] {
  return parts.map((part) => part.path);
}

/** The prefix of the stored keys whose leading parts have these values. */
export function keyPrefix({ space, parts }: Index, values: readonly Value[]): string {
  let key = space;
  for (let i = 0; i < values.length; i++)
    key += encodeKey(parts[i].fold?.(values[i]) ?? values[i], parts[i].descending);
  return key;
}

export function primaryKeyOf({ space, parts }: Index, document: Document): string {
  let key = space;
  for (let i = 0; i < parts.length; i++) key += encodeKey(parts[i].read(document), parts[i].descending);
  return key;
}

/** The pointer by which an index entry refers to its row: the row's key without the table's space. */
export function rowPointer(rowKey: string): string {
  return rowKey.slice(SPACE_LENGTH);
}

/** The names of a key's parts, for messages and generated names. */
export function labelsOf({ parts }: { readonly parts: readonly KeyPart[] }): string[] {
  return parts.map(({ path, expression, within = [] }) =>
    expression ? printExpression(expression) : formatPath([...path, ...within]),
  );
}

/** Whether the key has exactly one entry for each row, and only plain fields as parts. Foreign keys require this. */
export function isPlainKey({ dense, parts }: Index): boolean {
  return dense && parts.every((part) => part.expression === undefined);
}

/**
 * Whether an index on array elements has a NULL entry for a row that has a string of JSON instead of the array. Indexes
 * built in format 1 do not.
 */
export function marksJsonText({ space }: Index): boolean {
  return !isFormat1Space(space);
}

/** Binds the parts of a key to the fields of its table. */
export function typedParts(shape: Shape, parts: readonly KeyPart[]): TypedPart[] {
  return parts.map((part) => {
    const { path, expression, each, within, collation: name } = part;
    const whole = expression ? bindRule('an index', expression, shape) : descend(rowTerm(shape), path);
    const value = within ? eachElement(whole, within, expressionOf(part)) : whole;
    const collation = collationNamed(name ?? collationOf(value));
    const term = folded(value, collation);
    const type = whole.kind === 'field' && !each ? (whole.type as DeclaredType) : 'any';
    return { ...part, type, term, read: compileStored(term), fold: collation.fold };
  });
}

export function formatPaths(paths: readonly Path[]): string {
  return paths.map(formatPath).join(', ');
}

/** Formats values for a message, as in `a = 1, b = "x"`. */
export function describeValues(paths: readonly Path[], values: readonly Value[]): string {
  return paths.map((path, i) => `${formatPath(path)} = ${describeValue(values[i])}`).join(', ');
}
