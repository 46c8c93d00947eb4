/**
 * Applies the changes of a commit to one tree. `tree.ts` describes the structure.
 *
 * The writer divides the sorted changes among the children of each branch, down to the leaves. Each node then returns
 * the list of nodes that replace it, and its parent adjusts:
 *
 *     changes to a leaf             written to the engine     the leaf is replaced by
 *     fit in its patch              the patch                 one node
 *     outgrow its patch             a new base block          one node
 *       and overflow the block      several blocks            several nodes (a split)
 *       and empty the block         a delete                  no node
 *
 * A branch is written only if its list of children has changed. A node that has shrunk below a quarter of a block is
 * joined to a neighbour. The tree gains a level when the root splits, and loses one when the root has a single child.
 */

import type { Block } from '../../encoding/block.js';
import { compareEntries, EMPTY_BLOCK } from '../../encoding/block.js';
import { BlockBuilder, copyBlock, mergeBlocks } from '../../encoding/block-builder.js';
import type { Space } from '../../encoding/spaces.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Task } from '../../runtime/task.js';
import { allOf, Pacer, wait } from '../../runtime/task.js';
import { isSameBlock, MERGE_STEP, mergeAndCut, separator } from './cut.js';
import type { BlockSource } from './load.js';
import { loadBranch, loadLeaf, loadPatch, mergedEntries } from './load.js';
import type { Branch, Leaf, LoadedLeaf, Tree } from './tree.js';
import { addChild, blockKey, childAt, FIRST_BLOCK, patchKey, TreeNode } from './tree.js';

/**
 * Collects what must be written to the engine and changed in the cache. Writing a tree has no other effect, so a commit
 * is abandoned by discarding its edits.
 */
export interface TreeEdits {
  /** The value for each key of the engine, or `undefined` to delete it. */
  readonly writes: Map<string, Uint8Array | undefined>;
  readonly created: TreeNode[];
  readonly replaced: TreeNode[];
}

export interface TreeWriterOptions {
  readonly blockSize: number;
  /** If set, exactly the patches that exceed this size are folded. By default, a patch is folded when that pays off. */
  readonly patchSize?: number;
}

/** A node, with the lowest key that it may hold. When several nodes replace one, the first inherits the old key. */
interface Child {
  readonly key: string;
  readonly node: TreeNode;
}

/** The changes of [from, to) that belong under one node. */
interface ChildChanges {
  readonly node: TreeNode;
  readonly position: number;
  readonly from: number;
  readonly to: number;
}

/** Fold a patch into its leaf once it has a quarter as many entries. Writing the patch then saves little. */
const FOLD_RATIO = 4;
const UNDERFULL_SHARE = 1 / 4;
/**
 * A split leaves each branch at least this many children, however long the keys are. That keeps the height logarithmic.
 */
const LEAST_CHILDREN = 4;
const LOADED_AT_ONCE = 64;
const LEAF_PATCHES = shortcut('leaf patches');

/**
 * Applies a sorted block of changes to a tree, and returns the tree that results.
 *
 * The nodes that it creates must stay out of the cache until the commit is published. The engine does not have their
 * blocks yet, so an evicted node would be loaded again with its old contents.
 */
export class TreeWriter {
  private readonly space: Space;
  private readonly pacer = new Pacer();
  /** Holds a merged patch. The shared scratch block will not do, because the patch is still needed after a wait. */
  private readonly scratch = new BlockBuilder();
  /** The nodes that have shrunk to a small part of a block, and should be joined to a neighbour. */
  private readonly underfull = new Set<TreeNode>();
  private nextId: number;

  constructor(
    private readonly source: BlockSource,
    private readonly edits: TreeEdits,
    private readonly options: TreeWriterOptions,
    private readonly tree: Tree,
    private readonly changes: Block,
  ) {
    this.space = tree.space;
    this.nextId = tree.nextId;
  }

