/**
 * Leases keep writers fair to each other on a shared engine. A writer stores a lease when it keeps losing conflicts, or
 * when it builds an index over many commits. Writers in other processes wait until the lease is removed or has expired.
 *
 * Safety never depends on a lease or on a clock, because the engine rejects every stale commit.
 */
import { CLAIM_KEY } from '../encoding/spaces.js';
import { abortedError, GenmaiError } from '../runtime/errors.js';
import { randomStamp } from '../runtime/stamp.js';
import { run, sleep } from '../runtime/task.js';
import type { Committer } from './committer.js';
import { guard } from './guard.js';
import { openUnlessAborted, type ReadSnapshot, type SnapshotSource } from './read-snapshot.js';

export type Lease = { owner: number; until: number };

/** The lease, in milliseconds, that each staging commit renews. After that long, the writer is presumed dead. */
export const STAGING_LEASE = 5000;

export class WriterLease {
  private readonly owner: number;

  constructor(
    private readonly source: SnapshotSource,
    private readonly committer: Committer,
    private readonly lockTimeout: number,
  ) {
    this.owner = source.engine.presence?.id ?? randomStamp();
  }

  make(milliseconds: number): Lease {
    return { owner: this.owner, until: Date.now() + milliseconds };
  }

  /**
   * Waits until no other process holds a lease, and returns the snapshot to write on. If `milliseconds` is not 0, it
   * first stores a lease of that length. `hasLease` means that the snapshot contains a lease, ours or an expired
   * one, which the next commit should remove.
   */
  async acquire(milliseconds: number, signal?: AbortSignal): Promise<{ snapshot: ReadSnapshot; hasLease: boolean }> {
    const deadline = Date.now() + this.lockTimeout;
    for (let waits = 0, slept = 0, stored = false; ; ) {
      const { snapshot, lease } = await openUnlessAborted(this.source, this.look(), signal, (late) =>
        late.snapshot.release(),
      );
      const ours = lease?.owner === this.owner;
      const free =
        lease === undefined ||
        ours ||
        lease.until < Date.now() ||
        (await this.source.engine.presence?.has(lease.owner)) === false;
      if (free && (milliseconds === 0 || (ours && stored))) return { snapshot, hasLease: lease !== undefined };
      snapshot.release();
      if (signal?.aborted) throw abortedError(signal);
      // The sleeps are added up too, so that the wait ends even if an application's test has stopped the clock.
      if (Date.now() > deadline || slept > this.lockTimeout) {
        throw new GenmaiError(
          'TIMEOUT',
          `waited ${this.lockTimeout} ms (lockTimeout) for a long write in another process to end`,
        );
      }
      if (free) await this.write(this.make(milliseconds));
      else {
        const delay = 1 + Math.random() * Math.min(1 + waits++, 19);
        await sleep(delay);
        slept += delay;
      }
      stored = free;
    }
  }

  /** Removes our lease when a transaction ends without a commit. If this fails, the lease expires later. */
  async withdraw(): Promise<void> {
    const { snapshot, lease } = await this.look();
    snapshot.release();
    if (lease?.owner === this.owner) await this.write(undefined);
  }

  /** Returns the newest snapshot and the lease in it. The caller must release the snapshot. */
  private async look(): Promise<{ snapshot: ReadSnapshot; lease: Lease | undefined }> {
    const snapshot = await run(this.committer.newest());
    try {
      return { snapshot, lease: (await snapshot.storedRecord(CLAIM_KEY)) as Lease | undefined };
    } catch (error) {
      snapshot.release();
      throw error;
    }
  }

  /** The commit has no base, so it cannot conflict, however busy the other processes are. */
  private async write(lease: Lease | undefined): Promise<void> {
    const value = lease && this.source.envelope.sealRecord(CLAIM_KEY, lease);
    await guard('the commit', () => this.source.engine.commit([[CLAIM_KEY, value]], { sync: false }));
  }
}
