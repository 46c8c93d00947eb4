/**
 * Records on each table which paths its SELECT reads, so that the scan decodes no other fields. For `SELECT name FROM
 * users ORDER BY address.city`:
 *
 *   before:  table users
 *   after:   table users, reads name and address.city
 */

import type { Path } from '../../document/path.js';
import { someTerm } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { mapInputs, type Plan } from '../plan.js';
import { blockNodes, mapBlockNodes, ownTerms } from '../plan-terms.js';

const PUSH_PROJECTIONS = shortcut('push projections');

export function pushProjections(original: Plan): Plan {
  const plan = mapInputs(original, pushProjections);
  if (plan.kind !== 'project' || !PUSH_PROJECTIONS.take()) return plan;
  const paths = new Map<number, Path[]>();
  for (const node of [plan, ...blockNodes(plan.input)]) {
    const ownSlot = node.kind === 'table' ? node.slot : -2;
    for (const term of ownTerms(node)) {
      someTerm(term, (part) => {
        if (part.kind !== 'field' || part.outer !== undefined || part.slot === ownSlot || part.slot === ownSlot + 1)
          return false;
        if (paths.get(part.slot)?.push(part.path) === undefined) paths.set(part.slot, [part.path]);
        return false;
      });
    }
  }
  const input = mapBlockNodes(plan.input, (node) =>
    node.kind === 'table'
      ? { ...node, reads: { paths: paths.get(node.slot) ?? [], key: paths.has(node.slot + 1) } }
      : node,
  );
  return { ...plan, input };
}
