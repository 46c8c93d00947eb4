/**
 * DROP TABLE, INDEX, VIEW, TRIGGER and SEQUENCE. A view that reads a dropped object is kept, and fails until the object
 * is created again.
 */

import type { CatalogEntry, Reference } from '../catalog/catalog.js';
import { ownerOf, saveRecord, saveTable, saveTriggers } from '../catalog/records.js';
import { isInSchema, refuseOtherSchema } from '../catalog/schema-names.js';
import type { Table } from '../catalog/table.js';
import { isFromSqlite } from '../catalog/written.js';
import { evaluate, NO_ROW } from '../expression/context.js';
import { foldName } from '../parser/keywords.js';
import type { Constraint, Drop, ForeignKey } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Task } from '../runtime/task.js';
import { Changes } from '../table/changes.js';
import { DeferredChecks } from '../table/deferred-checks.js';
import { eachStoredRow } from '../table/each-stored-row.js';
import { changeIndexes, dropStorage, type SchemaChange } from './build.js';
import { childrenOf, drawsFrom } from './define.js';

export function* drop(change: SchemaChange, statement: Drop): Task<void> {
  const { type, ifExists, others = [] } = statement;
  for (const [i, name] of [statement.name, ...others].entries()) {
    const catalog = i === 0 ? change.catalog : yield* change.reload();
    const found = catalog.find(name, type);
    if (ifExists && !isInSchema(found, statement.schema)) continue;
    refuseOtherSchema(found, statement.schema);
    yield* dropEntry({ ...change, catalog }, catalog.get(type, name), statement);
  }
}

function* dropEntry(change: SchemaChange, entry: CatalogEntry, statement: Drop): Task<void> {
  const { transaction, catalog } = change;
  const { name } = entry;
  if (entry.type === 'index') {
    const { table, index } = entry;
    if (index.constraint !== undefined) {
      throw new GenmaiError(
        'MISUSE',
        `the index "${index.name}" belongs to a constraint; use ALTER TABLE ${table.name} DROP CONSTRAINT ${index.constraint}`,
      );
    }
    yield* changeIndexes(change, table, { ...table, indexes: table.indexes.filter((each) => each !== index) });
    return;
  }
  if (entry.type === 'trigger') {
    const others = entry.table.triggers.filter((each) => each !== entry.trigger);
    return saveTriggers(transaction, entry.table, others);
  }
  if (entry.type === 'table') {
    if (statement.deletesRows) yield* refuseLossyRebuild(change, entry.table);
    yield* releaseChildren(change, entry.table, statement);
    dropStorage(transaction, entry.table);
  }
  if (entry.type === 'sequence') {
    const user = catalog.tables.find((table) => drawsFrom(table, name));
    if (user !== undefined)
      throw new GenmaiError(
        'MISUSE',
        `a DEFAULT of table "${user.name}" uses the sequence "${name}"; drop that DEFAULT first`,
      );
    transaction.setRecord(entry.sequence.positionKey, null);
  }
  saveRecord(transaction, { name, owner: ownerOf(entry) }, null);
}

/** The prefixes with which drizzle-kit and Prisma name the copy that will replace a table. */
const COPY_PREFIXES = ['__new_', 'new_'];

/**
 * Stops a tool from losing data. SQLite's tools rebuild a table by copying the columns that the catalog lists and
 * dropping the original, which would lose any undeclared fields.
 */
function* refuseLossyRebuild({ transaction, catalog }: SchemaChange, table: Table): Task<void> {
  if (!table.definition.open) return;
  const copy = COPY_PREFIXES.map((prefix) => catalog.find(prefix + table.name)).find((each) => each?.type === 'table');
  if (copy === undefined || copy.table.definition.open || !isFromSqlite(copy.table)) return;
  const declared = new Set([...table.definition.fields, ...copy.table.definition.fields].map(({ name }) => name));
  yield* eachStoredRow(transaction, table, ({ document }) => {
    const lost = Object.keys(document).find((name) => !declared.has(name));
    if (lost === undefined) return undefined;
    throw new GenmaiError(
      'MISUSE',
      `replacing table "${table.name}" with "${copy.name}" would lose the undeclared field "${lost}"; declare that field with ADD COLUMN first, or change the table with ALTER TABLE`,
      { table: table.name, path: lost },
    );
  });
}

/** Handles the foreign keys that refer to a table about to be dropped: rejects the drop, or drops or detaches them. */
function* releaseChildren(
  change: SchemaChange,
  table: Table,
  { cascade, deletesRows, others = [], name }: Drop,
): Task<void> {
  const { transaction, catalog } = change;
  const listed = [name, ...others].map(foldName);
  const children = [...childrenOf(catalog, table)].filter((child) => !listed.includes(foldName(child.name)));
  const checks = DeferredChecks.ifAny(transaction);
  if (children.length === 0 || (checks?.defersAll && !cascade && !deletesRows)) return;
  const enforces = checks?.enforces !== false;
  if (!cascade && !deletesRows && enforces)
    throw new GenmaiError(
      'CONSTRAINT',
      `table "${children[0].name}" has a foreign key to table "${table.name}"; drop that first, or add CASCADE to drop the foreign key`,
      { table: children[0].name },
    );
  const references = catalog.references.filter(({ parent, child }) => parent === table && children.includes(child));
  // A script that rebuilds the table must keep the child rows. They are checked against the new table at the commit.
  if (checks?.defersAll) for (const { constraint } of references) checks.note(constraint);
  else if (deletesRows && enforces) {
    if (checks?.ignoredSwitchOff) refuseCascade(references);
    yield* deleteRows(change, table);
  }
  const refers = (each: Constraint): each is ForeignKey =>
    each.kind === 'foreignKey' && foldName(each.parent) === foldName(table.name);
  for (const child of children) {
    const constraints = child.definition.constraints.flatMap((each): Constraint[] => {
      if (!refers(each)) return [each];
      return cascade ? [] : [{ ...each, lazy: true }];
    });
    saveTable(transaction, { ...child, definition: { ...child.definition, constraints } });
  }
}

/**
 * Throws if the drop would change child rows. SQLite would do so silently, although the caller tried to turn foreign
 * keys off.
 */
function refuseCascade(references: readonly Reference[]): void {
  const acting = references.find(({ constraint }) => !['NO ACTION', 'RESTRICT'].includes(constraint.onDelete));
  if (acting === undefined) return;
  throw new GenmaiError(
    'MISUSE',
    `dropping table "${acting.parent.name}" would change the rows of table "${acting.child.name}", because PRAGMA foreign_keys = OFF has no effect inside a transaction; run it before the transaction begins`,
  );
}

/** Deletes every row, so that foreign key actions run. The table's own triggers do not fire. */
function* deleteRows({ transaction, catalog, context }: SchemaChange, table: Table): Task<void> {
  const changes = new Changes(transaction, catalog, context);
  const writer = yield* evaluate(context, () => changes.writerOf(table), NO_ROW);
  yield* eachStoredRow(transaction, table, function* (row) {
    yield* evaluate(context, () => writer.apply(row, undefined), NO_ROW);
  });
  yield* changes.finish();
}
