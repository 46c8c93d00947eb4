/**
 * Chooses the order of a join, together with the method of each step and the index of each table.
 *
 * Plans are built up one relation at a time, as in System R. Of those that join the same relations only the cheapest is
 * kept, and beside it the cheapest for each order that the query can use:
 *
 *     1 relation    posts (scan)    posts (by created)      users (scan)
 *     2 relations   users, then hash join posts             posts (by created), then look up users
 *
 * The last of these costs more in all, but under `ORDER BY created LIMIT 20` it stops after twenty rows, and so it wins.
 * With many relations, only the most promising plans of each size are kept, as in SQLite.
 */

import type { Term } from '../../expression/term.js';
import { filtered, type Plan } from '../plan.js';
import { blockNodes } from '../plan-terms.js';
import {
  ALL_ROWS,
  type Candidate,
  cheapest,
  costOf,
  type Goal,
  type IndexAccess,
  prune,
  usefulness,
} from './candidate.js';
import { COST } from './cost.js';
import { type Edge, edgesFor, graphOf, type JoinGraph, type JoinInput, type Mask } from './join-graph.js';
import { fromSubquery, JoinStep, withFilter } from './join-methods.js';
import { follow } from './ordering.js';

interface PartialJoin extends Candidate {
  readonly mask: Mask;
}

/** How many plans of each size are kept. Up to six relations, that is all of them. */
function beamWidth(relations: number): number {
  if (relations <= 6) return 20;
  if (relations <= 10) return 10;
  return relations <= 20 ? 2 : 1;
}

export function joinCandidates(plan: Plan, goal: Goal, context: IndexAccess): Candidate[] {
  context.statistics.hadChoice = true;
  const search = new JoinSearch(graphOf(plan), blockNodes(plan), goal, context);
  const cheapestInAll = search.run(undefined);
  if (goal.order === undefined && goal.groups === undefined && goal.share === undefined) return cheapestInAll;
  // The share that a LIMIT reads depends on the size of the whole join, which the first search has found.
  const { rows } = cheapestInAll[0];
  const early = search.run(goal.share?.(rows) ?? 1).map((each) => ({ ...each, rows }));
  return prune([...cheapestInAll, ...early], goal);
}

class JoinSearch {
  private readonly steps = new Map<JoinInput, Map<string, JoinStep>>();
  private readonly wholes = new Map<JoinInput, Candidate>();
  private readonly edgeNumbers: Map<Edge, number>;

  constructor(
    private readonly graph: JoinGraph,
    private readonly nodes: readonly Plan[],
    private readonly goal: Goal,
    private readonly context: IndexAccess,
  ) {
    this.edgeNumbers = new Map(graph.edges.map((edge, i) => [edge, i]));
  }

  /** With a `share`, it looks only for plans that help the goal, and compares what reading that share of them costs. */
  run(share: number | undefined): Candidate[] {
    const { relations } = this.graph;
    let partials = this.keepBest(this.firsts(share), share, relations.length - 1, Number.POSITIVE_INFINITY);
    for (let size = 2; size <= relations.length; size++) {
      const longer = partials.flatMap((partial) => this.extend(partial, share !== undefined));
      if (size === 2) longer.push(...this.fromSubqueries());
      partials = this.keepBest(longer, share, relations.length - size, beamWidth(relations.length));
    }
    return partials;
  }

  private firsts(share: number | undefined): PartialJoin[] {
    const { goal, context } = this;
    const ownGoal: Goal = share === undefined ? ALL_ROWS : { ...goal, share: () => share };
    return this.graph.relations.flatMap((relation) => {
      if (relation.type !== 'INNER' || relation.needs !== 0n) return [];
      const conditions = conditionsOf(edgesFor(this.graph, 0n, relation));
      const reusesWhole = conditions.length === 0 && (share === undefined || relation.plan.kind !== 'table');
      const all = reusesWhole
        ? [this.whole(relation)]
        : context.candidates(filtered(relation.plan, conditions), ownGoal, context);
      return all.map((each) => ({ ...each, mask: relation.bit }));
    });
  }

