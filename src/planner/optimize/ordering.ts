/**
 * Describes the order in which a plan returns its rows, so that the optimiser can skip a sort or stream a grouping.
 *
 * A `RowOrder` has one segment for each table in a chain of lookup joins. Rows arrive in the order of the first
 * segment's keys. The next segment orders the matches of one row of the first table, so it counts only if the first
 * segment's keys are unique. For example:
 *
 *   segment 1   authors a   keys (id), unique
 *   segment 2   posts p     keys (created), with author fixed by the lookup
 *
 *   ORDER BY a.id, p.created   satisfied
 *   ORDER BY a.id, a.name      satisfied, because the id determines the name
 *   ORDER BY a.id, p.score     only the first key: an author is unique in its table, but repeats in the join
 *   ORDER BY p.created         not satisfied: the order of posts restarts for each author
 *
 * `follow` compares an ordering with the keys of a sort, and `bringsTogether` with the keys of a grouping.
 */

import { isVolatile, readsOnly, type SortKey, sameTerm, type Term } from '../../expression/term.js';

export interface OrderKey extends Omit<SortKey, 'term'> {
  /** Whether a term always has this key's value. */
  is(term: Term): boolean;
  /** The key is never NULL, so NULLS FIRST and NULLS LAST are equivalent. */
  readonly notNull?: boolean;
}

export interface Segment {
  /** Keys that have the same value in every row of the segment. */
  readonly fixed: readonly OrderKey[];
  readonly keys: readonly OrderKey[];
  /** Set if the keys identify a row of the table. Holds the table's slots, and its primary key if it has one. */
  readonly unique?: { readonly slots: readonly number[]; readonly identity: readonly OrderKey[] } | undefined;
}

export type RowOrder = readonly Segment[];

export const NO_ORDER: RowOrder = [{ fixed: [], keys: [] }];

export function keyOf({ term, ...direction }: SortKey): OrderKey {
  return { ...direction, is: (other) => sameTerm(other, term) };
}

export function sortedBy(keys: readonly SortKey[]): RowOrder {
  return [
    { fixed: [], keys: keys.filter(({ term }) => !isVolatile(term)).length < keys.length ? [] : keys.map(keyOf) },
  ];
}

/** How much of a sort an ordering already satisfies. */
export interface OrderProgress {
  /** The leading sort keys that the rows are already ordered by. */
  readonly sorted: readonly SortKey[];
  /** The terms of `sorted` that are not constant or determined by earlier keys. */
  readonly varying: readonly Term[];
  /** Every segment was matched and is unique, so the next table to be joined could supply the next keys. */
  readonly isOpen: boolean;
}

/**
 * Matches `wanted` against an ordering. The first `freeKeys` keys may have either direction, and are returned with the
 * direction that the rows have.
 */
export function follow(ordering: RowOrder, wanted: readonly SortKey[], freeKeys = 0): OrderProgress {
  const determined: OrderKey[] = [...(ordering[0]?.fixed ?? [])];
  const slots: number[] = [];
  const sorted: SortKey[] = [];
  const varying: Term[] = [];
  let [segment, at] = [0, 0];
  const passFinishedSegments = (): void => {
    for (let current = ordering[segment]; current?.unique && at === current.keys.length; current = ordering[segment]) {
      slots.push(...current.unique.slots);
      determined.push(...(ordering[++segment]?.fixed ?? []));
      at = 0;
    }
  };
  passFinishedSegments();
  for (const key of wanted) {
    if (isVolatile(key.term)) break;
    if (readsOnly(key.term, slots) || determined.some((each) => each.is(key.term))) {
      sorted.push(key);
      continue;
    }
    const next: OrderKey | undefined = ordering[segment]?.keys[at];
    if (next === undefined || !next.is(key.term)) break;
    const { descending, nullIsGreatest, compare } = next;
    const isAlike =
      descending === key.descending &&
      compare === key.compare &&
      (next.notNull || nullIsGreatest === key.nullIsGreatest);
    if (!isAlike && sorted.length >= freeKeys) break;
    sorted.push(isAlike ? key : { term: key.term, descending, nullIsGreatest, compare });
    varying.push(key.term);
    determined.push(next);
    at++;
    passFinishedSegments();
  }
  return { sorted, varying, isOpen: segment === ordering.length };
}

/** Whether rows that are equal in `terms` are always adjacent. */
export function bringsTogether(ordering: RowOrder, terms: readonly Term[]): boolean {
  const determined: OrderKey[] = [];
  const slots: number[] = [];
  const isGrouped = (key: OrderKey): boolean => terms.some((term) => key.is(term));
  const allAreDetermined = (): boolean =>
    terms.every((term) => readsOnly(term, slots) || determined.some((key) => key.is(term)));
  for (const { fixed, keys, unique } of ordering) {
    determined.push(...fixed);
    // If the terms include a table's primary key, no group spans two of its rows, so their order does not matter.
    const hasIdentity = unique !== undefined && unique.identity.length > 0 && unique.identity.every(isGrouped);
    for (const key of hasIdentity ? [] : keys) {
      if (!isGrouped(key)) return allAreDetermined();
      determined.push(key);
    }
    if (unique === undefined) break;
    slots.push(...unique.slots);
  }
  return allAreDetermined();
}
