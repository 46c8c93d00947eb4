/**
 * Chooses the order of a join, along with the method for each step and the index for each table.
 *
 * The search is dynamic programming, as in System R. It starts with the plans for single relations, and extends every
 * plan by one relation per round. Among plans that join the same set of relations, only the cheapest survives.
 *
 * A plan with a higher total cost can still win if its order saves a sort, or if a LIMIT stops it early. So when the
 * query has such a goal, a second search keeps the best plan for each useful order. For example:
 *
 *   SELECT … FROM posts JOIN users ON users.id = posts.author ORDER BY posts.created LIMIT 20
 *
 *              first search: lowest total cost       second search: useful order
 *   round 1    scan posts;  scan users               posts by the index on created
 *   round 2    scan posts, hash join users           posts by created, look up each user
 *   then       sort all rows, take 20                take 20
 *
 * The second plan would cost more to run to the end, but it stops after twenty rows, so it wins.
 *
 * The number of sets grows exponentially. With many relations, each round keeps only the most promising plans (a beam
 * search), as SQLite does.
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
  type OptimizerContext,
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

/** How many plans survive each round. Up to six relations, that is enough to keep one for every set. */
function beamWidth(relations: number): number {
  if (relations <= 6) return 20;
  if (relations <= 10) return 10;
  return relations <= 20 ? 2 : 1;
}

export function joinCandidates(plan: Plan, goal: Goal, context: OptimizerContext): Candidate[] {
  context.statistics.hadChoice = true;
  const search = new JoinSearch(graphOf(plan), blockNodes(plan), goal, context);
  const cheapestInAll = search.run(undefined);
  if (goal.order === undefined && goal.groups === undefined && goal.share === undefined) return cheapestInAll;
  // The fraction that a LIMIT reads depends on the size of the whole join, which the first search has estimated.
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
    private readonly context: OptimizerContext,
  ) {
    this.edgeNumbers = new Map(graph.edges.map((edge, i) => [edge, i]));
  }

  /**
   * Without `share`, minimises total cost. With it, considers only plans that help the goal, and minimises the cost of
   * reading that fraction of their rows.
   */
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

  /**
   * Returns the ways to add one relation to `left`. To avoid cross products, a relation with no condition linking it to
   * `left` is postponed, unless no relation is linked or `left` has a single row.
   */
  private extend(left: PartialJoin, keepsOrder: boolean): PartialJoin[] {
    const { graph } = this;
    const options = graph.relations.flatMap((relation) => {
      if ((relation.bit & left.mask) !== 0n || (relation.needs & ~left.mask) !== 0n) return [];
      const edges = edgesFor(graph, left.mask, relation);
      return {
        relation,
        edges,
        isLinked: relation.needs !== 0n || edges.some(({ mask }) => (mask & left.mask) !== 0n),
      };
    });
    const allowsProducts =
      options.every(({ isLinked }) => !isLinked) || (left.rows <= 1 && graph.relations.length <= 10);
    return options.flatMap(({ relation, edges, isLinked }) => {
      if (!isLinked && !allowsProducts) return [];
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
      const potential = share === undefined ? 0 : this.potentialOf(partial, remaining);
      if (potential === undefined) continue;
      // Charge for the rows too, because each will add cost in the remaining joins.
      const total = partial.total + partial.rows * COST.call * Math.min(remaining, 3);
      const cost = costOf({ startup: partial.startup, total }, share ?? 1);
      const name =
        potential === 0 ? partial.mask : partial.mask | (BigInt(potential) << BigInt(this.graph.relations.length));
      if (!(cost >= (best.get(name)?.cost ?? Number.NaN))) best.set(name, { partial, cost });
    }
    return [...best.values()]
      .sort((a, b) => a.cost - b.cost)
      .slice(0, width)
      .map(({ partial }) => partial);
  }

  /** Scores how much of the goal a plan satisfies or could still satisfy. Returns `undefined` if it cannot help. */
  private potentialOf({ ordering }: PartialJoin, remaining: number): number | undefined {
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
