/**
 * Storage format 1 stores each row and each index entry as a separate entry of the engine. These are called *loose*
 * entries. The housekeeper packs them into the tree, starting with the lowest key. Until it has finished, keys from
 * `Tree.looseFrom` upwards are still read and written as loose entries.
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

/** The first read is small, because most scans want few rows. Later reads are in bulk. */
const FIRST_READ = 64;
const LATER_READ = 1024;

/** Builds a block from loose entries, which must be in key order. */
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
      const farEdge = reverse ? start : end;
      cursor.moveTo(done ? farEdge : cursor.edgePast(block));
      return new Batch(cursor, codec, block);
    },
  );
}

/** Returns the engine write that stores one entry of a block as a loose entry. */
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
