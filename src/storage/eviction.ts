/** Something in the cache that can be evicted. */
export abstract class Resident {
  previous: Resident = this;
  next: Resident = this;
  queue: Queue | undefined = undefined;
  /** Read again since it entered its queue. */
  touched = false;

  constructor(readonly bytes: number) {}

  /** Takes it out of whatever finds it. */
  abstract unlink(): void;
}

class Sentinel extends Resident {
  unlink(): void {}
}

class Queue {
  private readonly head = new Sentinel(0);
  bytes = 0;

  get oldest(): Resident {
    return this.head.next;
  }

  push(resident: Resident): void {
    resident.previous = this.head.previous;
    resident.next = this.head;
    resident.previous.next = resident;
    this.head.previous = resident;
    resident.queue = this;
    this.bytes += resident.bytes;
  }

  remove(resident: Resident): void {
    resident.previous.next = resident.next;
    resident.next.previous = resident.previous;
    resident.previous = resident.next = resident;
    resident.queue = undefined;
    this.bytes -= resident.bytes;
  }
}

const PROTECTED_SHARE = 0.75;

/**
 * Decides what leaves the cache. All things enter on probation, and only those that are read again are protected.
 * A large scan or load therefore pushes out its own rows, and not the ones in steady use.
 */
export class Eviction {
  private readonly probation = new Queue();
  private readonly protected = new Queue();

  constructor(readonly capacity: number) {}

  get bytes(): number {
    return this.probation.bytes + this.protected.bytes;
  }

  /** A new version of something takes the standing of the one that it `succeeds`. */
  add(resident: Resident, succeeds?: Resident): void {
    resident.touched = succeeds?.touched ?? false;
    (succeeds?.queue ?? this.probation).push(resident);
  }

  remove(resident: Resident): void {
    resident.queue?.remove(resident);
  }

  trim(): void {
    while (this.bytes > this.capacity) {
      const crowded = this.protected.bytes > this.capacity * PROTECTED_SHARE;
      const resident = (crowded ? this.protected : this.probation).oldest;
      this.remove(resident);
      if (resident.touched) this.protected.push(resident);
      else if (crowded) this.probation.push(resident);
      else resident.unlink();
      resident.touched = false;
    }
  }
}
