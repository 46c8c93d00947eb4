/** Decodes the keys that `key.ts` encodes. Malformed input throws CORRUPT. */

import { Decimal, parseDecimal } from '../document/decimal.js';
import { type Document, fromBigInt, setField, type Value } from '../document/value.js';
import { GenmaiError } from '../runtime/errors.js';
import { DECIMAL_FOLLOWS, encodeKey, FLOAT_OFFSET, Sign, Tag } from './key.js';
import { SPACE_LENGTH } from './spaces.js';

const MAX_DEPTH = 1000;

/** Decodes a composite key. `descending` has the direction of each part. A whole number is returned as an INTEGER. */
export function decodeKey(key: string, descending: readonly boolean[]): Value[] {
  const reader = new KeyReader(key);
  const values = descending.map((inverted) => reader.read(inverted));
  // A value has only one encoding, so encoding it again catches any damage that the reader accepted.
  if (values.map((value, i) => encodeKey(value, descending[i])).join('') !== key) throw damaged();
  return values;
}

/** Returns the prefix of a stored key that holds one value for each of `parts`, or `undefined` if the key has fewer. */
export function leadingValues(key: string, parts: readonly { readonly descending?: boolean }[]): string | undefined {
  const reader = new KeyReader(key);
  reader.position = SPACE_LENGTH;
  try {
    for (const { descending = false } of parts) reader.read(descending);
  } catch (error) {
    if (error instanceof GenmaiError) return undefined;
    throw error;
  }
  return key.slice(0, reader.position);
}

function damaged(): GenmaiError {
  return new GenmaiError('CORRUPT', 'a stored key is damaged');
}

class KeyReader {
  position = 0;
  private flip = 0;

  constructor(private readonly key: string) {}

  read(descending: boolean): Value {
    this.flip = descending ? 0x7f : 0;
    return this.value(this.byte(), 0);
  }

  private byte(): number {
    if (this.position >= this.key.length) throw damaged();
    return this.key.charCodeAt(this.position++) ^ this.flip;
  }

  private value(tag: number, depth: number): Value {
    switch (tag) {
      case Tag.null:
        return null;
      case Tag.false:
        return false;
      case Tag.true:
        return true;
      case Tag.timestamp:
        return this.timestamp();
      case Tag.text:
        return this.characters()
          .map((code) => String.fromCodePoint(code))
          .join('');
      case Tag.blob:
        return Uint8Array.from(this.characters());
      case Tag.vector:
        return this.vector();
      case Tag.array:
        return this.list(depth);
      case Tag.object:
        return this.object(depth);
      default: {
        const number = this.number(tag);
        return this.key.charCodeAt(this.position) === DECIMAL_FOLLOWS ? this.decimal() : number;
      }
    }
  }

  private decimal(): Decimal {
    this.position++;
    const { flip } = this;
    const isNegative = this.byte() === Sign.negative;
    if (isNegative) this.flip ^= 0x7f;
    const exponent = this.number(this.byte());
    let digits = '';
    for (let code = this.byte(); code !== 0; code = this.byte()) digits += String.fromCharCode(code);
    this.flip = flip;
    try {
      const decimal = parseDecimal(`${isNegative ? '-' : ''}0.${digits}e${exponent}`);
      if (decimal instanceof Decimal) return decimal;
    } catch {
      // It has more digits than a decimal may have, which is damage too.
    }
    throw damaged();
  }

  private vector(): Float32Array {
    const words: number[] = [];
    for (let first = this.byte(); first !== Tag.end; first = this.byte()) {
      const sortable = ((first - FLOAT_OFFSET) << 28) | this.digits(4);
      words.push(sortable ^ (sortable < 0 ? 1 << 31 : -1));
    }
    return new Float32Array(Int32Array.from(words).buffer);
  }

  private timestamp(): Date {
    const date = new Date(Number(this.number(this.byte())));
    if (Number.isNaN(date.getTime())) throw damaged();
    return date;
  }

  private list(depth: number): Value[] {
    if (depth > MAX_DEPTH) throw damaged();
    const values: Value[] = [];
    for (let tag = this.byte(); tag !== Tag.end; tag = this.byte()) values.push(this.value(tag, depth + 1));
    return values;
  }

  private object(depth: number): Document {
    const list = this.list(depth);
    const document: Document = {};
    for (let i = 0; i < list.length; i += 2) {
      const name = list[i];
      if (typeof name !== 'string') throw damaged();
      setField(document, name, list[i + 1] ?? null);
    }
    return document;
  }

  private characters(): number[] {
    const codes: number[] = [];
    for (let lead = this.byte(); lead !== 0; lead = this.byte()) {
      let code = lead;
      if (lead === 0x01) code = this.byte() - 1;
      else if (lead === 0x7f) code = this.digits(3);
      else if (lead > 0x7a) code = ((lead - 0x7b) << 14) | this.digits(2);
      if (code < 0 || code > 0x10ffff) throw damaged();
      codes.push(code);
    }
    return codes;
  }

  private digits(count: number): number {
    let number = 0;
    for (let i = 0; i < count; i++) number = (number << 7) | this.byte();
    return number;
  }

  private number(tag: number): number | bigint {
    if (tag === Tag.hugeNegative || tag === Tag.hugePositive) return this.double();
    const count = Math.abs(tag - Tag.zero);
    if (count === 0 || count > 10) throw damaged();
    const flip = tag < Tag.zero ? 0x7f : 0;
    let magnitude = 0n;
    for (let i = 1; i < count; i++) magnitude = (magnitude << 7n) | BigInt(this.byte() ^ flip);
    const last = this.byte();
    if (last & 1) return this.double();
    magnitude = (magnitude << 6n) | BigInt((last ^ flip) >> 1);
    return fromBigInt(flip ? -magnitude - 1n : magnitude);
  }

  private double(): number {
    const [high, low] = [this.digits(5), this.digits(5)];
    const flip = high < 0 ? 0 : -1;
    const view = new DataView(new ArrayBuffer(8));
    view.setInt32(0, high ^ (flip | (1 << 31)));
    view.setInt32(4, low ^ flip);
    const number = view.getFloat64(0);
    if (Number.isNaN(number)) throw damaged();
    return number;
  }
}
