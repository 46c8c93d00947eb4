/**
 * Presents our catalog as SQLite's: `sqlite_master`, `sqlite_sequence` and the `pragma_*` table functions. Tools such
 * as drizzle-kit, Prisma and better-auth read these to learn the schema.
 */

import { formatPath, samePath } from '../document/path.js';
import type { DeclaredType, Document } from '../document/value.js';
import type { StaticType } from '../expression/term.js';
import type { Index } from '../indexes/index.js';
import type { SchemaName } from '../parser/ast.js';
import { foldName, isSqliteMaster } from '../parser/keywords.js';
import type { Shape } from '../parser/schema-ast.js';
import { wait } from '../runtime/task.js';
import type { Catalog, CatalogEntry, View } from './catalog.js';
import { type Origin, Origins, sameName } from './origins.js';
import { ownerOf } from './records.js';
import { isInSchema } from './schema-names.js';
import type { SystemTable } from './system-tables.js';
import type { Table } from './table.js';
import { declaredDefaultOf, declaredTypeOf, isFromSqlite, sqliteIndexesOf, sqliteTextOf } from './written.js';

function shapeOf(columns: Readonly<Record<string, DeclaredType>>): Shape {
  return { open: false, fields: Object.entries(columns).map(([name, type]) => ({ name, type })) };
}

function masterRows(entry: CatalogEntry): Document[] {
  if (entry.type === 'sequence') return [];
  const { type, name } = entry;
  const row = {
    type,
    name,
    tbl_name: entry.type === 'view' ? name : entry.table.name,
    rootpage: 0,
    sql: sqliteTextOf(entry),
  };
  if (entry.type === 'index') return entry.index.constraint !== undefined && isFromSqlite(entry.table) ? [] : [row];
  if (entry.type !== 'table' || !isFromSqlite(entry.table)) return [row];
  // In a WITHOUT ROWID table, the primary key is the table itself, so SQLite lists no index for it.
  const automatic = sqliteIndexesOf(entry.table).filter(
    ({ index }) => index.constraint !== undefined && !(index.primary && entry.table.definition.withoutRowid),
  );
  return [row, ...automatic.map((each) => ({ ...row, type: 'index', name: each.name, sql: null }))];
}

/** Without a schema, the table lists both temporary and permanent objects. */
function master(schema: SchemaName | undefined): Omit<SystemTable, 'name'> {
  return {
    shape: shapeOf({ type: 'text', name: 'text', tbl_name: 'text', rootpage: 'integer', sql: 'text' }),
    rows: (catalog) => wait(catalog.entries.filter((entry) => isInSchema(entry, schema)).flatMap(masterRows)),
  };
}

const SQLITE_TABLES = new Map<string, Omit<SystemTable, 'name'>>([
  ['sqlite_temp_master', master('temp')],
  ['sqlite_temp_schema', master('temp')],
  [
    'sqlite_sequence',
    {
      shape: shapeOf({ name: 'text', seq: 'integer' }),
      *rows({ tables }, reader) {
        const rows: Document[] = [];
        for (const { name, autoIncrement, definition, countersKey } of tables) {
          if (autoIncrement === undefined || definition.reusesIds) continue;
          // The third of a table's counters is its last AUTO_INCREMENT value.
          const [, , seq = null] = ((yield* wait(reader.record(countersKey))) ?? []) as (number | bigint | null)[];
          if (seq !== null) rows.push({ name, seq });
        }
        return rows;
      },
    },
  ],
]);

/** Looks up one of SQLite's built-in tables. A stored table of the same name takes precedence. */
export function sqliteTable(name: string, schema?: SchemaName): SystemTable | undefined {
  const table = isSqliteMaster(name) ? master(schema) : SQLITE_TABLES.get(foldName(name));
  return table && { ...table, name };
}

/** A table function that describes the table, view or index whose name it is given. */
export interface CatalogPragma {
  readonly columns: Readonly<Record<string, StaticType>>;
  /** The function can be called without a name, and then describes every object. */
  readonly isNameOptional?: true;
  rows(catalog: Catalog, name: string | undefined): Document[];
}

