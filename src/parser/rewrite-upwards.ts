import type { Expression, From, QueryBody, ResultItem } from './ast.js';
import type { StatementNode } from './schema-ast.js';

/** Other objects in a tree, such as constraints, also have a `kind`. A rewrite rule must return them unchanged. */
export type SyntaxNode = Expression | From | QueryBody | StatementNode;

/**
 * Copies a tree from the leaves up, applying `rule` to each node after its children. Literals are not copied, because
 * the text cache finds them again by identity.
 */
export function rewriteUpwards<Tree>(tree: Tree, rule: (node: SyntaxNode) => SyntaxNode): Tree {
  if (typeof tree !== 'object' || tree === null) return tree;
  if (Array.isArray(tree)) return tree.map((child) => rewriteUpwards(child, rule)) as Tree;
  if ((tree as Partial<SyntaxNode>).kind === 'literal') return rule(tree as unknown as SyntaxNode) as Tree;
  const copy: Record<string, unknown> = {};
  for (const name in tree) copy[name] = rewriteUpwards(tree[name], rule);
  if ('kind' in copy) return rule(copy as unknown as SyntaxNode) as Tree;
  return (
    'expression' in copy && 'text' in copy ? ({ ...copy, foreign: true } as unknown as ResultItem) : copy
  ) as Tree;
}
