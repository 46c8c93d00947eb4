/**
 * ALTER TABLE. Each alteration goes through the same steps:
 *
 *     revise               compute the new definition, and a function that converts a row to it
 *     completeDefinition   validate the definition, as CREATE TABLE does
 *     then one of
 *       changeIndexes      no row changes (ADD UNIQUE): save the definition, and build or drop indexes
 *       alterInPlace       a simple ADD, RENAME or DROP COLUMN: record the change, and apply it as rows are read
 *       rebuildTable       anything else: convert each row into a new space, and drop the old space
 *     requireParents       check the foreign keys that are new, or whose values may have changed
 *
 * A rebuild inserts each row through an ordinary `TableWriter`, so it checks types and constraints just as INSERT does.
 * Everything happens inside the statement's transaction, so a failure leaves the table as it was.
 *
 * A rename also rewrites the views, triggers and foreign keys that use the old name (`rename.ts`).
 */

import { sameName } from '../catalog/origins.js';
import { allFields, fieldAt, type IndexDefinition, type Table } from '../catalog/table.js';
import { isFromSqlite } from '../catalog/written.js';
import { lowerField } from '../dialects/sqlite/definitions.js';
import {
  formatPath,
  getPath,
  type Path,
  type PathStep,
  startsWithPath,
  withoutPath,
  withPath,
} from '../document/path.js';
import { type Document, fitsInteger, fromBigInt, isDocument } from '../document/value.js';
import { bindRule } from '../expression/bind-rule.js';
import { collationNamed } from '../expression/collation.js';
import { compile } from '../expression/compile.js';
import { assignedTo } from '../expression/decimal/assignment.js';
import { type Expression, expressionOf, type From, someNode } from '../parser/ast.js';
import { withField } from '../parser/grammar/table-grammar.js';
import { foldName } from '../parser/keywords.js';
import { printStatement, printType } from '../parser/print/print-statement.js';
import {
  type Alteration,
  type CreateTrigger,
  declaredPath,
  type Field,
  type FieldAlteration,
  type TableDefinition,
} from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { notFound } from '../runtime/suggest.js';
import { type Task, wait } from '../runtime/task.js';
import { readCounters, writeCounters } from '../table/counters.js';
import { DeferredChecks } from '../table/deferred-checks.js';
import { requireParents } from '../table/require-parent.js';
import { alterInPlace } from './alter-in-place.js';
import { changeIndexes, rebuildTable, type SchemaChange } from './build.js';
import { completeDefinition, mapField, readsPath, usesPath } from './complete-definition.js';
import { indexesFor } from './define.js';
import { refuseIfReadAsJson } from './json-readers.js';
import { FieldMapper } from './readers.js';
import { redefineColumn } from './redefine-column.js';
import { renameFieldIn, renameTable } from './rename.js';
import { withColumn, withoutColumn } from './sqlite-text.js';
import { checkNewDefault, toStoredConstraint, toStoredField, toStoredRule } from './stored-rule.js';
import { pinViewColumns } from './view-columns.js';

type AlterationOfKind<Kind> = Extract<Alteration, { kind: Kind }>;

interface Revision {
  readonly definition: TableDefinition;
  readonly indexes?: readonly IndexDefinition[];
  readonly triggers?: readonly CreateTrigger[];
  /** The table's text in SQLite's dialect, if the change could be applied to that text too. */
  readonly written?: string | undefined;
  /** Converts a row. It is missing if the change does not affect the rows. */
  readonly convert?: (document: Document) => Document;
}

const unchanged = (document: Document): Document => document;