  *write(): Task<Tree> {
    const { tree, source, space } = this;
    const part = { node: tree.root, position: 0, from: 0, to: this.changes.count };
    let level =
      tree.root.height > 0
        ? yield* this.updateBranch(part, true)
        : yield* this.updateLeaf(part, yield* wait(loadPatch(source, space, tree.root)), true);
    while (level.length > 1) level = this.makeBranches(level, undefined);
    let root = level[0]?.node ?? new TreeNode(FIRST_BLOCK, 0);
    while (root.height > 0 && root !== tree.root) {
      const branch = yield* wait(loadBranch(source, space, root));
      if (branch.block.count > 1) break;
      this.free(root);
      root = childAt(branch, root.height, 0);
    }
    return { ...tree, root, nextId: this.nextId };
  }

  /** `isLast` says that the node holds the greatest keys of the tree. */
  private *updateBranch({ node, from, to }: ChildChanges, isLast: boolean): Task<Child[]> {
    const { source, space, pacer } = this;
    const branch = yield* wait(loadBranch(source, space, node));
    const parts = this.divide(branch, node.height, from, to);
    const results: Child[][] = [];
    let leaves: Leaf[] = [];
    for (let i = 0; i < parts.length; i++) {
      const part = parts[i];
      const isLastChild = isLast && part.position === branch.block.count - 1;
      if (node.height > 1) results.push(yield* this.updateBranch(part, isLastChild));
      else {
        if (i % LOADED_AT_ONCE === 0)
          leaves = yield* wait(
            allOf(parts.slice(i, i + LOADED_AT_ONCE), (each) => loadPatch(source, space, each.node)),
          );
        results.push(yield* this.updateLeaf(part, leaves[i % LOADED_AT_ONCE], isLastChild));
      }
      if (i % 16 === 15 && pacer.due()) yield pacer.pause();
    }

    if (
      results.every(
        (result, i) =>
          result.length === 1 && result[0].node.id === parts[i].node.id && !this.underfull.has(result[0].node),
      )
    ) {
      const children = branch.children.slice();
      for (let i = 0; i < parts.length; i++) children[parts[i].position] = results[i][0].node;
      const copy = this.nextVersionOf(node);
      copy.branch = { block: branch.block, children };
      return [{ key: space, node: copy }];
    }

    const children: Child[] = [];
    for (let position = 0, i = 0; position < branch.block.count; position++) {
      const key = branch.block.keyAt(space, position);
      if (parts[i]?.position !== position) children.push({ key, node: childAt(branch, node.height, position) });
      else for (const [at, child] of results[i++].entries()) children.push(at === 0 ? { ...child, key } : child);
    }
    return yield* this.replaceBranch(node, children, branch.block.count);
  }

  /** Stores some children in place of a branch that had `oldCount` of them. */
  private *replaceBranch(node: TreeNode, children: Child[], oldCount: number): Task<Child[]> {
    yield* this.joinUnderfull(children);
    if (children.length === 0) {
      this.free(node);
      return [];
    }
    const branches = this.makeBranches(children, node);
    const hasShrunk = children.length < oldCount && keyBytes(children) < this.options.blockSize * UNDERFULL_SHARE;
    if (hasShrunk || children.length < LEAST_CHILDREN) this.underfull.add(branches[0].node);
    return branches;
  }

  /** Divides the changes [start, end) among the children of a branch. Children without changes are left out. */
  private divide(branch: Branch, height: number, start: number, end: number): ChildChanges[] {
    const { changes } = this;
    const { block } = branch;
    const parts: ChildChanges[] = [];
    for (let from = start; from < end; ) {
      const isBefore = (change: number, position: number): boolean =>
        position === block.count ||
        compareEntries(changes.bytes, changes.offsets[change], block.bytes, block.offsets[position]) < 0;
      const first = from;
      const position = firstWhere((parts.at(-1)?.position ?? 0) + 1, block.count, (at) => isBefore(first, at)) - 1;
      const to = firstWhere(from + 1, end, (change) => !isBefore(change, position + 1));
      parts.push({ node: childAt(branch, height, position), position, from, to });
      from = to;
    }
    return parts;
  }

