/**
 * Finds the child rows of a foreign key that refer to given parent keys, during one statement.
 *
 * It uses an index that starts with the foreign key's fields, if there is one. Otherwise it scans the child table. The
 * second scan also builds a map from parents to children, so that a chain of cascades does not take quadratic time.
 */

import type { Reference } from '../catalog/catalog.js';
import { samePath } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { pastValues } from '../encoding/key.js';
import { Projection } from '../encoding/projection.js';
import type { Context } from '../expression/context.js';
import type { Index } from '../indexes/index.js';
import { isPlainKey, keyPrefix } from '../indexes/keys.js';
import { isPromise, type Task } from '../runtime/task.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { eachStoredRow } from './each-stored-row.js';
import { convertsOnlyStrayTexts, convertsValues, parentValuesOf } from './parent-values.js';
import type { StoredRow } from './table-writer.js';

/** The estimated memory of one entry in the map of children, not counting its keys. */
const ENTRY_BYTES = 120;

export class ChildFinder {
  private readonly key: Index | undefined;
  private readonly readsTexts: boolean;
  private scans = 0;
  /** The keys of the child rows, by parent key. It may include rows that have since been changed or deleted. */
  private children: Map<string, string[]> | undefined;

  constructor(
    private readonly reference: Reference,
    private readonly transaction: StorageTransaction,
    private readonly context: Context,
  ) {
    const { child, paths, parentKey } = reference;
    const converts = reference.constraint.lazy === true && convertsValues(reference);
    this.readsTexts = converts && convertsOnlyStrayTexts(reference);
    const usable = converts ? child.keys.filter(({ parts }) => this.readsTexts && !parts[0].descending) : child.keys;
    this.key = usable.find(
      (key) =>
        isPlainKey(key) &&
        paths.every(
          (path, i) =>
            i < key.parts.length && samePath(path, key.parts[i].path) && key.parts[i].fold === parentKey.parts[i].fold,
        ),
    );
  }

  /** The key of the parent that a row refers to. */
  parentOf(document: Document): string {
    return keyPrefix(this.reference.parentKey, parentValuesOf(this.reference, document));
  }

  /** Adds a row that has just been written to the map, if there is a map. */
  add({ key, document }: StoredRow, children = this.children): void {
    if (children === undefined) return;
    const parent = this.parentOf(document);
    if (children.get(parent)?.push(key) === undefined) children.set(parent, [key]);
  }

  /**
   * Returns the keys of the rows that refer to `parents`, and possibly of others. `parents` maps keys to their values.
   */
  *find(parents: ReadonlyMap<string, { readonly from: readonly Value[] }>): Task<Iterable<string>> {
    const { key, transaction, context } = this;
    if (key === undefined) return yield* this.findWithoutIndex(parents);
    const found: string[] = [];
    const ranges = [...parents.values()]
      .map(({ from }) => keyPrefix(key, from))
      .map((prefix) => [prefix, pastValues(prefix)]);
    // Also read the strings that could be numbers. They start with a space, a sign, a point or a digit, all of which
    // sort before a colon.
    if (this.readsTexts) ranges.push([keyPrefix(key, ['']), keyPrefix(key, [':'])]);
    for (const [start, end] of ranges) {
      for (const batch of transaction.scan(key.space, start, end, false)) {
        if (isPromise(batch)) yield batch;
        else
          for (let i = 0; i < batch.count; i++)
            found.push(key.primary ? batch.keyAt(i) : this.reference.child.space + batch.valueAt(i));
      }
      if (context.pacer.due()) yield context.pacer.pause();
    }
    return this.readsTexts ? new Set(found) : found;
  }

  private *findWithoutIndex(parents: ReadonlyMap<string, unknown>): Task<Iterable<string>> {
    const { children } = this;
    if (children !== undefined) return new Set([...parents.keys()].flatMap((parent) => children.get(parent) ?? []));
    const found: string[] = [];
    let map = this.scans++ === 1 ? new Map<string, string[]>() : undefined;
    let bytes = 0;
    const visit = (row: StoredRow): undefined => {
      if (parents.has(this.parentOf(row.document))) found.push(row.key);
      bytes += ENTRY_BYTES + 2 * row.key.length;
      if (bytes > this.context.limits.transactionSize) map = undefined;
      this.add(row, map);
    };
    yield* eachStoredRow(this.transaction, this.reference.child, visit, Projection.of(this.reference.paths));
    this.children = map;
    return found;
  }
}
