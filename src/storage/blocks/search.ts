/**
 * Lookups and scans of a tree (see `tree.ts`). Both run synchronously, unless they need a block that is not cached and
 * the engine returns a promise.
 *
 * A scan reads one leaf in each call. Its cursor remembers the parent of the last leaf, so moving to the next leaf
 * usually needs no descent from the root.
 */

import type { Value } from '../../document/value.js';
import type { Block } from '../../encoding/block.js';
import { compareToKey, isTombstone } from '../../encoding/block.js';
import type { Projection } from '../../encoding/projection.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Awaitable } from '../../runtime/task.js';
import { andThen, isPromise } from '../../runtime/task.js';
import type { Cursor } from './cursor.js';
import { Batch } from './cursor.js';
import type { BlockSource } from './load.js';
import { entriesOfLeaf, loadBranch, loadLeaf, openLeaf } from './load.js';
import { getLoose, readLoose } from './loose.js';
import { ReadAhead } from './read-ahead.js';
import type { Branch, LoadedLeaf, Tree, TreeNode } from './tree.js';
import { childAt, childPosition } from './tree.js';

const LEAF_PREFETCH = shortcut('leaf prefetch');
const NEXT_LEAF = shortcut('next leaf without a descent');
const READ_AHEAD = shortcut('read ahead');
const LEAF_EDGES = shortcut('leaf edges');

export function getFromTree(
  source: BlockSource,
  tree: Tree,
  key: string,
  projection?: Projection,
): Awaitable<Value | undefined> {
  if (tree.looseFrom !== undefined && key >= tree.looseFrom) return getLoose(source, tree, key, projection);
  return getBelow(source, tree, tree.root, key, projection);
}

function getBelow(
  source: BlockSource,
  tree: Tree,
  top: TreeNode,
  key: string,
  projection: Projection | undefined,
): Awaitable<Value | undefined> {
  let node = top;
  while (node.branch !== undefined) {
    node.touched = true;
    node = childAt(node.branch, node.height, childPosition(node.branch.block, key));
  }
  if (node.leaf?.base === undefined) return loadAndGet(source, tree, node, key, projection);
  source.cache.hits++;
  node.touched = true;
  return getFromLeaf(tree, node.leaf as LoadedLeaf, key, projection);
}

function loadAndGet(
  source: BlockSource,
  tree: Tree,
  node: TreeNode,
  key: string,
  projection: Projection | undefined,
): Awaitable<Value | undefined> {
  if (node.height === 0)
    return andThen(loadLeaf(source, tree.space, node), (leaf) => getFromLeaf(tree, leaf, key, projection));
  return andThen(loadBranch(source, tree.space, node), (branch) =>
    getBelow(source, tree, childAt(branch, node.height, childPosition(branch.block, key)), key, projection),
  );
}

function getFromLeaf(
  { codec }: Tree,
  { base, patch, merged }: LoadedLeaf,
  key: string,
  projection: Projection | undefined,
): Value | undefined {
  const patched = merged ? -1 : patch.find(key);
  if (patched >= 0)
    return isTombstone(patch.bytes, patched) ? undefined : codec.decode(patch.bytes, patched, projection);
  const entry = base.find(key);
  return entry < 0 ? undefined : codec.decode(base.bytes, entry, projection);
}

/** Returns the cursor's entries in the next leaf, and moves the cursor past them. The batch may be empty. */
export function readFromTree(source: BlockSource, tree: Tree, cursor: Cursor): Awaitable<Batch> {
  const { looseFrom } = tree;
  const { parent } = cursor;
  cursor.reads++;
  cursor.parent = undefined;
  if (looseFrom !== undefined && (cursor.reverse ? cursor.end > looseFrom : cursor.start >= looseFrom))
    return readLoose(source, tree, cursor);
  if (parent?.branch !== undefined && cursor.root === tree.root && looseFrom === undefined && NEXT_LEAF.take()) {
    parent.touched = true;
    const position = cursor.child + (cursor.reverse ? -1 : 1);
    return readChild(source, tree, parent, parent.branch, position, cursor, cursor.parentEdge);
  }
  const edge = looseFrom !== undefined && !cursor.reverse && looseFrom < cursor.end ? looseFrom : cursor.goal;
  return readBelow(source, tree, tree.root, cursor, edge);
}

/** `edge` is the farthest key that the cursor can reach under this node. */
function readBelow(source: BlockSource, tree: Tree, node: TreeNode, cursor: Cursor, edge: string): Awaitable<Batch> {
  const { leaf, branch } = node;
  if (branch !== undefined) return readBranch(source, tree, node, branch, cursor, edge);
  if (leaf?.base === undefined) return loadAndRead(source, tree, node, cursor, edge);
  source.cache.hits++;
  // Only the first reads of a scan count as use. Otherwise one pass over a table would make all of it look hot.
  if (cursor.reads <= 2) node.touched = true;
  cursor.prefetched?.delete(node);
  return takeFromLeaf(source, tree, node, leaf as LoadedLeaf, cursor, edge);
}

function loadAndRead(source: BlockSource, tree: Tree, node: TreeNode, cursor: Cursor, edge: string): Awaitable<Batch> {
  if (node.height > 0)
    return andThen(loadBranch(source, tree.space, node), (branch) =>
      readBranch(source, tree, node, branch, cursor, edge),
    );
  const prefetched = cursor.prefetched?.get(node);
  cursor.prefetched?.delete(node);
  cursor.misses++;
  return andThen(prefetched ?? loadForScan(source, node, cursor), (leaf) => {
    cursor.cachedBytes += leaf.base.footprint;
    return takeFromLeaf(source, tree, node, leaf, cursor, edge);
  });
}

