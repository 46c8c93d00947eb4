import { parseTimestamp } from '../document/timestamp.js';
import type { Value } from '../document/value.js';
import { type HashKey, hashKey } from '../encoding/key.js';

/** The right side of IN. It finds what `=` would, so a text finds the TIMESTAMP that it spells and the other way round. */
export class ValueSet {
  private readonly keys = new Set<HashKey>();
  private readonly timestamps = new Set<number>();
  private readonly spelledTimes = new Set<number>();

  constructor(values: readonly Value[] = []) {
    for (const value of values) this.add(value);
  }

  /** Whether it was new. */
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
