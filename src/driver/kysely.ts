/** `genmai/kysely`: a dialect for the Kysely query builder. */
import {
  type CompiledQuery,
  type DatabaseConnection,
  type DatabaseIntrospector,
  DEFAULT_MIGRATION_LOCK_TABLE,
  DEFAULT_MIGRATION_TABLE,
  DefaultQueryCompiler,
  type Dialect,
  type DialectAdapter,
  DialectAdapterBase,
  type Driver,
  type Kysely,
  type QueryCompiler,
  type QueryResult,
  type TableMetadata,
  type TransactionSettings,
} from 'kysely';
import { fromHost } from '../document/from-host.js';
import { printValue, quoteName } from '../parser/print-literal.js';
import { hasCode } from '../runtime/errors.js';
import { resolveLimits } from '../runtime/limits.js';
import type { Connection, Database } from './api.js';
import { catalogOf } from './maintenance.js';
import { asObject } from './mapping.js';
import { channelOf } from './namespace.js';
import type { Request } from './request.js';

export interface GenmaiDialectConfig {
  /** Kysely's `destroy()` closes it. A function is called once, by the first query. */
  readonly database: Database | (() => Promise<Database>);
}

export class GenmaiDialect implements Dialect {
  readonly #config: GenmaiDialectConfig;

  constructor(config: GenmaiDialectConfig) {
    this.#config = config;
  }

  createDriver(): Driver {
    return new GenmaiDriver(this.#config);
  }

  createQueryCompiler(): QueryCompiler {
    return new GenmaiCompiler();
  }

  createAdapter(): DialectAdapter {
    return new GenmaiAdapter();
  }

  /** It reads through the given Kysely, so inside a transaction it sees that transaction's tables. */
  createIntrospector(db: Kysely<unknown>): DatabaseIntrospector {
    const getTables: DatabaseIntrospector['getTables'] = async (options) => {
      const tables = await db
        .getExecutor()
        .provideConnection((connection) => (connection as GenmaiConnection).tables());
      return tables.filter(
        ({ name }) =>
          options?.withInternalKyselyTables ||
          (name !== DEFAULT_MIGRATION_TABLE && name !== DEFAULT_MIGRATION_LOCK_TABLE),
      );
    };
    return {
      getSchemas: async () => [],
      getTables,
      getMetadata: async (options) => ({ tables: await getTables(options) }),
    };
  }
}

class GenmaiCompiler extends DefaultQueryCompiler {
  protected override getCurrentParameterPlaceholder(): string {
    return `$${this.numParameters}`;
  }

  protected override getLeftIdentifierWrapper(): string {
    return '`';
  }

  protected override getRightIdentifierWrapper(): string {
    return '`';
  }

  protected override sanitizeIdentifier(identifier: string): string {
    return quoteName(identifier).slice(1, -1);
  }

  protected override appendImmediateValue(value: unknown): void {
    this.append(printValue(fromHost(value, resolveLimits(), 'a literal')));
  }
}

/** Migrations run in a write transaction, and there is only one of those at a time, so they need no other lock. */
class GenmaiAdapter extends DialectAdapterBase {
  override get supportsTransactionalDdl(): boolean {
    return true;
  }

  override get supportsReturning(): boolean {
    return true;
  }

  async acquireMigrationLock(): Promise<void> {}

  async releaseMigrationLock(): Promise<void> {}
}

class GenmaiConnection implements DatabaseConnection {
  constructor(readonly connection: Connection) {}

  async executeQuery<Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> {
    const channel = channelOf(this.connection);
    const program = channel.instance.program(sql);
    const request: Request = channel.request(program, program.parametersFrom(parameters, channel.instance.limits));
    const rows = (await channel.query(() => request, asObject)) as Row[];
    const { lastKey, changes } = request;
    if (!program.group?.writes) return { rows };
    const isInteger = typeof lastKey === 'bigint' || Number.isSafeInteger(lastKey);
    return { rows, numAffectedRows: BigInt(changes), insertId: isInteger ? BigInt(lastKey as number) : undefined };
  }

  async *streamQuery<Row>(
    { sql, parameters }: CompiledQuery,
    chunkSize = 100,
  ): AsyncIterableIterator<QueryResult<Row>> {
    let rows: Row[] = [];
    for await (const row of this.connection.query<Row>(sql, ...parameters)) {
      if (rows.push(row) < chunkSize) continue;
      yield { rows };
      rows = [];
    }
    if (rows.length > 0) yield { rows };
  }

  async tables(): Promise<TableMetadata[]> {
    const tables: TableMetadata[] = [];
    for (const entry of (await catalogOf(channelOf(this.connection))).entries) {
      if (entry.type === 'table') {
        const columns = entry.table.definition.fields.map(
          ({ name, type, notNull, autoIncrement, default: fallback }) => ({
            name,
            dataType: type.toUpperCase(),
            isNullable: !notNull && !autoIncrement,
            isAutoIncrementing: Boolean(autoIncrement),
            hasDefaultValue: Boolean(fallback ?? autoIncrement),
          }),
        );
        tables.push({ name: entry.name, isView: false, columns });
      } else if (entry.type === 'view') {
        // A view whose table has been dropped is still listed.
        const names = await this.connection
          .query(`SELECT * FROM ${quoteName(entry.name)} LIMIT 0`)
          .columns()
          .catch((error) => (hasCode(error, 'NOT_FOUND') ? [] : Promise.reject(error)));
        tables.push({
          name: entry.name,
          isView: true,
          columns: names.map((name) => ({
            name,
            dataType: 'ANY',
            isNullable: true,
            isAutoIncrementing: false,
            hasDefaultValue: false,
          })),
        });
      }
    }
    return tables;
  }
}

class GenmaiDriver implements Driver {
  private database: Database | undefined;

  constructor(private readonly config: GenmaiDialectConfig) {}

  async init(): Promise<void> {
    const { database } = this.config;
    this.database = typeof database === 'function' ? await database() : database;
  }

  async acquireConnection(): Promise<DatabaseConnection> {
    return new GenmaiConnection((this.database as Database).connect());
  }

  /** Every transaction is serializable, which satisfies any level that is asked for. */
  async beginTransaction({ connection }: GenmaiConnection, { accessMode }: TransactionSettings): Promise<void> {
    await connection.exec(accessMode === 'read only' ? 'BEGIN READ ONLY' : 'BEGIN');
  }

  async commitTransaction({ connection }: GenmaiConnection): Promise<void> {
    await connection.exec('COMMIT');
  }

  /** Kysely also calls this after a commit that failed, which has ended the transaction already. */
  async rollbackTransaction({ connection }: GenmaiConnection): Promise<void> {
    if (connection.inTransaction) await connection.exec('ROLLBACK');
  }

  async savepoint({ connection }: GenmaiConnection, name: string): Promise<void> {
    await connection.exec(`SAVEPOINT ${quoteName(name)}`);
  }

  async rollbackToSavepoint({ connection }: GenmaiConnection, name: string): Promise<void> {
    await connection.exec(`ROLLBACK TO ${quoteName(name)}`);
  }

  async releaseSavepoint({ connection }: GenmaiConnection, name: string): Promise<void> {
    await connection.exec(`RELEASE ${quoteName(name)}`);
  }

  releaseConnection({ connection }: GenmaiConnection): Promise<void> {
    return connection.close();
  }

  async destroy(): Promise<void> {
    await this.database?.close();
  }
}
