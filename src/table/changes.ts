import type { Catalog, Reference } from '../catalog/catalog.js';
import type { Table } from '../catalog/table.js';
import { compareValues } from '../document/compare.js';
import { samePath, withPath } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { encodeKey } from '../encoding/key.js';
import { type Context, evaluate, NO_ROW, suspend } from '../expression/context.js';
import { describeValues, formatPaths, keyPrefix, pathsOf, valuesAt } from '../indexes/keys.js';
import { GenmaiError } from '../runtime/errors.js';
import { isPromise, type Task, wait } from '../runtime/task.js';
import type { Reader } from '../storage/reader.js';
import type { Transaction } from '../storage/transaction.js';
import { countersFrom } from './counters.js';
import { eachStoredRow } from './each-stored-row.js';
import type { ChangeListener } from './table-writer.js';
import { readOrSuspend, type StoredRow, TableWriter } from './table-writer.js';

/** Values that a parent row no longer has, and those that it has now unless it was deleted. */
interface ParentKeyChange {
  readonly from: Value[];
  readonly to: Value[] | undefined;
}

function* hasParent(reader: Reader, { parentKey }: Reference, values: readonly Value[]): Task<boolean> {
  return (yield* wait(reader.get(parentKey.space, keyPrefix(parentKey, values)))) !== undefined;
}

/** A row with a NULL in its foreign key needs no parent. */
export function* requireParent(reader: Reader, reference: Reference, document: Document): Task<void> {
  const { child, parent, paths, constraint } = reference;
  const values = valuesAt(document, paths);
  if (values.includes(null) || (yield* hasParent(reader, reference, values))) return;
  throw new GenmaiError(
    'CONSTRAINT',
    `a row of table "${child.name}" with ${describeValues(paths, values)} would have no parent in table "${parent.name}" (FOREIGN KEY "${constraint.name}")`,
    { table: child.name, constraint: constraint.name, path: formatPaths(paths) },
  );
}

/** The writes of one statement, to any tables. Foreign keys are acted on and checked when it ends. */
export class Changes implements ChangeListener {
  private readonly writers: TableWriter[] = [];
  private readonly keyChanges: [Reference, Map<string, ParentKeyChange>][] = [];
  /** The changes that are being gathered. Each action of a foreign key starts afresh, as a key may change again in it. */
  private gathering: Map<Reference, Map<string, ParentKeyChange>> | undefined = undefined;
  private readonly unchecked: [Reference, rowKey: string][] = [];

  constructor(
    private readonly transaction: Transaction,
    private readonly catalog: Catalog,
    private readonly context: Context,
  ) {}

  /** This is an evaluation, and may suspend. */
  writerOf(table: Table): TableWriter {
    const { writers, transaction, context } = this;
    for (let i = 0; i < writers.length; i++) if (writers[i].table === table) return writers[i];
    const prepared = transaction.prepareTable(table.space);
    if (isPromise(prepared)) suspend(context, table, prepared);
    const counters = countersFrom(readOrSuspend(context, transaction, undefined, table.countersKey));
    const writer = new TableWriter(table, transaction, context, counters, this);
    writers.push(writer);
    return writer;
  }

  /** Ends the statement. Every statement that writes ends here. */
  *finish(): Task<void> {
    if (this.hasDeferredWork) yield* this.doDeferredWork();
    this.close();
  }

  /** The same for a fast path. If it would have to wait it gives false, and the caller must undo the statement. */
  tryFinish(): boolean {
    if (this.hasDeferredWork && !this.doDeferredWork().next().done) return false;
    this.close();
    return true;
  }

  private get hasDeferredWork(): boolean {
    return (
      this.keyChanges.length > 0 || this.unchecked.length > 0 || this.writers.some((writer) => writer.hasDisplacedRows)
    );
  }

  private close(): void {
    for (let i = 0; i < this.writers.length; i++) this.writers[i].saveCounters();
  }

  private *doDeferredWork(): Task<void> {
    for (;;) {
      for (const writer of this.writers) yield* writer.storeDisplacedRows();
      // A row that one foreign key deletes is no reason for another to refuse, so those that only refuse go last.
      const acting = this.keyChanges.findIndex(
        ([{ constraint }]) => constraint.onDelete === 'CASCADE' || constraint.onDelete === 'SET NULL',
      );
      const [next] = this.keyChanges.splice(Math.max(acting, 0), 1);
      if (next === undefined) break;
      this.gathering = undefined;
      yield* this.follow(...next);
    }
    for (const [reference, rowKey] of this.unchecked) {
      const document = yield* wait(this.transaction.get(reference.child.space, rowKey));
      if (document !== undefined) yield* requireParent(this.transaction, reference, document as Document);
      if (this.context.pacer.due()) yield this.context.pacer.pause();
    }
  }

