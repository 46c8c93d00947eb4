/**
 * The two editions of the expression language.
 *
 * An index, a generated field or a CHECK must keep returning what it returned when the rows were written. Otherwise an
 * index would disagree with its table. To let operators improve without breaking stored data, there are two editions:
 *
 *     edition 1   stored expressions   its results never change
 *     edition 2   statements           edition 1, plus this file and the functions' revisions
 *
 * For example, `doc - 'a'` is arithmetic in edition 1, and removes the field `a` from a document in edition 2.
 *
 * A new stored expression should mean what it means in a query. So it is bound in both editions, and the terms are
 * compared. If they are the same, it is stored as written. If they differ, it is stored inside a marker:
 *
 *     written       stored
 *     price * 2     price * 2
 *     doc - 'a'     edition_2(doc - 'a')
 *
 * For this to work, terms that can have different values must differ in their names or operands. That also keeps a
 * query from using an index that was computed in the other edition.
 *
 * To change what a function returns, keep its old behaviour with `inEdition1`, or convert its operands with `revise`.
 * Both are described in `functions/definition.ts`.
 */

import { parseArrayText } from '../document/array-text.js';
import { fromJsonText, numberFromText } from '../document/cast.js';
import { describeValue } from '../document/json/json.js';
import type { Value } from '../document/value.js';
import type { OperationNode } from '../parser/ast.js';
import { isParenthesizedList, operation } from '../parser/ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { ARITHMETIC, bindOperation, COMPARISONS } from './bind-operation.js';
import { convertLosslessly, type Refuse, scalarTypeOf } from './coerce.js';
import { type FunctionDefinition, signatureOf } from './functions/definition.js';
import { comparableBits, inBothSpellings, isBit, isFromJson, isNumberOrBoolean, withBits } from './json/booleans.js';
import { bindConcat, bindDelete } from './json/document-operators.js';
import { structureOf, withoutArrayCast } from './json/operands.js';
import { isExtracted } from './json-operators.js';
import { OPERATORS, unary } from './operators.js';
import { application, askIfGiven, constant, isApplication, type Term, typeOf } from './term.js';

/** Wrapping a new stored expression in this marker stores it in edition 1, whatever it would mean in edition 2. */
export const EDITION_1 = 'edition_1';
export const EDITION_2 = 'edition_2';

/** Binds an operator in edition 2. */
export function bindCurrentOperation(
  source: OperationNode,
  written: readonly Term[],
  refuse: Refuse,
  isInSet = false,
): Term {
  const { operator } = source;
  const operands = withNamesInBrackets(source, written);
  const plain = (terms: readonly Term[]): Term => bindOperation(source, terms, refuse);
  if (operator === '||') return bindConcat(operands, source) ?? plain(operands);
  if (ARITHMETIC.has(operator))
    return (
      (operator === '-' ? bindDelete(operands, source, isInSet) : undefined) ?? plain(operands.map(countingBooleans))
    );
  if (operator === 'IN') return bindList(source, operands, refuse);
  return COMPARISONS.has(operator) ? bindComparison(source, operands, refuse) : plain(operands);
}

const SCALAR_KINDS = new Set(['text', 'blob', 'number', 'double', 'integer', 'timestamp']);

/** Converts the operands of a function for edition 2. */
export function revisedOperands(definition: FunctionDefinition, operands: readonly Term[]): readonly Term[] {
  const { jsonFrom = operands.length, revise } = definition;
  const { kinds } = signatureOf(definition);
  const revised = operands.map((operand, i) => {
    if (SCALAR_KINDS.has(kinds[Math.min(i, kinds.length - 1)])) return asBracketedName(operand);
    return i >= jsonFrom ? structureOf(operand) : operand;
  });
  return revise?.(revised) ?? revised;
}

/**
 * Makes a boolean from JSON count as 1 or 0 in arithmetic or a sum. A bare extraction is left for `asNumber` to
 * convert.
 */
export function countingBooleans(term: Term): Term {
  return isFromJson(term) && !isExtracted(term) ? withBits(term) : term;
}

function bindComparison(source: OperationNode, operands: readonly Term[], refuse: Refuse): Term {
  const { operator } = source;
  const plain = (terms: readonly Term[]): Term => bindOperation(source, terms, refuse);
  const [, second] = operands;
  const isTruthTest = operator === 'IS' && second.kind === 'constant' && typeof second.value === 'boolean';
  const converted = isTruthTest ? operands : comparableBits(operands);
  if (converted === operands) return plain(operands);
  const subject = operands.find(isExtracted) ?? (operands.find(isFromJson) as Term);
  const others = operands.filter((operand) => operand !== subject);
  // `bindOperation` already compares an extracted value with both the number and the boolean.
  if (isExtracted(subject) && (operator === '=' || operator === '!=') && askIfGiven(others[0], isBit))
    return plain(operands);
  const exact = plain(converted);
  if (operator === '!=' || operator === 'IS' || exact.kind !== 'application') return exact;
  if (others.some((other) => !['integer', 'double'].includes(typeOf(other)))) return exact;
  // No index holds the converted value. So add a wider condition on the unconverted subject, which an index may hold.
  const booleans = application('ARRAY', OPERATORS.ARRAY, [constant(false), constant(true)], BOOLEANS);
  const isBoolean = application('IN', OPERATORS.IN, [subject, booleans], operation('IN', subject.source, BOOLEANS));
  const wider = application(
    'OR',
    OPERATORS.OR,
    [plain(operands), isBoolean],
    operation('OR', source, isBoolean.source),
  );
  return { ...exact, operation: { ...exact.operation, implies: [wider] } };
}

