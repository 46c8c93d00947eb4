/** Binds an operator to its operands, converting them where their types call for it. */

import type { Value } from '../document/value.js';
import type { Expression, Operator } from '../parser/ast.js';
import { isParenthesizedList, operation } from '../parser/ast.js';
import { printExpression } from '../parser/print-query.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Refuse } from './coerce.js';
import {
  asNumber,
  asPatternOperand,
  comparable,
  comparableWith,
  convertLosslessly,
  dateArithmetic,
  listFrom,
  scalarTypeOf,
} from './coerce.js';
import { inList, OPERATORS, unary } from './operators.js';
import { RowSet, rowComparison } from './row-values.js';
import type { Application, Operation, Term } from './term.js';
import { application, isApplication, sameTerm } from './term.js';

type OperationNode = Extract<Expression, { kind: 'operation' }>;

const COMPARISONS = new Set<Operator>(['=', '!=', '<', '<=', '>', '>=', 'IS', 'BETWEEN']);
const ARITHMETIC = new Set<Operator>(['+', '-', '*', '/', '%', '&', '|', '^', '<<', '>>', '~', 'NEGATE']);

/** An operator over terms that need no conversion. */
export function apply(operator: Operator, ...operands: Term[]): Term {
  return application(
    operator,
    OPERATORS[operator],
    operands,
    operation(operator, ...operands.map((operand) => operand.source)),
  );
}

export function isRowValue(term: Term): term is Application {
  return isApplication(term, 'ARRAY') && isParenthesizedList(term.source) && term.operands.length > 1;
}

export function bindOperation(source: OperationNode, operands: readonly Term[], refuse: Refuse): Term {
  const { operator } = source;
  const of = (terms: readonly Term[]): Term => application(operator, OPERATORS[operator], terms, source);
  const [first, second] = operands;
  if (operator === 'OR') return asList(operands, source) ?? of(operands);
  if (operator === 'IN') return bindIn(first, second, source, refuse);
  if (operator === 'LIKE') return of(operands.map((operand) => asPatternOperand(operand, refuse)));
  if (operator === 'IS' && second.kind === 'constant' && (second.value === null || typeof second.value === 'boolean')) {
    if (isRowValue(first))
      refuse(
        new GenmaiError(
          'MISUSE',
          `a row value cannot be tested with IS ${printExpression(second.source)}; test each of its parts`,
        ),
      );
    return of(operands);
  }
  if (COMPARISONS.has(operator))
    return bindRowComparison(source, operands, refuse) ?? of(comparable(first, operands.slice(1), refuse));
  if (!ARITHMETIC.has(operator)) return of(operands);
  // Arithmetic on literals alone is not converted, as in Chai: `1 + 'a'` and `1 + TRUE` are NULL.
  if (operands.every((operand) => operand.kind === 'constant')) return of(operands);
  return dateArithmetic(operator, operands, source) ?? of(operands.map((operand) => asNumber(operand, source, refuse)));
}

/** `a = 1 OR a = 2 OR …` means the same as IN, which takes one look however long it is. */
function asList(choices: readonly Term[], source: Expression): Term | undefined {
  const pairs = choices.flatMap((choice) => (isApplication(choice, '=') ? [choice.operands] : []));
  const isChoice = ([field, value]: readonly Term[]): boolean =>
    field.kind === 'field' && sameTerm(field, pairs[0][0]) && (value.kind === 'constant' || value.kind === 'parameter');
  if (pairs.length < choices.length || !pairs.every(isChoice)) return undefined;
  const values = pairs.map(([, value]) => value);
  const list = application('ARRAY', OPERATORS.ARRAY, values, {
    kind: 'operation',
    operator: 'ARRAY',
    operands: values.map((value) => value.source),
  });
  return application('IN', OPERATORS.IN, [pairs[0][0], list], source);
}

function bindIn(subject: Term, list: Term, source: Expression, refuse: Refuse): Term {
  const of = (...terms: Term[]): Term => application('IN', OPERATORS.IN, terms, source);
  const listed = isApplication(list, 'ARRAY') ? list.operands : undefined;
  const only = listed?.length === 1 && isParenthesizedList(list.source) ? listed[0] : undefined;
  const mayBeList =
    only !== undefined &&
    (only.kind === 'parameter'
      ? only.peek(Array.isArray)
      : only.kind === 'field' && ['any', 'array'].includes(only.type));
  if (isRowValue(subject)) {
    if (mayBeList || listed === undefined)
      return application('IN rows', ROW_MEMBERSHIP, [subject, rowsFrom(only ?? list, subject, mayBeList)], source);
    const rows = listed.map((row) => (isRowValue(row) ? comparableRow(row, subject, refuse) : row));
    return application('IN rows', ROW_MEMBERSHIP, [subject, { ...list, operands: rows } as Application], source);
  }
  if (mayBeList || listed === undefined) return of(subject, listFrom(only ?? list, subject, mayBeList, refuse));
  const [converted, ...operands] = comparable(subject, listed, refuse);
  // The list is no row value, and a plan prints it as the array that it is.
  const plain = isParenthesizedList(list.source) ? { ...list.source, parenthesized: undefined } : list.source;
  return of(converted, { ...list, operands, source: plain } as Application);
}

const ROW_MEMBERSHIP: Operation = {
  type: 'boolean',
  compile: (inputs, [, list]) => inList(inputs, list, (rows) => new RowSet(rows), 0),
};

/** An array of rows that is given as one value, with its parts converted for a subject. */
function rowsFrom(term: Term, subject: Application, enclosed: boolean): Term {
  const types = subject.operands.map((part) => (term.kind === 'parameter' ? scalarTypeOf(part) : undefined));
  const convertRow = (row: Value): Value =>
    Array.isArray(row)
      ? row.map((part, i) => (types[i] === undefined ? part : convertLosslessly(part, types[i])))
      : row;
  const convertAll = (rows: Value): Value =>
    Array.isArray(rows) ? (enclosed ? [...rows, rows] : rows).map(convertRow) : rows;
  return application(`ROWS ${types} ${enclosed}`, unary('array', convertAll), [term], term.source);
}

function comparableRow(row: Application, other: Application, refuse: Refuse): Application {
  if (row.operands.length === other.operands.length)
    return { ...row, operands: row.operands.map((part, i) => comparableWith(part, other.operands[i], refuse)) };
  refuse(
    new GenmaiError(
      'MISUSE',
      `the row values ${printExpression(other.source)} and ${printExpression(row.source)} have different numbers of parts`,
    ),
  );
  return row;
}

/** `undefined` unless all the operands are rows. Beside an array, a row value is an array too. */
function bindRowComparison(source: OperationNode, operands: readonly Term[], refuse: Refuse): Term | undefined {
  const { operator } = source;
  if (!operands.every(isRowValue)) return undefined;
  const [subject, ...others] = operands as readonly Application[];
  const rows = [
    comparableRow(subject, others[0], refuse),
    ...others.map((other) => comparableRow(other, subject, refuse)),
  ];
  if (operator !== '=') return application(`ROW ${operator}`, rowComparison(operator), rows, source);
  // As separate conditions, the parts can use a key.
  return application(
    'AND',
    OPERATORS.AND,
    rows[0].operands.map((part, i) => apply('=', part, rows[1].operands[i])),
    source,
  );
}