  private *updateLeaf({ node, from, to }: ChildChanges, known: Leaf, isLast: boolean): Task<Child[]> {
    const { source, space } = this;
    const changes = this.changes.range(from, to);
    const { blockSize, patchSize = bestPatchSize(blockSize, changes) } = this.options;
    const foldsEarly = this.options.patchSize === undefined;
    const patch = this.extendPatch(known.patch, changes, patchSize);
    const mustFold = patch === undefined || patch.size > patchSize || (foldsEarly && !LEAF_PATCHES.take());
    // A few tombstones may delete most of the leaf, and we can only tell by loading the base.
    const needsBase = mustFold || (foldsEarly && patch.hasTombstones);
    const leaf = known.base === undefined && needsBase ? yield* wait(loadLeaf(source, space, node, false)) : known;
    if (!mustFold && !(foldsEarly && leaf.base !== undefined && leaf.base.count <= FOLD_RATIO * patch.count)) {
      const key = patchKey(space, node.id);
      const patched = this.nextVersionOf(node);
      patched.leaf = { base: leaf.base, patch: copyBlock(patch), merged: false };
      this.edits.writes.set(key, source.envelope.sealBlock(key, patched.leaf.patch));
      return [{ key: space, node: patched }];
    }

    const loaded = leaf as LoadedLeaf;
    const entries = patch === undefined ? mergedEntries(loaded) : loaded.base;
    const pieces = yield* mergeAndCut(entries, patch ?? changes, { blockSize, appended: isLast, pacer: this.pacer });
    const children = yield* this.replaceLeaf(node, loaded, pieces);
    if (pieces.length === 1 && pieces[0].size < Math.min(entries.size, blockSize * UNDERFULL_SHARE))
      this.underfull.add(children[0].node);
    return children;
  }

  /** Adds changes to a patch. Returns `undefined` if they are too large to be merged with it in one step. */
  private extendPatch(patch: Block, changes: Block, patchSize: number): Block | undefined {
    if (patch.count === 0) return changes;
    if (changes.size > Math.max(patchSize, MERGE_STEP)) return undefined;
    return mergeBlocks(patch, changes, 'keep', this.scratch);
  }

  /**
   * Stores blocks in place of a leaf. A block that equals the stored base is not written again. That is common when a
   * large document has a leaf to itself.
   */
  private *replaceLeaf(node: TreeNode, { base, patch }: LoadedLeaf, pieces: readonly Block[]): Task<Child[]> {
    const { space, pacer } = this;
    const keepsId = pieces.length === 1 || (pieces.length > 1 && node.id !== FIRST_BLOCK);
    const unchanged = keepsId && patch.count === 0 ? pieces.findIndex((piece) => isSameBlock(piece, base)) : -1;
    if (!keepsId) this.free(node);
    if (patch.count > 0) this.edits.writes.set(patchKey(space, node.id), undefined);
    const children: Child[] = [];
    for (const [i, piece] of pieces.entries()) {
      const key = i === 0 ? space : separator(space, pieces[i - 1], piece);
      if (i === unchanged) children.push({ key, node });
      else {
        const leaf = keepsId && i === 0 && unchanged < 0 ? this.nextVersionOf(node) : this.allocate(0);
        this.store(leaf, piece);
        leaf.leaf = { base: piece, patch: EMPTY_BLOCK, merged: true };
        children.push({ key, node: leaf });
      }
      if (i % 16 === 15 && pacer.due()) yield pacer.pause();
    }
    return children;
  }

  /** Joins each underfull node to a neighbour, in place. */
  private *joinUnderfull(children: Child[]): Task<void> {
    // A commit that has no room to fold patches has no room to join nodes either.
    if ((this.options.patchSize ?? 0) > 0) return;
    for (let i = 0; i < children.length && children.length > 1; i++) {
      if (!this.underfull.has(children[i].node)) continue;
      const at = Math.min(i, children.length - 2);
      const [left, right] = [children[at], children[at + 1]];
      const joined = yield* left.node.height === 0
        ? this.joinLeaves(left.node, right.node)
        : this.joinBranches(left, right);
      if (joined === undefined) continue;
      if (joined.length > 0) joined[0] = { key: left.key, node: joined[0].node };
      children.splice(at, 2, ...joined);
      // A single node may still be underfull, so it is looked at again.
      i = joined.length > 1 ? at + joined.length - 1 : at - 1;
    }
  }

