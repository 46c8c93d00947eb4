/**
 * Reads a table. A scan evaluates its search to a list of key ranges, and reads each range from the table or an index:
 *
 *   table            entry ──────────────────────▶ decode ─▶ test conditions ─▶ batch
 *   index            entry ─▶ fetch row by key ──▶ decode ─▶ test conditions ─▶ batch
 *   index only       entry ─▶ document from the entry ─────▶ test conditions ─▶ batch
 *
 * A full-text search supplies a list of row keys instead of ranges. Only the fields that the plan reads are decoded.
 */

import type { Table } from '../../catalog/table.js';
import type { ScanDescription } from '../../codegen/scan-loop.js';
import type { Value } from '../../document/value.js';
import { SPACE_LENGTH, spaceEnd } from '../../encoding/spaces.js';
import { compile, compilePredicate, type Predicate } from '../../expression/compile.js';
import { type Context, evaluate, type Row } from '../../expression/context.js';
import type { Index, KeyRange, RangeSearch, RowSearch } from '../../indexes/index.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { shortcut } from '../../runtime/shortcuts.js';
import { type Awaitable, allOf, andThen, ifReady, isPromise, NOT_READY, type Task, wait } from '../../runtime/task.js';
import { type Batch, entryCount } from '../../storage/blocks/cursor.js';
import { readCounters } from '../../table/counters.js';
import type { Execution } from '../execution.js';
import type { FoldTarget } from '../group/fold-target.js';
import { BATCH_ROWS, copyRow, type FastPath, type Operator, type RowStream } from '../operator.js';
import type { IndexOnlyReader } from './index-only.js';
import { keyGroups } from './key-groups.js';
import { KeyLookups } from './key-lookups.js';
import { RowDecoder } from './row-decoder.js';

export interface ScanOptions extends ScanDescription {
  readonly table: Table;
  /** If this is `undefined`, the table itself is read, in primary key order. */
  readonly index: Index | undefined;
  readonly search: RangeSearch | RowSearch | undefined;
  readonly reverse: boolean;
  /** Returns the EXPLAIN text for the conditions that the search does not enforce. */
  readonly describeFilter: () => string;
  /** Set if the index entries hold every field that the plan reads, so that rows need not be fetched. */
  readonly indexOnly: IndexOnlyReader | undefined;
  /** The search enforces all the conditions, so entries can be counted or skipped without testing them. */
  readonly exact: boolean;
  /** One of the conditions is always false. */
  readonly isEmpty: boolean;
  /** The number of rows that will probably be asked for, if that is known. */
  readonly wanted: ((row: Row, context: Context) => number) | undefined;
}

/** Overrides what one run of a scan reads. */
export interface ScanRequest {
  readonly ranges?: readonly KeyRange[];
  readonly reverse?: boolean;
  readonly wanted?: number;
  /** The number of entries to skip first. */
  readonly offset?: number;
  readonly target?: FoldTarget;
}

const EVERYTHING: ScanRequest = {};
const SKIP_UNDECODED = shortcut('offset without decoding');

/** A skip scan falls back to reading the whole index if the first part has more distinct values than this. */
const MOST_SKIPS = 5000;

/** Batches start small and grow, since many queries stop after a few rows. */
const FIRST_BATCH = 16;

export class Scan implements Operator {
  readonly fastPath: FastPath | undefined;
  readonly space: string;
  private readonly everything: readonly KeyRange[];
  /** An index of array elements can have several entries for one row, so duplicates must be removed. */
  private readonly repeats: boolean;
  /** Tests the conditions, which never wait, and the filters. */
  private readonly accepts: Predicate | undefined;
  private readonly decoder: RowDecoder;
  private readonly keyLookups: KeyLookups;

  constructor(readonly options: ScanOptions) {
    const { space } = options.index ?? options.table;
    this.space = space;
    this.everything = [{ start: space, end: spaceEnd(space), point: false, exact: false }];
    this.repeats = options.index?.parts.some((part) => part.each) ?? false;
    const { search } = options;
    const accepts = compileTests(options);
    this.accepts = accepts;
    this.decoder = new RowDecoder(options, accepts);
    this.keyLookups = new KeyLookups(options, accepts);
    // A search bound that may wait comes from a condition of the filter above, and that filter decides whether to use
    // this fast path.
    if (search === undefined || 'pointers' in search || this.repeats) return;
    if (search.isLookup)
      this.fastPath = (execution, seed, most, target) =>
        this.lookUp(execution, seed, search.ranges(seed, execution), most, target);
    else if (options.exact && options.wanted !== undefined && !search.skipsFirst)
      this.fastPath = (execution, seed, most = Number.POSITIVE_INFINITY) =>
        most > BATCH_ROWS ? undefined : this.lookUp(execution, seed, search.ranges(seed, execution), most);
  }

