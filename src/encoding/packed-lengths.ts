/** Finds the length of a MessagePack value, for readers that skip values without decoding them. */

import { EXT_8, EXT_16, EXT_32 } from './extensions.js';
import { FIRST_SHAPE, undecodable } from './packer.js';

/**
 * The total length of a value, indexed by its first byte. It is 0 where the first byte does not determine the length.
 */
export const FIXED_LENGTHS = Uint8Array.from({ length: 256 }, (_, token) => {
  if (token < FIRST_SHAPE || token >= 0xe0) return 1;
  if (token >= 0xa0 && token < 0xc0) return 1 + token - 0xa0;
  // From C0: nil, false and true; the floats; unsigned and signed integers; and the extensions of a fixed size.
  return [1, 0, 1, 1, 0, 0, 0, 0, 0, 0, 5, 9, 2, 3, 5, 9, 2, 3, 5, 9, 0, 4, 6, 10, 18][token - 0xc0] ?? 0;
});

export function unsigned(bytes: Uint8Array, at: number, length: number): number {
  let number = 0;
  for (let i = at; i < at + length; i++) number = (number << 8) | bytes[i];
  return number >>> 0;
}

/** Returns the total length of a string or an extension whose length is stored after its first byte. */
export function statedLength(bytes: Uint8Array, at: number): number {
  const token = bytes[at];
  if (token === 0xd9) return 2 + bytes[at + 1];
  if (token === 0xda) return 3 + unsigned(bytes, at + 1, 2);
  if (token === 0xdb) return 5 + unsigned(bytes, at + 1, 4);
  if (token === EXT_8) return 3 + bytes[at + 1];
  if (token === EXT_16) return 4 + unsigned(bytes, at + 1, 2);
  if (token === EXT_32) return 6 + unsigned(bytes, at + 1, 4);
  throw undecodable(new Error(`no value starts with the byte ${token}`));
}
