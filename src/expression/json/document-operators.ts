/**
 * PostgreSQL's `-` and `||` for documents, which remove keys and merge.
 *
 * The same operators also subtract numbers and join strings, and a field may hold a different type in each row. So an
 * operator is bound here only if its operands can be documents, and it falls back to the ordinary meaning for rows in
 * which they are not.
 */

import { arithmetic } from '../../document/arithmetic.js';
import { fromJsonText, numberFromText } from '../../document/cast.js';
import { describeValue } from '../../document/json/json.js';
import { type JsonForm, PLAIN, readVerbatim, VERBATIM, writeVerbatim } from '../../document/json/json-form.js';
import { joinJson, textList, withoutElement, withoutKeys } from '../../document/json/jsonb.js';
import { isNumeric, type Value } from '../../document/value.js';
import type { Expression } from '../../parser/ast.js';
import { printExpression } from '../../parser/print/print-query.js';
import { GenmaiError } from '../../runtime/errors.js';
import { convertLosslessly } from '../coerce.js';
import { isContainer, isExtracted } from '../json-operators.js';
import { binary, bounded, concatenate } from '../operators.js';
import { application, askIfGiven, isApplication, type Operation, type Term, typeOf, wholeIsInteger } from '../term.js';
import { isFromJson } from './booleans.js';
import { containerIn, isCastToJson, isDecoded, isGivenText, isJson, isJsonNull, withoutArrayCast } from './operands.js';

const MAY_BE_DOCUMENT = new Set(['any', 'mixed', 'object', 'array']);

function mayBeDocument(term: Term): boolean {
  return MAY_BE_DOCUMENT.has(typeOf(term));
}

/** Edits a document or JSON text, and returns the result in the same form. */
export function editDocument(given: Value, edit: (json: Value, form: JsonForm) => Value | undefined): Value {
  if (typeof given !== 'string') return edit(given, PLAIN) ?? null;
  const edited = edit(readVerbatim(given), VERBATIM);
  return edited === undefined ? null : writeVerbatim(edited);
}

/**
 * Binds `document - key`. Returns `undefined` if the operands require ordinary subtraction. In SET, the key may come
 * from a field of unknown type.
 */
export function bindDelete([json, written]: readonly Term[], source: Expression, isInSet = false): Term | undefined {
  const keys = withoutArrayCast(written);
  const isList = keys !== written;
  const namesKeys = typeOf(keys) === 'text' || typeOf(keys) === 'array';
  const mayNameKeys =
    isInSet &&
    keys.kind === 'field' &&
    mayBeDocument(keys) &&
    (json.kind === 'field' || isApplication(json, 'jsonb_delete')) &&
    ![json, keys].some(isFromJson);
  const takesPosition = isJson(json);
  const applies =
    typeOf(json) === 'text'
      ? isGivenText(keys) || typeOf(keys) === 'array' || mayNameKeys
      : mayBeDocument(json) && (namesKeys || mayNameKeys || takesPosition);
  if (!applies || typeOf(keys) === 'timestamp') return undefined;

  const remove = (document: Value, key: Value, form: JsonForm): Value | undefined => {
    if (isNumeric(key)) {
      const isPosition = takesPosition && Array.isArray(document) && Number.isInteger(key);
      return isPosition ? withoutElement(document, key as number) : undefined;
    }
    if (typeof key !== 'string' && !Array.isArray(key)) return undefined;
    return withoutKeys(document as Value[], typeof key === 'string' && !isList ? [key] : textList(key), form);
  };
  const operation: Operation = {
    type: wholeIsInteger(json) && wholeIsInteger(keys) && !isFractionText(keys) ? 'mixed' : 'any',
    compile(inputs) {
      const subtract = plainSubtraction(json, keys);
      const [isCast, readsText] = [isCastToJson(json), !isDecoded(json)];
      return binary((given, key) => {
        if (given === null || key === null) return null;
        const isDocument = readsText ? containerIn(given) !== undefined : isContainer(given);
        const result = isDocument ? editDocument(given, (each, form) => remove(each, key, form)) : subtract(given, key);
        if (result !== null || !isCast) return result;
        throw new GenmaiError(
          'TYPE',
          `${printExpression(source)} cannot remove ${describeValue(key)} from ${describeValue(given)}; - removes a field from an object by name, or an element from an array by string or position`,
        );
      }, inputs);
    },
  };
  return application(
    'jsonb_delete',
    operation,
    [json, written === keys ? keys : { ...keys, source: written.source }],
    source,
  );
}

