import { compareValues } from '../../document/compare.js';
import type { Value } from '../../document/value.js';
import type { Context, Evaluator, Row } from '../../expression/context.js';

/** Detects where a list of keys changes from one row to the next, without allocating for each row. */
export class KeyChanges {
  private current: Value[];
  private previous: Value[];
  private isFirst = true;

  constructor(private readonly keys: readonly Evaluator[]) {
    this.current = keys.map(() => null);
    this.previous = keys.map(() => null);
  }

  /** Evaluates a row's keys and returns the first key. This may suspend, and is safe to repeat. */
  read(row: Row, context: Context): Value {
    const { keys, current } = this;
    for (let i = 0; i < keys.length; i++) current[i] = keys[i](row, context);
    return keys.length > 0 ? current[0] : null;
  }

  /** Moves on to the row that was read, and returns whether its keys differ from the previous row's. */
  advance(): boolean {
    const { current, previous } = this;
    let changed = this.isFirst;
    for (let i = 0; i < current.length && !changed; i++) changed = compareValues(current[i], previous[i]) !== 0;
    if (!changed) return false;
    this.isFirst = false;
    this.current = previous;
    this.previous = current;
    return true;
  }
}
