/**
 * SQLite's comparisons.
 *
 * Each pair of operands is first converted by affinity and folded by collation. Equality then uses our own `=`, so
 * indexes and hash joins work as usual. An inequality uses our own operator too, unless the two sides may have
 * different storage classes. SQLite orders numbers before strings and strings before blobs, whereas our `<` is false
 * across types.
 */

import { compareOperands, compareValues } from '../../document/compare.js';
import { isNumeric, type Value } from '../../document/value.js';
import { type ComparisonOperator, type Expression, operation } from '../../parser/ast.js';
import { printExpression } from '../../parser/print/print-query.js';
import { GenmaiError } from '../../runtime/errors.js';
import { apply, isRowValue, ROW_MEMBERSHIP } from '../bind-operation.js';
import { comparable, type Refuse } from '../coerce.js';
import {
  type Collation,
  collationNamed,
  collationOf,
  explicitCollation,
  folded,
  inLocale,
  withoutCollate,
} from '../collation.js';
import { inBothSpellings, isBit, withBits } from '../json/booleans.js';
import { binary, OPERATORS, type PlainOperator, unary } from '../operators.js';
import { rowComparison } from '../row-values.js';
import {
  type Affinity,
  type Application,
  application,
  askIfGiven,
  isApplication,
  type Operation,
  SQLITE,
  sameTerm,
  type Term,
  typeOf,
} from '../term.js';
import { affinityOfTerm, classOf, isForeign, mayHoldBooleans } from './affinity.js';
import { withAffinity } from './operands.js';

type Inequality = Exclude<ComparisonOperator, '=' | '!='>;
export type SqliteComparison = ComparisonOperator | 'IS';

function isColumn(term: Term): boolean {
  if (term.kind === 'field') return term.source.kind === 'path';
  if (term.kind !== 'application') return false;
  return (term.name === 'PLUS' || term.name.startsWith('AS SQLITE CAST')) && isColumn(term.operands[0]);
}

/**
 * COLLATE wins over a column's collation, and the left side wins over the right. A column without a collation has
 * BINARY.
 */
function collationFor(written: readonly Term[]): Collation {
  // In a subquery that is used as a row value, COLLATE has only the priority of a column's collation.
  const terms = written.map((term) => (term.kind === 'application' && term.operation.selected) || term);
  const decisive =
    written.find((term) => explicitCollation(term) !== undefined) ??
    terms.find((term) => isColumn(term) || collationOf(term) !== undefined);
  return collationNamed(decisive && collationOf(decisive));
}

function sharedAffinity(a: Affinity, b: Affinity): 'numeric' | 'text' | undefined {
  if (a === 'numeric' || b === 'numeric') return 'numeric';
  return (a === 'text' && b === 'none') || (a === 'none' && b === 'text') ? 'text' : undefined;
}

const AS_BOOLEAN = unary('boolean', Boolean);
const isAtMostOne = (value: Value): boolean => isNumeric(value) && compareValues(value, 1) <= 0;

/**
 * Makes a boolean comparable with a number. A constant or parameter 0 or 1 becomes a boolean, so that an index on the
 * field can be used.
 */
function besideNumber(term: Term, other: Term): Term {
  if (classOf(other) === 'boolean' && askIfGiven(term, isBit))
    return application('AS SQLITE BOOLEAN', AS_BOOLEAN, [term], term.source);
  if (classOf(term) === 'boolean')
    return classOf(other) === 'boolean' || askIfGiven(other, isBit) ? term : withBits(term);
  if (!mayHoldBooleans(term)) return term;
  // Booleans sort before all numbers. Against a number above 1, that order is already correct without a conversion.
  const matters = askIfGiven(other, isAtMostOne) ?? (classOf(other) !== 'text' && !mayHoldBooleans(other));
  return matters ? withBits(term) : term;
}

function refuseDateBesideNumber(date: Term, other: Term, refuse: Refuse): void {
  if (date.kind !== 'parameter' || typeOf(date) !== 'timestamp' || classOf(other) !== 'number') return;
  refuse(
    new GenmaiError(
      'TYPE',
      `the parameter ${printExpression(date.source)} is a Date, and ${printExpression(other.source)} is a number; pass the number that is stored, such as date.getTime()`,
    ),
  );
}

