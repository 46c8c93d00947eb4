/**
 * Format 1 has one entry of the engine for each row and each index entry. Such *loose* entries are read and written as
 * they are, from `Tree.looseFrom` on, while the housekeeper packs them into the tree from the least key upwards.
 */

import type { Value } from '../../document/value.js';
import type { Block } from '../../encoding/block.js';
import { entryEnd, isTombstone, valueStart } from '../../encoding/block.js';
import { BlockBuilder } from '../../encoding/block-builder.js';
import type { Projection } from '../../encoding/projection.js';
import type { Space } from '../../encoding/spaces.js';
import { isIndexSpace } from '../../encoding/spaces.js';
import { INDEX_CODEC } from '../../encoding/value-codec.js';
import type { Entry, Write } from '../../engine/engine.js';
import type { Awaitable } from '../../runtime/task.js';
import { andThen } from '../../runtime/task.js';
import type { Cursor } from './cursor.js';
import { Batch } from './cursor.js';
import type { BlockSource } from './load.js';
import type { Tree } from './tree.js';

/** A scan starts small, since most want few rows, and then reads in bulk. */
const FIRST_READ = 64;
const LATER_READ = 1024;

/** The entries must be in key order. */
export function blockOfLoose({ envelope }: BlockSource, entries: readonly Entry[]): Block {
  const builder = new BlockBuilder();
  for (const [key, stored] of entries) builder.add(key, envelope.openLoose(key, stored));
  return builder.view();
}

export function getLoose(
  source: BlockSource,
  { codec }: Tree,
  key: string,
  projection: Projection | undefined,
): Awaitable<Value | undefined> {
  return andThen(
    source.getBytes(key),
    (stored) => stored && codec.decode(blockOfLoose(source, [[key, stored]]).bytes, 0, projection),
  );
}

export function readLoose(source: BlockSource, { codec, looseFrom = '' }: Tree, cursor: Cursor): Awaitable<Batch> {
  const { end, reverse } = cursor;
  const start = cursor.start > looseFrom ? cursor.start : looseFrom;
  return andThen(
    source.scanBytes({ start, end, reverse, limit: cursor.reads === 1 ? FIRST_READ : LATER_READ }),
    ({ entries, done }) => {
      const block = blockOfLoose(source, reverse ? entries.toReversed() : entries);
      cursor.moveTo(done ? (reverse ? start : end) : cursor.edgePast(block));
      return new Batch(cursor, codec, block);
    },
  );
}

/** The write that makes an entry of a block a loose one. */
export function looseWrite({ envelope }: BlockSource, space: Space, block: Block, position: number): Write {
  const { bytes } = block;
  const entry = block.offsets[position];
  const key = block.keyAt(space, position);
  if (isTombstone(bytes, entry)) return [key, undefined];
  const payload = isIndexSpace(space)
    ? new TextEncoder().encode(INDEX_CODEC.decode(bytes, entry) as string)
    : bytes.subarray(valueStart(bytes, entry), entryEnd(bytes, entry));
  return [key, envelope.sealLoose(key, payload)];
}
