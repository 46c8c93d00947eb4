import type { Value } from '../document/value.js';
import type { Predicate } from '../expression/compile.js';
import { compile } from '../expression/compile.js';
import type { Context } from '../expression/context.js';
import type { SortKey } from '../expression/term.js';
import { compareByKey } from './ordering.js';

/**
 * What a sort under a LIMIT has learnt so far: a row whose first key is past this value cannot be among those wanted.
 * The sort shares it with the scan below, which then drops such a row before it has decoded more than that key.
 */
export class Cutoff {
  constructor(readonly key: SortKey) {}

  set(context: Context, value: Value | undefined): void {
    context.memo.set(this, value);
  }

  compile(): Predicate {
    const input = compile(this.key.term);
    return (row, context) => {
      const cutoff = context.memo.get(this) as Value | undefined;
      return cutoff === undefined || compareByKey(this.key, input(row, context), cutoff) <= 0;
    };
  }
}
