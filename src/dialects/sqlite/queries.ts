/**
 * SQLite's meaning of a query. What the tree alone decides is rewritten into ordinary SQL. A SELECT whose meaning depends on
 * the columns of its tables is marked as `SELECT AS SQLITE`, and the binder then follows SQLite's rules for it.
 */

import {
  type DataStatement,
  type Expression,
  type From,
  type Join,
  literal,
  mapNodes,
  operation,
  type Paging,
  type Query,
  type QueryBody,
  ROWID_NAMES,
  type Select,
  SQLITE_ROW_COUNT,
  someNode,
  type With,
} from '../../parser/ast.js';
import { countReads, inOrderOfUse } from '../../parser/common-tables.js';
import { foldName } from '../../parser/keywords.js';
import type { TreeNode } from '../../parser/rewrite-upwards.js';

export function lowerQuery(node: TreeNode): TreeNode {
  switch (node.kind) {
    case 'query':
      return withoutSchemas(lowerWith(lowerLimits(markForOrder(node))));
    case 'update':
    case 'delete':
      return withoutSchemas(lowerWith(lowerLimits(node)));
    case 'insert':
      return withoutSchemas(lowerWith(node));
    case 'select':
      return dependsOnRules(node) ? marked(node) : node;
    case 'compound': {
      // The operators bind from left to right, so an INTERSECT needs parentheses around what is before it.
      const operands = node.operands.map(
        (operand): QueryBody =>
          node.operator === 'INTERSECT' && operand.kind === 'compound' ? { kind: 'query', body: operand } : operand,
      );
      // SQLite removes duplicates by sorting, and programs have come to expect that order.
      return node.all ? { ...node, operands } : marked({ ...node, operands });
    }
    case 'subquery':
      return node.mode === 'scalar' ? { ...node, query: firstRowOf(node.query) } : node;
    case 'join':
      return node.type === 'RIGHT' || node.type === 'FULL' ? withoutCommas(node) : node;
    default:
      return node;
  }
}

function marked(body: QueryBody): QueryBody {
  switch (body.kind) {
    case 'select':
      return { ...body, sqlite: true };
    case 'compound':
      return { ...body, operands: body.operands.map(marked) };
    case 'query':
      return { ...body, body: marked(body.body) };
    case 'values':
      return body;
  }
}

/** Whether SQLite's rules may give a SELECT another meaning than ours. A plain SELECT is stored without the mark. */
function dependsOnRules(select: Select): boolean {
  const { items, from, where, groupBy, having, windows } = select;
  if (groupBy || having || windows || mentionsAlias(select, [from, where]) || mentions(select, ROWID_NAMES))
    return true;
  // A call beside a field may be an aggregate, and a call over a window may have a RANGE.
  const hasField = items.some(({ expression }) => hasFieldOutsideCall(expression));
  const isSpecial = (node: Expression | From): boolean =>
    node.kind === 'call' && (hasField || node.over !== undefined || node.operands.length > 1 || hasCall(node.operands));
  if (someNode(items, isSpecial)) return true;
  const hasStar = items.some(({ expression }) => expression.kind === 'star');
  const names = items.map(({ expression, text, alias }) => alias ?? lastName(expression) ?? text);
  if (hasRepeats(names) || (hasStar && items.length > 1)) return true;
  if (from?.kind !== 'join') return false;
  return hasStar || from.using !== undefined || sourceNames(from).length > 2 || hasRepeats(sourceNames(from));
}

function hasCall(tree: unknown): boolean {
  return someNode(tree, (node) => node.kind === 'call');
}

/** A call of one argument with no other call in it is an aggregate of all that it reads, or is no aggregate at all. */
function hasFieldOutsideCall(expression: Expression): boolean {
  if (expression.kind === 'call' && ['count', 'min', 'max', 'sum', 'avg'].includes(expression.name)) return false;
  return someNode(expression, (node) => node.kind === 'path' || node.kind === 'star');
}

function lastName(expression: Expression): string | undefined {
  return expression.kind === 'path' ? String(expression.path.at(-1)) : undefined;
}

function hasRepeats(names: readonly (string | undefined)[]): boolean {
  const given = names.flatMap((name) => (name === undefined ? [] : foldName(name)));
  return new Set(given).size < given.length;
}

function sourceNames(from: From): (string | undefined)[] {
  if (from.kind === 'join') return [...sourceNames(from.left), ...sourceNames(from.right)];
  return [from.alias ?? ('name' in from ? from.name : undefined)];
}

function mentions(tree: unknown, names: readonly string[]): boolean {
  const isNamed = (step: string | number): boolean => names.includes(foldName(String(step)));
  return names.length > 0 && someNode(tree, (node) => node.kind === 'path' && node.path.some(isNamed));
}

function mentionsAlias({ items }: Select, tree: unknown): boolean {
  const aliases = items.flatMap(({ alias }) => (alias === undefined ? [] : foldName(alias)));
  return mentions(tree, aliases);
}

/** An ORDER BY of a SELECT's fields, or of positions, is the same in both dialects. */
function markForOrder(query: Query): Query {
  const { body, orderBy } = query;
  if (orderBy === undefined) return query;
  const isPlain = ({ expression }: { expression: Expression }): boolean =>
    expression.kind === 'path' ||
    (expression.kind === 'literal' && Number.isInteger(expression.value) && !expression.double);
  const isSame =
    body.kind === 'select' &&
    orderBy.every(isPlain) &&
    !mentionsAlias(body, orderBy) &&
    !mentions(orderBy, ROWID_NAMES) &&
    !hasCall(body.items);
  return isSame ? query : { ...query, body: marked(body) };
}

/** A negative LIMIT or OFFSET is the same as none. The text cache never lifts these literals, so their values can decide. */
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

function firstRowOf(query: Query): Query {
  const { body, limit } = query;
  if (body.kind === 'select' ? body.from === undefined : body.kind === 'values' && body.rows.length === 1) return query;
  if (limit === undefined) return { ...query, limit: literal(1) };
  if (limit.kind === 'literal') return { ...query, limit: literal(Math.min(Number(limit.value), 1)) };
  const count = limit.kind === 'call' && limit.name === SQLITE_ROW_COUNT ? limit.operands[0] : limit;
  const isZero = operation('=', { kind: 'cast', operand: count, type: 'integer' }, literal(0));
  return { ...query, limit: { kind: 'case', branches: [isZero, literal(0)], otherwise: literal(1) } };
}

/** Every table of a WITH sees all the tables of that WITH, itself included. */
function lowerWith<Node extends { readonly with?: With }>(node: Node): Node {
  if (node.with === undefined) return node;
  const tables = inOrderOfUse(node.with.tables);
  return { ...node, with: { recursive: tables.some(({ name, query }) => countReads(query, name) > 0), tables } };
}

/** A comma binds as tightly as JOIN, which matters only before a RIGHT or a FULL JOIN. */
function withoutCommas(join: Join): Join {
  return { ...join, comma: undefined, left: join.left.kind === 'join' ? withoutCommas(join.left) : join.left };
}

/** Turns `main.t.c` into `t.c` where `t` is a table of the statement. Otherwise it is a path into a document. */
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
