/**
 * Rewrite rules turn a bound plan into a simpler plan that returns the same rows. They never look at the data: a choice
 * that depends on row counts belongs in optimize/.
 *
 * To add a rule, write a function from plan to plan in a new file in this folder, and list it in `NODE_RULES` or
 * `PASSES` below. For example, this rule removes a DISTINCT whose input is an identical DISTINCT:
 *
 *   const DROP_REPEATED_DISTINCT = shortcut('drop repeated distinct');
 *
 *   export function dropRepeatedDistinct(plan: Plan): Plan {
 *     if (plan.kind !== 'distinct' || plan.input.kind !== 'distinct') return plan;
 *     if (!sameTerms(plan.terms, plan.input.terms)) return plan;
 *     return DROP_REPEATED_DISTINCT.take() ? plan.input : plan;
 *   }
 *
 * Every rule follows these conventions:
 *
 *   - Its file opens with a before and after.
 *   - It returns its argument if it does not apply, and builds new nodes instead of modifying the old ones.
 *   - It declares a `shortcut`, and calls `take()` once it knows that it applies. That counts the use, and returns
 *     false if a test has switched the rule off to compare the results with and without it. A rule that is costly to
 *     check can read `enabled` first.
 *   - It does not change how often a volatile term such as `random()` is evaluated (`isVolatile`).
 *   - It does not move a term that can throw ahead of a condition that guards it (term-safety.ts).
 *   - It allows for NULLs, including the NULLs that an outer join puts in a required field.
 *
 * plan.ts describes the nodes and their slots. expression/term.ts has the tests on terms, such as `sameTerms` and
 * `isVolatile`. plan-terms.ts finds and replaces the terms of a plan, and restate.ts moves them into or out of a
 * subquery. EXPLAIN QUERY PLAN shows whether a rule has fired.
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

/**
 * These rules are applied in order to each node, from the bottom up, so a rule sees inputs that are already rewritten.
 */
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

/** These passes run afterwards. Each is called once with the root, and walks the plan itself. */
const PASSES: readonly ((plan: Plan) => Plan)[] = [makeJoinsInner, pushFilters, pushProjections];

function applyNodeRules(plan: Plan): Plan {
  return NODE_RULES.reduce((node, rule) => rule(node), mapInputs(plan, applyNodeRules));
}

function joinConditions(plan: Plan, block: SelectBlock): Plan {
  return joinSubqueries(joinNotIn(plan, block, applyNodeRules), block, applyNodeRules);
}

/** `block` is passed for the rows of an UPDATE or DELETE, which have no `project` node to supply it. */
export function rewritePlan(plan: Plan, block: SelectBlock | undefined): Plan {
  const simplified = applyNodeRules(plan);
  const joined = block === undefined ? simplified : joinConditions(simplified, block);
  return PASSES.reduce((current, pass) => pass(current), joined);
}
