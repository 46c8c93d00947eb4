/**
 * `sqlite(a / b)` gives one operator the meaning that it has in SQLite, without affecting its operands. Lowering adds
 * these markers, so that a view or a CHECK written in SQLite's dialect keeps its meaning when it is stored as our SQL.
 * In a tree, the marker is the flag `sqlite` on the operator's node.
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

/** Turns the call `sqlite(x)` into `x` with the marker set. Any other call is returned unchanged. */
export function readMarker(call: Call): Expression {
  const [operand, ...others] = call.operands;
  const isMarker = call.name === 'sqlite' && operand !== undefined && others.length === 0 && takesMarker(operand);
  return isMarker ? ({ ...operand, sqlite: true } as Expression) : call;
}

/** Removes the markers from an expression, so that its operators have our meaning. */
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
