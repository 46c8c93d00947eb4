/**
 * `genmai/drizzle`: a driver for Drizzle ORM, for schemas that are written with `drizzle-orm/sqlite-core`. It rewrites Drizzle's
 * SQL as `restore` does SQLite's, and gives values back as SQLite would.
 */

import {
  createTableRelationsHelpers,
  DefaultLogger,
  type DrizzleConfig,
  entityKind,
  extractTablesRelationalConfig,
  type RelationalSchemaConfig,
  type TablesRelationalConfig,
} from 'drizzle-orm';
import type { MigrationConfig } from 'drizzle-orm/migrator';
import { BaseSQLiteDatabase } from 'drizzle-orm/sqlite-core';
import { sessionOf } from '../collections/namespace.js';
import type { Database } from '../driver/api.js';
import { foreignKeysPragma } from '../io/restore/sqlite-sql.js';
import { quoteName } from '../parser/print-literal.js';
import { checkOptions } from '../runtime/options.js';
import { DrizzleDialect, DrizzleSession, prepareSqlite, type RunResult, sqliteStatements } from './drizzle-session.js';

export type { RunResult } from './drizzle-session.js';

export class GenmaiDatabase<Schema extends Record<string, unknown> = Record<string, never>> extends BaseSQLiteDatabase<
  'async',
  RunResult,
  Schema
> {
  static override readonly [entityKind]: string = 'GenmaiDatabase';
  /** The database that it works on. */
  declare $client: Database;
}

/**
 * Gives a Drizzle database over an open one.
 *
 * @example const db = drizzle(await open('app.db'), { schema });
 */
export function drizzle<Schema extends Record<string, unknown> = Record<string, never>>(
  database: Database,
  config: Omit<DrizzleConfig<Schema>, 'cache'> = {},
): GenmaiDatabase<Schema> {
  checkOptions('drizzle', config, { schema: 'object', logger: 'boolean | object', casing: 'string' });
  const tables = config.schema && extractTablesRelationalConfig(config.schema, createTableRelationsHelpers);
  const schema: RelationalSchemaConfig<TablesRelationalConfig> | undefined = tables && {
    fullSchema: config.schema as Schema,
    schema: tables.tables,
    tableNamesMap: tables.tableNamesMap,
  };
  const dialect = new DrizzleDialect({ casing: config.casing });
  const logger = config.logger === true ? new DefaultLogger() : config.logger || undefined;
  const session = new DrizzleSession(sessionOf(database), { dialect, schema, logger });
  return Object.assign(new GenmaiDatabase<Record<string, unknown>>('async', dialect, session, schema), {
    $client: database,
  }) as GenmaiDatabase<Schema>;
}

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
