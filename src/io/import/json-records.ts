/** The records of a JSON file, as the program that wrote it meant them. */

import type { Document } from '../../document/value.js';
import type { Limits } from '../../runtime/limits.js';
import type { Input } from '../input.js';
import type { DataRecord } from '../record.js';
import { ExtendedJson } from './extended-json.js';
import { currentRecords, isNedbLog } from './nedb.js';
import { readJson } from './read-json.js';
import { recordPaths, unwrapped, withKey } from './unwrap-json.js';

export interface JsonOptions {
  readonly path?: string;
  readonly raw?: boolean;
}

/** `start` is the first part of the text. */
export async function* jsonRecords(
  input: Input,
  start: string,
  limits: Limits,
  { path, raw }: JsonOptions,
  note: (text: string) => void,
): AsyncGenerator<Iterable<DataRecord>> {
  const read = (): AsyncGenerator<Iterable<DataRecord>> =>
    readJson(path === undefined ? input.text() : unwrapped(input.text(), path, input.name), input.name, limits);
  const isLog = !raw && path === undefined && (await isNedbLog(input, start));
  const isKeyed = /(^|\.)\*$/.test(path ?? '');
  const extended = new ExtendedJson();
  let first: Document | undefined;
  let count = 0;
  function* converted(some: Iterable<DataRecord>): Generator<DataRecord> {
    for (const record of some) {
      if (count++ === 0) first = record.document;
      if (record.hasDollar && !raw) extended.convertFields(record.document);
      yield isKeyed ? { ...record, document: withKey(record.document) } : record;
    }
  }
  for await (const some of isLog ? currentRecords(read, note) : read()) yield converted(some);
  for (const text of extended.notes) note(text);
  const inner = first && count === 1 && !raw && !isLog && path === undefined ? recordPaths(first) : [];
  if (inner.length > 0)
    note(
      `it is one object, and became one row; for the records inside it, use ${inner
        .slice(0, 5)
        .map((each) => `--path ${/^[\w.]+$/.test(each) ? each : `'${each.replaceAll("'", "'\\''")}'`}`)
        .join(' or ')}`,
    );
}
