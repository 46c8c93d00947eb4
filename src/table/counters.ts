import type { Table } from '../catalog/table.js';
import type { Value } from '../document/value.js';
import type { Awaitable } from '../runtime/task.js';
import { andThen } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import type { Transaction } from '../storage/transaction.js';

/** What a table counts. It is stored as one record, so that no statement has to scan for it. */
export interface Counters {
  rows: number;
  /** The last generated key, of a table without a primary key. */
  lastKey: number;
  /** The last AUTO_INCREMENT value. */
  lastSerial: number | bigint | null;
}

type StoredCounters = [rows: number, lastKey: number, lastSerial: number | bigint | null];

/** A copy of what is stored under a table's `countersKey`. */
export function countersFrom(stored: Value | undefined): Counters {
  if (stored === undefined) return { rows: 0, lastKey: 0, lastSerial: null };
  const counters = stored as StoredCounters;
  return { rows: counters[0], lastKey: counters[1], lastSerial: counters[2] };
}

export function readCounters(reader: Reader, table: Table): Awaitable<Counters> {
  return andThen(reader.record(table.countersKey), countersFrom);
}

export function writeCounters(transaction: Transaction, table: Table, { rows, lastKey, lastSerial }: Counters): void {
  transaction.setRecord(table.countersKey, [rows, lastKey, lastSerial] satisfies StoredCounters);
}
