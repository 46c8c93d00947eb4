import type { Wait } from '../runtime/task.js';

/** A call's place in the queue. It is `reserved` until the call asks to start, and `spent` once it leaves the queue. */
export interface Reservation {
  state: 'reserved' | 'waiting' | 'spent';
  next: Reservation | undefined;
  admit: (() => void) | undefined;
}

/**
 * Runs the statements of one transaction or connection one at a time, in the order of the calls.
 *
 * A query starts only when it is awaited, which can be after later calls were made:
 *
 *     await Promise.all([tx.query(A), tx.exec(B)]);    // B asks to start first, but A must run first
 *
 * So a query reserves its place when it is created. It might never be awaited, so if it blocks another call and does
 * not start within a few microtasks, it loses that place.
 */
export class StatementQueue {
  private first: Reservation | undefined;
  private last: Reservation | undefined;
  private busy = false;
  private waiting = 0;
  private started = 0;

  /** Returns how many calls have started, or `undefined` while one is running. Used to detect an idle transaction. */
  readonly activity = (): number | undefined => (this.busy ? undefined : this.started);

  reserve(): Reservation {
    const reservation: Reservation = { state: 'reserved', next: undefined, admit: undefined };
    if (this.first === undefined) this.first = reservation;
    else (this.last as Reservation).next = reservation;
    this.last = reservation;
    return reservation;
  }

  /** Returns a promise that resolves when the call may start, or `undefined` if it may start now. */
  enter(reserved?: Reservation): Wait | undefined {
    const reservation = reserved?.state === 'reserved' ? reserved : this.reserve();
    if (!this.busy && this.first === reservation) {
      this.shift();
      this.busy = true;
      return undefined;
    }
    reservation.state = 'waiting';
    this.waiting++;
    const admission = new Promise<void>((resolve) => {
      reservation.admit = resolve;
    });
    if (!this.busy) this.leave();
    return admission;
  }

  /**
   * Whether nothing is running and no call is ahead of this reservation. Without a reservation, the queue must be
   * empty.
   */
  isNext(reservation: Reservation | undefined): boolean {
    return !this.busy && this.first === reservation;
  }

  /** Records that the next call ran on the fast path, without `enter` and `leave`. */
  spend(reservation: Reservation | undefined): void {
    if (reservation === undefined) this.started++;
    else this.shift();
  }

  leave(): void {
    this.busy = this.waiting > 0;
    if (!this.busy) return;
    if (this.first?.state === 'waiting') this.admitFirst();
    else void this.skipReserved();
  }

  private async skipReserved(): Promise<void> {
    for (let i = 0; i < 4 && this.first?.state === 'reserved'; i++) await undefined;
    while (this.first?.state === 'reserved') this.shift();
    this.admitFirst();
  }

  private admitFirst(): void {
    this.waiting--;
    this.shift().admit?.();
  }

  private shift(): Reservation {
    const reservation = this.first as Reservation;
    this.first = reservation.next;
    reservation.state = 'spent';
    this.started++;
    reservation.next = undefined;
    return reservation;
  }
}
