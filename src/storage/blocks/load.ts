/**
 * Loads the nodes of a tree from the engine. Callers must use the value that a function returns, and not read it back
 * from the node, because the cache may evict the node immediately.
 */

import type { Block } from '../../encoding/block.js';
import { EMPTY_BLOCK } from '../../encoding/block.js';
import { copyBlock, mergeBlocks } from '../../encoding/block-builder.js';
import type { Envelope } from '../../encoding/envelope.js';
import type { Space } from '../../encoding/spaces.js';
import type { ScanRange, ScanResult } from '../../engine/engine.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { Awaitable } from '../../runtime/task.js';
import { allOf, andThen } from '../../runtime/task.js';
import type { BlockCache } from './cache.js';
import type { BackgroundReads, StoredLeaf } from './read-ahead.js';
import type { Branch, Leaf, LoadedLeaf, TreeNode } from './tree.js';
import { blockKey, FIRST_BLOCK, patchKey } from './tree.js';

/** One snapshot of the engine, and what is needed to read blocks from it. */
export interface BlockSource extends BackgroundReads {
  readonly envelope: Envelope;
  readonly cache: BlockCache;
  getBytes(key: string): Awaitable<Uint8Array | undefined>;
  scanBytes(range: ScanRange): Awaitable<ScanResult>;
}

function readBlock(source: BlockSource, key: string): Awaitable<Block | undefined> {
  return andThen(source.getBytes(key), (bytes) => bytes && source.envelope.openBlock(key, bytes));
}

function missingBlock(): never {
  throw new GenmaiError('CORRUPT', 'a block of rows is missing: the database is damaged; run check() for details');
}

export function loadBranch(source: BlockSource, space: Space, node: TreeNode): Awaitable<Branch> {
  node.touched = true;
  return node.branch ?? readBranch(source, space, node);
}

function readBranch(source: BlockSource, space: Space, node: TreeNode): Awaitable<Branch> {
  source.cache.misses++;
  return andThen(readBlock(source, blockKey(space, node.id)), (block) => {
    if (!block?.count) missingBlock();
    const branch = node.branch ?? { block, children: new Array(block.count).fill(undefined) };
    node.branch = branch;
    source.cache.keep(node);
    return branch;
  });
}

/** Loads a leaf with its base block. If `caches` is false, the result is not stored in the node. */
export function loadLeaf(source: BlockSource, space: Space, node: TreeNode, caches = true): Awaitable<LoadedLeaf> {
  if (node.leaf?.base === undefined) return readLeaf(source, space, node, caches);
  source.cache.hits++;
  return node.leaf as LoadedLeaf;
}

function readLeaf(source: BlockSource, space: Space, node: TreeNode, caches: boolean): Awaitable<LoadedLeaf> {
  source.cache.misses++;
  const known = node.leaf?.patch;
  const keys = known === undefined ? [blockKey(space, node.id), patchKey(space, node.id)] : [blockKey(space, node.id)];
  return andThen(
    allOf(keys, (key) => readBlock(source, key)),
    ([stored, patch = known]) => makeLeaf(source, node, stored, patch, caches),
  );
}

/** Like `loadLeaf`, from bytes that have been read already. */
export function openLeaf(
  source: BlockSource,
  space: Space,
  node: TreeNode,
  [base, patch]: StoredLeaf,
  caches: boolean,
): LoadedLeaf {
  const { envelope, cache } = source;
  cache.misses++;
  const stored = base && envelope.openBlock(blockKey(space, node.id), base);
  return makeLeaf(source, node, stored, patch && envelope.openBlock(patchKey(space, node.id), patch), caches);
}

function makeLeaf(
  source: BlockSource,
  node: TreeNode,
  stored: Block | undefined,
  patch: Block | undefined,
  caches: boolean,
): LoadedLeaf {
  const base = stored ?? (node.id === FIRST_BLOCK ? EMPTY_BLOCK : missingBlock());
  const leaf = { base, patch: patch ?? EMPTY_BLOCK, merged: !patch?.count };
  if (caches) keepLeaf(source, node, leaf);
  return leaf;
}

/** Loads at least the patch of a leaf, which is all that most writes need. */
export function loadPatch(source: BlockSource, space: Space, node: TreeNode): Awaitable<Leaf> {
  return (
    node.leaf ??
    andThen(readBlock(source, patchKey(space, node.id)), (patch = EMPTY_BLOCK) => ({
      base: undefined,
      patch,
      merged: false,
    }))
  );
}

/** All the entries of a leaf: its base with its patch applied. */
export function mergedEntries({ base, patch, merged }: LoadedLeaf): Block {
  return merged ? base : copyBlock(mergeBlocks(base, patch, 'drop'));
}

/** Like `mergedEntries`, for a scan. If the leaf is cached, the merged block is kept for the next scan. */
export function entriesOfLeaf(source: BlockSource, node: TreeNode, leaf: LoadedLeaf): Block {
  if (leaf.merged) return leaf.base;
  const base = mergedEntries(leaf);
  if (node.leaf === leaf) keepLeaf(source, node, { base, patch: leaf.patch, merged: true });
  return base;
}

function keepLeaf(source: BlockSource, node: TreeNode, leaf: Leaf): void {
  node.leaf = leaf;
  source.cache.keep(node);
}