function ofTable(rows: (table: Table) => Document[]): CatalogPragma['rows'] {
  return (catalog, name = '') => {
    const entry = catalog.find(name);
    return entry?.type === 'table' ? rows(entry.table) : [];
  };
}

function ofIndex(rows: (table: Table, index: Index) => Document[]): CatalogPragma['rows'] {
  return (catalog, name = '') => {
    const entry = catalog.find(name);
    if (entry?.type === 'index') return rows(entry.table, entry.index);
    if (entry?.type === 'table' && entry.table.definition.withoutRowid && entry.table.primaryKey)
      return rows(entry.table, entry.table.primaryKey);
    const table = catalog.find(name.slice('sqlite_autoindex_'.length, name.lastIndexOf('_')));
    if (table?.type !== 'table') return [];
    return sqliteIndexesOf(table.table).flatMap((each) =>
      sameName(each.name, name) ? rows(table.table, each.index) : [],
    );
  };
}

/** SQLite's values of `hidden` for generated columns. */
const [VIRTUAL, STORED] = [2, 3];

function columnsOf(catalog: Catalog, name = ''): Document[] {
  const entry = catalog.find(name);
  if (entry?.type === 'view') return columnsOfView(catalog, entry.view);
  const table = entry?.type === 'table' ? entry.table : undefined;
  const fields = (entry === undefined ? sqliteTable(name)?.shape : table?.definition)?.fields ?? [];
  return fields.map((field, cid) => ({
    cid,
    name: field.name,
    type: declaredTypeOf(field),
    notnull: Number(field.notNull === true && !field.declared?.nullable),
    dflt_value: declaredDefaultOf(field),
    pk: (table?.primaryKey?.parts.findIndex(({ path }) => samePath(path, [field.name])) ?? -1) + 1,
    hidden: field.generated ? (field.declared?.virtual && VIRTUAL) || STORED : 0,
  }));
}

function columnsOfView(catalog: Catalog, view: View): Document[] {
  const named = new Origins(catalog).ofView(view).filter(({ name }) => name !== undefined);
  // One of our views may select only undeclared fields. Report a `*` column, because drizzle-kit fails on the whole
  // database if any view has no columns.
  const columns: readonly Origin[] = named.length === 0 && view.written === undefined ? [{ name: '*' }] : named;
  return columns.map(({ name = '', field }, cid) => {
    const repeats = columns.slice(0, cid).filter((earlier) => sameName(earlier.name, name)).length;
    const type = field ? declaredTypeOf(field) || 'BLOB' : '';
    return {
      cid,
      name: repeats === 0 ? name : `${name}:${repeats}`,
      type,
      notnull: 0,
      dflt_value: null,
      pk: 0,
      hidden: 0,
    };
  });
}

function partsOf({ definition: { fields } }: Table, { parts }: Index): Document[] {
  return parts.map(({ path, expression, descending, collation }, seqno) => ({
    seqno,
    cid: expression ? -2 : fields.findIndex(({ name }) => name === path[0]),
    name: expression ? null : nameOfPath(path),
    desc: Number(descending === true),
    coll: collation ?? fields.find(({ name }) => samePath(path, [name]))?.collation ?? 'BINARY',
    key: 1,
  }));
}

/**
 * The rows of `index_xinfo`: the key's columns, followed by the columns that locate the row. For the primary key of a
 * WITHOUT ROWID table, the rest of the table's columns follow instead.
 */
function allPartsOf(table: Table, index: Index): Document[] {
  const { definition, primaryKey } = table;
  const own = partsOf(table, index);
  let rest: Document[] = [{ cid: -1, name: null, desc: 0, coll: 'BINARY' }];
  if (definition.withoutRowid && primaryKey !== undefined) {
    const columns = definition.fields.map(({ name }, cid) => ({ cid, name, desc: 0, coll: 'BINARY' }));
    rest = (index.primary ? columns : partsOf(table, primaryKey)).filter(({ cid }) =>
      own.every((part) => part.cid !== cid),
    );
  }
  return [...own, ...rest.map((part, i) => ({ ...part, seqno: own.length + i, key: 0 }))];
}

