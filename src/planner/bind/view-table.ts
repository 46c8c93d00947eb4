import type { View } from '../../catalog/catalog.js';
import { Table } from '../../catalog/table.js';
import type { Field } from '../../parser/schema-ast.js';
import { hasSpread, type Relation } from '../columns.js';
import type { Binder } from './binder.js';
import { renameColumns, tableSource } from './from.js';
import type { FromItem } from './scope.js';

export function viewRelation(binder: Binder, { name, query, columns }: View): Relation {
  return renameColumns(binder.view(name, query), columns);
}

/**
 * Represents a view's columns and triggers as a table with no storage. Only triggers see its fields, so they accept any
 * value.
 */
export function viewAsTable(
  { name, triggers, owner }: Pick<View, 'name' | 'triggers'> & Partial<Pick<View, 'owner'>>,
  { columns }: Relation,
): Table {
  const fields = new Map<string, Field>();
  for (const column of columns)
    if (column.name !== undefined)
      fields.set(column.name, { name: column.name, type: 'any', collation: column.collation });
  const definition = { fields: [...fields.values()], open: hasSpread(columns), constraints: [] };
  return new Table({ name, space: '', definition, indexes: [], triggers, owner });
}

/** Describes a row of a `viewAsTable` table, held in `slot`. It has no key, and there are no stored rows to inspect. */
export function viewRowSource(view: Table, slot: number, alias: string): FromItem {
  const { outputs } = tableSource(view, slot, alias);
  return {
    alias,
    outputs: outputs.map((output) => (output.name === undefined ? { ...output, table: undefined } : output)),
  };
}
