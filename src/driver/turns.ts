import type { Wait } from '../runtime/task.js';

export interface Ticket {
  state: 'reserved' | 'waiting' | 'spent';
  next: Ticket | undefined;
  admit: (() => void) | undefined;
}

/**
 * Runs the statements of one transaction or connection one at a time, in the order of the calls.
 *
 * A query starts only when it is awaited, which under Promise.all is a moment after later calls were made. So it
 * reserves its place when it is made, and loses it if it has not started within a few microtasks of being in the way.
 */
export class Turns {
  private first: Ticket | undefined;
  private last: Ticket | undefined;
  private busy = false;
  private waiting = 0;
  private started = 0;

  /** How many calls have started, or `undefined` while one is running. */
  readonly activity = (): number | undefined => (this.busy ? undefined : this.started);

  reserve(): Ticket {
    const ticket: Ticket = { state: 'reserved', next: undefined, admit: undefined };
    if (this.first === undefined) this.first = ticket;
    else (this.last as Ticket).next = ticket;
    this.last = ticket;
    return ticket;
  }

  /** `undefined` when the turn is free and now taken. */
  enter(reserved?: Ticket): Wait | undefined {
    const ticket = reserved?.state === 'reserved' ? reserved : this.reserve();
    if (!this.busy && this.first === ticket) {
      this.shift();
      this.busy = true;
      return undefined;
    }
    ticket.state = 'waiting';
    this.waiting++;
    const turn = new Promise<void>((resolve) => {
      ticket.admit = resolve;
    });
    if (!this.busy) this.leave();
    return turn;
  }

  /** Whether the turn is free, with nobody before this ticket or, without one, a new call. */
  isNext(ticket: Ticket | undefined): boolean {
    return !this.busy && this.first === ticket;
  }

  /** Gives up the place of the ticket that is next. */
  spend(ticket: Ticket | undefined): void {
    if (ticket === undefined) this.started++;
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

  private shift(): Ticket {
    const ticket = this.first as Ticket;
    this.first = ticket.next;
    ticket.state = 'spent';
    this.started++;
    ticket.next = undefined;
    return ticket;
  }
}
