/**
 * A `ReadSnapshot` is the database as of one commit, which is one version in MVCC terms. It combines a snapshot of the
 * engine with the trees and records that have been loaded from it. `blocks/tree.ts` explains how snapshots share trees.
 *
 * Snapshots are reference counted. The engine's snapshot is opened on first use, so reading cached blocks does not
 * touch the engine.
 */

import type { Value } from '../document/value.js';
import type { Envelope } from '../encoding/envelope.js';
import { keyAfter } from '../encoding/key.js';
import type { Shapes } from '../encoding/packer.js';
import type { Projection } from '../encoding/projection.js';
import type { Space } from '../encoding/spaces.js';
import {
  firstLooseKey,
  isFormat1Space,
  isIndexSpace,
  PACKED_KEY,
  rootKey,
  SHAPES,
  spaceEnd,
} from '../encoding/spaces.js';
import { type CodecRecord, INDEX_CODEC, SharedShapes, type ValueCodec } from '../encoding/value-codec.js';
import type { Engine, Entry, ScanRange, ScanResult, Snapshot } from '../engine/engine.js';
import { KeyTree } from '../engine/key-tree.js';
import { unlessAborted } from '../runtime/abort.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Awaitable, Task, Wait } from '../runtime/task.js';
import { allOf, andThen, isPromise, wait } from '../runtime/task.js';
import { BlockCache } from './blocks/cache.js';
import type { Batch, Cursor } from './blocks/cursor.js';
import type { BlockSource } from './blocks/load.js';
import { peekKeysInTree } from './blocks/peek-keys.js';
import { getFromTree, readFromTree } from './blocks/search.js';
import type { RootRecord, Tree } from './blocks/tree.js';
import { FIRST_BLOCK, TreeNode } from './blocks/tree.js';
import { guard } from './guard.js';

export interface SnapshotSource {
  readonly engine: Engine;
  readonly envelope: Envelope;
  readonly cache: BlockCache;
  /** The newest shapes of each table. Transactions that share a commit must encode their rows with the same shapes. */
  readonly sharedShapes: Map<Space, SharedShapes>;
  /** The reads in flight. A prefetch may outlive its transaction, so closing the engine waits for these. */
  readonly reads: Set<Promise<unknown>>;
}

/**
 * Waits for work that opens a snapshot, or rejects when the signal fires. After an abort the work continues, and its
 * result is passed to `release`. Until then it counts as a read in flight, so that the engine is not closed under it.
 */
export function openUnlessAborted<T>(
  { reads }: SnapshotSource,
  opening: Awaitable<T>,
  signal: AbortSignal | undefined,
  release: (late: T) => void,
): Awaitable<T> {
  if (signal === undefined || !isPromise(opening)) return opening;
  const result = unlessAborted(opening, signal, release);
  const settled: Promise<unknown> = Promise.allSettled([opening]).then(() => reads.delete(settled));
  reads.add(settled);
  return result;
}

/** The trees and records that have been loaded as of one commit. The next commit starts from a copy-on-write clone. */
export class SnapshotCache {
  /** The trees that have been looked up already. A Map finds one several times faster than the KeyTree does. */
  private used: Map<Space, Tree> | undefined = undefined;

  /** A record that is known to be absent is `null`. */
  constructor(
    readonly trees = new KeyTree<Tree>(),
    readonly records = new KeyTree<Value>(),
  ) {}

  /** `used` cannot go stale: once a snapshot is readable, trees are added to it but never replaced. */
  tree(space: Space): Tree | undefined {
    this.used ??= new Map();
    let tree = this.used.get(space);
    if (tree !== undefined) return tree;
    tree = this.trees.get(space);
    if (tree !== undefined) this.used.set(space, tree);
    return tree;
  }
}

const BULK_READ = 1024;

/** Starts with one reference. The engine's snapshot is released along with the last reference. */
export class ReadSnapshot implements BlockSource {
  readonly envelope: Envelope;
  readonly cache: BlockCache;
  private references = 1;
  private opened: Awaitable<Snapshot> | undefined = undefined;

  constructor(
    private readonly source: SnapshotSource,
    public known = new SnapshotCache(),
  ) {
    this.envelope = source.envelope;
    this.cache = source.cache;
  }

  /**
   * Returns the engine's snapshot, opening it on first use. The committer calls this before it writes, because a
   * snapshot opened afterwards would include the commit.
   */
  engineSnapshot(): Awaitable<Snapshot> {
    if (this.references === 0) throw new GenmaiError('CLOSED', 'the transaction has ended');
    return this.opened ?? this.open();
  }

