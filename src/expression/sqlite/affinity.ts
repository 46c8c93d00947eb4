/** What the binder knows about a term in SQLite's dialect: its affinity and its storage class. */

import { typeOfValue, type Value } from '../../document/value.js';
import { withoutCollate } from '../collation.js';
import { isFromJson } from '../json/booleans.js';
import { type Affinity, askIfGiven, type StaticType, type Term, typeOf } from '../term.js';

const AFFINITIES: Partial<Record<StaticType, Affinity>> = {
  integer: 'numeric',
  double: 'numeric',
  decimal: 'numeric',
  boolean: 'numeric',
  text: 'text',
  blob: 'blob',
};

/** Only a column, a CAST or a subquery has an affinity. COLLATE preserves it, and any other operator discards it. */
export function affinityOfTerm(written: Term): Affinity {
  const term = withoutCollate(written);
  if (term.kind === 'application') return term.operation.affinity ?? 'none';
  if (term.kind !== 'field' || term.source.kind !== 'path') return 'none';
  return term.affinity ?? AFFINITIES[term.type] ?? 'document';
}

/**
 * The affinity of a column of a compound query. If the sides disagree, the result is `blob`, which converts nothing.
 */
export function combinedAffinity(sides: readonly (Affinity | undefined)[]): Affinity | undefined {
  if (sides.includes('document')) return 'document';
  if (sides.every((side) => side === sides[0])) return sides[0];
  const [first, ...others] = new Set(sides.filter((side) => side !== 'none'));
  return others.length === 0 ? first : 'blob';
}

/** Whether a term may evaluate to true or false from a document, where SQLite would have 1 or 0. */
export function mayHoldBooleans(term: Term): boolean {
  return isFromJson(term) || affinityOfTerm(term) === 'document';
}

/** `foreign` covers the types that SQLite lacks. Our own operators are used for those types. */
export type StorageClass = 'null' | 'boolean' | 'number' | 'text' | 'blob' | 'foreign' | 'unknown';

const CLASSES: Record<StaticType, StorageClass> = {
  null: 'null',
  boolean: 'boolean',
  integer: 'number',
  double: 'number',
  decimal: 'number',
  vector: 'foreign',
  text: 'text',
  blob: 'blob',
  timestamp: 'foreign',
  array: 'foreign',
  object: 'foreign',
  any: 'unknown',
  mixed: 'unknown',
};

const classOfValue = (value: Value): StorageClass => CLASSES[typeOfValue(value)];

export function classOf(term: Term): StorageClass {
  return askIfGiven(term, classOfValue) ?? CLASSES[typeOf(term)];
}

export function isForeign(term: Term): boolean {
  return classOf(term) === 'foreign';
}
