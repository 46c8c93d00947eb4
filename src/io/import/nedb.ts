/** Reads NeDB's data files. Each is a log, in which a later line replaces or deletes the record with the same `_id`. */

import { toJson } from '../../document/json/json.js';
import { getStep } from '../../document/path.js';
import type { Input } from '../input.js';
import type { DataRecord } from '../record.js';

type Records = AsyncIterable<Iterable<DataRecord>>;

const MARKS = /\{"\$\$(date|deleted|indexCreated|indexRemoved)":|,"\$\$deleted":/;

/** A log with no deletions, dates or indexes looks like plain JSON Lines, and is recognised only by its extension. */
export async function isNedbLog(input: Input, start: string): Promise<boolean> {
  if (!/^\s*\{.*"(_id":|\$\$index)/.test(start)) return false;
  if (/\.(ne)?db(\.gz)?$/i.test(input.name)) return true;
  let last = '';
  for await (const text of input.text()) {
    last = last.slice(-32) + text;
    if (MARKS.test(last)) return true;
  }
  return false;
}

/** Reads the log twice: first to find the latest line of each record, and then to yield those lines. */
export async function* currentRecords(read: () => Records, note: (text: string) => void): Records {
  const latest = new Map<string, number>();
  const indexes = new Set<string>();
  let count = 0;
  for await (const some of read()) {
    for (const { document } of some) {
      const { _id: id, $$deleted: deleted, $$indexCreated: created, $$indexRemoved: removed } = document;
      count++;
      if (created) indexes.add(String(getStep(created, 'fieldName')));
      else if (removed) indexes.delete(String(removed));
      else if (deleted === true) latest.delete(toJson(id ?? null));
      else latest.set(id === undefined ? `#${count}` : toJson(id), count);
    }
  }
  note(
    `read as a NeDB log; ${count - latest.size} of ${count} lines are not current records, and were skipped; --raw imports every line`,
  );
  if (indexes.size > 0) note(`its indexes are not carried over: ${[...indexes].join(', ')}`);
  const current = new Set(latest.values());
  count = 0;
  for await (const some of read()) yield [...some].filter(() => current.has(++count));
}
