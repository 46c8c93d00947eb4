/** NeDB's file is a log: a later line replaces the record with the same `_id`, or says that it was deleted. */

import { toJson } from '../../document/json.js';
import { getStep } from '../../document/path.js';
import type { Input } from '../input.js';
import type { DataRecord } from '../record.js';

type Records = AsyncIterable<Iterable<DataRecord>>;

const MARKS = /\{"\$\$(date|deleted|indexCreated|indexRemoved)":|,"\$\$deleted":/;

/** A log without a deletion, a date or an index can be known only by the name of its file. */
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

/** Reads the log twice: to find the last line of each record, and to give those lines. */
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
    `it was read as NeDB's log, in which ${count - latest.size} of ${count} lines are no current records; --raw takes every line`,
  );
  if (indexes.size > 0) note(`its indexes are not carried over: ${[...indexes].join(', ')}`);
  const current = new Set(latest.values());
  count = 0;
  for await (const some of read()) yield [...some].filter(() => current.has(++count));
}
