import type { Value } from '../document/value.js';
import type { EntryCodec } from '../encoding/entry-codec.js';
import { keyAfter } from '../encoding/key.js';
import type { Space } from '../encoding/spaces.js';
import type { Engine, Entry, ScanRange, ScanResult, Snapshot } from '../engine/engine.js';
import { lowerBound, type Slice } from '../engine/key-tree.js';
import { GenmaiError } from '../runtime/errors.js';
import { type Awaitable, isPromise, type Task, type Wait, wait } from '../runtime/task.js';
import { Cache, MISS } from './cache.js';
import { guard } from './guard.js';

/** Entries in the order of a scan. The arrays may be shared: never change them. */
export type Batch = Slice<Value>;

/** All the entries of [start, end), in key order. */
interface Stretch extends Batch {
  readonly start: string;
  readonly end: string;
  lowerBound(key: string): number;
}

/** How far a scan has got. It reads [start, end), and is over when the two meet. */
export class Cursor {
  reads = 0;
  cachedBytes = 0;

  constructor(
    readonly space: Space,
    public start: string,
    public end: string,
    readonly reverse: boolean,
  ) {}

  get done(): boolean {
    return this.start >= this.end;
  }

  /** Takes the cursor's next entries from the stretch that it has reached. */
  advance(stretch: Stretch): Batch {
    const { keys, values, start, end } = stretch;
    const from = start < this.start ? stretch.lowerBound(this.start) : 0;
    const to = end > this.end ? stretch.lowerBound(this.end) : keys.length;
    this.reads++;
    if (this.reverse) {
      this.end = start;
      return { keys: keys.slice(from, to).reverse(), values: values.slice(from, to).reverse() };
    }
    this.start = end;
    return to - from === keys.length
      ? { keys, values }
      : { keys: keys.slice(from, to), values: values.slice(from, to) };
  }
}

export interface SnapshotSource {
  readonly engine: Engine;
  readonly codec: EntryCodec;
  readonly cache: Cache;
  /** Whether the engine has ever answered a `get` with a promise. */
  answersLate?: boolean;
}

/** A scan starts small, since most want few rows, and then reads in bulk. */
const FIRST_READ = 64;
const LATER_READ = 1024;

/** The database as of one commit: an engine snapshot, read through the cache, that lasts while anyone retains it. */
export class ReadSnapshot {
  private references = 1;
  private opened: Awaitable<Snapshot> | undefined;

  constructor(
    private readonly source: SnapshotSource,
    readonly commit: number,
  ) {}

  /** Opened on first use. The committer asks for it before it writes, as it would be too late after. */
  snapshot(): Awaitable<Snapshot> {
    if (this.references === 0) throw new GenmaiError('CLOSED', 'the transaction has ended');
    if (this.opened !== undefined) return this.opened;
    const opening = guard('opening a snapshot', () => this.source.engine.snapshot());
    this.opened = opening;
    if (isPromise(opening)) {
      opening.then(
        (snapshot) => {
          this.opened = snapshot;
        },
        () => {
          this.opened = undefined;
        },
      );
    }
    return opening;
  }

  /** The same state, read from the engine alone. It lasts as long as this one, and is not released. */
  uncached(): ReadSnapshot {
    const version = new ReadSnapshot(
      { engine: this.source.engine, codec: this.source.codec, cache: new Cache(0) },
      this.commit,
    );
    version.snapshot = () => this.snapshot();
    return version;
  }

  retain(): this {
    this.references++;
    return this;
  }

  release(): void {
    if (--this.references > 0) return;
    if (isPromise(this.opened)) this.opened.then((snapshot) => snapshot.release()).catch(() => {});
    else this.opened?.release();
  }

  get(space: Space, key: string): Awaitable<Value | undefined> {
    const cached = this.source.cache.get(space, key, this.commit);
    if (cached !== MISS) return cached;
    const bytes = this.getBytes(key);
    return isPromise(bytes) ? bytes.then((late) => this.keep(space, key, late)) : this.keep(space, key, bytes);
  }

