import { COUNTERS } from '../encoding/spaces.js';
import type { Awaitable } from '../runtime/task.js';
import { isPromise } from '../runtime/task.js';
import { MISS } from '../storage/cache.js';
import type { Transaction } from '../storage/transaction.js';
import type { Reader } from '../storage/view.js';
import type { TableSchema } from './table.js';

/** What a table counts, stored as one entry: its rows, its last generated key, and its last AUTO_INCREMENT value. */
export type Counters = [rows: number, lastKey: number, lastSerial: number | bigint | null];

const UNTOUCHED: Counters = [0, 0, null];

export function countersKey(table: Pick<TableSchema, 'space'>): string {
  return COUNTERS + table.space;
}

export function readCounters(reader: Reader, table: Pick<TableSchema, 'space'>): Awaitable<Readonly<Counters>> {
  const stored = reader.get(COUNTERS, countersKey(table)) as Awaitable<Counters | undefined>;
  return isPromise(stored) ? stored.then((late) => late ?? UNTOUCHED) : (stored ?? UNTOUCHED);
}

/** The counters, if they take no waiting to get. */
export function peekCounters(
  transaction: Transaction,
  table: Pick<TableSchema, 'space'>,
): Readonly<Counters> | undefined {
  const stored = transaction.peek(COUNTERS, countersKey(table));
  return stored === MISS ? undefined : ((stored as Counters | undefined) ?? UNTOUCHED);
}
