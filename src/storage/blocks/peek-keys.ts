/**
 * Looks up many keys of one tree together. In a large table, a lookup spends most of its time waiting for memory: the
 * node, leaf, block, fences and entry each miss the CPU cache, and each address is known only after the previous load.
 * So each step runs for all the keys in one short loop, which lets the CPU wait for many misses at once.
 */

import type { Value } from '../../document/value.js';
import { type Block, isTombstone, Span } from '../../encoding/block.js';
import type { Projection } from '../../encoding/projection.js';
import type { BlockCache } from './cache.js';
import { childAt, childPosition, type Tree, type TreeNode } from './tree.js';

/** One span for each key. The spans can be reused, because no other code runs during a call. */
const spans: Span[] = [];
/** Receives values that are read only to warm the CPU cache, so that the compiler cannot remove those reads. */
const touched = new Int32Array(1);

/** Returns the value of each key. Returns `undefined` instead of a list if any of the leaves is not cached. */
export function peekKeysInTree(
  cache: BlockCache,
  tree: Tree,
  keys: readonly string[],
  projection: Projection | undefined,
): (Value | undefined)[] | undefined {
  const nodes = tree.looseFrom === undefined ? leavesOf(tree.root, keys) : undefined;
  const blocks = nodes && blocksOf(nodes, keys);
  if (blocks === undefined) return undefined;
  cache.hits += keys.length;
  while (spans.length < keys.length) spans.push(new Span());
  for (let i = 0; i < keys.length; i++) blocks[i].narrow(keys[i], spans[i]);
  touchEntries(blocks);
  const values: (Value | undefined)[] = new Array(keys.length);
  for (let i = 0; i < keys.length; i++) {
    const entry = blocks[i].findInSpan(keys[i], spans[i]);
    const { bytes } = blocks[i];
    values[i] = entry < 0 || isTombstone(bytes, entry) ? undefined : tree.codec.decode(bytes, entry, projection);
  }
  return values;
}

/** Finds the leaf of each key, descending one level at a time for all the keys. */
function leavesOf(root: TreeNode, keys: readonly string[]): TreeNode[] | undefined {
  const nodes: TreeNode[] = new Array(keys.length);
  for (let i = 0; i < keys.length; i++) nodes[i] = root;
  for (let { height } = root; height > 0; height--) {
    for (let i = 0; i < keys.length; i++) {
      const { branch } = nodes[i];
      if (branch === undefined) return undefined;
      nodes[i].touched = true;
      nodes[i] = childAt(branch, height, childPosition(branch.block, keys[i]));
    }
  }
  return nodes;
}

/** Finds the block, patch or base, that must be searched for each key. */
function blocksOf(nodes: readonly TreeNode[], keys: readonly string[]): Block[] | undefined {
  const blocks: Block[] = new Array(nodes.length);
  for (let i = 0; i < nodes.length; i++) {
    const { leaf } = nodes[i];
    if (leaf?.base === undefined) return undefined;
    nodes[i].touched = true;
    blocks[i] = !leaf.merged && leaf.patch.find(keys[i]) >= 0 ? leaf.patch : leaf.base;
  }
  for (let i = 0; i < blocks.length; i++) touched[0] = blocks[i].touch();
  return blocks;
}

/** Touches the entry that each search will try first, and its neighbours. */
function touchEntries(blocks: readonly Block[]): void {
  for (let i = 0; i < blocks.length; i++) {
    const { bytes, offsets, count } = blocks[i];
    const { guess } = spans[i];
    if (guess > 0 && guess + 1 < count)
      touched[0] = bytes[offsets[guess - 1]] + bytes[offsets[guess]] + bytes[offsets[guess + 1]];
  }
}
