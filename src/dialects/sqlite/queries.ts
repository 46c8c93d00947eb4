/**
 * Lowers SQLite's queries. A difference that can be resolved from the tree alone is rewritten into ordinary SQL. A
 * SELECT whose meaning depends on the columns of its tables is marked as `SELECT AS SQLITE` instead, and the binder
 * then applies SQLite's rules to it.
 */

import {
  type DataStatement,
  type Expression,
  type From,
  type Insert,
  isOperation,
  type Join,
  literal,
  mapNodes,
  operation,
  type Paging,
  type QueryBody,
  type QueryNode,
  type ResultItem,
  SQLITE_ROW_COUNT,
  someNode,
  type With,
} from '../../parser/ast.js';
import { countReads, tablesReadBy } from '../../parser/common-tables.js';
import { foldName, isSqliteMaster } from '../../parser/keywords.js';
import { printExpression } from '../../parser/print/print-query.js';
import type { SyntaxNode } from '../../parser/rewrite-upwards.js';
import { dependsOnRules, hasRepeats, marked, markForOrder, markSubquery } from './select-marks.js';

export function lowerQuery(node: SyntaxNode): SyntaxNode {
  switch (node.kind) {
    case 'query':
      return withoutSchemas(lowerWith(lowerLimits(markForOrder(node))));
    case 'update':
    case 'delete':
      return withoutSchemas(lowerWith(lowerLimits(node)));
    case 'insert':
      return withoutSchemas(lowerWith(withWindowRows(node)));
    case 'select':
      return dependsOnRules(node) ? marked(node) : node;
    case 'compound': {
      // SQLite's set operators bind from left to right, so an INTERSECT needs parentheses around a compound before it.
      const operands = node.operands.map(
        (operand): QueryBody =>
          node.operator === 'INTERSECT' && operand.kind === 'compound' ? { kind: 'query', body: operand } : operand,
      );
      // SQLite removes duplicates by sorting, and programs have come to expect that order.
      return node.all ? { ...node, operands } : marked({ ...node, operands });
    }
    case 'subquery':
      return { ...node, query: markSubquery(node.mode === 'scalar' ? firstRowOf(node.query) : node.query) };
    case 'derived':
    case 'createView':
      return { ...node, query: namedAsTable(node.query) };
    case 'table':
      // SQLite's catalog omits temporary objects, as `main.sqlite_master` does in our dialect.
      return isSqliteMaster(node.name) ? { ...node, qualified: true } : node;
    case 'values':
      return hasWindow(node.rows) ? asSelects(node.rows) : node;
    case 'join':
      return node.type === 'RIGHT' || node.type === 'FULL' ? withoutCommas(node) : node;
    default:
      return node;
  }
}

/** A negative LIMIT or OFFSET is ignored. It is safe to test these literals, as the text cache never lifts them. */
function lowerLimits<Node extends Paging>(node: Node): Node {
  const lower = (count: Expression | undefined): Expression | undefined => {
    if (count === undefined) return undefined;
    if (count.kind === 'literal' && Number.isInteger(count.value)) return Number(count.value) < 0 ? undefined : count;
    return count.kind === 'call' && count.name === SQLITE_ROW_COUNT
      ? count
      : { kind: 'call', name: SQLITE_ROW_COUNT, operands: [count] };
  };
  return node.limit || node.offset ? { ...node, limit: lower(node.limit), offset: lower(node.offset) } : node;
}

function firstRowOf(query: QueryNode): QueryNode {
  const { body, limit } = query;
  if (body.kind === 'select' ? body.from === undefined : body.kind === 'values' && body.rows.length === 1) return query;
  if (limit === undefined) return { ...query, limit: literal(1) };
  if (limit.kind === 'literal') return { ...query, limit: literal(Math.min(Number(limit.value), 1)) };
  const count = limit.kind === 'call' && limit.name === SQLITE_ROW_COUNT ? limit.operands[0] : limit;
  const isZero = operation('=', { kind: 'cast', operand: count, type: 'integer' }, literal(0));
  return { ...query, limit: { kind: 'case', branches: [isZero, literal(0)], otherwise: literal(1) } };
}

