/** Reads the records of a JSON file, and handles wrapper objects, NeDB logs and MongoDB's Extended JSON. */

import type { Document } from '../../document/value.js';
import type { Limits } from '../../runtime/limits.js';
import type { Input } from '../input.js';
import { type DataRecord, locate } from '../record.js';
import { ExtendedJson } from './extended-json.js';
import { parseAsDecimals } from './json-numbers.js';
import { currentRecords, isNedbLog } from './nedb.js';
import { readJson } from './read-json.js';
import { recordPaths, unwrapped, withKey } from './unwrap-json.js';

export interface JsonOptions {
  readonly path?: string;
  readonly raw?: boolean;
  /** Whether the table has a DECIMAL field, so that records need `exact` to be set. */
  readonly hasDecimals: boolean;
}

/** Yields the records in batches. `start` is a sample from the start of the text. */
export async function* jsonRecords(
  input: Input,
  start: string,
  limits: Limits,
  { path, raw, hasDecimals }: JsonOptions,
  note: (text: string) => void,
): AsyncGenerator<Iterable<DataRecord>> {
  const read = (): AsyncGenerator<Iterable<DataRecord>> =>
    readJson(path === undefined ? input.text() : unwrapped(input.text(), path, input.name), input.name, limits);
  const isLog = !raw && path === undefined && (await isNedbLog(input, start));
  const isKeyed = /(^|\.)\*$/.test(path ?? '');
  const extended = new ExtendedJson();
  let first: Document | undefined;
  let count = 0;
  let firstDecimal: number | undefined;
  const exactly = ({ json, hasDollar, line }: DataRecord): Document | undefined => {
    try {
      const exact = parseAsDecimals(json as string) as Document | undefined;
      if (exact && hasDollar && !raw) new ExtendedJson(true).convertFields(exact);
      return exact && isKeyed ? withKey(exact) : exact;
    } catch (error) {
      throw locate(error, input.name, line);
    }
  };
  function* converted(some: Iterable<DataRecord>): Generator<DataRecord> {
    for (const record of some) {
      if (count++ === 0) first = record.document;
      if (record.hasDollar && !raw) extended.convertFields(record.document);
      if (record.hasDecimal) firstDecimal ??= record.line;
      const plain = isKeyed ? { ...record, document: withKey(record.document) } : record;
      yield hasDecimals ? { ...plain, exact: exactly(record) } : plain;
    }
  }
  for await (const some of isLog ? currentRecords(read, note) : read()) yield converted(some);
  for (const text of extended.notes) note(text);
  if (firstDecimal !== undefined && !hasDecimals)
    note(
      `a number at line ${firstDecimal} has more digits than a DOUBLE holds; such numbers are kept as exact decimals, unless their field declares another type`,
    );
  const inner = first && count === 1 && !raw && !isLog && path === undefined ? recordPaths(first) : [];
  if (inner.length > 0)
    note(
      `the file is one object, and became one row; to import the records inside it, use ${inner
        .slice(0, 5)
        .map((each) => `--path ${/^[\w.]+$/.test(each) ? each : `'${each.replaceAll("'", "'\\''")}'`}`)
        .join(' or ')}`,
    );
}
