/**
 * Reads inside a transaction. A read looks through up to three layers, and the first layer that has the key wins:
 *
 *     1. the transaction's own writes, up to some position
 *     2. pending writes: earlier transactions that are waiting for their flush
 *     3. the snapshot
 */

import type { Value } from '../document/value.js';
import type { Projection } from '../encoding/projection.js';
import type { Space } from '../encoding/spaces.js';
import { spaceEnd } from '../encoding/spaces.js';
import type { RowCodec } from '../encoding/value-codec.js';
import type { Awaitable, Task, Wait } from '../runtime/task.js';
import { ifReady, isPromise, NOT_READY, wait } from '../runtime/task.js';
import { Batch, Cursor } from './blocks/cursor.js';
import type { ReadSnapshot } from './read-snapshot.js';
import { type BatchSource, Overlay } from './writes/overlay.js';
import type { WritePosition, WriteSet } from './writes/write-set.js';

/** No batch is empty. */
export type BatchStream = Generator<Batch | Wait, void, void>;

/** A fast path gives up on a range that needs more reads than this. */
const MOST_PEEKS = 4;

/** The reading side of a transaction. */
export interface Reader {
  /** Returns a row, or the value of an index entry. With a `projection`, a row may have only the fields named there. */
  get(space: Space, key: string, projection?: Projection): Awaitable<Value | undefined>;
  /** A faster `get` for many keys. Returns `undefined` if the space has uncommitted writes, or a leaf is not cached. */
  peekKeys(space: Space, keys: readonly string[], projection?: Projection): (Value | undefined)[] | undefined;
  /** Scans the entries of [start, end). Both bounds must start with the prefix of the space. */
  scan(space: Space, start: string, end: string, reverse: boolean): BatchStream;
  /**
   * For a fast path: the first `most` entries of [start, end), or all of them if there are fewer. It returns `undefined`
   * if they are not in a few batches that can be read without waiting.
   */
  peekRange(space: Space, start: string, end: string, reverse: boolean, most: number): Batch[] | undefined;
  record(key: string): Awaitable<Value | undefined>;
  /** All the records of one kind, by their keys. */
  records(space: Space): Task<Map<string, Value>>;
}

export function scanSpace(reader: Reader, space: Space): BatchStream {
  return reader.scan(space, space, spaceEnd(space), false);
}

function* batchesOf(source: BatchSource, cursor: Cursor): BatchStream {
  while (!cursor.done) {
    let batch = source.read(cursor);
    if (isPromise(batch)) batch = yield* wait(batch);
    if (batch.count > 0) yield batch;
  }
}

function* decodedWith(codec: RowCodec, batches: BatchStream): BatchStream {
  for (const batch of batches)
    yield isPromise(batch) ? batch : new Batch(batch.cursor, codec, batch.block, batch.from, batch.to);
}

/** The layers under a transaction's own writes. They are replaced when the transaction stages some of its writes. */
export interface Base {
  readonly snapshot: ReadSnapshot;
  /** Commits that are waiting for their flush. */
  readonly pending: WriteSet | undefined;
}

/** Reads the writes up to the position `moment`, then the pending writes, then the snapshot. */
export class LayeredReader implements Reader, BatchSource {
  constructor(
    private readonly base: Base,
    readonly writes: WriteSet,
    readonly moment: WritePosition,
  ) {}

  get(space: Space, key: string, projection?: Projection): Awaitable<Value | undefined> {
    const { snapshot, pending } = this.base;
    const codec = this.changedCodec(space);
    let value =
      this.moment.sequence === 0
        ? undefined
        : this.writes.buffers.get(space)?.get(key, this.moment.sequence, projection, codec);
    if (value === undefined) value = pending?.buffers.get(space)?.get(key, pending.sequence, projection, codec);
    if (value !== undefined) return value ?? undefined;
    return codec === undefined ? snapshot.get(space, key, projection) : snapshot.getWith(codec, space, key, projection);
  }

  peekKeys(space: Space, keys: readonly string[], projection?: Projection): (Value | undefined)[] | undefined {
    const { snapshot, pending } = this.base;
    const isChanged = this.writes.buffers.has(space) || pending?.buffers.has(space) || this.changedCodec(space);
    return isChanged ? undefined : snapshot.peekKeys(space, keys, projection);
  }

  /** The codec of a table whose fields have been changed since the snapshot. */
  changedCodec(space: Space): RowCodec | undefined {
    return this.moment.codecs?.get(space) ?? this.base.pending?.codecs?.get(space);
  }

  scan(space: Space, start: string, end: string, reverse: boolean): BatchStream {
    const batches = batchesOf(this.sourceOf(space), new Cursor(space, start, end, reverse));
    const codec = this.changedCodec(space);
    return codec === undefined ? batches : decodedWith(codec, batches);
  }

  peekRange(space: Space, start: string, end: string, reverse: boolean, most: number): Batch[] | undefined {
    if (this.changedCodec(space) !== undefined) return undefined;
    const source = this.sourceOf(space);
    const cursor = new Cursor(space, start, end, reverse);
    const batches: Batch[] = [];
    for (let left = most, reads = 0; left > 0 && !cursor.done; reads++) {
      const batch = reads < MOST_PEEKS ? ifReady(source.read(cursor)) : NOT_READY;
      if (batch === NOT_READY) return undefined;
      if (batch.count > 0) batches.push(batch.first(left));
      left -= batch.count;
    }
    return batches;
  }

  record(key: string): Awaitable<Value | undefined> {
    const { snapshot, pending } = this.base;
    let value = this.moment.records.get(key);
    if (value === undefined) value = pending?.records.get(key);
    return value === undefined ? snapshot.record(key) : (value ?? undefined);
  }

  *records(space: Space): Task<Map<string, Value>> {
    const { snapshot, pending } = this.base;
    const found = yield* snapshot.records(space);
    for (const { records } of pending ? [pending, this.moment] : [this.moment]) {
      const { keys, values } = records.slice(space, spaceEnd(space), false, Number.POSITIVE_INFINITY);
      for (const [i, key] of keys.entries()) {
        if (values[i] === null) found.delete(key);
        else found.set(key, values[i]);
      }
    }
    return new Map([...found].sort(([a], [b]) => (a < b ? -1 : 1)));
  }

  /** Reads the bottom layer. The snapshot is looked up each time, since staging may replace it between two reads. */
  read(cursor: Cursor): Awaitable<Batch> {
    return this.base.snapshot.read(cursor);
  }

  /** Stacks the layers for one scan. */
  private sourceOf(space: Space): BatchSource {
    const { pending } = this.base;
    const earlier = pending?.buffers.get(space);
    const own = this.writes.buffers.get(space);
    const below = pending && earlier?.count ? new Overlay(this, earlier, pending.sequence) : this;
    return own?.count ? new Overlay(below, own, this.moment.sequence) : below;
  }
}
