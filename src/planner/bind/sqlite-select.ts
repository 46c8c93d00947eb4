/** How `SELECT AS SQLITE` resolves references to result columns, and how it interprets LIMIT. */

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

/** A result column, with the item of the SELECT list that produced it. One `*` produces several columns. */
export type ResultColumn = Output & { readonly item: ResultItem };

/** ON and WHERE are evaluated before the result columns, so an alias there is bound as a copy of its expression. */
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

/** Returns the position of the first column with this alias, or -1. With `orStar`, columns from `*` match too. */
export function positionOfAlias(columns: readonly ResultColumn[], name: string, orStar: boolean): number {
  return columns.findIndex(
    (column) =>
      (column.item.alias !== undefined || (orStar && column.item.expression.kind === 'star')) &&
      column.name !== undefined &&
      foldName(column.name) === foldName(name),
  );
}

/** In ORDER BY, a bare name means a result column if there is one, and only otherwise a field. */
export function positionOfName(columns: readonly ResultColumn[], key: Expression): number {
  return key.kind === 'path' && key.path.length === 1 ? positionOfAlias(columns, String(key.path[0]), true) : -1;
}

/**
 * Returns the integer literal if a key of ORDER BY or GROUP BY is a position. Other constants do not affect the order.
 */
export function asPosition(key: Expression): Expression | undefined {
  if (isOperation(key, 'PLUS')) return asPosition(key.operands[0]);
  return key.kind === 'literal' && Number.isInteger(key.value) && !key.double ? key : undefined;
}

/** Returns the position of the column of this SELECT that an ORDER BY key of its compound query refers to, or -1. */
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
    // The key may belong to another SELECT of the compound query.
    if (error instanceof GenmaiError && (error.code === 'NOT_FOUND' || error.code === 'MISUSE')) return -1;
    throw error;
  } finally {
    binder.reads.length = firstRead;
  }
}

/** Renames duplicate columns to `a:1`, `a:2` and so on, so that an enclosing query finds the first as `a`. */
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

/** Binds a LIMIT or OFFSET. Inside `sqlite.row_count(…)`, a negative number means that the clause is absent. */
export function bindRowCount(clause: ClauseBinder, count: Expression | undefined): Term | undefined {
  if (count?.kind !== 'call' || count.name !== SQLITE_ROW_COUNT || count.operands.length !== 1)
    return clause.bind(count);
  const term = clause.bind(count.operands[0]);
  // Leave a parameter unwrapped, because the optimiser inspects its value.
  const negative = askIfGiven(term, isNegative);
  if (negative !== undefined) return negative ? undefined : term;
  return application(
    SQLITE_ROW_COUNT,
    unary('mixed', (value) => (isNegative(value) ? null : value)),
    [term],
    count,
  );
}
