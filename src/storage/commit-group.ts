import { run } from '../runtime/task.js';
import type { Committer } from './committer.js';
import type { ReadSnapshot } from './read-snapshot.js';

import type { WriteSet } from './writes/write-set.js';

/** Consecutive transactions that share one flush to the engine. They succeed or fail together. See `store.ts`. */
export class CommitGroup {
  /** Resolves when the writes are durable. */
  readonly done: Promise<void>;
  members = 0;
  /** Whether the event loop has had a turn since the group was opened, so that the flush is due. */
  due = false;
  private start: () => void = () => {};

  /**
   * `after` is the flush of an earlier group whose writes this group has read. If that flush fails, so does this one.
   */
  constructor(
    committer: Committer,
    readonly base: ReadSnapshot,
    readonly writes: WriteSet,

    after?: Promise<void>,
  ) {
    base.retain();
    const started = new Promise<void>((resolve) => {
      this.start = resolve;
    });
    this.done = started.then(async () => {
      try {
        if (after !== undefined) await after;
        await run(committer.commit(base, (commit) => commit.addWriteSet(writes)));
      } finally {
        base.release();
      }
    });
  }

  flush(): void {
    this.start();
  }
}
