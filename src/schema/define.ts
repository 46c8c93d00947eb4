/**
 * CREATE, TRUNCATE and REINDEX. The other changes of schema are in `alter.ts` and `drop.ts`. Each statement validates
 * the new definition, saves it as a catalog record, and builds or drops the spaces that belong to it, all inside the
 * statement's transaction.
 */

import type { Catalog, CatalogEntry, View } from '../catalog/catalog.js';
import { ownerOf, saveRecord, saveTable, saveTriggers, saveView } from '../catalog/records.js';
import { Sequence } from '../catalog/sequence.js';
import { allFields, fieldAt, type IndexDefinition, type Table } from '../catalog/table.js';
import { checkFulltext } from '../fulltext/fulltext-index.js';
import { type Expression, type From, someNode } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import {
  type CreateIndex,
  type CreateSequence,
  type CreateTable,
  type CreateTrigger,
  type CreateView,
  declaredPath,
  type TableDefinition,
  type Truncate,
} from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { type Task, wait } from '../runtime/task.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { countersFrom, readCounters, writeCounters } from '../table/counters.js';
import { changeIndexes, dropStorage, inNewSpace, inNewSpaces, type SchemaChange } from './build.js';
import { checkKeyParts, completeDefinition, freeName, nameAfter } from './complete-definition.js';
import { toStoredConstraint, toStoredField, toStoredParts, toStoredRule } from './stored-rule.js';

/** Returns a table's indexes, after adding or removing some so that each UNIQUE constraint has exactly one. */
export function* indexesFor(
  { transaction, catalog }: SchemaChange,
  table: string,
  definition: TableDefinition,
  existing: readonly IndexDefinition[],
): Task<IndexDefinition[]> {
  const indexes = existing.filter(
    ({ constraint }) => constraint === undefined || definition.constraints.some(({ name }) => name === constraint),
  );
  const taken = (name: string): boolean =>
    catalog.find(name) !== undefined ||
    [{ name: table }, ...indexes].some((each) => foldName(each.name) === foldName(name));
  for (const constraint of definition.constraints) {
    if (constraint.kind !== 'unique' || indexes.some((index) => index.constraint === constraint.name)) continue;
    const name = constraint.index ?? freeName(nameAfter(table, constraint.parts, 'idx'), taken);
    if (taken(name)) throw new GenmaiError('ALREADY_EXISTS', `the name "${name}" is taken`);
    indexes.push(
      yield* inNewSpace(transaction, { name, parts: constraint.parts, unique: true, constraint: constraint.name }),
    );
  }
  return indexes;
}

export function* createTable(
  change: SchemaChange,
  { name, definition: given, temporary, written }: CreateTable,
): Task<Table> {
  const { transaction, catalog, context } = change;
  catalog.requireFree(name);
  const fields = given.fields.map((field) => toStoredField(name, given, field));
  const constraints = given.constraints.map((each) => toStoredConstraint(name, given, each));
  const definition = yield* completeDefinition(name, { ...given, fields, constraints }, catalog, context);
  const space = yield* transaction.createSpace('table');
  const indexes = yield* indexesFor(change, name, definition, []);
  return saveTable(transaction, {
    name,
    space,
    definition,
    indexes,
    triggers: [],
    written,
    owner: temporary && catalog.owner,
  });
}

export function* createIndex(change: SchemaChange, statement: CreateIndex): Task<void> {
  const { transaction, catalog } = change;
  const table = catalog.table(statement.table);
  const parts = toStoredParts(table.name, table.definition, statement.parts);
  const { fulltext } = statement;
  if (fulltext === undefined) checkKeyParts(table.name, table.definition, parts);
  else {
    checkFulltext(statement);
    for (const part of parts) checkKeyParts(table.name, table.definition, [{ ...part, weight: undefined }]);
  }
  const condition = statement.condition && toStoredRule('an index', table.name, table.definition, statement.condition);
  const name =
    statement.name ??
    freeName(
      fulltext ? `${table.name}_search` : nameAfter(table.name, parts, 'idx'),
      (each) => catalog.find(each) !== undefined,
    );
  catalog.requireFree(name);
  const index = yield* inNewSpace(transaction, {
    name,
    parts,
    unique: statement.unique,
    condition,
    fulltext,
    written: statement.written,
  });
  yield* changeIndexes(change, table, { ...table, indexes: [...table.indexes, index] });
}

export function createTrigger({ transaction, catalog }: SchemaChange, statement: CreateTrigger): void {
  catalog.requireFree(statement.name, 'trigger');
  const table = triggerHolder(catalog, statement);
  // A trigger on a temporary table disappears with the table, so it needs no owner.
  const owner = statement.temporary && table.owner === undefined ? catalog.owner : undefined;
  const paths = statement.paths?.map((path) => {
    if (!('definition' in table)) return path;
    const declared = declaredPath(table.definition, path);
    fieldAt(table.definition, declared, table.name);
    return declared;
  });
  const trigger = {
    ...statement,
    table: table.name,
    paths,
    ifNotExists: undefined,
    force: undefined,
    temporary: owner && (true as const),
    owner,
  };
  saveTriggers(transaction, table, [...table.triggers, trigger]);
}

