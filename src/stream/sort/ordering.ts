import { compareValues } from '../../document/compare.js';
import type { Value } from '../../document/value.js';
import { describeTerms } from '../../expression/describe.js';
import type { Row, SortKey } from '../../expression/term.js';

export function compareByKey(
  { descending, nullIsGreatest, compare = compareValues }: SortKey,
  a: Value,
  b: Value,
): number {
  const order = nullIsGreatest && (a === null || b === null) ? compareValues(b, a) : compare(a, b);
  return descending ? -order : order;
}

/** Compares rows that hold the values of the keys in consecutive slots, starting at `offset`. */
export function comparator(keys: readonly SortKey[], offset = 0): (a: Row, b: Row) => number {
  return (a, b) => {
    for (let i = 0; i < keys.length; i++) {
      const order = compareByKey(keys[i], a[offset + i], b[offset + i]);
      if (order !== 0) return order;
    }
    return 0;
  };
}

export function describeKeys(keys: readonly SortKey[]): string {
  const describe = ({ term, descending, nullIsGreatest }: SortKey): string => {
    const nulls = descending ? ' NULLS FIRST' : ' NULLS LAST';
    return describeTerms([term]) + (descending ? ' DESC' : '') + (nullIsGreatest ? nulls : '');
  };
  return keys.map(describe).join(', ');
}
