import type { Catalog } from '../catalog/catalog.js';
import type { ForeignKey } from '../parser/schema-ast.js';
import type { Task } from '../runtime/task.js';
import type { Transaction } from '../storage/transaction.js';
import { requireParents } from './require-parent.js';

/** Past this many rows, it is as cheap to check a whole table as to remember them. */
const MOST_ROWS = 100_000;

const ofTransactions = new WeakMap<Transaction, DeferredChecks>();

/**
 * The foreign keys that a transaction has to check before it commits. A note only says where to look, so one that a
 * rollback has made needless does no harm. Notes go by the name of the constraint, which outlasts a rename of its table.
 */
export class DeferredChecks {
  /** Every foreign key is deferred, and a parent may be dropped. A script that rebuilds a table by hand needs that. */
  defersAll = false;
  /** With `defersAll`: no foreign key cascades or restricts, as in SQLite when they are switched off. */
  skipsActions = false;
  private readonly notes = new Map<string | undefined, Set<string> | 'all'>();

  static of(transaction: Transaction): DeferredChecks {
    const checks = ofTransactions.get(transaction) ?? new DeferredChecks();
    ofTransactions.set(transaction, checks);
    return checks;
  }

  static ifAny(transaction: Transaction): DeferredChecks | undefined {
    return ofTransactions.get(transaction);
  }

  /** Notes a row of the child, or without `rowKey` all of them. */
  note({ name }: ForeignKey, rowKey?: string): void {
    const rows = this.notes.get(name) ?? new Set();
    this.notes.set(name, rows === 'all' || rowKey === undefined || rows.size >= MOST_ROWS ? 'all' : rows.add(rowKey));
  }

  *run(transaction: Transaction, catalog: Catalog): Task<void> {
    if (catalog.dangling.length > 0) throw catalog.danglingError(catalog.dangling[0]);
    for (const reference of catalog.references) {
      const rows = this.notes.get(reference.constraint.name);
      if (rows === undefined) continue;
      // A table that has been rebuilt has other keys.
      const isWhole = rows === 'all' || [...rows].some((key) => !key.startsWith(reference.child.space));
      yield* requireParents(transaction, reference, isWhole ? undefined : rows);
    }
  }
}
