/**
 * A scan moves a `Cursor` over a range of keys. Each read returns a `Batch`, which points at entries inside a block.
 * Keys and rows are decoded only when the caller asks for them.
 */

import type { Value } from '../../document/value.js';
import type { Block } from '../../encoding/block.js';
import { keyAfter } from '../../encoding/key.js';
import type { Projection } from '../../encoding/projection.js';
import type { Space } from '../../encoding/spaces.js';
import type { ValueCodec } from '../../encoding/value-codec.js';
import type { ReadAhead } from './read-ahead.js';
import type { LoadedLeaf, TreeNode } from './tree.js';

/**
 * The position of a scan. The keys of [start, end) remain to be read, and the scan is done when the two bounds meet.
 * Both bounds start with the prefix of the space.
 */
export class Cursor {
  /** How many reads the scan has made. */
  reads = 0;
  /**
   * The root of the tree that was read last. Staging can move a transaction to another tree in the middle of a scan.
   */
  root: TreeNode | undefined = undefined;
  /**
   * The branch above the leaf that was read last. `child` is the leaf's position in that branch, and `parentEdge` is
   * the farthest key that the scan can reach under it.
   */
  parent: TreeNode | undefined = undefined;
  child = 0;
  parentEdge = '';
  /** The bytes that this scan has loaded into the cache. */
  cachedBytes = 0;
  /** Leaves that were requested from the engine before the scan needed them. */
  prefetched: Map<TreeNode, Promise<LoadedLeaf>> | undefined = undefined;
  /** How many leaves the scan did not find in the cache. */
  misses = 0;
  /** The leaves that the engine is reading for this scan in the background. */
  readAhead: ReadAhead | undefined = undefined;

  constructor(
    readonly space: Space,
    public start: string,
    public end: string,
    readonly reverse: boolean,
  ) {}

  get done(): boolean {
    return this.start >= this.end;
  }

  /** The bound that the scan has reached. */
  get position(): string {
    return this.reverse ? this.end : this.start;
  }

  /** The bound that the scan moves towards. */
  get goal(): string {
    return this.reverse ? this.start : this.end;
  }

  moveTo(edge: string): void {
    if (this.reverse) this.end = edge;
    else this.start = edge;
  }

  /** Moves to any key, so that the next read descends from the root again. */
  jumpTo(edge: string): void {
    this.moveTo(edge);
    this.root = this.parent = undefined;
  }

  /** Whether the scan has not reached `edge` yet. */
  isBefore(edge: string): boolean {
    return this.reverse ? this.end > edge : this.start < edge;
  }

  /** The position of the cursor after it has read the entries [from, to) of a block. */
  edgePast(block: Block, from = 0, to = block.count): string {
    return this.reverse ? block.keyAt(this.space, from) : keyAfter(block.keyAt(this.space, to - 1));
  }
}

/** The entries [from, to) of a block. The methods number them from 0, in the direction of the scan. */
export class Batch {
  readonly count: number;

  constructor(
    readonly cursor: Cursor,
    readonly codec: ValueCodec,
    readonly block: Block,
    readonly from = 0,
    readonly to = block.count,
  ) {
    this.count = to - from;
  }

  /** Returns the first `count` entries, in the direction of the scan. */
  first(count: number): Batch {
    if (count >= this.count) return this;
    const from = this.cursor.reverse ? this.to - count : this.from;
    return new Batch(this.cursor, this.codec, this.block, from, from + count);
  }

  keyAt(i: number): string {
    return this.block.keyAt(this.cursor.space, this.positionOf(i));
  }

  valueAt(i: number, projection?: Projection): Value {
    const { block } = this;
    return this.codec.decode(block.bytes, block.offsets[this.positionOf(i)], projection);
  }

  /** The offset of an entry in the block's bytes. */
  entryAt(i: number): number {
    return this.block.offsets[this.positionOf(i)];
  }

  private positionOf(i: number): number {
    return this.cursor.reverse ? this.to - 1 - i : this.from + i;
  }
}

export function entryCount(batches: readonly Batch[]): number {
  let count = 0;
  for (let i = 0; i < batches.length; i++) count += batches[i].count;
  return count;
}
