/**
 * Lists the distinct values of a key's leading parts by seeking from each to the next, skipping the entries in between.
 */

import { pastValues } from '../../encoding/key.js';
import { leadingValues } from '../../encoding/key-decoder.js';
import type { Space } from '../../encoding/spaces.js';
import type { KeyRange, TypedPart } from '../../indexes/index.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { isPromise, type Wait } from '../../runtime/task.js';
import type { Execution } from '../execution.js';

/** The entries of a range that are equal in some leading parts. Their keys all start with `prefix`. */
export interface KeyGroup extends KeyRange {
  readonly prefix: string;
}

/** The part of a range that lies in [from, to). */
export function overlap({ start, end }: Pick<KeyRange, 'start' | 'end'>, from: string, to: string): KeyRange {
  return { start: [start, from].sort()[1], end: [end, to].sort()[0], point: false, exact: false };
}

export function* keyGroups(
  execution: Execution,
  space: Space,
  parts: readonly TypedPart[],
  range: Pick<KeyRange, 'start' | 'end'>,
  reverse: boolean,
): Generator<KeyGroup | Wait, void, void> {
  for (let { start, end } = range; start < end; ) {
    let key: string | undefined;
    for (const batch of execution.reader.scan(space, start, end, reverse)) {
      if (isPromise(batch)) yield batch;
      else key = batch.keyAt(0);
      if (key !== undefined) break;
    }
    if (key === undefined) return;
    execution.rowsRead++;
    const prefix = leadingValues(key, parts) ?? raise(new GenmaiError('CORRUPT', 'a stored key is damaged'));
    const past = pastValues(prefix);
    yield { ...overlap({ start, end }, prefix, past), prefix };
    if (reverse) end = prefix;
    else start = past;
    if (execution.pacer.due()) yield execution.pacer.pause();
  }
}
