/** The part of `genmai/drizzle` that needs no file system, and so also runs in a browser. */
import {
  createTableRelationsHelpers,
  DefaultLogger,
  type DrizzleConfig,
  entityKind,
  extractTablesRelationalConfig,
  type RelationalSchemaConfig,
  type TablesRelationalConfig,
} from 'drizzle-orm';
import { BaseSQLiteDatabase } from 'drizzle-orm/sqlite-core';
import { sessionOf } from '../collections/namespace.js';
import type { Database } from '../driver/api.js';
import { checkOptions } from '../runtime/options.js';
import type { RunResult } from './drizzle-result.js';
import { DrizzleDialect, DrizzleSession } from './drizzle-session.js';

/** The Drizzle database that {@link drizzle} returns. It has the methods of Drizzle's asynchronous SQLite databases. */
export class GenmaiDatabase<Schema extends Record<string, unknown> = Record<string, never>> extends BaseSQLiteDatabase<
  'async',
  RunResult,
  Schema
> {
  /** The name by which Drizzle's `is()` recognises this class. */
  static override readonly [entityKind]: string = 'GenmaiDatabase';
  /** The underlying Genmai database. */
  declare $client: Database;
}

/**
 * Wraps an open Genmai database in a Drizzle database.
 *
 * @param database - A database from `open`. You remain responsible for closing it.
 * @param config - Drizzle's `schema`, `logger` and `casing` options. Its `cache` option is not supported.
 * @throws `MISUSE` if `database` is not an open Genmai database, or an option is unknown.
 *
 * @example
 * ```ts
 * import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core';
 * import { open } from 'genmai';
 * import { drizzle } from 'genmai/drizzle';
 *
 * const user = sqliteTable('user', { id: integer().primaryKey(), name: text() });
 * const db = drizzle(await open('app.db'), { schema: { user } });
 * const users = await db.select().from(user);
 * ```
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
