/**
 * Binds an operator to its operands, and converts the operands where their types require it.
 *
 * This is the meaning of each operator in edition 1. `edition.ts` adjusts the operands and then calls this file,
 * `coerce.ts` has the conversions, and `operators.ts` computes the values.
 */

import { isNumeric, type Value } from '../document/value.js';
import type { OperationNode } from '../parser/ast.js';
import { type Expression, isParenthesizedList, type OperatorName, operation, stepsOf } from '../parser/ast.js';
import { printExpression } from '../parser/print/print-query.js';
import { GenmaiError } from '../runtime/errors.js';
import {
  asNumber,
  asPatternOperand,
  comparable,
  comparableWith,
  convertLosslessly,
  dateArithmetic,
  listFrom,
  type Refuse,
  scalarTypeOf,
} from './coerce.js';
import { collate, collationOf, folded, inLocale, sharedCollation, withoutCollate } from './collation.js';
import { isBit } from './json/booleans.js';
import { asJsonValue, bindArrow, CONTAINS, eachElement, isEachElement, isExtracted } from './json-operators.js';
import { inList, OPERATORS, type PlainOperator, unary } from './operators.js';
import { RowSet, rowComparison } from './row-values.js';
import {
  type Application,
  application,
  askIfGiven,
  constant,
  isApplication,
  type Operation,
  sameTerm,
  type Term,
} from './term.js';

export const COMPARISONS = new Set<OperatorName>(['=', '!=', '<', '<=', '>', '>=', 'IS', 'BETWEEN']);
export const ARITHMETIC = new Set<OperatorName>(['+', '-', '*', '/', '%', '&', '|', '^', '<<', '>>', '~', 'NEGATE']);

/** Applies an operator to terms that need no conversion. */
export function apply(operator: PlainOperator, ...operands: Term[]): Term {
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
  const [first, second] = operands;
  switch (operator) {
    case '->':
    case '->>':
    case '#>':
    case '#>>':
      return bindArrow(operator, operands, source);
    case '@>':
      return application(
        operator,
        CONTAINS,
        operands.map((operand) => asJsonValue(isApplication(operand, 'CAST json') ? operand.operands[0] : operand)),
        source,
      );
    case 'COLLATE':
      return collate(first, String(stepsOf(source)[0]));
    case 'EACH':
      return eachElement(first, stepsOf(source), source);
    case 'INTERVAL':
      throw new GenmaiError(
        'MISUSE',
        `an INTERVAL can only be added to a time, subtracted from a time, or compared with another interval; for its seconds, use extract(epoch FROM …)`,
      );
  }
  const of = (terms: readonly Term[]): Term => application(operator, OPERATORS[operator], terms, source);
  if (operator === 'OR') return asList(operands, source) ?? of(operands);
  if (operator === 'IN') return bindIn(first, second, source, refuse);
  if (operator === 'LIKE' || operator === '=~') refuseElements(operands, source);
  if (operator === 'LIKE') return of(operands.map((operand) => asPatternOperand(withoutCollate(operand), refuse)));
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
  if (COMPARISONS.has(operator)) return bindComparison(source, operands, refuse, of);
  if (!ARITHMETIC.has(operator)) return of(operands);
  // As in Chai, operands are not converted if all of them are literals: `1 + 'a'` and `1 + TRUE` are NULL.
  if (operands.every((operand) => operand.kind === 'constant')) return of(operands);
  return dateArithmetic(operator, operands, source) ?? of(operands.map((operand) => asNumber(operand, source, refuse)));
}

function refuseElements(operands: readonly Term[], source: Expression): void {
  if (!operands.some(isEachElement)) return;
  throw new GenmaiError(
    'MISUSE',
    `${printExpression(source)} compares all the elements of an array at once; only = asks whether one of them matches. Use EXISTS (SELECT 1 FROM UNNEST(…) AS e WHERE …)`,
  );
}

/**
 * SQLite extracts JSON's true and false as 1 and 0. So an extracted value is compared with both the number and the
 * boolean.
 */
const BOTH_SPELLINGS = unary('array', (bit) => [Number(bit), Boolean(bit)]);

function bindComparison(
  source: OperationNode,
  operands: readonly Term[],
  refuse: Refuse,
  of: (terms: readonly Term[]) => Term,
): Term {
  const { operator } = source;
  const [subject, ...others] = operands;
  const [special, other] = isEachElement(subject) || isExtracted(subject) ? operands : operands.toReversed();
  if (operator === '=' && isEachElement(special) && !isEachElement(other) && !isApplication(other, 'ARRAY'))
    return bindIn(other, special, source, refuse);
  if (operator !== '=') refuseElements(operands, source);
  if ((operator === '=' || operator === '!=') && isExtracted(special) && askIfGiven(other, isBit)) {
    const found = application(
      'IN',
      OPERATORS.IN,
      [special, application('BOTH SPELLINGS', BOTH_SPELLINGS, [other], other.source)],
      source,
    );
    return operator === '=' ? found : application('NOT', OPERATORS.NOT, [found], source);
  }
  const parts = operands.flatMap((operand) => (isRowValue(operand) ? operand.operands : [operand]));
  if (operator === 'BETWEEN' && parts.some((part) => collationOf(part) !== undefined)) {
    const ends = (['>=', '<='] as const).map((each, i) =>
      bindOperation(
        { ...source, operator: each, operands: [subject.source, others[i].source] },
        [subject, others[i]],
        refuse,
      ),
    );
    return application('AND', OPERATORS.AND, ends, source);
  }
  return (
    bindRowComparison(source, operands, refuse) ??
    of(
      operator === 'BETWEEN'
        ? comparable(subject, others, refuse)
        : comparablePair(operator, subject, others[0], refuse),
    )
  );
}

