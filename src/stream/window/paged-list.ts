import type { Row } from '../../expression/context.js';
import type { Chunk } from '../../storage/spill.js';
import type { Execution } from '../execution.js';
import { RowSizeEstimator } from '../row-buffer.js';

const PAGE_ROWS = 256;
/** A window reads from several positions at once, so the cache must hold a page for each. */
const LEAST_PAGES_KEPT = 16;

interface ListPage {
  rows: Row[] | Chunk;
  /** The memory used by the page's rows, which is 0 once it has spilled. */
  bytes: number;
}

/** A list of rows with random access. Once it exceeds its budget, each further page goes to the spill file. */
export class PagedList {
  /** Includes dropped rows, so that positions never change. */
  length = 0;
  private pages: ListPage[] = [];
  private droppedPages = 0;
  /** The pages most recently read from the spill file, oldest first. */
  private cache: Map<Chunk, Row[]> | undefined = undefined;
  private readonly estimator = new RowSizeEstimator();
  private bytes = 0;

  constructor(
    private readonly execution: Execution,
    private readonly budget: number,
  ) {}

  push(row: Row): void {
    const bytes = this.estimator.estimate(row);
    if (this.length === 0) this.pages = [{ rows: [row], bytes }];
    else {
      const last = this.pages[this.pages.length - 1];
      if (this.length % PAGE_ROWS === 0) {
        if (this.bytes > this.budget) this.spill(last);
        this.pages.push({ rows: [row], bytes });
      } else {
        (last.rows as Row[]).push(row);
        last.bytes += bytes;
      }
    }
    this.length++;
    this.bytes += bytes;
  }

  at(position: number): Row {
    const { rows } = this.pages[Math.floor(position / PAGE_ROWS) - this.droppedPages];
    return (Array.isArray(rows) ? rows : this.read(rows))[position % PAGE_ROWS];
  }

  /** Frees the pages that lie entirely before `position`. */
  dropBefore(position: number): void {
    const count = Math.floor(position / PAGE_ROWS) - this.droppedPages;
    if (count <= 0) return;
    for (const page of this.pages.splice(0, count)) this.bytes -= page.bytes;
    this.droppedPages += count;
  }

  clear(): void {
    this.length = this.droppedPages = this.bytes = 0;
    this.cache = undefined;
  }

  private spill(page: ListPage): void {
    page.rows = this.execution.spillFile.write(page.rows as Row[]);
    this.bytes -= page.bytes;
    page.bytes = 0;
  }

  private read(chunk: Chunk): Row[] {
    this.cache ??= new Map();
    const { cache } = this;
    const rows = cache.get(chunk) ?? this.execution.spillFile.read(chunk);
    cache.delete(chunk);
    cache.set(chunk, rows);
    if (cache.size > LEAST_PAGES_KEPT) cache.delete(cache.keys().next().value as Chunk);
    return rows;
  }
}
