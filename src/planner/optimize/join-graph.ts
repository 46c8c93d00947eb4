/** A FROM clause as a set of relations and the conditions between them, which is the form in which its order is chosen. */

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

/** A set of relations, with a bit for each. */
export type Mask = bigint;

/** A table, a subquery, or the right side of a join that is not inner. */
export interface JoinInput {
  readonly bit: Mask;
  /** With the conditions that read nothing else. */
  readonly plan: Plan;
  readonly slots: readonly number[];
  /** How it is joined. Only an INNER relation may come first. */
  readonly type: Exclude<JoinPlan['type'], 'FULL'>;
  /** For the other types, the conditions that decide a match. */
  readonly on: readonly Term[];
  /** The relations that must come before it. */
  readonly needs: Mask;
  /** Its plan itself reads those relations, so it has to run for each of their rows. */
  readonly isLateral: boolean;
}

/** A condition that every joined row must meet. It is tested as soon as the relations of `mask` are joined. */
export interface Edge {
  readonly condition: Term;
  readonly mask: Mask;
  /** For an equality between two fields that equal others too: the list of all those fields. */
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
    // A volatile ON is tested once for each pair of the rows that it was written for.
    const tested = part.on.some(isVolatile)
      ? bit - 1n
      : maskOf(part.on.flatMap((condition) => [...slotsOf(condition)]));
    return { ...part, bit, slots: slots[i], needs: (lateral | tested) & ~bit, isLateral: lateral !== 0n };
  });
  const edgeOf = (condition: Term, equals?: readonly Term[]): Edge => ({
    condition,
    // A volatile condition must be tested once for each finished row.
    mask: isVolatile(condition) ? everything : maskOf(slotsOf(condition)),
    equals,
  });
  const isInner = (term: Term): boolean =>
    relations.some(({ type, slots }) => type === 'INNER' && readsOnly(term, slots));
  return { relations, edges: withTransitiveEdges(conditions, isInner, edgeOf) };
}

/** Takes out the conditions of a relation that read other relations, as those of a merged LATERAL subquery do. */
function withoutForeignConditions(plan: Plan): [own: Plan, foreign: Term[]] {
  if (!('conditions' in plan) || (plan.kind === 'join' && plan.type !== 'INNER')) return [plan, []];
  const slots = slotsFilled(plan);
  const foreign = plan.conditions.filter((condition) => !readsOnly(condition, slots));
  if (foreign.length === 0) return [plan, []];
  const conditions = plan.conditions.filter((condition) => !foreign.includes(condition));
  return [plan.kind === 'filter' ? filtered(plan.input, conditions) : { ...plan, conditions }, foreign];
}

/** From `a = b` and `b = c` follows `a = c`, which lets a and c be joined before b. */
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

/** The conditions that can first be tested when `relation` is joined to the relations of `before`. */
export function edgesFor({ edges }: JoinGraph, before: Mask, relation: JoinInput): Edge[] {
  const missing = ~(before | relation.bit);
  const ready = edges.filter(({ mask }) => (mask & missing) === 0n && (before === 0n || (mask & relation.bit) !== 0n));
  if (ready.every(({ equals }) => equals === undefined)) return ready;
  // The fields that are joined already equal each other, so it is enough to compare the new one with one of them. That of
  // the relation with most equalities is taken, which keeps the parts of a foreign key together for the estimate.
  const ties = (edge: Edge): number => ready.filter(({ mask }) => mask === edge.mask).length;
  const preferred = ready.toSorted((a, b) => ties(b) - ties(a));
  return ready.filter(
    (edge) => edge.equals === undefined || preferred.find(({ equals }) => equals === edge.equals) === edge,
  );
}
