import type { RuntimeFilter } from '../../codegen/scan-loop.js';
import type { Value } from '../../document/value.js';
import type { Context } from '../../expression/context.js';
import type { SortKey, Term } from '../../expression/term.js';
import { compareByKey } from './ordering.js';

/**
 * The first sort key of the worst row that a sort with a LIMIT still keeps. A row that sorts after this value cannot be
 * in the result. The sort shares it with the scan below, which can then drop such a row after decoding only that key.
 */
export class Cutoff implements RuntimeFilter {
  readonly term: Term;

  /** `isEarly` is true if a filter or join lies between the scan and the sort. */
  constructor(
    readonly key: SortKey,
    readonly isEarly = false,
  ) {
    this.term = key.term;
  }

  set(context: Context, limit: Value | undefined): void {
    const admits = (value: Value): boolean => compareByKey(this.key, value, limit as Value) <= 0;
    context.memo.set(this, limit === undefined ? undefined : { admits, limit });
  }

  current(context: Context): ReturnType<RuntimeFilter['current']> {
    return context.memo.get(this) as ReturnType<RuntimeFilter['current']>;
  }
}
