/**
 * Computes the row changes of a transaction just before it commits, by comparing its write set with the snapshot that
 * it started from. Statements therefore record nothing for change feeds, and writes that were rolled back are already
 * gone.
 */
import type { Catalog } from '../catalog/catalog.js';
import type { Table } from '../catalog/table.js';
import { compareValues } from '../document/compare.js';
import { sizeOf } from '../document/size.js';
import type { Document, Value } from '../document/value.js';
import { isTombstone } from '../encoding/block.js';
import { rowPointer } from '../indexes/keys.js';
import { foldName } from '../parser/keywords.js';
import type { Limits } from '../runtime/limits.js';
import { isPromise, Pacer, type Task, wait } from '../runtime/task.js';
import { type Reader, scanSpace } from '../storage/reader.js';
import type { StorageTransaction } from '../storage/transaction.js';
import type { WriteBuffer } from '../storage/writes/write-buffer.js';
import type { Change } from './live-types.js';

type RowOf = readonly [table: Table, row: Document];

/** The changes of one commit, for the tables that feeds want and up to the limits of a feed. */
export class ChangedRows {
  /** The case-folded names of the tables that had more changes than a feed can hold. */
  readonly overflowing = new Set<string>();
  private readonly found: { sequence: number; change: Change }[] = [];
  private readonly pacer = new Pacer();
  private room = { changes: 0, bytes: 0 };

  constructor(
    private readonly transaction: StorageTransaction,
    private readonly limits: Limits,
  ) {}

  /** The changes, in the order in which they were made. */
  get changes(): Change[] {
    return this.found.sort((a, b) => a.sequence - b.sequence).map(({ change }) => change);
  }

  /**
   * Collects the changes. A feed follows a table name, so a rename appears as deletes under the old name and inserts
   * under the new name.
   */
  *gather(before: Catalog, after: Catalog, isWanted: (table: string) => boolean): Task<this> {
    for (const table of after.tables) {
      if (!isWanted(table.name)) continue;
      const old = tableNamed(before, table.name);
      // The write set is enough if the name still refers to the same table, or if both the name and the table are new.
      const isReplayable = old ? old.space === table.space : before.tables.every(({ space }) => space !== table.space);
      const writes = isReplayable ? this.transaction.writesTo(table.space) : undefined;
      yield* this.limited(table, writes ? this.replay(table, writes) : this.compare(old, table));
    }
    for (const old of before.tables) {
      if (isWanted(old.name) && tableNamed(after, old.name) === undefined)
        yield* this.limited(old, this.compare(old, undefined));
    }
    return this;
  }

  private *limited({ name }: Table, task: Task<void>): Task<void> {
    this.room = { changes: this.limits.changeBacklog, bytes: this.limits.transactionSize };
    yield* task;
    if (this.isFull) this.overflowing.add(foldName(name));
  }

  private get isFull(): boolean {
    return this.room.changes < 0 || this.room.bytes < 0;
  }

  /**
   * Records an update, or a delete and an insert if the keys differ. Different keys can share a storage key, as 'a' and
   * 'A' do under NOCASE.
   */
  private addPair(rowKey: string, before: RowOf | undefined, after: RowOf | undefined, sequence: number): void {
    const keyOf = ([table, document]: RowOf): Value => table.keyValues(rowKey, document);
    if (before && after && compareValues(keyOf(before), keyOf(after)) === 0) {
      this.add(after[0], rowKey, before[1], after[1], sequence);
      return;
    }
    if (before) this.add(before[0], rowKey, before[1], undefined, sequence);
    if (after) this.add(after[0], rowKey, undefined, after[1], sequence);
  }

  private add(
    table: Table,
    rowKey: string,
    before: Document | undefined,
    after: Document | undefined,
    sequence: number,
  ): void {
    if (compareValues(before ?? null, after ?? null) === 0) return;
    const values = table.keyValues(rowKey, (after ?? before) as Document);
    this.found.push({
      sequence,
      change: { table: table.name, key: values.length === 1 ? values[0] : values, before, after },
    });
    this.room.changes--;
    this.room.bytes -= sizeOf([before ?? null, after ?? null]);
  }

  private *replay(table: Table, { history: { block, sequences }, codec }: WriteBuffer): Task<void> {
    const { original } = this.transaction;
    const { bytes, offsets, count } = block;
    const latest = new Map<string, Document | undefined>();
    for (let i = 0; i < count && !this.isFull; i++) {
      const key = block.keyAt(table.space, i);
      const isDelete = isTombstone(bytes, offsets[i]);
      // Replacing a row writes a delete and then a put. Report the pair as one change.
      if (isDelete && i + 1 < count && block.keyAt(table.space, i + 1) === key) continue;
      const before = latest.has(key)
        ? latest.get(key)
        : ((yield* wait(original.get(table.space, key))) as Document | undefined);
      const after = isDelete ? undefined : (codec.decode(bytes, offsets[i]) as Document);
      latest.set(key, after);
      this.addPair(key, before && [table, before], after && [table, after], sequences[i]);
      if (i % 64 === 63 && this.pacer.due()) yield this.pacer.pause();
    }
  }

  /**
   * Compares all old rows with all new rows, for a table that was truncated, dropped, renamed, rebuilt or bulk-loaded.
   */
  private *compare(old: Table | undefined, table: Table | undefined): Task<void> {
    const { transaction } = this;
    const { original } = transaction;
    const find = (reader: Reader, { space }: Table, key: string): Task<Value | undefined> =>
      wait(reader.get(space, space + rowPointer(key)));
    const addPair = this.addPair.bind(this);
    if (old !== undefined) {
      yield* this.eachRow(original, old, function* (key, document) {
        const after = table && ((yield* find(transaction, table, key)) as Document | undefined);
        addPair(key, [old, document], after && table && [table, after], -1);
      });
    }
    if (table !== undefined) {
      yield* this.eachRow(transaction, table, function* (key, document) {
        if (old === undefined || (yield* find(original, old, key)) === undefined)
          addPair(key, undefined, [table, document], -1);
      });
    }
  }

  private *eachRow(reader: Reader, table: Table, visit: (key: string, document: Document) => Task<void>): Task<void> {
    for (const batch of scanSpace(reader, table.space)) {
      if (isPromise(batch)) yield batch;
      else
        for (let i = 0; i < batch.count && !this.isFull; i++)
          yield* visit(batch.keyAt(i), batch.valueAt(i) as Document);
      if (this.isFull) return;
      if (this.pacer.due()) yield this.pacer.pause();
    }
  }
}

function tableNamed(catalog: Catalog, name: string): Table | undefined {
  const entry = catalog.find(name);
  return entry?.type === 'table' ? entry.table : undefined;
}

/** Receives the changes of each commit. */
export interface ChangeSink {
  wants(table: string): boolean;
  take(changes: readonly Change[], overflowing: ReadonlySet<string>): void;
  release(): void;
}
