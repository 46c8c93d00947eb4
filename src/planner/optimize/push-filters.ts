/** Moves each condition down to the first place where all that it reads is there. */

import { descend } from '../../expression/bind.js';
import { isCorrelated, isVolatile, readsOnly, rewrite, someTerm, type Term, typeOf } from '../../expression/term.js';
import { elementConditions } from '../element-conditions.js';
import { filtered, type JoinPlan, mapInputs, type Plan, slotsFilled } from '../plan.js';

export function pushFilters(plan: Plan): Plan {
  return push(plan, []);
}

function push(plan: Plan, conditions: readonly Term[]): Plan {
  if (plan.kind === 'filter') return push(plan.input, [...plan.conditions, ...conditions]);
  if (plan.kind === 'join') return pushIntoJoin(plan, conditions);
  if (plan.kind !== 'derived') return filtered(mapInputs(plan, pushFilters), conditions);
  let { input, stable } = plan;
  const kept = conditions.filter((condition) => {
    const movable = !someTerm(
      condition,
      (part) => part.kind === 'application' && Boolean(part.operation.volatile || part.operation.pinned),
    );
    const inside = movable ? pushIntoQuery(input, condition) : undefined;
    if (inside !== undefined && isCorrelated(condition)) stable = false;
    input = inside ?? input;
    return inside === undefined;
  });
  return filtered({ ...plan, input: pushFilters(input), stable }, kept);
}

/**
 * A condition above an outer join also tests the rows that were filled with NULLs, so it moves only into a side that
 * is never filled. One in ON only decides matches, so it moves only into a side whose rows are not kept.
 */
function pushIntoJoin(join: JoinPlan, above: readonly Term[]): Plan {
  const moves = (side: Plan, candidates: readonly Term[]): Term[] => {
    const slots = slotsFilled(side);
    return candidates.filter((condition) => readsOnly(condition, slots) && !isVolatile(condition));
  };
  const without = (all: readonly Term[], moved: readonly Term[]): Term[] => {
    const gone = new Set(moved);
    return all.filter((condition) => !gone.has(condition));
  };
  const [where, on] = join.type === 'INNER' ? [[], [...join.conditions, ...above]] : [above, join.conditions];
  const implied = join.type === 'INNER' && join.right.kind === 'unnest' ? elementConditions(join.right, on) : [];
  const toLeft = join.type === 'FULL' ? [] : moves(join.left, join.type === 'INNER' ? [...implied, ...on] : where);
  const toRight = join.type === 'FULL' ? [] : moves(join.right, without(on, toLeft));
  const conditions = without(on, [...toLeft, ...toRight]);
  return filtered(
    { ...join, left: push(join.left, toLeft), right: push(join.right, toRight), conditions },
    without(where, toLeft),
  );
}

/** Restates a condition on a subquery's columns in the subquery's own terms, so that its indexes can serve it. */
function pushIntoQuery(plan: Plan, condition: Term): Plan | undefined {
  if (plan.kind === 'distinct') {
    // Under a collation, the row that is kept need not be one that meets the condition.
    if (plan.terms.some((term) => term.kind !== 'field')) return undefined;
    const input = pushIntoQuery(plan.input, condition);
    return input && { ...plan, input };
  }
  if (plan.kind === 'concatenate') {
    const inputs = plan.inputs.flatMap((input) => pushIntoQuery(input, condition) ?? []);
    return inputs.length === plan.inputs.length ? { ...plan, inputs } : undefined;
  }
  if (plan.kind !== 'project') return undefined;
  let faithful = true;
  const restated = rewrite(condition, (part) => {
    if (part.kind !== 'field' || part.outer !== undefined) return undefined;
    const [column, ...rest] = part.path;
    const term = plan.terms[column as number];
    // Through a subquery a nested field has no declared type, and it must keep none.
    const inner = descend(term.kind === 'field' ? { ...term, shape: undefined } : term, rest);
    // A computed column is left alone: each mention would compute it again, and views on views would multiply that.
    if (term.kind === 'application' || typeOf(inner) !== part.type) faithful = false;
    return inner;
  });
  return faithful ? { ...plan, input: filtered(plan.input, [restated]) } : undefined;
}
