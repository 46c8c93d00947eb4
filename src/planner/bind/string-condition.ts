import { numberFromText, tryCast } from '../../document/cast.js';
import { isDocument, type Value } from '../../document/value.js';
import { isApplication, type Term } from '../../expression/term.js';
import { printExpression } from '../../parser/print/print-query.js';
import { GenmaiError } from '../../runtime/errors.js';

function isProse(value: Value): boolean {
  if (typeof value !== 'string' || value === '') return false;
  return numberFromText(value) === undefined && tryCast(value, 'boolean') === undefined;
}

/** Throws if a parameter used as a condition holds a string of SQL or a filter object, which would match every row. */
export function refuseStringCondition(condition: Term): void {
  if (isApplication(condition, 'AND') || isApplication(condition, 'OR'))
    condition.operands.forEach(refuseStringCondition);
  else if (condition.kind === 'parameter' && condition.peek(isProse))
    throw new GenmaiError(
      'MISUSE',
      `WHERE expected a condition, but the parameter ${printExpression(condition.source)} is a string, which is never read as SQL. Write the condition as an sql\`…\` fragment`,
    );
  else if (condition.kind === 'parameter' && condition.peek(isDocument))
    throw new GenmaiError(
      'MISUSE',
      `WHERE expected a condition, but the parameter ${printExpression(condition.source)} is an object. Compare each field in SQL, or give the filter to a collection`,
    );
}
