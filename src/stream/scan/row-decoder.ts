import {
  compileScanLoop,
  type Folding,
  type ScanDescription,
  type ScanLoop,
  type Sink,
} from '../../codegen/scan-loop.js';
import { Tier } from '../../codegen/tier.js';
import type { Predicate } from '../../expression/compile.js';
import type { Row } from '../../expression/context.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { Batch } from '../../storage/blocks/cursor.js';
import type { Execution } from '../execution.js';
import type { FoldTarget } from '../group/fold-target.js';
import { copyRow } from '../operator.js';

const COMPILE_SCANS = shortcut('compile scans');

const ROWS_OBSERVED = 8;
/** The loop is recompiled up to this many times if the parameters keep having types that it was not compiled for. */
const MOST_COMPILATIONS = 4;

/** Collects working rows. */
class RowList implements Sink {
  readonly rows: Row[] = [];

  add(row: Row): void {
    this.rows.push(row);
  }
}

/**
 * Turns a table's entries into working rows. It starts with the interpreter, and switches to generated code after
 * enough rows to make compiling worthwhile.
 */
export class RowDecoder {
  private readonly tier = new Tier<ScanLoop>(MOST_COMPILATIONS);
  private folding: Folding | undefined = undefined;

  /** `accepts` tests the conditions and the filters of the scan. */
  constructor(
    private readonly scan: ScanDescription,
    private readonly accepts: Predicate | undefined,
  ) {}

  /** Returns the matching rows among the entries [from, to), except for those passed to `target`. */
  decode(
    execution: Execution,
    seed: Row,
    batch: Batch,
    from: number,
    to: number,
    target: FoldTarget | undefined,
  ): Row[] {
    const list = new RowList();
    if (from < to && this.tier.isDue && COMPILE_SCANS.enabled)
      this.compile(execution, seed, batch, from, to, target?.folding);
    const loop = this.tier.code;
    if (loop !== undefined && this.folding === target?.folding && from < to && COMPILE_SCANS.take()) {
      const sink = target ?? list;
      // Access the last entry, so that a live query knows how far the batch has been read.
      batch.entryAt(to - 1);
      const folded = loop(batch, from, to, seed, execution, sink, (i) =>
        this.interpret(execution, seed, batch, i, sink),
      );
      if (target !== undefined && folded > 0) target.folded += folded;
      if (folded >= 0) return list.rows;
    }
    this.tier.noteInterpreted(to - from);
    for (let i = from; i < to; i++) this.interpret(execution, seed, batch, i, list);
    return list.rows;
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
    this.tier.compile(() => compileScanLoop(this.scan, folding, { documents, seed, context }));
    this.folding = folding;
  }

  private interpret(execution: Execution, seed: Row, batch: Batch, i: number, sink: Sink): void {
    const { slot, fields, readsKey } = this.scan;
    const row = copyRow(seed);
    row[slot] = batch.valueAt(i, fields);
    if (readsKey) row[slot + 1] = batch.keyAt(i);
    if (this.accepts === undefined || this.accepts(row, execution)) sink.add(row);
  }
}
