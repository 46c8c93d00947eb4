/**
 * Rewrites a tree in SQLite's dialect into one of ours with the same meaning. The walk goes from the leaves up, so each
 * rewrite rule receives a node whose children are already lowered.
 *
 * A rule must not depend on the value of a literal that it leaves in the tree, because statements that differ only in
 * their literals share one tree (`session/prepare/text-cache.ts`). Make such a decision in the binder, which can repeat
 * it for each value.
 */

import { rewriteUpwards, type SyntaxNode } from '../../parser/rewrite-upwards.js';
import type { StatementNode } from '../../parser/schema-ast.js';
import { lowerDefinition } from './definitions.js';
import { lowerExpression } from './expressions.js';
import { lowerFunctions } from './functions.js';
import { lowerQuery } from './queries.js';
import { lowerInsert, lowerRaise, lowerUpdate } from './writes.js';

export function lowerStatement(statement: StatementNode): StatementNode {
  return rewriteUpwards(statement, (node) => lowerNode(lowerExpression(node)));
}

function lowerNode(written: SyntaxNode): SyntaxNode {
  const node = lowerQuery(written);
  if (node.kind === 'insert') return lowerInsert(node);
  if (node.kind === 'update') return lowerUpdate(node);
  if (node.kind === 'raise') return lowerRaise(node);
  return lowerDefinition(lowerFunctions(node));
}
