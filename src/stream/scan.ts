import type { Table } from '../catalog/table.js';
import type { Value } from '../document/value.js';
import { prefixEnd } from '../encoding/key.js';
import type { Predicate } from '../expression/compile.js';
import { evaluate } from '../expression/context.js';
import type { Row } from '../expression/term.js';
import type { Index, KeyRange, RangeSearch } from '../indexes/index.js';
import { GenmaiError } from '../runtime/errors.js';
import { type Awaitable, isPromise, wait } from '../runtime/task.js';
import { MISS } from '../storage/cache.js';
import { readCounters } from '../table/counters.js';
import type { Execution } from './execution.js';
import { BATCH_ROWS, copyRow, type FastPath, type Operator, type RowStream } from './operator.js';

export interface ScanOptions {
  readonly table: Table;
  /** Without one, the table is read in the order of its own keys. */
  readonly index: Index | undefined;
  readonly search: RangeSearch | undefined;
  readonly reverse: boolean;
  /** Where the document goes. Its key goes in the next slot. */
  readonly slot: number;
  /** A filter that never waits. Tested here, it spares making the rows that it refuses. */
  readonly accepts: Predicate | undefined;
}

/** Batches start small and grow, as many a query stops after a few rows. */
const FIRST_BATCH = 16;

/** Reads a table, whole or in ranges, by its own keys or through an index. */
export class Scan implements Operator {
  readonly fastPath: FastPath | undefined;
  private readonly space: string;
  private readonly everything: readonly KeyRange[];
  /** An index of array elements has a row many times over. */
  private readonly repeats: boolean;

  constructor(private readonly options: ScanOptions) {
    const { space } = options.index ?? options.table;
    this.space = space;
    this.everything = [{ start: space, end: prefixEnd(space), point: false, exact: false }];
    this.repeats = options.index?.parts.some((part) => part.each) ?? false;
    const { search, accepts } = options;
    // The bounds come from the same conditions as `accepts`, so they too never wait.
    if (!search?.isLookup || accepts === undefined || this.repeats) return;
    this.fastPath = (execution, seed) => this.lookUp(execution, seed, search.ranges(seed, execution));
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { table, index, search, reverse } = this.options;
    const { reader, pacer } = execution;
    const ranges = search === undefined ? this.everything : yield* evaluate(execution, search.ranges, seed);
    const seen = this.repeats ? new Set<Value>() : undefined;
    let [size, count] = [FIRST_BATCH, 0];

    for (let r = 0; r < ranges.length; r++) {
      const { start, end, exact } = ranges[reverse ? ranges.length - 1 - r : r];
      if (r % FIRST_BATCH === FIRST_BATCH - 1 && pacer.due()) yield pacer.pause();
      let found = exact ? reader.get(this.space, start) : undefined;
      if (isPromise(found)) found = yield* wait(found);
      const batches = !exact
        ? reader.scan(this.space, start, end, reverse)
        : found === undefined
          ? []
          : [{ keys: [start], values: [found] }];

      for (const batch of batches) {
        if (isPromise(batch)) {
          yield batch;
          continue;
        }
        for (let from = 0, to = 0; from < batch.keys.length; from = to) {
          to = Math.min(from + size, batch.keys.length);
          count += to - from;
          if (count > FIRST_BATCH && pacer.due()) yield pacer.pause();
          let rows =
            index === undefined
              ? this.toRows(execution, seed, batch.keys, batch.values, from, to)
              : this.fetch(execution, seed, batch.values.slice(from, to), seen);
          if (isPromise(rows)) rows = yield* wait(rows);
          if (rows.length > 0) yield rows;
          size = Math.min(size * 4, BATCH_ROWS);
        }
        if (seen !== undefined) execution.requireRoom(seen.size * 64, 'a scan of an index of array elements');
      }
    }
    // A checksum cannot show that a row is missing.
    if (search === undefined && count !== (yield* wait(readCounters(reader, table))).rows) throw this.damaged();
  }

  private lookUp(execution: Execution, seed: Row, ranges: readonly KeyRange[]): Row[] | undefined {
    if (ranges.length !== 1) return undefined;
    const { table, index, reverse } = this.options;
    const { transaction } = execution;
    const { start, end, exact } = ranges[0];
    const found = exact
      ? transaction.peekEntry(this.space, start)
      : transaction.peekRange(this.space, start, end, reverse);
    if (found === undefined || found.keys.length > FIRST_BATCH) return undefined;
    if (index === undefined) return this.toRows(execution, seed, found.keys, found.values, 0, found.keys.length);
    const keys: string[] = new Array(found.keys.length);
    const documents: Value[] = new Array(keys.length);
    for (let i = 0; i < keys.length; i++) {
      keys[i] = table.space + found.values[i];
      const document = transaction.peek(table.space, keys[i]);
      if (document === MISS) return undefined;
      if (document === undefined) throw this.damaged();
      documents[i] = document;
    }
    return this.toRows(execution, seed, keys, documents, 0, keys.length);
  }

  private toRows(
    execution: Execution,
    seed: Row,
    keys: readonly string[],
    documents: readonly Value[],
    from: number,
    to: number,
  ): Row[] {
    const { slot, accepts } = this.options;
    const rows: Row[] = accepts === undefined ? new Array(to - from) : [];
    let count = 0;
    let row: Row | undefined;
    for (let i = from; i < to; i++) {
      row ??= copyRow(seed);
      row[slot] = documents[i];
      row[slot + 1] = keys[i];
      if (accepts !== undefined && !accepts(row, execution)) continue;
      rows[count++] = row;
      row = undefined;
    }
    return rows;
  }

  /** Reads the rows that index entries point at, all at once where the engine answers late. */
  private fetch(
    execution: Execution,
    seed: Row,
    pointers: readonly Value[],
    seen: Set<Value> | undefined,
  ): Awaitable<Row[]> {
    const { space } = this.options.table;
    const keys: string[] = [];
    const documents: Awaitable<Value | undefined>[] = [];
    try {
      for (const pointer of pointers) {
        if (seen?.has(pointer)) continue;
        seen?.add(pointer);
        keys.push(space + pointer);
        documents.push(execution.reader.get(space, keys[keys.length - 1]));
      }
    } catch (error) {
      void Promise.allSettled(documents);
      throw error;
    }
    const finish = (found: readonly (Value | undefined)[]): Row[] => {
      if (found.includes(undefined)) throw this.damaged();
      return this.toRows(execution, seed, keys, found as Value[], 0, keys.length);
    };
    return documents.some((document) => isPromise(document))
      ? Promise.all(documents).then(finish)
      : finish(documents as Value[]);
  }

  private damaged(): GenmaiError {
    const { table, index } = this.options;
    const problem =
      index === undefined ? 'has other rows than it has counted' : `does not match its index "${index.name}"`;
    return new GenmaiError(
      'CORRUPT',
      `table "${table.name}" ${problem}: the database is damaged, and check() says more`,
      { table: table.name },
    );
  }

  describe(): string {
    const { table, index, search, reverse } = this.options;
    return `${index ? 'index' : 'table'}.Scan${reverse ? 'Reverse' : ''}(${JSON.stringify((index ?? table).name)}${search ? `, ${search.describe()}` : ''})`;
  }
}
