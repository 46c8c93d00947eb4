import { compareValues } from '../document/compare.js';
import { samePath, withPath } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import { encodeKey, prefixEnd } from '../encoding/key.js';
import { type Context, evaluate } from '../expression/context.js';
import { GenmaiError } from '../runtime/errors.js';
import { isPromise, type Task, wait } from '../runtime/task.js';
import type { Transaction } from '../storage/transaction.js';
import type { Reader } from '../storage/view.js';
import type { Catalog, Reference } from './catalog.js';
import { peekCounters, readCounters } from './counters.js';
import { eachStoredRow } from './each-stored-row.js';
import { describeValues, formatPaths, keyPrefix, pathsOf, valuesAt } from './key.js';
import type { Table } from './table.js';
import { type StoredRow, TableWriter } from './table-writer.js';

/** Values that a parent row no longer has, and those that it has now unless it was deleted. */
interface Departure {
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

/** A writer that needs no `Changes`, as no foreign key touches its table, if it takes no waiting to make. */
export function loneWriter(
  table: Table,
  transaction: Transaction,
  catalog: Catalog,
  context: Context,
): TableWriter | undefined {
  for (const { child, parent } of catalog.references) if (child === table || parent === table) return undefined;
  const counters = peekCounters(transaction, table);
  return counters && new TableWriter(table, transaction, context, counters);
}

/** The writes of one statement, to any tables. Foreign keys are acted on and checked when it ends. */
export class Changes {
  private readonly writers: TableWriter[] = [];
  private readonly departures: [Reference, Map<string, Departure>][] = [];
  /** The changes that are being gathered. Each action of a foreign key starts afresh, as a key may change again in it. */
  private gathering = new Map<Reference, Map<string, Departure>>();
  private readonly unchecked: [Reference, rowKey: string][] = [];

  constructor(
    private readonly transaction: Transaction,
    private readonly catalog: Catalog,
    private readonly context: Context,
  ) {}

  *writerOf(table: Table): Task<TableWriter> {
    let writer = this.writers.find((each) => each.table === table);
    if (writer === undefined) {
      const listener = this.catalog.references.length === 0 ? undefined : this.note.bind(this);
      writer = new TableWriter(
        table,
        this.transaction,
        this.context,
        yield* wait(readCounters(this.transaction, table)),
        listener,
      );
      this.writers.push(writer);
    }
    return writer;
  }

  *finish(): Task<void> {
    for (;;) {
      for (const writer of this.writers) yield* writer.settle();
      // A row that one foreign key deletes is no reason for another to refuse, so those that only refuse go last.
      const acting = this.departures.findIndex(
        ([{ constraint }]) => constraint.onDelete === 'CASCADE' || constraint.onDelete === 'SET NULL',
      );
      const [next] = this.departures.splice(Math.max(acting, 0), 1);
      if (next === undefined) break;
      this.gathering = new Map();
      yield* this.follow(...next);
    }
    for (const [reference, rowKey] of this.unchecked) {
      const document = yield* wait(this.transaction.get(reference.child.space, rowKey));
      if (document !== undefined) yield* requireParent(this.transaction, reference, document as Document);
      if (this.context.pacer.due()) yield this.context.pacer.pause();
    }
    for (const writer of this.writers) writer.saveCounters();
  }

  private note(table: Table, before: StoredRow | undefined, after: StoredRow | undefined): void {
    for (const reference of this.catalog.references) {
      if (reference.child === table && after !== undefined) this.unchecked.push([reference, after.key]);
      if (reference.parent !== table || before === undefined) continue;
      const paths = pathsOf(reference.parentKey);
      const [from, to] = [valuesAt(before.document, paths), after && valuesAt(after.document, paths)];
      if (from.includes(null) || (to !== undefined && compareValues(from, to) === 0)) continue;
      let changes = this.gathering.get(reference);
      if (changes === undefined) {
        changes = new Map();
        this.gathering.set(reference, changes);
        this.departures.push([reference, changes]);
      }
      changes.set(encodeKey(from), { from, to });
    }
  }

  /** Does to the children of departed rows what their foreign key says. */
  private *follow(reference: Reference, departed: Map<string, Departure>): Task<void> {
    const { child, paths, constraint } = reference;
    const writer = yield* this.writerOf(child);
    for (const row of yield* this.childrenOf(reference, departed, writer)) {
      const { from, to } = departed.get(encodeKey(valuesAt(row.document, paths))) as Departure;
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
        writer.write(row, undefined);
      } else {
        const revised = paths.reduce<Value>(
          (document, path, i) => withPath(document, path, action === 'CASCADE' ? (to?.[i] ?? null) : null),
          row.document,
        );
        yield* writer.update(row, yield* evaluate(this.context, () => writer.revise(row, revised as Document), []));
      }
      if (this.context.pacer.due()) yield this.context.pacer.pause();
    }
  }

  /** Through a key that starts with the foreign key's paths if there is one, and else in one pass over the table. */
  private *childrenOf(
    { child, paths }: Reference,
    departed: Map<string, Departure>,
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
        if (departed.has(encodeKey(valuesAt(row.document, paths)))) rows.push(row);
        return undefined;
      });
      return rows;
    }
    for (const { from } of departed.values()) {
      const prefix = keyPrefix(key, from);
      for (const batch of this.transaction.scan(key.space, prefix, prefixEnd(prefix), false)) {
        if (isPromise(batch)) yield batch;
        else
          for (const rowKey of key.primary ? batch.keys : batch.values.map((pointer) => child.space + pointer))
            rows.push((yield* writer.read(rowKey)) as StoredRow);
      }
      if (this.context.pacer.due()) yield this.context.pacer.pause();
    }
    return rows;
  }
}