  run(execution: Execution, seed: Row): RowStream {
    const { search } = this.options;
    if (search !== undefined && 'pointers' in search) return this.runRowSearch(execution, seed, search);
    return this.read(execution, seed, EVERYTHING);
  }

  runFrom(execution: Execution, seed: Row, offset: number): RowStream | undefined {
    return this.isExact(execution, seed) && SKIP_UNDECODED.take() ? this.read(execution, seed, { offset }) : undefined;
  }

  runInto(execution: Execution, seed: Row, target: FoldTarget): RowStream {
    return this.options.index === undefined ? this.read(execution, seed, { target }) : this.run(execution, seed);
  }

  lookUpEach(execution: Execution, seeds: readonly Row[]): (Row | undefined)[] | undefined {
    return this.keyLookups.forSeeds(execution, seeds);
  }

  /** Whether every entry in the ranges of this run is a row that meets the conditions. */
  isExact(execution: Execution, seed: Row): boolean {
    const { exact, search } = this.options;
    return exact && (search === undefined || ('isExact' in search && search.isExact(seed, execution)));
  }

  *ranges(execution: Execution, seed: Row): Task<readonly KeyRange[]> {
    const { table, index, isEmpty } = this.options;
    const search = this.options.search as RangeSearch | undefined;
    if (isEmpty) return [];
    if (search === undefined) return this.everything;
    if (!search.skipsFirst) return yield* evaluate(execution, search.ranges, seed);
    const firstPart = ((index ?? table.primaryKey) as Index).parts.slice(0, 1);
    const firsts: string[] = [];
    for (const group of keyGroups(execution, this.space, firstPart, this.everything[0], false)) {
      if (isPromise(group)) yield group;
      else if (firsts.push(group.prefix.slice(SPACE_LENGTH)) > MOST_SKIPS) return this.everything;
    }
    return yield* evaluate(execution, (row) => search.ranges(row, execution, firsts), seed);
  }

