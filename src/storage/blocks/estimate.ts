/**
 * Estimates sizes from a few descents of a tree. These estimates are all that the planner knows about the data.
 *
 *                  [ a | b | c | d | e ]         The entries between two keys are counted exactly in the leaves at the
 *                    |   \   |   /   |           two ends, here a and e. The children between them are assumed to be as
 *       start ->  counted   3 × c  counted       large as the middle child.
 */

import { allOf, run, type Task, wait } from '../../runtime/task.js';
import { Batch, Cursor } from './cursor.js';
import { type BlockSource, entriesOfLeaf, loadBranch, loadLeaf } from './load.js';
import { childAt, childPosition, type Tree, type TreeNode } from './tree.js';

/** Estimates how many entries of [start, end) are under a node. A bound is `undefined` if it lies outside the node. */
export function* countBelow(
  source: BlockSource,
  tree: Tree,
  node: TreeNode,
  start: string | undefined,
  end: string | undefined,
): Task<number> {
  if (node.height === 0) {
    const block = entriesOfLeaf(source, node, yield* wait(loadLeaf(source, tree.space, node)));
    return (
      (end === undefined ? block.count : block.lowerBound(end)) - (start === undefined ? 0 : block.lowerBound(start))
    );
  }
  const branch = yield* wait(loadBranch(source, tree.space, node));
  const under = (position: number, from?: string, to?: string): Task<number> =>
    countBelow(source, tree, childAt(branch, node.height, position), from, to);
  let first = start === undefined ? 0 : childPosition(branch.block, start);
  let last = end === undefined ? branch.block.count - 1 : branch.block.lowerBound(end, 1) - 1;
  if (first >= last) return yield* under(first, start, end);
  let count = 0;
  if (start !== undefined) count += yield* under(first++, start);
  // The last child of a branch is often nearly empty, so it is never used as the sample.
  if (end !== undefined || node.height > 1) count += yield* under(last--, undefined, end);
  return first > last ? count : count + (last - first + 1) * (yield* under((first + last) >> 1));
}

/** Returns up to `count` leaves, evenly spread over the tree. They are read concurrently. */
export function* spreadLeaves(source: BlockSource, tree: Tree, count: number): Task<Batch[]> {
  function* leafAt(share: number): Task<TreeNode> {
    let [node, rest] = [tree.root, share];
    while (node.height > 0) {
      const branch = yield* wait(loadBranch(source, tree.space, node));
      rest *= branch.block.count;
      node = childAt(branch, node.height, Math.floor(rest));
      rest -= Math.floor(rest);
    }
    return node;
  }
  function* entriesOf(node: TreeNode): Task<Batch> {
    const block = entriesOfLeaf(source, node, yield* wait(loadLeaf(source, tree.space, node)));
    return new Batch(new Cursor(tree.space, '', '', false), tree.codec, block);
  }
  const nodes = new Map<number, TreeNode>();
  for (let i = 0; i < count; i++) {
    const node = yield* leafAt((i + 0.5) / count);
    nodes.set(node.id, node);
  }
  return yield* wait(allOf([...nodes.values()], (node) => run(entriesOf(node))));
}
