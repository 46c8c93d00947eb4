/**
 * Fills new indexes, and copies rows into rebuilt tables. No other transaction can see the new spaces before the
 * commit, so their contents are staged (written out early) as they grow, instead of being held in memory.
 */

import type { Catalog } from '../catalog/catalog.js';
import { saveTable } from '../catalog/records.js';
import type { IndexDefinition, Table, TableSchema } from '../catalog/table.js';
import type { Document } from '../document/value.js';
import { type Block, compareEntries, EMPTY_BLOCK } from '../encoding/block.js';
import { INDEX_CODEC } from '../encoding/value-codec.js';
import { type Context, evaluate, NO_ROW } from '../expression/context.js';
import type { Index } from '../indexes/index.js';
import { rowPointer } from '../indexes/keys.js';
import { isPromise, type Task, wait } from '../runtime/task.js';
import { IndexSorter } from '../storage/index-sorter.js';
import type { SpillFile } from '../storage/spill.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { addTally, readCounters, writeCounters } from '../table/counters.js';
import { eachStoredRow } from '../table/each-stored-row.js';
import { duplicateError, type StoredRow, TableWriter } from '../table/table-writer.js';
import type { TriggerHost } from '../table/triggers.js';
import { gatherEntries } from './index-entries.js';

/** The context of a statement that changes the schema. */
export interface SchemaChange {
  readonly transaction: StorageTransaction;
  readonly catalog: Catalog;
  readonly context: Context & Pick<TriggerHost, 'runTrigger'> & { readonly spillFile: SpillFile; indirectRows: number };
  /** Returns the catalog, including the changes made so far. */
  reload(): Task<Catalog>;
}

export function* buildIndex({ transaction, context }: SchemaChange, table: Table, index: Index): Task<void> {
  const sorter = new IndexSorter(context.limits, () => context.spillFile);
  const tally = yield* gatherEntries(transaction, context, table, index, sorter);
  if (tally > 0) {
    const counters = yield* wait(readCounters(transaction, table));
    addTally(counters, index.space, tally);
    writeCounters(transaction, table, counters);
  }
  let last = EMPTY_BLOCK;
  for (const block of sorter.sorted()) {
    if (isPromise(block)) {
      yield block;
      continue;
    }
    const repeated = index.unique ? firstRepeat(last, block) : -1;
    if (repeated >= 0) {
      const pointer = INDEX_CODEC.decode(block.bytes, repeated);
      throw duplicateError(
        table,
        index,
        (yield* wait(transaction.get(table.space, table.space + pointer))) as Document,
      );
    }
    last = block;
    transaction.putBlock(index.space, block, true);
    if (transaction.full) yield* transaction.stage([index.space]);
  }
}

/**
 * Returns the offset of the first entry whose key equals the previous entry's, or -1. `earlier` is the preceding block.
 */
function firstRepeat(earlier: Block, { bytes, offsets, count }: Block): number {
  if (earlier.count > 0 && compareEntries(earlier.bytes, earlier.offsets[earlier.count - 1], bytes, offsets[0]) === 0)
    return offsets[0];
  for (let i = 1; i < count; i++) if (compareEntries(bytes, offsets[i - 1], bytes, offsets[i]) === 0) return offsets[i];
  return -1;
}

/** Saves a table's new schema, builds the indexes that were added, and drops those that were removed. */
export function* changeIndexes(change: SchemaChange, before: Table, schema: TableSchema): Task<Table> {
  const after = saveTable(change.transaction, schema);
  const lacks = (table: Table, index: Index): boolean => table.indexes.every((each) => each.space !== index.space);
  for (const index of before.indexes) if (lacks(after, index)) change.transaction.dropSpace(index.space);
  for (const index of after.indexes) if (lacks(before, index)) yield* buildIndex(change, after, index);
  return after;
}

export function dropStorage(transaction: StorageTransaction, table: Table): void {
  for (const { space } of [table, ...table.indexes]) transaction.dropSpace(space);
  transaction.setRecord(table.countersKey, null);
}

export function* inNewSpace(
  transaction: StorageTransaction,
  index: Omit<IndexDefinition, 'space'>,
): Task<IndexDefinition> {
  return { ...index, tokenizing: undefined, space: yield* transaction.createSpace('index') };
}

/** Saves a table's schema with new, empty spaces for its rows and indexes. */
export function* inNewSpaces(transaction: StorageTransaction, schema: TableSchema): Task<Table> {
  const indexes: IndexDefinition[] = [];
  for (const index of schema.indexes) indexes.push(yield* inNewSpace(transaction, index));
  return saveTable(transaction, { ...schema, space: yield* transaction.createSpace('table'), indexes });
}

/** Converts a table's rows and copies them into new spaces. Throws if a row does not satisfy the new schema. */
export function* rebuildTable(
  change: SchemaChange,
  before: Table,
  schema: TableSchema,
  convert: (document: Document) => Document,
): Task<void> {
  const { transaction, context } = change;
  const after = yield* inNewSpaces(transaction, schema);
  const spaces = [after, ...after.indexes].map(({ space }) => space);

  const { lastKey, lastSerial } = yield* wait(readCounters(transaction, before));
  const counters = { rows: 0, lastKey: 0, lastSerial: after.autoIncrement && before.autoIncrement ? lastSerial : null };
  const writer = new TableWriter(after, transaction, context, counters);
  const keepsKeys = before.primaryKey === undefined && after.primaryKey === undefined;
  function* copy({ key, document }: StoredRow): Task<void> {
    const insert = (): void => {
      const row = writer.prepare(convert(document));
      writer.apply(undefined, keepsKeys ? { key: after.space + rowPointer(key), document: row.document } : row);
    };
    yield* evaluate(context, insert, NO_ROW);
    if (transaction.full) yield* transaction.stage(spaces);
  }
  yield* eachStoredRow(transaction, before, copy);
  writeCounters(transaction, after, keepsKeys ? { ...counters, lastKey } : counters);
  dropStorage(transaction, before);
}
