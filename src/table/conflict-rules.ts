/**
 * SQLite's conflict actions, which say what happens when a row violates NOT NULL, CHECK, UNIQUE or the primary key. The
 * statement's action overrides the constraint's action, and the default is ABORT.
 *
 *     ROLLBACK   fail, and roll back the transaction
 *     ABORT      fail, and undo the statement
 *     FAIL       fail, and keep the rows that the statement has written so far
 *     IGNORE     skip the row
 *     REPLACE    delete the conflicting rows; for NOT NULL, use the default; for CHECK, abort
 */

import { allFields, type Table } from '../catalog/table.js';
import { formatPath, getPath, withoutPath } from '../document/path.js';
import type { Document } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import type { Index } from '../indexes/index.js';
import type { ConflictAction } from '../parser/ast.js';
import { GenmaiError, hasCode } from '../runtime/errors.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { takeRowid } from './rowid.js';
import { duplicateError, type StoredRow, type TableWriter } from './table-writer.js';

/** Thrown for the action FAIL. The statement must catch it, enforce its foreign keys and save its counters. */
export class FailError extends GenmaiError {}

/** What a `FailError` becomes once the statement has been finished. The session keeps what the statement wrote. */
export class PartialWriteError extends GenmaiError {}

/** Copies a constraint error into another error class. */
export function asErrorOf(Kind: typeof GenmaiError, { code, message, name: _, ...details }: GenmaiError): GenmaiError {
  return new Kind(code, message, details);
}

/** Returns the error to throw for an action that stops the statement. ROLLBACK also marks the transaction as failed. */
export function stopWith(action: ConflictAction, error: GenmaiError, transaction: StorageTransaction): GenmaiError {
  if (action === 'ROLLBACK') transaction.failure = error;
  return action === 'FAIL' ? asErrorOf(FailError, error) : error;
}

export function declaresActions({ definition }: Table): boolean {
  return (
    definition.constraints.some((each) => 'onConflict' in each && each.onConflict !== undefined) ||
    [...allFields(definition)].some(({ field }) => field.onNull !== undefined)
  );
}

interface UniqueKey {
  /** The index, in an array because that is what `TableWriter.conflict` takes. */
  readonly indexes: readonly [Index];
  readonly action: ConflictAction;
}

const NO_ROWS: readonly StoredRow[] = [];

/**
 * The conflict actions for one table in one statement. Its methods are evaluations: they may suspend, and never write.
 */
export class ConflictRules {
  /**
   * The unique keys in the order in which SQLite checks them: the primary key, then the indexes from newest to oldest.
   * Keys with REPLACE come last, so that nothing is deleted for a row that is then rejected.
   */
  private readonly keys: readonly UniqueKey[];
  readonly mayReplace: boolean;

  /** Returns `undefined` if every conflict simply aborts, which is what `TableWriter` does by itself. */
  static of(table: Table, action: ConflictAction | undefined): ConflictRules | undefined {
    const isNeeded = action === undefined ? declaresActions(table) : action !== 'ABORT';
    return isNeeded ? new ConflictRules(table, action) : undefined;
  }

  constructor(
    private readonly table: Table,
    private readonly action: ConflictAction | undefined,
  ) {
    const { primaryKey, indexes, definition } = table;
    const declared = (index: Index): ConflictAction | undefined => {
      const constraint = definition.constraints.find(({ name }) => name === index.constraint);
      return constraint && 'onConflict' in constraint ? constraint.onConflict : undefined;
    };
    this.keys = [...(primaryKey ? [primaryKey] : []), ...indexes.filter(({ unique }) => unique).reverse()]
      .map((index): UniqueKey => ({ indexes: [index], action: action ?? declared(index) ?? 'ABORT' }))
      .sort((a, b) => Number(a.action === 'REPLACE') - Number(b.action === 'REPLACE'));
    this.mayReplace = action === 'REPLACE' || this.keys.some((key) => key.action === 'REPLACE');
  }

  /** Builds a new row, or the new version of `before`. Returns `undefined` if the row should be skipped. */
  make(writer: TableWriter, given: Document, before?: StoredRow, rowid?: number): StoredRow | undefined {
    try {
      const row = before === undefined ? writer.prepareToApply(given) : writer.revise(before, given);
      return rowid === undefined ? row : { document: row.document, key: this.table.space + encodeKey(rowid), rowid };
    } catch (error) {
      if (!hasCode(error, 'CONSTRAINT')) throw error;
      const missing = [...allFields(this.table.definition)].find(({ path }) => formatPath(path) === error.path);
      // SQLite would store this NULL in its primary key, so skipping the row would silently lose it.
      if (missing?.field.declared?.nullable) throw error;
      const action = this.action ?? missing?.field.onNull ?? 'ABORT';
      if (action === 'IGNORE') return undefined;
      if (action === 'REPLACE' && missing?.field.default && getPath(given, missing.path) === null)
        return this.make(writer, withoutPath(given, missing.path) as Document, before, rowid);
      throw stopWith(action, error, writer.transaction);
    }
  }

  /** Like `make`, for a new row whose document may include its rowid. */
  makeNew(writer: TableWriter, given: Document): StoredRow | undefined {
    const [document, rowid] = takeRowid(this.table, given, false);
    return this.make(writer, document, undefined, rowid);
  }

  /** Returns the rows to delete before storing `row`, or `undefined` if `row` should be skipped. */
  obstacles(writer: TableWriter, row: StoredRow, before?: StoredRow): readonly StoredRow[] | undefined {
    let found = NO_ROWS;
    const holder = holderOfRowid(writer, row, before);
    if (holder !== undefined) {
      if (this.action === 'IGNORE') return undefined;
      if (this.action !== 'REPLACE')
        throw stopWith(this.action ?? 'ABORT', rowidTakenError(this.table, row), writer.transaction);
      found = [holder];
    }
    for (const { indexes, action } of this.keys) {
      // With an index on the elements of an array, one row can conflict with several others.
      for (;;) {
        const ignored = found.map(({ key }) => key);
        const conflict = writer.conflict(row, before, indexes, ignored);
        if (conflict === undefined) break;
        if (action === 'IGNORE') return undefined;
        if (action !== 'REPLACE')
          throw stopWith(action, duplicateError(this.table, conflict.index, row.document), writer.transaction);
        found = [...found, writer.read(conflict.rowKey) as StoredRow];
      }
    }
    return found;
  }
}

/**
 * The existing row with the explicit rowid of `row`. `TableWriter` does not check, as generated keys are always free.
 */
function holderOfRowid(writer: TableWriter, row: StoredRow, before?: StoredRow): StoredRow | undefined {
  return row.rowid === undefined || row.key === before?.key ? undefined : writer.read(row.key);
}

export function requireFreeRowid(writer: TableWriter, row: StoredRow, before?: StoredRow): void {
  if (holderOfRowid(writer, row, before) !== undefined) throw rowidTakenError(writer.table, row);
}

function rowidTakenError({ name }: Table, { rowid }: StoredRow): GenmaiError {
  const details = { table: name, path: 'rowid', violation: 'rowid', fields: ['rowid'] } as const;
  return new GenmaiError('CONSTRAINT', `table "${name}" already has a row with rowid = ${rowid}`, details);
}
