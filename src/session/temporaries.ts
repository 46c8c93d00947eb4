/** Temporary tables are stored as others are, under the opening that they belong to. That drops them when it closes. */

import type { Catalog, CatalogEntry } from '../catalog/catalog.js';
import { ownerOf } from '../catalog/records.js';
import { DAY } from '../document/interval.js';
import { GenmaiError } from '../runtime/errors.js';
import { type Task, wait } from '../runtime/task.js';
import { dropTemporaries } from '../schema/define.js';
import type { Store } from '../storage/store.js';
import type { StorageTransaction } from '../storage/transaction.js';
import type { StatementEnvironment } from './statement-context.js';

/** On a shared engine nothing tells whether another opening is still alive, so what it made is left for this long. */
const ABANDONED_AFTER = 7 * DAY;

/** What openings that never closed have left behind. */
export function abandonedIn({ engine }: Store): (catalog: Catalog) => readonly CatalogEntry[] {
  const isOld = (entry: CatalogEntry): boolean =>
    Date.now() - Number.parseInt(ownerOf(entry) ?? '', 10) > ABANDONED_AFTER;
  return ({ othersTemporaries }) => (engine.shared ? othersTemporaries.filter(isOld) : othersTemporaries);
}

/** Drops the temporary ones of some entries. If it fails they are only left for a later opening, so nobody is told. */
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
