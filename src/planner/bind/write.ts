import type { Table } from '../../catalog/table.js';
import { type Path, samePath } from '../../document/path.js';
import { descend } from '../../expression/bind.js';
import { rowTerm } from '../../expression/bind-rule.js';
import { scalarTypeOf } from '../../expression/coerce.js';
import { collationNamed, sortKeyOf, withoutCollate } from '../../expression/collation.js';
import { asBracketedName } from '../../expression/edition.js';
import { protectDocument } from '../../expression/json/protect.js';
import { conjunctsOf, isApplication, isImmediate, pathsRead, type Term } from '../../expression/term.js';
import type { Index, TypedPart } from '../../indexes/index.js';
import { formatPaths, labelsOf } from '../../indexes/keys.js';
import { implies, isStoredTerm } from '../../indexes/match-terms.js';
import {
  type Delete,
  type Expression,
  type Insert as InsertStatement,
  isParenthesizedList,
  type OnConflict,
  type Update,
} from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { declaredPath } from '../../parser/schema-ast.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';
import type { BoundAssignment } from '../../stream/write/assignments.js';
import { Insert } from '../../stream/write/insert.js';
import { Modify } from '../../stream/write/modify.js';
import { Resolution } from '../../stream/write/resolution.js';
import { Successors } from '../../stream/write/successors.js';
import { pathsApplyReads } from '../../table/table-writer.js';
import type { Relation } from '../columns.js';
import { type BuiltPlan, findsOneRow, type Plan, type TablePlan } from '../plan.js';
import type { Binder } from './binder.js';
import { ClauseBinder } from './clause-binder.js';
import { addTable, bindFrom, tableSource } from './from.js';
import { bindInsertSource, checkSpread, checkTargets } from './insert.js';
import { bindWith } from './query.js';
import { columnOf, fieldTerm, type Scope } from './scope.js';
import { bindItems, page, wholeDocuments } from './select.js';
import { refuseStringCondition } from './string-condition.js';

interface BoundWrite {
  readonly built: BuiltPlan;
  readonly readsOneRow: boolean;
}

