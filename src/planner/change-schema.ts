/**
 * Runs the statements that change the schema. Most of the work is in src/schema. This file is in the planner because
 * views, triggers and CREATE TABLE AS contain queries that have to be planned.
 */

import { Origins } from '../catalog/origins.js';
import { type CatalogCache, prepareRules } from '../catalog/records.js';
import { isInSchema, refuseOtherSchema } from '../catalog/schema-names.js';
import { columnFrom } from '../dialects/sqlite/definitions.js';
import type { UserFunctions } from '../expression/functions/functions.js';
import { SEQUENCE_FUNCTIONS } from '../expression/functions/general.js';
import { type DataStatement, type QueryNode, type Select, someNode } from '../parser/ast.js';
import type {
  CreateTable,
  CreateTrigger,
  CreateView,
  Field,
  SchemaStatement,
  TableDefinition,
} from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Task } from '../runtime/task.js';
import { alterTable } from '../schema/alter.js';
import type { SchemaChange } from '../schema/build.js';
import { checkReferences } from '../schema/check-references.js';
import {
  createIndex,
  createSequence,
  createTable,
  createTrigger,
  createView,
  reindex,
  setWrittenText,
  triggerHolder,
  truncate,
} from '../schema/define.js';
import { drop } from '../schema/drop.js';
import { renameObject } from '../schema/rename.js';
import type { Execution } from '../stream/execution.js';
import { drain } from '../stream/operator.js';
import { InsertOperator } from '../stream/write/insert.js';
import { withPlanner } from './assumptions.js';
import { renameColumns } from './bind/from.js';
import { byName } from './bind/write/insert.js';
import { refuseMissingRow, statementsOf } from './bind/write/trigger-scope.js';
import { columnNames, hasSpread, type NamedColumn } from './columns.js';
import type { Planner } from './planner.js';

export function drawsFromSequence(tree: unknown): boolean {
  return someNode(
    tree,
    (node) => node.kind === 'nextValue' || (node.kind === 'call' && SEQUENCE_FUNCTIONS.has(node.name)),
  );
}

export function* changeSchema(
  statement: SchemaStatement,
  execution: Execution,
  catalogs: CatalogCache,
  functions: UserFunctions,
): Task<void> {
  const { transaction, catalog } = execution;
  const change: SchemaChange = { transaction, catalog, context: execution, reload: () => catalogs.of(transaction) };
  if (
    'ifNotExists' in statement &&
    statement.ifNotExists &&
    catalog.find(statement.name ?? '', statement.kind === 'createTrigger' ? 'trigger' : 'table') !== undefined
  )
    return;
  if (statement.kind === 'alterTable' || statement.kind === 'alterObject') {
    const found =
      statement.kind === 'alterTable' ? catalog.find(statement.table) : catalog.find(statement.name, statement.type);
    if (statement.ifExists && !isInSchema(found, statement.schema)) return;
    refuseOtherSchema(found, statement.schema);
  }
  // Indexes and generated fields are evaluated synchronously, so load whatever their expressions need first.
  yield* prepareRules(statement);

  switch (statement.kind) {
    case 'createTable':
      if (statement.query === undefined) yield* createTable(change, statement);
      else yield* createTableAs(change, statement, statement.query, execution, functions);
      break;
    case 'createIndex':
      yield* createIndex(change, statement);
      break;
    case 'createSequence':
      createSequence(change, statement);
      break;
    case 'createView':
      createView(change, yield* checkView(statement, execution, functions));
      break;
    case 'drop':
      yield* drop(change, statement);
      break;
    case 'alterObject': {
      const entry = catalog.get(statement.type, statement.name);
      if (statement.change.kind === 'rename') renameObject(change, entry, statement.change.to);
      else setWrittenText(change, entry, statement.change.text);
      break;
    }
    case 'createTrigger':
      createTrigger(change, yield* checkTrigger(statement, execution, functions));
      break;
    case 'truncate':
      for (const name of statement.tables) refuseOtherSchema(catalog.find(name), statement.schema);
      yield* truncate(change, statement);
      break;
    // The planner stores no statistics, so ANALYZE only checks that the name exists.
    case 'analyze':
      if (statement.name !== undefined && catalog.find(statement.name) === undefined) catalog.table(statement.name);
      return;
    case 'reindex':
      yield* reindex(change, statement.name);
      break;
    case 'alterTable': {
      let name = statement.table;
      for (const alteration of statement.alterations) {
        const current = yield* change.reload();
        yield* alterTable({ ...change, catalog: current }, current.table(name), alteration);
        if (alteration.kind === 'renameTable') name = alteration.to;
      }
      break;
    }
    default:
      statement satisfies never;
  }
  yield* checkReferences(change);
}

