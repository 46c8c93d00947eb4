/**
 * Fairness between processes on a shared engine. A writer that keeps losing, or that builds an index over many
 * commits, stores a claim, and other writers wait until it is gone or has lapsed.
 *
 * Safety never rests on a claim or on a clock: the engine refuses any stale commit.
 */
import { CLAIM_KEY, META } from '../encoding/spaces.js';
import { abortedError, GenmaiError } from '../runtime/errors.js';
import { run, sleep } from '../runtime/task.js';
import { type Committer, randomStamp } from './committer.js';
import { guard } from './guard.js';
import type { ReadSnapshot, SnapshotSource } from './read-snapshot.js';

export type Lease = { owner: number; until: number };

/** How long a writer that stages may be silent before it is taken for dead. */
export const STAGING_LEASE = 5000;

export class WriterLease {
  private readonly owner = randomStamp();

  constructor(
    private readonly source: SnapshotSource,
    private readonly committer: Committer,
    private readonly lockTimeout: number,
  ) {}

  make(lease: number): Lease {
    return { owner: this.owner, until: Date.now() + lease };
  }

  /**
   * Waits until no other process has a claim, stores one if given a `lease`, and gives the version to write on.
   * `claimed` says that the version holds a claim, ours or a lapsed one, which the next commit should remove.
   */
  async acquire(lease: number, signal?: AbortSignal): Promise<{ version: ReadSnapshot; claimed: boolean }> {
    const deadline = Date.now() + this.lockTimeout;
    for (let waits = 0, stored = false; ; ) {
      const version = await run(this.committer.newest());
      const claim = await this.read(version);
      const ours = claim?.owner === this.owner;
      const free = claim === undefined || ours || claim.until < Date.now();
      if (free && (lease === 0 || (ours && stored))) return { version, claimed: claim !== undefined };
      version.release();
      if (signal?.aborted) throw abortedError(signal);
      if (Date.now() > deadline) {
        throw new GenmaiError(
          'TIMEOUT',
          `waited ${this.lockTimeout} ms (lockTimeout) for a long write in another process to end`,
        );
      }
      if (free) await this.write(this.make(lease));
      else await sleep(Math.random() * Math.min(2 + waits++, 20));
      stored = free;
    }
  }

  /** For a transaction that ends without a commit. If this fails, the claim lapses in time. */
  async withdraw(): Promise<void> {
    const version = await run(this.committer.newest());
    const claim = await this.read(version);
    version.release();
    if (claim?.owner === this.owner) await this.write(undefined);
  }

  /** Releases the version if it fails. */
  private async read(version: ReadSnapshot): Promise<Lease | undefined> {
    try {
      return (await version.get(META, CLAIM_KEY)) as Lease | undefined;
    } catch (error) {
      version.release();
      throw error;
    }
  }

  /** With no base, so that it lands however busy the others are. */
  private async write(claim: Lease | undefined): Promise<void> {
    const value = claim && this.source.codec.encode(META, CLAIM_KEY, claim);
    await guard('the commit', () => this.source.engine.commit([[CLAIM_KEY, value]], { sync: false }));
  }
}
