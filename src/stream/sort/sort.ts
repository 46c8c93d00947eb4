import { sizeOf } from '../../document/size.js';
import { compile } from '../../expression/compile.js';
import { eachRow, evaluate, evaluateAll } from '../../expression/context.js';
import { type Evaluator, isImmediate, type Row, type SortKey } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Task } from '../../runtime/task.js';
import { isPromise } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import type { FastPath, Operator, RowStream } from '../operator.js';
import { RowBuffer } from '../row-buffer.js';
import { compileWindow, type RowWindow } from '../take.js';
import type { Cutoff } from './cutoff.js';
import { merge } from './merge.js';
import { comparator, compareByKey, describeKeys } from './ordering.js';

const FAST_SORT = shortcut('fast sort');

/** The length of a run. It is short enough to sort without blocking the event loop for long. */
const RUN_ROWS = 4096;

/**
 * A stable external merge sort. Each row becomes an entry of the form `[key, …, row]`. Entries are sorted in short
 * runs, which are merged into one run on disk whenever memory fills up. At the end all runs are merged.
 *
 * Under a small LIMIT, it keeps only the best rows so far, and drops any row that sorts after all of them.
 */
export class Sort implements Operator {
  readonly fastPath: FastPath | undefined;
  private readonly inputs: readonly Evaluator[];
  private readonly positions: ReturnType<typeof compileWindow> | undefined;

  constructor(
    private readonly input: Operator,
    private readonly keys: readonly SortKey[],
    window?: RowWindow,
    private readonly cutoff?: Cutoff,
  ) {
    this.inputs = keys.map((key) => compile(key.term));
    this.positions = window && compileWindow(window);
    const { fastPath } = input;
    if (fastPath === undefined || !keys.every((key) => isImmediate(key.term))) return;
    const compare = comparator(keys);
    this.fastPath = (execution, seed) => {
      if (!FAST_SORT.enabled) return undefined;
      cutoff?.set(execution, undefined);
      const rows = fastPath(execution, seed);
      if (rows === undefined || !FAST_SORT.take()) return undefined;
      const entries = rows.map((row) => {
        const entry = evaluateAll(this.inputs, row, execution);
        entry.push(row);
        return entry;
      });
      return entries.sort(compare).map((entry) => entry[keys.length] as Row);
    };
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { inputs, keys } = this;
    const wanted = this.positions ? (yield* evaluate(execution, this.positions, seed))[1] : Number.POSITIVE_INFINITY;
    const runs = new Runs(execution, comparator(keys), wanted);
    const add = (row: Row): void => {
      const first = inputs[0](row, execution);
      if (runs.cutoff !== undefined && compareByKey(keys[0], first, runs.cutoff[0]) > 0) return;
      const entry: Row = new Array(inputs.length + 1);
      entry[0] = first;
      for (let i = 1; i < inputs.length; i++) entry[i] = inputs[i](row, execution);
      entry[inputs.length] = row;
      runs.add(entry);
    };
    this.cutoff?.set(execution, undefined);
    for (const batch of this.input.run(execution, seed)) {
      if (isPromise(batch)) yield batch;
      else yield* eachRow(execution, batch, add);
      this.cutoff?.set(execution, runs.cutoff?.[0]);
      if (runs.bytes > execution.limits.workMemory) yield* runs.spill();
    }
    for (const entries of runs.merged()) {
      yield entries.map((entry) => entry[inputs.length] as Row);
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
  }

  describe(): string {
    return `${this.input.describe()} | rows.Sort(${describeKeys(this.keys)})`;
  }
}

/** The entries that a sort has received so far, as sorted runs in memory and on disk. */
export class Runs {
  bytes = 0;
  /** Under a LIMIT, the last entry that is still in the result. */
  cutoff: Row | undefined;
  private pending: Row[] = [];
  private inMemory: Row[][] = [];
  private readonly onDisk: RowBuffer[] = [];
  private readonly runRows: number;

  constructor(
    private readonly execution: Execution,
    private readonly compare: (a: Row, b: Row) => number,
    private readonly wanted: number,
  ) {
    this.runRows = wanted <= RUN_ROWS ? 2 * wanted + 32 : RUN_ROWS;
  }

  add(entry: Row): void {
    if (this.cutoff !== undefined && this.compare(entry, this.cutoff) >= 0) return;
    this.pending.push(entry);
    this.bytes += sizeOf(entry);
    if (this.pending.length < this.runRows) return;
    if (this.wanted > RUN_ROWS) this.closeRun();
    else {
      for (const dropped of this.pending.sort(this.compare).splice(this.wanted)) this.bytes -= sizeOf(dropped);
      this.cutoff = this.pending.at(-1);
    }
  }

  *spill(): Task<void> {
    const { execution } = this;
    const run = new RowBuffer(execution);
    this.closeRun();
    for (const entries of merge(
      this.inMemory.map((each) => [each]),
      this.compare,
    )) {
      for (const entry of entries) run.push(entry);
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
    this.onDisk.push(run);
    this.inMemory = [];
    this.bytes = 0;
  }

  merged(): Iterable<Row[]> {
    this.closeRun();
    return merge([...this.onDisk.map((run) => run.batches()), ...this.inMemory.map((run) => [run])], this.compare);
  }

  private closeRun(): void {
    this.inMemory.push(this.pending.sort(this.compare));
    this.pending = [];
  }
}
