/**
 * Lowers SQLite's operators. Those whose meaning depends on types get the `sqlite` marker, which `expression/sqlite/` binds.
 *
 * SQLite has no booleans. So each condition is first cast to 1 or 0, and the parent that wants a condition takes the cast off:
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

/** What TRUE and FALSE become. A parent that wants the boolean back knows them by their identity. */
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

/** The boolean that a lowered expression was made from, or else the expression itself. */
function asBoolean(expression: Expression): Expression {
  if (expression === ONE || expression === ZERO) return literal(expression === ONE);
  const isBit = expression.kind === 'cast' && expression.type === 'integer' && !expression.sqlite;
  return isBit && isCondition(expression.operand) ? expression.operand : expression;
}

/** A lowered expression, for a place that asks whether it is true. */
export function asCondition(lowered: Expression): Expression {
  const operand = asBoolean(lowered);
  const isTruth = operand.kind === 'cast' && operand.type === 'boolean';
  if (operand !== lowered || isTruth || isCondition(operand) || operand.kind === 'match') return operand;
  return { kind: 'cast', operand, type: 'boolean', sqlite: true };
}

const CLAUSES = ['where', 'on', 'having', 'filter', 'condition'] as const;

/** The clauses that hold a condition have the same few names in every kind of node. */
function withConditions<Node extends object>(node: Node): Node {
  let lowered = node;
  for (const name of CLAUSES) {
    const clause = (node as Partial<Record<typeof name, Expression>>)[name];
    if (clause?.kind !== undefined) lowered = { ...lowered, [name]: asCondition(clause) };
  }
  return lowered;
}

/** A 1 in ORDER BY or GROUP BY would be a position. */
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

/** IS NULL is the same in both dialects, and only ours has IN before an array. */
function isTheSameInOurs({ operator, operands: [, second] }: OperationNode): boolean {
  if (operator === 'IN') return !(isOperation(second, 'ARRAY') && second.parenthesized);
  return operator === 'IS' && second.kind === 'literal' && second.value === null;
}

/** The arguments of `iif` are conditions and values in pairs, and then perhaps one more value. */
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
