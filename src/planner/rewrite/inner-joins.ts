/**
 * Turns an outer join into an inner join if a condition above it rejects every NULL-extended row.
 *
 *   before:  FROM users u LEFT JOIN posts p ON p.author = u.id WHERE p.score > 10
 *   after:   FROM users u JOIN posts p ON p.author = u.id WHERE p.score > 10
 *
 * The join search can then start from either table. A FULL JOIN becomes LEFT or INNER in the same way.
 */

import { readsAny, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { type JoinPlan, mapInputs, type Plan, slotsFilled } from '../plan.js';
import { parsesText, rejectsNulls } from './term-safety.js';

const INNER_JOINS = shortcut('outer joins made inner');

export function makeJoinsInner(plan: Plan): Plan {
  return simplify(plan, []);
}

/** `above` holds the conditions that a row of `plan` must meet to affect the result. */
function simplify(plan: Plan, above: readonly Term[]): Plan {
  if (plan.kind === 'filter') return { ...plan, input: simplify(plan.input, [...above, ...plan.conditions]) };
  if (plan.kind !== 'join') return mapInputs(plan, makeJoinsInner);
  const join = narrowed(plan, above);
  const all = [...above, ...join.conditions];
  switch (join.type) {
    case 'INNER':
      return { ...join, left: simplify(join.left, all), right: simplify(join.right, all) };
    case 'FULL':
      return mapInputs(join, makeJoinsInner);
    case 'LEFT':
    case 'SEMI':
    case 'ANTI':
      return { ...join, left: simplify(join.left, above), right: simplify(join.right, join.conditions) };
  }
}

function narrowed(join: JoinPlan, above: readonly Term[]): JoinPlan {
  if (join.type !== 'LEFT' && join.type !== 'FULL') return join;
  const isRequired = (side: Plan): boolean => {
    const slots = slotsFilled(side);
    // An inner join could test this condition on rows that have no match, where it might throw.
    if (above.some((condition) => parsesText(condition) && readsAny(condition, slots))) return false;
    return above.some((condition) => rejectsNulls(condition, slots));
  };
  const [needsLeft, needsRight] = [join.type === 'FULL' && isRequired(join.left), isRequired(join.right)];
  if ((!needsLeft && !needsRight) || !INNER_JOINS.take()) return join;
  if (join.type === 'LEFT' || (needsLeft && needsRight)) return { ...join, type: 'INNER' };
  return needsLeft ? { ...join, type: 'LEFT' } : { ...join, type: 'LEFT', left: join.right, right: join.left };
}
