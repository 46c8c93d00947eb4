/**
 * Lowers SQLite's operators. An operator whose meaning depends on the types of its operands gets the `sqlite` marker
 * (`parser/marker.ts`), and `expression/sqlite/` binds it.
 *
 * SQLite has no booleans. So every condition is first cast to 1 or 0, and a parent node that wants a condition removes
 * the cast again. For example, the first line becomes the second:
 *
 *     SELECT a < b WHERE c = d AND e
 *     SELECT CAST(sqlite(a < b) AS INTEGER) WHERE sqlite(c = d) AND sqlite(CAST(e AS BOOLEAN))
 */

import type { OperationNode } from '../../parser/ast.js';
import { type Call, type Expression, isOperation, literal, type OperatorName, operation } from '../../parser/ast.js';
import type { SyntaxNode } from '../../parser/rewrite-upwards.js';

const COMPARISONS = new Set<OperatorName>(['=', '!=', '<', '<=', '>', '>=', 'IS', 'BETWEEN', 'IN', 'LIKE']);
const COMPUTATIONS = new Set<OperatorName>(['+', '-', '*', '/', '%', '&', '|', '<<', '>>', '~', 'NEGATE', '||']);
const LOGICAL = new Set<OperatorName>(['AND', 'OR', 'NOT']);

/** TRUE and FALSE are lowered to these two nodes. A parent that wants the boolean back recognises them by identity. */
const [ONE, ZERO] = [literal(1), literal(0)];

function isCondition(expression: Expression): boolean {
  if (expression.kind === 'subquery') return ['exists', 'in', 'any'].includes(expression.mode);
  if (expression.kind === 'call') return expression.sqlite === true;
  if (expression.kind !== 'operation') return false;
  const { operator } = expression;
  return COMPARISONS.has(operator) || LOGICAL.has(operator) || operator === '=~' || operator === '@>';
}

function asBit(condition: Expression): Expression {
  return { kind: 'cast', operand: condition, type: 'integer' };
}

/** Undoes the conversion of a boolean to 1 or 0. Any other expression is returned unchanged. */
function asBoolean(expression: Expression): Expression {
  if (expression === ONE || expression === ZERO) return literal(expression === ONE);
  const isBit = expression.kind === 'cast' && expression.type === 'integer' && !expression.sqlite;
  return isBit && isCondition(expression.operand) ? expression.operand : expression;
}

/** Adapts a lowered expression for use as a condition, as in WHERE. */
export function asCondition(lowered: Expression): Expression {
  const operand = asBoolean(lowered);
  const isTruth = operand.kind === 'cast' && operand.type === 'boolean';
  if (operand !== lowered || isTruth || isCondition(operand) || operand.kind === 'match') return operand;
  return { kind: 'cast', operand, type: 'boolean', sqlite: true };
}

const CLAUSES = ['where', 'on', 'having', 'filter', 'condition'] as const;

/** Applies `asCondition` to a node's conditions. Every kind of node uses the same few property names for them. */
function withConditions<Node extends object>(node: Node): Node {
  let lowered = node;
  for (const name of CLAUSES) {
    const clause = (node as Partial<Record<typeof name, Expression>>)[name];
    if (clause?.kind !== undefined) lowered = { ...lowered, [name]: asCondition(clause) };
  }
  return lowered;
}

/** Keeps TRUE a boolean in ORDER BY and GROUP BY, where 1 would mean the first column. */
function asKey(key: Expression): Expression {
  return key.kind === 'literal' ? asBoolean(key) : key;
}

export function lowerExpression(given: SyntaxNode): SyntaxNode {
  const node = withConditions(given);
  switch (node.kind) {
    case 'literal':
      if (typeof node.value !== 'boolean') return node;
      return node.value ? ONE : ZERO;
    case 'operation':
      return lowerOperation(node);
    case 'object':
      return { ...node, operands: node.operands.map(asBoolean) };
    case 'case':
      if (node.subject !== undefined) return { ...node, sqlite: true };
      return { ...node, branches: node.branches.map((branch, i) => (i % 2 === 0 ? asCondition(branch) : branch)) };
    case 'subquery':
      if (!isCondition(node)) return node;
      return asBit(node.mode === 'in' ? { ...node, sqlite: true } : node);
    case 'call':
      return lowerCall(node);
    case 'select':
      return node.groupBy ? { ...node, groupBy: node.groupBy.map(asKey) } : node;
    case 'query':
      return { ...node, orderBy: node.orderBy?.map((each) => ({ ...each, expression: asKey(each.expression) })) };
    case 'insert':
      return { ...node, onConflict: node.onConflict?.map(withConditions) };
    default:
      return node;
  }
}

function lowerOperation(node: OperationNode): Expression {
  const { operator, operands } = node;
  const [first, second] = operands;
  if (node.ilike) return asBit(operation('LIKE', ...operands));
  if (LOGICAL.has(operator)) return asBit({ ...node, operands: operands.map(asCondition) });
  if (operator === 'ARRAY' && !node.parenthesized) return { ...node, operands: operands.map(asBoolean) };
  const truth = operator === 'IS' && isOperation(second, 'COLLATE') ? second.operands[0] : second;
  if (operator === 'IS' && (truth === ONE || truth === ZERO))
    return asBit(operation('IS', asCondition(first), asBoolean(truth)));
  if (isTheSameInOurs(node)) return asBit(node);
  if (COMPARISONS.has(operator) || operator === '=~') return asBit({ ...node, sqlite: true });
  if (COMPUTATIONS.has(operator)) return { ...node, sqlite: true };
  return isCondition(node) ? asBit(node) : node;
}

/** IS NULL means the same in both dialects, and IN with an array exists only in ours. */
function isTheSameInOurs({ operator, operands: [, second] }: OperationNode): boolean {
  if (operator === 'IN') return !(isOperation(second, 'ARRAY') && second.parenthesized);
  return operator === 'IS' && second.kind === 'literal' && second.value === null;
}

/** The arguments of `iif` are pairs of a condition and a value, followed by an optional default value. */
function lowerChoice(call: Call): Call {
  const isTest = (i: number): boolean => i % 2 === 0 && i < call.operands.length - 1;
  return { ...call, operands: call.operands.map((operand, i) => (isTest(i) ? asCondition(operand) : operand)) };
}

/** `like(pattern, text)` and `glob(pattern, text)` are the operators, written as calls. */
function lowerCall(call: Call): Expression {
  if (call.name === 'iif' || call.name === 'if') return lowerChoice(call);
  const [pattern, text, ...rest] = call.operands;
  if (text === undefined || call.distinct || call.filter || call.over) return call;
  if (call.name === 'like' && rest.length <= 1)
    return lowerOperation(operation('LIKE', text, pattern, ...rest) as OperationNode);
  return call.name === 'glob' && rest.length === 0 ? asBit({ ...call, sqlite: true }) : call;
}
