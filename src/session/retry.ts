import { hasCode } from '../runtime/errors.js';
import { sleep, type Wait } from '../runtime/task.js';

const TRIES_BEFORE_LEASE = 3;
const MOST_TRIES = 50;
const LEAST_LEASE = 1000;

/**
 * Retries a transaction that conflicts with other processes on a shared engine, with random exponential backoff. After
 * a few conflicts it asks for a lease, which makes the other processes wait.
 */
export class Retry {
  lease = 0;
  private losses = 0;
  private lostAt = 0;

  /**
   * Returns the delay before the next attempt. Rethrows the error if it is not a conflict, or if no attempts are left.
   */
  after(error: unknown): Wait {
    if (!hasCode(error, 'CONFLICT') || ++this.losses >= MOST_TRIES) throw error;
    const now = Date.now();
    if (this.losses >= TRIES_BEFORE_LEASE) this.lease = Math.max(LEAST_LEASE, 3 * (now - this.lostAt));
    this.lostAt = now;
    return sleep(Math.random() * Math.min(2 ** this.losses, 50));
  }
}
