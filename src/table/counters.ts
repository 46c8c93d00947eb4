import type { Table } from '../catalog/table.js';
import type { Value } from '../document/value.js';
import type { Space } from '../encoding/spaces.js';
import { type Awaitable, andThen } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import type { StorageTransaction } from '../storage/transaction.js';

/** A table's running totals. They are stored in one record, so that no statement has to scan the table for them. */
export interface Counters {
  rows: number;
  /** The last generated key, for a table without a primary key. */
  lastKey: number;
  /** The last AUTO_INCREMENT value. */
  lastSerial: number | bigint | null;
  /** For each full-text index, by its space, the total number of words. Replace this object instead of mutating it. */
  tallies?: Tallies | undefined;
}

type Tallies = Readonly<Record<Space, number>>;

type StoredCounters = [rows: number, lastKey: number, lastSerial: number | bigint | null, tallies?: Tallies];

/** Decodes the record at a table's `countersKey` into a new, mutable object. */
export function countersFrom(stored: Value | undefined): Counters {
  if (stored === undefined) return { rows: 0, lastKey: 0, lastSerial: null, tallies: undefined };
  const counters = stored as StoredCounters;
  return { rows: counters[0], lastKey: counters[1], lastSerial: counters[2], tallies: counters[3] };
}

export function readCounters(reader: Reader, table: Table): Awaitable<Counters> {
  return andThen(reader.record(table.countersKey), countersFrom);
}

export function writeCounters(
  transaction: StorageTransaction,
  table: Table,
  { rows, lastKey, lastSerial, tallies }: Counters,
): void {
  const stored: StoredCounters = [rows, lastKey, lastSerial];
  if (tallies !== undefined)
    stored.push(
      Object.fromEntries(table.indexes.flatMap(({ space }) => (space in tallies ? [[space, tallies[space]]] : []))),
    );
  transaction.setRecord(table.countersKey, stored as Value);
}

export function addTally(counters: Counters, space: Space, tally: number): void {
  counters.tallies = { ...counters.tallies, [space]: (counters.tallies?.[space] ?? 0) + tally };
}
