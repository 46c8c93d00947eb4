import { run } from '../runtime/task.js';
import type { Committer } from './committer.js';
import type { ReadSnapshot } from './read-snapshot.js';

import type { WriteSet } from './writes/write-set.js';

/** Transactions that have ended one after another and share one flush. They succeed or fail together. */
export class CommitGroup {
  /** Resolves when the writes are durable. */
  readonly done: Promise<void>;
  members = 0;
  /** The event loop has turned since the group was opened. */
  due = false;
  private start: () => void = () => {};

  /** `after` is the flush of an earlier group that this one has read from, and so falls with. */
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
