/**
 * Changes of the schema: CREATE, DROP and REINDEX here, and ALTER in `alter.ts`. Each checks the new definition, stores it
 * as a catalog record, and builds or drops the spaces that go with it, all inside the statement's transaction.
 */

import { saveRecord, saveTable } from '../catalog/records.js';
import { Sequence } from '../catalog/sequence.js';
import type { IndexDefinition, Table } from '../catalog/table.js';
import { allFields } from '../catalog/table.js';
import { pathsOf } from '../indexes/keys.js';
import { type Expression, type From, someNode } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import { printStatement } from '../parser/print-statement.js';
import type { CreateIndex, CreateSequence, CreateView, Drop, TableDefinition } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Task } from '../runtime/task.js';
import { changeIndexes, dropStorage, inNewSpace, type SchemaChange } from './build.js';
import {
  checkKeyParts,
  checkNewDefault,
  completeDefinition,
  declaredParts,
  freeName,
  nameAfter,
  settleConstraint,
} from './complete-definition.js';

/** The indexes of a table once it has exactly one for each of its UNIQUE constraints. */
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
    const name = constraint.index ?? freeName(nameAfter(table, pathsOf(constraint), 'idx'), taken);
    if (taken(name)) throw new GenmaiError('ALREADY_EXISTS', `the name "${name}" is taken`);
    indexes.push(
      yield* inNewSpace(transaction, { name, parts: constraint.parts, unique: true, constraint: constraint.name }),
    );
  }
  return indexes;
}

export function* createTable(change: SchemaChange, name: string, given: TableDefinition): Task<Table> {
  const { transaction, catalog, context } = change;
  catalog.requireFree(name);
  for (const { field } of allFields(given)) checkNewDefault(field.default);
  const constraints = given.constraints.map((each) => settleConstraint(name, given, each));
  const definition = yield* completeDefinition(name, { ...given, constraints }, catalog, context);
  const space = yield* transaction.createSpace('table');
  return saveTable(transaction, { name, space, definition, indexes: yield* indexesFor(change, name, definition, []) });
}

export function* createIndex(
  change: SchemaChange,
  { table: tableName, name: given, parts: written, unique }: CreateIndex,
): Task<void> {
  const { transaction, catalog } = change;
  const table = catalog.table(tableName);
  const parts = declaredParts(table.definition, written);
  checkKeyParts(table.name, table.definition, parts);
  const name =
    given ?? freeName(nameAfter(table.name, pathsOf({ parts }), 'idx'), (each) => catalog.find(each) !== undefined);
  catalog.requireFree(name);
  yield* changeIndexes(change, table, {
    ...table,
    indexes: [...table.indexes, yield* inNewSpace(transaction, { name, parts, unique })],
  });
}

export function createSequence({ transaction, catalog }: SchemaChange, statement: CreateSequence): void {
  catalog.requireFree(statement.name);
  saveRecord(transaction, statement.name, { sql: new Sequence(statement).sql });
}

export function createView(
  { transaction, catalog }: SchemaChange,
  { name, columns, query, orReplace }: CreateView,
): void {
  if (!orReplace || catalog.find(name)?.type !== 'view') catalog.requireFree(name);
  saveRecord(transaction, name, { sql: printStatement({ kind: 'createView', name, columns, query }) });
}

/** A view that reads what is dropped stays, and fails until that is created again. */
export function* drop(change: SchemaChange, { type, name, cascade }: Drop): Task<void> {
  const { transaction, catalog } = change;
  const entry = catalog.get(type, name);
  if (entry.type === 'index') {
    const { table, index } = entry;
    if (index.constraint !== undefined) {
      throw new GenmaiError(
        'MISUSE',
        `the index "${index.name}" belongs to a constraint; use ALTER TABLE ${table.name} DROP CONSTRAINT ${index.constraint}`,
      );
    }
    return yield* changeIndexes(change, table, { ...table, indexes: table.indexes.filter((each) => each !== index) });
  }
  if (entry.type === 'table') {
    for (const child of new Set(
      catalog.references.flatMap((each) =>
        each.parent === entry.table && each.child !== entry.table ? each.child : [],
      ),
    )) {
      if (!cascade)
        throw new GenmaiError(
          'CONSTRAINT',
          `table "${child.name}" has a foreign key to table "${name}"; drop that first, or add CASCADE to drop the foreign key`,
          { table: child.name },
        );
      const constraints = child.definition.constraints.filter(
        (each) => each.kind !== 'foreignKey' || foldName(each.parent) !== foldName(name),
      );
      saveTable(transaction, { ...child, definition: { ...child.definition, constraints } });
    }
    dropStorage(transaction, entry.table);
  }
  if (entry.type === 'sequence') {
    const user = catalog.tables.find((table) => drawsFrom(table, name));
    if (user !== undefined)
      throw new GenmaiError('MISUSE', `a DEFAULT of table "${user.name}" uses the sequence "${name}"`);
    transaction.setRecord(entry.sequence.positionKey, null);
  }
  saveRecord(transaction, name, null);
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

/** Builds again one index, those of one table, or all. */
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
