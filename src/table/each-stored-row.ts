import type { TableSchema } from '../catalog/table.js';
import type { Document } from '../document/value.js';
import type { Projection } from '../encoding/projection.js';
import type { Task } from '../runtime/task.js';
import { isPromise, Pacer } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import { scanSpace } from '../storage/reader.js';
import type { StoredRow } from './table-writer.js';

/**
 * Visits every row of a table in key order, pausing for the event loop. `projection` limits which fields are decoded.
 */
export function* eachStoredRow(
  reader: Reader,
  table: TableSchema,
  visit: (row: StoredRow) => Task<void> | undefined,
  projection?: Projection,
): Task<void> {
  const pacer = new Pacer();
  for (const batch of scanSpace(reader, table.space)) {
    if (isPromise(batch)) {
      yield batch;
      continue;
    }
    for (let i = 0; i < batch.count; i++) {
      const task = visit({ key: batch.keyAt(i), document: batch.valueAt(i, projection) as Document });
      if (task !== undefined) yield* task;
      if (i % 64 === 0 && pacer.due()) yield pacer.pause();
    }
  }
}
