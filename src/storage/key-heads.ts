/**
 * A quicker search of sorted keys that no longer change. Comparing two strings is a trip to memory, and in a large
 * cache those trips are most of what a lookup costs. So each key has a *head*: as one integer, its first four bytes
 * after those that all the keys share. Strings are compared only where the heads are equal.
 */
export class KeyHeads {
  private readonly shared: number;
  private readonly heads: Int32Array;

  /** Every key, and every key that will be looked for, is from `low` to `high`. */
  constructor(
    private readonly keys: readonly string[],
    low: string,
    high: string,
  ) {
    let shared = 0;
    while (shared < low.length && low[shared] === high[shared]) shared++;
    this.shared = shared;
    this.heads = new Int32Array(keys.length);
    for (let i = 0; i < keys.length; i++) this.heads[i] = headOf(keys[i], shared);
  }

  /** The position of the first key that is not less than `key`. */
  lowerBound(key: string): number {
    const { keys, heads } = this;
    const head = headOf(key, this.shared);
    let low = 0;
    let high = heads.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (heads[middle] < head || (heads[middle] === head && keys[middle] < key)) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function headOf(key: string, from: number): number {
  let head = 0;
  for (let i = from; i < from + 4; i++) head = (head << 7) | (i < key.length ? key.charCodeAt(i) : 0);
  return head;
}
