/**
 * Writes rows. Every insert, update and delete goes through `TableWriter.apply`, including those of the fast paths.
 * The one exception is `stream/write/bulk-update.ts`, which directly stores rows whose keys and indexed fields do not
 * change. If you add a step to `apply`, check whether that shortcut may skip it.
 *
 *     document
 *        │  prepare (insert) or revise (update)
 *        │     `RowRules` applies defaults, types, generated fields, NOT NULL and CHECK; then the key is computed
 *        ↓
 *     StoredRow
 *        │  apply(before, after)
 *        │     1. look for a duplicate in each unique key
 *        │     2. store or delete the row
 *        │     3. update the indexes and the counters
 *        │     4. notify the statement's `Changes`, which enforces foreign keys when the statement ends
 *        ↓
 *     the transaction
 *
 * `Triggers` runs a table's triggers before and after `apply`.
 *
 * A method that reads is an *evaluation*: if the data is not in memory, it suspends, and is run again from the start
 * once the data has arrived. So each method must finish all its reads before its first write.
 */

import type { Table } from '../catalog/table.js';
import { describeValue } from '../document/json/json.js';
import { getPath } from '../document/path.js';
import { checkedSizeOf, mayPassLimits } from '../document/size.js';
import { type Document, fitsInteger, fromBigInt, type Value } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import type { RowPatch } from '../encoding/row-patch.js';
import type { PackedRow } from '../encoding/row-writer.js';
import type { Space } from '../encoding/spaces.js';
import { type Context, eachRow, suspend } from '../expression/context.js';
import type { EntryBlock, Index, TypedPart } from '../indexes/index.js';
import { labelsOf, primaryKeyOf, rowPointer } from '../indexes/keys.js';
import { GenmaiError } from '../runtime/errors.js';
import { limitError } from '../runtime/limits.js';
import { isPromise, type Task } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { addTally, type Counters, writeCounters } from './counters.js';
import { RowRules } from './row-rules.js';
import { greatestId } from './rowid.js';

export interface StoredRow {
  readonly key: string;
  readonly document: Document;
  /** If present, the patch is stored instead of `document`, which then has only the fields that `apply` reads. */
  readonly patch?: RowPatch;
  /** The encoded `document`, if generated code has already encoded it. */
  readonly packed?: PackedRow;
  /** The number in `key`, if the statement supplied it instead of letting it be generated. */
  readonly rowid?: number;
}

/** An existing row that has the same values in a unique index. */
export interface Conflict {
  readonly rowKey: string;
  readonly index: Index;
}

/** Is notified of each change. `before` is `undefined` for an insert, and `after` for a delete. */
export interface ChangeListener {
  rowChanged(table: Table, before: StoredRow | undefined, after: StoredRow | undefined): void;
}

const NO_KEYS: readonly string[] = [];
const keyOf = (row: StoredRow): string => row.key;
/**
 * A pointer that no row has. In a unique index, an entry that contains a NULL ends with its row's pointer. Looking it
 * up with this pointer finds nothing, so NULLs never conflict.
 */
const NO_POINTER = '\x7f';

/** Reads a key from inside an evaluation, and suspends if it has to wait. Without `space`, the key names a record. */
export function readOrSuspend(
  context: Context,
  reader: Reader,
  space: Space | undefined,
  key: string,
): Value | undefined {
  const known = context.answers?.get(key);
  if (known !== undefined) return known ?? undefined;
  const value = space === undefined ? reader.record(key) : reader.get(space, key);
  return value !== undefined && isPromise(value) ? suspend(context, key, value) : value;
}

/** Changes the rows of one table for one statement. */
export class TableWriter {
  private readonly rules: RowRules;
  private countersChanged = false;
  /**
   * Updated rows that are held back because another row has their unique values. The statement may still change that
   * row.
   */
  private displaced: StoredRow[] | undefined = undefined;
  /** The table reuses ids, and the row with the greatest id has been removed, so the counter must be recomputed. */
  private hasLostGreatestId = false;

  constructor(
    readonly table: Table,
    readonly transaction: StorageTransaction,
    private readonly context: Context,
    readonly counters: Counters,
    private readonly listener?: ChangeListener,
  ) {
    this.rules = RowRules.of(table);
  }

  /** Builds a new row from a document, with its defaults and its key. Writes nothing. */
  prepare(given: Document): StoredRow {
    const { table } = this;
    const document = this.rules.conform(given, this.nextSerial(), this.context);
    return {
      key: table.primaryKey
        ? primaryKeyOf(table.primaryKey, document)
        : table.space + encodeKey(this.counters.lastKey + 1),
      document,
    };
  }

  /** Like `prepare`, for a row that will be applied unchanged. Generated code may then encode it in the same pass. */
  prepareToApply(given: Document): StoredRow {
    const { rules } = this;
    const row = rules.onePass.tryMake(given, this.nextSerial(), this.counters.lastKey + 1, this.transaction);
    if (row === undefined) return this.prepare(given);
    rules.requireChecks(row.document, this.context);
    return row;
  }

