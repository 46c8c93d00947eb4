/** What the cache holds of one space: pages of whole ranges, and single points. */
import { sizeOf } from '../document/size.js';
import type { Value } from '../document/value.js';
import { floorIndex, lowerBound, type Slice } from '../engine/key-tree.js';
import { Resident } from './eviction.js';
import { KeyHeads } from './key-heads.js';

export const PAGE_ENTRIES = 256;
const PAGE_BYTES = 256 * 1024;
const RESIDENT_OVERHEAD = 200;
/** A page that a commit is about to replace, or that one scan passes through, would not repay its heads. */
const SEARCHES_BEFORE_HEADS = 16;

export function entryOverhead(key: string): number {
  return 40 + key.length;
}

export function entrySize(key: string, value: Value): number {
  return entryOverhead(key) + sizeOf(value);
}

export class Page extends Resident {
  private heads: KeyHeads | undefined = undefined;
  private searches = 0;

  constructor(
    private readonly home: SpaceCache,
    readonly start: string,
    readonly end: string,
    readonly keys: readonly string[],
    readonly values: readonly Value[],
    readonly sizes: readonly number[],
    readonly since: number,
  ) {
    super(sizes.reduce((sum, size) => sum + size, RESIDENT_OVERHEAD));
  }

  /** The position of the first key that is not less than `key`, which is within the page's range. */
  lowerBound(key: string): number {
    if (this.heads === undefined && ++this.searches < SEARCHES_BEFORE_HEADS) return lowerBound(this.keys, key);
    this.heads ??= new KeyHeads(this.keys, this.start, this.end);
    return this.heads.lowerBound(key);
  }

  unlink(): void {
    this.home.splice(lowerBound(this.home.starts, this.start), 1, []);
  }
}

export class Point extends Resident {
  constructor(
    private readonly home: SpaceCache,
    readonly key: string,
    readonly value: Value,
    readonly since: number,
  ) {
    super(RESIDENT_OVERHEAD + entrySize(key, value));
  }

  unlink(): void {
    this.home.points.delete(this.key);
  }
}

/** What is cached of one table or index. Its pages are in order and never overlap. */
export class SpaceCache {
  readonly pages: Page[] = [];
  readonly starts: string[] = [];
  readonly points = new Map<string, Point>();
  /** The last commit that wrote here. What an older reader loads may be out of date, and is not kept. */
  changedAt = 0;
  private heads: KeyHeads | undefined = undefined;
  private searches = 0;

  pageAt(key: string): Page | undefined {
    const at = this.floor(key);
    return at >= 0 && key < this.pages[at].end ? this.pages[at] : undefined;
  }

  /** The last page that starts at or before a key. The heads leave out the first, whose start shares few bytes. */
  private floor(key: string): number {
    const { starts } = this;
    const last = starts.length - 1;
    if (last < 16 || (this.heads === undefined && ++this.searches < starts.length)) return floorIndex(starts, key);
    if (key < starts[1]) return key < starts[0] ? -1 : 0;
    if (key >= starts[last]) return last;
    this.heads ??= new KeyHeads(starts.slice(1), starts[1], starts[last]);
    const at = this.heads.lowerBound(key) + 1;
    return starts[at] === key ? at : at - 1;
  }

  splice(at: number, removed: number, pages: Page[]): void {
    this.heads = undefined;
    this.searches = 0;
    this.pages.splice(at, removed, ...pages);
    this.starts.splice(at, removed, ...pages.map((page) => page.start));
  }
}

interface Run {
  readonly keys: readonly string[];
  readonly values: readonly Value[];
  readonly sizes: readonly number[];
}

export function merge(old: Run, changes: Slice<Value>): Run {
  const run = { keys: [] as string[], values: [] as Value[], sizes: [] as number[] };
  let kept = 0;
  const keepUntil = (end: number): void => {
    for (; kept < end; kept++) {
      run.keys.push(old.keys[kept]);
      run.values.push(old.values[kept]);
      run.sizes.push(old.sizes[kept]);
    }
  };
  for (let i = 0; i < changes.keys.length; i++) {
    const [key, value] = [changes.keys[i], changes.values[i]];
    if (kept < old.keys.length) keepUntil(lowerBound(old.keys, key));
    if (old.keys[kept] === key) kept++;
    if (value === null) continue;
    run.keys.push(key);
    run.values.push(value);
    run.sizes.push(entrySize(key, value));
  }
  keepUntil(old.keys.length);
  return run;
}

/** Cuts a run into pages of even size that together cover [start, end). */
export function paginate(
  home: SpaceCache,
  start: string,
  end: string,
  { keys, values, sizes }: Run,
  since: number,
): Page[] {
  const bytes = sizes.reduce((sum, size) => sum + size, 0);
  const count = Math.max(1, Math.min(keys.length, Math.ceil(Math.max(keys.length / PAGE_ENTRIES, bytes / PAGE_BYTES))));
  const pages: Page[] = [];
  for (let i = 0; i < count; i++) {
    const from = Math.floor((i * keys.length) / count);
    const to = Math.floor(((i + 1) * keys.length) / count);
    const [first, last] = [i === 0 ? start : keys[from], i === count - 1 ? end : keys[to]];
    pages.push(new Page(home, first, last, keys.slice(from, to), values.slice(from, to), sizes.slice(from, to), since));
  }
  return pages;
}