export function* alterTable(change: SchemaChange, table: Table, alteration: Alteration): Task<void> {
  if (alteration.kind === 'renameTable') return renameTable(change, table, alteration.to);
  if (alteration.kind === 'restart') return yield* restart(change, table, alteration);
  if (changesColumns(alteration) && pinViewColumns(change, table)) {
    const catalog = yield* change.reload();
    return yield* alterTable({ ...change, catalog }, catalog.table(table.name), alteration);
  }
  const asDeclared =
    'path' in alteration ? { ...alteration, path: declaredPath(table.definition, alteration.path) } : alteration;
  const revision = revise(change, table, asDeclared);
  if (revision === undefined) return;

  const { transaction, catalog, context } = change;
  const definition = yield* completeDefinition(table.name, revision.definition, catalog, context);
  if (definition.fields.length === 0 && !definition.open)
    throw new GenmaiError('MISUSE', `a strict table needs at least one field; drop table "${table.name}" instead`);
  const schema = {
    ...table,
    definition,
    written: revision.written,
    triggers: revision.triggers ?? table.triggers,
    indexes: yield* indexesFor(change, table.name, definition, revision.indexes ?? table.indexes),
  };
  const inPlace = yield* alterInPlace(change, table, schema, asDeclared);
  if (revision.convert === undefined) yield* changeIndexes(change, table, schema);
  else if (inPlace === undefined) yield* rebuildTable(change, table, schema, revision.convert);
  // A NULL refers to no row, so a foreign key on a new field that is NULL everywhere needs no check.
  if (inPlace !== undefined && (inPlace.kind !== 'add' || inPlace.value === null)) return;

  const revised = yield* change.reload();
  const after = revised.table(table.name);
  const changesValues = alteration.kind === 'changeField' || alteration.kind === 'redefineField';
  for (const reference of revised.references) {
    const isNew =
      reference.child === after && table.definition.constraints.every(({ name }) => name !== reference.constraint.name);
    if (isNew || (changesValues && (reference.child === after || reference.parent === after))) {
      if (DeferredChecks.defers(transaction, reference.constraint))
        DeferredChecks.of(transaction).note(reference.constraint);
      else yield* requireParents(transaction, reference);
    }
  }
}

/** Whether the alteration changes the number of columns that `*` expands to. */
function changesColumns(alteration: Alteration): boolean {
  if (alteration.kind === 'addField') return alteration.parent.length === 0;
  return alteration.kind === 'dropField' && alteration.path.length === 1;
}

/** Computes the table's new definition. Returns `undefined` if there is nothing to do, as IF EXISTS allows. */
function revise(
  change: SchemaChange,
  table: Table,
  alteration: Exclude<Alteration, AlterationOfKind<'renameTable' | 'restart'>>,
): Revision | undefined {
  const { definition } = table;
  const { constraints } = definition;
  switch (alteration.kind) {
    case 'addField': {
      const { parent, ifNotExists } = alteration;
      const field = definition.strict ? lowerField(alteration.field, true) : alteration.field;
      const isTaken =
        field.declared && parent.length === 0 && definition.fields.some(({ name }) => sameName(name, field.name));
      const shape = isTaken ? undefined : withField(definition, parent, field);
      if (shape === undefined && !ifNotExists) throw fieldExists(table, [...parent, field.name]);
      if (shape === undefined) return undefined;
      const stored = mapField(shape, [...parent, field.name], (each) => toStoredField(table.name, shape, each));
      const added = alteration.constraints.map((each) => toStoredConstraint(table.name, shape, each));
      const written = table.written && alteration.written && withColumn(table.written, alteration.written);
      return { definition: { ...stored, constraints: [...constraints, ...added] }, written, convert: unchanged };
    }
    case 'dropField':
      return dropField(change, table, alteration);
    case 'renameField':
      return renameField(change, table, alteration);
    case 'changeField': {
      const { path, change: wanted } = alteration;
      const old = fieldAt(definition, path, table.name);
      if (old === undefined)
        throw new GenmaiError(
          'NOT_FOUND',
          `${formatPath(path)} is not declared in table "${table.name}"; use ADD COLUMN`,
        );
      checkNewDefault(wanted.default);
      collationNamed(wanted.collation);
      const { using, ...properties } = wanted;
      const changed = (field: Field): Field => ({
        ...field,
        ...properties,
        ...redeclare(field, wanted),
        default: wanted.default === null ? undefined : (wanted.default ?? field.default),
        shape: (wanted.type ?? 'object') === 'object' ? field.shape : undefined,
      });
      const convertsDecimal = old.type === 'decimal' && (wanted.type === 'integer' || wanted.type === 'text');
      const value: Expression | undefined = using ?? (convertsDecimal ? { kind: 'path', path } : undefined);
      const assign = value ? assigner(change, table, path, changed(old), value) : unchanged;
      const convert =
        using || !value ? assign : (row: Document) => (getPath(row, path) === undefined ? row : assign(row));
      return { definition: mapField(definition, path, changed), convert };
    }
    case 'redefineField':
      return { ...redefineColumn(table, alteration), convert: unchanged };
    case 'addConstraint': {
      const constraint = toStoredConstraint(table.name, definition, alteration.constraint);
      const rewrites = constraint.kind === 'primaryKey' || constraint.kind === 'check';
      return {
        definition: { ...definition, constraints: [...constraints, constraint] },
        convert: rewrites ? unchanged : undefined,
      };
    }
    case 'dropConstraint': {
      const dropped = constraints.find(({ name = '' }) => foldName(name) === foldName(alteration.name));
      if (dropped === undefined && !alteration.ifExists)
        throw notFound(
          'constraint',
          alteration.name,
          constraints.map(({ name = '' }) => name),
          ` on table "${table.name}"`,
        );
      return (
        dropped && {
          definition: { ...definition, constraints: constraints.filter((each) => each !== dropped) },
          convert: dropped.kind === 'primaryKey' ? unchanged : undefined,
        }
      );
    }
  }
}

