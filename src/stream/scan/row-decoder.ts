import {
  compileScanLoop,
  type Folding,
  type ScanDescription,
  type ScanLoop,
  type Sink,
} from '../../codegen/scan-loop.js';
import type { Predicate } from '../../expression/compile.js';
import type { Row } from '../../expression/context.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Batch } from '../../storage/blocks/cursor.js';
import type { Execution } from '../execution.js';
import type { FoldTarget } from '../fold-target.js';
import { copyRow } from '../operator.js';

const COMPILE_SCANS = shortcut('compile scans');
const INTERPRET_FIRST = shortcut('interpret first');

/** Making the code costs about as much as interpreting this many rows, so a plan is compiled once it has read as many. */
const ROWS_BEFORE_COMPILING = 1000;
const ROWS_OBSERVED = 8;
/** Code is made again, up to so many times, if the parameters keep being of other kinds than it was made for. */
const MOST_COMPILATIONS = 4;

/** Collects working rows. */
class RowList implements Sink {
  readonly rows: Row[] = [];

  add(row: Row): void {
    this.rows.push(row);
  }
}

/** Turns a table's own entries into working rows: by the interpreter at first, and by generated code once that pays. */
export class RowDecoder {
  private loop: ScanLoop | undefined = undefined;
  private folding: Folding | undefined = undefined;
  private rowsInterpreted = 0;
  private compilations = 0;

  /** `accepts` tests the conditions and the filters of the scan. */
  constructor(
    private readonly scan: ScanDescription,
    private readonly accepts: Predicate | undefined,
  ) {}

  /** Returns the rows of the entries [from, to) that pass, apart from any that it has given to `target`. */
  decode(
    execution: Execution,
    seed: Row,
    batch: Batch,
    from: number,
    to: number,
    target: FoldTarget | undefined,
  ): Row[] {
    const list = new RowList();
    if (from < to && this.isHot() && COMPILE_SCANS.enabled)
      this.compile(execution, seed, batch, from, to, target?.folding);
    if (this.loop !== undefined && this.folding === target?.folding && from < to && COMPILE_SCANS.take()) {
      const sink = target ?? list;
      // A live query learns from this how far the batch has been read.
      batch.entryAt(to - 1);
      const folded = this.loop(batch, from, to, seed, execution, sink, (i) =>
        this.interpret(execution, seed, batch, i, sink),
      );
      if (target !== undefined && folded > 0) target.folded += folded;
      if (folded >= 0) return list.rows;
    }
    this.rowsInterpreted += to - from;
    for (let i = from; i < to; i++) this.interpret(execution, seed, batch, i, list);
    return list.rows;
  }

  private isHot(): boolean {
    if (this.compilations >= MOST_COMPILATIONS) return false;
    if (this.compilations === 0 && !INTERPRET_FIRST.enabled) return true;
    return this.rowsInterpreted >= ROWS_BEFORE_COMPILING * 4 ** this.compilations && INTERPRET_FIRST.take();
  }

  private compile(
    context: Execution,
    seed: Row,
    batch: Batch,
    from: number,
    to: number,
    folding: Folding | undefined,
  ): void {
    const documents = Array.from({ length: Math.min(to - from, ROWS_OBSERVED) }, (_, i) => batch.valueAt(from + i));
    try {
      this.loop = compileScanLoop(this.scan, folding, { documents, seed, context });
    } catch (error) {
      // The interpreter can run any query, so one whose code cannot be written must not fail. Invalid code is our bug.
      if (error instanceof SyntaxError) throw error;
      this.loop = undefined;
    }
    this.folding = folding;
    this.compilations = this.loop === undefined ? MOST_COMPILATIONS : this.compilations + 1;
  }

  private interpret(execution: Execution, seed: Row, batch: Batch, i: number, sink: Sink): void {
    const { slot, fields, readsKey } = this.scan;
    const row = copyRow(seed);
    row[slot] = batch.valueAt(i, fields);
    if (readsKey) row[slot + 1] = batch.keyAt(i);
    if (this.accepts === undefined || this.accepts(row, execution)) sink.add(row);
  }
}
