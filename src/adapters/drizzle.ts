/**
 * A driver for Drizzle ORM, for schemas written with `drizzle-orm/sqlite-core`. It runs Drizzle's SQL in SQLite's
 * dialect, and returns values as SQLite would.
 *
 * @module genmai/drizzle
 */
import type { MigrationConfig } from 'drizzle-orm/migrator';
import { sessionOf } from '../collections/namespace.js';
import { inOwnDialect } from '../driver/handles.js';
import { quoteName } from '../parser/print/print-literal.js';
import { switchOf } from '../session/pragmas/definition.js';
import { PreparedScript } from '../session/prepare/prepared-script.js';
import type { GenmaiDatabase } from './drizzle-database.js';
import { parseDrizzle } from './drizzle-session.js';

export { drizzle, GenmaiDatabase } from './drizzle-database.js';
export type { RunResult } from './drizzle-result.js';

/**
 * Applies the migrations that drizzle-kit has generated and that have not been applied yet. Each runs in a separate
 * transaction. This function is not available in a browser.
 *
 * @param db - A database from {@link drizzle}.
 * @param config - `migrationsFolder` is drizzle-kit's output folder. `migrationsTable` records the applied migrations,
 * and is `__drizzle_migrations` by default.
 *
 * @example
 * ```ts
 * await migrate(drizzle(await open('app.db')), { migrationsFolder: 'drizzle' });
 * ```
 */
export async function migrate<Schema extends Record<string, unknown>>(
  db: GenmaiDatabase<Schema>,
  config: MigrationConfig,
): Promise<void> {
  const { readMigrationFiles } = await import('drizzle-orm/migrator');
  const journal = quoteName(config.migrationsTable ?? '__drizzle_migrations');
  for (const { sql: texts, hash, folderMillis } of readMigrationFiles(config)) {
    await db.$client.update(async (transaction) => {
      const own = inOwnDialect(transaction);
      await own.exec(
        `CREATE TABLE IF NOT EXISTS ${journal} (id SERIAL PRIMARY KEY, hash TEXT NOT NULL, created_at NUMERIC)`,
      );
      if (await own.query(`SELECT 1 FROM ${journal} WHERE created_at >= ?`, folderMillis).first()) return;
      const session = sessionOf(transaction);
      // To alter a table, drizzle-kit copies it, drops it and renames the copy. Check foreign keys only at the end.
      session.deferredChecks.defersAll = true;
      for (const text of texts) {
        const script = parseDrizzle(session, text);
        for (const tree of script.statements) {
          if (tree.kind === 'pragma' && tree.name === 'foreign_keys' && tree.value !== undefined)
            session.deferredChecks.skipsActions = !switchOf(tree);
          else
            await session.exec(() =>
              session.requestFor(new PreparedScript({ ...script, statements: [tree] }, text), []),
            );
        }
      }
      await own.exec(`INSERT INTO ${journal} (hash, created_at) VALUES (?, ?)`, hash, folderMillis);
    });
  }
}
