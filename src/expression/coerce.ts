/**
 * Implicit conversions of operands.
 *
 * When the schema declares the type of one operand, a constant or a parameter on the other side is converted to that
 * type. So `id = '1'` compares numbers if `id` is an INTEGER. The field itself is not converted, so an index on it can
 * still be used. If no conversion makes sense, the statement is rejected.
 *
 * The value of an undeclared field is never converted, and never causes the other operand to be converted.
 */

import { numberFromText, toText, toVector, tryCast } from '../document/cast.js';
import { describeValue } from '../document/json/json.js';
import { DAY } from '../document/time/interval.js';
import { parseTimestamp, validTime } from '../document/time/timestamp.js';
import { isNumeric, type Value } from '../document/value.js';
import type { Expression, OperatorName } from '../parser/ast.js';
import { printExpression } from '../parser/print/print-query.js';
import { GenmaiError } from '../runtime/errors.js';
import { folded, sharedCollation, withoutCollate } from './collation.js';
import { exactIfPossible, withDecimalChoices } from './decimal/exact.js';
import { spelledDecimal } from './decimal/operations.js';
import { isDecimal } from './decimal/scale.js';
import { isExtracted } from './json-operators.js';
import { binary, unary } from './operators.js';
import { application, type Constant, constant, type Parameter, type StaticType, type Term, typeOf } from './term.js';

/** Throws the error, except in an expression that is already stored, which must keep working. */
export type Refuse = (error: GenmaiError) => void;

type ScalarType = 'integer' | 'double' | 'decimal' | 'text' | 'boolean' | 'timestamp' | 'blob';

const SCALAR_TYPES = new Set<StaticType>(['integer', 'double', 'decimal', 'text', 'boolean', 'timestamp', 'blob']);

/** Whether a term is a constant or a parameter, so that its value can be inspected during binding. */
function isGiven(term: Term): term is Constant | Parameter {
  return term.kind === 'constant' || term.kind === 'parameter';
}

/** The scalar type of a term, according to the schema. Returns `undefined` for a constant or a parameter. */
export function scalarTypeOf(term: Term): ScalarType | undefined {
  const type = isGiven(withoutCollate(term)) ? 'any' : typeOf(term);
  return SCALAR_TYPES.has(type) ? (type as ScalarType) : undefined;
}

/** Whether the schema says that a term is a vector. */
function isKnownVector(term: Term): boolean {
  return !isGiven(term) && typeOf(term) === 'vector';
}

function vectorIfPossible(value: Value): Value {
  return toVector(value) ?? value;
}

/** Converts a value to `type` if that loses nothing. Otherwise returns the value unchanged. */
export function convertLosslessly(value: Value, type: ScalarType): Value {
  if (typeof value === 'object' && !isNumeric(value)) return value;
  switch (type) {
    case 'integer':
    case 'double':
      if (typeof value === 'string') return numberFromText(value) ?? value;
      return typeof value === 'boolean' ? Number(value) : value;
    case 'decimal':
      return spelledDecimal(value);
    case 'text':
      return toText(value);
    case 'boolean':
      return isNumeric(value) && value !== 0 && value !== 1 ? value : (tryCast(value, type) ?? value);
    case 'timestamp':
      return typeof value === 'string' ? (parseTimestamp(value) ?? value) : value;
    case 'blob':
      return value;
  }
}

/** Applies `map` to a term's value. EXPLAIN and error messages show the original term. */
function mapped(name: string, term: Term, type: StaticType, map: (value: Value) => Value): Term {
  if (term.kind === 'constant') return { ...constant(map(term.value)), source: term.source };
  return application(name, unary(type, map), [term], term.source);
}

function converted(term: Term, target: ScalarType, type: StaticType = 'mixed'): Term {
  return mapped(`AS ${target}`, term, type, (value) => convertLosslessly(value, target));
}

function ask<Answer>(term: Constant | Parameter, question: (value: Value) => Answer): Answer {
  return term.kind === 'constant' ? question(term.value) : term.peek(question);
}

export function arrayForScalarError(parameter: Term, place: string): GenmaiError {
  return new GenmaiError(
    'MISUSE',
    `the parameter ${printExpression(parameter.source)} is an array, and ${place} takes one value. Parameters are spread: write query(text, a, b) or query(text, ...values), not query(text, [a, b])`,
  );
}

function noTimeError(term: Term, time: Term): GenmaiError {
  return new GenmaiError(
    'TYPE',
    `${printExpression(term.source)} is not a time, and ${printExpression(time.source)} is a TIMESTAMP; write a time as '2025-04-03' or '2025-04-03T14:30:00Z', pass a Date, or use to_timestamp(seconds)`,
  );
}

