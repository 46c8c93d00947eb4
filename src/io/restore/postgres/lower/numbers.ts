/**
 * Lowers arithmetic. In PostgreSQL `0.1 + 0.2` adds exact numerics, but in Genmai it adds doubles unless an operand is
 * a DECIMAL. So a numeric is cast to DECIMAL unless it is known to be one already.
 */

import { type Expression, operation } from '../../../../parser/ast.js';
import { type PostgresType, typeOf } from '../types.js';
import { commonType, convert, scaleOf } from './casts.js';
import { castTo, differs, type Lowering, type Typed, typed } from './typed.js';

export type Arithmetic = '+' | '-' | '*' | '/' | '%';

/**
 * The assumption recorded for a division of numerics: that a quotient with fewer digits than PostgreSQL's is
 * acceptable.
 */
export const SHORT_QUOTIENTS = 'short quotients';

export function numeric(scale: number | undefined): PostgresType {
  return { ...typeOf('numeric'), scale };
}

/** Returns an integer or a numeric as a DECIMAL expression. */
export function asDecimal({ expression, isDecimal }: Typed): Expression {
  return isDecimal ? expression : castTo('decimal', expression);
}

/** Wraps a DECIMAL expression as a PostgreSQL numeric. */
export function decimal(expression: Expression, scale: number | undefined): Typed {
  return { expression, type: numeric(scale), isDecimal: true };
}

export function arithmetic(operator: Arithmetic, first: Typed, second: Typed, lowering: Lowering): Typed {
  const type = commonType([first.type, second.type]);
  const [left, right] = [convert(first, type, lowering), convert(second, type, lowering)];
  if (type.family === 'real') differs(lowering, 'a real is computed with the precision of a double');
  if (type.family !== 'numeric') return typed(operation(operator, left.expression, right.expression), type);
  if (operator === '/') lowering.assumptions.add(SHORT_QUOTIENTS);
  // A literal needs no cast if the other operand is a DECIMAL, because it is then read as an exact decimal.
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
