/**
 * Renames a table, a view, an index or a field, both in its own definition and in every definition that mentions it.
 * The same `Rename` is applied to the stored trees and to any original text in SQLite's dialect (`sqlite-text.ts`).
 */

import type { Catalog, CatalogEntry, View } from '../catalog/catalog.js';
import { sameName } from '../catalog/origins.js';
import { saveRecord, saveTable, saveView, skipParsing } from '../catalog/records.js';
import type { Table, TableSchema } from '../catalog/table.js';
import { type Path, startsWithPath } from '../document/path.js';
import { type KeyPart, someNode } from '../parser/ast.js';
import { printQuery } from '../parser/print/print-query.js';
import {
  type Constraint,
  type CreateTrigger,
  declaredPath,
  type StatementNode,
  type TableDefinition,
} from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { SchemaChange } from './build.js';
import { mapField } from './complete-definition.js';
import { type DependentDefinition, FieldMapper, keepingNames, mapObjects, renameTableIn } from './readers.js';
import { renameInText } from './sqlite-text.js';
import { mapGenerated, mapPaths, startsWithTable } from './stored-rule.js';

/** One rename, with a method for each kind of definition. The methods also receive trees parsed from SQLite's text. */
interface Rename {
  readonly from: string;
  readonly to: string;
  readonly isTable?: boolean;
  definition(table: string, definition: TableDefinition): TableDefinition;
  index<Index extends Pick<TableSchema['indexes'][number], 'parts' | 'condition'>>(table: string, index: Index): Index;
  reader<Tree extends DependentDefinition>(reader: Tree, keepsNames?: boolean): Tree;
}

export function renameTable(change: SchemaChange, table: Table, to: string): void {
  const { transaction, catalog } = change;
  catalog.requireFree(to);
  const rename = tableRename(table.name, to);
  carryToOthers(change, table, rename);
  saveRecord(transaction, table, null);
  skipParsing(transaction, saveTable(transaction, { ...inTable(table, rename), name: to }));
}

/** ALTER VIEW or ALTER INDEX … RENAME TO. As in PostgreSQL, ALTER TABLE can rename these too. */
export function renameObject(change: SchemaChange, entry: CatalogEntry, to: string): void {
  const { transaction, catalog } = change;
  catalog.requireFree(to, entry.type);
  const ownText = (text: string | undefined): string | undefined =>
    renameInText(text, { from: entry.name, to, isTable: true }, (statement) => ({ ...statement, name: to }));
  if (entry.type === 'view') {
    const rename = tableRename(entry.name, to);
    carryToOthers(change, entry.view, rename);
    saveRecord(transaction, entry.view, null);
    saveView(transaction, { ...inView(catalog, entry.view, rename), name: to, written: ownText(entry.view.written) });
  } else if (entry.type === 'index') {
    const { table, index } = entry;
    const hinter = catalog.entries.find((each) => hintsAt(each, index.name));
    if (hinter !== undefined)
      throw new GenmaiError(
        'MISUSE',
        `the ${hinter.type} "${hinter.name}" is INDEXED BY "${index.name}"; drop it first`,
      );
    const indexes = table.indexes.map((each) =>
      each === index ? { ...each, name: to, written: ownText(each.written) } : each,
    );
    saveTable(transaction, { ...table, indexes });
  } else throw new GenmaiError('MISUSE', `a ${entry.type} cannot be renamed; drop it, and create it again`);
}

function hintsAt(entry: CatalogEntry, index: string): boolean {
  const tree = (entry.type === 'view' && entry.view.query) || (entry.type === 'trigger' && entry.trigger);
  return someNode(tree, (node) => 'indexedBy' in node && sameName(node.indexedBy, index));
}

/** Renames a field in all other definitions and saves them. Returns the table's own new schema, without saving it. */
export function renameFieldIn(change: SchemaChange, table: Table, path: Path, to: string): TableSchema {
  const rename = fieldRename(change.catalog, table, path, to);
  carryToOthers(change, table, rename);
  return inTable(table, rename);
}

function tableRename(from: string, to: string): Rename {
  const point = (constraint: Constraint): Constraint =>
    constraint.kind === 'foreignKey' && sameName(constraint.parent, from) ? { ...constraint, parent: to } : constraint;
  return {
    from,
    to,
    isTable: true,
    definition: (_, definition) => ({ ...definition, constraints: definition.constraints.map(point) }),
    index: (_, index) => index,
    reader: (reader) => renameTableIn(reader, from, to),
  };
}

