import { hasCode } from '../runtime/errors.js';
import { sleep, type Wait } from '../runtime/task.js';

const TRIES_BEFORE_CLAIMING = 3;
const MOST_TRIES = 50;
const LEAST_LEASE = 1000;

/** The attempts of one transaction on a shared engine. After a few losses it asks other processes to hold back. */
export class Retry {
  lease = 0;
  private losses = 0;
  private lostAt = 0;

  /** The pause before the next attempt. It throws the error if there is to be none. */
  after(error: unknown): Wait {
    if (!hasCode(error, 'CONFLICT') || ++this.losses >= MOST_TRIES) throw error;
    const now = Date.now();
    if (this.losses >= TRIES_BEFORE_CLAIMING) this.lease = Math.max(LEAST_LEASE, 3 * (now - this.lostAt));
    this.lostAt = now;
    return sleep(Math.random() * Math.min(2 ** this.losses, 50));
  }
}
