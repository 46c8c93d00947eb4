/** `genmai/drizzle` for a page. Drizzle's migrator imports Node's modules, which a bundler could not resolve. */

import { GenmaiError } from '../runtime/errors.js';

export { drizzle, GenmaiDatabase } from './drizzle-database.js';
export type { RunResult } from './drizzle-result.js';

export async function migrate(): Promise<void> {
  throw new GenmaiError(
    'MISUSE',
    'migrate reads a folder, which a page cannot do; bundle the SQL of the migrations, and run each statement with db.run(sql.raw(statement))',
  );
}
