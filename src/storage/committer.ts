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
 * On a shared engine every commit stores a new head, so that a process can tell whether what it has cached still holds.
 * A release that knows only format 1 finds its checksum wrong, and so stops before it misreads anything.
 */
export function newHead(): Uint8Array {
  const head = new Uint8Array(CHECKSUM_BYTES + 8);
  crypto.getRandomValues(head.subarray(CHECKSUM_BYTES));
  return CRC32.stamp(HEAD_KEY, head);
}

const NO_HEAD = new Uint8Array(0);

export type CommitFiller = (commit: Commit) => Task<void>;

/** Takes commits to the engine, one at a time, and keeps the newest snapshot. */
export class Committer {
  /** Is told of each commit once it can be read. It gets `undefined` where the writes are not known, as another process's are not. */
  listener: ((writes: WriteSet | undefined) => void) | undefined = undefined;
  /** The head of the commit that is under way, which a reader may see before that has ended. */
  private writing: Uint8Array | undefined = undefined;
  /** On an exclusive engine, the newest snapshot. */
  private current: ReadSnapshot | undefined;
  /** On a shared engine, the last head that was seen, and what is cached of its commit. */
  private latest: { readonly head: Uint8Array; readonly known: SnapshotCache } | undefined;
  private readonly usual: TreeWriterOptions;

  /** `onLargePatches` is told when patches have been left to grow, because a commit had no room to fold them. */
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

  /** The newest snapshot, retained, if it takes no work to get. */
  peek(): ReadSnapshot | undefined {
    return this.current?.retain();
  }

  /** The newest snapshot, retained. */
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

  /** Commits on top of `base`, and gives what is known of the snapshot that results. */
  *commit(base: ReadSnapshot, fill: CommitFiller): Task<SnapshotCache> {
    const { capacity } = this.source.engine;
    const commit = yield* this.gather(base, fill);
    if (capacity === undefined || commit.fits(capacity)) return yield* this.write(commit);
    // Without folds, a commit has no more writes than it changes entries.
    const patchesOnly = { ...this.usual, patchSize: capacity.bytes / 4 };
    let patching = yield* this.gather(base, fill, patchesOnly);
    let snapshot = base.retain();
    try {
      if (!patching.fits(capacity) && patching.writes.size < capacity.writes) {
        // The patches that it adds to are too large already, so they are folded first, in commits that change no row.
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

  /** Gives the snapshot just after the commit, retained. It fails with CONFLICT if another process has moved past that. */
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

  *gather(base: ReadSnapshot, fill: CommitFiller, options = this.usual): Task<Commit> {
    // On an exclusive engine, a transaction may have begun on top of commits that have been flushed since.
    const commit = new Commit(this.current ?? base, options);
    yield* fill(commit);
    return commit;
  }

  *write(commit: Commit): Task<SnapshotCache> {
    const { engine } = this.source;
    // Readers that start while the engine works still need the state before it.
    const before = yield* wait(commit.base.engineSnapshot());
    if (commit.raisedFormat !== undefined) yield* wait(markFormat(engine, commit.raisedFormat));
    const head = engine.shared ? newHead() : undefined;
    if (head !== undefined) commit.writes.set(HEAD_KEY, head);
    const options = { sync: this.options.sync, base: head && before };
    this.writing = head;
    try {
      yield* wait(guard('the commit', () => engine.commit([...commit.writes], options)));
    } catch (error) {
      // The engine may have the writes all the same, and the next commit must build on the blocks that it really has.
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

  /** Runs a write that goes straight to the engine and changes nothing that is cached. The caller has the writer lock. */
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
