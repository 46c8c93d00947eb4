/** Binds the SET, UNSET and ORDER BY clauses of a write. */

import type { Table } from '../../../catalog/table.js';
import { type Path, samePath } from '../../../document/path.js';
import { descend } from '../../../expression/bind.js';
import { rowTerm } from '../../../expression/bind-rule.js';
import { scalarTypeOf } from '../../../expression/coerce.js';
import { sortKeyOf } from '../../../expression/collation.js';
import { assignedTo } from '../../../expression/decimal/assignment.js';
import { asBracketedName } from '../../../expression/edition.js';
import { protectDocument } from '../../../expression/json/protect.js';
import { isApplication, type Term } from '../../../expression/term.js';
import { formatPaths } from '../../../indexes/keys.js';
import { type Expression, isParenthesizedList, type Paging, type Update } from '../../../parser/ast.js';
import { GenmaiError } from '../../../runtime/errors.js';
import type { BoundAssignment } from '../../../stream/write/assignments.js';
import { GIVEN_ROWID } from '../../../table/rowid.js';
import type { Binder } from '../binder.js';
import { ClauseBinder } from '../clause-binder.js';
import type { Scope } from '../scope.js';
import { checkSpread, checkTargets, declaredAt, fieldPath, withRealAsText } from './insert.js';

export function bindWriteOrder(clause: ClauseBinder, { orderBy = [] }: Paging): ReturnType<typeof sortKeyOf>[] {
  return orderBy.map((ordering) => {
    if (clause.unquote(ordering.expression).kind === 'literal')
      throw new GenmaiError('MISUSE', 'ORDER BY in UPDATE or DELETE takes fields, not a constant or a position');
    return sortKeyOf(ordering, clause.bind(ordering.expression));
  });
}

/** Resolves a path that is assigned to, and removes the table name if the path starts with it. */
export function targetPath(scope: Scope, table: Table, path: Path): Path {
  const isKeyed = table.keys.some(({ parts }) => parts.some((part) => samePath(part.path, path)));
  const qualified = !isKeyed && scope.qualifier(path)?.source === scope.sources[0];
  return fieldPath(table, qualified ? path.slice(1) : path);
}

/** Binds the values assigned to `count` paths. DEFAULT becomes `undefined`. */
function bindValues(clause: ClauseBinder, count: number, value: Expression): readonly (Term | undefined)[] {
  const bindOne = (each: Expression): Term | undefined => (each.kind === 'default' ? undefined : clause.bind(each));
  if (count === 1) return [bindOne(value)];
  const row = value.kind === 'subquery' ? clause.subquery(value, count) : undefined;
  let values: readonly (Term | undefined)[] = [];
  if (row !== undefined && isApplication(row, 'ARRAY')) values = row.operands;
  else if (isParenthesizedList(value)) values = value.operands.map(bindOne);
  if (values.length !== count)
    throw new GenmaiError('MISUSE', `SET names ${count} fields, so it needs a row of ${count} values`);
  return values;
}

export function bindAssignments(
  binder: Binder,
  scope: Scope,
  table: Table,
  { set = [], unset = [], sqlite, upserted }: Pick<Update, 'set' | 'unset' | 'sqlite'> & { readonly upserted?: string },
): BoundAssignment[] {
  const clause = new ClauseBinder(binder, scope, 'SET', { upserted });
  const target = (path: Path): Path => targetPath(scope, table, path);
  const given = [
    ...set.flatMap(({ paths, value }) =>
      bindValues(clause, paths.length, value).map((term, i) => ({
        path: target(paths[i]),
        value: term && checkSpread(binder, table, target(paths[i]), term),
      })),
    ),
    ...unset.map((path) => ({ path: target(path), value: undefined })),
  ];
  // In SQLite, the last assignment to a column wins.
  const assignments = given.filter(
    ({ path }, i) => !sqlite || given.findLastIndex((each) => samePath(each.path, path)) === i,
  );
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
    if (value === undefined || path[0] === GIVEN_ROWID) return { path, value };
    const field = descend(rowTerm(table.definition), path);
    const assigned = assignedTo(declaredAt(table, path), value);
    const typed = sqlite ? withRealAsText(table, path, assigned) : assigned;
    return { path, value: protectDocument(scalarTypeOf(field) ? asBracketedName(typed) : typed, field) };
  });
}