/** Decides what to do with a constant or a parameter that is compared with `type`. `array` and `noTime` are errors. */
function treatmentOf(value: Value, type: ScalarType, isLiteral: boolean): 'keep' | 'convert' | 'array' | 'noTime' {
  if (typeof value === 'object' && !isNumeric(value)) return Array.isArray(value) && !isLiteral ? 'array' : 'keep';
  if (type !== 'timestamp') return convertLosslessly(value, type) === value ? 'keep' : 'convert';
  // A string parameter often comes from user input. If it is not a time, it matches nothing and is not an error.
  return typeof value === 'string' && (!isLiteral || parseTimestamp(value) !== undefined) ? 'keep' : 'noTime';
}

/** These accept an array without an error, and return an array, NULL or JSON text. That would hide the mistake. */
const PASSES_ARRAYS_ON = new Set(['||', 'coalesce', 'ifnull', 'nullif']);

/** Rejects an array parameter nested in a term where `place` needs a single value, as in `name LIKE '%' || ?`. */
function refuseArrayInside(term: Term, place: string, refuse: Refuse): void {
  if (term.kind !== 'application' || !PASSES_ARRAYS_ON.has(term.name)) return;
  for (const operand of term.operands) {
    if (operand.kind === 'parameter' && operand.peek(Array.isArray)) refuse(arrayForScalarError(operand, place));
    refuseArrayInside(operand, place, refuse);
  }
}

/** Converts a term as needed for comparison with `other`. */
export function comparableWith(written: Term, other: Term, refuse: Refuse): Term {
  if (isKnownVector(other) && ['array', 'text', 'blob'].includes(typeOf(written)))
    return mapped('AS vector', written, 'mixed', vectorIfPossible);
  const type = scalarTypeOf(other);
  const term = type === 'decimal' ? exactIfPossible(written) : written;
  if (type === undefined) return term;
  if (isGiven(term)) {
    const isLiteral = term.kind === 'constant' || (term.source.kind === 'parameter' && term.source.lifted === true);
    const treatment = ask(term, (value) => treatmentOf(value, type, isLiteral));
    if (treatment === 'array') refuse(arrayForScalarError(term, printExpression(other.source)));
    if (treatment === 'noTime') refuse(noTimeError(term, other));
    return treatment === 'convert' ? converted(term, type, type === 'text' ? type : 'mixed') : term;
  }
  refuseArrayInside(term, 'the comparison', refuse);
  // Both types are known. TEXT is converted to a BOOLEAN or a number, and a BOOLEAN is converted to a number.
  const own = scalarTypeOf(term);
  const isNumber = type === 'integer' || type === 'double' || type === 'decimal';
  if (type === 'timestamp' && (own === 'integer' || own === 'double' || own === 'decimal'))
    refuse(noTimeError(term, other));
  return (own === 'text' && (isNumber || type === 'boolean')) || (own === 'boolean' && isNumber)
    ? converted(term, type)
    : term;
}

/**
 * Converts a subject and the terms that it is compared with, and folds them all by their collation. The subject is
 * first in the result.
 */
export function comparable(written: Term, writtenOthers: readonly Term[], refuse: Refuse): Term[] {
  const collation = sharedCollation(writtenOthers.length === 1 ? [written, ...writtenOthers] : [written]);
  const [subject, others] = [withoutCollate(written), writtenOthers.map(withoutCollate)];
  const type = others.length === 0 ? undefined : scalarTypeOf(others[0]);
  const isBesideVector = others.length === 1 && isKnownVector(others[0]);
  const alike = isBesideVector || (type !== undefined && others.every((other) => scalarTypeOf(other) === type));
  const isExact = others.some(isDecimal);
  const exact = (term: Term): Term => (isExact ? exactIfPossible(term) : term);
  return [
    alike ? comparableWith(subject, others[0], refuse) : exact(subject),
    ...others.map((other) => comparableWith(exact(other), subject, refuse)),
  ].map((term) => folded(term, collation));
}

/**
 * The right side of IN when it is a single value: `IN ?`, or `IN (?)` if `enclosed`. An array is treated as the list of
 * its elements. In parentheses the whole array is a candidate too, unless the subject is known to be a scalar.
 */
export function listFrom(term: Term, subject: Term, enclosed: boolean, refuse: Refuse): Term {
  const type = scalarTypeOf(subject);
  if (term.kind === 'parameter' && type === 'timestamp' && term.peek(holdsNumber)) refuse(noTimeError(term, subject));
  const ofVectors = isKnownVector(subject);
  const convertsNothing = type === undefined && !ofVectors;
  if (!enclosed && (term.kind !== 'parameter' || (convertsNothing && term.peek(Array.isArray)))) return term;
  const target = term.kind === 'parameter' && type !== 'timestamp' ? type : undefined;
  return mapped(`LIST ${ofVectors ? 'vector' : type} ${enclosed}`, term, 'array', (value) => {
    if (value === null && !enclosed) return null;
    let list = Array.isArray(value) ? value : [value];
    if (Array.isArray(value) && enclosed && type === undefined && value.length > 0) list = [...value, value];
    if (ofVectors) return list.map(vectorIfPossible);
    return target === undefined ? list : list.map((each) => convertLosslessly(each, target));
  });
}

