/**
 * Drops a LEFT JOIN that matches at most one row, if nothing reads that row. Views and ORMs produce many of these.
 *
 *   before:  SELECT p.title FROM posts p LEFT JOIN users u ON u.id = p.author
 *   after:   SELECT p.title FROM posts p
 */

import { isImmediate, readsAny } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { findsOneRow, type NodeOf, type Plan } from '../plan.js';
import { blockNodes, mapBlockNodes, ownTerms } from '../plan-terms.js';

const DROP_UNUSED_JOINS = shortcut('drop unused joins');

export function dropUnusedJoins(plan: Plan): Plan {
  if (plan.kind !== 'project' || !DROP_UNUSED_JOINS.enabled) return plan;
  const nodes = blockNodes(plan.input);
  const unused = nodes.find((node): node is NodeOf<'join'> => isUnused(node, nodes, plan));
  if (unused === undefined) return plan;
  DROP_UNUSED_JOINS.take();
  const { slot } = unused.right as NodeOf<'table'>;
  const input = mapBlockNodes(plan.input, (node) =>
    node.kind === 'join' && node.right.kind === 'table' && node.right.slot === slot ? node.left : node,
  );
  return dropUnusedJoins({ ...plan, input });
}

function isUnused(join: Plan, nodes: readonly Plan[], select: Plan): boolean {
  if (join.kind !== 'join' || join.type !== 'LEFT' || join.right.kind !== 'table') return false;
  const { slot, hint } = join.right;
  const conditions = [...join.right.conditions, ...join.conditions];
  if (hint !== undefined || !conditions.every(isImmediate)) return false;
  const isRead = (node: Plan): boolean =>
    node !== join && node !== join.right && ownTerms(node).some((term) => readsAny(term, [slot, slot + 1]));
  return !isRead(select) && !nodes.some(isRead) && findsOneRow({ ...join.right, conditions });
}
