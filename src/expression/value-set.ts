import { parseTimestamp } from '../document/time/timestamp.js';
import type { Value } from '../document/value.js';
import { type HashKey, hashKey } from '../encoding/key.js';

/**
 * A hashed right side of IN. It matches what `=` matches, so a TIMESTAMP and a string that represents it find each
 * other.
 */
export class ValueSet {
  private readonly keys = new Set<HashKey>();
  private readonly timestamps = new Set<number>();
  private readonly spelledTimes = new Set<number>();

  constructor(values: readonly Value[] = []) {
    for (const value of values) this.add(value);
  }

  /** Returns true if the value was not in the set yet. */
  add(value: Value): boolean {
    const { size } = this.keys;
    this.keys.add(hashKey(value));
    if (value instanceof Date) this.timestamps.add(value.getTime());
    const spelled = typeof value === 'string' ? parseTimestamp(value) : undefined;
    if (spelled !== undefined) this.spelledTimes.add(spelled.getTime());
    return this.keys.size > size;
  }

  /** `value IN set`, in three-valued logic. */
  test(value: Value): boolean | null {
    if (this.keys.size === 0) return false;
    if (value === null) return null;
    if (this.keys.has(hashKey(value))) return true;
    if (value instanceof Date && this.spelledTimes.has(value.getTime())) return true;
    if (
      typeof value === 'string' &&
      this.timestamps.size > 0 &&
      this.timestamps.has(parseTimestamp(value)?.getTime() ?? Number.NaN)
    )
      return true;
    return this.keys.has(null) ? null : false;
  }
}