/** When a query is used as a table, SQLite names the column of `a COLLATE …` just `a`. */
function namedAsTable(query: QueryNode): QueryNode {
  const { body, orderBy } = query;
  // With an ORDER BY, the new alias would hide the field.
  if (body.kind !== 'select' || orderBy !== undefined) return query;
  const items = body.items.map((item): ResultItem => {
    const [field] = isOperation(item.expression, 'COLLATE') ? item.expression.operands : [];
    return field?.kind === 'path' ? { ...item, alias: item.alias ?? String(field.path.at(-1)) } : item;
  });
  return { ...query, body: { ...body, items } };
}

function hasWindow(rows: unknown): boolean {
  return someNode(rows, (node) => node.kind === 'call' && node.over !== undefined);
}

/** Turns each row of VALUES into a SELECT, so that it can call a window function. */
function asSelects(rows: readonly (readonly Expression[])[]): QueryBody {
  const itemOf = (expression: Expression, i: number): ResultItem => ({
    expression,
    text: printExpression(expression),
    foreign: true,
    alias: `column${i + 1}`,
  });
  const operands = rows.map((row): QueryBody => ({ kind: 'select', items: row.map(itemOf) }));
  return operands.length === 1 ? operands[0] : { kind: 'compound', operator: 'UNION', all: true, operands };
}

function withWindowRows(insert: Insert): Insert {
  const { source } = insert;
  if (source.kind !== 'rows' || !hasWindow(source.rows)) return insert;
  const rows = source.rows.flatMap((row) => (row.kind === 'tuple' ? [row.values] : []));
  return rows.length < source.rows.length ? insert : { ...insert, source: { kind: 'query', body: asSelects(rows) } };
}

/** In SQLite, each table of a WITH can read all the others and itself. An unused table is not even checked. */
function lowerWith<Node extends { readonly with?: With }>(node: Node): Node {
  if (node.with === undefined) return node;
  // The binder reports a repeated name.
  if (hasRepeats(node.with.tables.map(({ name }) => name))) return node;
  const used = tablesReadBy({ ...node, with: undefined }, node.with.tables);
  const tables = used.map((table) => ({ ...table, query: namedAsTable(table.query) }));
  if (tables.length === 0) return { ...node, with: undefined };
  return { ...node, with: { recursive: tables.some(({ name, query }) => countReads(query, name) > 0), tables } };
}

/** In SQLite, a comma binds as tightly as JOIN. The difference matters only before a RIGHT or FULL JOIN. */
function withoutCommas(join: Join): Join {
  return { ...join, comma: undefined, left: join.left.kind === 'join' ? withoutCommas(join.left) : join.left };
}

/** Turns `main.t.c` into `t.c` if `t` is a table of the statement. Otherwise it is left as a path into a document. */
function withoutSchemas<Node extends DataStatement>(node: Node): Node {
  const startsWithSchema = (part: Expression | From): part is Extract<Expression, { kind: 'path' }> =>
    part.kind === 'path' && part.path.length > 2 && ['main', 'temp'].includes(foldName(String(part.path[0])));
  if (!someNode(node, startsWithSchema)) return node;
  const tables = new Set(node.kind === 'query' ? [] : [foldName(node.alias ?? node.table)]);
  someNode(node, (part) => {
    if (part.kind === 'table') tables.add(foldName(part.alias ?? part.name));
    return false;
  });
  return mapNodes(node, (part) => {
    if (!startsWithSchema(part)) return undefined;
    const [schema, table] = part.path.map((step) => foldName(String(step)));
    return tables.has(table) && !tables.has(schema) ? { ...part, path: part.path.slice(1) } : undefined;
  });
}
