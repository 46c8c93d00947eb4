/// <reference lib="dom" />
/**
 * IndexedDB makes a request wait for another tab's write, with no time limit. A tab that freezes or shows a dialog in
 * the middle of a commit would block every other tab. This module applies `lockTimeout` to the wait for a request's
 * first result.
 */

import { GenmaiError } from '../../runtime/errors.js';

/** A slow disk looks the same as a lock, so even a shorter `lockTimeout` waits this long. */
const LEAST_MILLISECONDS = 1000;
const CHECK_MILLISECONDS = 100;
/**
 * If this tab was the one that stalled, the time is up but the result may be on its way. So check a few times first.
 */
const LEAST_CHECKS = 3;

interface LockWait {
  since: number;
  checks: number;
  readonly giveUp: (error: GenmaiError) => void;
}

export class LockWaits {
  private readonly waits = new Set<LockWait>();
  private readonly milliseconds: number;
  private timer: ReturnType<typeof setInterval> | undefined;
  /** How many writes of this connection hold the lock. Time spent waiting for them does not count. */
  ownWrites = 0;

  constructor(lockTimeout: number) {
    this.milliseconds = Math.max(lockTimeout, LEAST_MILLISECONDS);
  }

  /** Calls `giveUp` if the request has had no answer in time. */
  limit(request: IDBRequest, giveUp: LockWait['giveUp']): void {
    const wait = { since: performance.now(), checks: 0, giveUp };
    const end = (): void => void this.waits.delete(wait);
    request.addEventListener('success', end, { once: true });
    request.addEventListener('error', end, { once: true });
    this.waits.add(wait);
    this.timer ??= setInterval(() => this.check(), CHECK_MILLISECONDS);
  }

  resultOf<Result>(request: IDBRequest<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      request.onsuccess = () => resolve(request.result);
      request.onerror = () => reject(request.error);
      this.limit(request, reject);
    });
  }

  private check(): void {
    const now = performance.now();
    for (const wait of this.waits) {
      if (this.ownWrites > 0) wait.since = now;
      if (++wait.checks < LEAST_CHECKS || now - wait.since < this.milliseconds) continue;
      this.waits.delete(wait);
      wait.giveUp(
        new GenmaiError(
          'TIMEOUT',
          `waited ${this.milliseconds} ms (lockTimeout) for another tab to release the database, and nothing was written. That tab may be frozen, or showing a dialog`,
        ),
      );
    }
    if (this.waits.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }
}
