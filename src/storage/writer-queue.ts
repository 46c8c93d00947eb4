/**
 * The writer lock of one open database. Writers acquire it in the order in which they arrive.
 *
 * A common mistake is to write through `db` inside a transaction, which then waits for itself. A watchdog notices a
 * lock holder that is idle while others wait, and warns about it before `lockTimeout` expires.
 */

import { abortedError, GenmaiError } from '../runtime/errors.js';
import { warn } from '../runtime/warn.js';

interface Waiter {
  admit(): void;
}

const CHECK_MILLISECONDS = 200;
const IDLE_CHECKS = 4;
const STALLED =
  'a write is waiting for an open transaction that is doing nothing. If the write is made inside that transaction, as in db.update(async (tx) => { await db.exec(…) }), each waits for the other until lockTimeout: use tx in place of db';
const REMOTE_ADVICE =
  'That client must commit or roll back sooner. A batch holds the write lock only while it runs, and a read transaction does not take it';
const STALLED_BY_CLIENT = `a write is waiting for a transaction that a client of the server has left open. ${REMOTE_ADVICE}`;

export class WriterQueue {
  private held = false;
  private readonly waiters = new Set<Waiter>();
  /**
   * Set while the application decides when the holder ends. It returns the number of calls that the holder has
   * received, or `undefined` while one is running.
   */
  activity: (() => number | undefined) | undefined;
  /** Whether the holder is a transaction of one of the server's clients. */
  isHolderRemote = false;
  private watchdog: ReturnType<typeof setInterval> | undefined;

  constructor(private readonly lockTimeout: number) {}

  get waiting(): number {
    return this.waiters.size;
  }

  /** Returns `undefined` if the lock was free and is now acquired. A `background` writer waits without a timeout. */
  acquire(signal: AbortSignal | undefined, background: boolean | undefined): Promise<void> | undefined {
    if (!this.held) {
      this.held = true;
      return undefined;
    }
    return new Promise((resolve, reject) => {
      const leave = (error?: Error): void => {
        this.waiters.delete(waiter);
        clearTimeout(timer);
        signal?.removeEventListener('abort', onAbort);
        if (error === undefined) resolve();
        else reject(error);
      };
      const waiter = { admit: leave };
      const onAbort = (): void => leave(abortedError(signal as AbortSignal));
      const timer = background
        ? undefined
        : setTimeout(() => leave(this.timeout()), Math.min(this.lockTimeout, 2 ** 31 - 1));
      signal?.addEventListener('abort', onAbort);
      this.waiters.add(waiter);
      if (!background) this.watch();
    });
  }

  release(): void {
    this.activity = undefined;
    this.isHolderRemote = false;
    if (this.waiters.size === 0) this.stopWatching();
    if (this.waiters.size === 0) this.held = false;
    else this.waiters.values().next().value?.admit();
  }

  /** Warns if the holder stays idle while others wait. It is then usually waiting for one of them. */
  private watch(): void {
    if (this.watchdog !== undefined) return;
    let last = { activity: this.activity, calls: this.activity?.(), idle: 0 };
    this.watchdog = setInterval(() => {
      const [activity, calls] = [this.activity, this.activity?.()];
      const idle = calls !== undefined && activity === last.activity && calls === last.calls ? last.idle + 1 : 0;
      last = { activity, calls, idle };
      if (idle < IDLE_CHECKS && this.waiters.size > 0) return;
      if (this.waiters.size > 0) warn('GENMAI_WRITER_WAITS', this.isHolderRemote ? STALLED_BY_CLIENT : STALLED);
      this.stopWatching();
    }, CHECK_MILLISECONDS);
    this.watchdog.unref?.();
  }

  private stopWatching(): void {
    clearInterval(this.watchdog);
    this.watchdog = undefined;
  }

  private timeout(): GenmaiError {
    const cause = this.isHolderRemote
      ? `A client of the server has it open. ${REMOTE_ADVICE}`
      : 'The usual cause is calling db in place of tx inside a transaction, or a transaction left open';
    return new GenmaiError(
      'TIMEOUT',
      `waited ${this.lockTimeout} ms (lockTimeout) for another write transaction to end. ${cause}`,
    );
  }
}
