/**
 * Reads the values by which a child row refers to its parent. SQLite first converts them to the types of the parent's
 * key, so that a TEXT or typeless column can refer to an INTEGER key. We do the same for a foreign key between columns
 * that were declared in SQLite's dialect.
 */

import type { Reference } from '../catalog/catalog.js';
import type { Document, Value } from '../document/value.js';
import { valuesAt } from '../indexes/keys.js';
import { type Field, findField } from '../parser/schema-ast.js';
import { convertLosslessly } from './lossless.js';

const isNumber = ({ type, numeric }: Field): boolean =>
  ['integer', 'double', 'decimal'].includes(type) || numeric === true;
const isTypeless = ({ type, numeric }: Field): boolean => type === 'any' && !numeric;

/** Returns the parent's field for one part of the key, if one side may hold strings and the other numbers. */
function convertingField({ child, paths, parent, parentKey }: Reference, part: number): Field | undefined {
  const from = findField(child.definition, paths[part][0]);
  const to = findField(parent.definition, parentKey.parts[part].path[0]);
  if (from?.declared === undefined || to?.declared === undefined) return undefined;
  return ((from.type === 'text' || isTypeless(from)) && isNumber(to)) || (isNumber(from) && to.type === 'text')
    ? to
    : undefined;
}

/** Whether any value is converted. If so, an index cannot find a parent's children: '7' and '7.0' both refer to 7. */
export function convertsValues(reference: Reference): boolean {
  return reference.paths.some((_, part) => convertingField(reference, part) !== undefined);
}

/**
 * Whether the child's key is one typeless column. Most of its values are numbers, so its index is still useful,
 * provided that the few strings in it are read too.
 */
export function convertsOnlyStrayTexts(reference: Reference): boolean {
  const from = findField(reference.child.definition, reference.paths[0][0]);
  return reference.paths.length === 1 && from !== undefined && isTypeless(from) && convertsValues(reference);
}

export function parentValuesOf(reference: Reference, document: Document): Value[] {
  const values = valuesAt(document, reference.paths);
  if (!reference.constraint.lazy) return values;
  return values.map((value, part) => {
    const field = convertingField(reference, part);
    return field === undefined || value === null ? value : (convertLosslessly(value, field) ?? value);
  });
}
