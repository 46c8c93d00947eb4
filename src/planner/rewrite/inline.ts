/**
 * Moves the body of a subquery into the working row of the enclosing SELECT. Used to merge subqueries and to form
 * semi-joins.
 */

import { isImmediate, type Term } from '../../expression/term.js';
import { type Arguments, inputsOf, type NodeOf, type Plan, type SelectBlock } from '../plan.js';
import { allTerms, blockNodes, mapBlockNodes, mapOwnTerms, shiftSlots, shiftTerm } from '../plan-terms.js';
import { readsFrame, withValues } from './restate.js';

const FROM_KINDS = new Set<Plan['kind']>(['table', 'join', 'filter', 'derived', 'unnest', 'system']);

/** Whether a plan is just a FROM and a WHERE, with no grouping, sort or LIMIT. */
export function isFromClause(plan: Plan): boolean {
  return plan.kind !== 'project' && blockNodes(plan).every((node) => FROM_KINDS.has(node.kind) && sharesRow(node));
}

/** Whether a node's inputs fill the same working row as the node does. */
export function sharesRow(node: Plan): boolean {
  return (
    node.kind === 'derived' || inputsOf(node).every((input) => input.kind !== 'project' && input.kind !== 'concatenate')
  );
}

/** Whether the body's existing conditions are certain to be tested before any conditions that are added to it. */
export function filtersFirst(body: Plan): boolean {
  return blockNodes(body).every(
    (node) =>
      node.kind !== 'join' &&
      node.kind !== 'derived' &&
      (!('conditions' in node) || node.conditions.every(isImmediate)),
  );
}

/**
 * Returns false if a subquery in the body's FROM reads the arguments. It has a different working row, so their values
 * cannot be substituted there.
 */
export function canInline(body: Plan, given: Arguments | undefined): boolean {
  if (given === undefined || given.values.length === 0) return true;
  return blockNodes(body).every(
    (node) => node.kind !== 'derived' || !allTerms(node.input).some((term) => readsFrame(term, given.frame)),
  );
}

/** Appends the subquery's slots to `block`, and returns its body and columns renumbered to use those slots. */
export function inline(
  { input, terms, block: own }: NodeOf<'project'>,
  given: Arguments | undefined,
  block: SelectBlock,
): { body: Plan; columns: Term[] } {
  const first = block.width;
  block.width += own.width;
  const bind = (term: Term): Term => (given === undefined ? term : withValues(term, given));
  return {
    body: mapBlockNodes(shiftSlots(input, first), (node) => mapOwnTerms(node, bind)),
    columns: terms.map((term) => bind(shiftTerm(term, first))),
  };
}
