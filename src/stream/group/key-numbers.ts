import type { HashKey } from '../../encoding/key.js';
import { shortcut } from '../../runtime/shortcuts.js';

const DENSE_KEYS = shortcut('dense integer keys');

/** Keys count as dense if at least one in this many integers, from 0 to the greatest key, is present. */
const MOST_SPREAD = 6;

/**
 * A map from hash keys to non-negative integers. Most join and group keys are small integers. Those are stored in one
 * flat array, which takes a fraction of the memory of a Map and so causes far fewer cache misses. Dense keys, such as
 * most ids, index the array directly. Sparse keys are hashed into it with open addressing.
 */
export class KeyNumbers {
  private others: Map<HashKey, number> | undefined;
  /**
   * If dense, `cells[key]` is the key's number plus one. Otherwise, pairs of a key and its number plus one. 0 means
   * empty.
   */
  private cells = new Int32Array(16);
  private isDense = false;
  private shift = 29;
  private count = 0;
  /** The greatest key, read as unsigned so that a negative key is never dense. */
  private greatest = 0;

  get(key: HashKey): number | undefined {
    if (typeof key !== 'number' || (key | 0) !== key) return this.others?.get(key);
    const { cells } = this;
    if (this.isDense && (key < 0 || key >= cells.length)) return undefined;
    const found = cells[this.isDense ? key : this.find(key) + 1];
    return found === 0 ? undefined : found - 1;
  }

  set(key: HashKey, number: number): void {
    if (typeof key !== 'number' || (key | 0) !== key) {
      this.others ??= new Map();
      this.others.set(key, number);
      return;
    }
    if (key >>> 0 > this.greatest) this.greatest = key >>> 0;
    if (this.isDense ? this.greatest >= this.cells.length : this.count * 4 >= this.cells.length) this.grow();
    if (this.put(key, number + 1)) this.count++;
  }

  /** Returns whether the key is new. */
  private put(key: number, stored: number): boolean {
    const { cells, isDense } = this;
    const at = isDense ? key : this.find(key) + 1;
    const isNew = cells[at] === 0;
    if (!isDense) cells[at - 1] = key;
    cells[at] = stored;
    return isNew;
  }

  private find(key: number): number {
    const { cells } = this;
    let at = (Math.imul(key, 0x9e3779b1) >>> this.shift) * 2;
    while (cells[at + 1] !== 0 && cells[at] !== key) at = (at + 2) & (cells.length - 1);
    return at;
  }

  /** Grows the array, choosing the dense or the hashed layout to suit the keys so far. */
  private grow(): void {
    const { cells: old, isDense: wasDense, greatest, count } = this;
    this.isDense = greatest < MOST_SPREAD * count && DENSE_KEYS.take();
    const bits = 32 - Math.clz32(this.isDense ? greatest : 4 * count);
    this.cells = new Int32Array(2 ** bits);
    this.shift = 33 - bits;
    if (wasDense) {
      for (let key = 0; key < old.length; key++) if (old[key] !== 0) this.put(key, old[key]);
    } else for (let i = 0; i < old.length; i += 2) if (old[i + 1] !== 0) this.put(old[i], old[i + 1]);
  }
}
