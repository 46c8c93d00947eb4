/** Lowers the INSERT, UPDATE and DELETE statements of a handwritten script. */

import type {
  Assignment,
  DataStatement,
  Delete,
  Expression,
  Insert,
  QueryNode,
  Update,
} from '../../../../parser/ast.js';
import { GenmaiError } from '../../../../runtime/errors.js';
import { ONLY } from '../grammar/tree.js';
import { type PostgresColumn, type PostgresRelation, storeOf } from '../schema.js';
import { typeOf } from '../types.js';
import { convert } from './casts.js';
import { lowerCondition, lowerExpression } from './expressions.js';
import { lowerQuery, lowerWith } from './queries.js';
import { columnsOf, lowerFrom, relationNamed, resultItem } from './sources.js';
import { constantOf, freshAlias, type PostgresScope, refuse, type Typed, typed } from './typed.js';

/**
 * Converts a value for assignment to a column. A string that is too long is not truncated: the column's CHECK rejects
 * it.
 */
export function assigned(
  value: Typed,
  { declared, isDecimal }: PostgresColumn,
  { lowering }: PostgresScope,
): Expression {
  // For a type that is stored as text, a constant is kept as it was written.
  if (declared.family === 'other' && constantOf(value) !== undefined) return value.expression;
  if (declared.family === 'other' && value.type.family === 'interval' && value.expression.kind === 'operation') {
    const [text, unit] = value.expression.operands;
    if (text.kind === 'literal' && unit === undefined) return text;
  }
  const isSameKind = ['real', 'double'].includes(declared.family) && typeof constantOf(value) === 'number';
  if (isSameKind) return value.expression;
  // The field rounds the value itself.
  if (isDecimal) return convert(value, typeOf('numeric'), lowering).expression;
  return convert(value, declared.family === 'text' ? { ...declared, length: undefined } : declared, lowering)
    .expression;
}

function columnNamed(relation: PostgresRelation, name: unknown): PostgresColumn {
  const column = relation.columns.find((each) => each.name === name);
  if (column === undefined) throw new GenmaiError('NOT_FOUND', `table ${relation.name} has no column ${name}`);
  return column;
}

function valueFor(expression: Expression, column: PostgresColumn, scope: PostgresScope): Expression {
  return expression.kind === 'default' ? expression : assigned(lowerExpression(expression, scope), column, scope);
}

function lowerAssignments(
  set: readonly Assignment[] | undefined,
  relation: PostgresRelation,
  scope: PostgresScope,
): Assignment[] | undefined {
  return set?.map(({ paths, value }) => {
    if (paths.length > 1 || paths[0].length > 1) refuse('SET of several columns, or of a part of one');
    return { paths, value: valueFor(value, columnNamed(relation, paths[0][0]), scope) };
  });
}

export function lowerData(statement: DataStatement, outer: PostgresScope): DataStatement {
  if (statement.kind === 'query') return lowerQuery(statement, outer).query;
  const { scope, common } = lowerWith(statement.with, outer);
  const name = statement.table.replace(ONLY, '');
  const relation = relationNamed(name, scope);
  const readsOthers = relation.partition !== undefined || (relation.children.length > 0 && name === statement.table);
  if (statement.kind !== 'insert' && readsOthers) refuse('changing a partition, or a table that others inherit from,');
  const alias = freshAlias(scope.lowering, statement.alias ?? name);
  const own = { name: statement.alias ?? name, columns: columnsOf(relation, alias) };
  const inTable: PostgresScope = { ...scope, sources: [own], columns: own.columns };
  const lowered =
    statement.kind === 'insert'
      ? lowerInsert(statement, relation, scope, inTable)
      : lowerChange(statement, relation, scope, inTable);
  return { ...lowered, with: common, table: storeOf(relation).name, alias, returning: undefined };
}

function lowerChange(
  statement: Update | Delete,
  relation: PostgresRelation,
  outer: PostgresScope,
  inTable: PostgresScope,
): Update | Delete {
  const { from, sources = [], columns = [] } = statement.from ? lowerFrom(statement.from, outer) : {};
  const scope = { ...inTable, sources: [...inTable.sources, ...sources], columns: [...inTable.columns, ...columns] };
  const where = statement.where && lowerCondition(statement.where, scope);
  if (statement.kind === 'delete') return { ...statement, from, where };
  return { ...statement, from, where, set: lowerAssignments(statement.set, relation, scope) };
}

function lowerInsert(insert: Insert, relation: PostgresRelation, scope: PostgresScope, inTable: PostgresScope): Insert {
  const listed = insert.columns?.map(([name]) => columnNamed(relation, name)) ?? relation.columns;
  const excluded = { name: 'excluded', columns: columnsOf(relation, 'excluded') };
  const inConflict = { ...inTable, sources: [...inTable.sources, excluded] };
  const onConflict = insert.onConflict?.map((clause) => {
    const inIndex = { ...scope, columns: columnsOf(relation) };
    return {
      ...clause,
      target: clause.target?.map((part) => ({
        ...part,
        expression: part.expression && lowerExpression(part.expression, inIndex).expression,
      })),
      condition: clause.condition && lowerCondition(clause.condition, inIndex),
      set: lowerAssignments(clause.set, relation, inConflict),
      where: clause.where && lowerCondition(clause.where, inConflict),
    };
  });
  const columnAt = (i: number): PostgresColumn => listed[i] ?? columnNamed(relation, `number ${i + 1}`);
  const first = (count: number): string[][] => listed.slice(0, count).map(({ name }) => [name]);
  if (insert.source.kind === 'query') {
    const { query, count } = convertedQuery(insert.source, columnAt, scope);
    return { ...insert, source: query, columns: first(count), onConflict };
  }
  const rows = insert.source.rows.map((row) =>
    row.kind === 'tuple' ? { ...row, values: row.values.map((value, i) => valueFor(value, columnAt(i), scope)) } : row,
  );
  const columns = rows[0].kind === 'tuple' ? first(rows[0].values.length) : undefined;
  return { ...insert, source: { kind: 'rows', rows }, columns, onConflict };
}

/** Wraps a query so that its results are converted to the types of the target columns. */
function convertedQuery(
  given: QueryNode,
  columnAt: (i: number) => PostgresColumn,
  scope: PostgresScope,
): { query: QueryNode; count: number } {
  const { query, outputs } = lowerQuery(given, scope);
  const alias = freshAlias(scope.lowering, 'source');
  const names = outputs.map((_, i) => `column${i + 1}`);
  const items = outputs.map(({ type }, i) => {
    const own = query.body.kind === 'select' ? query.body.items[i].expression : undefined;
    const expression: Expression = own?.kind === 'literal' ? own : { kind: 'path', path: [alias, names[i]] };
    return resultItem(assigned(typed(expression, type), columnAt(i), scope), names[i]);
  });
  const from = { kind: 'derived', query, alias, columns: names } as const;
  return { query: { kind: 'query', body: { kind: 'select', items, from } }, count: outputs.length };
}
