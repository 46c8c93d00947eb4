/**
 * Merges views and FROM subqueries into the SELECT that reads them.
 *
 *   before:  SELECT v.n FROM (SELECT name AS n, age FROM users WHERE active) v ORDER BY v.age
 *   after:   SELECT name FROM users WHERE active ORDER BY age
 *
 * Their tables then take part in that SELECT's join search, and their indexes can serve its WHERE and ORDER BY.
 */

import { type FieldTerm, readsAny, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { type NodeOf, type Plan, slotsFilled } from '../plan.js';
import { blockNodes, mapBlockNodes, mapOwnTerms, ownTerms } from '../plan-terms.js';
import { canInline, filtersFirst, inline, isFromClause, sharesRow } from './inline.js';
import { canSubstitute, columnOf, columnUses, restate } from './restate.js';
import { cannotFail, parsesText, sizeOfTerm } from './term-safety.js';

const MERGE_SUBQUERIES = shortcut('merge subqueries');

/** Without these limits, nested views could make a SELECT or one of its expressions grow exponentially. */
const MOST_SLOTS = 128;
const MOST_COPIED_TERMS = 200;

export function mergeSubqueries(plan: Plan): Plan {
  if (plan.kind !== 'project' || !MERGE_SUBQUERIES.enabled) return plan;
  const slots = blockNodes(plan.input).flatMap((node) => (node.kind === 'derived' ? node.slot : []));
  return slots.reduce(merge, plan);
}

function merge(select: NodeOf<'project'>, slot: number): NodeOf<'project'> {
  const nodes = blockNodes(select.input);
  const derived = nodes.find((node) => node.kind === 'derived' && node.slot === slot) as NodeOf<'derived'>;
  if (!derived.repeatable || derived.input.kind !== 'project') return select;
  const query = withoutNeedlessSort(derived.input, nodes);
  if (select.block.width + query.block.width > MOST_SLOTS || !canInline(query.input, derived.lateral)) return select;
  const isAlone = nodes.every((node) => node.kind !== 'join');
  if (!(isAlone ? isOneBlock(query.input) : isFromClause(query.input))) return select;

  const uses = columnUses([...select.terms, ...nodes.flatMap(ownTerms)], slot);
  if (uses === undefined || !fitsUses(query, uses, isNullable(nodes, slot))) return select;
  const conditions = nodes.flatMap((node) => ('conditions' in node ? node.conditions : []));
  const tested = (columnUses(conditions, slot) ?? []).map((use) => columnOf(use, query.terms));
  const isParsed = conditions.some((condition) => parsesText(condition) && readsAny(condition, [slot]));
  if ((isParsed || !tested.every(cannotFail)) && !filtersFirst(query.input)) return select;

  MERGE_SUBQUERIES.take();
  const { body, columns } = inline(query, derived.lateral, select.block);
  const change = (term: Term): Term => restate(term, slot, columns);
  const input = mapBlockNodes(select.input, (node) =>
    node.kind === 'derived' && node.slot === slot ? body : mapOwnTerms(node, change),
  );
  return { ...select, input, terms: select.terms.map(change) };
}

/** Drops a subquery's ORDER BY if the outer SELECT sorts the rows again. */
function withoutNeedlessSort(query: NodeOf<'project'>, outer: readonly Plan[]): NodeOf<'project'> {
  const sortsAgain = outer.some((node) => node.kind === 'sort' && isFromClause(node.input));
  return query.input.kind === 'sort' && sortsAgain ? { ...query, input: query.input.input } : query;
}

function isOneBlock(body: Plan): boolean {
  const nodes = blockNodes(body);
  return nodes.length > 0 && nodes.every((node) => sharesRow(node) && node.kind !== 'unit' && node.kind !== 'built');
}

/** Whether an outer join may leave the slot empty. */
function isNullable(nodes: readonly Plan[], slot: number): boolean {
  return nodes.some(
    (node) =>
      node.kind === 'join' &&
      node.type !== 'INNER' &&
      slotsFilled(node.type === 'FULL' ? node : node.right).includes(slot),
  );
}

function fitsUses({ terms }: NodeOf<'project'>, uses: readonly FieldTerm[], nullable: boolean): boolean {
  const used = uses.map((use) => columnOf(use, terms));
  // If an outer join finds no match, a plain field reads as NULL. A computed column might not, so it cannot be merged.
  if (nullable) return used.every((column) => column.kind === 'field' && column.outer === undefined);
  const copies = used.filter((column, i) => column.kind === 'application' && used.indexOf(column) < i);
  return used.every(canSubstitute) && copies.reduce((sum, copy) => sum + sizeOfTerm(copy), 0) <= MOST_COPIED_TERMS;
}
