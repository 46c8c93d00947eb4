import type { TableSchema } from '../catalog/table.js';
import type { Value } from '../document/value.js';
import { COUNTERS } from '../encoding/spaces.js';
import type { Awaitable } from '../runtime/task.js';
import { isPromise } from '../runtime/task.js';
import type { Transaction } from '../storage/transaction.js';
import type { Reader } from '../storage/view.js';

/** What a table counts. It is stored as one record, so that no statement has to scan for it. */
export interface Counters {
  rows: number;
  /** The last generated key, of a table without a primary key. */
  lastKey: number;
  /** The last AUTO_INCREMENT value. */
  lastSerial: number | bigint | null;
}

type StoredCounters = [rows: number, lastKey: number, lastSerial: number | bigint | null];

export function countersKey(table: Pick<TableSchema, 'space'>): string {
  return COUNTERS + table.space;
}

/** A copy of what is stored under `countersKey`. */
export function countersFrom(stored: Value | undefined): Counters {
  if (stored === undefined) return { rows: 0, lastKey: 0, lastSerial: null };
  const counters = stored as StoredCounters;
  return { rows: counters[0], lastKey: counters[1], lastSerial: counters[2] };
}

export function readCounters(reader: Reader, table: Pick<TableSchema, 'space'>): Awaitable<Counters> {
  const stored = reader.get(COUNTERS, countersKey(table));
  return isPromise(stored) ? stored.then(countersFrom) : countersFrom(stored);
}

export function writeCounters(
  transaction: Transaction,
  table: Pick<TableSchema, 'space'>,
  { rows, lastKey, lastSerial }: Counters,
): void {
  transaction.put(countersKey(table), [rows, lastKey, lastSerial] satisfies StoredCounters);
}
