import type { Table } from '../../catalog/table.js';
import type { Value } from '../../document/value.js';
import type { Projection } from '../../encoding/projection.js';
import { spaceEnd } from '../../encoding/spaces.js';
import type { Predicate } from '../../expression/compile.js';
import { type Context, evaluate, type Row } from '../../expression/context.js';
import type { Index, KeyRange, RangeSearch, RowSearch } from '../../indexes/index.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { type Awaitable, allOf, andThen, ifReady, isPromise, NOT_READY, wait } from '../../runtime/task.js';
import type { Batch } from '../../storage/blocks/cursor.js';
import { readCounters } from '../../table/counters.js';
import type { Execution } from '../execution.js';
import { BATCH_ROWS, copyRow, type FastPath, type Operator, type RowStream } from '../operator.js';

export interface ScanOptions {
  readonly table: Table;
  /** Without one, the table is read in the order of its own keys. */
  readonly index: Index | undefined;
  readonly search: RangeSearch | RowSearch | undefined;
  readonly reverse: boolean;
  /** Where the document goes. Its key goes in the next slot. */
  readonly slot: number;
  /** A filter that never waits. Tested here, it spares making the rows that it refuses. */
  readonly accepts: Predicate | undefined;
  /** What the plan reads of a document, if not all, and whether it reads the key. */
  readonly fields: Projection | undefined;
  readonly readsKey: boolean;
  /** What `accepts` reads, if it is worth decoding that alone first, and the rest only for the rows that pass. */
  readonly filterFields: Projection | undefined;
  /** The number of rows that will be asked for, if that is known. */
  readonly wanted: ((row: Row, context: Context) => number) | undefined;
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
    this.everything = [{ start: space, end: spaceEnd(space), point: false, exact: false }];
    this.repeats = options.index?.parts.some((part) => part.each) ?? false;
    const { search, accepts } = options;
    // The bounds come from the same conditions as `accepts`, so they too never wait.
    if (search === undefined || 'pointers' in search || !search.isLookup || accepts === undefined || this.repeats)
      return;
    this.fastPath = (execution, seed) => this.lookUp(execution, seed, search.ranges(seed, execution));
  }

  *run(execution: Execution, seed: Row): RowStream {
    const { table, index, search, reverse, wanted } = this.options;
    if (search !== undefined && 'pointers' in search) return yield* this.runRowSearch(execution, seed, search);
    const { reader, pacer } = execution;
    const ranges = search === undefined ? this.everything : yield* evaluate(execution, search.ranges, seed);
    const seen = this.repeats ? new Set<Value>() : undefined;
    let left = wanted?.(seed, execution) ?? 0;
    let size = FIRST_BATCH;
    let count = 0;
    for (let r = 0; r < ranges.length; r++) {
      const { start, end, exact } = ranges[reverse ? ranges.length - 1 - r : r];
      if (r % FIRST_BATCH === FIRST_BATCH - 1 && pacer.due()) yield pacer.pause();
      if (exact) {
        let found = this.getExactly(execution, seed, start, seen);
        if (isPromise(found)) found = yield* wait(found);
        if (found.length > 0) yield found;
        continue;
      }
      for (const batch of reader.scan(this.space, start, end, reverse)) {
        if (isPromise(batch)) {
          yield batch;
          continue;
        }
        for (let from = 0, to = 0; from < batch.count; from = to) {
          to = Math.min(from + (left > 0 && left < size ? left : size), batch.count);
          count += to - from;
          if (count > FIRST_BATCH && pacer.due()) yield pacer.pause();
          let rows =
            index === undefined
              ? this.decode(execution, seed, batch, from, to)
              : this.fetch(execution, seed, pointersOf(batch, from, to), seen);
          if (isPromise(rows)) rows = yield* wait(rows);
          left -= to - from;
          if (rows.length > 0) yield rows;
          size = Math.min(size * 4, BATCH_ROWS);
        }
        if (seen !== undefined) execution.requireRoom(seen.size * 64, 'a scan of an index of array elements');
      }
    }
    // A checksum cannot show that a row is missing.
    if (search === undefined && index?.dense !== false && count !== (yield* wait(readCounters(reader, table))).rows)
      throw this.damaged();
  }

  private *runRowSearch(execution: Execution, seed: Row, search: RowSearch): RowStream {
    const found = yield* evaluate(execution, search.pointers, seed);
    for (
      let size = Math.min(this.options.wanted?.(seed, execution) || FIRST_BATCH, FIRST_BATCH);
      ;
      size = Math.min(size * 4, BATCH_ROWS)
    ) {
      const pointers: string[] = [];
      for (let next = found.next(); !next.done && pointers.push(next.value) < size; ) next = found.next();
      if (pointers.length === 0) return;
      const rows = yield* wait(this.fetch(execution, seed, pointers, undefined));
      if (rows.length > 0) yield rows;
      if (execution.pacer.due()) yield execution.pacer.pause();
    }
  }

  private lookUp(execution: Execution, seed: Row, ranges: readonly KeyRange[]): Row[] | undefined {
    if (ranges.length !== 1) return undefined;
    const { start, end, exact } = ranges[0];
    let rows: Awaitable<Row[]>;
    if (exact) rows = this.getExactly(execution, seed, start, undefined);
    else {
      const batch = execution.transaction.peekRange(this.space, start, end, this.options.reverse);
      if (batch === undefined || batch.count > FIRST_BATCH) return undefined;
      if (this.options.index === undefined) return this.decode(execution, seed, batch, 0, batch.count);
      rows = this.fetch(execution, seed, pointersOf(batch, 0, batch.count), undefined);
    }
    const ready = ifReady(rows);
    return ready === NOT_READY ? undefined : ready;
  }

  /** The row, if any, of one key of the table or of a unique index. */
  private getExactly(execution: Execution, seed: Row, key: string, seen: Set<Value> | undefined): Awaitable<Row[]> {
    const { index, fields } = this.options;
    const found = execution.reader.get(this.space, key, fields);
    if (isPromise(found) || index !== undefined) return this.follow(execution, seed, key, found, seen);
    return found === undefined ? [] : this.toRows(execution, seed, [key], [found]);
  }

  private follow(
    execution: Execution,
    seed: Row,
    key: string,
    entry: Awaitable<Value | undefined>,
    seen: Set<Value> | undefined,
  ): Awaitable<Row[]> {
    return andThen(entry, (found) => {
      if (found === undefined) return [];
      return this.options.index === undefined
        ? this.toRows(execution, seed, [key], [found])
        : this.fetch(execution, seed, [found], seen);
    });
  }

  /** Makes rows of the table's own entries. One that the filter refuses gets no key, no row, and as little document as can be. */
  private decode(execution: Execution, seed: Row, batch: Batch, from: number, to: number): Row[] {
    const { slot, accepts, fields, filterFields, readsKey } = this.options;
    const rows: Row[] = [];
    let row: Row | undefined;
    for (let i = from; i < to; i++) {
      row ??= copyRow(seed);
      row[slot] = batch.valueAt(i, filterFields ?? fields);
      if (readsKey && filterFields === undefined) row[slot + 1] = batch.keyAt(i);
      if (accepts !== undefined && !accepts(row, execution)) continue;
      if (filterFields !== undefined) {
        row[slot] = batch.valueAt(i, fields);
        if (readsKey) row[slot + 1] = batch.keyAt(i);
      }
      rows.push(row);
      row = undefined;
    }
    return rows;
  }

  /** Reads the rows that index entries point at, side by side where the engine returns promises. */
  private fetch(
    execution: Execution,
    seed: Row,
    pointers: readonly Value[],
    seen: Set<Value> | undefined,
  ): Awaitable<Row[]> {
    const {
      table: { space },
      fields,
    } = this.options;
    const keys: string[] = [];
    for (let i = 0; i < pointers.length; i++)
      if (seen === undefined || seen.size < seen.add(pointers[i]).size) keys.push(space + pointers[i]);
    return andThen(
      allOf(keys, (key) => execution.reader.get(space, key, fields)),
      (documents) => this.toRows(execution, seed, keys, documents),
    );
  }

  private toRows(
    execution: Execution,
    seed: Row,
    keys: readonly string[],
    documents: readonly (Value | undefined)[],
  ): Row[] {
    const { slot, accepts } = this.options;
    const rows: Row[] = [];
    for (let i = 0; i < keys.length; i++) {
      const row = copyRow(seed);
      row[slot] = documents[i] ?? raise(this.damaged());
      row[slot + 1] = keys[i];
      if (accepts === undefined || accepts(row, execution)) rows.push(row);
    }
    return rows;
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

function pointersOf(batch: Batch, from: number, to: number): Value[] {
  const pointers: Value[] = new Array(to - from);
  for (let i = from; i < to; i++) pointers[i - from] = batch.valueAt(i);
  return pointers;
}
