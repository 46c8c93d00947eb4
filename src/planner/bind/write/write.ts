/**
 * Binds INSERT, UPDATE and DELETE. The rows to write are planned like a query. The write operator goes on top of that
 * plan, and a projection for RETURNING goes on top of the write.
 */

import { refuseOtherSchema } from '../../../catalog/schema-names.js';
import type { Table } from '../../../catalog/table.js';
import { lowerFunctions, withOurFunction } from '../../../dialects/sqlite/functions.js';
import { samePath } from '../../../document/path.js';
import { collationNamed, withoutCollate } from '../../../expression/collation.js';
import { conjunctsOf, isImmediate, pathsRead } from '../../../expression/term.js';
import type { Index, TypedPart } from '../../../indexes/index.js';
import { labelsOf } from '../../../indexes/keys.js';
import { implies, isStoredTerm } from '../../../indexes/match-terms.js';
import type { Delete, Expression, Insert as InsertStatement, OnConflict, Update } from '../../../parser/ast.js';
import { foldName } from '../../../parser/keywords.js';
import { rewriteUpwards } from '../../../parser/rewrite-upwards.js';
import { GenmaiError, raise } from '../../../runtime/errors.js';
import { notFound } from '../../../runtime/suggest.js';
import { InsertOperator } from '../../../stream/write/insert.js';
import { Modify } from '../../../stream/write/modify.js';
import { Resolution } from '../../../stream/write/resolution.js';
import { Successors } from '../../../stream/write/successors.js';
import { ConflictRules } from '../../../table/conflict-rules.js';
import { GIVEN_ROWID } from '../../../table/rowid.js';
import { pathsApplyReads } from '../../../table/table-writer.js';
import type { Relation } from '../../columns.js';
import { type BuiltPlan, findsOneRow, type Plan, type TablePlan } from '../../plan.js';
import type { Binder } from '../binder.js';
import { ClauseBinder } from '../clause-binder.js';
import { addTable, bindFrom, tableSource } from '../from.js';
import { bindWith } from '../query.js';
import { columnOf, fieldTerm, type Scope } from '../scope.js';
import { bindItems, page, wholeDocuments } from '../select.js';
import { refuseStringCondition } from '../string-condition.js';
import { bindAssignments, bindWriteOrder, targetPath } from './assignments.js';
import { bindInsertSource } from './insert.js';
import { bindSequenceWrite, bindViewWrite } from './write-view.js';

interface BoundWrite {
  readonly built: BuiltPlan;
  readonly readsOneRow: boolean;
}

/** The written row is in slots 0 and 1 of the working row, where RETURNING reads it. */
export function bindWrite(
  binder: Binder,
  statement: InsertStatement | Update | Delete,
  parent: Scope | undefined,
): Relation {
  const outer = bindWith(binder, statement, parent);
  const scope = binder.newScope(outer);
  const { built: input, readsOneRow } = bindTarget(binder, scope, statement);

  // In SQLite, RETURNING cannot see the tables of FROM at all.
  const seesTargetOnly = statement.kind === 'update' && statement.sqlite;
  if (seesTargetOnly) scope.sources.length = 1;
  // SQLite's RETURNING also accepts the table's name when the table has an alias.
  if (statement.kind !== 'delete' && statement.sqlite && scope.sourceNamed(statement.table) === undefined)
    scope.add({ alias: statement.table, outputs: scope.sources[0].outputs }, true);
  // The `*` of RETURNING is the written row, without the tables of FROM.
  if (
    seesTargetOnly ||
    statement.returning?.some(({ expression }) => expression.kind === 'star' && expression.table === undefined)
  )
    scope.outputs = [...scope.sources[0].outputs];
  const items = statement.returning ?? [];
  const outputs = bindItems(scope, items, new ClauseBinder(binder, scope, 'RETURNING'));
  return {
    plan: { kind: 'project', input, terms: outputs.map((output) => output.term), block: scope.block },
    columns: outputs.map(columnOf),
    documents: wholeDocuments(scope, items, input),
    readsOneRow,
  };
}