/** Returns the trigger's table or view. INSTEAD OF requires a view, and BEFORE and AFTER require a table. */
export function triggerHolder(catalog: Catalog, { table: name, timing }: CreateTrigger): Table | View {
  const entry = catalog.find(name);
  const holder = entry?.type === 'view' ? entry.view : catalog.table(name);
  if ((entry?.type === 'view') === (timing === 'INSTEAD OF')) return holder;
  const rule =
    entry?.type === 'view' ? 'a view, so its triggers are INSTEAD OF' : 'a table, so its triggers are BEFORE or AFTER';
  throw new GenmaiError('MISUSE', `"${holder.name}" is ${rule}, not ${timing}`);
}

/** Sets the text that SQLite's catalog shows for an object. */
export function setWrittenText({ transaction }: SchemaChange, entry: CatalogEntry, written: string): void {
  const among = <Item>(items: readonly Item[], item: Item): Item[] =>
    items.map((each) => (each === item ? { ...each, written } : each));
  if (entry.type === 'table') saveTable(transaction, { ...entry.table, written });
  else if (entry.type === 'view') saveView(transaction, { ...entry.view, written });
  else if (entry.type === 'index')
    saveTable(transaction, { ...entry.table, indexes: among(entry.table.indexes, entry.index) });
  else if (entry.type === 'trigger') saveTriggers(transaction, entry.table, among(entry.table.triggers, entry.trigger));
}

export function createSequence({ transaction, catalog }: SchemaChange, statement: CreateSequence): void {
  catalog.requireFree(statement.name);
  saveRecord(transaction, statement, { sql: new Sequence(statement).sql });
}

export function createView(
  { transaction, catalog }: SchemaChange,
  { name, columns, query, orReplace, temporary, written }: CreateView,
): void {
  const old = catalog.find(name);
  if (orReplace && old?.type === 'view') saveRecord(transaction, old.view, null);
  else catalog.requireFree(name);
  const triggers = old?.type === 'view' ? old.view.triggers : [];
  saveView(transaction, { name, columns, query, triggers, written, owner: temporary && catalog.owner });
}

/** The other tables that have a foreign key to a table. */
export function childrenOf({ references }: Catalog, table: Table): Set<Table> {
  return new Set(references.flatMap(({ parent, child }) => (parent === table && child !== table ? child : [])));
}

/** Replaces each table's spaces with empty ones, so its size does not matter. As in PostgreSQL, no trigger fires. */
export function* truncate(
  { transaction, catalog }: SchemaChange,
  { tables: names, restart, cascade }: Truncate,
): Task<void> {
  const tables = new Set(names.map((name) => catalog.table(name)));
  for (const table of tables) {
    for (const child of childrenOf(catalog, table)) {
      if (!cascade && !tables.has(child))
        throw new GenmaiError(
          'CONSTRAINT',
          `table "${child.name}" has a foreign key to table "${table.name}"; truncate both, add CASCADE, or use DELETE`,
          { table: child.name },
        );
      tables.add(child);
    }
    const counters = yield* wait(readCounters(transaction, table));
    const emptied = yield* inNewSpaces(transaction, table);
    writeCounters(transaction, emptied, restart ? countersFrom(undefined) : { ...counters, rows: 0 });
    dropStorage(transaction, table);
  }
}

/** Drops those of `entries` that are temporary tables, views or triggers. */
export function dropTemporaries(transaction: StorageTransaction, entries: readonly CatalogEntry[]): void {
  const triggers = entries
    .filter((entry) => entry.type === 'trigger')
    .filter(({ trigger }) => trigger.owner !== undefined);
  for (const holder of new Set(triggers.map(({ table }) => table))) {
    const kept = holder.triggers.filter((each) => !triggers.some(({ trigger }) => trigger === each));
    saveTriggers(transaction, holder, kept);
  }
  for (const entry of entries) {
    const owner = ownerOf(entry);
    if (owner === undefined || (entry.type !== 'table' && entry.type !== 'view')) continue;
    if (entry.type === 'table') dropStorage(transaction, entry.table);
    saveRecord(transaction, { name: entry.name, owner }, null);
  }
}

function sequenceOf(node: Expression | From): string | undefined {
  if (node.kind === 'nextValue') return node.sequence;
  const [operand] = node.kind === 'call' && node.name === 'nextval' ? node.operands : [];
  return operand?.kind === 'literal' ? String(operand.value) : undefined;
}

export function drawsFrom(table: Table, sequence: string): boolean {
  return [...allFields(table.definition)].some(({ field }) =>
    someNode(field.default, (node) => foldName(sequenceOf(node) ?? '') === foldName(sequence)),
  );
}

/** Rebuilds the named index, the indexes of the named table, or every index. */
export function* reindex(change: SchemaChange, name: string | undefined): Task<void> {
  const { transaction, catalog } = change;
  const entry =
    name === undefined ? undefined : catalog.get(catalog.find(name)?.type === 'index' ? 'index' : 'table', name);
  for (const table of entry ? [entry.table] : catalog.tables) {
    const indexes: IndexDefinition[] = [];
    for (const index of table.indexes)
      indexes.push(entry?.type === 'index' && entry.index !== index ? index : yield* inNewSpace(transaction, index));
    yield* changeIndexes(change, table, { ...table, indexes });
  }
}
