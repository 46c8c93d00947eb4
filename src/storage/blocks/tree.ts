/**
 * Each table and index is a B+tree of blocks. Each block is one value of the engine, stored under its number. A call
 * into the engine costs as much as scanning twenty rows, so rows are read and written a block at a time.
 *
 * Patches. Rewriting a whole leaf to change one row would be expensive too. So a leaf may have a *patch*: a small
 * second block of newer entries and tombstones, which override the leaf's *base* block. When the patch has grown large
 * enough, it is *folded* into the base and deleted.
 *
 *     base      a=1   b=2   c=3   d=4
 *     patch           b=9   c=deleted     e=5
 *     readers   a=1   b=9         d=4     e=5
 *
 * Snapshots. In memory, a tree is copy-on-write. A commit creates new nodes for the leaves that it changes and for
 * their ancestors, and shares all the other nodes. Here a commit has changed leaf 3:
 *
 *     old snapshot ──> root 4         root 4' <── new snapshot
 *                      /    \         /     \
 *                 leaf 3   leaves 1 and 2    leaf 3'
 *
 * Leaf 3' keeps the block number of leaf 3, so in the engine it overwrites that leaf's patch or base. The old snapshot
 * still reads the old bytes, because it holds a snapshot of the engine.
 *
 * So a node stands for the same stored bytes in every snapshot that can reach it. Any of those snapshots may load the
 * node for all of them, and the cache does not need to know about versions.
 */

import type { Block } from '../../encoding/block.js';
import { entryEnd, valueStart } from '../../encoding/block.js';
import type { BlockBuilder } from '../../encoding/block-builder.js';
import { encodeKey } from '../../encoding/key.js';
import type { Space } from '../../encoding/spaces.js';
import { blockPrefix, patchPrefix } from '../../encoding/spaces.js';
import type { ValueCodec } from '../../encoding/value-codec.js';
import { CacheEntry } from './cache.js';

export interface Tree {
  readonly space: Space;
  readonly root: TreeNode;
  /** The number of the next new block. */
  readonly nextId: number;
  /** While a space of format 1 is being packed, keys from this one upwards are not in the tree yet. See `loose.ts`. */
  readonly looseFrom: string | undefined;
  readonly codec: ValueCodec;
  /** How many of the codec's shapes are stored. */
  readonly storedShapes: number;
}

export interface Leaf {
  /** The stored block, if it is loaded. A write that only adds to the patch does not load it. */
  readonly base: Block | undefined;
  readonly patch: Block;
  /** Whether the patch has been applied to `base` in memory, so that readers can ignore the patch. */
  readonly merged: boolean;
}

export interface LoadedLeaf extends Leaf {
  readonly base: Block;
}

/**
 * Each entry of a branch holds the lowest key that a child may have, and the child's block number. The first key is
 * empty.
 */
export interface Branch {
  readonly block: Block;
  /** A child's node is created when the child is first visited. */
  readonly children: (TreeNode | undefined)[];
}

/**
 * Until a tree first splits, this is its only block. If it is missing from the engine, the tree is empty. Any other
 * leaf or branch that is missing means that the database is damaged.
 */
export const FIRST_BLOCK = 0;

const NODE_OVERHEAD = 160;

export class TreeNode extends CacheEntry {
  leaf: Leaf | undefined = undefined;
  branch: Branch | undefined = undefined;

  /** A leaf has the height 0. */
  constructor(
    readonly id: number,
    readonly height: number,
  ) {
    super();
  }

  get footprint(): number {
    const { leaf, branch } = this;
    if (branch !== undefined) return branch.block.footprint + NODE_OVERHEAD * branch.block.count;
    return NODE_OVERHEAD + (leaf?.base?.footprint ?? 0) + (leaf?.patch.footprint ?? 0);
  }

  unload(): void {
    this.leaf = this.branch = undefined;
  }
}

/** The position of the child that holds a key. */
export function childPosition(branch: Block, key: string): number {
  return branch.floor(key);
}

export function childAt({ block, children }: Branch, height: number, position: number): TreeNode {
  children[position] ??= new TreeNode(childId(block, position), height - 1);
  return children[position];
}

function childId({ bytes, offsets }: Block, position: number): number {
  let id = 0;
  for (let at = valueStart(bytes, offsets[position]), end = entryEnd(bytes, offsets[position]); at < end; at++)
    id = id * 256 + bytes[at];
  return id;
}

export function addChild(branch: BlockBuilder, key: string, id: number): void {
  let length = 1;
  while (id >= 256 ** length) length++;
  const start = branch.begin(key, length);
  for (let i = length - 1, rest = id; i >= 0; i--, rest = Math.floor(rest / 256)) branch.bytes[start + i] = rest % 256;
}

export function blockKey(space: Space, id: number): string {
  return blockPrefix(space) + encodeKey(id);
}

export function patchKey(space: Space, id: number): string {
  return patchPrefix(space) + encodeKey(id);
}

/**
 * The record under `rootKey`. It is not stored while the tree is just its first block and has no loose entries to
 * track.
 */
export type RootRecord = { root: number; height: number; next: number; looseFrom: string | null };

export function rootRecordOf({ root, nextId, looseFrom }: Tree): RootRecord | undefined {
  if (root.id === FIRST_BLOCK && looseFrom === undefined) return undefined;
  return { root: root.id, height: root.height, next: nextId, looseFrom: looseFrom ?? null };
}
