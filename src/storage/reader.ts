import type { Value } from '../document/value.js';
import type { Projection } from '../encoding/projection.js';
import type { Space } from '../encoding/spaces.js';
import { spaceEnd } from '../encoding/spaces.js';
import type { RowCodec } from '../encoding/value-codec.js';
import type { Awaitable, Task } from '../runtime/task.js';
import { isPromise, wait } from '../runtime/task.js';
import { Batch, Cursor } from './blocks/cursor.js';
import { type BatchStream, overlay, type Scanner } from './overlay.js';
import type { ReadSnapshot } from './read-snapshot.js';
import type { Moment, WriteSet } from './write-set.js';

export type { BatchStream };

/** The reading side of a transaction. */
export interface Reader {
  /** A row, of which a `projection` says what is needed, or the value of an index entry. */
  get(space: Space, key: string, projection?: Projection): Awaitable<Value | undefined>;
  /** The entries of [start, end). Both start with the space. */
  scan(space: Space, start: string, end: string, reverse: boolean): BatchStream;
  record(key: string): Awaitable<Value | undefined>;
  /** All the records of one kind, by their keys. */
  records(space: Space): Task<Map<string, Value>>;
}

export function scanSpace(reader: Reader, space: Space): BatchStream {
  return reader.scan(space, space, spaceEnd(space), false);
}

function* decodedWith(codec: RowCodec, batches: BatchStream): BatchStream {
  for (const batch of batches)
    yield isPromise(batch) ? batch : new Batch(batch.cursor, codec, batch.block, batch.from, batch.to);
}

/** What is below a transaction's own writes. It moves on when the transaction stages some of them. */
export interface Base {
  readonly snapshot: ReadSnapshot;
  /** Commits that are waiting for their flush. */
  readonly pending: WriteSet | undefined;
}

/** Reads the writes up to a moment, then those that are pending, then the snapshot. */
export class LayeredReader implements Reader {
  constructor(
    private readonly base: Base,
    readonly writes: WriteSet,
    readonly moment: Moment,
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

  /** The codec of a table whose fields have been changed since the snapshot. */
  changedCodec(space: Space): RowCodec | undefined {
    return this.moment.codecs?.get(space) ?? this.base.pending?.codecs?.get(space);
  }

  scan(space: Space, start: string, end: string, reverse: boolean): BatchStream {
    const { pending } = this.base;
    const [earlier, own] = [pending?.buffers.get(space), this.writes.buffers.get(space)];
    let scanner: Scanner = (cursor) => this.scanSnapshot(cursor);
    if (pending && earlier?.count) scanner = overlay(scanner, earlier, pending.sequence);
    if (own?.count) scanner = overlay(scanner, own, this.moment.sequence);
    const batches = scanner(new Cursor(space, start, end, reverse));
    const codec = this.changedCodec(space);
    return codec === undefined ? batches : decodedWith(codec, batches);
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

  private *scanSnapshot(cursor: Cursor): BatchStream {
    while (!cursor.done) {
      let batch = this.base.snapshot.read(cursor);
      if (isPromise(batch)) batch = yield* wait(batch);
      if (batch.count > 0) yield batch;
    }
  }
}
