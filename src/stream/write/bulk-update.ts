/**
 * A shortcut for an UPDATE of many rows that changes no key and no indexed field. It reads the scan's ranges directly,
 * and generated code turns each row's stored bytes into its new bytes. A row that the code cannot handle is updated the
 * general way, in the same order.
 */

import { Tier } from '../../codegen/tier.js';
import { compileUpdateLoop, type UpdateLoop } from '../../codegen/update-loop.js';
import { formatPath } from '../../document/path.js';
import { mostUnmeasuredBytes } from '../../document/size.js';
import { compilePredicate } from '../../expression/compile.js';
import { evaluate, NO_ROW } from '../../expression/context.js';
import type { Row, Term } from '../../expression/term.js';
import { GenmaiError } from '../../runtime/errors.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { isPromise, type Task, wait } from '../../runtime/task.js';
import type { Batch } from '../../storage/blocks/cursor.js';
import { readCounters } from '../../table/counters.js';
import { PartialRows } from '../../table/partial-rows.js';
import { RowRules } from '../../table/row-rules.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, drain, type Operator } from '../operator.js';
import { RowDecoder } from '../scan/row-decoder.js';
import { Scan } from '../scan/scan.js';
import type { BoundAssignment } from './assignments.js';
import { ScalarWriter } from './scalar-writer.js';

const COMPILE_UPDATES = shortcut('compile updates');
const ROWS_OBSERVED = 8;

/** Updates some working rows the general way. */
type Modifier = (rows: Row[]) => Task<void>;

export class BulkUpdate {
  private readonly decoder: RowDecoder;
  private readonly tier = new Tier<UpdateLoop>();
  /**
   * How many rows to update the general way after the code rejects a row. It doubles while the code keeps rejecting.
   */
  private detour = 1;

  /** Returns `undefined` if the statement does not qualify. */
  static of(input: Operator, assignments: readonly BoundAssignment[]): BulkUpdate | undefined {
    if (!(input instanceof Scan)) return undefined;
    const { table, index, search, reverse, filters, fields, wanted } = input.options;
    if (!fields?.carriesRest || index || reverse || wanted || filters.length > 0 || (search && 'pointers' in search))
      return undefined;
    const paths = assignments.map(({ path }) => path.filter((step) => typeof step === 'string'));
    const values = assignments.flatMap(({ value }) => value ?? []);
    const isSimple =
      values.length === new Set(paths.map(formatPath)).size &&
      assignments.every(({ path, value }, i) => value !== undefined && path.length === paths[i].length) &&
      !new PartialRows(
        table,
        paths.map(([name]) => name),
      ).changesKeys;
    return isSimple ? new BulkUpdate(input, paths, values) : undefined;
  }

  private constructor(
    private readonly scan: Scan,
    private readonly paths: readonly (readonly string[])[],
    private readonly values: readonly Term[],
  ) {
    const { conditions } = scan.options;
    this.decoder = new RowDecoder(scan.options, conditions.length > 0 ? compilePredicate(conditions) : undefined);
  }

  *run(execution: Execution, seed: Row, modify: Modifier): Task<void> {
    const { scan } = this;
    const { table, search, isEmpty } = scan.options;
    const { reader, pacer, limits } = execution;
    const ranges = yield* scan.ranges(execution, seed);
    if (!COMPILE_UPDATES.enabled || ranges.some(({ exact }) => exact))
      return yield* drain(scan.read(execution, seed, search ? { ranges } : {}), modify);
    let writer: ScalarWriter | undefined;
    let count = 0;
    for (const { start, end } of ranges) {
      if (pacer.due()) yield pacer.pause();
      for (const batch of reader.scan(table.space, start, end, false)) {
        if (isPromise(batch)) {
          yield batch;
          continue;
        }
        count += batch.count;
        execution.rowsRead += batch.count;
        for (let from = 0; from < batch.count; ) {
          if (pacer.due()) yield pacer.pause();
          let to = Math.min(from + BATCH_ROWS, batch.count);
          const loop = this.loopFor(execution, seed, batch, from, to);
          if (loop !== undefined) {
            if (writer === undefined) {
              yield* evaluate(execution, () => execution.changes.writerOf(table), NO_ROW);
              writer = new ScalarWriter(RowRules.of(table), this.paths, mostUnmeasuredBytes(limits));
            }
            writer.use(batch.codec);
            const reached = Math.max(from, loop(batch, from, to, seed, execution, writer));
            this.store(execution, writer);
            this.detour = reached > from ? 1 : Math.min(2 * this.detour, BATCH_ROWS);
            from = reached;
            to = Math.min(to, from + this.detour);
          }
          if (from < to) yield* modify(this.decoder.decode(execution, seed, batch, from, to, undefined));
          this.tier.noteInterpreted(to - from);
          from = to;
        }
      }
    }
    // Checksums cannot reveal a missing row, so compare a full scan with the stored row count.
    const expected = search === undefined && !isEmpty ? (yield* wait(readCounters(reader, table))).rows : count;
    if (count !== expected)
      throw new GenmaiError(
        'CORRUPT',
        `table "${table.name}" should have ${expected} rows, but ${count} were found: the database is damaged; run check() for details`,
        { table: table.name },
      );
  }

  private loopFor(context: Execution, seed: Row, batch: Batch, from: number, to: number): UpdateLoop | undefined {
    if (this.tier.isDue) {
      const { slot, conditions } = this.scan.options;
      const documents = Array.from({ length: Math.min(to - from, ROWS_OBSERVED) }, (_, i) => batch.valueAt(from + i));
      this.tier.compile(() => compileUpdateLoop(slot, conditions, this.values, { documents, seed, context }));
    }
    return this.tier.code;
  }

  private store(execution: Execution, { output }: ScalarWriter): void {
    if (output.count === 0) return;
    COMPILE_UPDATES.take();
    execution.transaction.putBlock(this.scan.space, output.view(), true);
    execution.changedRows += output.count;
    output.truncate(0);
  }
}