  private fromSubqueries(): PartialJoin[] {
    const { relations } = this.graph;
    return relations.flatMap((semi) => {
      const table = relations.find(({ bit, type, needs }) => bit === semi.needs && type === 'INNER' && needs === 0n);
      if (semi.type !== 'SEMI' || semi.isLateral || table?.plan.kind !== 'table') return [];
      const plan = {
        ...table.plan,
        conditions: [...table.plan.conditions, ...conditionsOf(edgesFor(this.graph, 0n, table))],
      };
      const after = conditionsOf(edgesFor(this.graph, table.bit, semi));
      return fromSubquery(this.whole(semi), plan, semi.on, this.context).map((each) => ({
        ...(after.length > 0 ? withFilter(each, after) : each),
        mask: semi.bit | table.bit,
      }));
    });
  }

  /** A relation that no condition ties to the others waits, unless one side has a single row. That avoids cross products. */
  private extend(left: PartialJoin, keepsOrder: boolean): PartialJoin[] {
    const { graph } = this;
    const options = graph.relations.flatMap((relation) => {
      if ((relation.bit & left.mask) !== 0n || (relation.needs & ~left.mask) !== 0n) return [];
      const edges = edgesFor(graph, left.mask, relation);
      return { relation, edges, isTied: relation.needs !== 0n || edges.some(({ mask }) => (mask & left.mask) !== 0n) };
    });
    const allowsProducts = options.every(({ isTied }) => !isTied) || (left.rows <= 1 && graph.relations.length <= 10);
    return options.flatMap(({ relation, edges, isTied }) => {
      if (!isTied && !allowsProducts) return [];
      const mask = left.mask | relation.bit;
      return this.step(relation, edges)
        .join(left, keepsOrder)
        .map(({ plan, rows, startup, total, ordering }) => ({ plan, rows, startup, total, ordering, mask }));
    });
  }

  private step(relation: JoinInput, edges: readonly Edge[]): JoinStep {
    const steps = this.steps.get(relation) ?? new Map<string, JoinStep>();
    this.steps.set(relation, steps);
    const name = edges.map((edge) => this.edgeNumbers.get(edge)).join();
    let step = steps.get(name);
    if (step === undefined) {
      const [conditions, after] =
        relation.type === 'INNER' ? [conditionsOf(edges), []] : [relation.on, conditionsOf(edges)];
      step = new JoinStep(relation, this.whole(relation), conditions, after, this.nodes, this.goal, this.context);
      steps.set(name, step);
    }
    return step;
  }

  private whole(relation: JoinInput): Candidate {
    let whole = this.wholes.get(relation);
    if (whole === undefined) {
      whole = cheapest(this.context.candidates(relation.plan, ALL_ROWS, this.context), ({ total }) => total);
      this.wholes.set(relation, whole);
    }
    return whole;
  }

  private keepBest(
    all: readonly PartialJoin[],
    share: number | undefined,
    remaining: number,
    width: number,
  ): PartialJoin[] {
    const best = new Map<bigint, { partial: PartialJoin; cost: number }>();
    for (const partial of all) {
      const promise = share === undefined ? 0 : this.promiseOf(partial, remaining);
      if (promise === undefined) continue;
      // Each row will cost something in each of the joins that remain.
      const total = partial.total + partial.rows * COST.call * Math.min(remaining, 3);
      const cost = costOf({ startup: partial.startup, total }, share ?? 1);
      const name =
        promise === 0 ? partial.mask : partial.mask | (BigInt(promise) << BigInt(this.graph.relations.length));
      if (!(cost >= (best.get(name)?.cost ?? Number.NaN))) best.set(name, { partial, cost });
    }
    return [...best.values()]
      .sort((a, b) => a.cost - b.cost)
      .slice(0, width)
      .map(({ partial }) => partial);
  }

  /** How much of the goal a plan gives or may yet give, or `undefined` if it is of no help. */
  private promiseOf({ ordering }: PartialJoin, remaining: number): number | undefined {
    const { order, groups, freeKeys } = this.goal;
    if (order === undefined && groups === undefined) return 0;
    const given = usefulness(ordering, this.goal);
    const keys = groups?.map((term) => ({ term, descending: false, nullIsGreatest: false })) ?? order ?? [];
    const isOpen = remaining > 0 && follow(ordering, keys, groups?.length ?? freeKeys).isOpen;
    return given > 0 || isOpen ? 2 * given + Number(isOpen) : undefined;
  }
}

function conditionsOf(edges: readonly Edge[]): Term[] {
  return edges.map((edge) => edge.condition);
}
