import type { Catalog, DanglingReference, Reference } from '../catalog/catalog.js';
import { META } from '../encoding/spaces.js';
import { valuesAt } from '../indexes/keys.js';
import type { SetConstraints } from '../parser/control-ast.js';
import { foldName } from '../parser/keywords.js';
import type { ForeignKey } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { type Task, wait } from '../runtime/task.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { eachStoredRow } from './each-stored-row.js';
import { requireParents } from './require-parent.js';

/** Past this many rows, it is as cheap to check a whole table as to remember them. */
const MOST_ROWS = 100_000;

/** This record says that the database has been written with foreign keys off, so some rows may have no parent. */
export const UNCHECKED_KEY = `${META}unchecked`;

const ofTransactions = new WeakMap<StorageTransaction, DeferredChecks>();

export function isDeferrable({ deferred, deferrable }: ForeignKey): boolean {
  return Boolean(deferred || deferrable);
}

/** Whether SET CONSTRAINTS has deferred each foreign key, by its folded name. The entry for `undefined` is that of ALL. */
export type Timings = ReadonlyMap<string | undefined, boolean>;

/**
 * The foreign keys that a transaction has to check before it commits. A note only says where to look, so one that a
 * rollback has made needless does no harm. Notes go by the name of the constraint, which outlasts a rename of its table.
 */
export class DeferredChecks {
  /** False under `PRAGMA foreign_keys = OFF`: no foreign key is checked or acts, now or at the commit. */
  enforces = true;
  /** `PRAGMA foreign_keys = OFF` was run inside the transaction, where it has no effect. */
  ignoredSwitchOff = false;
  /** `PRAGMA defer_foreign_keys`: every foreign key is deferred, even one that says RESTRICT. */
  defersByPragma = false;
  /** The map is replaced and never changed, so that a savepoint can keep it. */
  timings: Timings | undefined = undefined;
  /** Every foreign key is deferred, and a parent may be dropped. A script that rebuilds a table by hand needs that. */
  defersAll = false;
  /** With `defersAll`: no foreign key cascades or restricts, as in SQLite when they are switched off. */
  skipsActions = false;
  private readonly notes = new Map<string | undefined, Set<string> | 'all'>();

  static of(transaction: StorageTransaction): DeferredChecks {
    const checks = ofTransactions.get(transaction) ?? new DeferredChecks();
    ofTransactions.set(transaction, checks);
    return checks;
  }

  static ifAny(transaction: StorageTransaction): DeferredChecks | undefined {
    return ofTransactions.get(transaction);
  }

  /** Whether a transaction leaves the check of a foreign key for its commit. */
  static defers(transaction: StorageTransaction, key: ForeignKey): boolean {
    const checks = ofTransactions.get(transaction);
    if (checks !== undefined && (checks.defersAll || checks.defersByPragma || !checks.enforces)) return true;
    const timings = isDeferrable(key) ? checks?.timings : undefined;
    return timings?.get(foldName(key.name ?? '')) ?? timings?.get(undefined) ?? key.deferred === true;
  }

  /** Keys that become immediate are checked first. Their notes stay, since a ROLLBACK TO may bring a violation back. */
  *setTiming({ names, deferred }: SetConstraints, transaction: StorageTransaction, catalog: Catalog): Task<void> {
    const folded = names?.map(foldName);
    for (const reference of deferred ? [] : catalog.references) {
      if (folded?.includes(foldName(reference.constraint.name ?? '')) !== false)
        yield* this.checkNoted(transaction, reference);
    }
    this.timings =
      folded === undefined
        ? new Map([[undefined, deferred]])
        : new Map([...(this.timings ?? []), ...folded.map((name) => [name, deferred] as const)]);
  }

  /** Notes a row of the child, or without `rowKey` all of them. */
  note({ name }: ForeignKey, rowKey?: string): void {
    const rows = this.notes.get(name) ?? new Set();
    this.notes.set(name, rows === 'all' || rowKey === undefined || rows.size >= MOST_ROWS ? 'all' : rows.add(rowKey));
  }

  /** Says that the caller has checked every row of a foreign key itself. */
  forget({ name }: ForeignKey): void {
    this.notes.delete(name);
  }

  /** Call this only to commit. If it fails, the notes stay for another try. */
  *run(transaction: StorageTransaction, catalog: Catalog): Task<void> {
    if (catalog.dangling.length > 0) throw catalog.danglingError(catalog.dangling[0]);
    for (const reference of catalog.references) yield* this.checkNoted(transaction, reference);
    for (const reference of catalog.unresolved) yield* this.checkUnresolved(transaction, catalog, reference);
    if (!this.enforces && !(yield* wait(transaction.record(UNCHECKED_KEY)))) transaction.setRecord(UNCHECKED_KEY, true);
    this.notes.clear();
  }

  /** A foreign key that has lost its parent table holds only if no row refers to anything. */
  private *checkUnresolved(reader: StorageTransaction, catalog: Catalog, reference: DanglingReference): Task<void> {
    const { child, constraint } = reference;
    if (!this.enforces || !this.notes.has(constraint.name)) return;
    yield* eachStoredRow(reader, child, ({ document }) => {
      if (valuesAt(document, constraint.paths).includes(null)) return undefined;
      const { message } = catalog.danglingError(reference);
      throw new GenmaiError('CONSTRAINT', message, {
        table: child.name,
        constraint: constraint.name,
        violation: 'foreignKey',
      });
    });
  }

  private *checkNoted(transaction: StorageTransaction, reference: Reference): Task<void> {
    const rows = this.notes.get(reference.constraint.name);
    if (rows === undefined || !this.enforces) return;
    // A table that has been rebuilt has other keys.
    const isWhole = rows === 'all' || [...rows].some((key) => !key.startsWith(reference.child.space));
    yield* requireParents(transaction, reference, isWhole ? undefined : rows);
  }
}
