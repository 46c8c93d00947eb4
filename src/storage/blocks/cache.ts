/**
 * The block cache limits the memory that loaded tree nodes use. It is not a lookup table: a node holds its own blocks,
 * and the cache only decides when a node must unload them.
 *
 * The policy is a segmented LRU with two queues. A read does not move an entry. It only sets `touched`, which keeps a
 * cache hit cheap. Entries move when the cache is over its capacity, starting with the oldest:
 *
 *                               not touched
 *     loaded ──> [ probation ] ────────────> unloaded
 *                   │     ^
 *           touched │     │ not touched, and the protected queue
 *                   v     │ holds over 3/4 of the capacity
 *                [ protected ]
 *
 * A block that is read only once never leaves probation. So a large scan or a bulk load evicts its own blocks, and the
 * blocks that are in steady use stay cached.
 */

/** Something in the cache that can be evicted. */
export abstract class CacheEntry {
  previous: CacheEntry = this;
  next: CacheEntry = this;
  queue: Queue | undefined = undefined;
  /** The size that its queue has counted for this entry. */
  bytes = 0;
  /** Whether the entry has been read again since it entered its queue. */
  touched = false;

  /** The bytes of memory that the entry holds now. */
  abstract get footprint(): number;
  /** Releases that memory. */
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

  push(entry: CacheEntry): void {
    entry.previous = this.head.previous;
    entry.next = this.head;
    entry.previous.next = entry;
    this.head.previous = entry;
    entry.queue = this;
    entry.bytes = entry.footprint;
    this.bytes += entry.bytes;
  }

  remove(entry: CacheEntry): void {
    entry.previous.next = entry.next;
    entry.next.previous = entry.previous;
    entry.previous = entry.next = entry;
    entry.queue = undefined;
    this.bytes -= entry.bytes;
  }
}

const PROTECTED_SHARE = 0.75;

export class BlockCache {
  hits = 0;
  misses = 0;
  private readonly probation = new Queue();
  private readonly protected = new Queue();

  constructor(readonly capacity: number) {}

  get bytes(): number {
    return this.probation.bytes + this.protected.bytes;
  }

  /** Adds an entry, or updates its size after it has changed. The entry may be evicted before this returns. */
  keep(entry: CacheEntry): void {
    const queue = entry.queue ?? this.probation;
    this.remove(entry);
    queue.push(entry);
    this.trim();
  }

  remove(entry: CacheEntry): void {
    entry.queue?.remove(entry);
  }

  isHot(entry: CacheEntry): boolean {
    return entry.touched || entry.queue === this.protected;
  }

  private trim(): void {
    while (this.bytes > this.capacity) {
      const crowded = this.protected.bytes > this.capacity * PROTECTED_SHARE;
      const entry = (crowded ? this.protected : this.probation).oldest;
      this.remove(entry);
      if (entry.touched) this.protected.push(entry);
      else if (crowded) this.probation.push(entry);
      else entry.unload();
      entry.touched = false;
    }
  }
}
