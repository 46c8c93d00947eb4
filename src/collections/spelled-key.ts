/**
 * A key often arrives as a string, from a URL or a form. SQL reads `id = '1'` as a number where `id` is an INTEGER. The
 * key of a table that a collection created may have any type, so there the collection does the reading: '1' is the
 * document with that string as its key if there is one, and otherwise the document 1.
 */

import { fitsInteger, fromBigInt } from '../document/value.js';

/** The integer that a string spells in the usual way. '01' and '1.0' spell none. */
export function spelledInteger(key: unknown): number | bigint | undefined {
  if (typeof key !== 'string' || !/^(0|-?[1-9]\d{0,18})$/.test(key)) return undefined;
  return fitsInteger(BigInt(key)) ? fromBigInt(BigInt(key)) : undefined;
}