function nameOfPath(path: Index['parts'][number]['path']): string {
  return path.length === 1 ? String(path[0]) : formatPath(path);
}

function originOf({ primary, constraint }: Index): string {
  if (primary) return 'pk';
  return constraint === undefined ? 'c' : 'u';
}

function tableList(catalog: Catalog, wanted: string | undefined): Document[] {
  const stored = catalog.entries.flatMap((entry) => {
    if (entry.type !== 'table' && entry.type !== 'view') return [];
    const definition = entry.type === 'table' ? entry.table.definition : undefined;
    return {
      schema: ownerOf(entry) === undefined ? 'main' : 'temp',
      name: entry.name,
      type: entry.type,
      ncol: columnsOf(catalog, entry.name).length,
      wr: Number(definition?.withoutRowid === true),
      strict: Number(definition?.strict === true),
    };
  });
  const own = (schema: string, name: string): Document => ({ schema, name, type: 'table', ncol: 5, wr: 0, strict: 0 });
  const all = [...stored, own('main', 'sqlite_schema'), own('temp', 'sqlite_temp_schema')];
  return all.filter(({ name }) => wanted === undefined || sameName(name, wanted));
}

const TABLE_INFO = {
  cid: 'integer',
  name: 'text',
  type: 'text',
  notnull: 'integer',
  dflt_value: 'text',
  pk: 'integer',
} as const;
const INDEX_INFO = { seqno: 'integer', cid: 'integer', name: 'text' } as const;

export const PRAGMAS: ReadonlyMap<string, CatalogPragma> = new Map<string, CatalogPragma>([
  [
    'pragma_table_info',
    {
      columns: TABLE_INFO,
      // SQLite omits generated columns here. A table defined in our dialect lists all its fields.
      rows(catalog, name) {
        const entry = catalog.find(name ?? '');
        const hides = entry?.type === 'table' && isFromSqlite(entry.table);
        return columnsOf(catalog, name)
          .filter(({ hidden }) => !hides || hidden === 0)
          .map((row, cid) => ({ ...row, cid }));
      },
    },
  ],
  ['pragma_table_xinfo', { columns: { ...TABLE_INFO, hidden: 'integer' }, rows: columnsOf }],
  [
    'pragma_table_list',
    {
      columns: { schema: 'text', name: 'text', type: 'text', ncol: 'integer', wr: 'integer', strict: 'integer' },
      isNameOptional: true,
      rows: tableList,
    },
  ],
  [
    'pragma_foreign_key_list',
    {
      columns: {
        id: 'integer',
        seq: 'integer',
        table: 'text',
        from: 'text',
        to: 'text',
        on_update: 'text',
        on_delete: 'text',
        match: 'text',
      },
      rows: ofTable(({ definition }) =>
        definition.constraints
          .filter((each) => each.kind === 'foreignKey')
          .reverse()
          .flatMap(({ paths, parent, parentPaths, onUpdate, onDelete }, id) =>
            paths.map((path, seq) => ({
              id,
              seq,
              table: parent,
              from: nameOfPath(path),
              to: parentPaths ? nameOfPath(parentPaths[seq]) : null,
              on_update: onUpdate,
              on_delete: onDelete,
              match: 'NONE',
            })),
          ),
      ),
    },
  ],
  [
    'pragma_index_list',
    {
      columns: { seq: 'integer', name: 'text', unique: 'integer', origin: 'text', partial: 'integer' },
      rows: ofTable((table) =>
        sqliteIndexesOf(table)
          .reverse()
          .map(({ name, index }, seq) => ({
            seq,
            name,
            unique: Number(index.unique),
            origin: originOf(index),
            partial: Number(index.condition !== undefined),
          })),
      ),
    },
  ],
  ['pragma_index_info', { columns: INDEX_INFO, rows: ofIndex(partsOf) }],
  [
    'pragma_index_xinfo',
    { columns: { ...INDEX_INFO, desc: 'integer', coll: 'text', key: 'integer' }, rows: ofIndex(allPartsOf) },
  ],
]);
