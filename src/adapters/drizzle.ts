/**
 * `genmai/drizzle`: a driver for Drizzle ORM, for schemas that are written with `drizzle-orm/sqlite-core`. It rewrites Drizzle's
 * SQL as `restore` does SQLite's, and gives values back as SQLite would.
 */

import type { MigrationConfig } from 'drizzle-orm/migrator';
import { sessionOf } from '../collections/namespace.js';
import { foreignKeysPragma } from '../io/restore/sqlite-sql.js';
import { quoteName } from '../parser/print-literal.js';
import type { GenmaiDatabase } from './drizzle-database.js';
import { prepareSqlite, sqliteStatements } from './drizzle-session.js';

export { drizzle, GenmaiDatabase } from './drizzle-database.js';
export type { RunResult } from './drizzle-session.js';

/**
 * Applies the migrations that drizzle-kit has generated and that the database lacks, each in a transaction of its own.
 *
 * @example await migrate(db, { migrationsFolder: 'drizzle' });
 */
export async function migrate<Schema extends Record<string, unknown>>(
  db: GenmaiDatabase<Schema>,
  config: MigrationConfig,
): Promise<void> {
  const { readMigrationFiles } = await import('drizzle-orm/migrator');
  const journal = quoteName(config.migrationsTable ?? '__drizzle_migrations');
  for (const { sql: texts, hash, folderMillis } of readMigrationFiles(config)) {
    await db.$client.update(async (transaction) => {
      await transaction.exec(
        `CREATE TABLE IF NOT EXISTS ${journal} (id SERIAL PRIMARY KEY, hash TEXT NOT NULL, created_at NUMERIC)`,
      );
      if (await transaction.query(`SELECT 1 FROM ${journal} WHERE created_at >= ?`, folderMillis).first()) return;
      const session = sessionOf(transaction);
      // To change a table, drizzle-kit copies it, drops it and renames the copy. Its children are checked afterwards.
      session.deferredChecks.defersAll = true;
      for (const sql of texts.flatMap(sqliteStatements)) {
        const enforces = foreignKeysPragma(sql);
        if (enforces !== undefined) session.deferredChecks.skipsActions = !enforces;
        else await session.exec(() => session.requestFor(prepareSqlite(session, [sql]), []));
      }
      await transaction.exec(`INSERT INTO ${journal} (hash, created_at) VALUES (?, ?)`, hash, folderMillis);
    });
  }
}
