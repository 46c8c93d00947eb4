/**
 * Binds arithmetic on intervals, and the addition of an interval to a time.
 *
 * An interval is not a value that can be stored or returned. It can only move a time, set the size of a window's frame,
 * or be used as `bind-distance.ts` describes. Between terms it travels as the array `[months, milliseconds]`.
 */

/** Whether an expression is an INTERVAL, or arithmetic whose result is an interval. */

import { cast, toText } from '../document/cast.js';
import {
  addInterval,
  addIntervals,
  type Interval,
  parseInterval,
  scaleInterval,
  unitNamed,
} from '../document/time/interval.js';
import type { Value } from '../document/value.js';
import type { Expression } from '../parser/ast.js';
import { evaluateAll } from './context.js';
import { lastOf } from './functions/pattern.js';
import { application, type Operation, type StaticType, type Term } from './term.js';

export function isInterval(expression: Expression): boolean {
  if (expression.kind !== 'operation') return false;
  const { operator, operands } = expression;
  if (operator === '+' || operator === '-') return operands.every(isInterval);
  if (operator === '*') return operands.some(isInterval);
  if (operator === '/' || operator === 'NEGATE') return isInterval(operands[0]);
  return operator === 'INTERVAL';
}

/** Creates a term that is NULL if any operand is NULL, and otherwise calls `compute` with the operands' values. */
export function unlessNull(
  name: string,
  type: StaticType,
  operands: readonly Term[],
  source: Expression,
  compute: (...values: Value[]) => Value | Interval,
): Term {
  const compile: Operation['compile'] = (inputs) => (row, context) => {
    const values = evaluateAll(inputs, row, context);
    return values.includes(null) ? null : (compute(...values) as Value);
  };
  return application(name, { type, compile }, operands, source);
}

export function toInterval(value: Value): Interval {
  const [months, milliseconds] = value as number[];
  return [months, milliseconds];
}

/** Binds an expression for which `isInterval` is true. The term evaluates to an `Interval`. */
export function bindInterval(expression: Expression, bindPlain: (expression: Expression) => Term): Term {
  const { operator, operands } = expression as Extract<Expression, { kind: 'operation' }>;
  const name = `INTERVAL ${operator}`;
  const inner = (operand: Expression): Term => bindInterval(operand, bindPlain);
  const number = (value: Value): number => cast(value, 'double') as number;
  switch (operator) {
    case 'NEGATE':
      return unlessNull(name, 'array', operands.map(inner), expression, (value) =>
        scaleInterval(toInterval(value), -1),
      );
    case '+':
    case '-':
      return unlessNull(name, 'array', operands.map(inner), expression, (a, b) =>
        addIntervals(toInterval(a), scaleInterval(toInterval(b), operator === '+' ? 1 : -1)),
      );
    case '*':
    case '/': {
      const [interval, factor] = isInterval(operands[0]) ? operands : operands.toReversed();
      return unlessNull(name, 'array', [inner(interval), bindPlain(factor)], expression, (value, by) =>
        scaleInterval(toInterval(value), number(by) ** (operator === '*' ? 1 : -1)),
      );
    }
    default: {
      const parse = lastOf(parseInterval);
      const read = (amount: Value, unit?: Value): Interval =>
        unit === undefined ? parse(toText(amount as string)) : scaleInterval(unitNamed(String(unit)), number(amount));
      const terms = operands.map(bindPlain);
      // Parse a literal at once, so that a mistake in it is reported even if the query reads no rows.
      if (terms.every((term) => term.kind === 'constant') && terms[0].value !== null)
        read(terms[0].value, terms[1]?.value);
      return unlessNull(name, 'array', terms, expression, read);
    }
  }
}

/** Binds `time ± interval`. Returns `undefined` for any other operation. */
export function bindMove(
  expression: Extract<Expression, { kind: 'operation' }>,
  bindPlain: (expression: Expression) => Term,
): Term | undefined {
  const { operator, operands } = expression;
  if ((operator !== '+' && operator !== '-') || operands.every(isInterval)) return undefined;
  const [time, interval] = operator === '+' && isInterval(operands[0]) ? operands.toReversed() : operands;
  if (!isInterval(interval)) return undefined;
  return unlessNull(
    `MOVE ${operator}`,
    'timestamp',
    [bindPlain(time), bindInterval(interval, bindPlain)],
    expression,
    (from, by) =>
      addInterval(cast(from, 'timestamp') as Date, scaleInterval(toInterval(by), operator === '+' ? 1 : -1)),
  );
}
