import type { Wait } from '../runtime/task.js';

export interface Reservation {
  state: 'reserved' | 'waiting' | 'spent';
  next: Reservation | undefined;
  admit: (() => void) | undefined;
}

/**
 * Runs the statements of one transaction or connection one at a time, in the order of the calls.
 *
 * A query starts only when it is awaited, which under Promise.all is a moment after later calls were made. So it
 * reserves its place when it is made, and loses it if it has not started within a few microtasks of being in the way.
 */
export class StatementQueue {
  private first: Reservation | undefined;
  private last: Reservation | undefined;
  private busy = false;
  private waiting = 0;
  private started = 0;

  /** How many calls have started, or `undefined` while one is running. */
  readonly activity = (): number | undefined => (this.busy ? undefined : this.started);

  reserve(): Reservation {
    const reservation: Reservation = { state: 'reserved', next: undefined, admit: undefined };
    if (this.first === undefined) this.first = reservation;
    else (this.last as Reservation).next = reservation;
    this.last = reservation;
    return reservation;
  }

  /** Resolves when the call may start. It gives `undefined` if that is now. */
  enter(reserved?: Reservation): Wait | undefined {
    const reservation = reserved?.state === 'reserved' ? reserved : this.reserve();
    if (!this.busy && this.first === reservation) {
      this.shift();
      this.busy = true;
      return undefined;
    }
    reservation.state = 'waiting';
    this.waiting++;
    const turn = new Promise<void>((resolve) => {
      reservation.admit = resolve;
    });
    if (!this.busy) this.leave();
    return turn;
  }

  /** Whether nothing is running, and no call is ahead of this reservation or, without one, of a new call. */
  isNext(reservation: Reservation | undefined): boolean {
    return !this.busy && this.first === reservation;
  }

  /** Removes the call that is next, which has run without entering. */
  spend(reservation: Reservation | undefined): void {
    if (reservation === undefined) this.started++;
    else this.shift();
  }

  leave(): void {
    this.busy = this.waiting > 0;
    if (!this.busy) return;
    if (this.first?.state === 'waiting') this.admitFirst();
    else void this.passOverReserved();
  }

  private async passOverReserved(): Promise<void> {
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
