/** The part of `genmai/drizzle` that needs no files, and so also runs in a page. */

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
