import type { Database, Queryable } from '../driver/api.js';
import { inOwnDialect } from '../driver/handles.js';
import { quoteName } from '../parser/print/print-literal.js';
import { GenmaiError, hasCode } from '../runtime/errors.js';
import { type DataRecord, locate } from './record.js';

const STATEMENT_ROWS = 1000;
const STATEMENT_CHARACTERS = 1024 * 1024;

/** Writes the records of one file to one table: all in a transaction that it is given, or in commits of their own. */
export class Loader {
  rows = 0;
  private pending: DataRecord[] = [];
  private characters = 0;
  /** Falls if the engine cannot take that many rows in a commit. */
  private batch: number;

  /** `definition` creates the table. It goes with the first rows, so that a failure at once leaves no empty table. */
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

  /** The line of the first record that is not written yet. */
  get pendingLine(): number | undefined {
    return this.pending[0]?.line;
  }

  /** Whether it is time to `flush`. */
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
      // The statement has changed nothing, so going through its records one by one finds the one at fault.
      for (const { document, line } of records)
        await insert.exec(document).catch((again: unknown) => Promise.reject(locate(again, this.file, line)));
    }
  }
}