function comparablePair(operator: OperatorName, left: Term, right: Term, refuse: Refuse): Term[] {
  const pair = comparable(left, [right], refuse);
  if (operator[0] !== '<' && operator[0] !== '>') return pair;
  // A literal string cannot be ordered against a literal number, unless the string represents a number.
  const isMixed = pair.every((term) => term.kind === 'constant') && pair.some((term) => isNumeric(term.value));
  return inLocale(
    sharedCollation([left, right]),
    isMixed
      ? pair.map((term) => (typeof term.value === 'string' ? constant(convertLosslessly(term.value, 'double')) : term))
      : pair,
  );
}

/** Rewrites `a = 1 OR a = 2 OR …` as IN, which needs only one lookup however long the list is. */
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
    const collations = subject.operands.map((part) => sharedCollation([part]));
    const foldedRow = (row: Application): Term => ({
      ...row,
      operands: row.operands.map((part, i) => folded(part, collations[i])),
    });
    const rows =
      mayBeList || listed === undefined
        ? rowsFrom(only ?? list, subject, mayBeList)
        : ({
            ...list,
            operands: listed.map((row) => (isRowValue(row) ? foldedRow(comparableRow(row, subject, refuse)) : row)),
          } as Application);
    return application('IN rows', ROW_MEMBERSHIP, [foldedRow(subject), rows], source);
  }
  if (mayBeList || listed === undefined) {
    const collation = sharedCollation([subject, only ?? list]);
    const elements = isApplication(list, 'EACH []') ? list.operands[0] : list;
    return of(
      folded(subject, collation),
      folded(listFrom(withoutCollate(only ?? elements), subject, mayBeList, refuse), collation),
    );
  }
  const [converted, ...operands] = comparable(subject, listed, refuse);
  // Drop the parentheses, so that the list is not mistaken for a row value and EXPLAIN prints it as an array.
  const plain = isParenthesizedList(list.source) ? { ...list.source, parenthesized: undefined } : list.source;
  return of(converted, { ...list, operands, source: plain } as Application);
}

export const ROW_MEMBERSHIP: Operation = {
  type: 'boolean',
  compile: (inputs, [, list]) => inList(inputs, list, (rows) => new RowSet(rows), 0),
};

/**
 * The right side of IN when all its rows arrive in one array, such as a parameter. Each part of each row is converted
 * for comparison with the same part of `subject`.
 */
function rowsFrom(term: Term, subject: Application, enclosed: boolean): Term {
  const types = subject.operands.map((part) => (term.kind === 'parameter' ? scalarTypeOf(part) : undefined));
  const collations = subject.operands.map((part) => sharedCollation([part]));
  const convertPart = (part: Value, i: number): Value => {
    const value = types[i] === undefined ? part : convertLosslessly(part, types[i]);
    return collations[i]?.fold?.(value) ?? value;
  };
  const convertRow = (row: Value): Value => (Array.isArray(row) ? row.map(convertPart) : row);
  const convertAll = (rows: Value): Value =>
    Array.isArray(rows) ? (enclosed ? [...rows, rows] : rows).map(convertRow) : rows;
  return application(
    `ROWS ${types} ${collations.map(({ name }) => name)} ${enclosed}`,
    unary('array', convertAll),
    [term],
    term.source,
  );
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

/**
 * Returns `undefined` unless every operand is a row value. A row value that is compared with an array is treated as an
 * array.
 */
function bindRowComparison(source: OperationNode, operands: readonly Term[], refuse: Refuse): Term | undefined {
  const { operator } = source;
  if (!operands.every(isRowValue)) return undefined;
  const [subject, ...others] = operands as readonly Application[];
  let rows = [
    comparableRow(subject, others[0], refuse),
    ...others.map((other) => comparableRow(other, subject, refuse)),
  ];
  if (rows.length === 2 && rows[0].operands.length === rows[1].operands.length) {
    const pairs = rows[0].operands.map((part, i) => comparablePair(operator, part, rows[1].operands[i], refuse));
    rows = rows.map((row, side) => ({ ...row, operands: pairs.map((pair) => pair[side]) }));
  }
  if (operator !== '=') return application(`ROW ${operator}`, rowComparison(operator), rows, source);
  // Split the equality into one condition for each part, so that the planner can use a key.
  return application(
    'AND',
    OPERATORS.AND,
    rows[0].operands.map((part, i) => apply('=', part, rows[1].operands[i])),
    source,
  );
}
