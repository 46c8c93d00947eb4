/**
 * Gives tables of vectors larger leaves. A leaf of 8 KB holds only 15 vectors of 128 numbers, and a search then spends a
 * quarter of its time moving from one leaf to the next.
 */

import { someValue } from '../../document/kinds.js';
import { type Block, entryEnd, isTombstone } from '../../encoding/block.js';
import { isIndexSpace } from '../../encoding/spaces.js';
import type { Tree } from './tree.js';

const GROWTH = 4;
const LARGEST_GROWN_SIZE = 32 * 1024;
/** An ordinary leaf holds enough rows that are smaller than this. */
const SMALL_ROW = 256;
/** A larger row gets a leaf to itself in any case, so it is not worth decoding. */
const LARGE_ROW = LARGEST_GROWN_SIZE / 2;

/** Chooses the block size for a set of changes. The first changed row is taken to be typical of the table. */
export function blockSizeFor({ space, codec }: Tree, { bytes, offsets, count }: Block, usual: number): number {
  if (count === 0 || isIndexSpace(space) || isTombstone(bytes, offsets[0])) return usual;
  const rowSize = entryEnd(bytes, offsets[0]) - offsets[0];
  if (rowSize < SMALL_ROW || rowSize > LARGE_ROW) return usual;
  const hasVector = someValue(codec.decode(bytes, offsets[0]), (value) => value instanceof Float32Array);
  return hasVector ? Math.max(usual, Math.min(GROWTH * usual, LARGEST_GROWN_SIZE)) : usual;
}
