import { parseTimestamp } from '../document/time/timestamp.js';
import type { DeclaredType, Value } from '../document/value.js';
import { askIfGiven, type Term, typeOf } from '../expression/term.js';

export type BoundOperator = '=' | '<' | '<=' | '>' | '>=' | 'IS';

/** A restriction on one part of a key, such as `> 5`. Its terms never read the table that is being scanned. */
export type Bound =
  /** With `acrossTypes`, an inequality also admits values of other types that sort on that side, as in SQLite. */
  | {
      readonly kind: BoundOperator | 'IN' | 'starts_with' | 'glob';
      readonly value: Term;
      readonly acrossTypes?: boolean;
    }
  | { readonly kind: 'LIKE'; readonly value: Term; readonly escaper: Term | undefined }
  | { readonly kind: 'NOT NULL' }
  /**
   * Each distinct value that the index has for this part, in turn. Only the first part of a skip scan has this bound.
   */
  | { readonly kind: 'ANY' }
  /** Compares this part and the following ones with a row value, as in `(a, b) > (1, 2)`. */
  | { readonly kind: 'ROW'; readonly operator: BoundOperator; readonly values: readonly Term[] }
  | { readonly kind: 'AND' | 'OR'; readonly parts: readonly Bound[] };

/** Whether a bound allows only individual values rather than a range. Only then can the next part be bounded too. */
export function givesPoints(bound: Bound): boolean {
  if ('parts' in bound) return bound.kind === 'OR' ? bound.parts.every(givesPoints) : bound.parts.some(givesPoints);
  return bound.kind === '=' || bound.kind === 'IS' || bound.kind === 'IN' || bound.kind === 'ANY';
}

export const isTime = (value: Value): boolean =>
  value instanceof Date || (typeof value === 'string' && parseTimestamp(value) !== undefined);

/** Whether a bound matches only one stored value. A time can match both a TIMESTAMP and many different strings. */
export function pinsOneValue(bound: Bound, type: DeclaredType): boolean {
  if ('parts' in bound) return bound.kind === 'AND' && bound.parts.some((each) => pinsOneValue(each, type));
  if (bound.kind !== '=' && bound.kind !== 'IS') return false;
  if (type !== 'any' && type !== 'text') return true;
  const mayBeTime =
    askIfGiven(bound.value, isTime) ?? ['text', 'timestamp', 'any', 'mixed'].includes(typeOf(bound.value));
  return !mayBeTime || (type === 'text' && typeOf(bound.value) === 'text');
}

export function excludesNull(bound: Bound): boolean {
  if ('parts' in bound) return bound.kind === 'OR' ? bound.parts.every(excludesNull) : bound.parts.some(excludesNull);
  return bound.kind !== 'IS' && bound.kind !== 'ANY';
}

/** The terms that a bound compares its part with. */
export function valuesOf(bound: Bound): readonly Term[] {
  if ('parts' in bound) return bound.parts.flatMap(valuesOf);
  if ('values' in bound) return bound.values;
  if (bound.kind === 'LIKE' && bound.escaper !== undefined) return [bound.value, bound.escaper];
  return 'value' in bound ? [bound.value] : [];
}
