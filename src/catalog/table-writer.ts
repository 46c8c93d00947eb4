import { getPath } from '../document/path.js';
import { checkedSizeOf } from '../document/size.js';
import { type Document, fitsInteger, fromBigInt, type Value } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import type { Context } from '../expression/context.js';
import { GenmaiError } from '../runtime/errors.js';
import { limitError } from '../runtime/limits.js';
import { isPromise, type Task, wait } from '../runtime/task.js';
import { MISS } from '../storage/cache.js';
import { entryOverhead } from '../storage/pages.js';
import type { Transaction } from '../storage/transaction.js';
import { type Counters, countersKey } from './counters.js';
import {
  describeValues,
  formatPaths,
  indexKeysOf,
  type Key,
  pathsOf,
  primaryKeyOf,
  rowPointer,
  valuesAt,
} from './key.js';
import { RowRules } from './row-rules.js';
import type { Table } from './table.js';

export interface StoredRow {
  readonly key: string;
  readonly document: Document;
}

/** Another row that has the same values in a unique key. */
export interface Conflict {
  readonly rowKey: string;
  readonly key: Key;
}

/** Hears of each change. `before` is missing for an insert, and `after` for a delete. */
export type ChangeListener = (table: Table, before: StoredRow | undefined, after: StoredRow | undefined) => void;

const NO_KEYS: readonly string[] = [];
/** No row has this pointer, so an index key with a NULL, which ends with it, is never found. */
const NO_ROW = '\x7f';

/** Changes the rows of one table for one statement, and keeps its indexes and counters in step. */
export class TableWriter {
  readonly counters: Counters;
  private readonly rules: RowRules;
  /** Updated rows whose new values were taken at the time. The statement may yet move the other row away. */
  private displaced: StoredRow[] = [];

  constructor(
    readonly table: Table,
    private readonly transaction: Transaction,
    private readonly context: Context,
    private readonly stored: Readonly<Counters>,
    private readonly listener?: ChangeListener,
  ) {
    this.counters = [stored[0], stored[1], stored[2]];
    this.rules = RowRules.of(table);
  }

  /** Makes a new row of a document. This is an evaluation: it writes nothing, and may suspend. */
  prepare(given: Document): StoredRow {
    const { table } = this;
    const document = this.rules.conform(given, this.nextSerial(), this.context);
    return {
      key: table.primaryKey ? primaryKeyOf(table.primaryKey, document) : table.space + encodeKey(this.counters[1] + 1),
      document,
    };
  }

  /** Makes the next state of a row. This too is an evaluation. */
  revise(before: StoredRow, given: Document): StoredRow {
    const { primaryKey } = this.table;
    const document = this.rules.conform(given, null, this.context, before.document);
    return { key: primaryKey ? primaryKeyOf(primaryKey, document) : before.key, document };
  }

  /** Whether it is known without waiting that `conflict` would find nothing. */
  isFree(row: StoredRow, self?: string): boolean {
    const { table, transaction } = this;
    if (table.primaryKey && row.key !== self && transaction.peek(table.space, row.key) !== undefined) return false;
    for (const index of table.indexes) {
      for (const stored of index.unique ? indexKeysOf(index, row.document, NO_ROW) : NO_KEYS) {
        const found = transaction.peek(index.space, stored);
        if (found !== undefined && (found === MISS || table.space + found !== self)) return false;
      }
    }
    return true;
  }

  /** The first row but `self` that stands in the way of `row` in one of `keys`. */
  *conflict(row: StoredRow, self?: string, keys: readonly Key[] = this.table.keys): Task<Conflict | undefined> {
    for (const key of keys) {
      if (!key.unique) continue;
      for (const stored of key.primary ? [row.key] : indexKeysOf(key, row.document, NO_ROW)) {
        if (stored === self) continue;
        let found = this.transaction.get(key.space, stored);
        if (isPromise(found)) found = yield* wait(found);
        const rowKey = key.primary ? stored : `${this.table.space}${found}`;
        if (found !== undefined && rowKey !== self) return { rowKey, key };
      }
    }
    return undefined;
  }

  *read(key: string): Task<StoredRow | undefined> {
    const document = (yield* wait(this.transaction.get(this.table.space, key))) as Document | undefined;
    return document && { key, document };
  }

