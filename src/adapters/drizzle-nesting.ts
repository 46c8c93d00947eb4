/**
 * Drizzle's relational queries build each nested row with `json_array`, in a subquery whose only column is named
 * `data`. JSON text would round a long decimal and turn a vector into an array. So those calls are rewritten to
 * Genmai's own functions, which preserve the values.
 */
import { withOurFunction } from '../dialects/sqlite/functions.js';
import type { Expression, Select } from '../parser/ast.js';
import { rewriteUpwards, type SyntaxNode } from '../parser/rewrite-upwards.js';
import type { StatementNode } from '../parser/schema-ast.js';

export function withNestedArrays(lowered: StatementNode): StatementNode {
  return rewriteUpwards(lowered, (node) => {
    if (!buildsNestedRows(node)) return node;
    return { ...node, items: node.items.map((item) => ({ ...item, expression: asArrays(item.expression) })) };
  });
}

function buildsNestedRows(node: SyntaxNode): node is Select {
  return node.kind === 'select' && node.items.length === 1 && node.items[0].alias === 'data';
}

/** Drizzle writes `json_array(…)` for one row, and `coalesce(json_group_array(json_array(…)), json_array())` for many. */
function asArrays(expression: Expression): Expression {
  if (expression.kind !== 'call') return expression;
  const { name, operands } = expression;
  if (name !== 'sqlite.json_array' && name !== 'sqlite.json_group_array' && name !== 'coalesce') return expression;
  const convert = name === 'sqlite.json_array' ? asElement : asArrays;
  return withOurFunction({ ...expression, operands: operands.map(convert) }) as Expression;
}

/**
 * In SQLite, the result of a JSON function is embedded in an array as JSON, not as a string. `json_quote` does the
 * same.
 */
function asElement(element: Expression): Expression {
  if (element.kind === 'subquery' && buildsNestedRows(element.query.body)) return element;
  let usesJson = false;
  rewriteUpwards(element, (node) => {
    usesJson ||= node.kind === 'call' && node.name.startsWith('sqlite.json');
    return node;
  });
  if (!usesJson) return element;
  return { kind: 'call', name: 'json', operands: [{ kind: 'call', name: 'sqlite.json_quote', operands: [element] }] };
}