interface PairOptions {
  /** The values in an IN list have no affinity and no collation. */
  readonly isListed?: boolean;
  /** For a column of a subquery, the term that the subquery selects. */
  readonly selected?: Term | undefined;
}

/** Converts two terms as SQLite does before it compares them. */
export function comparablePair(left: Term, right: Term, refuse: Refuse, options: PairOptions = {}): Term[] {
  const pair = [withoutCollate(left), withoutCollate(right)];
  if (pair.some(isForeign)) {
    for (const [date, other] of [pair, pair.toReversed()]) refuseDateBesideNumber(date, other, refuse);
    return comparable(left, [right], refuse);
  }
  const collation = collationFor(options.isListed ? [left] : [left, options.selected ?? right]);
  const affinities = [affinityOfTerm(left), options.isListed ? 'none' : affinityOfTerm(right)] as const;
  const shared = sharedAffinity(...affinities);
  const [a, b] = pair.map((term, i) => (shared && affinities[i] !== shared ? withAffinity(term, shared) : term));
  return [besideNumber(a, b), besideNumber(b, a)].map((term) => folded(term, collation));
}

const ORDER_TESTS: Record<Inequality, (order: number) => boolean> = {
  '<': (order) => order < 0,
  '<=': (order) => order <= 0,
  '>': (order) => order > 0,
  '>=': (order) => order >= 0,
};

function acrossClasses(operator: Inequality): Operation {
  const test = ORDER_TESTS[operator];
  const compare = (a: Value, b: Value): Value => {
    if (a === null || b === null) return null;
    const order = compareOperands(a, b);
    return test(Number.isNaN(order) ? compareValues(a, b) : order);
  };
  return { type: 'boolean', compile: (inputs) => binary(compare, inputs) };
}

/**
 * Whether our own operator agrees with SQLite's. It does if the side that should be smaller can never have a lower
 * storage class.
 */
function isPlainOrder(operator: Inequality, pair: readonly Term[]): boolean {
  const [lesser, greater] = operator[0] === '<' ? pair : pair.toReversed();
  const [low, high] = [classOf(lesser), classOf(greater)];
  if ([low, high].some((each) => each === 'null' || each === 'foreign')) return true;
  return low === high ? low !== 'unknown' : high === 'number' && !mayHoldBooleans(lesser);
}

function plain(operator: PlainOperator, operands: readonly Term[], source: Expression): Term {
  return application(operator, OPERATORS[operator], operands, source);
}

export function compare(
  operator: SqliteComparison,
  left: Term,
  right: Term,
  refuse: Refuse,
  written?: Expression,
): Term {
  const source = written ?? operation(operator, left.source, right.source);
  if (isRowValue(left) || isRowValue(right)) return compareRows(operator, left, right, refuse, source);
  if (operator === '=') {
    const [subject, other] = mayHoldBooleans(left) ? [left, right] : [right, left];
    if (mayHoldBooleans(subject) && askIfGiven(other, isBit))
      return plain('IN', [withoutCollate(subject), inBothSpellings(other)], source);
  }
  const pair = comparablePair(left, right, refuse);
  if (operator === '=' || operator === '!=' || operator === 'IS') return plain(operator, pair, source);
  const collation = collationFor([left, right]);
  if (collation.compare !== undefined || isPlainOrder(operator, pair))
    return plain(operator, inLocale(collation, pair), source);
  return application(SQLITE + operator, acrossClasses(operator), pair, source);
}

function partsOf(row: Term, other: Term, refuse: Refuse): readonly Term[] {
  const [parts, others] = [row, other].map((term) => (isRowValue(term) ? term.operands : [term]));
  if (parts.length !== others.length)
    refuse(
      new GenmaiError(
        'MISUSE',
        `${printExpression(row.source)} and ${printExpression(other.source)} have different numbers of values, so they cannot be compared`,
      ),
    );
  return parts;
}

