/**
 * Reads values back out of an index entry, so that a query can be answered without reading the row.
 *
 * A key loses some information: it sorts an object's fields, and encodes a huge DOUBLE like the equal INTEGER. So only
 * values that are sure to come back unchanged are read here. For any other value, the caller reads the row.
 */

import type { Value } from '../document/value.js';
import { keyStart, valueStart } from './block.js';
import { asciiText } from './byte-strings.js';
import { DECIMAL_FOLLOWS, Tag } from './key.js';

/** Whole numbers of up to this many digits are below 2^53. */
const SAFE_DIGITS = 7;

const bits = new DataView(new ArrayBuffer(8));

export class EntryValues {
  private at = 0;

  /** Starts at the first indexed value. */
  toKey(bytes: Uint8Array, entry: number): void {
    this.at = keyStart(bytes, entry);
  }

  /** Starts at the first value of the row's primary key. See `INDEX_CODEC` for where that is. */
  toPointer(bytes: Uint8Array, entry: number): void {
    const start = valueStart(bytes, entry);
    this.at = bytes[start] < 0x80 ? start : start - 1 - (bytes[start] - 0x80);
  }

  /** Returns `undefined` for a value that has to be read from the row. `flip` is 0x7F for a descending part, or else 0. */
  next(bytes: Uint8Array, flip: number): Value | undefined {
    const tag = bytes[this.at++] ^ flip;
    if (tag > Tag.hugeNegative && tag < Tag.hugePositive) {
      const number = this.number(bytes, tag, flip);
      // Past the end of the key this byte may match by chance, which only costs a read of the row.
      return bytes[this.at] === DECIMAL_FOLLOWS ? undefined : number;
    }
    switch (tag) {
      case Tag.text:
        return this.text(bytes, flip);
      case Tag.null:
        return null;
      case Tag.false:
        return false;
      case Tag.true:
        return true;
      case Tag.timestamp: {
        const time = this.number(bytes, bytes[this.at++] ^ flip, flip);
        return time === undefined ? undefined : new Date(time);
      }
      default:
        return undefined;
    }
  }

  private number(bytes: Uint8Array, tag: number, flip: number): number | undefined {
    const count = Math.abs(tag - Tag.zero);
    if (count > SAFE_DIGITS) return undefined;
    const isNegative = tag < Tag.zero;
    const digitFlip = isNegative ? flip ^ 0x7f : flip;
    let magnitude = 0;
    for (let i = 1; i < count; i++) magnitude = magnitude * 0x80 + (bytes[this.at++] ^ digitFlip);
    const last = bytes[this.at++];
    if ((last ^ flip) & 1) return this.double(bytes, flip);
    magnitude = magnitude * 0x40 + ((last ^ digitFlip) >> 1);
    return isNegative ? -magnitude - 1 : magnitude;
  }

  private double(bytes: Uint8Array, flip: number): number {
    const high = this.half(bytes, flip);
    const low = this.half(bytes, flip);
    const inversion = high < 0 ? 0 : -1;
    bits.setInt32(0, high ^ (inversion | (1 << 31)));
    bits.setInt32(4, low ^ inversion);
    return bits.getFloat64(0);
  }

  private half(bytes: Uint8Array, flip: number): number {
    let number = 0;
    for (let i = 0; i < 5; i++) number = (number << 7) | (bytes[this.at++] ^ flip);
    return number;
  }

  private text(bytes: Uint8Array, flip: number): string | undefined {
    const start = this.at;
    let end = start;
    while (flip === 0 && bytes[end] >= 0x02 && bytes[end] <= 0x7a) end++;
    let text = asciiText(bytes, start, end);
    for (this.at = end; this.at < bytes.length; ) {
      let code = bytes[this.at++] ^ flip;
      if (code === 0) return text;
      if (code === 0x01) code = (bytes[this.at++] ^ flip) - 1;
      else if (code > 0x7a) {
        const digits = code === 0x7f ? 3 : 2;
        code = code === 0x7f ? 0 : code - 0x7b;
        for (let i = 0; i < digits; i++) code = (code << 7) | (bytes[this.at++] ^ flip);
      }
      text += String.fromCodePoint(code);
    }
    return undefined;
  }
}
