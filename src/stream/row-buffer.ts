/**
 * The building blocks for spilling: an estimate of the memory that rows use, a list of rows that overflows to the spill
 * file, and hash partitions made of such lists.
 */

import { sizeOf } from '../document/size.js';
import type { HashKey } from '../encoding/key.js';
import type { Row } from '../expression/term.js';
import type { Chunk } from '../storage/spill.js';
import type { Execution } from './execution.js';
import { inBatches, type RowStream } from './operator.js';

const CHUNK_BYTES = 128 * 1024;

const ALWAYS_WEIGHED = 64;
const SAMPLE_EVERY = 16;
/**
 * Picks the rows to sample. The fractional parts of its multiples are evenly spread and never repeat, so the sample
 * cannot fall in step with a pattern in the rows.
 */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;
const HEAVY_ROW = 4096;

/**
 * Estimates the sizes of rows. Measuring a row costs more than hashing it, so if there are many small rows, only a
 * sample is measured.
 */
export class RowSizeEstimator {
  private rows = 0;
  private bytes = 0;
  private weighed = 0;
  private heavy = false;

  estimate(row: Row): number {
    if (++this.rows > ALWAYS_WEIGHED && !this.heavy && (this.rows * GOLDEN_RATIO) % 1 >= 1 / SAMPLE_EVERY)
      return this.bytes / this.weighed;
    const size = sizeOf(row);
    this.heavy ||= size > HEAVY_ROW;
    this.bytes += size;
    this.weighed++;
    return size;
  }
}

/** A list of rows that moves to the spill file once it exceeds `budget` bytes. */
export class RowBuffer {
  private readonly chunks: Chunk[] = [];
  private readonly estimator = new RowSizeEstimator();
  private rows: Row[] = [];
  private bytes = 0;

  constructor(
    private readonly execution: Execution,
    private readonly budget = 0,
  ) {}

  get empty(): boolean {
    return this.rows.length === 0 && this.chunks.length === 0;
  }

  push(row: Row): void {
    this.rows.push(row);
    this.bytes += this.estimator.estimate(row);
    if (
      this.bytes <= Math.min(CHUNK_BYTES, this.execution.limits.workMemory) ||
      (this.chunks.length === 0 && this.bytes <= this.budget)
    )
      return;
    const perChunk = Math.ceil(this.rows.length / Math.max(1, Math.floor(this.bytes / CHUNK_BYTES)));
    for (let i = 0; i < this.rows.length; i += perChunk)
      this.chunks.push(this.execution.spillFile.write(this.rows.slice(i, i + perChunk)));
    this.rows = [];
    this.bytes = 0;
  }

  *batches(): Generator<Row[], void, void> {
    for (const chunk of this.chunks) yield this.execution.spillFile.read(chunk);
    if (this.rows.length > 0) yield this.rows;
  }

  /** Can be called many times. Rows that stayed in memory are not copied, so every call yields the same arrays. */
  *stream(): RowStream {
    const { execution } = this;
    for (const batch of this.batches()) {
      if (execution.pacer.due()) yield execution.pacer.pause();
      yield* inBatches(execution, batch);
    }
  }
}

export const PARTITIONS = 64;

/**
 * Spills rows into parts by key, so that each part can be processed alone. Each `level` uses a different hash, so a
 * part that is still too large can be split again.
 */
export class Partitions {
  readonly parts: readonly RowBuffer[];

  constructor(
    execution: Execution,
    private readonly level: number,
  ) {
    this.parts = Array.from({ length: PARTITIONS }, () => new RowBuffer(execution));
  }

  add(key: HashKey | undefined, row: Row): void {
    this.parts[bucketOf(key, this.level) % PARTITIONS].push(row);
  }

  get filled(): RowBuffer[] {
    return this.parts.filter((part) => !part.empty);
  }
}

/** A 16-bit hash of a key. Each `level` is a different hash function. */
export function bucketOf(key: HashKey | undefined, level: number): number {
  const text = String(key);
  let hash = Math.imul(level + 1, 0x9e3779b1);
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x85ebca6b);
    hash ^= hash >>> 15;
  }
  return Math.imul(hash, 0xc2b2ae35) >>> 16;
}

/** Roughly how many bytes a key takes in a Map or Set. */
export function hashKeySize(key: HashKey): number {
  return typeof key === 'string' ? 96 + 2 * key.length : 64;
}
