import type { HashKey } from '../encoding/key.js';

/**
 * A map from hash keys to numbers from 0. Most keys of joins and groups are small integers, and those go in one flat
 * array with open addressing, which takes a fraction of the memory of a Map and so far fewer cache misses.
 */
export class KeyNumbers {
  private others: Map<HashKey, number> | undefined;
  /** Pairs of a key and its number plus one. */
  private cells = new Int32Array(16);
  private shift = 29;
  private count = 0;

  get(key: HashKey): number | undefined {
    if (typeof key !== 'number' || (key | 0) !== key) return this.others?.get(key);
    const found = this.cells[this.find(key) + 1];
    return found === 0 ? undefined : found - 1;
  }

  set(key: HashKey, number: number): void {
    if (typeof key !== 'number' || (key | 0) !== key) {
      this.others ??= new Map();
      this.others.set(key, number);
      return;
    }
    const at = this.find(key);
    if (this.cells[at + 1] === 0) this.count++;
    this.cells[at] = key;
    this.cells[at + 1] = number + 1;
    if (this.count * 4 > this.cells.length) this.grow();
  }

  private find(key: number): number {
    const { cells } = this;
    let at = (Math.imul(key, 0x9e3779b1) >>> this.shift) * 2;
    while (cells[at + 1] !== 0 && cells[at] !== key) at = (at + 2) & (cells.length - 1);
    return at;
  }

  private grow(): void {
    const old = this.cells;
    this.cells = new Int32Array(old.length * 2);
    this.shift--;
    for (let i = 0; i < old.length; i += 2) {
      if (old[i + 1] === 0) continue;
      const at = this.find(old[i]);
      this.cells[at] = old[i];
      this.cells[at + 1] = old[i + 1];
    }
  }
}