  *insert(row: StoredRow): Task<void> {
    const conflict = yield* this.conflict(row);
    if (conflict !== undefined) throw duplicateError(this.table, conflict.key, row.document);
    this.write(undefined, row);
  }

  /** Uniqueness is judged when the statement ends, so `SET id = id + 1` works whatever the order of the rows. */
  *update(before: StoredRow, after: StoredRow): Task<void> {
    if ((yield* this.conflict(after, before.key)) === undefined) return this.write(before, after);
    this.store(before, undefined);
    this.displaced.push(after);
    this.listener?.(this.table, before, after);
  }

  /** Writes a change that has no conflict. */
  write(before: StoredRow | undefined, after: StoredRow | undefined): void {
    this.store(before, after);
    if (before === undefined && this.table.primaryKey === undefined) this.counters[1]++;
    this.listener?.(this.table, before, after);
  }

  /** Ends the statement's work on the table. */
  *settle(): Task<void> {
    for (const row of this.displaced) {
      const conflict = yield* this.conflict(row);
      if (conflict !== undefined) throw duplicateError(this.table, conflict.key, row.document);
      this.store(undefined, row);
    }
    this.displaced = [];
  }

  saveCounters(): void {
    const { counters, stored } = this;
    if (counters[0] !== stored[0] || counters[1] !== stored[1] || counters[2] !== stored[2])
      this.transaction.put(countersKey(this.table), counters);
  }

  private store(before: StoredRow | undefined, after: StoredRow | undefined): void {
    const { transaction, context } = this;
    if (before !== undefined && before.key !== after?.key) transaction.delete(before.key);
    if (after !== undefined) {
      checkKeySize(after.key, context);
      transaction.put(
        after.key,
        after.document,
        entryOverhead(after.key) + checkedSizeOf(after.document, context.limits),
      );
      this.noteSerial(after.document);
    }
    this.counters[0] += Number(after !== undefined) - Number(before !== undefined);

    const pointer = after && rowPointer(after.key);
    for (const index of this.table.indexes) {
      if (
        before !== undefined &&
        before.key === after?.key &&
        index.parts.every(({ path }) => getPath(before.document, path) === getPath(after.document, path))
      )
        continue;
      const old = before ? indexKeysOf(index, before.document, rowPointer(before.key)) : NO_KEYS;
      const fresh = after ? indexKeysOf(index, after.document, pointer as string) : NO_KEYS;
      for (const key of old) transaction.delete(key);
      for (const key of fresh) transaction.put(checkKeySize(key, context), pointer as string);
    }
  }

  /** NULL once the values have run out, which a row that needs one then fails on. */
  private nextSerial(): Value {
    const { autoIncrement } = this.table;
    const last = this.counters[2];
    if (autoIncrement === undefined) return null;
    const next = last === null ? autoIncrement.start : BigInt(last) + autoIncrement.step;
    return fitsInteger(next) ? fromBigInt(next) : null;
  }

  /** A value that was given counts as well, so that it is not generated later. */
  private noteSerial(document: Document): void {
    const { autoIncrement } = this.table;
    if (autoIncrement === undefined) return;
    const value = getPath(document, autoIncrement.path);
    if (typeof value !== 'bigint' && !(typeof value === 'number' && Number.isSafeInteger(value))) return;
    const last = this.counters[2] ?? autoIncrement.start - autoIncrement.step;
    if (autoIncrement.step > 0n ? value > last : value < last) this.counters[2] = value;
  }
}

export function checkKeySize(key: string, { limits }: Context): string {
  if (key.length > limits.keySize) throw limitError(limits, 'keySize', `a key of ${key.length} bytes is too long`);
  return key;
}

export function duplicateError(table: Table, key: Key, document: Document): GenmaiError {
  const paths = pathsOf(key);
  const details = { table: table.name, constraint: key.constraint ?? key.name, path: formatPaths(paths) };
  const what = key.parts.some((part) => part.each)
    ? `an element of ${details.path}`
    : describeValues(paths, valuesAt(document, paths));
  return new GenmaiError(
    'CONSTRAINT',
    `table "${table.name}" already has a row with ${what} (${key.primary ? 'PRIMARY KEY' : 'UNIQUE'} "${details.constraint}")`,
    details,
  );
}
