import type { Table } from '../catalog/table.js';
import { hasRowid, rowidOf } from '../table/rowid.js';

/** What a connection remembers for `last_insert_rowid()`, `changes()` and `total_changes()`. */
export class ChangeCounts {
  changes = 0;
  totalChanges = 0;
  /** The key is decoded only on demand, since few inserts are followed by `last_insert_rowid()`. */
  private insertedInto: Table | undefined = undefined;
  private insertedKey = '';

  get lastRowid(): number | bigint {
    return (this.insertedInto && rowidOf(this.insertedInto, this.insertedKey)) ?? 0;
  }

  /** As in SQLite, inserting into a table without a rowid leaves `last_insert_rowid()` unchanged. */
  noteInserted(table: Table, key: string): void {
    if (table !== this.insertedInto && !hasRowid(table)) return;
    this.insertedInto = table;
    this.insertedKey = key;
  }
}
