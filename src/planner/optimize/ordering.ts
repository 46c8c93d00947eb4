/**
 * The order in which a plan gives its rows.
 *
 * An ordering has one segment for each table of a chain of lookup joins. Rows come in the order of the first segment's
 * keys. Only if those keys are unique does the next segment count, as it orders the matches of one row of the first table:
 *
 *     authors by (id), unique    then    posts by (author, created), with author fixed
 *
 * gives `ORDER BY a.id, p.created`. It also gives `ORDER BY a.id, a.name`, since the id decides the name. It does not give
 * `ORDER BY a.id, p.score`: an author's row is unique in its table, but not in the join.
 */

import { isVolatile, readsOnly, type SortKey, sameTerm, type Term } from '../../expression/term.js';

export interface OrderKey extends Omit<SortKey, 'term'> {
  /** Whether a term always has this key's value. */
  is(term: Term): boolean;
  /** It is never NULL, so the place of NULLs does not matter. */
  readonly notNull?: boolean;
}

export interface Segment {
  /** These have one value in all the rows of the segment. */
  readonly fixed: readonly OrderKey[];
  readonly keys: readonly OrderKey[];
  /** Where no two rows of the table are equal in the keys: its slots, and its primary key if it has one. */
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

/** How far an ordering goes towards the keys of a sort. */
export interface OrderProgress {
  /** The first keys of the sort, for as long as the rows are already in their order. */
  readonly sorted: readonly SortKey[];
  /** Those of them that really vary from row to row. */
  readonly varying: readonly Term[];
  /** The ordering is used up and unique, so a table that is joined next could give the next keys. */
  readonly isOpen: boolean;
}

/** The first `freeKeys` may have either direction. They are returned with the direction that the rows have. */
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

/** Whether the rows that are equal in some terms always come together. */
export function bringsTogether(ordering: RowOrder, terms: readonly Term[]): boolean {
  const determined: OrderKey[] = [];
  const slots: number[] = [];
  const isGrouped = (key: OrderKey): boolean => terms.some((term) => key.is(term));
  const allAreDetermined = (): boolean =>
    terms.every((term) => readsOnly(term, slots) || determined.some((key) => key.is(term)));
  for (const { fixed, keys, unique } of ordering) {
    determined.push(...fixed);
    // If the terms have a table's primary key, no group spans two of its rows, in whatever order those come.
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