/** Updates the record of how a column was declared in SQLite's dialect, dropping whatever the change makes untrue. */
function redeclare({ declared, numeric }: Field, wanted: FieldAlteration): Pick<Field, 'declared' | 'numeric'> {
  if (declared === undefined) return { declared: wanted.declared, numeric: wanted.numeric };
  const type = wanted.type && (wanted.declared?.type ?? printType({ ...wanted, type: wanted.type }));
  return {
    numeric: type === undefined ? numeric : wanted.numeric,
    declared: {
      ...declared,
      type: type ?? declared.type,
      default: wanted.default === undefined ? declared.default : undefined,
      nullable: wanted.notNull ? undefined : declared.nullable,
    },
  };
}

/** Returns a function that sets the field to the value of USING, computed from the old row. */
function assigner(
  { context }: SchemaChange,
  table: Table,
  path: Path,
  field: Field,
  using: Expression,
): (row: Document) => Document {
  const { name, definition } = table;
  const compute = compile(
    assignedTo(field, bindRule('USING', toStoredRule('USING', name, definition, using), definition)),
  );
  return (row) =>
    isDocument(getPath(row, path.slice(0, -1))) ? (withPath(row, path, compute([row], context)) as Document) : row;
}

/**
 * Drops a field, along with the indexes and constraints that use it. A full-text index keeps its other paths. It is an
 * error if the primary key, a generated field, a view or a trigger uses the field. As in SQLite, an index is an error
 * too if the table is from that dialect.
 */
function dropField(
  change: SchemaChange,
  table: Table,
  { path, ifExists }: AlterationOfKind<'dropField'>,
): Revision | undefined {
  const { definition } = table;
  if (ifExists && !isDeclared(table, path)) return undefined;
  fieldAt(definition, path, table.name);
  refuseIfViewed(change, table, path);
  refuseIfReadAsJson(change.catalog, table, path);
  const reader = [...allFields(definition)].find(
    (each) => !startsWithPath(each.path, path) && readsPath(each.field.generated, path),
  );
  if (reader !== undefined)
    throw new GenmaiError(
      'MISUSE',
      `${formatPath(reader.path)} is generated from ${formatPath(path)}; drop that first`,
    );
  for (const entry of change.catalog.entries) {
    if (entry.type !== 'trigger') continue;
    const { trigger } = entry;
    const mark = (each: Path): Path => (startsWithPath(each, path) ? [`${each[0]}?`] : each);
    const marked = new FieldMapper(change.catalog, trigger, table, mark).map(trigger);
    if (printStatement(marked) !== printStatement(trigger))
      throw new GenmaiError(
        'MISUSE',
        `the trigger "${trigger.name}" uses ${formatPath(path)} of table "${table.name}"; drop the trigger first`,
      );
  }
  if (definition.constraints.some((each) => each.kind === 'primaryKey' && usesPath(each, path))) {
    throw new GenmaiError(
      'MISUSE',
      `${formatPath(path)} is in the primary key of table "${table.name}"; drop that constraint first`,
    );
  }
  const index = table.indexes.find(({ parts, condition }) => readsPath([parts.map(expressionOf), condition], path));
  if (index !== undefined && isFromSqlite(table))
    throw new GenmaiError(
      'MISUSE',
      `the index "${index.name}" uses ${formatPath(path)} of table "${table.name}"; drop it, or its UNIQUE constraint, first`,
    );
  return {
    written: table.written && path.length === 1 ? withoutColumn(table.written, String(path[0])) : undefined,
    definition: {
      ...mapField(definition, path, () => undefined),
      constraints: definition.constraints.filter((each) => !usesPath(each, path)),
    },
    indexes: table.indexes.flatMap((index): IndexDefinition[] => {
      const parts = index.parts.filter((part) => !readsPath(expressionOf(part), path));
      const stays = index.fulltext
        ? parts.length > 0
        : parts.length === index.parts.length && !readsPath(index.condition, path);
      return stays ? [{ ...index, parts }] : [];
    }),
    convert: (document) => withoutPath(document, path) as Document,
  };
}

