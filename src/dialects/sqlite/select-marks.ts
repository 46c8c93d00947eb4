/**
 * Decides which SELECTs to mark as `SELECT AS SQLITE`. The tables are not known at this stage, so a SELECT is marked
 * whenever SQLite's rules could give it a different meaning from ours. A simple SELECT stays unmarked, and is stored as
 * ordinary SQL.
 */

import {
  type Expression,
  type From,
  type QueryBody,
  type QueryNode,
  ROWID_NAMES,
  type Select,
  someNode,
} from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { rewriteUpwards } from '../../parser/rewrite-upwards.js';

const COMMON_AGGREGATES = ['count', 'min', 'max', 'sqlite.sum', 'sqlite.avg'];

export function marked(body: QueryBody): QueryBody {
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

export function dependsOnRules(select: Select): boolean {
  const { items, from, where, groupBy, having, windows } = select;
  if (groupBy || having || windows || mentionsAlias(select, [from, where]) || mentions(select, ROWID_NAMES))
    return true;
  // Calls can differ in three ways: a call next to a bare field may be an aggregate, a window may have a RANGE, and
  // max(a, sum(b)) is not itself an aggregate.
  const hasField = items.some(({ expression }) => mayHaveBareField(expression));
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

function mayHaveBareField(expression: Expression): boolean {
  if (expression.kind === 'call' && COMMON_AGGREGATES.includes(expression.name)) return false;
  return someNode(expression, (node) => node.kind === 'path' || node.kind === 'star');
}

function lastName(expression: Expression): string | undefined {
  return expression.kind === 'path' ? String(expression.path.at(-1)) : undefined;
}

export function hasRepeats(names: readonly (string | undefined)[]): boolean {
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

/** Marks a query for its ORDER BY, unless that lists only fields and positions, which both dialects treat alike. */
export function markForOrder(query: QueryNode): QueryNode {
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

/**
 * In a subquery, SQLite resolves a name to an inner field in a different case before an outer field that matches
 * exactly.
 */
export function markSubquery(query: QueryNode): QueryNode {
  const isUnqualified = (node: Expression | From): boolean => node.kind === 'path' && node.path.length === 1;
  return rewriteUpwards(query, (node) =>
    node.kind === 'select' && !node.sqlite && node.from && someNode(node, isUnqualified) ? marked(node) : node,
  );
}
