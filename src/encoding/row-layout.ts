/**
 * ALTER TABLE can add, rename or drop a top-level field without rewriting the rows. The table keeps a list of those
 * changes. The form byte of each row holds its *version*: how many changes had been made when the row was written.
 *
 * A reader applies the later changes to the field names, once for each version and shape. The result is a *layout*:
 *
 *     stored names   id  name  age        changes   rename name to label, drop age, add active = true
 *     layout         id: value 0,  label: value 1,  active: the constant true
 */

import { cloneValue, type Document, getField, setField, type Value } from '../document/value.js';

export type LayoutChange =
  /** The new field follows the field `after`, or comes first if that is `null`. No row had a field with this name. */
  | { readonly kind: 'add'; readonly name: string; readonly value: Value; readonly after: string | null }
  /** No row had a field named `to`. */
  | { readonly kind: 'rename'; readonly name: string; readonly to: string }
  | { readonly kind: 'drop'; readonly name: string };

/** The version has seven bits of the form byte. */
export const MOST_FIELD_CHANGES = 127;

export type LayoutField =
  /** `position` counts the row's stored values, from 0. */
  | { readonly kind: 'stored'; readonly name: string; readonly position: number }
  /** Every row shares this value, so copy an array, object, BLOB or TIMESTAMP before returning it. */
  | { readonly kind: 'constant'; readonly name: string; readonly value: Value };

export interface RowLayout {
  /** The names that the values were stored under, in order, including those of dropped fields. */
  readonly storedNames: readonly string[];
  /** The fields of the row as queries see it, in order. The positions of the stored fields ascend. */
  readonly fields: readonly LayoutField[];
}

/** Returns the layout of a row that was stored with these names, before these changes were made. */
export function layoutAfter(storedNames: readonly string[], changes: readonly LayoutChange[]): RowLayout {
  const stored = storedNames.map((name, position): LayoutField => ({ kind: 'stored', name, position }));
  return { storedNames, fields: changes.reduce(applyChange, stored) };
}

function applyChange(fields: LayoutField[], change: LayoutChange): LayoutField[] {
  switch (change.kind) {
    case 'add': {
      const at = fields.findIndex(({ name }) => name === change.after) + 1;
      return fields.toSpliced(at, 0, { kind: 'constant', name: change.name, value: change.value });
    }
    case 'rename':
      return fields.map((field) => (field.name === change.name ? { ...field, name: change.to } : field));
    case 'drop':
      return fields.filter(({ name }) => name !== change.name);
  }
}

/** Turns a row as it was stored into the row that queries see. */
export function arrange(stored: Document, { storedNames, fields }: RowLayout): Document {
  const row: Document = {};
  for (const field of fields) {
    const value = field.kind === 'stored' ? getField(stored, storedNames[field.position]) : cloneValue(field.value);
    setField(row, field.name, value as Value);
  }
  return row;
}
