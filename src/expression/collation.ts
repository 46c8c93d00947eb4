/**
 * Collations, of which there are two kinds.
 *
 * NOCASE and RTRIM *fold* a string into the form in which it is compared: 'Abc' becomes 'abc'. A comparison under these
 * collations is an ordinary comparison of folded terms, so hash tables and indexes need no special support.
 *
 * A locale changes only the order. Two different strings are never equal in a locale, so no stored key depends on the
 * host's locale data.
 */

import { compareOperands, compareValues } from '../document/compare.js';
import type { Value } from '../document/value.js';
import { literal, type Ordering, operation } from '../parser/ast.js';
import { foldName } from '../parser/keywords.js';
import { GenmaiError, raise } from '../runtime/errors.js';
import { binary, unary } from './operators.js';
import { application, constant, isApplication, type SortKey, type Term, typeOf } from './term.js';
import { isFromDistance } from './vector-terms.js';

export interface Collation {
  readonly name: string;
  readonly fold?: (value: Value) => Value;
  readonly compare?: (a: Value, b: Value) => number;
}

function folding(name: string, foldText: (text: string) => string): Collation {
  const fold = (value: Value): Value => {
    if (typeof value === 'string') return foldText(value);
    return Array.isArray(value) ? value.map(fold) : value;
  };
  return { name, fold };
}

function withoutTrailingSpaces(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

const BINARY: Collation = { name: 'binary' };
/** Folds only ASCII letters, as SQLite does. Other letters would depend on the host's Unicode tables, which change. */
export const NOCASE = folding('nocase', (text) =>
  /[^\p{ASCII}]/u.test(text) ? text.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase()) : text.toLowerCase(),
);

const collations = new Map<string, Collation>([
  ...['binary', 'c', 'posix', 'default', 'ucs_basic'].map((name) => [name, BINARY] as const),
  ['nocase', NOCASE],
  ['rtrim', folding('rtrim', withoutTrailingSpaces)],
]);

function localeOf(name: string): Collation | undefined {
  try {
    const [tag] = Intl.Collator.supportedLocalesOf(name.replace(/-x-icu$|\.utf-?8$/, '').replaceAll('_', '-'));
    const collator = new Intl.Collator(tag ?? raise(name));
    return {
      name: tag,
      compare: (a, b) =>
        (typeof a === 'string' && typeof b === 'string' ? collator.compare(a, b) : 0) || compareValues(a, b),
    };
  } catch {
    return undefined;
  }
}

export function collationNamed(written = 'binary'): Collation {
  const name = foldName(written);
  const found = collations.get(name) ?? localeOf(name);
  if (found === undefined)
    throw new GenmaiError(
      'NOT_FOUND',
      `no collation named "${written}"; there are BINARY, NOCASE, RTRIM, and locales such as "fr"`,
    );
  if (collations.size < 1000) collations.set(name, found);
  return found;
}

const COLLATE = 'COLLATE ';
const FOLD = 'FOLD ';
const UNCHANGED = unary(
  ([operand]) => typeOf(operand),
  (value) => value,
);

/** `term COLLATE name`. */
export function collate(term: Term, name: string): Term {
  const { name: known, compare } = collationNamed(name);
  return application(
    COLLATE + known,
    { ...UNCHANGED, unstable: compare !== undefined },
    [term],
    operation('COLLATE', term.source, literal(name)),
  );
}

export function withoutCollate(term: Term): Term {
  return term.kind === 'application' && term.name.startsWith(COLLATE) ? withoutCollate(term.operands[0]) : term;
}

/**
 * The collation that a COLLATE clause names. It applies to everything computed from its operand, up to the nearest
 * comparison.
 */
export function explicitCollation(term: Term): string | undefined {
  if (term.kind !== 'application' || term.operation.type === 'boolean' || term.operation.pinned) return undefined;
  if (term.name.startsWith(COLLATE)) return term.name.slice(COLLATE.length);
  for (const operand of term.operands) {
    const found = explicitCollation(operand);
    if (found !== undefined) return found;
  }
  return undefined;
}

function fieldCollation(term: Term): string | undefined {
  if (term.kind === 'field') return term.collation;
  if (term.kind === 'application' && term.operation.collation !== undefined) return term.operation.collation;
  return isApplication(term, 'PLUS') || isApplication(term, 'CAST text') ? fieldCollation(term.operands[0]) : undefined;
}

/** The name of the collation that a term has, if any. */
export function collationOf(term: Term): string | undefined {
  return explicitCollation(term) ?? fieldCollation(term);
}

/**
 * A TEXT field without a collation compares as BINARY, whereas a computed string takes the collation of the other side.
 */
export function isTextField(term: Term): boolean {
  return term.kind === 'field' && term.type === 'text' && term.source.kind === 'path';
}

/**
 * The collation of a comparison, by SQLite's rule: COLLATE wins over a field's collation, and the left side wins over
 * the right.
 */
export function sharedCollation(terms: readonly Term[]): Collation {
  for (const term of terms) if (explicitCollation(term) !== undefined) return collationNamed(explicitCollation(term));
  const decisive = terms.find((term) => fieldCollation(term) !== undefined || isTextField(term));
  return collationNamed(decisive && fieldCollation(decisive));
}

/** Folds a term into the form in which it is compared. EXPLAIN and error messages show the original term. */
export function folded(term: Term, { name, fold }: Collation = collationNamed(collationOf(term))): Term {
  const bare = withoutCollate(term);
  if (fold === undefined) return bare;
  if (bare.kind === 'constant') return { ...bare, value: fold(bare.value) };
  return application(FOLD + name, unary(UNCHANGED.type, fold), [bare], term.source);
}

/** Undoes `folded` for NOCASE. Any other term is returned unchanged. */
export function beforeNocase(term: Term): Term {
  return isApplication(term, FOLD + NOCASE.name) ? term.operands[0] : term;
}

export function sortKeyOf({ descending, nulls }: Pick<Ordering, 'descending' | 'nulls'>, term: Term): SortKey {
  const collation = collationNamed(collationOf(term));
  // A NULL distance sorts last, so that a row without a vector is not ranked nearest.
  const placement = nulls ?? (isFromDistance(term) ? 'LAST' : undefined);
  return {
    term: folded(term, collation),
    descending,
    nullIsGreatest: placement === (descending ? 'FIRST' : 'LAST'),
    compare: collation.compare,
  };
}

/**
 * Returns two terms whose ordinary comparison has the result of comparing `left` and `right` in the collation's locale.
 * For a locale, these are the comparator's result and the constant 0.
 */
export function inLocale({ name, compare }: Collation, [left, right]: readonly Term[]): Term[] {
  if (compare === undefined) return [left, right];
  const order = (a: Value, b: Value): Value => {
    if (a === null || b === null) return null;
    const found = typeof a === 'string' && typeof b === 'string' ? compare(a, b) : compareOperands(a, b);
    // Values of different types have no order. Return a string, which has no order against the constant 0 either.
    return Number.isNaN(found) ? '' : found;
  };
  return [
    application(
      `ORDER ${name}`,
      { type: 'mixed', unstable: true, compile: (inputs) => binary(order, inputs) },
      [left, right],
      left.source,
    ),
    constant(0),
  ];
}

/** The comparator that `min` and `max` use for these terms. */
export function orderOf(terms: readonly Term[]): (a: Value, b: Value) => number {
  const { fold, compare = compareValues } = sharedCollation(terms);
  return fold === undefined ? compare : (a, b) => compare(fold(a), fold(b));
}
