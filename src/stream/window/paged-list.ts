import type { Row } from '../../expression/context.js';
import type { Chunk } from '../../storage/spill.js';
import type { Execution } from '../execution.js';
import { RowSizeEstimator } from '../row-buffer.js';

const PAGE_ROWS = 256;
/** A window reads at several places at once, and each must keep its page. */
const LEAST_PAGES_KEPT = 16;

/** A list of rows that can be read at any place, and that moves to the spill file once it is past its budget. */
export class PagedList {
  length = 0;
  private readonly pages: (Row[] | Chunk)[] = [];
  /** The pages that were last read back, the most recent last. */
  private cache: Map<Chunk, Row[]> | undefined = undefined;
  private readonly estimator = new RowSizeEstimator();
  private bytes = 0;

  constructor(
    private readonly execution: Execution,
    private readonly budget: number,
  ) {}

  push(row: Row): void {
    const { pages } = this;
    if (this.length++ % PAGE_ROWS === 0) {
      if (this.bytes > this.budget) pages.push(this.execution.spillFile.write(pages.pop() as Row[]));
      pages.push([]);
    }
    (pages[pages.length - 1] as Row[]).push(row);
    this.bytes += this.estimator.estimate(row);
  }

  at(position: number): Row {
    const page = this.pages[Math.floor(position / PAGE_ROWS)];
    return (Array.isArray(page) ? page : this.read(page))[position % PAGE_ROWS];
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
