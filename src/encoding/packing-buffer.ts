/**
 * The buffer in which rows are packed, and the MessagePack encoding of scalars. `row-writer.ts` and generated code build
 * rows from these functions. Each takes the offset to write at, and returns the offset after the value, or `GIVEN_UP`.
 *
 * One buffer serves the whole process. Copy a row out of it before the next row is begun.
 */

import type { Value } from '../document/value.js';
import { BYTE_ORDER_MARK } from './escape.js';
import { FIRST_SHAPE } from './packer.js';

export const bytes = new Uint8Array(64 * 1024);
export const view = new DataView(bytes.buffer);
/** Beyond this offset, there is still room for one more value that is not a string. */
export const LAST_START = bytes.length - 16;
/** Returned in place of an offset when a value cannot be written. Later writes pass it on, so check only at the end. */
export const GIVEN_UP = bytes.length;
const SHORT_TEXT = 64;
const utf8 = new TextEncoder();

export function writeScalar(value: Value, at: number): number {
  if (typeof value === 'number') return writeNumber(value, at);
  if (typeof value === 'string') return writeText(value, at);
  if (value === null) bytes[at] = 0xc0;
  else if (typeof value === 'boolean') bytes[at] = value ? 0xc3 : 0xc2;
  else return value instanceof Date ? writeTime(value.getTime(), at) : GIVEN_UP;
  return at + 1;
}

export function writeNumber(number: number, at: number): number {
  if (at > LAST_START) return GIVEN_UP;
  if ((number | 0) !== number) {
    bytes[at] = 0xcb;
    view.setFloat64(at + 1, number);
    return at + 9;
  }
  if (number < FIRST_SHAPE && number >= -32) {
    bytes[at] = number;
    return at + 1;
  }
  if (number > 0 && number < 0x100) {
    bytes[at] = 0xcc;
    bytes[at + 1] = number;
    return at + 2;
  }
  if (number > 0 && number < 0x10000) {
    bytes[at] = 0xcd;
    view.setUint16(at + 1, number);
    return at + 3;
  }
  bytes[at] = number > 0 ? 0xce : 0xd2;
  view.setInt32(at + 1, number);
  return at + 5;
}

export function writeText(text: string, at: number): number {
  const { length } = text;
  if (at + 3 * length > LAST_START || (length > 0 && text.charCodeAt(0) === BYTE_ORDER_MARK)) return GIVEN_UP;
  if (length <= SHORT_TEXT) {
    const start = at + (length < 32 ? 1 : 2);
    const target = bytes;
    let bits = 0;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      target[start + i] = code;
      bits |= code;
    }
    bytes[at] = length < 32 ? 0xa0 + length : 0xd9;
    if (length >= 32) bytes[at + 1] = length;
    if (bits < 0x80) return start + length;
  }
  const { written } = utf8.encodeInto(text, bytes.subarray(at + 3));
  bytes[at] = 0xda;
  view.setUint16(at + 1, written);
  return at + 3 + written;
}

/** The 64-bit form of the timestamp extension: 30 bits of nanoseconds, then 34 of seconds. */
function writeTime(time: number, at: number): number {
  if (time < 0 || time >= 2 ** 32 * 1000) return GIVEN_UP;
  view.setUint16(at, 0xd7ff);
  view.setUint32(at + 2, (time % 1000) * 4_000_000);
  view.setUint32(at + 6, Math.floor(time / 1000));
  return at + 10;
}
