/**
 * Makes booleans from JSON compare equal to 1 and 0.
 *
 * SQLite extracts JSON's true and false as 1 and 0, so its users write `doc ->> 'done' = 1`. We extract booleans. So
 * that both habits work, an extracted boolean counts as 1 or 0 when it is compared with a number.
 */

/** Whether a value is a *bit*: 0, 1, true or false. */

import { isNumeric, type Value } from '../../document/value.js';
import { isExtracted } from '../json-operators.js';
import { unary } from '../operators.js';
import { application, askIfGiven, type Term, typeOf } from '../term.js';
import { someChoice } from './operands.js';

export function isBit(value: Value): boolean {
  return value === 0 || value === 1 || typeof value === 'boolean';
}

/** Whether the term's value may have been extracted from JSON. */
export function isFromJson(term: Term): boolean {
  if (term.kind === 'field') return term.extracted === true;
  if (term.kind !== 'application') return false;
  return isExtracted(term) || term.operation.extracted === true || someChoice(term, isFromJson);
}

function bitOf(value: Value): Value {
  return typeof value === 'boolean' ? Number(value) : value;
}

/** Converts true and false in a term to 1 and 0. */
export function withBits(term: Term): Term {
  if (term.kind === 'constant')
    return typeof term.value === 'boolean' ? { ...term, value: bitOf(term.value), type: 'integer' } : term;
  const type = typeOf(term);
  if (type !== 'boolean' && type !== 'any' && type !== 'mixed') return term;
  return application('BITS', unary(type === 'boolean' ? 'integer' : type, bitOf), [term], term.source);
}

/**
 * Converts the terms of a comparison if a boolean from JSON may be compared with a number, or a number from JSON with a
 * boolean. A bare extraction that is compared with a constant or a parameter other than a bit is not converted, so that
 * it can use an index.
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

/**
 * An array of the term's value, or of its elements, in which each bit appears as both a number and a boolean. The
 * planner can look these values up in an index.
 */
export function inBothSpellings(term: Term): Term {
  const spell = (value: Value): Value => (Array.isArray(value) ? value.flatMap(spellingsOf) : spellingsOf(value));
  return application('SPELLINGS', unary('array', spell), [term], term.source);
}

export function isNumberOrBoolean(term: Term): boolean {
  return ['boolean', 'integer', 'double'].includes(typeOf(term));
}
