import type { Value } from '../document/value.js';
import { keyAfter, prefixEnd } from '../encoding/key.js';
import type { Space } from '../encoding/spaces.js';
import type { KeyTree } from '../engine/key-tree.js';
import type { Awaitable, Wait } from '../runtime/task.js';
import { isPromise } from '../runtime/task.js';
import type { Batch, ReadSnapshot } from './read-snapshot.js';
import { Cursor } from './read-snapshot.js';

export type BatchStream = Generator<Batch | Wait, void, void>;

/** Writes that the engine does not have yet. A null value is a deletion. */
export type WriteSet = KeyTree<Value>;

/** The reading side of a transaction. */
export interface Reader {
  get(space: Space, key: string): Awaitable<Value | undefined>;
  /** The entries of [start, end). No batch is empty. */
  scan(space: Space, start: string, end: string, reverse: boolean): BatchStream;
}

export function scanSpace(reader: Reader, space: Space): BatchStream {
  return reader.scan(space, space, prefixEnd(space), false);
}

/** What is below a transaction's own writes. It moves on when the transaction stages some of them. */
export interface Base {
  readonly version: ReadSnapshot;
  /** Commits that are waiting for their flush. */
  readonly pending: WriteSet | undefined;
}

/** A transaction's writes as they were at one moment, laid over its base. */
export class FrozenReader implements Reader {
  constructor(
    private readonly base: Base,
    private readonly writes: WriteSet | undefined,
  ) {}

  get(space: Space, key: string): Awaitable<Value | undefined> {
    return getThrough(this.base, this.writes, space, key);
  }

  scan(space: Space, start: string, end: string, reverse: boolean): BatchStream {
    const { pending } = this.base;
    let stream = this.scanVersion(new Cursor(space, start, end, reverse));
    if (pending !== undefined) stream = overlay(stream, pending, new Cursor(space, start, end, reverse));
    if (this.writes !== undefined) stream = overlay(stream, this.writes, new Cursor(space, start, end, reverse));
    return stream;
  }

  private *scanVersion(cursor: Cursor): BatchStream {
    while (!cursor.done) {
      const { version } = this.base;
      const batch = version.readCached(cursor) ?? (yield* version.load(cursor));
      if (batch.keys.length > 0) yield batch;
    }
  }
}

/** What lies over the version at a key: a value, null for a deletion, or `undefined` for nothing. */
export function unflushed(base: Base, writes: WriteSet | undefined, key: string): Value | undefined {
  const value = writes?.get(key);
  return value === undefined ? base.pending?.get(key) : value;
}

export function getThrough(
  base: Base,
  writes: WriteSet | undefined,
  space: Space,
  key: string,
): Awaitable<Value | undefined> {
  const value = unflushed(base, writes, key);
  return value === undefined ? base.version.get(space, key) : (value ?? undefined);
}

const OVERLAY_BATCH = 256;
export const NO_ENTRIES: Batch = { keys: [], values: [] };

function* overlay(below: BatchStream, writes: WriteSet, cursor: Cursor): BatchStream {
  for (const batch of below) {
    if (isPromise(batch)) {
      yield batch;
      continue;
    }
    const last = batch.keys[batch.keys.length - 1];
    yield* mergeUpTo(cursor.reverse ? last : keyAfter(last), batch, writes, cursor);
  }
  yield* mergeUpTo(cursor.reverse ? cursor.start : cursor.end, NO_ENTRIES, writes, cursor);
}

/** Merges a batch with the writes between the cursor and `edge`, and moves the cursor there. */
function* mergeUpTo(edge: string, batch: Batch, writes: WriteSet, cursor: Cursor): Generator<Batch, void, void> {
  const { reverse } = cursor;
  let taken = 0;
  for (let more = true; more; ) {
    const changes = writes.slice(reverse ? edge : cursor.start, reverse ? cursor.end : edge, reverse, OVERLAY_BATCH);
    more = changes.keys.length === OVERLAY_BATCH;
    if (reverse) cursor.end = more ? changes.keys[OVERLAY_BATCH - 1] : edge;
    else cursor.start = more ? keyAfter(changes.keys[OVERLAY_BATCH - 1]) : edge;

    const keys: string[] = [];
    const values: Value[] = [];
    const take = (): void => {
      keys.push(batch.keys[taken]);
      values.push(batch.values[taken++]);
    };
    changes.keys.forEach((key, i) => {
      while (taken < batch.keys.length && (reverse ? batch.keys[taken] > key : batch.keys[taken] < key)) take();
      if (batch.keys[taken] === key) taken++;
      if (changes.values[i] === null) return;
      keys.push(key);
      values.push(changes.values[i]);
    });
    while (!more && taken < batch.keys.length) take();
    if (keys.length > 0) yield { keys, values };
  }
}