  /** The same as `get`, but MISS where that would have to wait. */
  peek(space: Space, key: string): Value | undefined | typeof MISS {
    if (this.source.answersLate) return this.source.cache.get(space, key, this.commit);
    const value = this.get(space, key);
    if (!isPromise(value)) return value;
    value.catch(() => {});
    return MISS;
  }

  /** The cursor's next entries if the cache has them. */
  readCached(cursor: Cursor): Batch | undefined {
    const page = this.source.cache.page(
      cursor.space,
      cursor.reverse ? cursor.end : cursor.start,
      cursor.reverse,
      this.commit,
    );
    if (page === undefined) return undefined;
    // Only short scans count as use, or one pass over a table would make all of it look hot.
    if (cursor.reads < 2) page.touched = true;
    return cursor.advance(page);
  }

  /** The cursor's next entries, from the engine. It reads on past the cursor's range if that fills the cache. */
  *load(cursor: Cursor): Task<Batch> {
    const { cache, codec } = this.source;
    const { space, reverse } = cursor;
    // A scan that has filled half the cache would from here on only push out its own pages.
    const fills = cache.accepts(space, this.commit) && cursor.cachedBytes < cache.capacity / 2;
    let start = fills && reverse ? cache.gapEnd(space, cursor.end, true) : cursor.start;
    let end = fills && !reverse ? cache.gapEnd(space, cursor.start, false) : cursor.end;

    const limit = cursor.reads === 0 ? FIRST_READ : LATER_READ;
    const { entries, done } = yield* wait(this.scanBytes({ start, end, reverse, limit }));
    const keys: string[] = new Array(entries.length);
    const values: Value[] = new Array(entries.length);
    for (let i = 0; i < entries.length; i++) {
      const entry = entries[reverse ? entries.length - 1 - i : i];
      keys[i] = entry[0];
      values[i] = codec.decode(space, entry[0], entry[1]);
    }
    if (!done && reverse) start = keys[0];
    if (!done && !reverse) end = keyAfter(keys[keys.length - 1]);
    if (fills) cursor.cachedBytes += cache.addRange(space, start, end, { keys, values }, this.commit);
    return cursor.advance({ keys, values, start, end, lowerBound: (key) => lowerBound(keys, key) });
  }

  getBytes(key: string): Awaitable<Uint8Array | undefined> {
    const bytes = this.read((snapshot) => snapshot.get(key));
    if (isPromise(bytes)) this.source.answersLate = true;
    return bytes;
  }

  scanBytes(range: ScanRange): Awaitable<ScanResult> {
    return this.read((snapshot) => snapshot.scan(range));
  }

  /** The stored bytes of [start, end), past the cache and undecoded. */
  *entries(start: string, end: string): Generator<readonly Entry[] | Wait, void, void> {
    for (let from = start; ; ) {
      const { entries, done } = yield* wait(this.scanBytes({ start: from, end, reverse: false, limit: LATER_READ }));
      if (entries.length > 0) yield entries;
      if (done) return;
      from = keyAfter(entries[entries.length - 1][0]);
    }
  }

  private keep(space: Space, key: string, bytes: Uint8Array | undefined): Value | undefined {
    if (bytes === undefined) return undefined;
    const value = this.source.codec.decode(space, key, bytes);
    this.source.cache.addPoint(space, key, value, this.commit);
    return value;
  }

  /** A read in flight retains the version, so that its snapshot is not released under it. */
  private read<T>(call: (snapshot: Snapshot) => Awaitable<T>): Awaitable<T> {
    const snapshot = this.snapshot();
    const result = guard('a read', () => (isPromise(snapshot) ? snapshot.then(call) : call(snapshot)));
    if (!isPromise(result)) return result;
    this.retain();
    return result.finally(() => this.release());
  }
}
