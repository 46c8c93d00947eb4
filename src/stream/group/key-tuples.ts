import type { Value } from '../../document/value.js';
import { hashKey } from '../../encoding/key.js';
import { KeyNumbers } from './key-numbers.js';

/** Numbers keys from 0, in the order they are added. */
class Dictionary extends KeyNumbers {
  size = 0;

  intern(key: Parameters<KeyNumbers['get']>[0]): number {
    const known = this.get(key);
    if (known !== undefined) return known;
    this.set(key, this.size);
    return this.size++;
  }
}

/**
 * Packs two numbers into one. While both are small, the result fits in 31 bits, which is the fast case of `KeyNumbers`.
 */
function pairOf(first: number, second: number): number {
  return first < 2 ** 15 && second < 2 ** 16 ? first * 2 ** 16 + second : 2 ** 31 + first * 2 ** 26 + second;
}

/**
 * Numbers tuples of values from 0, in the order they are added, without building a string for each lookup. Each
 * position has a dictionary that numbers its values, and those numbers are combined in pairs:
 *
 *   ('red', 'XL', 7)  →  (0, 2, 5)  →  (the number of the pair 0 and 2, 5)  →  the number of that pair
 */
export class KeyTuples {
  private readonly values: Dictionary[];
  private readonly pairs: Dictionary[];

  constructor(length: number) {
    this.values = Array.from({ length }, () => new Dictionary());
    this.pairs = Array.from({ length: length - 1 }, () => new Dictionary());
  }

  find(keys: readonly Value[]): number | undefined {
    let number = this.values[0].get(hashKey(keys[0]));
    for (let i = 1; i < keys.length && number !== undefined; i++) {
      const next = this.values[i].get(hashKey(keys[i]));
      number = next === undefined ? undefined : this.pairs[i - 1].get(pairOf(number, next));
    }
    return number;
  }

  add(keys: readonly Value[]): number {
    let number = this.values[0].intern(hashKey(keys[0]));
    for (let i = 1; i < keys.length; i++)
      number = this.pairs[i - 1].intern(pairOf(number, this.values[i].intern(hashKey(keys[i]))));
    return number;
  }
}
