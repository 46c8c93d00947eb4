/**
 * Arithmetic. A numeric is an exact decimal in PostgreSQL and a double here, so each result is rounded to the decimal that
 * it stands for: to its places where the types give them, and otherwise to 15 digits. `0.1 + 0.2` is then `0.3`, and every
 * result of up to 15 digits is the one that PostgreSQL has.
 */

import { type Expression, literal, operation } from '../../../../parser/ast.js';
import { type PostgresType, typeOf } from '../types.js';
import { commonType, convert, scaleOf } from './casts.js';
import { call, castTo, differs, type Lowering, type Typed, typed } from './typed.js';

export type Arithmetic = '+' | '-' | '*' | '/' | '%';

const MOST_PLACES = 15;

export function numeric(scale: number | undefined): PostgresType {
  return { ...typeOf('numeric'), scale };
}

/** Rounds a result to its places, or else to the 15th digit of `magnitude`. */
export function asDecimal(result: Expression, scale: number | undefined, magnitude: Expression): Typed {
  if (scale === 0) return typed(result, numeric(0));
  if (scale !== undefined && scale <= MOST_PLACES) return typed(call('round', result, scale), numeric(scale));
  const exponent = call('floor', call('log10', call('greatest', magnitude, 1e-200)));
  const places = call('greatest', 0, operation('-', literal(MOST_PLACES - 1), castTo('integer', exponent)));
  return typed(call('round', result, places), numeric(undefined));
}

/** A numeric of known places as a whole number of its smallest units, which a double holds exactly. */
function inUnits(number: Expression, scale: number): Expression {
  return castTo('double', scale === 0 ? number : call('round', operation('*', number, literal(10 ** scale))));
}

export function divide(left: Typed, right: Typed): Typed {
  const scale = Math.max(scaleOf(left.type) ?? Number.NaN, scaleOf(right.type) ?? Number.NaN);
  if (scale <= MOST_PLACES)
    return typed(operation('/', inUnits(left.expression, scale), inUnits(right.expression, scale)), numeric(undefined));
  const quotient = operation('/', castTo('double', left.expression), right.expression);
  return asDecimal(quotient, undefined, call('abs', quotient));
}

export function arithmetic(operator: Arithmetic, first: Typed, second: Typed, lowering: Lowering): Typed {
  const type = commonType([first.type, second.type]);
  const [left, right] = [convert(first, type, lowering), convert(second, type, lowering)];
  const result = operation(operator, left.expression, right.expression);
  if (type.family === 'real') differs(lowering, 'a real is computed with the precision of a double');
  if (type.family !== 'numeric') return typed(result, type);
  if (operator === '/') return divide(left, right);
  const [a, b] = [scaleOf(left.type) ?? Number.NaN, scaleOf(right.type) ?? Number.NaN];
  const scale = Number.isNaN(a + b) ? undefined : Math.max(a, b);
  if (operator === '*') return asDecimal(result, scale === undefined ? undefined : a + b, call('abs', result));
  if (operator !== '%')
    return asDecimal(result, scale, call('greatest', call('abs', left.expression), call('abs', right.expression)));
  if (scale === undefined) differs(lowering, 'the remainder of a numeric is computed in binary');
  const units = [left, right].map(({ expression }) => inUnits(expression, scale ?? 0));
  return typed(scale ? operation('/', operation('%', ...units), literal(10 ** scale)) : result, numeric(scale));
}
