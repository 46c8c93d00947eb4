/** Estimates of what a table or an index holds, in the snapshot and among a transaction's own writes. */

import { Block, compareToKey, isTombstone } from '../encoding/block.js';
import type { Space } from '../encoding/spaces.js';
import { type Task, wait } from '../runtime/task.js';
import { Batch, Cursor } from './blocks/cursor.js';
import { countBelow, spreadLeaves } from './blocks/estimate.js';
import type { StorageTransaction } from './transaction.js';

/** Estimates ignore a transaction's writes to a space until there are this many, and then sample this many. */
const WRITES_SAMPLED = 256;

/**
 * Estimates the number of entries in [start, end). Returns `undefined` for a space of format 1 that is not packed yet.
 */
export function* estimateRange(
  transaction: StorageTransaction,
  space: Space,
  start: string,
  end: string,
): Task<number | undefined> {
  const { snapshot } = transaction;
  const tree = yield* wait(snapshot.tree(space));
  if (tree.looseFrom !== undefined) return undefined;
  const stored = yield* countBelow(snapshot, tree, tree.root, start, end);
  const log = transaction.writesTo(space)?.history.block;
  if (log === undefined || log.count < WRITES_SAMPLED) return stored;
  let written = 0;
  for (const entry of spreadEntries(log)) {
    if (compareToKey(log.bytes, entry, start) < 0 || compareToKey(log.bytes, entry, end) >= 0) continue;
    written += isTombstone(log.bytes, entry) ? -1 : 1;
  }
  return Math.max(0, stored + (written * log.count) / WRITES_SAMPLED);
}

/** Samples runs of entries from all over a space that has `total` entries. Decode them before the next write. */
export function* sampleSpace(
  transaction: StorageTransaction,
  space: Space,
  total: number,
  leaves: number,
): Task<Batch[]> {
  const { snapshot } = transaction;
  const buffer = transaction.writesTo(space);
  if (buffer !== undefined && buffer.count > total / 2) {
    const log = buffer.history.block;
    const entries = spreadEntries(log).filter((entry) => !isTombstone(log.bytes, entry));
    const block = new Block(log.bytes, entries, entries.length, 0);
    if (block.count > 0) return [new Batch(new Cursor(space, '', '', false), buffer.codec, block)];
  }
  return yield* spreadLeaves(snapshot, yield* wait(snapshot.tree(space)), leaves);
}

function spreadEntries({ offsets, count }: Block): Int32Array {
  const length = Math.min(count, WRITES_SAMPLED);
  return Int32Array.from({ length }, (_, i) => offsets[Math.floor((i * count) / length)]);
}
