/** Describes constraints and expressions for the notes of a restore. */

import { formatPaths, pathsOf } from '../../indexes/keys.js';
import type { Expression } from '../../parser/ast.js';
import { printExpression } from '../../parser/print/print-query.js';
import { rewriteUpwards, type SyntaxNode } from '../../parser/rewrite-upwards.js';
import type { Constraint } from '../../parser/schema-ast.js';

const LONGEST_EXPRESSION = 120;

export function describeConstraint(constraint: Constraint): string {
  switch (constraint.kind) {
    case 'check':
      return `CHECK (${describeExpression(constraint.condition)})`;
    case 'foreignKey':
      return `FOREIGN KEY (${formatPaths(constraint.paths)})`;
    case 'unique':
      return `UNIQUE (${formatPaths(pathsOf(constraint))})`;
    case 'primaryKey':
      return `PRIMARY KEY (${formatPaths(pathsOf(constraint))})`;
  }
}

/** Prints an expression as its author wrote it, without the internal markers for SQLite's semantics. */
export function describeExpression(expression: Expression): string {
  const unmarked = (node: SyntaxNode): SyntaxNode => {
    if (node.kind === 'cast' && node.sqlite && node.type === 'boolean') return node.operand;
    const plain = { ...node, sqlite: undefined } as SyntaxNode;
    return plain.kind === 'call' ? { ...plain, name: plain.name.slice(plain.name.indexOf('.') + 1) } : plain;
  };
  const text = printExpression(rewriteUpwards(expression, unmarked));
  return text.length > LONGEST_EXPRESSION ? `${text.slice(0, LONGEST_EXPRESSION).toWellFormed()}…` : text;
}
