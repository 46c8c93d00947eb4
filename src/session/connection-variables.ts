import type { StorageTransaction } from '../storage/transaction.js';
import { ChangeCounts } from '../stream/change-counts.js';
import { DeferredChecks } from '../table/deferred-checks.js';

/**
 * A connection's PRAGMA settings and change counts. Each `db.connect()` gets a separate instance. The database handle
 * and its transactions share one instance.
 */
export class ConnectionVariables {
  foreignKeys = true;
  /** `PRAGMA defer_foreign_keys` was set outside a transaction, so it applies to the next write transaction. */
  defersNextTransaction = false;
  queryOnly = false;
  /** Settings that are reported back but have no effect, by pragma name. */
  readonly hints = new Map<string, string | number>();
  readonly counts = new ChangeCounts();

  /**
   * A `readOnly` connection never gets a write transaction, whatever PRAGMA it runs. `isRemote` marks a client of the
   * HTTP server.
   */
  constructor(
    readonly readOnly = false,
    readonly isRemote = false,
  ) {}

  /**
   * Copies the settings to a write transaction that is starting. Later changes by other callers do not affect that
   * transaction.
   */
  applyTo(transaction: StorageTransaction): void {
    if (!this.foreignKeys) DeferredChecks.of(transaction).enforces = false;
    if (this.defersNextTransaction) DeferredChecks.of(transaction).defersByPragma = true;
    this.defersNextTransaction = false;
  }
}
