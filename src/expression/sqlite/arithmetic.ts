/**
 * SQLite's arithmetic, which takes a text or a blob for the number that it starts with.
 *
 * In SQLite each value knows whether it is an INTEGER or a REAL. Here a whole number does not, and the type of its term
 * decides. That is not enough for `price * count / 3` on typeless columns, where 2.5 * 4 is the REAL 10.0. So an operator that
 * needs the difference asks for its operand `tagged`, and the operand then wraps each REAL in a `Real`. A `Real` passes
 * only between those two terms, and is never stored or returned.
 */

import { type ArithmeticOperator, arithmetic } from '../../document/arithmetic.js';
import { Decimal } from '../../document/decimal.js';
import { isSqliteInteger, numericPrefix, sqliteInteger, sqliteText } from '../../document/sqlite-values.js';
import { isNumeric, type Value } from '../../document/value.js';
import type { Expression } from '../../parser/ast.js';
import { withoutCollate } from '../collation.js';
import { choicesOf } from '../json/operands.js';
import { binary, OPERATORS, unary } from '../operators.js';
import { application, isApplication, type Operation, SQLITE, type Term, typeOf } from '../term.js';

export class Real {
  readonly [field: string]: Value;
  constructor(readonly number: number) {}
}

/** Whether the numbers of a term are all REALs, show by their value what they are, or have to be tagged to tell. */
type Realness = 'real' | 'by value' | 'varies';

const ARITHMETIC = new Map((['+', '-', '*', '/', '%'] as const).map((operator) => [SQLITE + operator, operator]));

function bare(written: Term): Term {
  const term = withoutCollate(written);
  return isApplication(term, 'PLUS') ? bare(term.operands[0]) : term;
}

export function realnessOf(written: Term): Realness {
  const term = bare(written);
  const type = typeOf(term);
  if (term.kind === 'application' && term.name !== 'nullif') {
    if (ARITHMETIC.has(term.name) && type === 'mixed') return 'varies';
    const choices = choicesOf(term).map((i) => term.operands[i]);
    const found = new Set(choices.filter((choice) => typeOf(choice) !== 'null').map(realnessOf));
    if (found.size > 0) return found.size === 1 ? [...found][0] : 'varies';
  }
  return type === 'double' || type === 'decimal' ? 'real' : 'by value';
}

const tag = (value: Value): Value => (typeof value === 'number' ? new Real(value) : value);

/** The same term, except that it gives a `Real` for each REAL that could be taken for an INTEGER. */
export function tagged(written: Term): Term {
  const term = bare(written);
  const realness = realnessOf(term);
  if (realness === 'real') return application('AS TAGGED REAL', unary('mixed', tag), [term], term.source);
  if (realness === 'by value' || term.kind !== 'application') return written;
  const operator = ARITHMETIC.get(term.name);
  if (operator !== undefined)
    return application(
      `AS TAGGED ${operator}`,
      compute(operator, true),
      term.operands.map(taggedIfNeeded),
      term.source,
    );
  const choices = choicesOf(term);
  return { ...term, operands: term.operands.map((operand, i) => (choices.includes(i) ? tagged(operand) : operand)) };
}

export function taggedIfNeeded(term: Term): Term {
  return realnessOf(term) === 'varies' ? tagged(term) : term;
}

export function untagged(value: Value): Value {
  return value instanceof Real ? value.number : value;
}

/** An operand as a number, or as a `Real`. */
function numberOf(value: Exclude<Value, null>): Value {
  if (isNumeric(value) || value instanceof Real) return value;
  const prefix = numericPrefix(sqliteText(value, true));
  return prefix.isInteger ? prefix.value : tag(prefix.value);
}

/** A Decimal stays as it is, so that arithmetic on it is exact. */
function asReal(value: Value): Value {
  return value instanceof Decimal ? value : Number(untagged(value));
}

function compute(operator: ArithmeticOperator, tags: boolean): Operation {
  const [onIntegers, onReals] = [arithmetic(operator, true, true), arithmetic(operator, false, true)];
  const isReal = (term: Term): boolean => realnessOf(term) === 'real';
  return {
    type: (operands) => (!tags && operands.some(isReal) ? 'double' : 'mixed'),
    compile(inputs, operands) {
      const mayBeIntegers = !operands.some(isReal);
      return binary((left, right) => {
        if (left === null || right === null) return null;
        const [a, b] = [numberOf(left), numberOf(right)];
        if (mayBeIntegers && isSqliteInteger(a, true) && isSqliteInteger(b, true)) return onIntegers(a, b);
        const result = operator === '%' ? remainder(left, right) : onReals(asReal(a), asReal(b));
        return tags ? tag(result) : result;
      }, inputs);
    },
  };
}

const integerRemainder = arithmetic('%', true, true);
const exactRemainder = arithmetic('%', false, false);

/** `%` drops the fractions of its operands, though its result is then a REAL. */
function remainder(left: Value, right: Value): Value {
  if (left instanceof Decimal || right instanceof Decimal) return exactRemainder(untagged(left), untagged(right));
  const [a, b] = [left, right].map((value) => sqliteInteger(untagged(value) ?? 0));
  const result = integerRemainder(a, b);
  return result === null ? null : Number(result);
}

export function isTypedNumber(term: Term): boolean {
  return ['integer', 'double', 'null'].includes(typeOf(term)) && realnessOf(term) !== 'varies';
}

/** A computed INTEGER may have overflowed into a REAL. */
export function isSureInteger(term: Term): boolean {
  return term.kind !== 'application' && typeOf(term) === 'integer';
}

export function bindArithmetic(operator: ArithmeticOperator, operands: readonly Term[], source: Expression): Term {
  if (operands.every(operator === '%' ? isSureInteger : isTypedNumber))
    return application(operator, OPERATORS[operator], operands, source);
  const inputs = operator === '/' ? operands.map(taggedIfNeeded) : operands;
  return application(SQLITE + operator, compute(operator, false), inputs, source);
}
