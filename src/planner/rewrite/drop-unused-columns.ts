/**
 * Replaces the unread columns of a subquery with NULL, so that its scans decode less. This helps subqueries that could
 * not be merged.
 *
 *   before:  SELECT a FROM (SELECT a, b FROM t UNION ALL SELECT a, b FROM u)
 *   after:   SELECT a FROM (SELECT a, NULL FROM t UNION ALL SELECT a, NULL FROM u)
 */

import { constant, isVolatile } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Plan } from '../plan.js';
import { blockNodes, mapBlockNodes, ownTerms } from '../plan-terms.js';
import { columnUses } from './restate.js';

const DROP_UNUSED_COLUMNS = shortcut('drop unused columns');

export function dropUnusedColumns(plan: Plan): Plan {
  if (plan.kind !== 'project' || !DROP_UNUSED_COLUMNS.enabled) return plan;
  const nodes = blockNodes(plan.input);
  if (nodes.every((node) => node.kind !== 'derived')) return plan;
  const terms = [...plan.terms, ...nodes.flatMap(ownTerms)];
  const input = mapBlockNodes(plan.input, (node) => {
    const uses = node.kind === 'derived' && node.repeatable ? columnUses(terms, node.slot) : undefined;
    if (node.kind !== 'derived' || uses === undefined) return node;
    return { ...node, input: keepColumns(node.input, new Set(uses.map((use) => use.path[0]))) };
  });
  return { ...plan, input };
}

function keepColumns(query: Plan, used: ReadonlySet<unknown>): Plan {
  if (query.kind === 'concatenate') return { ...query, inputs: query.inputs.map((input) => keepColumns(input, used)) };
  if (query.kind !== 'project') return query;
  const terms = query.terms.map((term, i) =>
    used.has(i) || term.kind === 'constant' || isVolatile(term) || !DROP_UNUSED_COLUMNS.take()
      ? term
      : { ...constant(null), source: term.source },
  );
  return { ...query, terms };
}
