/**
 * Rewrites a term to compute in exact decimals, because it is combined with a decimal.
 *
 * By itself, `qty * 0.1` is computed in doubles. In `qty * 0.1 * price` it has already been bound that way by the time
 * the binder sees that `price` is a DECIMAL, so it is rewritten here. Literals, parameters, strings and undeclared
 * fields are read as the decimals that their digits represent.
 */

import type { ArithmeticOperator } from '../../document/arithmetic.js';
import { toDecimal } from '../../document/cast.js';
import { sqliteNumber } from '../../document/sqlite-values.js';
import { isNumeric, type Value } from '../../document/value.js';
import { unary } from '../operators.js';
import {
  type Application,
  application,
  askIfGiven,
  type Constant,
  isVolatile,
  operatorName,
  SQLITE,
  someTerm,
  type Term,
  typeOf,
} from '../term.js';
import { arithmeticTerm, asDecimal, functionTerm, hasExactForm, spelledDecimal } from './operations.js';
import { chosenOperands, columnScale, isDecimal, MAY_BE_NUMBER } from './scale.js';

export function isArithmetic(name: string): name is ArithmeticOperator {
  return ['+', '-', '*', '/', '%'].includes(name);
}

/**
 * Returns the exact version of a term, or `undefined` if the term depends on a true DOUBLE: a DOUBLE field or a
 * function's result.
 */
export function exactly(term: Term): Term | undefined {
  if (term.kind === 'parameter' || isDecimal(term)) return term;
  if (term.kind === 'constant') return exactConstant(term);
  if (term.kind === 'field') return term.exactForm?.() ?? unlessDouble(term);
  return term.operation.exactForm?.(term.operands) ?? exactApplication(term);
}

export function exactIfPossible(term: Term): Term {
  return exactly(term) ?? term;
}

export function allExactly(terms: readonly Term[]): Term[] | undefined {
  const exact = terms.map(exactly);
  return exact.includes(undefined) ? undefined : (exact as Term[]);
}

/**
 * Returns the exact versions of the terms that produce a subquery's DOUBLE column. Returns `undefined` if there are
 * none, or if the column's values already represent the same decimals.
 */
export function exactColumn(terms: readonly Term[]): Term[] | undefined {
  const exact = terms.some(isVolatile) ? undefined : allExactly(terms);
  const isSame = (term: Term, i: number): boolean => {
    const written = terms[i];
    return (
      term === written || (term.kind === 'constant' && written.kind === 'constant' && term.value === written.value)
    );
  };
  return exact?.every(isSame) ? undefined : exact;
}

function unlessDouble(term: Term): Term | undefined {
  return columnScale(term) === undefined ? undefined : term;
}

function exactConstant(term: Constant): Term | undefined {
  if (term.type !== 'double') return term;
  // Use the source, which keeps every digit of a long literal or of a string that was converted to a number.
  const written = term.source.kind === 'literal' ? (term.source.digits ?? term.source.value) : term.value;
  const value = toDecimal(written);
  return value === undefined ? undefined : { ...term, type: 'decimal', value };
}

function exactApplication(term: Application): Term | undefined {
  const { operands, source } = term;
  const name = term.name === 'mod' ? '%' : operatorName(term);
  if (name === 'AS double') return asDecimal(operands[0]);
  if (isArithmetic(name)) return exactOperator(name, term);
  if (hasExactForm(name)) {
    const subject = exactly(operands[0]);
    if (subject === operands[0] && typeOf(subject) === 'integer') return term;
    return subject && functionTerm(name, operands.with(0, subject), source);
  }
  const ours = name.replace(/^sqlite\./, '');
  if (hasExactForm(ours) && !operands.some(isTagged)) {
    const subject = exactly(operands[0]);
    // Unless the operand involves a decimal, SQLite's function decides for each value whether to return an INTEGER.
    if (subject !== undefined && (isDecimal(subject) || typeOf(term) === 'double'))
      return functionTerm(ours, operands.with(0, asSqliteOperand(subject)), source);
  }
  const positions = chosenOperands(term);
  if (positions.length === 0 || typeOf(term) === 'integer') return unlessDouble(term);
  const choices = exactChoices(positions.map((i) => operands[i]));
  return choices && { ...term, operands: operands.map((operand, i) => choices[positions.indexOf(i)] ?? operand) };
}

function exactOperator(operator: ArithmeticOperator, term: Application): Term | undefined {
  const isSqlite = term.name.startsWith(SQLITE);
  // INTEGER / INTEGER still truncates, and so does SQLite's remainder.
  if (operator === '/' && typeOf(term) !== 'double') return term;
  if (isSqlite && (operator === '%' || term.operands.some(isTagged))) return unlessDouble(term);
  const operands = allExactly(term.operands);
  if (operands === undefined) return undefined;
  if (operands.every((operand) => typeOf(operand) === 'integer')) return term;
  return arithmeticTerm(operator, isSqlite ? operands.map(asSqliteOperand) : operands, term.source);
}

/** See `sqlite/arithmetic.ts`. Exact arithmetic cannot read a tagged value, so the term must keep SQLite's operator. */
function isTagged(term: Term): boolean {
  return someTerm(term, (part) => part.kind === 'application' && part.name.startsWith('AS TAGGED'));
}

const SQLITE_OPERAND = unary('mixed', (value) => {
  const number = spelledDecimal(value);
  return number === null || isNumeric(number) ? number : sqliteNumber(number);
});

/** In SQLite's arithmetic, a string or a blob counts as the number that it starts with. */
export function asSqliteOperand(term: Term): Term {
  if (['decimal', 'integer', 'double'].includes(typeOf(term))) return term;
  return application('AS SQLITE DECIMAL', SQLITE_OPERAND, [term], term.source);
}

function isNumeral(value: Value): boolean {
  return typeof value === 'string' && isNumeric(spelledDecimal(value));
}

/**
 * Converts a term for comparison with a decimal. A literal or a parameter that holds a numeric string becomes that
 * number.
 */
export function besideDecimal(term: Term): Term {
  if (!askIfGiven(term, isNumeral)) return exactIfPossible(term);
  return term.kind === 'constant' ? { ...term, type: 'decimal', value: spelledDecimal(term.value) } : asDecimal(term);
}

/**
 * Makes alternatives exact, and types them as DECIMAL if they can all be numbers. Returns `undefined` if one is a true
 * DOUBLE.
 */
function exactChoices(choices: readonly Term[]): readonly Term[] | undefined {
  const exact = allExactly(choices);
  if (exact === undefined || !exact.every((choice) => MAY_BE_NUMBER.has(typeOf(choice)))) return exact;
  return exact.map((choice) => (['decimal', 'integer', 'null'].includes(typeOf(choice)) ? choice : retyped(choice)));
}

/**
 * Changes only the static type. The value passes through unchanged, even if it is a string from an undeclared field.
 */
function retyped(term: Term): Term {
  const operation = { ...unary('decimal', (value) => value), scale: () => columnScale(term) };
  return application('AS CHOSEN DECIMAL', operation, [term], term.source);
}

/** Converts the alternatives of CASE, `coalesce` and the like. If one is a decimal, the others become decimals too. */
export function withDecimalChoices(choices: readonly Term[]): readonly Term[] {
  if (!choices.some(isDecimal)) return choices;
  return exactChoices(choices.map(besideDecimal)) ?? choices;
}
