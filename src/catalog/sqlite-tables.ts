/** The part of SQLite's catalog that tools such as better-auth read. */

import { formatPath, samePath } from '../document/path.js';
import type { DeclaredType, Document } from '../document/value.js';
import type { StaticType } from '../expression/term.js';
import { printExpression } from '../parser/print-query.js';
import { printType } from '../parser/print-statement.js';
import type { Shape } from '../parser/schema-ast.js';
import { wait } from '../runtime/task.js';
import type { CatalogEntry } from './catalog.js';
import { type SystemTable, sqlOf } from './system-tables.js';
import type { Table } from './table.js';

function shapeOf(columns: Readonly<Record<string, DeclaredType>>): Shape {
  return { open: false, fields: Object.entries(columns).map(([name, type]) => ({ name, type })) };
}

export const SQLITE_MASTER: Omit<SystemTable, 'name'> = {
  shape: shapeOf({ type: 'text', name: 'text', tbl_name: 'text', rootpage: 'integer', sql: 'text' }),
  rows: (catalog) =>
    wait(
      catalog.entries.flatMap((entry) =>
        entry.type === 'sequence'
          ? []
          : {
              type: entry.type,
              name: entry.name,
              tbl_name: entry.type === 'view' ? entry.name : entry.table.name,
              rootpage: 0,
              sql: sqlOf(entry),
            },
      ),
    ),
};

/** A function in FROM that is given a name. */
export interface Pragma {
  readonly columns: Readonly<Record<string, StaticType>>;
  rows(entry: CatalogEntry): Document[];
}

const ofTable =
  (rows: (table: Table) => Document[]): Pragma['rows'] =>
  (entry) =>
    entry.type === 'table' ? rows(entry.table) : [];

export const PRAGMAS: ReadonlyMap<string, Pragma> = new Map<string, Pragma>([
  [
    'pragma_table_info',
    {
      columns: { cid: 'integer', name: 'text', type: 'text', notnull: 'integer', dflt_value: 'text', pk: 'integer' },
      rows: ofTable(({ definition, primaryKey }) =>
        definition.fields.map((field, cid) => ({
          cid,
          name: field.name,
          type: printType(field),
          notnull: Number(field.notNull === true),
          dflt_value: field.default ? printExpression(field.default) : null,
          pk: (primaryKey?.parts.findIndex(({ path }) => samePath(path, [field.name])) ?? -1) + 1,
        })),
      ),
    },
  ],
  [
    'pragma_index_list',
    {
      columns: { seq: 'integer', name: 'text', unique: 'integer', origin: 'text', partial: 'integer' },
      rows: ofTable(({ indexes }) =>
        indexes.toReversed().map(({ name, unique, constraint, condition }, seq) => ({
          seq,
          name,
          unique: Number(unique),
          origin: constraint ? 'u' : 'c',
          partial: Number(condition !== undefined),
        })),
      ),
    },
  ],
  [
    'pragma_index_info',
    {
      columns: { seqno: 'integer', cid: 'integer', name: 'text' },
      rows: (entry) =>
        entry.type !== 'index'
          ? []
          : entry.index.parts.map(({ path, expression }, seqno) => ({
              seqno,
              cid: expression ? -2 : entry.table.definition.fields.findIndex(({ name }) => name === path[0]),
              name: expression ? null : formatPath(path),
            })),
    },
  ],
]);