function compareRows(operator: SqliteComparison, left: Term, right: Term, refuse: Refuse, source: Expression): Term {
  const [lefts, rights] = [partsOf(left, right, refuse), partsOf(right, left, refuse)];
  const each = (by: SqliteComparison): Term[] => lefts.map((part, i) => compare(by, part, rights[i], refuse));
  if (operator === '=' || operator === 'IS') return plain('AND', each(operator), source);
  if (operator === '!=') return plain('OR', each(operator), source);
  const pairs = lefts.map((part, i) => comparablePair(part, rights[i], refuse));
  if (pairs.every((pair) => isPlainOrder('<', pair) && isPlainOrder('>', pair))) {
    const rows = [left, right].map((row, side) => ({ ...row, operands: pairs.map((pair) => pair[side]) }));
    return application(`ROW ${operator}`, rowComparison(operator), rows, source);
  }
  const [equal, strictly] = [each('='), each(operator[0] as Inequality)];
  const last = each(operator).at(-1) as Term;
  const chain = strictly
    .slice(0, -1)
    .reduceRight((rest, part, i) => apply('OR', part, apply('AND', equal[i], rest)), last);
  return { ...chain, source };
}

export function between([subject, lowest, highest]: readonly Term[], refuse: Refuse, source: Expression): Term {
  const ends = [compare('>=', subject, lowest, refuse), compare('<=', subject, highest, refuse)] as Application[];
  if (isRowValue(subject)) return plain('AND', ends, source);
  const [[first, low], [second, high]] = ends.map((end) => end.operands);
  // No value of another class lies between two values of the same class. The bounds must not be fields, which may be
  // NULL.
  const isOneClass =
    [low, high].every((end) => end.kind === 'constant' || end.kind === 'parameter') && classOf(low) === classOf(high);
  const isPlain = isOneClass || (ends[0].name === '>=' && ends[1].name === '<=');
  return isPlain && sameTerm(first, second) ? plain('BETWEEN', [first, low, high], source) : plain('AND', ends, source);
}

/** Binds `subject IN (a, b, c)`. */
export function among(subject: Term, list: Application, refuse: Refuse, source: Expression): Term {
  const array = (operands: readonly Term[]): Term => ({
    ...list,
    operands,
    source: operation('ARRAY', ...list.operands.map((element) => element.source)),
  });
  // The subject must have one form for the whole list, so its booleans become numbers, and the list's numbers stay as
  // they are.
  const listed = (part: Term, value: Term): Term[] =>
    comparablePair(withBitsIfBoolean(part), withBitsIfBoolean(value), refuse, { isListed: true });
  const formOf = (part: Term): Term => folded(withBitsIfBoolean(part), collationFor([part]));
  const partForm = (part: Term): Term => (mayHoldBooleans(part) ? withBits(formOf(part)) : formOf(part));
  if (isRowValue(subject)) {
    const rows = list.operands.map((row) => {
      const operands = partsOf(row, subject, refuse).map((value, i) => listed(subject.operands[i], value)[1]);
      return { ...row, operands };
    });
    const parts = { ...subject, operands: subject.operands.map(partForm) };
    return application('IN rows', ROW_MEMBERSHIP, [parts, array(rows)], source);
  }
  const values = list.operands.map((value) => listed(subject, partsOf(value, subject, refuse)[0])[1]);
  const hasBits = mayHoldBooleans(subject) && values.some((value) => askIfGiven(value, isBit) !== false);
  return plain('IN', [formOf(subject), hasBits ? inBothSpellings(array(values)) : array(values)], source);
}

function withBitsIfBoolean(term: Term): Term {
  return classOf(term) === 'boolean' ? withBits(term) : term;
}

/**
 * Returns the subject of a CASE followed by its WHEN values, if every test is a plain `=` on the same form of the
 * subject.
 */
export function sharedSubject(tests: readonly Term[]): Term[] | undefined {
  const pairs = tests.flatMap((test) => (isApplication(test, '=') ? [test.operands] : []));
  if (pairs.length < tests.length || !pairs.every(([subject]) => sameTerm(subject, pairs[0][0]))) return undefined;
  return [pairs[0][0], ...pairs.map(([, value]) => value)];
}
