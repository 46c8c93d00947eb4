/** What the rewrites have to know of a term before they move it or draw conclusions from it. */

import { isKnown, operatorName, someTerm, type Term, typeOf } from '../../expression/term.js';

/** These give NULL if any operand is NULL. */
const STRICT =
  /^(=|!=|<=?|>=?|[-+*/%]|DECIMAL ([-+*/%].*|NEGATE)|NEGATE|NOT|LIKE|lower|upper|length|FOLD .*|AS .*|CAST .*)$/;

/** These give a value for any operands, where a cast or most functions may raise an error. */
const INFALLIBLE =
  /^(=|!=|<=?|>=?|[-+*/%]|DECIMAL ([-+*/%].*|NEGATE)|NEGATE|NOT|AND|OR|IS|IN|BETWEEN|ARRAY|LIKE|CASE.*|coalesce|FOLD .*|AS .*)$/;

const READS_JSON = /^(EXTRACT .*|json|json_(extract|type|array_length))$/;

/**
 * Whether a term can be evaluated on rows that the query would have filtered out first. A query may rely on a filter to
 * keep bad values from a cast.
 */
export function cannotFail(term: Term): boolean {
  return (
    term.kind !== 'application' ||
    isKnown(term) ||
    (INFALLIBLE.test(operatorName(term)) && term.operands.every(cannotFail))
  );
}

/**
 * Whether a term casts a value of the row that may be a text, or reads a text of the row as JSON. These are the failures
 * that people guard against with a filter or a join, so such a term is not moved ahead of one. The test is narrower than
 * `!cannotFail`, because holding back every function call would keep conditions from their indexes.
 */
export function parsesText(term: Term): boolean {
  return someTerm(term, (part) => {
    if (part.kind !== 'application' || part.operands.length === 0 || isKnown(part.operands[0])) return false;
    const type = typeOf(part.operands[0]);
    if (READS_JSON.test(part.name)) return type === 'text';
    return part.name.startsWith('CAST ') && typeOf(part) !== 'text' && (type === 'text' || type === 'any');
  });
}

/** Offers each condition to `move`, and returns those that stay. One that parses text never overtakes one that stays. */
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
