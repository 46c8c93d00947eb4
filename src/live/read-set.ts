import type { Value } from '../document/value.js';
import { keyAfter } from '../encoding/key.js';
import type { Projection } from '../encoding/projection.js';
import type { Space } from '../encoding/spaces.js';
import { type Awaitable, isPromise } from '../runtime/task.js';
import { Batch, entryCount } from '../storage/blocks/cursor.js';
import type { BatchStream } from '../storage/reader.js';
import { StorageTransaction } from '../storage/transaction.js';

/** What a query has read. Its answer can change only by a write to one of these keys, or by a change of the schema. */
export interface ReadSet {
  readonly keys: Set<string>;
  /** Each is [start, end), and may grow while its scan goes on. */
  readonly ranges: { start: string; end: string }[];
}

/** Past so many reads of one space, only the least and the greatest key are kept. */
const MOST_READS = 10_000;

/** A batch that notes how far it has been read, as a LIMIT often stops in the middle of one. */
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

/** A read transaction that notes what it is asked for, whether that is there or not. */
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

  /** Whether a read is to be kept on its own. */
  private admits(space: Space, start: string, end: string): boolean {
    const all = this.spaces.get(space) ?? { count: 0, start, end };
    this.spaces.set(space, all);
    if (start < all.start) all.start = start;
    if (end > all.end) all.end = end;
    if (++all.count === MOST_READS) this.reads.ranges.push(all);
    return all.count < MOST_READS;
  }
}
