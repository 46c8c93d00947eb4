/** Describes the schema for the studio: the list of tables, and the fields and indexes of one table. */
import type { CatalogEntry } from '../catalog/catalog.js';
import { allFields, type Table } from '../catalog/table.js';
import { sessionOf } from '../collections/namespace.js';
import type { Database, Queryable } from '../driver/api.js';
import type { Index } from '../indexes/index.js';
import { surveyOf } from '../io/field-survey.js';
import { printName, printPath } from '../parser/print/print-literal.js';
import { printClause } from '../parser/print/print-query.js';
import { printKeyParts, printType } from '../parser/print/print-statement.js';
import { notFound } from '../runtime/suggest.js';
import type { FieldSummary, Overview, Structure } from './protocol.js';

export type TableOrView = Extract<CatalogEntry, { type: 'table' | 'view' }>;

const SAMPLED_ROWS = 1000;

async function relationsOf(handle: Queryable): Promise<TableOrView[]> {
  const { entries } = await sessionOf(handle).catalog();
  return entries.filter((entry) => entry.type === 'table' || entry.type === 'view');
}

export async function relationNamed(handle: Queryable, name: string): Promise<TableOrView> {
  const relations = await relationsOf(handle);
  const found = relations.find((each) => each.name === name);
  if (found !== undefined) return found;
  throw notFound(
    'table',
    name,
    relations.map((each) => each.name),
  );
}

function sqlOf(relation: TableOrView): string {
  return relation.type === 'table' ? relation.table.sql : relation.view.sql;
}

export async function listTables(database: Database): Promise<Pick<Overview, 'tables' | 'diskBytes'>> {
  const { tables, diskBytes } = await database.stats();
  const counts = new Map(tables.map(({ name, rows }) => [name, rows]));
  const summaries = (await relationsOf(database)).map((relation) => ({
    name: relation.name,
    quoted: printName(relation.name),
    type: relation.type,
    sql: sqlOf(relation),
    rows: counts.get(relation.name) ?? null,
  }));
  return { tables: summaries.sort((a, b) => a.name.localeCompare(b.name)), diskBytes };
}

export async function describeTable(handle: Queryable, name: string): Promise<Structure> {
  const relation = await relationNamed(handle, name);
  const table = relation.type === 'table' ? relation.table : undefined;
  const survey = await surveyOf(handle, name, SAMPLED_ROWS);
  const fields = new Map(declaredFields(table).map((field) => [field.path, field]));
  const topLevel = new Map([...survey.fields].map(([field, seen]) => [seen, field]));
  for (const { path, survey: seen, of } of survey.places()) {
    const types = [...seen.types].filter(([type]) => type !== 'null').sort((a, b) => b[1] - a[1]);
    const undeclared = { path, name: topLevel.get(seen) ?? null, declared: null, isKey: false, isAutomatic: false };
    // An undeclared number is a DOUBLE even when it is whole, so all numeric types are shown as "number".
    const names = types.map(([type]) =>
      type === 'integer' || type === 'double' || type === 'decimal' ? 'number' : type,
    );
    fields.set(path, {
      ...(fields.get(path) ?? undeclared),
      types: [...new Set(names)],
      share: (seen.count - (seen.types.get('null') ?? 0)) / of,
    });
  }
  return {
    sql: sqlOf(relation),
    sampled: survey.count,
    fields: [...fields.values()],
    indexes: (table?.keys ?? []).map((index) => ({
      name: index.name,
      kind: kindOf(index),
      on: `${printKeyParts(index.parts)} ${printClause('WHERE', index.condition)}`.trim(),
    })),
  };
}

function declaredFields(table: Table | undefined): FieldSummary[] {
  if (table === undefined) return [];
  const keyPaths = (table.primaryKey?.parts ?? []).map(({ path }) => printPath(path));
  return Array.from(allFields(table.definition), ({ path, field }) => ({
    path: printPath(path),
    name: path.length === 1 ? field.name : null,
    declared: printType(field) + (field.notNull ? ' NOT NULL' : ''),
    isKey: keyPaths.includes(printPath(path)),
    isAutomatic: Boolean(field.default ?? field.generated ?? field.autoIncrement),
    types: [],
    share: 0,
  }));
}

function kindOf(index: Index): string {
  if (index.primary) return 'primary key';
  if (index.fulltext) return 'full-text';
  return index.unique ? 'unique' : 'index';
}