function bindTarget(binder: Binder, scope: Scope, statement: InsertStatement | Update | Delete): BoundWrite {
  const entry = binder.environment.catalog.find(statement.table);
  refuseOtherSchema(entry, statement.schema);
  if (entry?.type === 'view') return { built: bindViewWrite(binder, scope, entry.view, statement), readsOneRow: false };
  if (entry === undefined && foldName(statement.table) === 'sqlite_sequence')
    return { built: bindSequenceWrite(binder, scope, statement), readsOneRow: false };
  return bindTableWrite(binder, scope, statement);
}

function bindTableWrite(binder: Binder, scope: Scope, statement: InsertStatement | Update | Delete): BoundWrite {
  const table = binder.environment.catalog.table(statement.table);
  const hint = statement.kind === 'insert' ? undefined : statement.indexedBy;
  const rows = addTable(scope, table, statement.alias ?? statement.table, hint);
  if (statement.kind === 'insert') return bindInsert(binder, scope, table, statement);
  if (statement.kind === 'update' && statement.successors)
    return bindSuccessors(binder, scope, table, statement.successors);
  return bindModify(binder, scope, table, rows, statement);
}

function bindInsert(binder: Binder, scope: Scope, table: Table, statement: InsertStatement): BoundWrite {
  const { sqlite, orAction } = statement;
  const { plan, documentsOf, namesRowid } = bindInsertSource(binder, scope.parent, table, statement);
  const resolutions = statement.onConflict ? bindResolutions(binder, scope, table, statement.onConflict, sqlite) : [];
  const hasChildren = binder.environment.catalog.references.some(({ parent }) => parent === table);
  const returns = statement.returning !== undefined;
  const options = {
    table,
    documentsOf,
    resolutions,
    returns,
    stages: false,
    sqlite,
    orAction,
    namesRowid,
    hasChildren,
  };
  if (namesRowid && resolutions.length > 0) throw rowidInUpsert(table);
  const source = binder.prepare(plan);
  const built = binder.wrap(new InsertOperator(source.operator, options), `Insert into ${table.name}`, source);
  return { built, readsOneRow: statement.source.kind === 'rows' };
}

function bindResolutions(
  binder: Binder,
  scope: Scope,
  table: Table,
  clauses: readonly OnConflict[],
  sqlite: true | undefined,
): Resolution[] {
  const keys = clauses.map((clause) => conflictKeys(binder, scope, table, clause));
  const { outputs } = tableSource(table, scope.allocate(1), 'excluded');
  // As in SQLite, a table named `excluded` hides the row proposed for insertion.
  scope.add({ alias: scope.sourceNamed('excluded') ? undefined : 'excluded', outputs }, true);
  const resolutions = clauses.map(
    ({ action, shorthand, set = [], where }, i) =>
      new Resolution({
        action,
        shorthand,
        keys: keys[i],
        assignments: bindAssignments(binder, scope, table, { set, sqlite, upserted: table.name }),
        where: new ClauseBinder(binder, scope, 'WHERE', { upserted: table.name }).bindConditions(where),
      }),
  );
  scope.sources.pop();
  if (resolutions.some(({ assignments }) => assignments.fields.includes(GIVEN_ROWID))) throw rowidInUpsert(table);
  return resolutions;
}

function rowidInUpsert({ name }: Table): GenmaiError {
  return new GenmaiError(
    'MISUSE',
    `an upsert cannot set the rowid of table "${name}"; give the table an INTEGER PRIMARY KEY`,
  );
}

/**
 * Returns the unique keys that an ON CONFLICT target matches. A partial index matches only if the target's WHERE
 * implies the index's WHERE.
 */
