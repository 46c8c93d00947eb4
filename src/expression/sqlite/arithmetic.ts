/**
 * SQLite's arithmetic, in which a string or a blob counts as the number that it starts with.
 *
 * In SQLite, each value records whether it is an INTEGER or a REAL. Here a whole number does not, and its term's type
 * decides. That is not enough for `price * count / 3` on columns with no type:
 *
 *     2.5 * 4 / 3   the product is the REAL 10.0, so the result is 3.333
 *     5 * 2 / 3     the product is the INTEGER 10, so the result is 3
 *
 * So an operator that needs to know the difference asks for its operand to be `tagged`, and the operand then wraps each
 * REAL in a `Real`. A `Real` passes only between those two terms, and is never stored or returned.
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

/**
 * How to tell which of a term's numbers are REALs: all are (`real`), those with a fraction are (`by value`), or they
 * must be tagged (`varies`).
 */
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

/** Changes a term to return a `Real` for each REAL that could be mistaken for an INTEGER. */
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

/** Converts an operand to a number or a `Real`. */
function numberOf(value: Exclude<Value, null>): Value {
  if (isNumeric(value) || value instanceof Real) return value;
  const prefix = numericPrefix(sqliteText(value, true));
  return prefix.isInteger ? prefix.value : tag(prefix.value);
}

/** A Decimal is returned unchanged, so that arithmetic on it stays exact. */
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

/** SQLite's `%` truncates REAL operands to integers, but still returns a REAL. */
function remainder(left: Value, right: Value): Value {
  if (left instanceof Decimal || right instanceof Decimal) return exactRemainder(untagged(left), untagged(right));
  const [a, b] = [left, right].map((value) => sqliteInteger(untagged(value) ?? 0));
  const result = integerRemainder(a, b);
  return result === null ? null : Number(result);
}

export function isTypedNumber(term: Term): boolean {
  return ['integer', 'double', 'null'].includes(typeOf(term)) && realnessOf(term) !== 'varies';
}

/** False for a computed INTEGER, which may have overflowed into a REAL. */
export function isSureInteger(term: Term): boolean {
  return term.kind !== 'application' && typeOf(term) === 'integer';
}

export function bindArithmetic(operator: ArithmeticOperator, operands: readonly Term[], source: Expression): Term {
  if (operands.every(operator === '%' ? isSureInteger : isTypedNumber))
    return application(operator, OPERATORS[operator], operands, source);
  const inputs = operator === '/' ? operands.map(taggedIfNeeded) : operands;
  return application(SQLITE + operator, compute(operator, false), inputs, source);
}
