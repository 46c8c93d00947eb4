/**
 * Each table and index is a B+tree of blocks, and each block is one value of the engine, found by its number. Crossing
 * into an engine costs as much as scanning twenty rows, so rows have to cross it in bulk.
 *
 * Rewriting a whole leaf for one row would cost as much again. So a leaf may have a *patch*: a small block of newer
 * entries and tombstones, which win over the leaf's own. When the patch has grown, the two are *folded* into one.
 *
 * In memory a tree is copy-on-write. A commit makes new nodes for what it changes and for all above that, and shares
 * the rest. A node therefore stands for the same stored bytes in every snapshot that can reach it, and any of them may
 * load it, for the others too. That is all that the cache needs to know about versions.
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
  /** While a space of format 1 is being packed, keys from this one on are still entries of the engine: see `loose.ts`. */
  readonly looseFrom: string | undefined;
  readonly codec: ValueCodec;
  /** How many of the codec's shapes are stored. */
  readonly storedShapes: number;
}

export interface Leaf {
  /** The stored block. A write that only adds to the patch does not load it. */
  readonly base: Block | undefined;
  readonly patch: Block;
  /** Whether `base` has been replaced by a copy with the patch laid over it. */
  readonly merged: boolean;
}

export interface LoadedLeaf extends Leaf {
  readonly base: Block;
}

/** An entry of a branch has the least key that a child may hold, and the child's number. The first key is empty. */
export interface Branch {
  readonly block: Block;
  /** Filled in as they are reached. */
  readonly children: (TreeNode | undefined)[];
}

/** A tree that has never split is this block alone. It is the only one that may be missing, which makes it empty. */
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

/** What is stored under `rootKey`. A tree that is only its first block, with no loose entries to mark, has none. */
export type RootRecord = { root: number; height: number; next: number; looseFrom: string | null };

export function rootRecordOf({ root, nextId, looseFrom }: Tree): RootRecord | undefined {
  if (root.id === FIRST_BLOCK && looseFrom === undefined) return undefined;
  return { root: root.id, height: root.height, next: nextId, looseFrom: looseFrom ?? null };
}
