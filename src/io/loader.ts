/** The last stage of an import: inserts the parsed records, and reports a rejected record by its line in the file. */

import type { Database, Queryable } from '../driver/api.js';
import { inOwnDialect } from '../driver/handles.js';
import { quoteName } from '../parser/print/print-literal.js';
import { GenmaiError, hasCode } from '../runtime/errors.js';
import { type DataRecord, locate } from './record.js';

const STATEMENT_ROWS = 1000;
const STATEMENT_CHARACTERS = 1024 * 1024;

/**
 * Inserts the records of one file into one table, in batches. Given a transaction, it writes everything in that
 * transaction. Given a database, it commits each batch separately.
 */
export class Loader {
  rows = 0;
  private pending: DataRecord[] = [];
  private characters = 0;
  /** The number of rows per batch. It is halved whenever a commit exceeds the engine's limits. */
  private batch: number;

  /**
   * `definition` is the CREATE TABLE statement, if the table is new. It runs together with the first batch, so that an
   * early failure does not leave an empty table behind.
   */
  constructor(
    private readonly target:
      | { readonly transaction: Queryable }
      | { readonly database: Database; readonly batch: number },
    private readonly table: string,
    private definition: string | undefined,
    private readonly file: string,
  ) {
    this.batch = 'batch' in target ? target.batch : STATEMENT_ROWS;
  }

  /** The line of the first record that has not been written yet. */
  get pendingLine(): number | undefined {
    return this.pending[0]?.line;
  }

  /** Buffers a record, and returns true when it is time to call `flush`. */
  add(record: DataRecord): boolean {
    this.characters += record.size;
    return (
      this.pending.push(record) >= this.batch || (!('batch' in this.target) && this.characters > STATEMENT_CHARACTERS)
    );
  }

  async flush(): Promise<void> {
    const { target } = this;
    while (this.pending.length > 0 || this.definition !== undefined) {
      const records = this.pending.slice(0, this.batch);
      try {
        await ('batch' in target
          ? target.database.update((transaction) => this.write(transaction, records))
          : this.write(target.transaction, records));
      } catch (error) {
        if (!('batch' in target) || !hasCode(error, 'LIMIT') || records.length <= 1) throw error;
        this.batch = Math.floor(records.length / 2);
        continue;
      }
      this.definition = undefined;
      this.rows += records.length;
      this.pending = this.pending.slice(records.length);
    }
    this.characters = 0;
  }

  private async write(transaction: Queryable, records: readonly DataRecord[]): Promise<void> {
    const own = inOwnDialect(transaction);
    if (this.definition !== undefined) await own.exec(this.definition);
    const insert = own.prepare(`INSERT INTO ${quoteName(this.table)} VALUES ?`);
    try {
      await insert.exec(records.map((record) => record.document));
    } catch (error) {
      if (!(error instanceof GenmaiError) || !['CONSTRAINT', 'TYPE', 'NOT_FOUND', 'LIMIT'].includes(error.code))
        throw error;
      // The failed statement changed nothing, so insert the records one at a time to find the line that is at fault.
      for (const { document, line } of records)
        await insert.exec(document).catch((again: unknown) => Promise.reject(locate(again, this.file, line)));
    }
  }
}
