/** Binds INSERT, UPDATE and DELETE on a view. The view's INSTEAD OF triggers do the actual writing. */

import type { View } from '../../../catalog/catalog.js';
import type { Table } from '../../../catalog/table.js';
import { startsWithPath } from '../../../document/path.js';
import type { Document } from '../../../document/value.js';
import type { Delete, From, Insert, ResultItem, Update } from '../../../parser/ast.js';
import { declaredPath } from '../../../parser/schema-ast.js';
import { GenmaiError } from '../../../runtime/errors.js';
import { Assignments } from '../../../stream/write/assignments.js';
import { InsteadOf, type InsteadOfOptions } from '../../../stream/write/instead-of.js';
import { SetLastIds } from '../../../stream/write/set-last-ids.js';
import type { Relation } from '../../columns.js';
import type { BuiltPlan, Plan } from '../../plan.js';
import type { Binder } from '../binder.js';
import { ClauseBinder } from '../clause-binder.js';
import { addDerived, bindFrom } from '../from.js';
import { fieldTerm, type Scope, wholeRow } from '../scope.js';
import { page } from '../select.js';
import { viewAsTable, viewRelation, viewRowSource } from '../view-table.js';
import { bindAssignments, bindWriteOrder } from './assignments.js';
import { bindInsertSource } from './insert.js';

type BoundChanges = Pick<InsteadOfOptions, 'changesOf' | 'assigned'> & { readonly plan: Plan };

/** Adds the written row to `scope`, for RETURNING. */
export function bindViewWrite(
  binder: Binder,
  scope: Scope,
  view: View,
  statement: Insert | Update | Delete,
): BuiltPlan {
  const event = statement.kind.toUpperCase();
  const { owner } = binder.environment.catalog;
  const triggers = view.triggers.filter((trigger) => trigger.event === event && (trigger.owner ?? owner) === owner);
  const refusal = (what: string): GenmaiError =>
    new GenmaiError('MISUSE', `"${view.name}" is a view, not a table, and has no INSTEAD OF ${event} trigger${what}`);
  if (triggers.length === 0) throw refusal('');
  const relation = viewRelation(binder, view);
  const table = viewAsTable(view, relation);
  const { plan, changesOf, assigned } = bindChanges(binder, scope, table, relation, statement);
  const isFired = triggers.some(
    ({ paths }) =>
      paths
        ?.map((path) => declaredPath(table.definition, path))
        .some((path) => assigned?.some((each) => startsWithPath(each, path) || startsWithPath(path, each))) ?? true,
  );
  if (!isFired) throw refusal(' for these columns');
  const source = binder.prepare(plan);
  const operator = new InsteadOf(source.operator, {
    view: table,
    changesOf,
    assigned,
    orAction: statement.kind === 'delete' ? undefined : statement.orAction,
    returns: statement.returning !== undefined,
  });
  return binder.wrap(operator, `Run the INSTEAD OF ${event} triggers of ${view.name}`, source);
}

/** Binds a write to `sqlite_sequence`, which is treated as a view of the tables' id counters. */
export function bindSequenceWrite(binder: Binder, scope: Scope, statement: Insert | Update | Delete): BuiltPlan {
  const name = statement.table;
  const items: ResultItem[] = [{ expression: { kind: 'star' }, text: '*' }];
  const from: From = { kind: 'table', name, qualified: true };
  const relation = binder.query({ kind: 'query', body: { kind: 'select', items, from } }, undefined);
  const table = viewAsTable({ name, triggers: [] }, relation);
  const { plan, changesOf } = bindChanges(binder, scope, table, relation, statement);
  const source = binder.prepare(plan);
  const operator = new SetLastIds(source.operator, changesOf, statement.returning !== undefined);
  return binder.wrap(operator, 'Set the last ids of tables', source);
}

function bindChanges(
  binder: Binder,
  scope: Scope,
  view: Table,
  relation: Relation,
  statement: Insert | Update | Delete,
): BoundChanges {
  scope.add(viewRowSource(view, scope.allocate(2), statement.alias ?? statement.table));
  return statement.kind === 'insert'
    ? bindNewRows(binder, scope, view, statement)
    : bindChosenRows(binder, binder.newScope(scope.parent), view, relation, statement);
}

function bindNewRows(binder: Binder, scope: Scope, view: Table, statement: Insert): BoundChanges {
  if (statement.onConflict !== undefined)
    throw new GenmaiError('MISUSE', `"${view.name}" is a view, which has no keys for an upsert; use a plain INSERT`);
  const { plan, documentsOf } = bindInsertSource(binder, scope.parent, view, statement);
  return { plan, changesOf: (row, context) => documentsOf(row, context).map((after) => ({ after })) };
}

/**
 * The plan returns each matching row as a document, followed by the values of SET. As in SQLite, FROM may repeat a row.
 */
function bindChosenRows(
  binder: Binder,
  scope: Scope,
  view: Table,
  relation: Relation,
  statement: Update | Delete,
): BoundChanges {
  const rows = addDerived(scope, relation, statement.alias ?? statement.table);
  const old = wholeRow(scope.sources[0]);
  const others = statement.from && bindFrom(binder, scope, statement.from);
  const clause = new ClauseBinder(binder, scope, 'WHERE');
  const conditions = clause.bindConditions(statement.where);
  const matching: Plan = others
    ? { kind: 'join', type: 'INNER', left: rows, right: others, conditions }
    : { kind: 'filter', input: rows, conditions };
  const assignments = statement.kind === 'update' ? bindAssignments(binder, scope, view, statement) : [];
  const terms = [old];
  const assign = new Assignments(
    assignments.map(({ path, value }) => ({ path, value: value && fieldTerm(terms.push(value) - 1, [], 'any', path) })),
  );
  const input = page(binder, scope, matching, bindWriteOrder(clause, statement), statement);
  return {
    plan: { kind: 'project', input, terms, block: scope.block },
    assigned: assign.paths,
    changesOf: (row, context) => [
      { before: row[0] as Document, after: statement.kind === 'update' ? assign.apply(row, context) : undefined },
    ],
  };
}
