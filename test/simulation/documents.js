/** Random values of every type, with the edges of each encoding among them. */
import { DECIMAL_TYPES, decimalOf, sumOf } from './decimals.js';

export const [NARROW_TYPE, WIDE_TYPE] = Object.keys(DECIMAL_TYPES);
export const VECTOR_TYPE = 'VECTOR(3)';
export const SIZED_TYPES = [NARROW_TYPE, WIDE_TYPE, VECTOR_TYPE];
export const TYPES = ['INT', 'DOUBLE', 'TEXT', 'BOOL', 'BLOB', 'TIMESTAMP', 'ARRAY', 'OBJECT', 'ANY', ...SIZED_TYPES];
export const WORDS = ['tea', 'rice', 'plum', 'miso', 'kelp'];

const INTEGERS = [0, -1, 63, 64, 127, 128, -32, -33, 255, 65_536, 2 ** 31, -(2 ** 31) - 1, 2 ** 32, 2 ** 53 - 1];
const LARGE_INTEGERS = [2n ** 53n + 1n, 2n ** 63n - 1n, 1n - 2n ** 63n];
const DOUBLES = [0.1, -2.5, 3, 5e-324, 1e300, -1e19, 2 ** 32 + 0.5, Infinity, -Infinity];
const AMOUNTS = [0.1, 0.2, 1.005, -1.005, 2.675, 0.004, -0.004, 21.48925, 9999.99, -9999.994];
/**
 * A Decimal's key starts with the key of the neighbouring plain number. To test that, wide decimals are drawn close to
 * these numbers.
 */
const NEIGHBOURS = [0, 0.1, 3, -2.5, -1, 2 ** 53 - 1, ...LARGE_INTEGERS, -1e19];
const NUDGES = [0, 1e-20, -1e-20, 2e-20, 5e-21, -5e-21, 0.5, 1, -1];
const FLOATS = [0, -0, 0.1, -1, 1e-45, 3e38, Infinity, -Infinity, NaN];
const TIMES = [0, -1, 1000, 1_700_000_000_123, 2 ** 32 * 1000, 2 ** 34 * 1000, -50_000_000_000_000];
const TEXTS = [
  '',
  ' ',
  '\0',
  '\0a',
  '\x01',
  'A',
  'a',
  'é',
  '{z~',
  '\uffff',
  '😀',
  '\'"`\\',
  '*/\u2028',
  'ü'.repeat(40),
];
const NAMES = ['', '0', '17', 'a.b', 'é😀', '\0', '"]);//', 'length', 'n'.repeat(40)];
const ESCAPED_NAMES = ['__proto__', 'constructor', 'toJSON', '__keys__', '\ufeffname'];

export class Documents {
  /** The field names of recent objects. Reusing them creates rows that have the same shape in several places. */
  #recent = [['k0']];

  constructor(random, settings) {
    this.random = random;
    this.settings = settings;
  }

  /** The primary key with a given number. Keys sort as their numbers do. */
  key(table, number) {
    if (table.keyType === 'INT') return number * 37 - 100;
    if (table.keyType === WIDE_TYPE) return sumOf([`${Math.floor(number / 4) - 2}e-1`, `${(number % 4) - 1}e-20`]);
    const [digits, padding] = [String(number).padStart(4, '0'), 'k'.repeat(this.settings.keyPadding)];
    return table.paddedFirst ? padding + digits : digits + padding;
  }

  /** A value for a field of this type, or now and then NULL. */
  field(type) {
    return this.random.chance(0.1) ? null : this.value(type);
  }

  value(type, depth = 0) {
    const { random } = this;
    switch (type) {
      case 'INT':
        return random.chance(0.6) ? random.below(20) : random.pick([...INTEGERS, ...LARGE_INTEGERS]);
      case 'DOUBLE':
        return random.chance(0.6) ? random.below(80) / 4 : random.pick(DOUBLES);
      case NARROW_TYPE:
        return random.chance(0.6) ? decimalOf(`${random.below(4000) - 1000}e-3`) : random.pick(AMOUNTS);
      case WIDE_TYPE:
        return sumOf([random.pick(NEIGHBOURS), random.pick(NUDGES)]);
      case VECTOR_TYPE: {
        // Sums of products of quarters are exact, so a distance does not depend on the order of its terms.
        const numbers = random.some(3, 3, () => (random.chance(0.3) ? 0 : (random.below(17) - 8) / 4));
        return random.chance(0.3) ? numbers : Float32Array.from(numbers);
      }
      case 'TEXT':
        return this.#text();
      case 'BOOL':
        return random.chance(0.5);
      case 'BLOB':
        return Uint8Array.from(random.some(0, 5, () => random.pick([0, 1, 0x72, 0xd4, 0xff])));
      case 'TIMESTAMP':
        return new Date(random.pick(TIMES) + random.below(2));
      case 'ARRAY':
        return this.#array(depth);
      case 'OBJECT':
        return this.#object(depth);
      default:
        return this.#anything(depth);
    }
  }

  scalar() {
    if (this.#escapes()) return this.value('BLOB');
    if (this.random.chance(0.15)) return this.value(WIDE_TYPE);
    return this.value(this.random.pick(['INT', 'INT', 'DOUBLE', 'TEXT', 'TEXT', 'BOOL', 'TIMESTAMP']));
  }

  #escapes() {
    return this.random.chance(this.settings.escapeRate);
  }

  #anything(depth) {
    const { random } = this;
    if (depth > 0 && random.chance(0.05)) return null;
    if (random.chance(0.06))
      return Float32Array.from(random.some(0, random.pick([2, 2, 70]), () => random.pick(FLOATS)));
    if (random.chance(0.3 + depth / 4)) return this.scalar();
    return random.chance(0.6) ? this.#object(depth) : this.#array(depth);
  }

  #text() {
    const { random } = this;
    if (this.#escapes()) return `\ufeff${'b'.repeat(random.below(80))}`;
    if (random.chance(0.2)) return random.pick(TEXTS);
    if (random.chance(0.3)) return 'x'.repeat(random.below(this.settings.textLength));
    return random.some(1, 3, () => random.pick(WORDS)).join(' ');
  }

  #array(depth) {
    const { random, settings } = this;
    // A table shares 32 shapes, and a row can define 32 more before msgpackr reuses shape numbers.
    if (depth < 2 && random.chance(settings.listRate))
      return random.some(25, 50, (i) => (i < 2 ? this.#object(3) : { [this.#name()]: i }));
    return random.some(0, 3, () => this.#anything(depth + 1));
  }

  #object(depth) {
    const { random } = this;
    if (depth === 0 && random.chance(0.05) && this.#escapes())
      return Object.fromEntries(random.some(250, 262, (i) => [`wide${i}`, i]));
    const names = random.chance(0.5) ? random.pick(this.#recent) : random.some(0, 3, () => this.#name());
    this.#recent = [names, this.#recent[0]];
    return Object.fromEntries(names.map((name) => [name, this.#anything(depth + 1)]));
  }

  #name() {
    const { random } = this;
    if (this.#escapes()) return random.pick(ESCAPED_NAMES);
    return random.chance(0.03) ? random.pick(NAMES) : `k${random.below(this.settings.nameCount)}`;
  }
}
