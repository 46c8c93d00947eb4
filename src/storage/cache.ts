/**
 * Decoded entries of the newest commit, above an exclusive engine.
 *
 * A page holds every entry of a range of keys, so it can also say that a key is absent. A point holds one entry that
 * no page covered. Each notes the commit since which it has been true: an older reader passes it by, and asks its
 * own snapshot. Commits write through, and replace the pages that they touch, since readers may hold the old arrays.
 */
import type { Value } from '../document/value.js';
import { prefixEnd } from '../encoding/key.js';
import { type Space, spaceOf } from '../encoding/spaces.js';
import { type KeyTree, lowerBound, type Slice } from '../engine/key-tree.js';
import { Pacer, type Task } from '../runtime/task.js';
import { Eviction } from './eviction.js';
import { entrySize, merge, PAGE_ENTRIES, type Page, Point, paginate, SpaceCache } from './pages.js';

/** `get` gives this when it cannot say; `undefined` means that the key is known to be absent. */
export const MISS = Symbol('miss');

export class Cache {
  hits = 0;
  misses = 0;
  private readonly spaces = new Map<Space, SpaceCache>();
  private readonly eviction: Eviction;

  constructor(readonly capacity: number) {
    this.eviction = new Eviction(capacity);
  }

  get bytes(): number {
    return this.eviction.bytes;
  }

  get(space: Space, key: string, commit: number): Value | undefined | typeof MISS {
    const home = this.spaceCache(space);
    const point = home.points.size > 0 ? home.points.get(key) : undefined;
    if (point !== undefined && point.since <= commit) {
      this.hits++;
      point.touched = true;
      return point.value;
    }
    const page = home.pageAt(key);
    if (page === undefined || page.since > commit) {
      this.misses++;
      return MISS;
    }
    this.hits++;
    const at = page.lowerBound(key);
    if (page.keys[at] !== key) return undefined;
    page.touched = true;
    return page.values[at];
  }

  /** The page that holds `edge`, or in reverse the keys just before it. */
  page(space: Space, edge: string, reverse: boolean, commit: number): Page | undefined {
    const home = this.spaceCache(space);
    const page = reverse ? home.pages[lowerBound(home.starts, edge) - 1] : home.pageAt(edge);
    const usable = page !== undefined && page.end >= edge && page.since <= commit;
    if (usable) this.hits++;
    else this.misses++;
    return usable ? page : undefined;
  }

  /** Whether what a reader at `commit` loads from the space may be kept. */
  accepts(space: Space, commit: number): boolean {
    return this.capacity > 0 && this.spaceCache(space).changedAt <= commit;
  }

  /** The far end of the uncached stretch that begins at `edge`. */
  gapEnd(space: Space, edge: string, reverse: boolean): string {
    const { pages, starts } = this.spaceCache(space);
    const at = lowerBound(starts, edge);
    return reverse ? (pages[at - 1]?.end ?? space) : (starts[at] ?? prefixEnd(space));
  }

  addPoint(space: Space, key: string, value: Value, commit: number): void {
    if (!this.accepts(space, commit)) return;
    const home = this.spaceCache(space);
    if (!home.points.has(key)) this.setPoint(home, new Point(home, key, value, home.changedAt));
    this.eviction.trim();
  }

  /** Keeps all the entries of [start, end), in order, unless another reader got there first. Gives their size. */
  addRange(space: Space, start: string, end: string, { keys, values }: Slice<Value>, commit: number): number {
    const home = this.spaceCache(space);
    if (!this.accepts(space, commit) || home.pageAt(start) || this.gapEnd(space, start, false) < end) return 0;
    const sizes = keys.map((key, i) => entrySize(key, values[i]));
    const pages = paginate(home, start, end, { keys, values, sizes }, home.changedAt);
    home.splice(lowerBound(home.starts, start), 0, pages);
    for (const page of pages) this.eviction.add(page);
    this.eviction.trim();
    return pages.reduce((sum, page) => sum + page.bytes, 0);
  }

  /** Notes that a space has never held anything, so that all that is written to it is cached from the start. */
  addEmptySpace(space: Space): void {
    this.addRange(space, space, prefixEnd(space), { keys: [], values: [] }, 0);
  }

  /** Drops what is cached of a space, and keeps nothing that was read before `commit`. */
  forget(space: Space, commit: number): void {
    const home = this.spaceCache(space);
    for (const resident of [...home.pages, ...home.points.values()]) this.eviction.remove(resident);
    home.splice(0, home.pages.length, []);
    home.points.clear();
    home.changedAt = commit;
  }

  /** Writes a commit through; null is a deletion. It may pause, as no reader is at `commit` until it has ended. */
  *apply(writes: KeyTree<Value>, commit: number): Task<void> {
    const pacer = new Pacer();
    let page: Page | undefined;
    let changes = { keys: [] as string[], values: [] as Value[] };
    let space = '\x7f';
    let home = this.spaceCache(space);
    const settle = (): void => {
      if (page === undefined) return;
      this.rewrite(home, page, changes, commit);
      page = undefined;
      changes = { keys: [], values: [] };
    };

    for (const { keys, values } of writes.leaves()) {
      for (let i = 0; i < keys.length; i++) {
        const key = keys[i];
        if (page === undefined || key >= page.end) {
          settle();
          if (!key.startsWith(space)) {
            space = spaceOf(key);
            home = this.spaceCache(space);
            home.changedAt = commit;
          }
          page = home.pageAt(key);
        }
        if (home.points.size > 0) this.rewritePoint(home, key, values[i], commit);
        if (page === undefined) continue;
        changes.keys.push(key);
        changes.values.push(values[i]);
      }
      if (changes.keys.length >= 16 * PAGE_ENTRIES) settle();
      if (pacer.due()) {
        settle();
        yield pacer.pause();
      }
    }
    settle();
    this.eviction.trim();
  }

  private rewritePoint(home: SpaceCache, key: string, value: Value, commit: number): void {
    const old = home.points.get(key);
    if (old === undefined) return;
    if (value === null) old.unlink();
    else this.setPoint(home, new Point(home, key, value, commit), old);
    this.eviction.remove(old);
  }

  private setPoint(home: SpaceCache, point: Point, succeeds?: Point): void {
    home.points.set(point.key, point);
    this.eviction.add(point, succeeds);
  }

  private rewrite(home: SpaceCache, old: Page, changes: Slice<Value>, commit: number): void {
    const pages = paginate(home, old.start, old.end, merge(old, changes), commit);
    home.splice(lowerBound(home.starts, old.start), 1, pages);
    for (const page of pages) this.eviction.add(page, page === pages[0] ? old : undefined);
    this.eviction.remove(old);
    this.eviction.trim();
  }

  private spaceCache(space: Space): SpaceCache {
    let home = this.spaces.get(space);
    if (home === undefined) {
      home = new SpaceCache();
      this.spaces.set(space, home);
    }
    return home;
  }
}
