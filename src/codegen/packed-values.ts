/** Functions that generated code calls to read a packed scalar, or to compare a packed string without decoding it. */

import type { Value } from '../document/value.js';
import { utf8Text } from '../encoding/byte-strings.js';
import { ABSENT } from './locator.js';

/** Two views of the same eight bytes, used to assemble a double from its 32-bit halves. */
export const DOUBLE = new Float64Array(1);
export const HALVES = new Int32Array(DOUBLE.buffer);
/** The index in `HALVES` of the half that holds the sign. It depends on the host's byte order. */
export const HIGH = new Uint8Array(Uint16Array.of(1).buffer)[0];

function int32(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}

/** Reads an eight-byte MessagePack timestamp that starts at `at`, in milliseconds. */
export function longTimeAt(bytes: Uint8Array, at: number): number {
  const high = int32(bytes, at + 2);
  return Math.trunc((high >>> 2) / 1e6 + ((high & 3) * 2 ** 32 + (int32(bytes, at + 6) >>> 0)) * 1000);
}

/**
 * Reads the value at a position that the locator found. Returns `undefined` for a container or a rare kind of scalar.
 */
export function scalarAt(bytes: Uint8Array, at: number): Value | undefined {
  if (at < 0) return at === ABSENT ? null : undefined;
  const token = bytes[at];
  if (token < 0x40) return token;
  if (token >= 0xa0 && token < 0xc0) return utf8Text(bytes, at + 1, at + 1 + token - 0xa0);
  switch (token) {
    case 0xc0:
      return null;
    case 0xc2:
      return false;
    case 0xc3:
      return true;
    case 0xcb:
      HALVES[HIGH] = int32(bytes, at + 1);
      HALVES[1 - HIGH] = int32(bytes, at + 5);
      return DOUBLE[0];
    case 0xcc:
      return bytes[at + 1];
    case 0xcd:
      return (bytes[at + 1] << 8) | bytes[at + 2];
    case 0xce:
      return int32(bytes, at + 1) >>> 0;
    case 0xd0:
      return (bytes[at + 1] << 24) >> 24;
    case 0xd1:
      return ((bytes[at + 1] << 24) >> 16) | bytes[at + 2];
    case 0xd2:
      return int32(bytes, at + 1);
    case 0xd6:
      return new Date((int32(bytes, at + 2) >>> 0) * 1000);
    case 0xd7:
      return new Date(longTimeAt(bytes, at));
    case 0xd9:
      return utf8Text(bytes, at + 2, at + 2 + bytes[at + 1]);
    case 0xda:
      return utf8Text(bytes, at + 3, at + 3 + ((bytes[at + 1] << 8) | bytes[at + 2]));
    default:
      return token >= 0xe0 ? token - 0x100 : undefined;
  }
}

/**
 * Returns the position after `count` UTF-8 code points, or `end` if there are fewer. For NULL, `start` and the result
 * are both -1.
 */
export function pastCharacters(bytes: Uint8Array, start: number, end: number, count: number): number {
  let at = start;
  for (let left = count; left > 0 && at < end; left--) {
    at++;
    while (at < end && (bytes[at] & 0xc0) === 0x80) at++;
  }
  return at;
}

export function equalsBytes(bytes: Uint8Array, start: number, end: number, other: Uint8Array): boolean {
  if (end - start !== other.length) return false;
  // Compare from the end, because different strings often share a prefix, as "user-17" and "user-18" do.
  for (let i = other.length - 1; i >= 0; i--) if (bytes[start + i] !== other[i]) return false;
  return true;
}

/** UTF-8 bytes sort in code point order, which is the order of TEXT values. */
export function compareBytes(
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
): number {
  const length = Math.min(aEnd - aStart, bEnd - bStart);
  for (let i = 0; i < length; i++) if (a[aStart + i] !== b[bStart + i]) return a[aStart + i] - b[bStart + i];
  return aEnd - aStart - (bEnd - bStart);
}
