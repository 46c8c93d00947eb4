/**
 * Flattens a tree of joins into a graph, so that join-search.ts can choose any valid order. The relations are its nodes
 * and the conditions are its edges.
 *
 *   a JOIN b ON b.x = a.x LEFT JOIN c ON c.y = b.y
 *
 *   relations   a (bit 001)   b (bit 010)   c (bit 100, LEFT, needs 010, on c.y = b.y)
 *   edges       b.x = a.x (mask 011)
 */

import { apply } from '../../expression/bind-operation.js';
import {
  isApplication,
  isImmediate,
  isVolatile,
  readsOnly,
  sameTerm,
  slotsOf,
  type Term,
  typeOf,
} from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { filtered, type JoinPlan, type Plan, slotsFilled, slotsNeeded } from '../plan.js';
import { equalsOnlyItself } from '../rewrite/implied-conditions.js';

const TRANSITIVE_EQUALITIES = shortcut('transitive equalities');
const LARGEST_CLASS = 8;

/** A set of relations, with one bit per relation. */
export type Mask = bigint;

/** A table, a subquery, or the right side of a join that is not inner. */
export interface JoinInput {
  readonly bit: Mask;
  /** Includes the conditions that read only this relation. */
  readonly plan: Plan;
  readonly slots: readonly number[];
  /** How the relation is joined. Only an INNER relation may come first. */
  readonly type: Exclude<JoinPlan['type'], 'FULL'>;
  /** The ON conditions of a join that is not INNER. */
  readonly on: readonly Term[];
  /** The relations that must be joined before this one. */
  readonly needs: Mask;
  /** The plan itself reads the relations in `needs`, so it has to run once for each of their rows. */
  readonly isLateral: boolean;
}

/** A condition that every joined row must meet. It is tested as soon as the relations of `mask` are joined. */
export interface Edge {
  readonly condition: Term;
  readonly mask: Mask;
  /** If the condition links two fields in a larger group of equal fields, all the fields of that group. */
  readonly equals?: readonly Term[] | undefined;
}

export interface JoinGraph {
  readonly relations: readonly JoinInput[];
  readonly edges: readonly Edge[];
}

export function isJoinTree(plan: Plan): boolean {
  return plan.kind === 'filter' ? isJoinTree(plan.input) : plan.kind === 'join' && plan.type !== 'FULL';
}

export function graphOf(plan: Plan): JoinGraph {
  const parts: Pick<JoinInput, 'plan' | 'type' | 'on'>[] = [];
  const conditions: Term[] = [];
  const gather = (node: Plan): void => {
    if (node.kind === 'filter' && isJoinTree(node)) {
      gather(node.input);
      for (const condition of node.conditions) conditions.push(condition);
    } else if (node.kind !== 'join' || node.type === 'FULL') {
      const [own, foreign] = withoutForeignConditions(node);
      parts.push({ plan: own, type: 'INNER', on: [] });
      conditions.push(...foreign);
    } else if (node.type === 'INNER') {
      gather(node.left);
      gather(node.right);
      for (const condition of node.conditions) conditions.push(condition);
    } else {
      gather(node.left);
      const [own, foreign] = withoutForeignConditions(node.right);
      parts.push({ plan: own, type: node.type, on: [...foreign, ...node.conditions] });
    }
  };
  gather(plan);

  const slots = parts.map((part) => slotsFilled(part.plan));
  const bits = new Map(slots.flatMap((own, i) => own.map((slot) => [slot, 1n << BigInt(i)] as const)));
  const maskOf = (read: Iterable<number>): Mask => [...read].reduce((mask, slot) => mask | (bits.get(slot) ?? 0n), 0n);
  const everything = (1n << BigInt(parts.length)) - 1n;
  const relations = parts.map((part, i): JoinInput => {
    const bit = 1n << BigInt(i);
    const lateral = maskOf(slotsNeeded(part.plan));
    // A volatile ON must see the same pairs of rows as in the written order, so all earlier relations must come first.
    const tested = part.on.some(isVolatile)
      ? bit - 1n
      : maskOf(part.on.flatMap((condition) => [...slotsOf(condition)]));
    return { ...part, bit, slots: slots[i], needs: (lateral | tested) & ~bit, isLateral: lateral !== 0n };
  });
  const edgeOf = (condition: Term, equals?: readonly Term[]): Edge => ({
    condition,
    // A volatile condition must be tested once for each fully joined row.
    mask: isVolatile(condition) ? everything : maskOf(slotsOf(condition)),
    equals,
  });
  const isInner = (term: Term): boolean =>
    relations.some(({ type, slots }) => type === 'INNER' && readsOnly(term, slots));
  return { relations, edges: withTransitiveEdges(conditions, isInner, edgeOf) };
}

