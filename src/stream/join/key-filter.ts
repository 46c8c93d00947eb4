import type { RuntimeFilter } from '../../codegen/scan-loop.js';
import type { Value } from '../../document/value.js';
import { hashKey } from '../../encoding/key.js';
import type { Context } from '../../expression/context.js';
import { asTime } from '../../expression/row-values.js';
import type { Term } from '../../expression/term.js';
import { KeyNumbers } from '../group/key-numbers.js';

/** The values that the held side of a hash join has for one of its keys. */
export class HeldKeys {
  private readonly keys = new KeyNumbers();

  add(value: Value): void {
    if (value !== null) this.keys.set(hashKey(asTime(value)), 0);
  }

  admits(value: Value): boolean {
    return this.keys.get(hashKey(asTime(value))) !== undefined;
  }
}

/**
 * A hash join shares its keys with the scan that its other side starts from. The scan then drops a row that can have no match
 * before it has decoded more than that key, and before any join in between has worked on it.
 */
export class KeyFilter implements RuntimeFilter {
  /** `term` reads the scan's row, and `held` the rows that the join holds. */
  constructor(
    readonly term: Term,
    readonly held: Term,
  ) {}

  set(context: Context, keys: HeldKeys | undefined): void {
    context.memo.set(this, keys);
  }

  current(context: Context): HeldKeys | undefined {
    return context.memo.get(this) as HeldKeys | undefined;
  }
}