function loadForScan(source: BlockSource, node: TreeNode, cursor: Cursor): Awaitable<LoadedLeaf> {
  return andThen(cursor.readAhead?.take(node), (stored) =>
    stored === undefined
      ? loadLeaf(source, cursor.space, node, caches(source, cursor))
      : openLeaf(source, cursor.space, node, stored, caches(source, cursor)),
  );
}

function readBranch(
  source: BlockSource,
  tree: Tree,
  node: TreeNode,
  branch: Branch,
  cursor: Cursor,
  edge: string,
): Awaitable<Batch> {
  const { block } = branch;
  node.touched = true;
  const position = cursor.reverse ? Math.max(0, block.lowerBound(cursor.end) - 1) : childPosition(block, cursor.start);
  return readChild(source, tree, node, branch, position, cursor, edge);
}

function readChild(
  source: BlockSource,
  tree: Tree,
  node: TreeNode,
  branch: Branch,
  position: number,
  cursor: Cursor,
  edge: string,
): Awaitable<Batch> {
  const { block } = branch;
  const child = childAt(branch, node.height, position);
  if (!continuesPast(block, position, cursor.reverse, edge)) return readBelow(source, tree, child, cursor, edge);
  const childEdge = block.keyAt(tree.space, cursor.reverse ? position : position + 1);
  if (child.height > 0) return readBelow(source, tree, child, cursor, childEdge);
  cursor.parent = tree.looseFrom === undefined ? node : undefined;
  cursor.child = position;
  cursor.parentEdge = edge;
  const { misses } = cursor;
  const batch = readBelow(source, tree, child, cursor, childEdge);
  if (cursor.misses === misses) return batch;
  if (misses >= WINDOW.afterMisses && (cursor.readAhead?.wantsMore ?? true) && READ_AHEAD.take())
    readAhead(source, branch, position, cursor, edge);
  if (isPromise(batch) && !cursor.readAhead?.isSupported && LEAF_PREFETCH.take())
    prefetch(source, branch, position, cursor, edge);
  return batch;
}

/** Whether a scan that ends at `edge` continues from this child into the next one. */
function continuesPast({ bytes, offsets, count }: Block, position: number, reverse: boolean, edge: string): boolean {
  if (reverse) return position > 0 && compareToKey(bytes, offsets[position], edge) > 0;
  return position + 1 < count && compareToKey(bytes, offsets[position + 1], edge) < 0;
}

/** A scan stops caching once it has filled half of the cache, since it would only evict its own blocks. */
function caches({ cache }: BlockSource, cursor: Cursor): boolean {
  return cursor.cachedBytes <= cache.capacity / 2;
}

/** The read-ahead window grows with the scan, so a scan that stops early wastes fewer reads than it has used. */
const WINDOW = { afterMisses: 16, mostLeaves: 64, mostBytes: 512 * 1024 };

/** Requests the next leaves of this branch that are neither cached nor requested already. */
function readAhead(source: BlockSource, branch: Branch, from: number, cursor: Cursor, edge: string): void {
  cursor.readAhead ??= new ReadAhead();
  const { readAhead, reverse, misses } = cursor;
  const size = Math.min(misses / 2, WINDOW.mostLeaves, (WINDOW.mostBytes * misses) / cursor.cachedBytes);
  const leaves: TreeNode[] = [];
  for (let position = from; leaves.length < size && continuesPast(branch.block, position, reverse, edge); ) {
    position += reverse ? -1 : 1;
    const node = childAt(branch, 1, position);
    if (node.leaf?.base === undefined && !readAhead.has(node)) leaves.push(node);
  }
  if (leaves.length > 0) readAhead.request(cursor.space, leaves, source);
}

const MOST_PREFETCHED = 16;

/** For an engine where each read is a round trip. The longer a scan runs, the more leaves it requests at once. */
function prefetch(source: BlockSource, branch: Branch, from: number, cursor: Cursor, edge: string): void {
  cursor.prefetched ??= new Map();
  const { prefetched, reverse } = cursor;
  // An evicted branch gets new child nodes when it is reloaded, so requests for its old children are never used.
  if (prefetched.size > 2 * MOST_PREFETCHED) prefetched.clear();
  let position = from;
  for (
    let left = Math.min(cursor.reads - 1, MOST_PREFETCHED);
    left > 0 && continuesPast(branch.block, position, reverse, edge);
    left--
  ) {
    position += reverse ? -1 : 1;
    const node = childAt(branch, 1, position);
    if (node.leaf?.base !== undefined || prefetched.has(node)) continue;
    const leaf = (async () => loadLeaf(source, cursor.space, node, caches(source, cursor)))();
    leaf.catch(() => {});
    prefetched.set(node, leaf);
  }
}

function takeFromLeaf(
  source: BlockSource,
  tree: Tree,
  node: TreeNode,
  leaf: LoadedLeaf,
  cursor: Cursor,
  edge: string,
): Batch {
  const block = entriesOfLeaf(source, node, leaf);
  // If the last read was from this same tree, the cursor is at the near edge of the leaf. If the scan continues past
  // the leaf, it reads to the far edge. Neither case needs a search.
  const entersAtEdge = cursor.root === tree.root && tree.looseFrom === undefined && LEAF_EDGES.take();
  const leavesAtEdge = edge !== cursor.goal && LEAF_EDGES.take();
  const from = (cursor.reverse ? leavesAtEdge : entersAtEdge) ? 0 : block.lowerBound(cursor.start);
  const to = (cursor.reverse ? entersAtEdge : leavesAtEdge) ? block.count : block.lowerBoundNear(cursor.end, from);
  cursor.root = tree.root;
  cursor.moveTo(edge);
  return new Batch(cursor, tree.codec, block, from, to);
}