const MAY_COME_LATER = new Set<string | undefined>(['table', 'function']);

/**
 * Checks a trigger and returns the form to store. As in SQLite, it may use tables and functions that do not exist yet.
 */
function* checkTrigger(trigger: CreateTrigger, execution: Execution, functions: UserFunctions): Task<CreateTrigger> {
  triggerHolder(execution.catalog, trigger);
  if (!trigger.force) refuseMissingRow(trigger);
  const statements = statementsOf(trigger);
  const resolved: DataStatement[] = [];
  for (const statement of statements) {
    const resolveQuotes = (planner: Planner): DataStatement => {
      try {
        planner.plan(statement, trigger);
      } catch (error) {
        if (
          !(error instanceof GenmaiError) ||
          !(trigger.force || (error.code === 'NOT_FOUND' && MAY_COME_LATER.has(error.objectKind)))
        )
          throw error;
      }
      return planner.quotes.applyDecisions(statement);
    };
    resolved.push((yield* withPlanner(execution, functions, statement, resolveQuotes))[0]);
  }
  const test = trigger.condition && ((resolved.shift() as QueryNode).body as Select);
  return { ...trigger, condition: test?.where, body: resolved };
}

/** Checks a view and returns the form to store, in which each double-quoted token is resolved as a name or a string. */
function* checkView(view: CreateView, execution: Execution, functions: UserFunctions): Task<CreateView> {
  const { name, query, columns, force } = view;
  if (drawsFromSequence(query))
    throw new GenmaiError('MISUSE', 'a view cannot advance or set a sequence, because reading a view must not write');
  const stored = execution.catalog.find(name)?.name ?? name;
  const resolveQuotes = (planner: Planner): CreateView => {
    try {
      renameColumns(planner.view(stored, query), columns);
    } catch (error) {
      if (!force || !(error instanceof GenmaiError)) throw error;
    }
    return planner.quotes.applyDecisions(view);
  };
  return (yield* withPlanner(execution, functions, view, resolveQuotes))[0];
}

/** The new table gets the query's columns, with their types where known. It is open if the query's rows are open. */
function* createTableAs(
  change: SchemaChange,
  statement: CreateTable,
  query: QueryNode,
  execution: Execution,
  functions: UserFunctions,
): Task<void> {
  const [{ definition, input, documentsOf }] = yield* withPlanner(execution, functions, query, (planner) => {
    const relation = planner.query(query, undefined);
    const named = relation.columns.filter((column): column is NamedColumn => column.name !== undefined);
    const types = named.map((column) => column.type());
    const fields = columnNames(relation.columns).map(
      (field, i): Field => ({
        name: field,
        type: types[i] === 'null' || types[i] === 'mixed' ? 'any' : types[i],
        ...named[i].size,
      }),
    );
    const source = byName(relation);
    const open = hasSpread(relation.columns);
    const origins = statement.byAffinity && !open ? new Origins(execution.catalog).ofQuery(query) : undefined;
    const asColumn = (field: Field, i: number): Field =>
      columnFrom(field, origins?.length === fields.length ? origins[i].field : undefined);
    const definition: TableDefinition = origins
      ? { fields: fields.map(asColumn), open, constraints: [], reusesIds: true }
      : { fields, open, constraints: [] };
    return {
      definition,
      input: planner.build(source.plan),
      documentsOf: source.documentsOf,
    };
  });
  const table = yield* createTable(change, { ...statement, definition });
  const insert = new InsertOperator(input, { table, documentsOf, resolutions: [], returns: false, stages: true });
  yield* drain(insert.run(execution, []), () => undefined);
  yield* execution.changes.finish();
}
