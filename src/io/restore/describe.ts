/** What a note calls a part of a table. */

import { formatPaths, pathsOf } from '../../indexes/keys.js';
import type { Expression } from '../../parser/ast.js';
import { printExpression } from '../../parser/print-query.js';
import { rewriteUpwards, type TreeNode } from '../../parser/rewrite-upwards.js';
import type { Constraint } from '../../parser/schema-ast.js';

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

/** An expression as its author would know it, without the marks that give it SQLite's meaning. */
export function describeExpression(expression: Expression): string {
  const unmarked = (node: TreeNode): TreeNode => {
    const plain = { ...node, sqlite: undefined } as TreeNode;
    return plain.kind === 'call' ? { ...plain, name: plain.name.slice(plain.name.indexOf('.') + 1) } : plain;
  };
  return printExpression(rewriteUpwards(expression, unmarked));
}