/** INSERT, UPDATE and DELETE. The row that is written is in the first two slots, and RETURNING reads it there. */
export function bindWrite(
  binder: Binder,
  statement: InsertStatement | Update | Delete,
  parent: Scope | undefined,
): Relation {
  const outer = bindWith(binder, statement, parent);
  const scope = binder.newScope(outer);
  const table = binder.environment.catalog.table(statement.table);
  const rows = addTable(
    scope,
    table,
    statement.alias ?? statement.table,
    statement.kind === 'insert' ? undefined : statement.indexedBy,
  );
  const { built: input, readsOneRow } =
    statement.kind === 'insert'
      ? bindInsert(binder, scope, table, statement)
      : statement.kind === 'update' && statement.successors
        ? bindSuccessors(binder, scope, table, statement.successors)
        : bindModify(binder, scope, table, rows, statement);

  // The `*` of RETURNING is the written row, without the tables of FROM.
  if (statement.returning?.some(({ expression }) => expression.kind === 'star' && expression.table === undefined))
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

/** A path that is written to, without the table's own name before it. */
function targetPath(scope: Scope, table: Table, path: Path): Path {
  const isKeyed = table.keys.some(({ parts }) => parts.some((part) => samePath(part.path, path)));
  const qualified = !isKeyed && scope.qualifier(path)?.source === scope.sources[0];
  return declaredPath(table.definition, qualified ? path.slice(1) : path);
}

function bindInsert(binder: Binder, scope: Scope, table: Table, statement: InsertStatement): BoundWrite {
  const { plan, documentsOf } = bindInsertSource(binder, scope.parent, table, statement);
  const resolutions = statement.onConflict ? bindResolutions(binder, scope, table, statement.onConflict) : [];
  const options = { table, documentsOf, resolutions, returns: statement.returning !== undefined, stages: false };
  const source = binder.prepare(plan);
  const built = binder.wrap(new Insert(source.operator, options), `Insert into ${table.name}`, source);
  return { built, readsOneRow: statement.source.kind === 'rows' };
}

function bindResolutions(binder: Binder, scope: Scope, table: Table, clauses: readonly OnConflict[]): Resolution[] {
  const keys = clauses.map((clause) => conflictKeys(binder, scope, table, clause));
  const { outputs } = tableSource(table, scope.allocate(1), 'excluded');
  scope.add({ alias: 'excluded', outputs }, true);
  const resolutions = clauses.map(
    ({ action, shorthand, set = [], where }, i) =>
      new Resolution({
        action,
        shorthand,
        keys: keys[i],
        assignments: bindAssignments(binder, scope, table, { set, upserted: table.name }),
        where: new ClauseBinder(binder, scope, 'WHERE', { upserted: table.name }).bindConditions(where),
      }),
  );
  scope.sources.pop();
  return resolutions;
}

/** The unique keys that the target of ON CONFLICT stands for. A partial index needs a WHERE that implies its own. */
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
  // The index may have been stored in either edition.
  const clauses = ([2, 1] as const).map((edition) => new ClauseBinder(binder, scope, 'ON CONFLICT', { edition }));
  const conditions = clauses.flatMap((clause) => conjunctsOf(clause.bind(condition)));
  const isWanted = (part: TypedPart): boolean =>
    target.some(({ path, expression, within, collation }) => {
      if (collation !== undefined && collationNamed(collation).fold !== part.fold) return false;
      if (expression === undefined)
        return (
          part.expression === undefined &&
          samePath([...targetPath(scope, table, path), ...(within ?? [])], [...part.path, ...(part.within ?? [])])
        );
      const stored = part.fold && part.term.kind === 'application' ? part.term.operands[0] : part.term;
      return clauses.some((clause) => isStoredTerm(withoutCollate(clause.bind(expression)), 0, stored));
    });
  const alike = unique.filter((key) => key.parts.length === target.length && key.parts.every(isWanted));
  const keys = alike.filter(({ filter }) => filter === undefined || implies(conditions, 0, filter));
  if (keys.length > 0) return keys;
  const hint = alike.length > 0 ? `; the index "${alike[0].name}" is partial, so repeat its WHERE before DO` : '';
  throw new GenmaiError(
    'MISUSE',
    `ON CONFLICT names (${labelsOf({ parts: target }).join(', ')}), but table "${table.name}" has no primary key or unique index on just that${hint}`,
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
  const keys = (statement.orderBy ?? []).map((ordering) => {
    if (clause.unquote(ordering.expression).kind === 'literal')
      throw new GenmaiError('MISUSE', 'ORDER BY in UPDATE or DELETE takes fields, not a constant or a position');
    return sortKeyOf(ordering, clause.bind(ordering.expression));
  });
  const matching = { ...rows, conditions: clause.bindConditions(statement.where) };
  matching.conditions.forEach(refuseStringCondition);
  // A row that several rows of the other tables match is changed once, by the first.
  const joined: Plan | undefined = others && {
    kind: 'distinct',
    input: { kind: 'join', type: 'INNER', left: rows, right: others, conditions: matching.conditions },
    terms: [fieldTerm(rows.slot + 1, [], 'text', ['pk()'])],
  };

  const assignments = statement.kind === 'update' ? bindAssignments(binder, scope, table, statement) : undefined;
  // A row that is read only in part points at its stored bytes. Sorting, spilling or returning it would lose the other
  // fields, so such a row must go straight from the scan to the write.
  const values = assignments?.flatMap(({ value }) => value ?? []) ?? [];
  const isDirect =
    !others &&
    !statement.returning &&
    !scope.parent &&
    keys.length === 0 &&
    [...matching.conditions, ...values].every(isImmediate);
  const rewrites = isDirect
    ? pathsApplyReads(table)?.concat(pathsRead(values, rows.slot), assignments?.map(({ path }) => path) ?? [])
    : undefined;
  const chosen = page(binder, scope, joined ?? { ...matching, rewrites }, keys, statement);
  const source = binder.prepare(chosen, { block: scope.block });
  const modify = new Modify(source.operator, table, assignments, statement.returning !== undefined);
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

/** The values for so many paths, with `undefined` for DEFAULT. */
function bindValues(clause: ClauseBinder, count: number, value: Expression): readonly (Term | undefined)[] {
  const bindOne = (each: Expression): Term | undefined => (each.kind === 'default' ? undefined : clause.bind(each));
  if (count === 1) return [bindOne(value)];
  const row = value.kind === 'subquery' ? clause.subquery(value, count) : undefined;
  const values =
    row !== undefined && isApplication(row, 'ARRAY')
      ? row.operands
      : isParenthesizedList(value)
        ? value.operands.map(bindOne)
        : [];
  if (values.length !== count)
    throw new GenmaiError('MISUSE', `SET names ${count} fields, so it takes a row of ${count} values`);
  return values;
}

function bindAssignments(
  binder: Binder,
  scope: Scope,
  table: Table,
  { set = [], unset = [], upserted }: Pick<Update, 'set' | 'unset'> & { readonly upserted?: string },
): BoundAssignment[] {
  const clause = new ClauseBinder(binder, scope, 'SET', { upserted });
  const target = (path: Path): Path => targetPath(scope, table, path);
  const assignments = [
    ...set.flatMap(({ paths, value }) =>
      bindValues(clause, paths.length, value).map((term, i) => ({
        path: target(paths[i]),
        value: term && checkSpread(binder, table, target(paths[i]), term),
      })),
    ),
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
  return assignments.map(({ path, value }) => {
    if (value === undefined) return { path, value };
    const field = descend(rowTerm(table.definition), path);
    return { path, value: protectDocument(scalarTypeOf(field) ? asBracketedName(value) : value, field) };
  });
}
