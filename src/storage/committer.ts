import type { Value } from '../document/value.js';
import type { Shapes } from '../encoding/packer.js';
import { HEAD_KEY, META, SHAPES, SPACE_LENGTH, type Space, spaceOf } from '../encoding/spaces.js';
import type { CommitCapacity, Write } from '../engine/engine.js';
import { conflictError } from '../runtime/errors.js';
import { isPromise, Pacer, run, type Task, wait } from '../runtime/task.js';
import { guard } from './guard.js';
import type { SnapshotSource } from './read-snapshot.js';
import { ReadSnapshot } from './read-snapshot.js';
import type { WriteSet } from './view.js';

/** On a shared engine every commit rewrites this, so that a process can tell what the others have done. */
type Head = {
  /** Unique to the commit. */
  commit: number;
  /** The last commit that added a shape. */
  shapes: number;
};

/** A number that no other commit or schema will have. */
export function randomStamp(): number {
  return Math.floor(Math.random() * Number.MAX_SAFE_INTEGER);
}

/** Takes write sets to the engine, one at a time, and keeps the cache, the shapes and the newest version in step. */
export class Committer {
  /** On an exclusive engine, the newest version. */
  private current: ReadSnapshot | undefined;
  private commits = 0;
  /** The `Head.shapes` that the codec is up to date with. */
  private shapesStamp: number | undefined;

  constructor(
    private readonly source: SnapshotSource,
    private readonly sync: boolean,
  ) {}

  /** The newest version, retained, if it takes no work to get. */
  peek(): ReadSnapshot | undefined {
    return this.current?.retain();
  }

  /** The newest version, retained. */
  *newest(): Task<ReadSnapshot> {
    if (this.current !== undefined) return this.current.retain();
    const version = new ReadSnapshot(this.source, this.commits);
    try {
      const stamp = (yield* this.headOf(version)).shapes;
      if (stamp !== this.shapesStamp) yield* this.loadShapes(version);
      this.shapesStamp = stamp;
    } catch (error) {
      version.release();
      throw error;
    }
    if (!this.source.engine.shared) this.current ??= version.retain();
    return version;
  }

  /** Commits writes that were made on top of `base`, and gives the stamp that they have on a shared engine. */
  *commit(writes: WriteSet, base: ReadSnapshot): Task<number> {
    const { engine, codec, cache } = this.source;
    // Readers that start while the engine works still need the state before it.
    const snapshot = yield* wait((this.current ?? base).snapshot());
    const head = { ...(yield* this.headOf(base)), commit: randomStamp() };
    const grown = new Map<Space, Shapes>();
    try {
      const encoded = yield* this.encode(writes, grown);
      if (grown.size > 0) head.shapes = head.commit;
      if (engine.shared) encoded.push([HEAD_KEY, codec.encode(META, HEAD_KEY, head)]);
      yield* wait(
        guard('the commit', () =>
          engine.commit(encoded, { sync: this.sync, base: engine.shared ? snapshot : undefined }),
        ),
      );
    } catch (error) {
      codec.discardGrownShapes();
      throw error;
    }
    for (const [space, shapes] of grown) codec.adopt(space, shapes);
    if (engine.shared) return head.commit;

    this.commits++;
    yield* cache.apply(writes, this.commits);
    this.current?.release();
    this.current = new ReadSnapshot(this.source, this.commits);
    return head.commit;
  }

  /**
   * Commits writes that nobody can see yet, in as many commits as the engine needs, and gives the version after
   * them, retained. On a shared engine it fails with CONFLICT if anyone else has committed since `base`.
   */
  async stage(parts: Iterable<WriteSet>, base: ReadSnapshot): Promise<ReadSnapshot> {
    let version = base.retain();
    try {
      for (const part of parts) {
        const stamp = await run(this.commit(part, version));
        const next = await run(this.newest());
        version.release();
        version = next;
        if (this.source.engine.shared && (await run(this.headOf(version))).commit !== stamp) throw conflictError();
      }
      return version;
    } catch (error) {
      version.release();
      throw error;
    }
  }

  /** What a commit may hold, with room kept for the bookkeeping that it adds. */
  get capacity(): CommitCapacity | undefined {
    const { capacity } = this.source.engine;
    return capacity && { writes: Math.max(1, capacity.writes - 16), bytes: capacity.bytes / 3 };
  }

  close(): void {
    this.current?.release();
    this.current = undefined;
  }

  private *headOf(version: ReadSnapshot): Task<Head> {
    const head = this.source.engine.shared ? yield* wait(version.get(META, HEAD_KEY)) : undefined;
    return (head as Head | undefined) ?? { commit: 0, shapes: 0 };
  }

  private *loadShapes(version: ReadSnapshot): Task<void> {
    const { codec } = this.source;
    for (const entries of version.entries(SHAPES, `${SHAPES}\x7f`)) {
      if (isPromise(entries)) yield entries;
      else
        for (const [key, bytes] of entries)
          codec.adopt(key.slice(SPACE_LENGTH), codec.decode(SHAPES, key, bytes) as string[][]);
    }
  }

  private *encode(writes: WriteSet, grown: Map<Space, Shapes>): Task<Write[]> {
    const { codec } = this.source;
    const pacer = new Pacer();
    const encoded: Write[] = [];
    const spaces: Space[] = [];
    let space = '\x7f';
    for (const { keys, values } of writes.leaves()) {
      for (let i = 0; i < keys.length; i++) {
        const key = keys[i];
        if (!key.startsWith(space)) {
          space = spaceOf(key);
          spaces.push(space);
        }
        encoded.push([key, values[i] === null ? undefined : codec.encode(space, key, values[i])]);
      }
      if (pacer.due()) yield pacer.pause();
    }
    for (const each of spaces) {
      const shapes = codec.takeGrownShapes(each);
      if (shapes === undefined) continue;
      grown.set(each, shapes);
      encoded.push([SHAPES + each, codec.encode(SHAPES, SHAPES + each, shapes as Value)]);
    }
    return encoded;
  }
}
