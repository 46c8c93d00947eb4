/**
 * The checks that a rule makes before it moves a term or draws conclusions from it: can the term throw, and what does
 * it do with NULL?
 */

import { isKnown, operatorName, someTerm, type Term, typeOf } from '../../expression/term.js';

/** Operations that return NULL if any operand is NULL. */
const STRICT =
  /^(=|!=|<=?|>=?|[-+*/%]|DECIMAL ([-+*/%].*|NEGATE)|NEGATE|NOT|LIKE|lower|upper|length|FOLD .*|AS .*|CAST .*)$/;

/** Operations that never throw. Casts and most functions can. */
const INFALLIBLE =
  /^(=|!=|<=?|>=?|[-+*/%]|DECIMAL ([-+*/%].*|NEGATE)|NEGATE|NOT|AND|OR|IS|IN|BETWEEN|ARRAY|LIKE|CASE.*|coalesce|FOLD .*|AS .*)$/;

const READS_JSON = /^(EXTRACT .*|json|json_(extract|type|array_length))$/;

/**
 * Whether a term is safe to evaluate on rows that the query would have filtered out first. A query may rely on a filter
 * to keep bad values away from a cast.
 */
export function cannotFail(term: Term): boolean {
  return (
    term.kind !== 'application' ||
    isKnown(term) ||
    (INFALLIBLE.test(operatorName(term)) && term.operands.every(cannotFail))
  );
}

/**
 * Whether a term casts a row value that may be a string, or parses a string from the row as JSON. These are the
 * failures that people guard against with a filter or join, so the term must not move ahead of one. This test is
 * narrower than `!cannotFail`, because holding back every function call would stop conditions from using indexes.
 */
export function parsesText(term: Term): boolean {
  return someTerm(term, (part) => {
    if (part.kind !== 'application' || part.operands.length === 0 || isKnown(part.operands[0])) return false;
    const type = typeOf(part.operands[0]);
    if (READS_JSON.test(part.name)) return type === 'text';
    return part.name.startsWith('CAST ') && typeOf(part) !== 'text' && (type === 'text' || type === 'any');
  });
}

/**
 * Calls `move` for each condition, and returns the conditions that did not move. A condition that parses text never
 * moves ahead of an earlier condition that stayed.
 */
export function keptBack(conditions: readonly Term[], move: (condition: Term) => boolean): Term[] {
  const kept: Term[] = [];
  for (const condition of conditions) {
    const isGuarded = kept.length > 0 && parsesText(condition);
    if (isGuarded || !move(condition)) kept.push(condition);
  }
  return kept;
}

function isNullWithout(term: Term, slots: readonly number[]): boolean {
  if (term.kind === 'field') return term.outer === undefined && slots.includes(term.slot);
  return (
    term.kind === 'application' &&
    STRICT.test(operatorName(term)) &&
    term.operands.some((each) => isNullWithout(each, slots))
  );
}

/** Whether a condition cannot be true where an outer join has left these slots empty. */
export function rejectsNulls(condition: Term, slots: readonly number[]): boolean {
  if (isNullWithout(condition, slots)) return true;
  if (condition.kind !== 'application') return false;
  const { name, operands } = condition;
  const [first] = operands;
  if (name === 'AND') return operands.some((operand) => rejectsNulls(operand, slots));
  if (name === 'OR') return operands.every((operand) => rejectsNulls(operand, slots));
  if (name === 'IN' || name === 'IN subquery' || name === 'BETWEEN') return isNullWithout(first, slots);
  if (name !== 'NOT' || first.kind !== 'application' || first.name !== 'IS') return false;
  const [subject, other] = first.operands;
  return other.kind === 'constant' && other.value === null && isNullWithout(subject, slots);
}

export function sizeOfTerm(term: Term): number {
  return term.kind === 'application' ? term.operands.reduce((size, operand) => size + sizeOfTerm(operand), 1) : 1;
}
