/**
 * The values by which a row refers to its parent. SQLite converts them to the types of the parent's key first, so a TEXT or
 * typeless column can refer to an INTEGER key. A foreign key between columns that were declared in SQLite's dialect does the same.
 */

import type { Reference } from '../catalog/catalog.js';
import type { Document, Value } from '../document/value.js';
import { valuesAt } from '../indexes/keys.js';
import { type Field, findField } from '../parser/schema-ast.js';
import { convertLosslessly } from './lossless.js';

const isNumber = ({ type, numeric }: Field): boolean =>
  ['integer', 'double', 'decimal'].includes(type) || numeric === true;
const isTypeless = ({ type, numeric }: Field): boolean => type === 'any' && !numeric;

/** The parent's field for one part of the key, if one side may hold text and the other numbers. */
function convertingField({ child, paths, parent, parentKey }: Reference, part: number): Field | undefined {
  const from = findField(child.definition, paths[part][0]);
  const to = findField(parent.definition, parentKey.parts[part].path[0]);
  if (from?.declared === undefined || to?.declared === undefined) return undefined;
  return ((from.type === 'text' || isTypeless(from)) && isNumber(to)) || (isNumber(from) && to.type === 'text')
    ? to
    : undefined;
}

/** If so, an index of the child cannot find the rows of a parent, since '7' and '7.0' both refer to 7. */
export function convertsValues(reference: Reference): boolean {
  return reference.paths.some((_, part) => convertingField(reference, part) !== undefined);
}

/** Whether the child is one typeless column. Most of its values are numbers, so its index helps if the texts are read too. */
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
