/**
 * Builds one engine commit. It turns a write set, or a step of housekeeping, into writes of blocks, patches and
 * records.
 *
 * Building a commit changes nothing that readers can see, so a commit that is too large can be discarded and built
 * again. Once the engine has accepted the writes, `publish` makes the new tree nodes available.
 */

import type { Value } from '../document/value.js';
import type { Block } from '../encoding/block.js';
import { compareEntries } from '../encoding/block.js';
import { BlockBuilder } from '../encoding/block-builder.js';
import { keyAfter } from '../encoding/key.js';
import type { Space } from '../encoding/spaces.js';
import { FORMAT_KEY, GARBAGE, PACKED_KEY, rootKey, SHAPES, SPACE_LENGTH, spaceEnd } from '../encoding/spaces.js';
import type { ValueCodec } from '../encoding/value-codec.js';
import type { CommitCapacity, Entry, ScanResult } from '../engine/engine.js';
import type { Task } from '../runtime/task.js';
import { Pacer, wait } from '../runtime/task.js';
import { blockSizeFor } from './blocks/leaf-size.js';
import { blockOfLoose, looseWrite } from './blocks/loose.js';
import type { Tree, TreeNode } from './blocks/tree.js';
import { rootRecordOf } from './blocks/tree.js';
import type { TreeEdits, TreeWriterOptions } from './blocks/tree-writer.js';
import { TreeWriter } from './blocks/tree-writer.js';
import { headerWrite, parseHeader } from './format-header.js';
import type { ReadSnapshot } from './read-snapshot.js';
import { SnapshotCache } from './read-snapshot.js';
import type { WriteSet } from './writes/write-set.js';

/** The writes of one engine commit, built on top of the snapshot `base`. */
export class Commit implements TreeEdits {
  readonly writes = new Map<string, Uint8Array | undefined>();
  readonly created: TreeNode[] = [];
  readonly replaced: TreeNode[] = [];
  /** This is `undefined` for housekeeping, which changes nothing that a query can see. */
  writeSet: WriteSet | undefined = undefined;
  /** The storage format that this commit raises the database to, if it does. */
  raisedFormat: number | undefined = undefined;
  private readonly trees: Tree[] = [];
  private readonly records: [key: string, value: Value][] = [];
  private readonly pacer = new Pacer();

  constructor(
    readonly base: ReadSnapshot,
    private readonly options: TreeWriterOptions,
  ) {}

  /** `null` deletes the record. */
  setRecord(key: string, value: Value): void {
    this.records.push([key, value]);
    this.writes.set(key, value === null ? undefined : this.base.envelope.sealRecord(key, value));
  }

  /** Adds a write set. Writes to a space that the same write set drops are skipped. */
  *addWriteSet(writeSet: WriteSet): Task<void> {
    const { buffers, records, codecs } = writeSet;
    this.writeSet = writeSet;
    for (const { keys, values } of records.leaves())
      for (let i = 0; i < keys.length; i++) {
        if (keys[i] === FORMAT_KEY) yield* this.raiseFormat(values[i] as number);
        else this.setRecord(keys[i], values[i]);
      }
    for (const [space, buffer] of buffers) {
      const changed = codecs?.get(space);
      if ((buffer.count > 0 || changed !== undefined) && records.get(GARBAGE + space) !== true)
        yield* this.addChanges(space, changed ?? buffer.codec, yield* buffer.sorted(this.pacer));
    }
  }

  /** Adds sorted changes that were encoded with `codec`. Call this at most once for each space. */
  *addChanges(space: Space, codec: ValueCodec, changes: Block): Task<void> {
    const { base, pacer } = this;
    const tree = yield* wait(base.tree(space));
    const { shapes } = codec;
    if (shapes.length > tree.storedShapes || codec.version > tree.codec.version)
      this.setRecord(SHAPES + space, codec.record as Value);
    const packed = tree.looseFrom === undefined ? changes.count : changes.lowerBound(tree.looseFrom);
    for (let i = packed; i < changes.count; i++) {
      this.writes.set(...looseWrite(base, space, changes, i));
      if (i % 256 === 255 && pacer.due()) yield pacer.pause();
    }
    yield* this.writeTree(
      tree,
      { ...tree, codec, storedShapes: shapes.length },
      changes.range(0, packed),
      this.options,
    );
  }

  /** Moves the lowest loose entries of a space into its tree. `done` means that these are the last of them. */
  *pack(tree: Tree, { entries, done }: ScanResult): Task<void> {
    const looseFrom = done ? spaceEnd(tree.space) : keyAfter(entries[entries.length - 1][0]);
    for (const [key] of entries) this.writes.set(key, undefined);
    yield* this.writeTree(tree, { ...tree, looseFrom }, blockOfLoose(this.base, entries), this.options);
  }

  /** Folds stored patches into their leaves, by applying their entries again with a patch size of zero. */
  *fold(tree: Tree, stored: readonly Entry[]): Task<void> {
    const patches = stored.map(([key, bytes]) => this.base.envelope.openBlock(key, bytes));
    const changes = new BlockBuilder();
    for (const patch of patches.sort((a, b) => compareEntries(a.bytes, a.offsets[0], b.bytes, b.offsets[0])))
      changes.addRange(patch, 0, patch.count);
    yield* this.writeTree(tree, tree, changes.view(), { ...this.options, patchSize: 0 });
  }

  fits(capacity: CommitCapacity): boolean {
    let bytes = 0;
    for (const [key, value] of this.writes) bytes += key.length + (value?.length ?? 0);
    // Leave room for the head, which the committer adds later.
    return this.writes.size < capacity.writes && bytes + 64 <= capacity.bytes;
  }

  /**
   * Call this after the engine has accepted the writes. It caches the new blocks, and returns the new snapshot's cache.
   */
  publish(): SnapshotCache {
    const { known, cache } = this.base;
    for (const node of this.replaced) cache.remove(node);
    for (const node of this.created) cache.keep(node);
    for (const node of this.replaced) {
      cache.remove(node);
      // Keep the branches: an older snapshot needs them to reach the leaves that it shares with the new one.
      node.leaf = undefined;
    }
    // Packing has finished, so discard the cached trees, which still expect loose entries.
    if (this.writes.has(PACKED_KEY)) return new SnapshotCache();
    const next = new SnapshotCache(known.trees.clone(), known.records.clone());
    for (const tree of this.trees) next.trees.set(tree.space, tree);
    for (const [key, value] of this.records) {
      // Cache a record only if it was cached before, which means that something looks it up by key.
      if (next.records.get(key) !== undefined) next.records.set(key, value);
      if (value === null && key.startsWith(SHAPES)) next.trees.delete(key.slice(SPACE_LENGTH));
    }
    return next;
  }

  private *raiseFormat(format: number): Task<void> {
    const header = parseHeader((yield* wait(this.base.getBytes(FORMAT_KEY))) as Uint8Array);
    if (header.format >= format) return;
    this.writes.set(...headerWrite({ ...header, format }));
    this.raisedFormat = format;
  }

  private *writeTree(before: Tree, tree: Tree, changes: Block, options: TreeWriterOptions): Task<void> {
    const sized = { ...options, blockSize: blockSizeFor(tree, changes, options.blockSize) };
    const after = changes.count === 0 ? tree : yield* new TreeWriter(this.base, this, sized, tree, changes).write();
    this.trees.push(after);
    if (after.root.id === before.root.id && after.nextId === before.nextId && after.looseFrom === before.looseFrom)
      return;
    const [key, record] = [rootKey(tree.space), rootRecordOf(after)];
    this.writes.set(key, record && this.base.envelope.sealRecord(key, record));
  }
}