  /** Builds the new version of an existing row. Writes nothing. */
  revise(before: StoredRow, given: Document): StoredRow {
    const { primaryKey } = this.table;
    const document = this.rules.conform(given, null, this.context);
    const keepsKey = primaryKey === undefined || primaryKey.hasSameEntries(before.document, document);
    return { key: keepsKey ? before.key : primaryKeyOf(primaryKey, document), document };
  }

  read(key: string): StoredRow | undefined {
    const document = this.get(this.table.space, key) as Document | undefined;
    return document && { key, document };
  }

  /**
   * Finds the first row that conflicts with `row` in one of `indexes`, other than `self` and the `ignored` row keys.
   */
  conflict(row: StoredRow, self?: StoredRow, indexes = this.table.keys, ignored = NO_KEYS): Conflict | undefined {
    for (let i = 0; i < indexes.length; i++) {
      const index = indexes[i];
      if (!index.unique) continue;
      if (index.primary) {
        if (row.key !== self?.key && !ignored.includes(row.key) && this.get(index.space, row.key) !== undefined)
          return { rowKey: row.key, index };
      } else if (self === undefined || !index.hasSameEntries(self.document, row.document)) {
        for (const entry of index.entriesOf(row.document, NO_POINTER)) {
          const pointer = this.get(index.space, entry);
          const rowKey = `${this.table.space}${pointer}`;
          if (pointer !== undefined && rowKey !== self?.key && !ignored.includes(rowKey)) return { rowKey, index };
        }
      }
    }
    return undefined;
  }

  /**
   * Inserts, updates or deletes a row, after deleting the rows in `replaces`.
   *
   * An updated row that conflicts with another is held back and checked again when the statement ends, so that `SET id
   * = id + 1` works in any order of rows. If the table has triggers, the conflict is an error at once, because a
   * trigger could notice that the row was missing.
   */
  apply(before: StoredRow | undefined, after: StoredRow | undefined, replaces?: readonly StoredRow[]): void {
    const { table } = this;
    const keepsKeys = before?.document === after?.document && before?.key === after?.key;
    const conflict = keepsKeys ? undefined : after && this.conflict(after, before, table.keys, replaces?.map(keyOf));
    if (after && conflict && (before === undefined || table.triggers.length > 0))
      throw duplicateError(table, conflict.index, after.document);
    if (replaces !== undefined) for (const row of replaces) this.apply(row, undefined);
    this.store(before, conflict ? undefined : after);
    if (after && conflict) {
      this.displaced ??= [];
      this.displaced.push(after);
    }
    if (after?.rowid !== undefined) {
      this.counters.lastKey = Math.max(this.counters.lastKey, after.rowid);
      this.countersChanged = true;
    } else if (before === undefined && table.primaryKey === undefined) this.counters.lastKey++;
    this.listener?.rowChanged(table, before, after);
  }

  get hasPendingWork(): boolean {
    return this.displaced !== undefined || this.hasLostGreatestId;
  }

  /** Does the work that `apply` postponed. It is called when the statement ends, and before a trigger runs. */
  *flushPending(): Task<void> {
    if (this.displaced !== undefined) yield* this.storeDisplacedRows();
    if (!this.hasLostGreatestId) return;
    const { table, counters } = this;
    const greatest = yield* greatestId(this.transaction, table, this.lastId ?? 0);
    if (table.primaryKey === undefined) counters.lastKey = Math.max(0, Number(greatest));
    else counters.lastSerial = greatest;
    this.countersChanged = true;
    this.hasLostGreatestId = false;
  }

  setLastSerial(last: Counters['lastSerial']): void {
    this.counters.lastSerial = last;
    this.countersChanged = true;
  }

  private get lastId(): Counters['lastSerial'] {
    return this.table.primaryKey === undefined ? this.counters.lastKey : this.counters.lastSerial;
  }

  /** Stores the rows that were held back. A conflict that remains is an error. */
  private *storeDisplacedRows(): Task<void> {
    const rows = this.displaced ?? [];
    this.displaced = undefined;
    yield* eachRow(this.context, rows, (row) => {
      const conflict = this.conflict(row);
      if (conflict !== undefined) throw duplicateError(this.table, conflict.index, row.document);
      this.store(undefined, row);
    });
  }

  saveCounters(): void {
    if (this.countersChanged) writeCounters(this.transaction, this.table, this.counters);
    this.countersChanged = false;
  }

  private get(space: Space, key: string): Value | undefined {
    return readOrSuspend(this.context, this.transaction, space, key);
  }

