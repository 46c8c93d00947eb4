import type { RuntimeFilter } from '../../codegen/scan-loop.js';
import type { Value } from '../../document/value.js';
import { hashKey } from '../../encoding/key.js';
import type { Context } from '../../expression/context.js';
import { asTime } from '../../expression/row-values.js';
import type { Term } from '../../expression/term.js';
import { KeyNumbers } from '../group/key-numbers.js';

/** The values of one join key on the build side of a hash join. */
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
 * Shares a hash join's build keys with the scan on its probe side. The scan can then drop a row that has no match after
 * decoding only its key, before any join in between has worked on it.
 */
export class KeyFilter implements RuntimeFilter {
  /** `term` reads the key from the scan's row, and `held` reads it from a build row. */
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
