/**
 * Computes the entries of a new index from a table's rows. If each row has exactly one entry, a fast path copies the
 * bytes of the row's key straight into the entry, without decoding them to a string.
 */

import type { Table } from '../catalog/table.js';
import type { Document } from '../document/value.js';
import { keyEnd, keyStart } from '../encoding/block.js';
import { encodeKey } from '../encoding/key.js';
import { Projection } from '../encoding/projection.js';
import type { Context } from '../expression/context.js';
import type { Index } from '../indexes/index.js';
import { rowPointer } from '../indexes/keys.js';
import { OrderedIndex } from '../indexes/ordered-index.js';
import { shortcut } from '../runtime/shortcuts.js';
import { isPromise, Pacer, type Task } from '../runtime/task.js';
import type { Batch } from '../storage/blocks/cursor.js';
import type { IndexSorter } from '../storage/index-sorter.js';
import { scanSpace } from '../storage/reader.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { checkKeySize, checkLongestKey, type StoredRow } from '../table/table-writer.js';

const DIRECT_ENTRIES = shortcut('index entries from stored keys');
const ROWS_BETWEEN_PAUSES = 64;

/** Adds every row's entries to `sorter`, and returns the sum of their tallies. */
export function* gatherEntries(
  transaction: StorageTransaction,
  context: Context,
  table: Table,
  index: Index,
  sorter: IndexSorter,
): Task<number> {
  let tally = 0;
  const projection = Projection.of(index.reads);
  const add = ({ key, document }: StoredRow): void => {
    const pointer = rowPointer(key);
    const encoded = index.blockOf?.(document, pointer, false);
    if (encoded !== undefined) {
      checkLongestKey(index.space, encoded, transaction, context);
      sorter.addBlock(encoded.block);
      tally += encoded.tally;
    }
    for (const entry of index.entriesOf(document, pointer))
      sorter.add(transaction.checkKey(checkKeySize(entry, context)), pointer);
  };
  const isSimple = index instanceof OrderedIndex && index.dense;
  // A key that is the longest so far goes through `add`, which checks it against the limits.
  let longest = 0;
  const addDirectly = (document: Document, bytes: Uint8Array, entry: number): boolean => {
    let head = '';
    let isDistinct = index.unique;
    for (let i = 0; i < index.parts.length; i++) {
      const { read, descending } = index.parts[i];
      const value = read(document);
      if (value === null) isDistinct = false;
      head += encodeKey(value, descending);
    }
    const length = head.length + (isDistinct ? 0 : keyEnd(bytes, entry) - keyStart(bytes, entry));
    if (length > longest) {
      longest = length;
      return false;
    }
    sorter.addForRow(head, isDistinct, bytes, entry);
    return true;
  };
  /** Adds a few rows of a batch, and returns the position of the next row. */
  const addSome = (batch: Batch, from: number): number => {
    const to = Math.min(batch.count, from + ROWS_BETWEEN_PAUSES);
    for (let i = from; i < to; i++) {
      const document = batch.valueAt(i, projection) as Document;
      if (!(isSimple && DIRECT_ENTRIES.take() && addDirectly(document, batch.block.bytes, batch.entryAt(i))))
        add({ key: batch.keyAt(i), document });
      if (sorter.full) return i + 1;
    }
    return to;
  };
  const pacer = new Pacer();
  for (const batch of scanSpace(transaction, table.space)) {
    if (isPromise(batch)) {
      yield batch;
      continue;
    }
    for (let at = 0; at < batch.count; ) {
      at = addSome(batch, at);
      if (sorter.full) yield* sorter.spill();
      if (pacer.due()) yield pacer.pause();
    }
  }
  return tally;
}
