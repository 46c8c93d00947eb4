/** The read-only tables that describe the database. Their rows are computed from the catalog on each read. */

import { compareText } from '../document/compare.js';
import { formatPath } from '../document/path.js';
import type { Document } from '../document/value.js';
import { printStatement } from '../parser/print/print-statement.js';
import type { Shape } from '../parser/schema-ast.js';
import { type Task, wait } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import { type Catalog, type CatalogEntry, SYSTEM_PREFIX } from './catalog.js';

export interface SystemTable {
  readonly name: string;
  readonly shape: Shape;
  rows(catalog: Catalog, reader: Reader): Task<Document[]>;
}

export function sqlOf(entry: CatalogEntry): string {
  switch (entry.type) {
    case 'table':
      return entry.table.sql;
    case 'index':
      return entry.table.sqlOf(entry.index);
    case 'sequence':
      return entry.sequence.sql;
    case 'view':
      return entry.view.sql;
    case 'trigger':
      return printStatement(entry.trigger);
  }
}

function tableOf(entry: CatalogEntry): Document | null {
  if (entry.type === 'trigger') return { table_name: entry.table.name };
  if (entry.type !== 'index') return null;
  const { table, index } = entry;
  return index.constraint === undefined
    ? { table_name: table.name }
    : { table_name: table.name, paths: index.parts.map((part) => formatPath(part.path)) };
}

function inOrder(catalog: Catalog): CatalogEntry[] {
  return catalog.entries.toSorted((a, b) => compareText(a.name, b.name));
}

export const SYSTEM_TABLES: readonly SystemTable[] = [
  {
    name: `${SYSTEM_PREFIX}catalog`,
    shape: {
      open: false,
      fields: [
        { name: 'name', type: 'text' },
        { name: 'type', type: 'text' },
        { name: 'sql', type: 'text' },
        { name: 'owner', type: 'object' },
      ],
    },
    rows: (catalog) =>
      wait(
        inOrder(catalog).map((entry) => ({
          name: entry.name,
          type: entry.type,
          sql: sqlOf(entry),
          owner: tableOf(entry),
        })),
      ),
  },
  {
    name: `${SYSTEM_PREFIX}sequence`,
    shape: {
      open: false,
      fields: [
        { name: 'name', type: 'text' },
        { name: 'seq', type: 'integer' },
      ],
    },
    *rows(catalog, reader) {
      const rows: Document[] = [];
      for (const entry of inOrder(catalog)) {
        if (entry.type === 'sequence') rows.push({ name: entry.name, seq: yield* entry.sequence.position(reader) });
      }
      return rows;
    },
  },
];
