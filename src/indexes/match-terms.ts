/**
 * Decides whether an index applies to a query: whether the query's terms match the indexed expressions, and whether its
 * conditions imply the condition of a partial index. A false answer is always safe.
 */

import { compareValues } from '../document/compare.js';
import { samePath } from '../document/path.js';
import { isNumeric, typeOfValue, type Value } from '../document/value.js';
import { beforeNocase } from '../expression/collation.js';
import { extractedField } from '../expression/json-operators.js';
import {
  type Application,
  askIfGiven,
  type FieldTerm,
  isApplication,
  operatorName,
  sameTerm,
  type Term,
} from '../expression/term.js';

/** Whether a query's `term` always equals the index's `stored` term. `slot` is where the query has the table's row. */
export function isStoredTerm(term: Term, slot: number, stored: Term): boolean {
  switch (stored.kind) {
    case 'field': {
      // A JSON arrow is equivalent to the plain path if its left side cannot be a string of JSON.
      const extracted = extractedField(term);
      const field = extracted && !mayBeText(extracted.root) ? { ...extracted.root, path: extracted.path } : term;
      return (
        field.kind === 'field' && field.outer === undefined && field.slot === slot && samePath(field.path, stored.path)
      );
    }
    case 'application':
      return (
        term.kind === 'application' &&
        term.name === stored.name &&
        term.operands.length === stored.operands.length &&
        term.operands.every((operand, i) => isStoredTerm(operand, slot, stored.operands[i]))
      );
    default:
      if (term.kind !== 'parameter' || stored.kind !== 'constant') return sameTerm(term, stored);
      return term.peek((value) => typeOfValue(value) === stored.type && compareValues(value, stored.value) === 0);
  }
}

export function mayBeText({ type }: FieldTerm): boolean {
  return type !== 'object' && type !== 'array';
}

const NEVER_TRUE_OF_NULL = new Set(['=', '!=', '<', '<=', '>', '>=', 'IN', 'IN subquery', 'LIKE', 'BETWEEN']);

/** Whether every row that meets `conditions` must also meet `required`, the condition of a partial index. */
export function implies(conditions: readonly Term[], slot: number, required: Term): boolean {
  if (conditions.some((condition) => isStoredTerm(condition, slot, required))) return true;
  if (required.kind !== 'application') return false;
  const { operands } = required;
  const name = operatorName(required);
  if (name === 'AND') return operands.every((operand) => implies(conditions, slot, operand));
  if (name === 'OR') return operands.some((operand) => implies(conditions, slot, operand));
  const tests = conditions.filter((condition) => condition.kind === 'application');
  const [subject, limit] = name === 'NOT' && isApplication(operands[0], 'IS') ? operands[0].operands : operands;
  if (limit?.kind !== 'constant') return false;
  const isSubject = (term: Term): boolean => isStoredTerm(term, slot, subject);
  if (name !== 'NOT')
    return tests.some(
      (test) =>
        test.operands.length === 2 &&
        isSubject(test.operands[0]) &&
        // SQLite's inequalities admit more values than ours, so one of them can imply only another of SQLite's.
        isWithin(name === required.name ? test : { ...test, name: operatorName(test) }, name, limit.value),
    );
  return (
    limit.value === null &&
    tests.some(
      (test) =>
        NEVER_TRUE_OF_NULL.has(operatorName(test)) &&
        test.operands
          .slice(0, test.name === '=' ? 2 : 1)
          .map(beforeNocase)
          .some(isSubject),
    )
  );
}

/** Whether a comparison with a number, such as `n = 5` or `n > 5`, implies `n operator limit`. */
function isWithin({ name, operands }: Application, operator: string, limit: Value): boolean {
  const comparisons = ['<', '<=', '>', '>='];
  if (
    !isNumeric(limit) ||
    !comparisons.includes(operator) ||
    !(name === '=' || (comparisons.includes(name) && name[0] === operator[0]))
  )
    return false;
  const mayEqual = operator.endsWith('=') || !name.endsWith('=');
  const side = operator[0] === '<' ? -1 : 1;
  return (
    askIfGiven(operands[1], (value) => isNumeric(value) && side * compareValues(value, limit) >= (mayEqual ? 0 : 1)) ===
    true
  );
}
