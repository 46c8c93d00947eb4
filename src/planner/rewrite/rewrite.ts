/**
 * Rewrites turn a bound plan into a simpler one that gives the same rows. They do not look at the data. Each is one file,
 * and declares a `shortcut` that it takes when it changes something.
 */

import { mapInputs, type Plan, type SelectBlock } from '../plan.js';
import { deduplicateEarly } from './deduplicate-early.js';
import { dropUnusedColumns } from './drop-unused-columns.js';
import { dropUnusedJoins } from './drop-unused-joins.js';
import { foldConditions } from './fold-conditions.js';
import { makeJoinsInner } from './inner-joins.js';
import { limitDistinctUnion } from './limit-distinct-union.js';
import { limitUnionArms } from './limit-union-arms.js';
import { mergeSubqueries } from './merge-subqueries.js';
import { joinNotIn } from './not-in.js';
import { pushFilters } from './push-filters.js';
import { pushProjections } from './push-projections.js';
import { joinSubqueries } from './semi-joins.js';

/** These are applied to each node in turn, from the bottom up. A rule returns its argument where it does not apply. */
const NODE_RULES: readonly ((plan: Plan) => Plan)[] = [
  foldConditions,
  (plan) => (plan.kind === 'project' ? { ...plan, input: joinConditions(plan.input, plan.block) } : plan),
  mergeSubqueries,
  dropUnusedJoins,
  limitUnionArms,
  limitDistinctUnion,
  dropUnusedColumns,
  deduplicateEarly,
];

/** These are then applied to the whole plan. */
const PASSES: readonly ((plan: Plan) => Plan)[] = [makeJoinsInner, pushFilters, pushProjections];

function applyNodeRules(plan: Plan): Plan {
  return NODE_RULES.reduce((node, rule) => rule(node), mapInputs(plan, applyNodeRules));
}

function joinConditions(plan: Plan, block: SelectBlock): Plan {
  return joinSubqueries(joinNotIn(plan, block, applyNodeRules), block, applyNodeRules);
}

/** `block` is given for the rows of an UPDATE or a DELETE, which have no `project` above them. */
export function rewritePlan(plan: Plan, block: SelectBlock | undefined): Plan {
  const simplified = applyNodeRules(plan);
  const joined = block === undefined ? simplified : joinConditions(simplified, block);
  return PASSES.reduce((current, pass) => pass(current), joined);
}