/** Separates out the conditions that read other relations. A merged LATERAL subquery can have such conditions. */
function withoutForeignConditions(plan: Plan): [own: Plan, foreign: Term[]] {
  if (!('conditions' in plan) || (plan.kind === 'join' && plan.type !== 'INNER')) return [plan, []];
  const slots = slotsFilled(plan);
  const foreign = plan.conditions.filter((condition) => !readsOnly(condition, slots));
  if (foreign.length === 0) return [plan, []];
  const conditions = plan.conditions.filter((condition) => !foreign.includes(condition));
  return [plan.kind === 'filter' ? filtered(plan.input, conditions) : { ...plan, conditions }, foreign];
}

/** Adds `a = c` given `a = b` and `b = c`, which lets a and c be joined before b. */
function withTransitiveEdges(
  conditions: readonly Term[],
  isInner: (term: Term) => boolean,
  edgeOf: (condition: Term, equals?: readonly Term[]) => Edge,
): Edge[] {
  const isMember = (term: Term): boolean => term.kind === 'field' && term.outer === undefined && isInner(term);
  const links = conditions.filter(
    (each) => isApplication(each, '=') && each.operands.every(isMember) && isImmediate(each),
  );
  let classes: { members: Term[]; links: Term[] }[] = [];
  for (const link of links) {
    const { operands } = link as Extract<Term, { kind: 'application' }>;
    const touched = classes.filter(({ members }) =>
      operands.some((term) => members.some((member) => sameTerm(member, term))),
    );
    const members = touched.flatMap((each) => each.members);
    for (const term of operands) if (!members.some((member) => sameTerm(member, term))) members.push(term);
    classes = [
      ...classes.filter((each) => !touched.includes(each)),
      { members, links: [...touched.flatMap((each) => each.links), link] },
    ];
  }
  const closed = classes.filter(({ members }) => {
    const isTransitive = members.some(equalsOnlyItself) || members.every((member) => typeOf(member) === 'text');
    const isOnePerRelation = new Set(members.flatMap((member) => [...slotsOf(member)])).size === members.length;
    return (
      members.length > 2 &&
      members.length <= LARGEST_CLASS &&
      isTransitive &&
      isOnePerRelation &&
      TRANSITIVE_EQUALITIES.take()
    );
  });
  const replaced = new Set(closed.flatMap((each) => each.links));
  return [
    ...closed.flatMap(({ members }) =>
      members.flatMap((first, i) => members.slice(i + 1).map((second) => edgeOf(apply('=', first, second), members))),
    ),
    ...conditions.flatMap((condition) => (replaced.has(condition) ? [] : edgeOf(condition))),
  ];
}

/** Returns the conditions that become testable when `relation` is joined to the relations in `before`. */
export function edgesFor({ edges }: JoinGraph, before: Mask, relation: JoinInput): Edge[] {
  const missing = ~(before | relation.bit);
  const ready = edges.filter(({ mask }) => (mask & missing) === 0n && (before === 0n || (mask & relation.bit) !== 0n));
  if (ready.every(({ equals }) => equals === undefined)) return ready;
  // The fields already joined equal each other, so the new field needs comparing with only one of them. Prefer the
  // relation with the most equalities, which keeps the parts of a foreign key together for the estimate.
  const ties = (edge: Edge): number => ready.filter(({ mask }) => mask === edge.mask).length;
  const preferred = ready.toSorted((a, b) => ties(b) - ties(a));
  return ready.filter(
    (edge) => edge.equals === undefined || preferred.find(({ equals }) => equals === edge.equals) === edge,
  );
}
