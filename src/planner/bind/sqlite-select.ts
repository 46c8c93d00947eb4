/** The rules by which `SELECT AS SQLITE` finds result columns, and reads its LIMIT. */

import { compareValues } from '../../document/compare.js';
import { isNumeric, type Value } from '../../document/value.js';
import { convertLosslessly } from '../../expression/coerce.js';
import { withoutCollate } from '../../expression/collation.js';
import { unary } from '../../expression/operators.js';
import { application, askIfGiven, sameTerm, type Term } from '../../expression/term.js';
import { type Expression, isOperation, type ResultItem, SQLITE_ROW_COUNT } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { printExpression } from '../../parser/print/print-query.js';
import { GenmaiError } from '../../runtime/errors.js';
import { type Column, type NamedColumn, unusedName } from '../columns.js';
import type { Binder } from './binder.js';
import { ClauseBinder } from './clause-binder.js';
import type { Output } from './outputs.js';
import { columnOf, type Scope } from './scope.js';

/** A result column, with the item that gave it. One `*` gives several. */
export type ResultColumn = Output & { readonly item: ResultItem };

/** For ON and WHERE, which come before the result columns: an alias stands for a copy of its expression. */
export function aliasesAsCopies(binder: Binder, scope: Scope, items: readonly ResultItem[]): Scope['resultAlias'] {
  const lookUp = (name: string): Term | undefined => {
    const item = items.find(({ alias }) => alias !== undefined && foldName(alias) === foldName(name));
    if (item === undefined) return undefined;
    scope.resultAlias = undefined;
    try {
      return new ClauseBinder(binder, scope, 'WHERE').bind(item.expression);
    } finally {
      scope.resultAlias = lookUp;
    }
  };
  return lookUp;
}

/** The position of the first column with an alias. With `orStar`, the name of a column of `*` counts too. */
export function positionOfAlias(columns: readonly ResultColumn[], name: string, orStar: boolean): number {
  return columns.findIndex(
    (column) =>
      (column.item.alias !== undefined || (orStar && column.item.expression.kind === 'star')) &&
      column.name !== undefined &&
      foldName(column.name) === foldName(name),
  );
}

/** In ORDER BY, a name on its own is a result column's before it is a field's. */
export function positionOfName(columns: readonly ResultColumn[], key: Expression): number {
  return key.kind === 'path' && key.path.length === 1 ? positionOfAlias(columns, String(key.path[0]), true) : -1;
}

/** The number that a key of ORDER BY or GROUP BY is, if it is a position. Any other constant sorts nothing. */
export function asPosition(key: Expression): Expression | undefined {
  if (isOperation(key, 'PLUS')) return asPosition(key.operands[0]);
  return key.kind === 'literal' && Number.isInteger(key.value) && !key.double ? key : undefined;
}

/** Finds the column of one arm of a compound that a key of the compound's ORDER BY repeats. */
export function findColumn(binder: Binder, scope: Scope, columns: readonly ResultColumn[], key: Expression): number {
  const named = positionOfName(columns, key);
  if (named >= 0) return named;
  const text = printExpression(key);
  const repeated = columns.findIndex(({ item }) => printExpression(item.expression) === text);
  if (repeated >= 0) return repeated;
  const firstRead = binder.reads.length;
  try {
    const term = new ClauseBinder(binder, scope, 'ORDER BY').bind(key);
    return columns.findIndex((column) => sameTerm(withoutCollate(column.term), term));
  } catch (error) {
    // The key may belong to another arm.
    if (error instanceof GenmaiError && (error.code === 'NOT_FOUND' || error.code === 'MISUSE')) return -1;
    throw error;
  } finally {
    binder.reads.length = firstRead;
  }
}

/** A query around this one finds the first of several columns with one name. The others are `a:1`, `a:2` and so on. */
export function sqliteColumns(outputs: readonly Output[]): Column[] {
  const taken = new Set<string>();
  return outputs.map((output) => {
    if (output.name === undefined) return columnOf(output);
    const name = unusedName(output.name, (each) => taken.has(each));
    taken.add(name);
    // A field of any type may hold text, so it decides the collation of a compound.
    const isTextField = output.term.kind === 'field' && output.term.source.kind === 'path';
    return { ...(columnOf(output) as NamedColumn), name, label: output.name, isTextField };
  });
}

function isNegative(count: Value): boolean {
  const number = convertLosslessly(count, 'integer');
  return isNumeric(number) && compareValues(number, 0) < 0;
}

/** Binds a LIMIT or an OFFSET. In `sqlite.row_count(…)`, a negative number is the same as none. */
export function bindRowCount(clause: ClauseBinder, count: Expression | undefined): Term | undefined {
  if (count?.kind !== 'call' || count.name !== SQLITE_ROW_COUNT || count.operands.length !== 1)
    return clause.bind(count);
  const term = clause.bind(count.operands[0]);
  // A parameter stays a plain parameter, since the optimiser looks at its size.
  const negative = askIfGiven(term, isNegative);
  if (negative !== undefined) return negative ? undefined : term;
  return application(
    SQLITE_ROW_COUNT,
    unary('mixed', (value) => (isNegative(value) ? null : value)),
    [term],
    count,
  );
}