function conflictKeys(
  binder: Binder,
  scope: Scope,
  table: Table,
  { target, condition, constraint }: OnConflict,
): Index[] {
  const unique = table.keys.filter((key) => key.unique);
  if (constraint !== undefined) {
    const names = unique.map((key) => key.constraint ?? key.name);
    return [
      unique[names.findIndex((name) => foldName(name) === foldName(constraint))] ??
        raise(notFound('unique constraint', constraint, names, ` on table "${table.name}"`)),
    ];
  }
  if (target === undefined) return unique;
  // The index's expressions may have been stored in either edition (see expression/edition.ts), so try both.
  const clauses = ([2, 1] as const).map((edition) => new ClauseBinder(binder, scope, 'ON CONFLICT', { edition }));
  const conditions = clauses.flatMap((clause) => conjunctsOf(clause.bind(condition)));
  const isWanted = (parts: typeof target, part: TypedPart): boolean =>
    parts.some(({ path, expression, within, collation }) => {
      if (collation !== undefined && collationNamed(collation).fold !== part.fold) return false;
      if (expression === undefined)
        return (
          part.expression === undefined &&
          samePath([...targetPath(scope, table, path), ...(within ?? [])], [...part.path, ...(part.within ?? [])])
        );
      const stored = part.fold && part.term.kind === 'application' ? part.term.operands[0] : part.term;
      return clauses.some((clause) => isStoredTerm(withoutCollate(clause.bind(expression)), 0, stored));
    });
  const keysOn = (parts: typeof target): Index[] =>
    unique.filter((key) => key.parts.length === parts.length && key.parts.every((part) => isWanted(parts, part)));
  // A target only identifies an index, so also match an index that was written the same way in the other dialect.
  let alike = keysOn(target);
  for (const respell of [withOurFunction, lowerFunctions])
    if (alike.length === 0) alike = keysOn(rewriteUpwards(target, respell));
  const keys = alike.filter(({ filter }) => filter === undefined || implies(conditions, 0, filter));
  if (keys.length > 0) return keys;
  const hint = alike.length > 0 ? `; the index "${alike[0].name}" is partial, so repeat its WHERE before DO` : '';
  throw new GenmaiError(
    'MISUSE',
    `ON CONFLICT names (${labelsOf({ parts: target }).join(', ')}), but table "${table.name}" has no primary key or unique index on exactly those fields${hint}`,
  );
}

function bindModify(
  binder: Binder,
  scope: Scope,
  table: Table,
  rows: TablePlan,
  statement: Update | Delete,
): BoundWrite {
  const others = statement.from && bindFrom(binder, scope, statement.from);
  const clause = new ClauseBinder(binder, scope, 'WHERE');
  const keys = bindWriteOrder(clause, statement);
  const matching = { ...rows, conditions: clause.bindConditions(statement.where) };
  matching.conditions.forEach(refuseStringCondition);
  // If several rows of the other tables match a row, it is changed once, using the first match.
  const joined: Plan | undefined = others && {
    kind: 'distinct',
    input: { kind: 'join', type: 'INNER', left: rows, right: others, conditions: matching.conditions },
    terms: [fieldTerm(rows.slot + 1, [], 'text', ['pk()'])],
  };

  const assignments = statement.kind === 'update' ? bindAssignments(binder, scope, table, statement) : undefined;
  const { sqlite, orAction } = statement.kind === 'update' ? statement : {};
  const namesRowid = assignments?.some(({ path }) => path[0] === GIVEN_ROWID);
  const resolvesConflicts =
    assignments !== undefined && (namesRowid || ConflictRules.of(table, orAction) !== undefined);
  // A partly decoded row keeps its other fields as a reference to the stored bytes. Sorting, spilling or returning the
  // row would lose them, so decode partly only if rows go directly from the scan to the write.
  const values = assignments?.flatMap(({ value }) => value ?? []) ?? [];
  const isDirect =
    !others &&
    !resolvesConflicts &&
    !statement.returning &&
    !scope.parent &&
    keys.length === 0 &&
    [...matching.conditions, ...values].every(isImmediate);
  const rewrites = isDirect
    ? pathsApplyReads(table)?.concat(pathsRead(values, rows.slot), assignments?.map(({ path }) => path) ?? [])
    : undefined;
  const chosen = page(binder, scope, joined ?? { ...matching, rewrites }, keys, statement);
  const source = binder.prepare(chosen, { block: scope.block });
  const modify = new Modify(source.operator, table, assignments, statement.returning !== undefined, {
    sqlite,
    orAction,
    namesRowid,
  });
  return {
    built: binder.wrap(modify, `${assignments ? 'Update' : 'Delete from'} ${table.name}`, source),
    readsOneRow: others === undefined && keys.length === 0 && rows.hint === undefined && findsOneRow(matching),
  };
}

function bindSuccessors(binder: Binder, scope: Scope, table: Table, successors: Expression): BoundWrite {
  const slot = scope.allocate(1);
  const input = new Successors(table, new ClauseBinder(binder, scope, 'SET').bind(successors), slot);
  const modify = new Modify(input, table, [{ path: [], value: fieldTerm(slot, [], 'object', ['successor']) }], true);
  return { built: binder.wrap(modify, `Update ${table.name}`), readsOneRow: false };
}
