import { keyAfter, prefixEnd } from '../encoding/key.js';
import { GARBAGE, SHAPES, SPACE_LENGTH, type Space } from '../encoding/spaces.js';
import { hasCode } from '../runtime/errors.js';
import { type Awaitable, isPromise, pause, run, sleep, type Task } from '../runtime/task.js';
import type { Transaction, TransactionHost } from './transaction.js';
import { scanSpace } from './view.js';

interface SweeperHost extends TransactionHost {
  read(): Task<Transaction>;
  write(request: { background: true }): Awaitable<Transaction>;
}

const SWEEP_KEYS = 4096;

/**
 * Deletes, in the background and a little at a time, the entries of spaces that are noted as garbage.
 *
 * A space that is still being built is noted too. Each step is an ordinary write transaction, so it never overlaps a
 * builder in this process. It waits for the claim of a builder in another, and if that claim has lapsed, the step's
 * own commit makes the builder's next one fail.
 */
export class Sweeper {
  private running: Promise<void> | undefined;
  private wanted = false;
  private stopped = false;
  /** Where the last step ended: the engine is slow to pass over what was just deleted. */
  private resumeAt = '';

  constructor(private readonly store: SweeperHost) {}

  /** If it fails, the garbage stays noted for the next time. */
  start(): void {
    this.sweep().catch(() => {});
  }

  /** Resolves when no garbage is left. */
  sweep(): Promise<void> {
    this.wanted = true;
    this.running ??= this.work();
    return this.running;
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await this.running?.catch(() => {});
  }

  private async work(): Promise<void> {
    try {
      await pause();
      while (this.wanted && !this.stopped) {
        this.wanted = false;
        if (!(await this.hasGarbage())) continue;
        await this.step().catch((error: unknown) => (hasCode(error, 'CONFLICT') ? sleep(20) : Promise.reject(error)));
        this.wanted = true;
      }
    } finally {
      this.running = undefined;
    }
  }

  private async hasGarbage(): Promise<boolean> {
    const transaction = await run(this.store.read());
    try {
      return (await run(firstGarbage(transaction))) !== undefined;
    } finally {
      transaction.rollback();
    }
  }

  private async step(): Promise<void> {
    const transaction = await this.store.write({ background: true });
    try {
      // The keys are read from the engine, so it must have all that came before.
      if (transaction.pending !== undefined) return await transaction.commit();
      const space = await run(firstGarbage(transaction));
      if (space === undefined) return;
      this.store.cache.forget(space, transaction.version.commit);

      const start = this.resumeAt.startsWith(space) ? this.resumeAt : space;
      const limit = Math.min(
        this.store.committer.capacity?.writes ?? SWEEP_KEYS,
        Math.ceil(this.store.limits.transactionSize / 1024),
      );
      const { entries, done } = await transaction.version.scanBytes({
        start,
        end: prefixEnd(space),
        reverse: false,
        limit,
      });
      for (const [key] of entries) transaction.delete(key);
      if (done) {
        transaction.delete(SHAPES + space);
        transaction.delete(GARBAGE + space);
      }
      await transaction.commit();
      this.resumeAt = done ? '' : keyAfter(entries[entries.length - 1][0]);
    } finally {
      transaction.rollback();
    }
  }
}

function* firstGarbage(transaction: Transaction): Task<Space | undefined> {
  for (const batch of scanSpace(transaction, GARBAGE)) {
    if (!isPromise(batch)) return batch.keys[0].slice(SPACE_LENGTH);
    yield batch;
  }
  return undefined;
}
