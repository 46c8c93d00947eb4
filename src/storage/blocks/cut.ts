/** Splits the entries of a leaf into blocks of a limited size, and chooses the keys that separate those blocks. */

import type { Block } from '../../encoding/block.js';
import { compareEntries } from '../../encoding/block.js';
import { copyBlock, mergeBlocks } from '../../encoding/block-builder.js';
import { sameBytes } from '../../encoding/byte-strings.js';
import type { Space } from '../../encoding/spaces.js';
import { SPACE_LENGTH } from '../../encoding/spaces.js';
import type { Pacer, Task } from '../../runtime/task.js';

/** Changes are merged into a leaf this many bytes at a time, so that a bulk load can pause. */
export const MERGE_STEP = 128 * 1024;

/**
 * Applies changes to a leaf's entries, and cuts the result into blocks of at most `blockSize` bytes. An entry that is
 * larger than that gets a block to itself.
 *
 * The last two blocks are given about the same size, which leaves room for inserts in both. If rows are being
 * `appended`, each block is filled instead.
 */
export function* mergeAndCut(
  entries: Block,
  changes: Block,
  { blockSize, appended, pacer }: { blockSize: number; appended: boolean; pacer: Pacer },
): Task<Block[]> {
  const pieces: Block[] = [];
  let rest = entries;
  for (let from = 0; ; ) {
    const to = changes.size <= MERGE_STEP ? changes.count : changes.endOfPiece(from, changes.count, MERGE_STEP);
    const step = changes.range(from, to);
    const merged = rest.count === 0 && !step.hasTombstones ? step : mergeBlocks(rest, step, 'drop');
    const isLast = to === changes.count;
    let at = 0;
    for (let left = merged.size; at < merged.count; ) {
      const isEven = isLast && !appended && left > blockSize && left < 2 * blockSize;
      const end = merged.endOfPiece(at, merged.count, blockSize);
      // A piece is final only if no later change can belong in it.
      if (
        !isLast &&
        (end === merged.count ||
          compareEntries(merged.bytes, merged.offsets[end], changes.bytes, changes.offsets[to]) > 0)
      )
        break;
      const piece = copyBlock(
        merged,
        at,
        isEven ? Math.min(end, merged.endOfPiece(at, merged.count, left / 2) + 1) : end,
      );
      pieces.push(piece);
      at += piece.count;
      left -= piece.size;
    }
    if (isLast) return pieces;
    rest = copyBlock(merged, at);
    from = to;
    if (pacer.due()) yield pacer.pause();
  }
}

/** Returns the shortest key that is greater than every key of `left`, and not greater than any key of `right`. */
export function separator(space: Space, left: Block, right: Block): string {
  const last = left.keyAt(space, left.count - 1);
  const first = right.keyAt(space, 0);
  let shared = SPACE_LENGTH;
  while (shared < last.length && last.charCodeAt(shared) === first.charCodeAt(shared)) shared++;
  return first.slice(0, shared + 1);
}

export function isSameBlock(a: Block, b: Block): boolean {
  if (a.count !== b.count || a.size !== b.size) return false;
  return sameBytes(a.bytes.subarray(a.offsets[0]), b.bytes.subarray(b.offsets[0]));
}