const BOOLEANS = operation('ARRAY', constant(false).source, constant(true).source);

const OTHER_SPELLING = unary('mixed', (bit) => (typeof bit === 'boolean' ? Number(bit) : Boolean(bit)));

function bindList(source: OperationNode, [subject, written]: readonly Term[], refuse: Refuse): Term {
  let list = source.quantified ? fromArrayText(withoutArrayCast(written), subject) : written;
  const whole =
    isApplication(list, 'ARRAY') && list.operands.length === 1 && isParenthesizedList(list.source)
      ? list.operands[0]
      : list;
  if (isFromJson(subject) && askIfGiven(whole, (value) => Array.isArray(value) && value.some(isBit))) {
    list = inBothSpellings(whole);
  } else if (isNumberOrBoolean(subject) && isApplication(list, 'ARRAY') && list.operands.some(isFromJson)) {
    return bindOperation(source, [withBits(subject), { ...list, operands: list.operands.map(withBits) }], refuse);
  } else if (isFromJson(subject) && isApplication(list, 'ARRAY')) {
    const twins = list.operands
      .filter((element) => askIfGiven(element, isBit))
      .map((bit) => application('OTHER SPELLING', OTHER_SPELLING, [bit], bit.source));
    list = { ...list, operands: [...list.operands, ...twins] };
  }
  return bindOperation(source, [subject, list], refuse);
}

/**
 * Converts the operand of ANY or ALL. A string is parsed as an array, and its elements take the type of the subject.
 */
function fromArrayText(list: Term, subject: Term): Term {
  if (typeOf(list) !== 'text') return list;
  const type = scalarTypeOf(subject);
  const readElement = (text: string | null): Value[] => {
    if (text === null) return [null];
    if (type !== undefined) return [convertLosslessly(text, type)];
    // The subject's type is unknown, so try both the string and the number or boolean that it represents.
    return [text, numberFromText(text) ?? (/^(t|f|true|false)$/i.test(text) ? /^t/i.test(text) : text)];
  };
  const read = (text: Value): Value => {
    if (typeof text !== 'string') return text;
    const elements = parseArrayText(text)?.flatMap(readElement) ?? fromJsonText(text);
    if (Array.isArray(elements)) return elements.map((each) => (type ? convertLosslessly(each, type) : each));
    throw new GenmaiError(
      'TYPE',
      `ANY and ALL take an array, and ${describeValue(text)} is not one; write [1, 2] or '{1,2}'`,
    );
  };
  return application(`ARRAY TEXT ${type}`, unary('array', read), [list], list.source);
}

/**
 * Turns `[name]` into the field `name`. SQLite reads the brackets as quotes, but here they create an array of one
 * element. So call this only where an array would make no sense.
 */
export function asBracketedName(term: Term): Term {
  if (!isApplication(term, 'ARRAY') || term.operands.length !== 1 || isParenthesizedList(term.source)) return term;
  const [{ source }] = term.operands;
  return source.kind === 'path' && source.path.length === 1 ? term.operands[0] : term;
}

function isScalar(term: Term): boolean {
  return !['any', 'mixed', 'array', 'object'].includes(typeOf(term));
}

function withNamesInBrackets({ operator }: OperationNode, operands: readonly Term[]): readonly Term[] {
  const names = operands.map(asBracketedName);
  if (names.every((name, i) => name === operands[i])) return operands;
  const [first, second] = operands;
  if (operator === 'IN')
    return isApplication(second, 'ARRAY') && second.operands.every(isScalar) ? [names[0], second] : operands;
  if (operator === 'SUBSCRIPT') return typeOf(second) === 'text' ? [names[0], second] : operands;
  if (COMPARISONS.has(operator) || operator === '||') return operands.some(isScalar) ? names : operands;
  // `document - [name]` removes keys.
  if (operator === '-') return isScalar(first) || names[0] !== first ? names : operands;
  return ARITHMETIC.has(operator) || ['AND', 'OR', 'NOT', 'LIKE', '=~', 'COLLATE'].includes(operator)
    ? names
    : operands;
}
