/**
 * Moves each condition down to the lowest node that has everything it reads, so that rows are dropped early and indexes
 * can be used. Conditions also move into subqueries, and below groupings and windows.
 *
 *   before:  filter u.age > 30            after:  join on p.author = u.id
 *            └─ join on p.author = u.id           ├─ table users u where u.age > 30
 *               ├─ table users u                  └─ table posts p
 *               └─ table posts p
 */

import { isCorrelated, isVolatile, readsOnly, sameTerm, slotsOf, someTerm, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { elementConditions } from '../element-conditions.js';
import { filtered, type JoinPlan, mapInputs, type NodeOf, type Plan, slotsFilled } from '../plan.js';
import { acrossEqualities, factsOf, impliedByArms, impliedByRowList } from './implied-conditions.js';
import { filtersFirst } from './inline.js';
import { makeJoinsInner } from './inner-joins.js';
import { canSubstitute, columnOf, columnUses, restate } from './restate.js';
import { cannotFail, keptBack, parsesText, sizeOfTerm } from './term-safety.js';

const PUSH_FILTERS = shortcut('push filters');
const INTO_SUBQUERIES = shortcut('filters into subqueries');
const THROUGH_GROUPS = shortcut('filters through groups');
const THROUGH_WINDOWS = shortcut('filters through windows');

/**
 * A computed column is copied for each use in a condition. This limit stops nested views from multiplying the copies.
 */
const MOST_COPIED_TERMS = 40;

export function pushFilters(plan: Plan): Plan {
  return PUSH_FILTERS.take() ? push(plan, []) : plan;
}

function push(plan: Plan, conditions: readonly Term[]): Plan {
  switch (plan.kind) {
    case 'filter':
      return push(plan.input, [...plan.conditions, ...conditions]);
    case 'table': {
      const all = [...plan.conditions, ...conditions];
      return { ...plan, conditions: [...all, ...all.flatMap(impliedByRowList)] };
    }
    case 'join':
      return pushIntoJoin(plan, conditions);
    case 'derived':
      return pushIntoDerived(plan, conditions);
    case 'sort':
      return pushThrough(plan, conditions, (condition) => !isVolatile(condition));
    case 'aggregate':
      return pushThrough(plan, conditions, (each) => readsOnlyKeys(each, plan.groupBy) && THROUGH_GROUPS.take());
    case 'distinct':
    case 'firstOfEach':
      if (plan.input.kind === 'project' || plan.input.kind === 'concatenate') break;
      return pushThrough(plan, conditions, (each) => readsOnlyKeys(each, plan.terms) && THROUGH_GROUPS.take());
    case 'window':
      return pushThrough(plan, conditions, (each) => readsOnlyKeys(each, plan.partitionBy) && THROUGH_WINDOWS.take());
    case 'merge':
    case 'groupEnds':
    case 'count':
    case 'unit':
    case 'values':
    case 'system':
    case 'unnest':
    case 'hashLookup':
    case 'compute':
    case 'expand':
    case 'take':
    case 'project':
    case 'concatenate':
    case 'difference':
    case 'recursive':
    case 'built':
      break;
    default:
      plan satisfies never;
  }
  return filtered(
    mapInputs(plan, (input) => push(input, [])),
    conditions,
  );
}

function pushThrough(
  plan: Plan & { input: Plan },
  conditions: readonly Term[],
  passes: (condition: Term) => boolean,
): Plan {
  const kept = keptBack(conditions, passes);
  return filtered({ ...plan, input: push(plan.input, without(conditions, kept)) } as Plan, kept);
}

/** Whether a condition keeps or removes each group, or each partition, as a whole. */
function readsOnlyKeys(condition: Term, keys: readonly Term[]): boolean {
  const isOfKeys = (term: Term): boolean => {
    if (keys.some((key) => sameTerm(key, term))) return true;
    if (term.kind === 'application') return !term.operation.pinned && term.operands.every(isOfKeys);
    return slotsOf(term).size === 0;
  };
  return keys.length > 0 && !isVolatile(condition) && isOfKeys(condition);
}

function without(all: readonly Term[], moved: readonly Term[]): Term[] {
  const gone = new Set(moved);
  return all.filter((condition) => !gone.has(condition));
}

/**
 * An outer join limits where conditions can go. A condition above the join also tests the NULL-extended rows, so it may
 * move only into the preserved side. An ON condition only decides what matches, so it may move only into the other
 * side.
 */
function pushIntoJoin(join: JoinPlan, above: readonly Term[]): Plan {
  if (join.type === 'FULL')
    return filtered(
      mapInputs(join, (side) => push(side, [])),
      above,
    );
  const [leftSlots, rightSlots] = [slotsFilled(join.left), slotsFilled(join.right)];
  const within = (slots: readonly number[], candidates: readonly Term[]): Term[] =>
    candidates.filter((condition) => readsOnly(condition, slots) && !isVolatile(condition));
  const isInner = join.type === 'INNER';
  const [where, on] = isInner ? [[], [...join.conditions, ...above]] : [above, join.conditions];
  const ofLeft = isInner ? on : where;
  const toLeft = within(leftSlots, ofLeft);
  const toRight = within(rightSlots, without(on, toLeft));
  const conditions = without(on, [...toLeft, ...toRight]);

  const facts = [...factsOf(join.left), ...factsOf(join.right), ...within(leftSlots, where), ...on];
  const impliedLeft = [
    ...(isInner && join.right.kind === 'unnest' ? within(leftSlots, elementConditions(join.right, on)) : []),
    ...(isInner || join.type === 'SEMI' ? acrossEqualities(facts, leftSlots) : []),
    ...impliedByArms(ofLeft, leftSlots),
  ];
  const impliedRight = [...acrossEqualities(facts, rightSlots), ...impliedByArms(on, rightSlots)];
  const [left, right] = [push(join.left, [...toLeft, ...impliedLeft]), push(join.right, [...toRight, ...impliedRight])];
  return filtered({ ...join, left, right, conditions }, without(where, toLeft));
}

function pushIntoDerived(derived: NodeOf<'derived'>, conditions: readonly Term[]): Plan {
  let { input, stable } = derived;
  const kept = keptBack(conditions, (condition) => {
    const inside = filterQuery(input, derived.slot, condition);
    if (inside === undefined || !INTO_SUBQUERIES.take()) return false;
    stable &&= !isCorrelated(condition);
    input = inside;
    return true;
  });
  return filtered(
    { ...derived, input: push(kept.length < conditions.length ? makeJoinsInner(input) : input, []), stable },
    kept,
  );
}

/**
 * Moves a condition on the columns of the subquery in `slot` into that subquery. Returns `undefined` if that is unsafe.
 */
export function filterQuery(query: Plan, slot: number, condition: Term): Plan | undefined {
  switch (query.kind) {
    case 'distinct':
    case 'difference': {
      // With a collation, rows that count as duplicates can differ in the condition, so filtering first could change
      // the result.
      if (query.terms.some((term) => term.kind !== 'field')) return undefined;
      const first = filterQuery(query.kind === 'distinct' ? query.input : query.left, slot, condition);
      if (first === undefined || query.kind === 'distinct') return first && ({ ...query, input: first } as Plan);
      return { ...query, left: first, right: filterQuery(query.right, slot, condition) ?? query.right };
    }
    case 'concatenate': {
      const inputs = query.inputs.flatMap((input) => filterQuery(input, slot, condition) ?? []);
      return inputs.length === query.inputs.length ? { ...query, inputs } : undefined;
    }
    case 'project': {
      const uses = columnUses([condition], slot);
      const isTied = someTerm(condition, (part) => part.kind === 'application' && Boolean(part.operation.pinned));
      if (uses === undefined || isTied || isVolatile(condition) || !readsOnly(condition, [slot])) return undefined;
      if (parsesText(condition) && !filtersFirst(query.input)) return undefined;
      const fits = (column: Term): boolean =>
        cannotFail(column) && canSubstitute(column) && !isVolatile(column) && sizeOfTerm(column) <= MOST_COPIED_TERMS;
      if (!uses.every((use) => fits(columnOf(use, query.terms)))) return undefined;
      return { ...query, input: filtered(query.input, [restate(condition, slot, query.terms)]) };
    }
    case 'table':
    case 'join':
    case 'merge':
    case 'groupEnds':
    case 'count':
    case 'unit':
    case 'values':
    case 'system':
    case 'unnest':
    case 'derived':
    case 'hashLookup':
    case 'window':
    case 'firstOfEach':
    case 'filter':
    case 'aggregate':
    case 'sort':
    case 'compute':
    case 'expand':
    case 'take':
    case 'recursive':
    case 'built':
      return undefined;
  }
}