function renameField(
  change: SchemaChange,
  table: Table,
  { path, to }: AlterationOfKind<'renameField'>,
): Revision | undefined {
  const [parent, from] = [path.slice(0, -1), path.at(-1)];
  const target = [...parent, to];
  fieldAt(table.definition, path, table.name);
  if (from === to && isFromSqlite(table)) return undefined;
  if (isDeclared(table, target)) throw fieldExists(table, target);
  if (
    table.definition.fields.some(
      ({ name, declared }) => declared && parent.length === 0 && name !== from && sameName(name, to),
    )
  )
    throw fieldExists(table, target);
  if (parent.length > 0) refuseIfViewed(change, table, path);
  refuseIfReadAsJson(change.catalog, table, path);
  const { definition, indexes, triggers, written } = renameFieldIn(change, table, path, to);
  return {
    definition,
    indexes,
    triggers,
    written,
    convert(document) {
      const holder = getPath(document, parent);
      if (!isDocument(holder)) return document;
      if (Object.hasOwn(holder, to))
        throw new GenmaiError(
          'ALREADY_EXISTS',
          `a row of table "${table.name}" has a field ${formatPath(target)} already`,
        );
      return withPath(
        document,
        parent,
        Object.fromEntries(Object.entries(holder).map(([name, value]) => [name === from ? to : name, value])),
      ) as Document;
    },
  };
}

function* restart({ transaction }: SchemaChange, table: Table, { key, next }: AlterationOfKind<'restart'>): Task<void> {
  const counters = yield* wait(readCounters(transaction, table));
  if (key) {
    if (table.primaryKey !== undefined)
      throw new GenmaiError('MISUSE', `table "${table.name}" has a primary key, so it has no generated key to restart`);
    if (next <= counters.lastKey || next > 2 ** 52)
      throw new GenmaiError(
        'MISUSE',
        `generated keys are never reused, so the next must be greater than ${counters.lastKey} and below 2^52`,
      );
    counters.lastKey = Number(next) - 1;
  } else {
    if (table.autoIncrement === undefined)
      throw new GenmaiError('MISUSE', `table "${table.name}" has no AUTO_INCREMENT field`);
    const last = next - table.autoIncrement.step;
    if (!fitsInteger(last))
      throw new GenmaiError('MISUSE', `${next} is too close to the limit of a 64-bit integer to restart from`);
    counters.lastSerial = fromBigInt(last);
  }
  writeCounters(transaction, table, counters);
}

/**
 * Throws if a view may use the field. The view would keep the old name, and on an open table would silently read NULL.
 */
function refuseIfViewed({ catalog }: SchemaChange, table: Table, path: Path): void {
  const isName = (step: PathStep): boolean => foldName(String(step)) === foldName(String(path.at(-1)));
  const readsField = (node: Expression | From): boolean =>
    (node.kind === 'path' && node.path.some(isName)) ||
    (node.kind === 'join' && (node.using === 'NATURAL' || node.using?.some(isName) === true));
  const views = catalog.entries.filter((entry) => entry.type === 'view');
  // A view with `*` exposes the table's fields, so reading that view counts as reading the table.
  const sources = new Set([foldName(table.name)]);
  const readsSource = (node: Expression | From): boolean => node.kind === 'table' && sources.has(foldName(node.name));
  const passesOn = ({ view }: (typeof views)[number]): boolean =>
    !sources.has(foldName(view.name)) &&
    someNode(view.query, readsSource) &&
    someNode(view.query, (node) => node.kind === 'star');
  for (let next = views.find(passesOn); next !== undefined; next = views.find(passesOn))
    sources.add(foldName(next.name));
  for (const entry of views) {
    if (!someNode(entry.view.query, readsSource) || !someNode(entry.view.query, readsField)) continue;
    throw new GenmaiError(
      'MISUSE',
      `the view "${entry.name}" uses ${formatPath(path)} of table "${table.name}"; drop the view, and create it again afterwards`,
    );
  }
}

function isDeclared(table: Table, path: Path): boolean {
  return [...allFields(table.definition)].some(
    (each) => each.path.length === path.length && startsWithPath(each.path, path),
  );
}

function fieldExists(table: Table, path: Path): GenmaiError {
  const scalar = [...allFields(table.definition)].find(
    (each) => each.path.length < path.length && startsWithPath(path, each.path) && each.field.type !== 'object',
  );
  const problem = scalar
    ? `has a field ${formatPath(scalar.path)} that is not an OBJECT, so it cannot have a field ${formatPath(path)}`
    : `has a field ${formatPath(path)} already`;
  return new GenmaiError('ALREADY_EXISTS', `table "${table.name}" ${problem}`);
}
