import { abortedError, GenmaiError } from '../runtime/errors.js';

interface Waiter {
  admit(): void;
}

/** Writers take turns, in the order in which they arrive. */
export class WriterQueue {
  private held = false;
  private readonly waiters = new Set<Waiter>();

  constructor(private readonly lockTimeout: number) {}

  get waiting(): number {
    return this.waiters.size;
  }

  /** `undefined` when the turn is free and now taken. A `background` writer does not keep the process alive. */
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
      const timer = setTimeout(() => leave(this.timeout()), Math.min(this.lockTimeout, 2 ** 31 - 1));
      if (background) timer.unref?.();
      signal?.addEventListener('abort', onAbort);
      this.waiters.add(waiter);
    });
  }

  release(): void {
    if (this.waiters.size === 0) this.held = false;
    else this.waiters.values().next().value?.admit();
  }

  private timeout(): GenmaiError {
    return new GenmaiError(
      'TIMEOUT',
      `waited ${this.lockTimeout} ms (lockTimeout) for another write transaction to end. The usual cause is calling db in place of tx inside a transaction, or a transaction left open`,
    );
  }
}
