/**
 * Collations. NOCASE and RTRIM *fold* a text to the form in which it is compared, so a comparison under one is a plain
 * comparison of folded terms, and hashes and indexes need nothing more. A locale only orders texts. Two that differ are
 * never equal in it, so no stored key depends on it.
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
  const fold = (value: Value): Value =>
    typeof value === 'string' ? foldText(value) : Array.isArray(value) ? value.map(fold) : value;
  return { name, fold };
}

function withoutTrailingSpaces(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

const BINARY: Collation = { name: 'binary' };
/** Only ASCII, as in SQLite. The other letters' cases come from the host's Unicode tables, which change. */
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

/** A COLLATE holds for all that is computed from its operand, up to a comparison. */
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

/** A text field without a collation compares as BINARY, where a computed text takes the collation of the other side. */
export function isTextField(term: Term): boolean {
  return term.kind === 'field' && term.type === 'text' && term.source.kind === 'path';
}

/** That of a comparison, by SQLite's rule: a COLLATE wins over a field's own, and the left side over the right. */
export function sharedCollation(terms: readonly Term[]): Collation {
  for (const term of terms) if (explicitCollation(term) !== undefined) return collationNamed(explicitCollation(term));
  const decisive = terms.find((term) => fieldCollation(term) !== undefined || isTextField(term));
  return collationNamed(decisive && fieldCollation(decisive));
}

/** A term in the form in which it is compared. It is shown as the term itself. */
export function folded(term: Term, { name, fold }: Collation = collationNamed(collationOf(term))): Term {
  const bare = withoutCollate(term);
  if (fold === undefined) return bare;
  if (bare.kind === 'constant') return { ...bare, value: fold(bare.value) };
  return application(FOLD + name, unary(UNCHANGED.type, fold), [bare], term.source);
}

/** The term that a NOCASE term was folded from. */
export function beforeNocase(term: Term): Term {
  return isApplication(term, FOLD + NOCASE.name) ? term.operands[0] : term;
}

export function sortKeyOf({ descending, nulls }: Pick<Ordering, 'descending' | 'nulls'>, term: Term): SortKey {
  const collation = collationNamed(collationOf(term));
  // A row without a distance is not the nearest.
  const placement = nulls ?? (isFromDistance(term) ? 'LAST' : undefined);
  return {
    term: folded(term, collation),
    descending,
    nullIsGreatest: placement === (descending ? 'FIRST' : 'LAST'),
    compare: collation.compare,
  };
}

/** Two terms that compare, in the plain order, as `left` and `right` do in that of a collation's locale. */
export function inLocale({ name, compare }: Collation, [left, right]: readonly Term[]): Term[] {
  if (compare === undefined) return [left, right];
  const order = (a: Value, b: Value): Value => {
    if (a === null || b === null) return null;
    const found = typeof a === 'string' && typeof b === 'string' ? compare(a, b) : compareOperands(a, b);
    // Values of different types have no order, and neither has a text beside the zero.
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

/** The order of `min` and `max` for some terms. */
export function orderOf(terms: readonly Term[]): (a: Value, b: Value) => number {
  const { fold, compare = compareValues } = sharedCollation(terms);
  return fold === undefined ? compare : (a, b) => compare(fold(a), fold(b));
}
