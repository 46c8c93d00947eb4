/**
 * Constant folding in conditions. `$1 IS NULL OR user = $1` becomes `user = $1` for a parameter that is not NULL, which an
 * index can serve. The plan is then reused only for parameters that decide the condition in the same way.
 */

import { truthOf, type Value } from '../../document/value.js';
import { apply } from '../../expression/bind-operation.js';
import { compile } from '../../expression/compile.js';
import { type Context, NO_ROW } from '../../expression/context.js';
import { conjunctsOf, constant, isApplication, type Parameter, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Plan } from '../plan.js';

const FOLD_CONDITIONS = shortcut('fold conditions');

/** Operators that need nothing of a statement but its parameters, and never fail. */
const FOLDABLE = /^(=|!=|<=?|>=?|[-+*/%]|NEGATE|NOT|AND|OR|IS|BETWEEN|AS .*)$/;

export function foldConditions(plan: Plan): Plan {
  if (!('conditions' in plan) || !FOLD_CONDITIONS.enabled) return plan;
  const conditions = plan.conditions.flatMap((condition) => {
    const folded = fold(condition);
    if (folded === condition) return condition;
    FOLD_CONDITIONS.take();
    if (typeof folded === 'boolean') return folded ? [] : constant(false);
    return conjunctsOf(folded);
  });
  return plan.kind === 'filter' && conditions.length === 0 ? plan.input : { ...plan, conditions };
}

/** Returns whether the condition is true, if that is known. In a condition, NULL counts as false. */
function fold(condition: Term): Term | boolean {
  const truth = truthIfKnown(condition);
  if (truth !== undefined) return truth;
  if (!isApplication(condition, 'AND') && !isApplication(condition, 'OR')) return condition;
  const decisive = condition.name === 'OR';
  const operands = condition.operands.map(fold);
  if (operands.every((operand, i) => operand === condition.operands[i])) return condition;
  if (operands.includes(decisive)) return decisive;
  const open = operands.filter((operand) => typeof operand !== 'boolean');
  return open.length > 1 ? apply(condition.name, ...open) : (open[0] ?? !decisive);
}

function truthIfKnown(term: Term): boolean | undefined {
  const parameters: Parameter[] = [];
  const isFoldable = (part: Term): boolean => {
    if (part.kind === 'parameter') parameters.push(part);
    return part.kind === 'application'
      ? FOLDABLE.test(part.name) && part.operands.every(isFoldable)
      : part.kind !== 'field';
  };
  if (!isFoldable(term) || parameters.some(({ index }) => index !== parameters[0].index)) return undefined;
  const evaluator = compile(term);
  const index = parameters[0]?.index ?? 0;
  const isTrueFor = (value: Value): boolean =>
    truthOf(evaluator(NO_ROW, { parameters: { [index]: value } } as unknown as Context)) === true;
  return parameters.length === 0 ? isTrueFor(null) : parameters[0].peek(isTrueFor);
}
