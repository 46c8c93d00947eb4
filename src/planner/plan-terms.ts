/** Finds and replaces the terms in a plan. This is the only file that lists where each kind of node keeps its terms. */

import { rewrite, type SortKey, type Term } from '../expression/term.js';
import type { FrameEdge } from '../parser/ast.js';
import type { RowWindow } from '../stream/take.js';
import { inputsOf, mapInputs, type Plan } from './plan.js';

type TermMapper = (term: Term) => Term;

/** Maps the terms of one node, but not the terms of its inputs. */
export function mapOwnTerms(plan: Plan, change: TermMapper): Plan {
  const all = (terms: readonly Term[]): Term[] => terms.map(change);
  const keys = (list: readonly SortKey[]): SortKey[] => list.map((key) => ({ ...key, term: change(key.term) }));
  const edge = (given: FrameEdge<Term>): FrameEdge<Term> =>
    given.offset === undefined ? given : { ...given, offset: change(given.offset) };
  const window = ({ limit, offset }: RowWindow): RowWindow => ({
    limit: limit && change(limit),
    offset: offset && change(offset),
  });
  switch (plan.kind) {
    case 'table':
    case 'join':
    case 'filter':
      return { ...plan, conditions: all(plan.conditions) };
    case 'values':
      return { ...plan, rows: plan.rows.map(all) };
    case 'unnest':
      return { ...plan, array: change(plan.array) };
    case 'derived':
      return plan.lateral ? { ...plan, lateral: { ...plan.lateral, values: all(plan.lateral.values) } } : plan;
    case 'hashLookup':
      return { ...plan, keys: plan.keys.map(([outer, own]): [Term, Term] => [change(outer), change(own)]) };
    case 'aggregate':
      return {
        ...plan,
        groupBy: all(plan.groupBy),
        calls: plan.calls.map((call) => ({
          ...call,
          operands: all(call.operands),
          orderBy: keys(call.orderBy),
          filter: call.filter && change(call.filter),
        })),
      };
    case 'window':
      return {
        ...plan,
        partitionBy: all(plan.partitionBy),
        orderBy: keys(plan.orderBy),
        calls: plan.calls.map((call) => ({
          ...call,
          operands: all(call.operands),
          filter: call.filter && change(call.filter),
          frame: { ...call.frame, start: edge(call.frame.start), end: edge(call.frame.end) },
        })),
      };
    case 'sort':
    case 'merge':
      return { ...plan, keys: keys(plan.keys) };
    case 'take':
      return { ...plan, window: window(plan.window) };
    case 'compute':
    case 'expand':
    case 'firstOfEach':
    case 'project':
    case 'distinct':
    case 'difference':
      return { ...plan, terms: all(plan.terms) };
    case 'unit':
    case 'system':
    case 'concatenate':
    case 'recursive':
    case 'groupEnds':
    case 'count':
    case 'built':
      return plan;
  }
}

export function ownTerms(plan: Plan): Term[] {
  const terms: Term[] = [];
  mapOwnTerms(plan, (term) => {
    terms.push(term);
    return term;
  });
  return terms;
}

/** Maps every term in a plan, including those in FROM subqueries. */
export function mapAllTerms(plan: Plan, change: TermMapper): Plan {
  return mapOwnTerms(
    mapInputs(plan, (input) => mapAllTerms(input, change)),
    change,
  );
}

export function allTerms(plan: Plan): Term[] {
  return [...ownTerms(plan), ...inputsOf(plan).flatMap(allTerms)];
}

/**
 * Lists the nodes from `plan` down that share a working row. The input of a `derived` or `project` node has a different
 * one.
 */
export function blockNodes(plan: Plan, nodes: Plan[] = []): Plan[] {
  if (plan.kind === 'project') return nodes;
  nodes.push(plan);
  if (plan.kind !== 'derived') for (const input of inputsOf(plan)) blockNodes(input, nodes);
  return nodes;
}

/** Maps each node that `blockNodes` lists, from the bottom up. */
export function mapBlockNodes(plan: Plan, change: (node: Plan) => Plan): Plan {
  if (plan.kind === 'project') return plan;
  return change(plan.kind === 'derived' ? plan : mapInputs(plan, (input) => mapBlockNodes(input, change)));
}

export function shiftTerm(term: Term, by: number): Term {
  return rewrite(term, (part) =>
    part.kind === 'field' && part.outer === undefined ? { ...part, slot: part.slot + by } : undefined,
  );
}

/** Adds `by` to every slot number, so that the plan's working row can be appended to another working row. */
export function shiftSlots(plan: Plan, by: number): Plan {
  const shifted = <Call extends { readonly slot: number }>(call: Call): Call => ({ ...call, slot: call.slot + by });
  return mapBlockNodes(plan, (original) => {
    const node = mapOwnTerms(original, (term) => shiftTerm(term, by));
    if (node.kind === 'compute' || node.kind === 'expand') return { ...node, firstSlot: node.firstSlot + by };
    if (node.kind === 'aggregate') return { ...node, calls: node.calls.map(shifted) };
    if (node.kind === 'window') return { ...node, calls: node.calls.map(shifted) };
    return 'slot' in node ? shifted(node) : node;
  });
}
