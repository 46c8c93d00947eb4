/**
 * The browser build of the Drizzle driver. It leaves out Drizzle's migrator, which imports Node.js modules that a
 * bundler could not resolve.
 *
 * @module genmai/drizzle
 */
import { GenmaiError } from '../runtime/errors.js';

export { drizzle, GenmaiDatabase } from './drizzle-database.js';
export type { RunResult } from './drizzle-result.js';

/** Always rejects with `MISUSE`, because a browser cannot read a folder of migrations. */
export async function migrate(): Promise<void> {
  throw new GenmaiError(
    'MISUSE',
    'migrate reads a folder, which a browser cannot do; bundle the SQL of the migrations, and run each statement with db.run(sql.raw(statement))',
  );
}
