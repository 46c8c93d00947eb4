import type { Table } from '../../catalog/table.js';
import type { Path } from '../../document/path.js';
import { samePath } from '../../document/path.js';
import type { Index } from '../../indexes/index.js';
import { formatPaths } from '../../indexes/keys.js';
import type {
  Assignment,
  Delete,
  Expression,
  Insert as InsertStatement,
  OnConflict,
  Update,
} from '../../parser/ast.js';
import { declaredPath } from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { BoundAssignment } from '../../stream/assignments.js';
import type { Resolution } from '../../stream/insert.js';
import { Insert } from '../../stream/insert.js';
import { Modify } from '../../stream/modify.js';
import type { Operator } from '../../stream/operator.js';
import { Successors } from '../../stream/successors.js';
import type { Relation } from '../columns.js';
import { bestAccess } from '../optimize/choose-access.js';
import type { Plan, TablePlan } from '../plan.js';
import { conjunctsOf } from '../plan.js';
import type { Binder } from './binder.js';
import { ClauseBinder, columnOf, sortKeyOf } from './clause-binder.js';
import { addTable, tableSource } from './from.js';
import { bindInsertSource, checkSpread, checkTargets } from './insert.js';
import { bindWith } from './query.js';
import type { Scope } from './scope.js';
import { fieldTerm } from './scope.js';
import { bindItems, page, wholeDocuments } from './select.js';

interface BoundWrite {
  readonly operator: Operator;
  readonly readsOneRow: boolean;
}

/** INSERT, UPDATE and DELETE. The row that is written is in the first two slots, and RETURNING reads it there. */
export function bindWrite(binder: Binder, statement: InsertStatement | Update | Delete): Relation {
  const outer = bindWith(binder, statement, undefined);
  const scope = binder.newScope(outer);
  const table = binder.environment.catalog.table(statement.table);
  const rows = addTable(scope, table, statement.alias ?? statement.table);
  const { operator, readsOneRow } =
    statement.kind === 'insert'
      ? bindInsert(binder, scope, table, statement)
      : statement.kind === 'update' && statement.successors
        ? bindSuccessors(binder, scope, table, statement.successors)
        : bindModify(binder, scope, table, rows, statement);

  const items = statement.returning ?? [];
  const outputs = bindItems(scope, items, new ClauseBinder(binder, scope, 'RETURNING'));
  const input: Plan = { kind: 'built', operator: binder.measured(operator), rows: 1 };
  return {
    plan: { kind: 'project', input, terms: outputs.map((output) => output.term), block: scope.block },
    columns: outputs.map(columnOf),
    documents: wholeDocuments(scope, items, input),
    readsOneRow,
  };
}

/** A path that is written to, without the table's own name before it. */
function targetPath(scope: Scope, table: Table, path: Path): Path {
  const isKeyed = table.keys.some(({ parts }) => parts.some((part) => samePath(part.path, path)));
  const qualified = !isKeyed && scope.qualifier(path)?.source === scope.sources[0];
  return declaredPath(table.definition, qualified ? path.slice(1) : path);
}

function bindInsert(binder: Binder, scope: Scope, table: Table, statement: InsertStatement): BoundWrite {
  const { plan, documentsOf } = bindInsertSource(binder, scope.parent, table, statement);
  const resolution = statement.onConflict && bindResolution(binder, scope, table, statement.onConflict);
  const options = { table, documentsOf, resolution, returns: statement.returning !== undefined, stages: false };
  return { operator: new Insert(binder.build(plan), options), readsOneRow: statement.source.kind === 'rows' };
}

function bindResolution(
  binder: Binder,
  scope: Scope,
  table: Table,
  { target: written, action, set = [], where }: OnConflict,
): Resolution {
  const target = written?.map((path) => targetPath(scope, table, path));
  const matches = (key: Index): boolean =>
    key.unique &&
    (target === undefined ||
      (key.parts.length === target.length &&
        key.parts.every((part) => target.some((path) => samePath(path, part.path)))));
  const keys = table.keys.filter(matches);
  if (target !== undefined && keys.length === 0) {
    throw new GenmaiError(
      'MISUSE',
      `ON CONFLICT names (${formatPaths(target)}), but table "${table.name}" has no primary key or unique index on just that`,
    );
  }
  const { outputs } = tableSource(table, scope.allocate(1), 'excluded');
  scope.add({ alias: 'excluded', outputs }, true);
  const resolution = {
    action,
    keys,
    assignments: bindAssignments(binder, scope, table, set),
    where: conjunctsOf(new ClauseBinder(binder, scope, 'WHERE').bind(where)),
  };
  scope.sources.pop();
  return resolution;
}

function bindModify(
  binder: Binder,
  scope: Scope,
  table: Table,
  rows: TablePlan,
  statement: Update | Delete,
): BoundWrite {
  const clause = new ClauseBinder(binder, scope, 'WHERE');
  const keys = (statement.orderBy ?? []).map((ordering) => {
    if (clause.unquote(ordering.expression).kind === 'literal')
      throw new GenmaiError('MISUSE', 'ORDER BY in UPDATE or DELETE takes fields, not a constant or a position');
    return sortKeyOf(ordering, clause.bind(ordering.expression));
  });
  const matching = { ...rows, conditions: conjunctsOf(clause.bind(statement.where)) };
  const chosen = page(binder, scope, matching, keys, statement);
  const assignments =
    statement.kind === 'update'
      ? bindAssignments(binder, scope, table, statement.set ?? [], statement.unset)
      : undefined;
  return {
    operator: new Modify(binder.build(chosen), table, assignments, statement.returning !== undefined),
    readsOneRow: keys.length === 0 && bestAccess(matching)?.singleRow === true,
  };
}

function bindSuccessors(binder: Binder, scope: Scope, table: Table, successors: Expression): BoundWrite {
  const slot = scope.allocate(1);
  const input = new Successors(table, new ClauseBinder(binder, scope, 'SET').bind(successors), slot);
  return {
    operator: new Modify(input, table, [{ path: [], value: fieldTerm(slot, [], 'object', ['successor']) }], true),
    readsOneRow: false,
  };
}

function bindAssignments(
  binder: Binder,
  scope: Scope,
  table: Table,
  set: readonly Assignment[],
  unset: readonly Path[] = [],
): BoundAssignment[] {
  const clause = new ClauseBinder(binder, scope, 'SET');
  const target = (path: Path): Path => targetPath(scope, table, path);
  const assignments = [
    ...set.map(({ path, value }) => ({
      path: target(path),
      value: value.kind === 'default' ? undefined : checkSpread(binder, table, target(path), clause.bind(value)),
    })),
    ...unset.map((path) => ({ path: target(path), value: undefined })),
  ];
  checkTargets(
    table,
    assignments.map(({ path }) => path),
  );
  for (const path of unset.map(target)) {
    if (table.primaryKey?.parts.some((part) => samePath(part.path, path))) {
      throw new GenmaiError(
        'CONSTRAINT',
        `cannot unset ${formatPaths([path])}: it is in the primary key of table "${table.name}"`,
        { table: table.name, constraint: table.primaryKey.constraint, path: formatPaths([path]) },
      );
    }
  }
  return assignments;
}
