/**
 * Records the keys and key ranges that a live query reads. Recording too much only causes an unnecessary run, but
 * recording too little would miss an update.
 */
import type { Value } from '../document/value.js';
import { keyAfter } from '../encoding/key.js';
import type { Projection } from '../encoding/projection.js';
import type { Space } from '../encoding/spaces.js';
import { type Awaitable, isPromise } from '../runtime/task.js';
import { Batch, entryCount } from '../storage/blocks/cursor.js';
import type { BatchStream } from '../storage/reader.js';
import { StorageTransaction } from '../storage/transaction.js';

/** What a query has read. Only a write to these keys or ranges, or a schema change, can change its result. */
export interface ReadSet {
  readonly keys: Set<string>;
  /** Half-open ranges, [start, end). A range may still change while the query is running. */
  readonly ranges: { start: string; end: string }[];
}

/** After this many reads in one key space, a single range that covers all of them is recorded. */
const MOST_READS = 10_000;

/** A batch that records how far it has been read, since a LIMIT often stops in the middle of a batch. */
class RecordingBatch extends Batch {
  reached = -1;

  override keyAt(i: number): string {
    this.reached = Math.max(this.reached, i);
    return super.keyAt(i);
  }

  override entryAt(i: number): number {
    this.reached = Math.max(this.reached, i);
    return super.entryAt(i);
  }

  override valueAt(i: number, projection?: Projection): Value {
    this.reached = Math.max(this.reached, i);
    return super.valueAt(i, projection);
  }
}

/**
 * A read transaction that records every lookup, including lookups of missing keys, which a later insert could change.
 */
export class RecordingTransaction extends StorageTransaction {
  readonly reads: ReadSet = { keys: new Set(), ranges: [] };
  private readonly spaces = new Map<Space, { count: number; start: string; end: string }>();

  override get(space: Space, key: string, projection?: Projection): Awaitable<Value | undefined> {
    if (this.admits(space, key, keyAfter(key))) this.reads.keys.add(key);
    return super.get(space, key, projection);
  }

  override peekKeys(space: Space, keys: readonly string[], projection?: Projection): (Value | undefined)[] | undefined {
    const values = super.peekKeys(space, keys, projection);
    if (values === undefined) return undefined;
    for (const key of keys) if (this.admits(space, key, keyAfter(key))) this.reads.keys.add(key);
    return values;
  }

  override record(key: string): Awaitable<Value | undefined> {
    this.reads.keys.add(key);
    return super.record(key);
  }

  override peekRange(space: Space, start: string, end: string, reverse: boolean, most: number): Batch[] | undefined {
    const batches = super.peekRange(space, start, end, reverse, most);
    if (batches === undefined || !this.admits(space, start, end)) return batches;
    const last = batches.at(-1);
    if (last === undefined || entryCount(batches) < most) this.reads.ranges.push({ start, end });
    else {
      const edge = last.cursor.edgePast(last.block, last.from, last.to);
      this.reads.ranges.push(reverse ? { start: edge, end } : { start, end: edge });
    }
    return batches;
  }

  override *scan(space: Space, start: string, end: string, reverse: boolean): BatchStream {
    const range = { start, end };
    if (this.admits(space, start, end)) this.reads.ranges.push(range);
    let unfinished: RecordingBatch | undefined;
    try {
      for (const batch of super.scan(space, start, end, reverse)) {
        unfinished = isPromise(batch)
          ? undefined
          : new RecordingBatch(batch.cursor, batch.codec, batch.block, batch.from, batch.to);
        yield unfinished ?? batch;
        unfinished = undefined;
      }
    } finally {
      const last = unfinished?.keyAt(unfinished.reached < 0 ? unfinished.count - 1 : unfinished.reached);
      if (last !== undefined) Object.assign(range, reverse ? { start: last } : { end: keyAfter(last) });
    }
  }

  /** Counts a read, and returns whether to record it individually. See `MOST_READS`. */
  private admits(space: Space, start: string, end: string): boolean {
    const all = this.spaces.get(space) ?? { count: 0, start, end };
    this.spaces.set(space, all);
    if (start < all.start) all.start = start;
    if (end > all.end) all.end = end;
    if (++all.count === MOST_READS) this.reads.ranges.push(all);
    return all.count < MOST_READS;
  }
}
