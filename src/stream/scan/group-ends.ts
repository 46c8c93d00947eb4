import { encodeKey, pastValues } from '../../encoding/key.js';
import type { Row } from '../../expression/term.js';
import type { KeyRange, TypedPart } from '../../indexes/index.js';
import { isPromise, type Task } from '../../runtime/task.js';
import type { Execution } from '../execution.js';
import type { Operator, RowStream } from '../operator.js';
import { type KeyGroup, keyGroups, overlap } from './key-groups.js';
import type { Scan } from './scan.js';

/** Which row of a group to read: any row, or the row with the least or greatest value in the key's next part. */
export type GroupEnd = 'any' | 'min' | 'max';

/**
 * A loose index scan. From each group of rows that are equal in the leading parts of a key, it reads only the rows that
 * DISTINCT, min and max need, then seeks to the next group. The grouping above it still runs, on just those rows.
 */
export class GroupEnds implements Operator {
  constructor(
    private readonly scan: Scan,
    private readonly grouped: readonly TypedPart[],
    private readonly next: TypedPart | undefined,
    private readonly ends: readonly GroupEnd[],
  ) {}

  *run(execution: Execution, seed: Row): RowStream {
    const { scan } = this;
    const { reverse } = scan.options;
    const ranges = yield* scan.ranges(execution, seed);
    for (const range of reverse ? ranges.toReversed() : ranges) {
      for (const group of keyGroups(execution, scan.space, this.grouped, range, reverse)) {
        if (isPromise(group)) {
          yield group;
          continue;
        }
        const rows: Row[] = [];
        for (const end of this.ends) {
          const backwards = end !== 'any' && (end === 'max') !== Boolean(this.next?.descending);
          // min ignores NULLs, which sort first. But a group that has only NULLs must still produce a row.
          const row =
            (end === 'min' ? yield* this.first(execution, seed, this.withoutNulls(group), backwards) : undefined) ??
            (yield* this.first(execution, seed, group, backwards));
          if (row !== undefined) rows.push(row);
        }
        if (rows.length > 0) yield rows;
      }
    }
  }

  private withoutNulls(group: KeyGroup): KeyRange {
    const { descending } = this.next as TypedPart;
    const nulls = group.prefix + encodeKey(null, descending);
    return descending ? overlap(group, group.start, nulls) : overlap(group, pastValues(nulls), group.end);
  }

  private *first(execution: Execution, seed: Row, range: KeyRange, reverse: boolean): Task<Row | undefined> {
    if (range.start >= range.end) return undefined;
    for (const batch of this.scan.read(execution, seed, { ranges: [range], reverse, wanted: 1 })) {
      if (!isPromise(batch)) return batch[0];
      yield batch;
    }
    return undefined;
  }

  describe(): string {
    return `${this.scan.describe()} | rows.OfEachGroup(${this.ends.join(', ')})`;
  }
}
