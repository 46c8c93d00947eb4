/**
 * Functions that generated code calls to measure the distance to a packed vector without copying it out of its block.
 */

import { toVector } from '../document/cast.js';
import type { Value } from '../document/value.js';
import { QueryVector } from '../document/vector-distance.js';
import { EXT_8, EXT_16, EXT_32, VECTOR_EXTENSION } from '../encoding/extensions.js';
import { unsigned } from '../encoding/packed-lengths.js';

/** The position of the first float of the value at `at`, or -1 if that value is not a vector of this length. */
export function floatsAt(bytes: Uint8Array, at: number, length: number): number {
  if (at < 0) return -1;
  const token = bytes[at];
  if (token !== EXT_8 && token !== EXT_16 && token !== EXT_32) return -1;
  const width = 1 << (token - EXT_8);
  return bytes[at + 1 + width] === VECTOR_EXTENSION && unsigned(bytes, at + 1, width) === 4 * length
    ? at + 2 + width
    : -1;
}

export function toQueryVector(value: Value): QueryVector | undefined {
  const vector = toVector(value);
  return vector && new QueryVector().load(vector);
}
