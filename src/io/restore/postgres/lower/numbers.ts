/**
 * Arithmetic. In PostgreSQL `0.1 + 0.2` is a sum of numerics, and here it is a sum of doubles unless an operand is a DECIMAL.
 * So a numeric that is not known to be a DECIMAL here is cast to one.
 */

import { type Expression, operation } from '../../../../parser/ast.js';
import { type PostgresType, typeOf } from '../types.js';
import { commonType, convert, scaleOf } from './casts.js';
import { castTo, differs, type Lowering, type Typed, typed } from './typed.js';

export type Arithmetic = '+' | '-' | '*' | '/' | '%';

/** What a definition that divides numerics assumes: that a quotient with fewer digits than PostgreSQL's will do. */
export const SHORT_QUOTIENTS = 'short quotients';

export function numeric(scale: number | undefined): PostgresType {
  return { ...typeOf('numeric'), scale };
}

/** An integer or a numeric, as an expression that has the type DECIMAL here. */
export function asDecimal({ expression, isDecimal }: Typed): Expression {
  return isDecimal ? expression : castTo('decimal', expression);
}

/** A numeric whose expression has the type DECIMAL here. */
export function decimal(expression: Expression, scale: number | undefined): Typed {
  return { expression, type: numeric(scale), isDecimal: true };
}

export function arithmetic(operator: Arithmetic, first: Typed, second: Typed, lowering: Lowering): Typed {
  const type = commonType([first.type, second.type]);
  const [left, right] = [convert(first, type, lowering), convert(second, type, lowering)];
  if (type.family === 'real') differs(lowering, 'a real is computed with the precision of a double');
  if (type.family !== 'numeric') return typed(operation(operator, left.expression, right.expression), type);
  if (operator === '/') lowering.assumptions.add(SHORT_QUOTIENTS);
  // Beside a DECIMAL, a literal counts as the decimal that it spells.
  const isLiteral = ({ expression }: Typed): boolean => expression.kind === 'literal';
  const result = operation(
    operator,
    isLiteral(left) && !isLiteral(right) ? left.expression : asDecimal(left),
    isLiteral(right) ? right.expression : asDecimal(right),
  );
  return decimal(result, scaleOfResult(operator, scaleOf(left.type), scaleOf(right.type)));
}

function scaleOfResult(operator: Arithmetic, left: number | undefined, right: number | undefined): number | undefined {
  if (operator === '/' || left === undefined || right === undefined) return undefined;
  return operator === '*' ? Math.max(left, 0) + Math.max(right, 0) : Math.max(left, right);
}
