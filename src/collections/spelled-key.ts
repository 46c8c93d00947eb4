/**
 * Keys often arrive as strings, from a URL or a form. If `id` is declared as INTEGER, SQL converts `id = '1'` to a
 * number. But a table that a collection created has an untyped key, so the collection does the conversion: '1' finds
 * the document with the key '1' if there is one, and otherwise the document with the key 1.
 */
import { fitsInteger, fromBigInt } from '../document/value.js';

/**
 * Parses a string in the canonical form of an integer. Returns `undefined` for anything else, including '01' and '1.0'.
 */
export function spelledInteger(key: unknown): number | bigint | undefined {
  if (typeof key !== 'string' || !/^(0|-?[1-9]\d{0,18})$/.test(key)) return undefined;
  return fitsInteger(BigInt(key)) ? fromBigInt(BigInt(key)) : undefined;
}