  rowChanged(table: Table, before: StoredRow | undefined, after: StoredRow | undefined): void {
    for (const reference of this.catalog.references) {
      if (reference.child === table && after !== undefined) this.unchecked.push([reference, after.key]);
      if (reference.parent !== table || before === undefined) continue;
      const paths = pathsOf(reference.parentKey);
      const [from, to] = [valuesAt(before.document, paths), after && valuesAt(after.document, paths)];
      if (from.includes(null) || (to !== undefined && compareValues(from, to) === 0)) continue;
      this.gathering ??= new Map();
      let changes = this.gathering.get(reference);
      if (changes === undefined) {
        changes = new Map();
        this.gathering.set(reference, changes);
        this.keyChanges.push([reference, changes]);
      }
      changes.set(encodeKey(from), { from, to });
    }
  }

  /** Applies a foreign key's action to the children of rows whose keys were changed or deleted. */
  private *follow(reference: Reference, changedKeys: Map<string, ParentKeyChange>): Task<void> {
    const { child, paths, constraint } = reference;
    const writer = yield* evaluate(this.context, () => this.writerOf(child), NO_ROW);
    for (const row of yield* this.childrenOf(reference, changedKeys, writer)) {
      const { from, to } = changedKeys.get(encodeKey(valuesAt(row.document, paths))) as ParentKeyChange;
      const action = to === undefined ? constraint.onDelete : constraint.onUpdate;
      if (action === 'RESTRICT') {
        throw new GenmaiError(
          'CONSTRAINT',
          `a row of table "${child.name}" refers to the row of table "${reference.parent.name}" with ${describeValues(pathsOf(reference.parentKey), from)} (FOREIGN KEY "${constraint.name}", ON ${to === undefined ? 'DELETE' : 'UPDATE'} RESTRICT)`,
          { table: child.name, constraint: constraint.name, path: formatPaths(paths) },
        );
      }
      // A row that was replaced by one with the same key is a parent still.
      if (action === 'NO ACTION' || (to === undefined && (yield* hasParent(this.transaction, reference, from)))) {
        this.unchecked.push([reference, row.key]);
      } else if (action === 'CASCADE' && to === undefined) {
        writer.apply(row, undefined);
      } else {
        const revised = paths.reduce<Value>(
          (document, path, i) => withPath(document, path, action === 'CASCADE' ? (to?.[i] ?? null) : null),
          row.document,
        );
        yield* evaluate(this.context, () => writer.apply(row, writer.revise(row, revised as Document)), NO_ROW);
      }
      if (this.context.pacer.due()) yield this.context.pacer.pause();
    }
  }

  /** Finds the children through an index that starts with the foreign key's paths, or failing that in one pass over the table. */
  private *childrenOf(
    { child, paths }: Reference,
    changedKeys: Map<string, ParentKeyChange>,
    writer: TableWriter,
  ): Task<StoredRow[]> {
    const rows: StoredRow[] = [];
    const key = child.keys.find(
      ({ parts }) =>
        parts.every((part) => !part.each) &&
        paths.every((path, i) => i < parts.length && samePath(path, parts[i].path)),
    );
    if (key === undefined) {
      yield* eachStoredRow(this.transaction, child, (row) => {
        if (changedKeys.has(encodeKey(valuesAt(row.document, paths)))) rows.push(row);
        return undefined;
      });
      return rows;
    }
    for (const { from } of changedKeys.values()) {
      const prefix = keyPrefix(key, from);
      for (const batch of this.transaction.scan(key.space, prefix, `${prefix}\x7f`, false)) {
        if (isPromise(batch)) yield batch;
        else
          for (let i = 0; i < batch.count; i++) {
            const rowKey = key.primary ? batch.keyAt(i) : child.space + batch.valueAt(i);
            rows.push((yield* evaluate(this.context, () => writer.read(rowKey), NO_ROW)) as StoredRow);
          }
      }
      if (this.context.pacer.due()) yield this.context.pacer.pause();
    }
    return rows;
  }
}