  private store(before: StoredRow | undefined, after: StoredRow | undefined): void {
    const { transaction, context } = this;
    const { space, indexes } = this.table;
    if (before !== undefined && before.key !== after?.key) {
      transaction.delete(space, before.key);
      if (this.rules.reusesIds && before.key === space + encodeKey(this.lastId)) this.hasLostGreatestId = true;
    }
    if (after !== undefined) {
      checkKeySize(after.key, context);
      const stored = after.packed?.isIntact ? after.packed : (after.patch ?? after.document);
      const bytes = transaction.put(space, after.key, stored as Value);
      if (mayPassLimits(bytes, context.limits)) checkRowSize(after, bytes, context);
      if (before?.document === after.document && before.key === after.key) return;
      this.noteSerial(after.document);
    }
    if (before === undefined || after === undefined) {
      this.counters.rows += after === undefined ? -1 : 1;
      this.countersChanged = true;
    }
    for (let i = 0; i < indexes.length; i++) {
      const index = indexes[i];
      if (before && after && before.key === after.key && index.hasSameEntries(before.document, after.document))
        continue;
      if (index.blockOf !== undefined) {
        if (before) this.storeBlock(index, index.blockOf(before.document, rowPointer(before.key), true), -1);
        if (after) this.storeBlock(index, index.blockOf(after.document, rowPointer(after.key), false), 1);
        continue;
      }
      if (before)
        for (const entry of index.entriesOf(before.document, rowPointer(before.key)))
          transaction.delete(index.space, entry);
      if (after === undefined) continue;
      const pointer = rowPointer(after.key);
      for (const entry of index.entriesOf(after.document, pointer))
        transaction.put(index.space, checkKeySize(entry, context), pointer);
    }
  }

  private storeBlock({ space }: Index, entries: EntryBlock, sign: number): void {
    checkLongestKey(space, entries, this.transaction, this.context);
    this.transaction.putBlock(space, entries.block, false);
    addTally(this.counters, space, sign * entries.tally);
    this.countersChanged = true;
  }

  /** The next AUTO_INCREMENT value, or NULL if they have run out. That way, only a row that needs a value fails. */
  private nextSerial(): Value {
    const { autoIncrement } = this.table;
    if (autoIncrement === undefined) return null;
    const last = this.counters.lastSerial;
    const next = last === null ? autoIncrement.start : BigInt(last) + autoIncrement.step;
    return fitsInteger(next) ? fromBigInt(next) : null;
  }

  /** Advances the AUTO_INCREMENT counter to the row's value, so that an explicit value is not generated again later. */
  private noteSerial(document: Document): void {
    const { autoIncrement } = this.table;
    if (autoIncrement === undefined) return;
    const value = getPath(document, autoIncrement.path);
    if (typeof value !== 'bigint' && !(typeof value === 'number' && Number.isSafeInteger(value))) return;
    const floor = this.rules.reusesIds ? Number.NEGATIVE_INFINITY : undefined;
    const last = this.counters.lastSerial ?? floor ?? autoIncrement.start - autoIncrement.step;
    if (autoIncrement.step > 0n ? value <= last : value >= last) return;
    this.counters.lastSerial = value;
    this.countersChanged = true;
  }
}

/** Checks the row's size. Fields that a patch merely copies were checked when written, so their stored size is used. */
function checkRowSize({ document, patch }: StoredRow, bytes: number, { limits }: Context): void {
  if (patch === undefined) checkedSizeOf(document, limits);
  else if (checkedSizeOf(patch.applyTo({}), limits) + bytes > limits.documentSize)
    checkedSizeOf(patch.wholeRow(), limits);
}

export function checkKeySize(key: string, { limits }: Context): string {
  if (key.length > limits.keySize) throw limitError(limits, 'keySize', `a key of ${key.length} bytes is too long`);
  return key;
}

export function checkLongestKey(
  space: Space,
  { block, longest }: EntryBlock,
  transaction: StorageTransaction,
  context: Context,
): void {
  if (block.count > 0) transaction.checkKey(checkKeySize(block.keyAt(space, longest), context));
}

export function duplicateError(table: Table, index: Index, document: Document): GenmaiError {
  const labels = labelsOf(index);
  const details = { table: table.name, constraint: index.constraint ?? index.name, path: labels.join(', ') };
  const shown = ({ expression, path, read }: TypedPart): Value =>
    expression ? read(document) : (getPath(document, path) ?? null);
  const hasFields = index.parts.every((part) => part.expression === undefined);
  const what = index.parts.some((part) => part.each)
    ? `an element of ${details.path}`
    : index.parts.map((part, i) => `${labels[i]} = ${describeValue(shown(part))}`).join(', ');
  return new GenmaiError(
    'CONSTRAINT',
    `table "${table.name}" already has a row with ${what} (${index.primary ? 'PRIMARY KEY' : 'UNIQUE'} "${details.constraint}")`,
    {
      ...details,
      violation: index.primary ? 'primaryKey' : 'unique',
      ...(hasFields && { fields: index.parts.map(({ path }) => path.join('.')) }),
    },
  );
}

export { pathsApplyReads } from './partial-rows.js';
