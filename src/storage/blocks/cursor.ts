import type { Value } from '../../document/value.js';
import type { Block } from '../../encoding/block.js';
import { keyAfter } from '../../encoding/key.js';
import type { Projection } from '../../encoding/projection.js';
import type { Space } from '../../encoding/spaces.js';
import type { ValueCodec } from '../../encoding/value-codec.js';
import type { ReadAhead } from './read-ahead.js';
import type { LoadedLeaf, TreeNode } from './tree.js';

/** How far a scan has got. It has [start, end) left to read, and is over when the two meet. Both start with its space. */
export class Cursor {
  /** The number of times that it has been read from. */
  reads = 0;
  /** That of the tree that it last read from. Staging can move a transaction to another in mid-scan. */
  root: TreeNode | undefined = undefined;
  /** The branch above the leaf that it last read, the leaf's position there, and how far the cursor can get under that branch. */
  parent: TreeNode | undefined = undefined;
  child = 0;
  parentEdge = '';
  /** The bytes that it has brought into the cache. */
  cachedBytes = 0;
  /** Leaves that it has asked an engine for before it needs them. */
  prefetched: Map<TreeNode, Promise<LoadedLeaf>> | undefined = undefined;
  /** The number of leaves that it did not find in the cache, and those that the engine is reading for it in the background. */
  misses = 0;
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

  /** The edge that it has reached. */
  get position(): string {
    return this.reverse ? this.end : this.start;
  }

  /** The key that it moves towards. */
  get goal(): string {
    return this.reverse ? this.start : this.end;
  }

  moveTo(edge: string): void {
    if (this.reverse) this.end = edge;
    else this.start = edge;
  }

  /** Moves to any key, and forgets its place in the tree. */
  jumpTo(edge: string): void {
    this.moveTo(edge);
    this.root = this.parent = undefined;
  }

  /** Whether it has yet to reach an edge. */
  isBefore(edge: string): boolean {
    return this.reverse ? this.end > edge : this.start < edge;
  }

  /** The edge just past the entries of [from, to) of a block. */
  edgePast(block: Block, from = 0, to = block.count): string {
    return this.reverse ? block.keyAt(this.space, from) : keyAfter(block.keyAt(this.space, to - 1));
  }
}

/** Some entries of a scan: those of [from, to) in a block, which are numbered from 0 in the scan's order. */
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

  /** Its first `count` entries, in the scan's order. */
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
