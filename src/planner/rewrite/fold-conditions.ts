/**
 * Evaluates the parts of a condition that depend only on constants and one parameter. If $1 is not NULL:
 *
 *   before:  WHERE $1 IS NULL OR author = $1
 *   after:   WHERE author = $1
 *
 * The result can use an index. The plan is reused only for parameter values that fold the same way.
 */

import { truthOf, type Value } from '../../document/value.js';
import { apply } from '../../expression/bind-operation.js';
import { compile } from '../../expression/compile.js';
import { type Context, NO_ROW } from '../../expression/context.js';
import { conjunctsOf, constant, isApplication, type Parameter, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Plan } from '../plan.js';

const FOLD_CONDITIONS = shortcut('fold conditions');

/** Operators that never throw, and can be evaluated without a running statement. */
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

/** Returns the condition's value if it is known, and otherwise the simplified condition. NULL counts as false. */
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
