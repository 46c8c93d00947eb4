import type { StorageTransaction } from '../storage/transaction.js';
import { ChangeCounts } from '../stream/change-counts.js';
import { DeferredChecks } from '../table/deferred-checks.js';

/**
 * What a connection remembers apart from its transaction: its PRAGMA settings, and the counts of its changes. Each
 * `db.connect()` has its own. Calls on the database itself and on its transactions share one.
 */
export class ConnectionVariables {
  foreignKeys = true;
  /** `PRAGMA defer_foreign_keys` was set outside a transaction, so it applies to the next one that can write. */
  defersNextTransaction = false;
  queryOnly = false;
  /** The settings that are only remembered, by the names of their pragmas. */
  readonly hints = new Map<string, string | number>();
  readonly counts = new ChangeCounts();

  /** With `readOnly` it never gets a writable transaction, and no PRAGMA changes that. `isRemote` marks a client of the server. */
  constructor(
    readonly readOnly = false,
    readonly isRemote = false,
  ) {}

  /** Call this when a writable transaction starts. It keeps these settings to its end, whatever other callers set. */
  applyTo(transaction: StorageTransaction): void {
    if (!this.foreignKeys) DeferredChecks.of(transaction).enforces = false;
    if (this.defersNextTransaction) DeferredChecks.of(transaction).defersByPragma = true;
    this.defersNextTransaction = false;
  }
}
