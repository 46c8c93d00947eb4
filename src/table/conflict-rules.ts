/**
 * SQLite's conflict actions, which say what happens when a row breaks NOT NULL, CHECK, UNIQUE or the primary key. The action
 * of the statement comes first, then the action of the constraint, and the default is ABORT.
 *
 *     ROLLBACK   fail, and give up the transaction
 *     ABORT      fail, and undo the statement
 *     FAIL       fail, and keep the rows that the statement has written so far
 *     IGNORE     skip the row
 *     REPLACE    delete the rows that are in the way; for NOT NULL, use the default; for CHECK, abort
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

/** The error of FAIL on its way out of a statement, which has yet to act on its foreign keys and save its counters. */
export class FailError extends GenmaiError {}

/** The error of FAIL once the statement has been finished. The session keeps what the statement wrote. */
export class PartialWriteError extends GenmaiError {}

/** The same constraint error, as one of another class. */
export function asErrorOf(Kind: typeof GenmaiError, { code, message, name: _, ...details }: GenmaiError): GenmaiError {
  return new Kind(code, message, details);
}

/** Gives the error to throw for an action that stops the statement. */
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
  /** A list of one, as `TableWriter.conflict` takes it. */
  readonly indexes: readonly [Index];
  readonly action: ConflictAction;
}

const NO_ROWS: readonly StoredRow[] = [];

/** The actions for one table under one statement. Its methods are evaluations: they may suspend, and they write nothing. */
export class ConflictRules {
  /** In SQLite's order: the primary key, then the newest index. Those that replace come last, once nothing can refuse the row. */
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

  /** Makes a new row, or the next state of `before`. Returns `undefined` if the row is to be skipped. */
  make(writer: TableWriter, given: Document, before?: StoredRow, rowid?: number): StoredRow | undefined {
    try {
      const row = before === undefined ? writer.prepareToApply(given) : writer.revise(before, given);
      return rowid === undefined ? row : { document: row.document, key: this.table.space + encodeKey(rowid), rowid };
    } catch (error) {
      if (!hasCode(error, 'CONSTRAINT')) throw error;
      const missing = [...allFields(this.table.definition)].find(({ path }) => formatPath(path) === error.path);
      // SQLite would store this NULL in its primary key, so to skip the row would be to lose it.
      if (missing?.field.declared?.nullable) throw error;
      const action = this.action ?? missing?.field.onNull ?? 'ABORT';
      if (action === 'IGNORE') return undefined;
      if (action === 'REPLACE' && missing?.field.default && getPath(given, missing.path) === null)
        return this.make(writer, withoutPath(given, missing.path) as Document, before, rowid);
      throw stopWith(action, error, writer.transaction);
    }
  }

  /** The same for a new row whose document may carry its rowid. */
  makeNew(writer: TableWriter, given: Document): StoredRow | undefined {
    const [document, rowid] = takeRowid(this.table, given, false);
    return this.make(writer, document, undefined, rowid);
  }

  /** The rows to delete before `row` is stored, or `undefined` if it is to be skipped. */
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
      // An index on the elements of an array can have several rows in the way.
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

/** The row that has the rowid which `row` was given. `TableWriter` does not look, since the keys that it generates are free. */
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
