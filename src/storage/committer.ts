/**
 * Sends commits to the engine, one at a time, and tracks the newest snapshot.
 *
 * On an exclusive engine, every commit passes through here, so the newest snapshot is always known. On a shared engine,
 * another process may have committed. There, each commit stores a random value called the *head*. Cached trees and
 * records are reused only while the stored head is unchanged.
 */

import { sameBytes } from '../encoding/byte-strings.js';
import { CHECKSUM_BYTES, CRC32 } from '../encoding/checksum.js';
import { verifyStored } from '../encoding/envelope.js';
import { HEAD_KEY, patchPrefix, spaceOf } from '../encoding/spaces.js';
import { conflictError, hasCode } from '../runtime/errors.js';
import { type Awaitable, type Task, wait } from '../runtime/task.js';
import type { TreeWriterOptions } from './blocks/tree-writer.js';
import { Commit } from './commit.js';
import { markFormat } from './format-header.js';
import { guard } from './guard.js';
import { ReadSnapshot, SnapshotCache, type SnapshotSource } from './read-snapshot.js';
import type { WriteSet } from './writes/write-set.js';

/**
 * Creates a head for a commit on a shared engine. It uses the checksum of blocks on purpose: a release that knows only
 * format 1 finds that checksum wrong, and stops before it can misread anything.
 */
export function newHead(): Uint8Array {
  const head = new Uint8Array(CHECKSUM_BYTES + 8);
  crypto.getRandomValues(head.subarray(CHECKSUM_BYTES));
  return CRC32.stamp(HEAD_KEY, head);
}

const NO_HEAD = new Uint8Array(0);

export type CommitFiller = (commit: Commit) => Task<void>;

export class Committer {
  /**
   * Called for each commit once it is readable. `writes` is `undefined` if unknown, as for another process's commit.
   */
  listener: ((writes: WriteSet | undefined) => void) | undefined = undefined;
  /** The head of the commit in progress. A reader may see it in the engine before that commit has returned. */
  private writing: Uint8Array | undefined = undefined;
  /** On an exclusive engine, the newest snapshot. */
  private current: ReadSnapshot | undefined;
  /** On a shared engine, the last head that was seen, and the cached state of that commit. */
  private latest: { readonly head: Uint8Array; readonly known: SnapshotCache } | undefined;
  private readonly usual: TreeWriterOptions;

  /** `onLargePatches` is called when a commit had no room to fold patches, and has left them to grow. */
  constructor(
    private readonly source: SnapshotSource,
    private readonly options: { readonly sync: boolean; readonly blockSize: number },
    private readonly onLargePatches: () => void,
  ) {
    const { capacity } = source.engine;
    // Blocks must be so large that a commit of them reaches the engine's limit on bytes before its limit on writes.
    const blockSize = Math.max(
      options.blockSize,
      capacity ? Math.min((2 * capacity.bytes) / capacity.writes, 64 * 1024) : 0,
    );
    this.usual = { blockSize };
  }

  /** Returns the newest snapshot if it is available without asking the engine. The caller must release it. */
  peek(): ReadSnapshot | undefined {
    return this.current?.retain();
  }

  /** Returns the newest snapshot. The caller must release it. */
  *newest(): Task<ReadSnapshot> {
    if (!this.source.engine.shared) {
      this.current ??= new ReadSnapshot(this.source);
      return this.current.retain();
    }
    const snapshot = new ReadSnapshot(this.source);
    try {
      const head = (yield* wait(snapshot.getBytes(HEAD_KEY))) ?? NO_HEAD;
      if (this.latest !== undefined && sameBytes(head, this.latest.head)) snapshot.known = this.latest.known;
      else {
        if (head !== NO_HEAD) verifyStored(HEAD_KEY, head);
        this.latest = { head, known: snapshot.known };
        if (this.writing === undefined || !sameBytes(head, this.writing)) this.listener?.(undefined);
      }
      return snapshot;
    } catch (error) {
      snapshot.release();
      throw error;
    }
  }