function holdsNumber(value: Value): boolean {
  return Array.isArray(value) ? value.some(isNumeric) : isNumeric(value);
}

/** Converts an operand of LIKE. A number is matched as text. */
export function asPatternOperand(term: Term, refuse: Refuse): Term {
  if (term.kind === 'parameter' && term.peek(Array.isArray)) refuse(arrayForScalarError(term, 'LIKE'));
  refuseArrayInside(term, 'LIKE', refuse);
  const type = scalarTypeOf(term);
  return type === 'integer' || type === 'double' ? converted(term, 'text', 'text') : term;
}

/** Converts an operand of arithmetic or of a sum. A boolean becomes 1 or 0, and a string is parsed as a number. */
export function asNumber(term: Term, whole: Expression, refuse: Refuse): Term {
  const type = typeOf(term);
  if (type === 'timestamp')
    refuse(
      new GenmaiError(
        'TYPE',
        `${printExpression(whole)} does arithmetic on a TIMESTAMP; use time + INTERVAL '1 day' or date_add(time, count, 'day') to move a time, extract(epoch FROM b - a) or date_diff('day', a, b) to select or sort the distance between two, or unixepoch(time) for its seconds`,
      ),
    );
  if (type === 'vector')
    refuse(
      new GenmaiError(
        'TYPE',
        `${printExpression(whole)} does arithmetic on a vector, and only takes numbers; use cosine_distance, l2_distance or inner_product, or read the vector's numbers with a subscript or UNNEST`,
      ),
    );
  if (type === 'array' && term.kind === 'parameter') refuse(arrayForScalarError(term, printExpression(whole)));
  if (type === 'boolean') return converted(term, 'integer', 'integer');
  if (isExtracted(term)) return converted(term, 'double');
  if (type !== 'text') return term;
  if (!isGiven(term)) return converted(term, 'double');
  const parsedType = ask(term, (value) => (/^\s*[+-]?\d+\s*$/.test(String(value)) ? 'integer' : 'double'));
  return term.kind === 'constant' && typeof convertLosslessly(term.value, 'double') === 'number'
    ? ({ ...converted(term, 'double'), type: parsedType } as Constant)
    : converted(term, 'double', parsedType);
}

function isDate(term: Term): boolean {
  return term.kind === 'application' && ['CAST date', 'make_date', 'date +', 'date -'].includes(term.name);
}

/** As in PostgreSQL, a whole number of days can be added to a DATE, and one DATE minus another is a number of days. */
export function dateArithmetic(operator: OperatorName, [a, b]: readonly Term[], source: Expression): Term | undefined {
  if (operator !== '+' && operator !== '-') return undefined;
  const onBoth = (
    name: string,
    type: StaticType,
    operands: Term[],
    compute: (first: Value, second: Value) => Value,
  ): Term =>
    application(
      name,
      {
        type,
        compile: (inputs) => binary((x, y) => (x === null || y === null ? null : compute(x, y)), inputs),
      },
      operands,
      source,
    );
  if (operator === '-' && isDate(a) && isDate(b))
    return onBoth('days between', 'integer', [a, b], (to, from) => (Number(to) - Number(from)) / DAY);
  const [date, days] = operator === '+' && isDate(b) ? [b, a] : [a, b];
  if (!isDate(date) || !['integer', 'double', 'any', 'mixed', 'null'].includes(typeOf(days))) return undefined;
  const move = (time: Value, count: Value): Value => {
    if (typeof count === 'number' && Number.isInteger(count))
      return validTime(new Date(Number(time) + (operator === '+' ? count : -count) * DAY));
    throw new GenmaiError(
      'TYPE',
      `a DATE moves by a whole number of days, not by ${describeValue(count)}; use date_add`,
    );
  };
  return onBoth(`date ${operator}`, 'timestamp', [date, days], move);
}

/**
 * Converts the alternatives of CASE, `coalesce`, `greatest` and the like. If one is a TIMESTAMP, each string that
 * represents a time is converted to a TIMESTAMP. Any other literal stays a string, as in `coalesce(seen, 'never')`.
 * Functions that compare their alternatives pass `refuse`, which makes such a literal an error.
 */
export function alternatives(terms: readonly Term[], refuse?: Refuse): readonly Term[] {
  const time = terms.find((term) => typeOf(term) === 'timestamp');
  if (time === undefined) return withDecimalChoices(terms);
  return terms.map((term) => {
    const type = typeOf(term);
    if (type !== 'text' && type !== 'any' && type !== 'mixed') return term;
    if (!isGiven(term)) return converted(term, 'timestamp', type === 'any' ? type : 'mixed');
    if (ask(term, (value) => convertLosslessly(value, 'timestamp') !== value))
      return converted(term, 'timestamp', 'timestamp');
    if (term.kind === 'constant') refuse?.(noTimeError(term, time));
    return term;
  });
}
