/**
 * Shows definitions as SQLite's catalog would. A definition written in SQLite's dialect keeps its original text, called
 * `written`, because tools compare that text with their own schemas.
 */

import { samePath } from '../document/path.js';
import type { Index } from '../indexes/index.js';
import { phrase, printName } from '../parser/print/print-literal.js';
import { printCollation, printExpression } from '../parser/print/print-query.js';
import { printConstraint, printStatement, printType } from '../parser/print/print-statement.js';
import type { Constraint, Field } from '../parser/schema-ast.js';
import type { CatalogEntry } from './catalog.js';
import { sqlOf } from './system-tables.js';
import type { Table } from './table.js';

/** The original text of a definition from SQLite's dialect. It is only for display, and never affects behaviour. */
export function writtenTextOf(entry: CatalogEntry): string | undefined {
  switch (entry.type) {
    case 'table':
      return entry.table.written;
    case 'index':
      return entry.index.written;
    case 'view':
      return entry.view.written;
    case 'trigger':
      return entry.trigger.written;
    case 'sequence':
      return undefined;
  }
}

/** Returns the statement that restores an entry's original text. A dump ends with these statements. */
export function restoreWrittenText(entry: CatalogEntry): string | undefined {
  const text = writtenTextOf(entry);
  if (text === undefined || entry.type === 'sequence') return undefined;
  return printStatement({ kind: 'alterObject', type: entry.type, name: entry.name, change: { kind: 'written', text } });
}

export function isFromSqlite({ definition }: Table): boolean {
  return definition.fields[0]?.declared !== undefined;
}

export function sqliteTextOf(entry: CatalogEntry): string {
  return (
    writtenTextOf(entry) ??
    (entry.type === 'table' && isFromSqlite(entry.table) ? printTable(entry.table) : sqlOf(entry))
  );
}

/** Whether the primary key is what SQLite calls an alias of the rowid. SQLite lists no index for such a key. */
export function hasRowidKey({ autoIncrement, primaryKey }: Table): boolean {
  return (
    autoIncrement !== undefined &&
    primaryKey?.parts.length === 1 &&
    samePath(primaryKey.parts[0].path, autoIncrement.path)
  );
}

/** A table's indexes with the names that SQLite would give them, from the oldest to the newest. */
export function sqliteIndexesOf(table: Table): { name: string; index: Index }[] {
  if (!isFromSqlite(table)) return table.indexes.map((index) => ({ name: index.name, index }));
  const automatic = table.definition.constraints
    .flatMap(({ name }) => table.keys.find(({ constraint }) => constraint === name) ?? [])
    .filter((index) => !(index.primary && hasRowidKey(table)));
  return [
    ...automatic.map((index, i) => ({ name: `sqlite_autoindex_${table.name}_${i + 1}`, index })),
    ...table.indexes.flatMap((index) => (index.constraint === undefined ? { name: index.name, index } : [])),
  ];
}

export function declaredTypeOf(field: Field): string {
  return field.declared?.type ?? printType(field);
}

export function declaredDefaultOf(field: Field): string | null {
  return field.declared?.default ?? (field.default ? printExpression(field.default) : null);
}

/**
 * Generates SQLite's text for a table that has none, because it was created from a query or was altered in a way that
 * SQLite cannot express.
 */
function printTable(table: Table): string {
  const { fields, constraints, strict, withoutRowid, reusesIds } = table.definition;
  const isRowidKey = ({ kind }: Constraint): boolean => kind === 'primaryKey' && hasRowidKey(table);
  const columns = fields.map((field) =>
    phrase(
      printName(field.name),
      declaredTypeOf(field),
      field.autoIncrement && hasRowidKey(table) && phrase('PRIMARY KEY', !reusesIds && 'AUTOINCREMENT'),
      field.notNull && !field.declared?.nullable && 'NOT NULL',
      field.default && `DEFAULT (${declaredDefaultOf(field)})`,
      printCollation(field.collation),
      field.generated && `GENERATED ALWAYS AS (${printExpression(field.generated)}) STORED`,
    ),
  );
  const rest = constraints
    .filter((each) => !isRowidKey(each))
    .map((each) => printConstraint(each.kind === 'foreignKey' ? { ...each, lazy: undefined } : each));
  const options = [withoutRowid && 'WITHOUT ROWID', strict && 'STRICT'].filter(Boolean).join(', ');
  return phrase(`CREATE TABLE ${printName(table.name)}(${[...columns, ...rest].join(',')})`, options);
}
