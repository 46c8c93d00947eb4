/**
 * An external merge sort for the entries of a new index, so that its tree can be written once, from left to right.
 * Entries are collected in memory. When memory is full, they are sorted and spilled to a temporary file as a *run*. At
 * the end, the runs are merged through a heap.
 */

import { Block, compareEntries, EMPTY_BLOCK } from '../encoding/block.js';
import { BlockBuilder, copyBlock } from '../encoding/block-builder.js';
import { CHECKSUM_BYTES } from '../encoding/checksum.js';
import { sortEntries } from '../encoding/sort-entries.js';
import { addIndexEntry, INDEX_CODEC } from '../encoding/value-codec.js';
import { replaceLeast } from '../runtime/heap.js';
import type { Limits } from '../runtime/limits.js';
import type { Task, Wait } from '../runtime/task.js';
import { isPromise, Pacer } from '../runtime/task.js';
import type { Chunk, SpillFile } from './spill.js';

const MOST_OUTPUT_BYTES = 64 * 1024;
const LEAST_MEMORY = 16 * 1024;

/** A sorted run, and how far the merge has read it. */
interface SortedRun {
  readonly chunks: Chunk[];
  block: Block;
  at: number;
}

export class IndexSorter {
  private entries = new BlockBuilder();
  private readonly runs: Chunk[][] = [];
  private readonly pacer = new Pacer();

  private readonly memory: number;
  /** The size of the output blocks and of the spilled chunks. */
  private readonly outputBytes: number;

  constructor(
    { workMemory, transactionSize }: Limits,
    private readonly file: () => SpillFile,
  ) {
    this.memory = Math.max(workMemory, LEAST_MEMORY);
    this.outputBytes = Math.min(MOST_OUTPUT_BYTES, transactionSize / 16, this.memory / 16);
  }

  add(key: string, value: string): void {
    INDEX_CODEC.encode(this.entries, key, value);
  }

  /** See `addIndexEntry`. */
  addForRow(head: string, isDistinct: boolean, bytes: Uint8Array, entry: number): void {
    addIndexEntry(this.entries, head, isDistinct, bytes, entry);
  }

  addBlock(block: Block): void {
    this.entries.addRange(block, 0, block.count);
  }

  /** Sorting needs five integers for each entry, and the builder holds two copies of the bytes while it grows. */
  get full(): boolean {
    return 2 * this.entries.size + 20 * this.entries.count > this.memory;
  }

  *spill(): Task<void> {
    const chunks: Chunk[] = [];
    for (const block of this.sortEntries()) {
      if (isPromise(block)) yield block;
      else chunks.push(this.file().writeBytes(block.bytes.subarray(CHECKSUM_BYTES)));
    }
    this.runs.push(chunks);
    this.entries = new BlockBuilder();
  }

  /** All the entries, in key order. Equal keys are kept. */
  *sorted(): Generator<Block | Wait, void, void> {
    if (this.runs.length === 0) return yield* this.sortEntries();
    yield* this.spill();
    const heap = this.runs
      .map((chunks): SortedRun => ({ chunks: chunks.reverse(), block: EMPTY_BLOCK, at: 0 }))
      .filter((run) => this.advance(run))
      .sort(compareRuns);
    while (heap.length > 0) {
      yield this.mergeSome(heap);
      if (this.pacer.due()) yield this.pacer.pause();
    }
  }

  private *sortEntries(): Generator<Block | Wait, void, void> {
    const unsorted = this.entries.view();
    const order = yield* sortEntries(unsorted, this.pacer);
    const output = new BlockBuilder();
    for (let at = 0; at < order.length; at += output.count) {
      this.fill(output, unsorted, order, at);
      yield copyBlock(output.view());
      if (this.pacer.due()) yield this.pacer.pause();
    }
  }

  private fill(output: BlockBuilder, { bytes, offsets }: Block, order: Int32Array, from: number): void {
    output.truncate(0);
    for (let i = from; i < order.length && (i === from || output.size < this.outputBytes); i++)
      output.addEntry(bytes, offsets[order[i]]);
  }

  private mergeSome(heap: SortedRun[]): Block {
    const output = new BlockBuilder();
    while (heap.length > 0 && output.size < this.outputBytes) {
      const [least] = heap;
      output.addEntry(least.block.bytes, least.block.offsets[least.at]);
      replaceLeast(heap, this.advance(least), compareRuns);
    }
    return output.view();
  }

  private advance(run: SortedRun): boolean {
    if (++run.at < run.block.count) return true;
    const chunk = run.chunks.pop();
    if (chunk === undefined) return false;
    run.block = Block.parse(this.file().readBytes(chunk), 0);
    run.at = 0;
    return true;
  }
}

function compareRuns(a: SortedRun, b: SortedRun): number {
  return compareEntries(a.block.bytes, a.block.offsets[a.at], b.block.bytes, b.block.offsets[b.at]);
}
