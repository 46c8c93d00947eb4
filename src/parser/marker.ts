/**
 * `sqlite(a / b)` gives one operator the meaning that it has in SQLite, and leaves its operands alone. Lowering adds these
 * markers, so that a view or a CHECK from SQLite's dialect means the same in ours. In a tree the marker is a flag on its node.
 */

import type { Call, Expression } from './ast.js';
import { rewriteUpwards } from './rewrite-upwards.js';

export function isMarked(expression: object): boolean {
  return 'sqlite' in expression && expression.sqlite === true;
}

function takesMarker(expression: Expression): boolean {
  if (expression.kind === 'call') return expression.name === 'glob';
  return ['operation', 'cast', 'case', 'subquery'].includes(expression.kind);
}

/** The marked expression if a call is the marker, and otherwise the call. */
export function readMarker(call: Call): Expression {
  const [operand, ...others] = call.operands;
  const isMarker = call.name === 'sqlite' && operand !== undefined && others.length === 0 && takesMarker(operand);
  return isMarker ? ({ ...operand, sqlite: true } as Expression) : call;
}

/** An expression with our own operators in place of SQLite's. */
export function withoutMarkers(expression: Expression): Expression {
  const unmark = (node: Expression): Expression =>
    node.kind === 'cast' && node.type === 'boolean' ? node.operand : ({ ...node, sqlite: undefined } as Expression);
  let found = false;
  const plain = rewriteUpwards(expression, (node) => {
    if (!takesMarker(node as Expression) || !isMarked(node)) return node;
    found = true;
    return unmark(node as Expression);
  });
  return found ? plain : expression;
}
