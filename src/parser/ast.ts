/**
 * The parser's syntax trees, and the functions that build and walk them. The types are split by subject:
 *
 *     query-ast.ts     expressions and queries       re-exported here
 *     write-ast.ts     INSERT, UPDATE and DELETE     re-exported here
 *     schema-ast.ts    CREATE, ALTER and DROP
 *     control-ast.ts   transactions and PRAGMA
 *
 * A tree is plain, read-only data. Printing a tree (`print/`) and parsing the result produces the same tree, which is
 * what lets the catalog store definitions as SQL.
 */

import type { Path, PathStep } from '../document/path.js';
import type { DeclaredType, Value } from '../document/value.js';
import type { Expression, From, KeyPart, Literal, OperatorName, TypeName } from './query-ast.js';

export * from './query-ast.js';
export type * from './write-ast.js';

export function operation(operator: OperatorName, ...operands: Expression[]): Expression {
  return { kind: 'operation', operator, operands };
}

export function literal(value: Value): Expression {
  return { kind: 'literal', value };
}

export function isOperation<Name extends OperatorName>(
  expression: Expression,
  operator: Name,
): expression is Extract<Expression, { kind: 'operation' }> & { operator: Name } {
  return expression.kind === 'operation' && expression.operator === operator;
}

/** The steps that follow the `[*]` of an EACH. */
export function stepsOf({ operands }: Extract<Expression, { kind: 'operation' }>): Path {
  return operands.slice(1).map((step) => (step as Literal).value as PathStep);
}

/** The expression that a key part indexes, without its collation. */
export function expressionOf({ path, expression, each, within = [] }: KeyPart): Expression {
  const whole = expression ?? { kind: 'path', path };
  return each ? operation('EACH', whole, ...within.map(literal)) : whole;
}

/** Whether any node of a tree passes `test`. The values of literals are data, so they are not searched. */
export function someNode(tree: unknown, test: (node: Expression | From) => boolean): boolean {
  if (typeof tree !== 'object' || tree === null) return false;
  if (Array.isArray(tree)) return tree.some((child) => someNode(child, test));
  const node = tree as Expression | From;
  if (node.kind !== undefined && test(node)) return true;
  if (node.kind === 'literal') return false;
  for (const name in node) if (someNode(node[name as keyof typeof node], test)) return true;
  return false;
}

/**
 * Copies a tree, replacing each node with what `replace` returns. If it returns `undefined`, the children are visited.
 */
export function mapNodes<Tree>(tree: Tree, replace: (node: Expression | From) => Expression | undefined): Tree {
  if (Array.isArray(tree)) return tree.map((each) => mapNodes(each, replace)) as Tree;
  if (typeof tree !== 'object' || tree === null) return tree;
  const node = tree as Tree & (Expression | From);
  const replaced = 'kind' in node ? replace(node) : undefined;
  if (replaced !== undefined || node.kind === 'literal') return (replaced ?? tree) as Tree;
  return Object.fromEntries(Object.entries(node).map(([name, child]) => [name, mapNodes(child, replace)])) as Tree;
}

/** Turns each lifted parameter back into its literal, which restores the expression as it was written. */
export function withLiterals(expression: Expression, parameters: readonly Value[]): Expression {
  return mapNodes(expression, (node) =>
    node.kind === 'parameter' && node.lifted ? literal(parameters[node.index]) : undefined,
  );
}

export function storedType(name: TypeName): DeclaredType {
  if (name === 'date') return 'timestamp';
  if (name === 'json') return 'any';
  return name === 'number' ? 'double' : name;
}

export function isParenthesizedList(expression: Expression): expression is Extract<Expression, { kind: 'operation' }> {
  return expression.kind === 'operation' && expression.parenthesized === true;
}
