/** Something in the cache that can be evicted. */
export abstract class CacheEntry {
  previous: CacheEntry = this;
  next: CacheEntry = this;
  queue: Queue | undefined = undefined;
  /** What its queue has counted for it. */
  bytes = 0;
  /** It has been read again since it entered its queue. */
  touched = false;

  /** The memory that it holds now. */
  abstract get footprint(): number;
  /** Lets go of that memory. */
  abstract unload(): void;
}

class Sentinel extends CacheEntry {
  readonly footprint = 0;
  unload(): void {}
}

class Queue {
  private readonly head = new Sentinel();
  bytes = 0;

  get oldest(): CacheEntry {
    return this.head.next;
  }

  push(resident: CacheEntry): void {
    resident.previous = this.head.previous;
    resident.next = this.head;
    resident.previous.next = resident;
    this.head.previous = resident;
    resident.queue = this;
    resident.bytes = resident.footprint;
    this.bytes += resident.bytes;
  }

  remove(resident: CacheEntry): void {
    resident.previous.next = resident.next;
    resident.next.previous = resident.previous;
    resident.previous = resident.next = resident;
    resident.queue = undefined;
    this.bytes -= resident.bytes;
  }
}

const PROTECTED_SHARE = 0.75;

/**
 * Bounds the memory of loaded blocks, as a segmented LRU. All enter on probation, and only those that are read again
 * are protected. A large scan or load therefore pushes out its own blocks, and not the ones in steady use.
 */
export class BlockCache {
  hits = 0;
  misses = 0;
  private readonly probation = new Queue();
  private readonly protected = new Queue();

  constructor(readonly capacity: number) {}

  get bytes(): number {
    return this.probation.bytes + this.protected.bytes;
  }

  /** Counts what a resident holds now. It may be unloaded before this returns. */
  keep(resident: CacheEntry): void {
    const queue = resident.queue ?? this.probation;
    this.remove(resident);
    queue.push(resident);
    this.trim();
  }

  remove(resident: CacheEntry): void {
    resident.queue?.remove(resident);
  }

  isHot(resident: CacheEntry): boolean {
    return resident.touched || resident.queue === this.protected;
  }

  private trim(): void {
    while (this.bytes > this.capacity) {
      const crowded = this.protected.bytes > this.capacity * PROTECTED_SHARE;
      const resident = (crowded ? this.protected : this.probation).oldest;
      this.remove(resident);
      if (resident.touched) this.protected.push(resident);
      else if (crowded) this.probation.push(resident);
      else resident.unload();
      resident.touched = false;
    }
  }
}
