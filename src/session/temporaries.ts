/**
 * Cleans up temporary tables. They are stored like ordinary tables, but belong to the database instance that created
 * them. That instance drops them when it closes. If it crashes, a later instance drops them.
 */
import type { Catalog, CatalogEntry } from '../catalog/catalog.js';
import { ownerOf } from '../catalog/records.js';
import { DAY } from '../document/time/interval.js';
import { GenmaiError } from '../runtime/errors.js';
import { type Task, wait } from '../runtime/task.js';
import { dropTemporaries } from '../schema/define.js';
import type { Store } from '../storage/store.js';
import type { StorageTransaction } from '../storage/transaction.js';
import type { StatementEnvironment } from './statement-context.js';

/**
 * On a shared engine there is no way to tell whether another instance is still running, so its temporary tables are
 * kept for this long.
 */
const ABANDONED_AFTER = 7 * DAY;

/** Returns a function that finds the temporary objects left behind by instances that never closed. */
export function abandonedIn({ engine }: Store): (catalog: Catalog) => readonly CatalogEntry[] {
  const isOld = (entry: CatalogEntry): boolean =>
    Date.now() - Number.parseInt(ownerOf(entry) ?? '', 10) > ABANDONED_AFTER;
  return ({ othersTemporaries }) => (engine.shared ? othersTemporaries.filter(isOld) : othersTemporaries);
}

/**
 * Drops the temporary objects among the chosen entries. Database errors are ignored, since a later `open` tries again.
 */
export function* sweepTemporaries(
  { store, catalogs }: StatementEnvironment,
  choose: (catalog: Catalog) => readonly CatalogEntry[],
): Task<void> {
  let transaction: StorageTransaction | undefined;
  try {
    transaction = yield* wait(store.write());
    dropTemporaries(transaction, choose(yield* catalogs.of(transaction)));
    yield* wait(transaction.commit());
  } catch (error) {
    if (!(error instanceof GenmaiError)) throw error;
  } finally {
    transaction?.rollback();
  }
}
