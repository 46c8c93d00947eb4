import type { Row } from '../../expression/term.js';
import type { KeyRange, TypedPart } from '../../indexes/index.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { isPromise, type Task, wait } from '../../runtime/task.js';
import { entryCount } from '../../storage/blocks/cursor.js';
import { readCounters } from '../../table/counters.js';
import type { Execution } from '../execution.js';
import { copyRow, drain, type FastPath, type Operator, type RowStream } from '../operator.js';
import { keyGroups } from './key-groups.js';
import type { Scan } from './scan.js';

const FAST_COUNT = shortcut('fast count');

/**
 * `count(*)` without decoding rows. The count of a whole table is stored. A key range is counted a block at a time, and
 * so is each group of entries that are equal in the `grouped` parts.
 */
export class Count implements Operator {
  readonly fastPath: FastPath | undefined;

  constructor(
    private readonly scan: Scan,
    private readonly grouped: readonly TypedPart[],
    /** The slots of the working row that receive the count. */
    private readonly slots: readonly number[],
  ) {
    const { search, isEmpty } = scan.options;
    if (grouped.length > 0 || isEmpty || search === undefined || 'pointers' in search || !search.isLookup) return;
    this.fastPath = (execution, seed) => {
      if (!FAST_COUNT.enabled || !scan.isExact(execution, seed)) return undefined;
      const ranges = search.ranges(seed, execution);
      if (ranges.length !== 1) return undefined;
      const batches = execution.reader.peekRange(
        scan.space,
        ranges[0].start,
        ranges[0].end,
        false,
        Number.POSITIVE_INFINITY,
      );
      return batches && FAST_COUNT.take() ? [this.withCount(copyRow(seed), entryCount(batches))] : undefined;
    };
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { scan } = this;
    const { table, search, index, reverse, isEmpty } = scan.options;
    const isExact = scan.isExact(execution, seed);
    if (this.grouped.length === 0) {
      const isWhole = isExact && search === undefined && index === undefined && !isEmpty;
      const count = isWhole
        ? (yield* wait(readCounters(execution.reader, table))).rows
        : yield* this.count(execution, seed, yield* scan.ranges(execution, seed), isExact);
      return yield [this.withCount(copyRow(seed), count)];
    }
    const ranges = yield* scan.ranges(execution, seed);
    for (const range of reverse ? ranges.toReversed() : ranges) {
      for (const group of keyGroups(execution, scan.space, this.grouped, range, reverse)) {
        if (isPromise(group)) yield group;
        else yield* this.countGroup(execution, seed, group, isExact);
      }
    }
  }

  /** A group's row is its first row, with the count added. */
  private *countGroup(execution: Execution, seed: Row, group: KeyRange, isExact: boolean): RowStream {
    for (const batch of this.scan.read(execution, seed, { ranges: [group], wanted: 1 })) {
      if (isPromise(batch)) yield batch;
      else return yield [this.withCount(batch[0], yield* this.count(execution, seed, [group], isExact))];
    }
  }

  private *count(execution: Execution, seed: Row, ranges: readonly KeyRange[], isExact: boolean): Task<number> {
    let count = 0;
    if (!isExact) {
      yield* drain(this.scan.read(execution, seed, { ranges }), (batch) => {
        count += batch.length;
        return undefined;
      });
      return count;
    }
    for (const { start, end } of ranges) {
      for (const batch of execution.reader.scan(this.scan.space, start, end, false)) {
        if (isPromise(batch)) yield batch;
        else count += batch.count;
        if (execution.pacer.due()) yield execution.pacer.pause();
      }
    }
    return count;
  }

  private withCount(row: Row, count: number): Row {
    for (const slot of this.slots) row[slot] = count;
    return row;
  }

  describe(): string {
    return `${this.scan.describe()} | rows.Count(${this.grouped.length > 0 ? 'each group' : ''})`;
  }
}
