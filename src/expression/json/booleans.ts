/** SQLite takes 1 and 0 out of JSON for true and false. We take booleans, and they count as those numbers beside one. */

import { isNumeric, type Value } from '../../document/value.js';
import { isExtracted } from '../json-operators.js';
import { unary } from '../operators.js';
import { application, askIfGiven, type Term, typeOf } from '../term.js';
import { someChoice } from './operands.js';

export function isBit(value: Value): boolean {
  return value === 0 || value === 1 || typeof value === 'boolean';
}

/** Whether the term's value may have been taken out of JSON. */
export function isFromJson(term: Term): boolean {
  if (term.kind === 'field') return term.extracted === true;
  if (term.kind !== 'application') return false;
  return isExtracted(term) || term.operation.extracted === true || someChoice(term, isFromJson);
}

function bitOf(value: Value): Value {
  return typeof value === 'boolean' ? Number(value) : value;
}

/** The term with 1 and 0 in place of true and false. */
export function withBits(term: Term): Term {
  if (term.kind === 'constant')
    return typeof term.value === 'boolean' ? { ...term, value: bitOf(term.value), type: 'integer' } : term;
  const type = typeOf(term);
  if (type !== 'boolean' && type !== 'any' && type !== 'mixed') return term;
  return application('BITS', unary(type === 'boolean' ? 'integer' : type, bitOf), [term], term.source);
}

/**
 * Terms that are compared with each other, converted if a boolean out of JSON may meet a number, or the other way round.
 * A bare extraction is left alone beside a value other than 0, 1 or a boolean, so that an index can serve it.
 */
export function comparableBits(terms: readonly Term[]): readonly Term[] {
  const subject = terms.find(isFromJson);
  if (subject === undefined) return terms;
  const mayMeetBoolean = (other: Term): boolean =>
    askIfGiven(other, (value) => isBit(value) || (isNumeric(value) && !isExtracted(subject))) ??
    (isFromJson(other) ? !isExtracted(other) || !isExtracted(subject) : isNumberOrBoolean(other));
  return terms.some((other) => other !== subject && mayMeetBoolean(other)) ? terms.map(withBits) : terms;
}

function spellingsOf(value: Value): Value[] {
  return isBit(value) ? [Number(value), Boolean(value)] : [value];
}

/** An array of the term's value, or of its elements, with each 0, 1 or boolean in both spellings. An index can be searched for it. */
export function inBothSpellings(term: Term): Term {
  const spell = (value: Value): Value => (Array.isArray(value) ? value.flatMap(spellingsOf) : spellingsOf(value));
  return application('SPELLINGS', unary('array', spell), [term], term.source);
}

export function isNumberOrBoolean(term: Term): boolean {
  return ['boolean', 'integer', 'double'].includes(typeOf(term));
}