function fieldRename(catalog: Catalog, table: Table, path: Path, to: string): Rename {
  const change = (each: Path): Path => (startsWithPath(each, path) ? each.with(path.length - 1, to) : each);
  const own = (each: Path): Path => {
    const declared = declaredPath(table.definition, each);
    if (startsWithPath(declared, path)) return change(declared);
    // A stored expression never qualifies a field with its table, but the original text may.
    const isQualified = !table.definition.open && startsWithTable(each, table.name, table.definition);
    return isQualified ? [each[0], ...own(each.slice(1))] : each;
  };
  const inParts = (parts: readonly KeyPart[]): KeyPart[] =>
    parts.map((part) => ({ ...part, path: own(part.path), expression: mapPaths(part.expression, own) }));
  const inOwn = (constraint: Constraint): Constraint => {
    if (constraint.kind === 'check') return { ...constraint, condition: mapPaths(constraint.condition, own) };
    if (constraint.kind === 'foreignKey') return { ...constraint, paths: constraint.paths.map(own) };
    return { ...constraint, parts: inParts(constraint.parts) };
  };
  const inParent = (constraint: Constraint): Constraint =>
    constraint.kind === 'foreignKey' && sameName(constraint.parent, table.name)
      ? { ...constraint, parentPaths: constraint.parentPaths?.map(own) }
      : constraint;
  return {
    from: String(path.at(-1)),
    to,
    definition(name, definition) {
      const constraints = definition.constraints.map(inParent);
      if (!sameName(name, table.name)) return { ...definition, constraints };
      const renamed = mapField(definition, path, (field) => ({ ...field, name: to }));
      return { ...mapGenerated(renamed, (each) => mapPaths(each, own)), constraints: constraints.map(inOwn) };
    },
    index: (name, index) =>
      sameName(name, table.name)
        ? { ...index, parts: inParts(index.parts), condition: mapPaths(index.condition, own) }
        : index,
    reader: (reader, keepsNames) =>
      new FieldMapper(catalog, reader, table, change, path.length === 1 ? to : undefined).map(reader, keepsNames),
  };
}

function carryToOthers({ transaction, catalog }: SchemaChange, renamed: Table | View, rename: Rename): void {
  const refers = (each: Constraint): boolean => each.kind === 'foreignKey' && sameName(each.parent, renamed.name);
  for (const entry of catalog.entries) {
    if (entry.type === 'table' && entry.table !== renamed) {
      const { table } = entry;
      if (table.triggers.length > 0 || table.definition.constraints.some(refers))
        saveTable(transaction, inTable(table, rename));
    } else if (entry.type === 'view' && entry.view !== renamed) {
      const view = inView(catalog, entry.view, rename);
      if (view.triggers.length > 0 || printQuery(view.query) !== printQuery(entry.view.query))
        saveView(transaction, view);
    }
  }
}

function inTable(table: Table, rename: Rename): TableSchema {
  return {
    ...table,
    definition: rename.definition(table.name, table.definition),
    written: inText(table.written, rename),
    indexes: table.indexes.map((index) => ({
      ...rename.index(table.name, index),
      written: inText(index.written, rename),
    })),
    triggers: table.triggers.map((trigger) => inTrigger(trigger, rename)),
  };
}

function inTrigger(trigger: CreateTrigger, rename: Rename): CreateTrigger {
  return { ...rename.reader(trigger), written: inText(trigger.written, rename) };
}

/**
 * As in SQLite, a view from SQLite's dialect shows a renamed column under its new name. Other views keep their names.
 */
function inView(catalog: Catalog, view: View, rename: Rename): View {
  const keepsNames = view.written === undefined && view.columns === undefined;
  const { query } = rename.reader({ name: view.name, query: view.query }, keepsNames);
  return {
    ...view,
    query: keepsNames ? keepingNames(catalog, view.query, query) : query,
    written: inText(view.written, rename),
    triggers: view.triggers.map((trigger) => inTrigger(trigger, rename)),
  };
}

function inText(text: string | undefined, rename: Rename): string | undefined {
  return renameInText(text, rename, (statement) => {
    const renamed = inStatement(statement, rename);
    return rename.isTable ? withQualifiers(statement, renamed, rename) : renamed;
  });
}

function inStatement(statement: StatementNode, rename: Rename): StatementNode {
  const table = (name: string): string => (rename.isTable && sameName(name, rename.from) ? rename.to : name);
  switch (statement.kind) {
    case 'createTable':
      return {
        ...statement,
        name: table(statement.name),
        definition: rename.definition(statement.name, statement.definition),
      };
    case 'createIndex':
      return { ...rename.index(statement.table, statement), table: table(statement.table) };
    case 'createView':
    case 'createTrigger':
      return rename.reader(statement);
    default:
      return statement;
  }
}

/**
 * Renames the table in qualifiers such as `t.a`, because the original text does not get an alias for the old name. They
 * are left alone if the statement already uses the old name as an alias.
 */
function withQualifiers(written: StatementNode, renamed: StatementNode, { from, to }: Rename): StatementNode {
  if (someNode(written, (node) => 'alias' in node && sameName(node.alias, from))) return renamed;
  return mapObjects(renamed, (node) => {
    if (node.kind === 'star' && sameName(node.table, from)) return { ...node, table: to };
    const path = node.kind === 'path' ? (node.path as Path) : [];
    return path.length > 1 && sameName(path[0], from) ? { ...node, path: path.with(0, to) } : undefined;
  });
}