  /** Returns `undefined` if one of the leaves holds an entry that is larger than a block. */
  private *joinLeaves(left: TreeNode, right: TreeNode): Task<Child[] | undefined> {
    const { source, space, pacer } = this;
    const { blockSize } = this.options;
    const leaves = yield* wait(allOf([left, right], (node) => loadLeaf(source, space, node, false)));
    const [first, second] = leaves.map(mergedEntries);
    if (Math.max(first.size, second.size) > blockSize) return undefined;
    const pieces = yield* mergeAndCut(first, second, { blockSize, appended: false, pacer });
    this.free(right);
    if (leaves[1].patch.count > 0) this.edits.writes.set(patchKey(space, right.id), undefined);
    const joined = yield* this.replaceLeaf(left, leaves[0], pieces);
    if (pieces.length === 1 && pieces[0].size < blockSize * UNDERFULL_SHARE) this.underfull.add(joined[0].node);
    return joined;
  }

  /** Joining two branches gives a neighbour to an underfull node that was an only child, so the joining recurses. */
  private *joinBranches(left: Child, right: Child): Task<Child[]> {
    const { source, space } = this;
    const children: Child[] = [];
    for (const { key, node } of [left, right]) {
      const branch = yield* wait(loadBranch(source, space, node));
      for (let i = 0; i < branch.block.count; i++)
        children.push({ key: i === 0 ? key : branch.block.keyAt(space, i), node: childAt(branch, node.height, i) });
    }
    this.free(right.node);
    return yield* this.replaceBranch(left.node, children, Number.POSITIVE_INFINITY);
  }

  /** Stores children under as few branches as can hold them. The first branch replaces `old`. */
  private makeBranches(children: readonly Child[], old: TreeNode | undefined): Child[] {
    const { space } = this;
    const total = keyBytes(children);
    const even = total / Math.ceil(total / this.options.blockSize);
    const branches: Child[] = [];
    for (let from = 0, to = 0; from < children.length; from = to) {
      for (let size = 0; to < children.length && (size < even || to - from < LEAST_CHILDREN); to++)
        size += children[to].key.length;
      if (children.length - to < LEAST_CHILDREN) to = children.length;
      const builder = new BlockBuilder();
      for (let i = from; i < to; i++) addChild(builder, i === from ? space : children[i].key, children[i].node.id);
      const node =
        old !== undefined && from === 0 ? this.nextVersionOf(old) : this.allocate(children[0].node.height + 1);
      node.branch = { block: copyBlock(builder.view()), children: children.slice(from, to).map((child) => child.node) };
      this.store(node, node.branch.block);
      branches.push({ key: children[from].key, node });
    }
    return branches;
  }

  /** Creates the next version of a node. It keeps the block number, and stays hot in the cache if the old node was. */
  private nextVersionOf(old: TreeNode): TreeNode {
    const node = new TreeNode(old.id, old.height);
    node.touched = this.source.cache.isHot(old);
    this.edits.replaced.push(old);
    this.edits.created.push(node);
    return node;
  }

  private allocate(height: number): TreeNode {
    const node = new TreeNode(this.nextId++, height);
    this.edits.created.push(node);
    return node;
  }

  private store(node: TreeNode, block: Block): void {
    const key = blockKey(this.space, node.id);
    this.edits.writes.set(key, this.source.envelope.sealBlock(key, block));
  }

  private free(node: TreeNode): void {
    this.edits.replaced.push(node);
    this.edits.writes.set(blockKey(this.space, node.id), undefined);
  }
}

function keyBytes(children: readonly Child[]): number {
  return children.reduce((sum, { key }) => sum + key.length, 0);
}

/**
 * Returns the patch size that minimises the bytes written. A write of e bytes rewrites half a patch on average. It also
 * pays a share, e ÷ patch, of the next fold, which rewrites the whole block. The sum of the two costs is lowest when
 * the patch is √(2 × block × e). The size is capped at a quarter of a block, because larger patches slow down cold
 * reads.
 */
function bestPatchSize(blockSize: number, changes: Block): number {
  return Math.min(blockSize / 4, Math.sqrt(2 * blockSize * changes.size));
}

/**
 * Returns the first number of [from, to) for which `test` is true, or `to`. The test must stay true from there on. This
 * is a galloping search, which is fastest when the answer is near `from`.
 */
function firstWhere(from: number, to: number, test: (at: number) => boolean): number {
  let [low, high] = [from, from];
  for (let step = 1; high < to && !test(high); step *= 2) {
    low = high + 1;
    high = Math.min(to, high + step);
  }
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