function isFraction(text: Value): boolean {
  return numberFromText(text as string) !== undefined && !/^\s*[+-]?\d+\s*$/.test(text as string);
}

function isFractionText(term: Term): boolean {
  return isGivenText(term) && askIfGiven(term, isFraction) === true;
}

/** Ordinary subtraction, with the same conversions as `asNumber`. Two literals are not converted. */
function plainSubtraction(left: Term, right: Term): (a: Value, b: Value) => Value {
  const areLiterals = left.kind === 'constant' && right.kind === 'constant';
  const [first, second] = [left, right].map((term) => {
    const converts = !areLiterals && (['text', 'boolean'].includes(typeOf(term)) || isExtracted(term));
    return {
      read: (value: Value): Value => (converts ? convertLosslessly(value, 'double') : value),
      isInteger: wholeIsInteger(term) && !isFractionText(term),
    };
  });
  const subtract = arithmetic('-', first.isInteger, second.isInteger);
  return (a, b) => subtract(first.read(a), second.read(b));
}

/**
 * Binds `||` for documents. Returns `undefined` if the operands require ordinary concatenation of strings, blobs or
 * arrays.
 */
export function bindConcat(operands: readonly Term[], source: Expression): Term | undefined {
  const [left, right] = operands;
  if (!mayJoin(left, right) || !mayJoin(right, left)) return undefined;
  const operation: Operation = {
    type: operands.some((term) => typeOf(term) === 'mixed') ? 'mixed' : 'any',
    compile([first, second]) {
      const [readLeft, readRight] = [joinedReader(left, right), joinedReader(right, left)];
      const joinsScalars = operands.every(isCastToJson);
      const keepsText = left.kind !== 'constant' && left.kind !== 'parameter' && !isDecoded(left);
      const join = (a: Value, b: Value): Value => {
        const x = readLeft(a, b);
        const y = x === undefined ? undefined : readRight(b, a);
        if (x === undefined || y === undefined) return concatenate(a, b);
        if (!joinsScalars && !isContainer(x) && !isContainer(y)) return concatenate(a, b);
        if (!keepsText || typeof a !== 'string' || !isContainer(x)) return joinJson(x, y);
        const added = typeof b === 'string' && y !== b ? readVerbatim(b) : VERBATIM.value(y);
        return writeVerbatim(joinJson(readVerbatim(a), added));
      };
      return (row, context) => bounded(join(first(row, context), second(row, context)), context);
    },
  };
  return application('jsonb_concat', operation, operands, source);
}

/** Whether a term can be one side of a merge of documents, given the other side. */
function mayJoin(term: Term, other: Term): boolean {
  if (mayBeDocument(term) || isJsonNull(term)) return true;
  if (typeOf(term) !== 'text') return false;
  if (!isGivenText(term)) return isCastToJson(other) || typeOf(other) === 'object';
  if (!mayBeDocument(other)) return false;
  const takesScalar = isJson(other) || typeOf(other) === 'array';
  return askIfGiven(term, (text) => (takesScalar ? fromJsonText(text) : containerIn(text)) !== undefined) === true;
}

/**
 * Returns a reader for one side of `||`. The reader returns that side's JSON, or `undefined` if the value is to be
 * concatenated as a string.
 */
function joinedReader(term: Term, other: Term): (value: Value, beside: Value) => Value | undefined {
  if (isDecoded(term) || isJsonNull(term)) return (value) => (value === null && !isJsonNull(term) ? undefined : value);
  const [isDeclared, isOtherDeclared] = [isJson(term), isJson(other)];
  const isText =
    isGivenText(term) ||
    isCastToJson(term) ||
    (term.kind === 'application' && term.name === 'EXTRACT ->' && typeOf(term.operands[0]) === 'text');
  return (value, beside) => {
    if (value === null) return undefined;
    if (typeof value !== 'string') return isDeclared || isContainer(value) ? value : undefined;
    // Two strings count as documents only if the statement or the schema says that one of them is JSON.
    if (!isDeclared && !isOtherDeclared && !isContainer(beside)) return undefined;
    const parsed = isText ? fromJsonText(value) : containerIn(value);
    return parsed === undefined && isDeclared ? value : parsed;
  };
}