  /** Returns the same state with an empty cache. The result is valid as long as this snapshot is. Do not release it. */
  uncached(cacheSize: number): ReadSnapshot {
    const snapshot = new ReadSnapshot({ ...this.source, cache: new BlockCache(cacheSize), sharedShapes: new Map() });
    snapshot.engineSnapshot = () => this.engineSnapshot();
    // A read in flight must retain the owner of the engine's snapshot, since a prefetch can outlast the scan that began it.
    snapshot.call = (read) => this.call(read);
    return snapshot;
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

  get(space: Space, key: string, projection?: Projection): Awaitable<Value | undefined> {
    const tree = this.tree(space);
    return isPromise(tree) ? this.getLater(tree, key, projection) : getFromTree(this, tree, key, projection);
  }

  /** Like `get`, for a transaction that has changed the table's fields, and so has a newer codec than the tree's. */
  getWith(codec: ValueCodec, space: Space, key: string, projection?: Projection): Awaitable<Value | undefined> {
    return andThen(this.tree(space), (tree) => getFromTree(this, { ...tree, codec }, key, projection));
  }

  /** See `Reader.peekKeys`. */
  peekKeys(space: Space, keys: readonly string[], projection?: Projection): (Value | undefined)[] | undefined {
    const tree = this.known.tree(space);
    return tree && peekKeysInTree(this.cache, tree, keys, projection);
  }

  /** Returns the cursor's next entries. The batch may be empty. */
  read(cursor: Cursor): Awaitable<Batch> {
    const tree = this.tree(cursor.space);
    return isPromise(tree) ? tree.then((late) => readFromTree(this, late, cursor)) : readFromTree(this, tree, cursor);
  }

  tree(space: Space): Awaitable<Tree> {
    return this.known.tree(space) ?? this.loadTree(space);
  }

  record(key: string): Awaitable<Value | undefined> {
    const value = this.known.records.get(key);
    return value === undefined ? this.loadRecord(key) : (value ?? undefined);
  }

  *records(space: Space): Task<Map<string, Value>> {
    const records = new Map<string, Value>();
    for (const entries of this.entries(space, spaceEnd(space))) {
      if (isPromise(entries)) yield entries;
      else for (const [key, stored] of entries) records.set(key, this.envelope.openRecord(key, stored));
    }
    return records;
  }

  /** Reads a record from the engine, bypassing the cache. */
  storedRecord(key: string): Awaitable<Value | undefined> {
    return andThen(this.getBytes(key), (stored) => stored && this.envelope.openRecord(key, stored));
  }

  getBytes(key: string): Awaitable<Uint8Array | undefined> {
    return this.call((snapshot) => snapshot.get(key));
  }

  getManyBytes(keys: string[]): Promise<readonly (Uint8Array | undefined)[]> | undefined {
    const snapshot = this.engineSnapshot();
    const getMany = isPromise(snapshot) ? undefined : snapshot.getMany?.bind(snapshot);
    return getMany && Promise.resolve(this.call(() => getMany(keys)));
  }

  scanBytes(range: ScanRange): Awaitable<ScanResult> {
    return this.call((snapshot) => snapshot.scan(range));
  }

  /** Yields the raw engine entries of [start, end), in batches. */
  *entries(start: string, end: string): Generator<readonly Entry[] | Wait, void, void> {
    for (let from = start; ; ) {
      const { entries, done } = yield* wait(this.scanBytes({ start: from, end, reverse: false, limit: BULK_READ }));
      if (entries.length > 0) yield entries;
      if (done) return;
      from = keyAfter(entries[entries.length - 1][0]);
    }
  }

  private open(): Awaitable<Snapshot> {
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

  private async getLater(
    tree: Promise<Tree>,
    key: string,
    projection: Projection | undefined,
  ): Promise<Value | undefined> {
    return getFromTree(this, await tree, key, projection);
  }

  private loadRecord(key: string): Awaitable<Value | undefined> {
    return andThen(this.storedRecord(key), (value) => {
      this.known.records.set(key, value ?? null);
      return value;
    });
  }

  private loadTree(space: Space): Awaitable<Tree> {
    const reads = [
      () => this.storedRecord(rootKey(space)),
      () => (isIndexSpace(space) ? undefined : this.storedRecord(SHAPES + space)),
      () => (isFormat1Space(space) ? this.record(PACKED_KEY) : true),
    ];
    return andThen(
      allOf(reads, (read) => read()),
      ([stored, storedCodec = [], packed]) => {
        const record = stored as RootRecord | undefined;
        const form = storedCodec as CodecRecord;
        const [shapes, history] = 'shapes' in form ? [form.shapes, form] : [form, undefined];
        const tree = this.known.trees.get(space) ?? {
          space,
          root: new TreeNode(record?.root ?? FIRST_BLOCK, record?.height ?? 0),
          nextId: record?.next ?? FIRST_BLOCK + 1,
          looseFrom: packed ? undefined : (record?.looseFrom ?? firstLooseKey(space)),
          codec: isIndexSpace(space) ? INDEX_CODEC : this.sharedShapes(space, shapes).codecAt(history),
          storedShapes: shapes.length,
        };
        this.known.trees.set(space, tree);
        return tree;
      },
    );
  }

  /**
   * Returns the table's shapes in memory, which may include some that are not stored yet. They are replaced if another
   * process has stored different ones.
   */
  private sharedShapes(space: Space, stored: Shapes): SharedShapes {
    const { sharedShapes } = this.source;
    let shapes = sharedShapes.get(space);
    if (shapes === undefined || JSON.stringify(shapes.list.slice(0, stored.length)) !== JSON.stringify(stored)) {
      shapes = new SharedShapes(stored);
      sharedShapes.set(space, shapes);
    }
    return shapes;
  }

  /** A read in flight retains the snapshot, so that it is not released under the read. */
  private call<T>(read: (snapshot: Snapshot) => Awaitable<T>): Awaitable<T> {
    const snapshot = this.engineSnapshot();
    const result = guard('a read', () => andThen(snapshot, read));
    if (!isPromise(result)) return result;
    this.retain();
    const { reads } = this.source;
    const reading: Promise<T> = result.finally(() => {
      reads.delete(reading);
      this.release();
    });
    reads.add(reading);
    return reading;
  }
}