  /** Commits on top of `base`, and returns the cached state of the resulting snapshot. */
  *commit(base: ReadSnapshot, fill: CommitFiller): Task<SnapshotCache> {
    const { capacity } = this.source.engine;
    const commit = yield* this.gather(base, fill);
    if (capacity === undefined || commit.fits(capacity)) return yield* this.write(commit);
    // The commit is too large, so write only patches. That takes at most one write for each changed entry.
    const patchesOnly = { ...this.usual, patchSize: capacity.bytes / 4 };
    let patching = yield* this.gather(base, fill, patchesOnly);
    let snapshot = base.retain();
    try {
      if (!patching.fits(capacity) && patching.writes.size < capacity.writes) {
        // The patches that the commit adds to are too large already. Fold them first, in commits that change no row.
        for (const key of patching.writes.keys()) {
          const stored = key.startsWith(patchPrefix(spaceOf(key)))
            ? yield* wait((this.current ?? snapshot).getBytes(key))
            : undefined;
          if (stored === undefined) continue;
          const tree = yield* wait((this.current ?? snapshot).tree(spaceOf(key)));
          const next = yield* this.writeAndFollow(
            yield* this.gather(snapshot, (each) => each.fold(tree, [[key, stored]])),
          );
          snapshot.release();
          snapshot = next;
        }
        patching = yield* this.gather(snapshot, fill, patchesOnly);
      }
      return yield* this.write(patching);
    } finally {
      snapshot.release();
      this.onLargePatches();
    }
  }

  /**
   * Writes a commit, and returns the snapshot just after it, which the caller must release. Throws CONFLICT if another
   * process has committed in between.
   */
  *writeAndFollow(commit: Commit): Task<ReadSnapshot> {
    const known = yield* this.write(commit);
    const next = yield* this.newest();
    try {
      const head = commit.writes.get(HEAD_KEY);
      if (head !== undefined && !sameBytes(head, (yield* wait(next.getBytes(HEAD_KEY))) ?? NO_HEAD))
        throw conflictError();
    } catch (error) {
      next.release();
      throw error;
    }
    next.known = known;
    return next;
  }

  /** Builds a commit without writing it. */
  *gather(base: ReadSnapshot, fill: CommitFiller, options = this.usual): Task<Commit> {
    // On an exclusive engine, a transaction may have begun on top of commits that have been flushed since.
    const commit = new Commit(this.current ?? base, options);
    yield* fill(commit);
    return commit;
  }

  *write(commit: Commit): Task<SnapshotCache> {
    const { engine } = this.source;
    // Open the engine's snapshot now: readers that start during the commit need the state before it.
    const before = yield* wait(commit.base.engineSnapshot());
    if (commit.raisedFormat !== undefined) yield* wait(markFormat(engine, commit.raisedFormat));
    const head = engine.shared ? newHead() : undefined;
    if (head !== undefined) commit.writes.set(HEAD_KEY, head);
    const options = { sync: this.options.sync, base: head && before };
    this.writing = head;
    try {
      yield* wait(guard('the commit', () => engine.commit([...commit.writes], options)));
    } catch (error) {
      // The engine may have applied the writes despite the error. Drop the cached state, so that the next commit builds
      // on the blocks that are really stored.
      if (!engine.shared) this.advance(new SnapshotCache());
      if (!hasCode(error, 'CONFLICT')) this.listener?.(undefined);
      throw error;
    } finally {
      this.writing = undefined;
    }
    const known = commit.publish();
    if (head === undefined) this.advance(known);
    else this.latest = { head, known };
    if (commit.writeSet !== undefined) this.listener?.(commit.writeSet);
    return known;
  }

  /**
   * Runs a write that goes straight to the engine and affects nothing that is cached. The caller must hold the writer
   * lock.
   */
  *writeDirectly(write: () => Awaitable<void>): Task<void> {
    // Readers may keep the snapshot that is about to be replaced, so it must be opened before any later commit.
    yield* wait(this.current?.engineSnapshot());
    yield* wait(guard('the commit', write));
    if (this.current !== undefined) this.advance(this.current.known);
  }

  close(): void {
    this.current?.release();
    this.current = undefined;
  }

  private advance(known: SnapshotCache): void {
    this.current?.release();
    this.current = new ReadSnapshot(this.source, known);
  }
}
