import { Decimal } from '../../document/decimal.js';
import { toJson } from '../../document/json/json.js';
import { isDocument, typeOfValue, type Value, type ValueType } from '../../document/value.js';

/** A summary of the values in one field, used to choose a column type that can hold them all. */
export class Census {
  /** The types found, excluding NULL. */
  readonly types = new Set<ValueType>();
  /** Some integer is too large for a double. */
  hasLargeInteger = false;
  /** Some decimal has more digits than a double or a 64-bit integer holds. */
  hasLongDecimal = false;
  /** Some value is a vector, or holds one. */
  hasVector = false;
  /** Some string or field name contains U+0000. */
  hasNul = false;
  /** Some timestamp is outside the years 1 to 9999. */
  hasFarTime = false;
  /** Some array or object holds a timestamp or a blob, which JSON has no type for. */
  hasNestedNonJson = false;
  /** The size in bytes of the largest value. It is tracked only if `measures` is set. */
  longest = 0;

  constructor(
    private readonly measures: boolean,
    private readonly wholeIsInteger = true,
  ) {}

  add(value: Value): void {
    if (value === null) return;
    this.types.add(typeOfValue(value, this.wholeIsInteger));
    this.hasLargeInteger ||= typeof value === 'bigint';
    this.hasLongDecimal ||= value instanceof Decimal;
    if (value instanceof Date) this.hasFarTime ||= value.getUTCFullYear() < 1 || value.getUTCFullYear() > 9999;
    else if (!(value instanceof Uint8Array)) this.look(value);
    if (this.measures) this.longest = Math.max(this.longest, Buffer.byteLength(toJson(value)));
  }

  /** Whether every value is of one of these types. */
  hasOnly(...types: ValueType[]): boolean {
    return [...this.types].every((type) => types.includes(type));
  }

  /** Whether writing the values as JSON would turn a timestamp or a blob into a string. */
  get changesInJson(): boolean {
    return this.hasNestedNonJson || this.types.has('timestamp') || this.types.has('blob');
  }

  private look(value: Value): void {
    if (typeof value === 'string') this.hasNul ||= value.includes('\0');
    else if (Array.isArray(value)) for (const element of value) this.look(element);
    else if (value instanceof Float32Array) this.hasVector = true;
    else if (isDocument(value)) {
      for (const name in value) {
        this.look(name);
        this.look(value[name]);
      }
    } else this.hasNestedNonJson ||= value instanceof Date || value instanceof Uint8Array;
  }
}
