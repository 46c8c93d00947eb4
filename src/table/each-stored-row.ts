import type { TableSchema } from '../catalog/table.js';
import type { Document } from '../document/value.js';
import { isPromise, Pacer, type Task } from '../runtime/task.js';
import { type Reader, scanSpace } from '../storage/view.js';
import type { StoredRow } from './table-writer.js';

/** Visits every row of a table, in key order, without holding up the event loop. */
export function* eachStoredRow(
  reader: Reader,
  table: TableSchema,
  visit: (row: StoredRow) => Task<void> | undefined,
): Task<void> {
  const pacer = new Pacer();
  for (const batch of scanSpace(reader, table.space)) {
    if (isPromise(batch)) {
      yield batch;
      continue;
    }
    for (let i = 0; i < batch.keys.length; i++) {
      const task = visit({ key: batch.keys[i], document: batch.values[i] as Document });
      if (task !== undefined) yield* task;
      if (i % 64 === 0 && pacer.due()) yield pacer.pause();
    }
  }
}
