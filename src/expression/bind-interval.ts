/** An INTERVAL is no value that can be stored or shown. It moves a time, sizes a window's frame, or is used in `bind-distance.ts`. */

import { cast, toText } from '../document/cast.js';
import {
  addInterval,
  addIntervals,
  type Interval,
  parseInterval,
  scaleInterval,
  unitNamed,
} from '../document/interval.js';
import type { Value } from '../document/value.js';
import type { Expression } from '../parser/ast.js';
import { evaluateAll } from './context.js';
import { lastOf } from './functions/pattern.js';
import { application, type Operation, type StaticType, type Term } from './term.js';

export function isInterval(expression: Expression): boolean {
  if (expression.kind !== 'operation') return false;
  const { operator, operands } = expression;
  if (operator === '+' || operator === '-') return operands.every(isInterval);
  return (
    operator === 'INTERVAL' ||
    (operator === '*'
      ? operands.some(isInterval)
      : (operator === '/' || operator === 'NEGATE') && isInterval(operands[0]))
  );
}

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

/** A term that gives an `Interval`, for an expression that `isInterval`. */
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
      // A misspelt literal is refused at once, and not when the first row meets it.
      if (terms.every((term) => term.kind === 'constant') && terms[0].value !== null)
        read(terms[0].value, terms[1]?.value);
      return unlessNull(name, 'array', terms, expression, read);
    }
  }
}

/** `time ± interval`, or `undefined` for any other operation. */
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
