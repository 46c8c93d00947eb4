/**
 * The foreign keys that a transaction must check before it commits, and the settings that defer or disable checks.
 *
 * A write to a deferred key leaves a *note* of the child row to check. A note only says where to look, so it does no
 * harm if a rollback to a savepoint makes it unnecessary. Notes are kept by constraint name, which survives a rename of
 * the table.
 */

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

/** Beyond this many noted rows, checking the whole table is as cheap as remembering them. */
const MOST_ROWS = 100_000;

/** This record exists if the database was ever written with foreign keys off, so that some rows may have no parent. */
export const UNCHECKED_KEY = `${META}unchecked`;

const ofTransactions = new WeakMap<StorageTransaction, DeferredChecks>();

export function isDeferrable({ deferred, deferrable }: ForeignKey): boolean {
  return Boolean(deferred || deferrable);
}

/** Whether SET CONSTRAINTS has deferred each foreign key, by its folded name. The key `undefined` represents ALL. */
export type Timings = ReadonlyMap<string | undefined, boolean>;

/** The notes and settings of one transaction. */
export class DeferredChecks {
  /** False under `PRAGMA foreign_keys = OFF`, which disables all checks and actions, including at the commit. */
  enforces = true;
  /** `PRAGMA foreign_keys = OFF` was run inside the transaction, where it has no effect. */
  ignoredSwitchOff = false;
  /** `PRAGMA defer_foreign_keys`: every foreign key is deferred, even one that says RESTRICT. */
  defersByPragma = false;
  /** Replace this map instead of mutating it, because a savepoint may hold the old one. */
  timings: Timings | undefined = undefined;
  /**
   * Every foreign key is deferred, and a parent table may be dropped. Scripts that rebuild a table by hand need this.
   */
  defersAll = false;
  /** With `defersAll`: actions such as CASCADE and RESTRICT are skipped, as in SQLite with foreign keys off. */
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

  /** Whether the transaction postpones checking this foreign key until it commits. */
  static defers(transaction: StorageTransaction, key: ForeignKey): boolean {
    const checks = ofTransactions.get(transaction);
    if (checks !== undefined && (checks.defersAll || checks.defersByPragma || !checks.enforces)) return true;
    const timings = isDeferrable(key) ? checks?.timings : undefined;
    return timings?.get(foldName(key.name ?? '')) ?? timings?.get(undefined) ?? key.deferred === true;
  }

  /**
   * Runs SET CONSTRAINTS. Keys that become immediate are checked at once. Their notes are kept, because a ROLLBACK TO
   * may bring a violation back.
   */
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

  /** Notes a child row to check. Without `rowKey`, notes the whole child table. */
  note({ name }: ForeignKey, rowKey?: string): void {
    const rows = this.notes.get(name) ?? new Set();
    this.notes.set(name, rows === 'all' || rowKey === undefined || rows.size >= MOST_ROWS ? 'all' : rows.add(rowKey));
  }

  /** Discards the notes for a foreign key. Call this only after checking every row of the child table. */
  forget({ name }: ForeignKey): void {
    this.notes.delete(name);
  }

  /** Runs all the checks, just before a commit. If a check fails, the notes are kept for another attempt. */
  *run(transaction: StorageTransaction, catalog: Catalog): Task<void> {
    if (catalog.dangling.length > 0) throw catalog.danglingError(catalog.dangling[0]);
    for (const reference of catalog.references) yield* this.checkNoted(transaction, reference);
    for (const reference of catalog.unresolved) yield* this.checkUnresolved(transaction, catalog, reference);
    if (!this.enforces && !(yield* wait(transaction.record(UNCHECKED_KEY)))) transaction.setRecord(UNCHECKED_KEY, true);
    this.notes.clear();
  }

  /** A foreign key whose parent table is missing is satisfied only if it has a NULL in every row. */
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
    // If the table was rebuilt, the noted row keys are out of date, so check every row.
    const isWhole = rows === 'all' || [...rows].some((key) => !key.startsWith(reference.child.space));
    yield* requireParents(transaction, reference, isWhole ? undefined : rows);
  }
}