  *read(execution: Execution, seed: Row, reading: ScanRequest): RowStream {
    const { table, index, wanted } = this.options;
    const { reader, pacer } = execution;
    const ranges = reading.ranges ?? (yield* this.ranges(execution, seed));
    const { reverse = this.options.reverse, offset = 0 } = reading;
    let toSkip = offset;
    const seen = this.repeats ? new Set<Value>() : undefined;
    let left = reading.wanted ?? (wanted?.(seed, execution) ?? 0) - offset;
    let size = left > 0 ? Math.min(left, BATCH_ROWS) : FIRST_BATCH;
    let count = 0;
    const isKeyList = ranges.length > 1 && index === undefined && left <= 0 && offset === 0 && !reverse;
    const done = isKeyList ? yield* this.keyLookups.inRanges(execution, seed, ranges) : 0;
    for (let r = done; r < ranges.length; r++) {
      const { start, end, exact } = ranges[reverse ? ranges.length - 1 - r : r];
      if (r % FIRST_BATCH === FIRST_BATCH - 1 && pacer.due()) yield pacer.pause();
      if (exact && toSkip === 0) {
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
        const skipped = Math.min(toSkip, batch.count);
        toSkip -= skipped;
        count += skipped;
        if (skipped > 0 && pacer.due()) yield pacer.pause();
        for (let from = skipped, to = 0; from < batch.count; from = to) {
          to = Math.min(from + (left > 0 && left < size ? left : size), batch.count);
          count += to - from;
          if (count > FIRST_BATCH && pacer.due()) yield pacer.pause();
          let rows = this.rowsOf(execution, seed, batch, from, to, seen, reading.target);
          if (isPromise(rows)) rows = yield* wait(rows);
          left -= to - from;
          if (rows.length > 0) yield rows;
          if (left <= 0) size = Math.min(size * 2, BATCH_ROWS);
        }
        if (seen !== undefined) execution.requireRoom(seen.size * 64, 'a scan of an index of array elements');
      }
    }
    // Checksums cannot reveal a missing row, so compare a full scan with the stored row count.
    if (ranges !== this.everything || index?.dense === false) return;
    const expected = (yield* wait(readCounters(reader, table))).rows;
    if (count === expected) return;
    throw this.damaged(index === undefined ? `should have ${expected} rows, but ${count} were found` : undefined);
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

  private lookUp(
    execution: Execution,
    seed: Row,
    ranges: readonly KeyRange[],
    most = BATCH_ROWS + 1,
    target?: FoldTarget,
  ): Row[] | undefined {
    if (ranges.length !== 1) return undefined;
    const { start, end, exact } = ranges[0];
    if (exact) {
      const found = ifReady(this.getExactly(execution, seed, start, undefined));
      return found === NOT_READY ? undefined : found;
    }
    const { options } = this;
    // A condition may reject some entries, so the scan cannot stop at the LIMIT. It then handles only a short range.
    const mostTested = options.wanted === undefined ? BATCH_ROWS : FIRST_BATCH;
    const stopsEarly = options.exact && most <= BATCH_ROWS;
    const limit = stopsEarly ? most : mostTested + 1;
    const batches = execution.reader.peekRange(this.space, start, end, options.reverse, limit);
    if (batches === undefined) return undefined;
    const isCut = entryCount(batches) === limit;
    if (isCut && !stopsEarly) return undefined;
    let rows: Row[] = [];
    for (const batch of batches) {
      const found = ifReady(this.rowsOf(execution, seed, batch, 0, batch.count, undefined, target));
      if (found === NOT_READY) return undefined;
      // Pass these rows to the target before the next batch is folded into it, to keep them in order.
      if (target !== undefined) for (let i = 0; i < found.length; i++) target.add(found[i]);
      else rows = rows.length === 0 ? found : rows.concat(found);
    }
    return isCut && rows.length < limit ? undefined : rows;
  }

  /** Reads the row, if any, for one key of the table or of a unique index. */
  private getExactly(execution: Execution, seed: Row, key: string, seen: Set<Value> | undefined): Awaitable<Row[]> {
    const { index, fields } = this.options;
    execution.rowsRead++;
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

  private rowsOf(
    execution: Execution,
    seed: Row,
    batch: Batch,
    from: number,
    to: number,
    seen: Set<Value> | undefined,
    target?: FoldTarget,
  ): Awaitable<Row[]> {
    const { index, indexOnly } = this.options;
    execution.rowsRead += to - from;
    if (index === undefined) return this.decoder.decode(execution, seed, batch, from, to, target);
    return (
      (indexOnly && this.decodeEntries(execution, seed, indexOnly, batch, from, to)) ??
      this.fetch(execution, seed, pointersOf(batch, from, to), seen)
    );
  }

  /** Builds rows from index entries alone. Returns `undefined` if any value has to be read from its row. */
  private decodeEntries(
    execution: Execution,
    seed: Row,
    indexOnly: IndexOnlyReader,
    batch: Batch,
    from: number,
    to: number,
  ): Row[] | undefined {
    const { table, slot, readsKey } = this.options;
    const { accepts } = this;
    const rows: Row[] = [];
    let row: Row | undefined;
    for (let i = from; i < to; i++) {
      const document = indexOnly.read(batch.block.bytes, batch.entryAt(i));
      if (document === undefined) return undefined;
      row ??= copyRow(seed);
      row[slot] = document;
      if (readsKey) row[slot + 1] = table.space + batch.valueAt(i);
      if (accepts !== undefined && !accepts(row, execution)) continue;
      rows.push(row);
      row = undefined;
    }
    return rows;
  }

  /** Reads the rows that index entries point to, concurrently if the engine returns promises. */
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
    const peeked = keys.length > 1 ? this.keyLookups.peek(execution, keys) : undefined;
    if (peeked !== undefined) return this.toRows(execution, seed, keys, peeked);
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
    const { slot } = this.options;
    const { accepts } = this;
    const rows: Row[] = [];
    for (let i = 0; i < keys.length; i++) {
      const row = copyRow(seed);
      row[slot] = documents[i] ?? raise(this.damaged());
      row[slot + 1] = keys[i];
      if (accepts === undefined || accepts(row, execution)) rows.push(row);
    }
    return rows;
  }

  private damaged(problem = `does not match its index "${this.options.index?.name}"`): GenmaiError {
    const { table } = this.options;
    return new GenmaiError(
      'CORRUPT',
      `table "${table.name}" ${problem}: the database is damaged; run check() for details`,
      { table: table.name },
    );
  }

  describe(): string {
    const { table, index, search, reverse } = this.options;
    return `${index ? 'index' : 'table'}.Scan${reverse ? 'Reverse' : ''}(${JSON.stringify((index ?? table).name)}${search ? `, ${search.describe()}` : ''})${this.options.describeFilter()}`;
  }
}

function compileTests({ conditions, filters }: ScanDescription): Predicate | undefined {
  const meetsConditions = conditions.length > 0 ? compilePredicate(conditions) : undefined;
  if (filters.length === 0) return meetsConditions;
  const inputs = filters.map(({ term }) => compile(term));
  return (row, context) => {
    if (meetsConditions !== undefined && !meetsConditions(row, context)) return false;
    for (let i = 0; i < filters.length; i++) {
      try {
        if (filters[i].current(context)?.admits(inputs[i](row, context)) === false) return false;
      } catch (error) {
        if (!filters[i].isEarly || !(error instanceof GenmaiError)) throw error;
      }
    }
    return true;
  };
}

function pointersOf(batch: Batch, from: number, to: number): Value[] {
  const pointers: Value[] = new Array(to - from);
  for (let i = from; i < to; i++) pointers[i - from] = batch.valueAt(i);
  return pointers;
}
