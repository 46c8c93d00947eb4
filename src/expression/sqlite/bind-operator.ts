/**
 * Binds an operator that has SQLite's meaning, which is written `sqlite(a / b)`.
 *
 * The ordinary term is used wherever the operands' types make the two meanings equal. Our meaning also applies if an
 * operand has a type that SQLite lacks, such as a TIMESTAMP or an array. A comparison returns a boolean here, as ours
 * does; the dialect's lowering casts it to 1 or 0 where it is used as a value.
 */

import type { OperationNode } from '../../parser/ast.js';
import { isParenthesizedList } from '../../parser/ast.js';
import { isRowValue } from '../bind-operation.js';
import { asPatternOperand, type Refuse } from '../coerce.js';
import { isEachElement } from '../json-operators.js';
import { OPERATORS, type PlainOperator } from '../operators.js';
import { application, constant, isApplication, type Term } from '../term.js';
import { isForeign } from './affinity.js';
import { bindArithmetic, isTypedNumber } from './arithmetic.js';
import { among, between, compare } from './comparison.js';
import { asInteger, asText } from './operands.js';
import { bindPattern } from './patterns.js';

/** Returns `undefined` if our own meaning of the operator applies. */
export function bindSqliteOperator(source: OperationNode, operands: readonly Term[], refuse: Refuse): Term | undefined {
  const { operator } = source;
  const [first, second] = operands;
  const plain = (name: PlainOperator, terms: readonly Term[]): Term =>
    application(name, OPERATORS[name], terms, source);
  if (operands.some(isEachElement)) return undefined;
  switch (operator) {
    case '=':
    case '!=':
    case '<':
    case '<=':
    case '>':
    case '>=':
    case 'IS':
      return compare(operator, first, second, refuse, source);
    case 'BETWEEN':
      return between(operands, refuse, source);
    case 'IN':
      if (!isApplication(second, 'ARRAY') || !isParenthesizedList(second.source)) return undefined;
      return [first, ...second.operands].some((term) => isForeign(term) && !isRowValue(term))
        ? undefined
        : among(first, second, refuse, source);
    case 'LIKE':
      // Called only to reject an array parameter, which usually means that the caller forgot to spread the parameters.
      for (const operand of operands) asPatternOperand(operand, refuse);
      return bindPattern('LIKE', operands, source);
  }
  if (operands.some(isForeign)) return undefined;
  switch (operator) {
    case '+':
    case '-':
    case '*':
    case '/':
    case '%':
      return bindArithmetic(operator, operands, source);
    case 'NEGATE':
      return isTypedNumber(first) ? plain(operator, operands) : bindArithmetic('-', [constant(0), first], source);
    case '&':
    case '|':
    case '<<':
    case '>>':
    case '~':
      return plain(operator, operands.map(asInteger));
    case '||':
    case '=~':
      return plain(operator, operands.map(asText));
    default:
      return undefined;
  }
}
