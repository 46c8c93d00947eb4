import { type Task, wait } from '../runtime/task.js';
import { guard } from '../storage/guard.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { Execution } from '../stream/execution.js';
import { Verifier } from '../table/verify.js';
import type { StatementEnvironment } from './statement-context.js';

interface CheckScope {
  readonly foreignKeys: boolean;
  /** The only table to check. By default, all tables and the storage files are checked. */
  readonly only?: string | undefined;
}

/** Checks the snapshot of a read-only transaction, for `db.check()` and `PRAGMA integrity_check`. */
export function* checkDatabase(
  { store, catalogs }: StatementEnvironment,
  transaction: StorageTransaction,
  { foreignKeys, only }: CheckScope,
): Task<{ problems: string[]; rows: number }> {
  const verifier = new Verifier(transaction.snapshot, foreignKeys);
  function* tables(): Task<void> {
    const catalog = yield* catalogs.of(transaction);
    const context = new Execution(transaction, catalog, [], store.options);
    for (const table of catalog.tables) {
      if (only === undefined || table.name === only)
        yield* verifier.attempt(`table "${table.name}"`, verifier.table(table, catalog, context));
    }
  }
  let files: readonly string[] = [];
  if (only === undefined) {
    files = (yield* wait(guard('checking the files', () => store.engine.verify?.()))) ?? [];
    yield* verifier.attempt('storage', verifier.checksums());
  }
  yield* verifier.attempt('the catalog', tables());
  return { problems: [...files, ...verifier.problems], rows: verifier.rows };
}
