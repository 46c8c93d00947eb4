import type { RuntimeFilter } from '../../codegen/scan-loop.js';
import type { Value } from '../../document/value.js';
import type { Context } from '../../expression/context.js';
import type { SortKey, Term } from '../../expression/term.js';
import { compareByKey } from './ordering.js';

/**
 * What a sort under a LIMIT has learnt so far: a row whose first key is past this value cannot be among those wanted.
 * The sort shares it with the scan below, which then drops such a row before it has decoded more than that key.
 */
export class Cutoff implements RuntimeFilter {
  readonly term: Term;

  /** It `isEarly` if a filter or a join lies between the scan and the sort. */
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
