/**
 * Checks the integrity of a whole database: checksums, row counts, index entries, types and constraints. It bypasses
 * the shared cache, so that it sees what is really stored.
 */

import type { Catalog } from '../catalog/catalog.js';
import type { Table } from '../catalog/table.js';
import { describeValue } from '../document/json/json.js';
import type { Value } from '../document/value.js';
import { EMPTY_BLOCK } from '../encoding/block.js';
import { verifyStored } from '../encoding/envelope.js';
import { INDEX_CODEC } from '../encoding/value-codec.js';
import { type Context, evaluate } from '../expression/context.js';
import { primaryKeyOf, rowPointer } from '../indexes/keys.js';
import { GenmaiError, hasCode } from '../runtime/errors.js';
import { MEBIBYTE } from '../runtime/limits.js';
import { isPromise, pause, type Task, wait } from '../runtime/task.js';
import type { ReadSnapshot } from '../storage/read-snapshot.js';
import { LayeredReader, type Reader, scanSpace } from '../storage/reader.js';
import { WriteSet } from '../storage/writes/write-set.js';
import { readCounters } from './counters.js';
import { eachStoredRow } from './each-stored-row.js';
import { requireParent } from './require-parent.js';
import { RowRules } from './row-rules.js';
import type { StoredRow } from './table-writer.js';

const MOST_PROBLEMS = 100;
const CACHE_SIZE = 32 * MEBIBYTE;

export class Verifier {
  readonly problems: string[] = [];
  rows = 0;
  private readonly snapshot: ReadSnapshot;
  private readonly reader: Reader;

  constructor(
    snapshot: ReadSnapshot,
    private readonly checksForeignKeys: boolean,
  ) {
    this.snapshot = snapshot.uncached(Math.min(CACHE_SIZE, snapshot.cache.capacity));
    const nothing = new WriteSet();
    this.reader = new LayeredReader({ snapshot: this.snapshot, pending: undefined }, nothing, nothing);
  }

  /**
   * Runs one part of the check, and records an error as a problem. An I/O error or a cancellation is rethrown instead.
   */
  *attempt(where: string | (() => string), task: Task<unknown>): Task<void> {
    try {
      yield* task;
    } catch (error) {
      if (
        !(error instanceof GenmaiError) ||
        (['IO', 'ABORTED', 'CLOSED'] as const).some((code) => hasCode(error, code))
      )
        throw error;
      this.report(`${typeof where === 'string' ? where : where()}: ${error.message}`);
    }
  }

  *checksums(): Task<void> {
    for (const entries of this.snapshot.entries('\0', '\x7f')) {
      if (isPromise(entries)) yield entries;
      else for (const [key, bytes] of entries) verifyStored(key, bytes);
      yield pause();
    }
  }

  *table(table: Table, catalog: Catalog, context: Context): Task<void> {
    const expected = table.indexes.map(() => ({ entries: 0, tally: 0 }));
    let rows = 0;
    yield* eachStoredRow(this.reader, table, (row) => {
      rows++;
      const where = (): string => `table "${table.name}", row ${describeValue(table.keyValues(row.key, row.document))}`;
      return this.attempt(where, this.row(table, row, expected, catalog, context));
    });
    this.rows += rows;
    const { rows: counted, tallies } = yield* wait(readCounters(this.reader, table));
    if (counted !== rows) this.report(`table "${table.name}" has ${rows} rows, and should have ${counted}`);

    for (const [i, index] of table.indexes.entries()) {
      let entries = 0;
      for (const batch of scanSpace(this.reader, index.space)) {
        if (isPromise(batch)) yield batch;
        else entries += batch.count;
        if (context.pacer.due()) yield context.pacer.pause();
      }
      if (entries !== expected[i].entries)
        this.report(
          `index "${index.name}" has ${entries} entries, and should have ${expected[i].entries}; run REINDEX to repair it`,
        );
      if ((tallies?.[index.space] ?? 0) !== expected[i].tally)
        this.report(`index "${index.name}" has a word count that does not match its rows; run REINDEX to repair it`);
    }
  }

  private *row(
    table: Table,
    { key, document }: StoredRow,
    expected: { entries: number; tally: number }[],
    catalog: Catalog,
    context: Context,
  ): Task<void> {
    const pointer = rowPointer(key);
    const entries = table.indexes.map((index, i) => {
      const pairs = index.entriesOf(document, pointer).map((entry): [string, Value] => [entry, pointer]);
      const { block = EMPTY_BLOCK, tally = 0 } = index.blockOf?.(document, pointer, false) ?? {};
      for (let at = 0; at < block.count; at++)
        pairs.push([block.keyAt(index.space, at), INDEX_CODEC.decode(block.bytes, block.offsets[at])]);
      expected[i].entries += pairs.length;
      expected[i].tally += tally;
      return pairs;
    });
    for (const [i, index] of table.indexes.entries()) {
      for (const [entry, value] of entries[i]) {
        if ((yield* wait(this.reader.get(index.space, entry))) !== value)
          throw damage(`it is missing from index "${index.name}"; run REINDEX to repair it`);
      }
    }
    if (table.primaryKey && primaryKeyOf(table.primaryKey, document) !== key)
      throw damage('the key that it is stored under does not match its primary key');
    const holds = yield* evaluate(context, () => RowRules.of(table).holdFor(document, context), []);
    if (!holds) throw damage('its values are not of their declared types');
    for (const reference of this.checksForeignKeys ? catalog.references : [])
      if (reference.child === table) yield* requireParent(this.reader, reference, document);
  }

  private report(problem: string): void {
    if (this.problems.length < MOST_PROBLEMS) this.problems.push(problem);
  }
}

function damage(message: string): GenmaiError {
  return new GenmaiError('CORRUPT', message);
}
