/**
 * A dialect for the Kysely query builder. See {@link GenmaiDialect}.
 *
 * @module genmai/kysely
 */
import {
  type ColumnDefinitionNode,
  type CompiledQuery,
  type DatabaseConnection,
  type DatabaseIntrospector,
  DataTypeNode,
  DefaultQueryCompiler,
  type Dialect,
  type DialectAdapter,
  DialectAdapterBase,
  type Driver,
  type InsertQueryNode,
  type Kysely,
  type OrActionNode,
  type QueryCompiler,
  type QueryId,
  type QueryResult,
  RawNode,
  type RootOperationNode,
  type TableMetadata,
  type TransactionSettings,
  type ValuesNode,
} from 'kysely';
import { sessionOf } from '../collections/namespace.js';
import { fromHost } from '../document/from-host.js';
import { byKind } from '../document/kinds.js';
import type { Value } from '../document/value.js';
import type { Connection, Database } from '../driver/api.js';
import { ConnectionHandle } from '../driver/handles.js';
import { printValue, printVectorOperand, quoteName } from '../parser/print/print-literal.js';
import { GenmaiError, hasCode } from '../runtime/errors.js';
import { resolveLimits } from '../runtime/limits.js';
import type { Request } from '../session/request.js';
import type { Mapping } from '../session/results/mapping.js';
import { asObject } from '../session/results/mapping.js';
import type { Query } from '../session/results/query-types.js';

/** These names are repeated here because Kysely moved them to a different module after version 0.28. */
const MIGRATION_TABLES = ['kysely_migration', 'kysely_migration_lock'];

/** The options of {@link GenmaiDialect}. */
export interface GenmaiDialectConfig {
  /**
   * An open database, or a function that opens one. The function is called once, by the first query. Kysely's
   * `destroy()` closes the database, provided that a query has used it.
   */
  readonly database: Database | (() => Promise<Database>);
}

/**
 * Connects Kysely to a Genmai database. It supports transactions, savepoints, streaming, migrations and introspection.
 * A failed query rejects with a `GenmaiError`.
 *
 * @example
 * ```ts
 * import { open } from 'genmai';
 * import { GenmaiDialect } from 'genmai/kysely';
 * import { Kysely } from 'kysely';
 *
 * const db = new Kysely<{ user: { id: number; name: string } }>({
 *   dialect: new GenmaiDialect({ database: () => open('app.db') }),
 * });
 * const users = await db.selectFrom('user').selectAll().execute();
 * ```
 */
export class GenmaiDialect implements Dialect {
  readonly #config: GenmaiDialectConfig;

  constructor(config: GenmaiDialectConfig) {
    this.#config = config;
  }

  /** Called by Kysely. Creates the driver that runs queries. */
  createDriver(): Driver {
    return new GenmaiDriver(this.#config);
  }

  /** Called by Kysely. Creates the compiler that turns queries into SQL. */
  createQueryCompiler(): QueryCompiler {
    return new GenmaiCompiler();
  }

  /** Called by Kysely. Creates the adapter that describes which features Genmai supports. */
  createAdapter(): DialectAdapter {
    return new GenmaiAdapter();
  }

  /**
   * Called by Kysely. The introspector reads through `db`, so inside a transaction it sees that transaction's tables.
   */
  createIntrospector(db: Kysely<unknown>): DatabaseIntrospector {
    const getTables: DatabaseIntrospector['getTables'] = async (options) => {
      const tables = await db
        .getExecutor()
        .provideConnection((connection) => (connection as GenmaiConnection).tables());
      return tables.filter(({ name }) => options?.withInternalKyselyTables || !MIGRATION_TABLES.includes(name));
    };
    // Kysely up to 0.28 also asks for getMetadata.
    const getMetadata = async (options?: Parameters<typeof getTables>[0]) => ({ tables: await getTables(options) });
    const introspector = { getSchemas: async () => [], getTables, getMetadata };
    return introspector;
  }
}

/** Rewrites REPLACE as INSERT OR REPLACE, and rows with no columns as empty documents. */
function inOurSyntax(node: InsertQueryNode): InsertQueryNode {
  const insert: InsertQueryNode = node.replace
    ? { ...node, replace: false, orAction: { kind: 'OrActionNode', action: 'replace' } }
    : node;
  if (node.columns?.length !== 0 || node.values?.kind !== 'ValuesNode') return insert;
  const rows = (node.values as ValuesNode).values.map(() => '{}');
  return { ...insert, columns: undefined, values: RawNode.createWithSql(`values ${rows.join(', ')}`) };
}

/**
 * Prints a value as SQL that means the same in every dialect. It avoids bare brackets, which SQLite's dialect reads as
 * a name, and CAST, which behaves differently there.
 */
const literalOf: (value: Value) => string = byKind<string>({
  null: printValue,
  boolean: printValue,
  number: printValue,
  bigint: printValue,
  decimal: (decimal) => `'${decimal}'::BIGDECIMAL`,
  timestamp: (time) => `TIMESTAMP '${time.toISOString()}'`,
  text: printValue,
  blob: printValue,
  vector: (vector) => `${printVectorOperand(vector)}::VECTOR`,
  array: (array) => `ARRAY[${array.map(literalOf).join(', ')}]`,
  object: (document) =>
    `{${Object.entries(document)
      .map(([name, field]) => `${quoteName(name)}: ${literalOf(field)}`)
      .join(', ')}}`,
});

class GenmaiCompiler extends DefaultQueryCompiler {
  protected override visitOrAction({ action }: OrActionNode): void {
    // ABORT is the default behaviour: a statement that fails is undone.
    if (action !== 'abort') this.append(`or ${action}`);
  }

  override compileQuery(node: RootOperationNode, queryId: QueryId): CompiledQuery {
    return super.compileQuery(node.kind === 'InsertQueryNode' ? inOurSyntax(node) : node, queryId);
  }

  protected override getCurrentParameterPlaceholder(): string {
    return `$${this.numParameters}`;
  }

  protected override getLeftIdentifierWrapper(): string {
    return '`';
  }

  protected override getRightIdentifierWrapper(): string {
    return '`';
  }

  /** An `integer` that is the primary key generates its values, as it does in SQLite. */
  protected override visitColumnDefinition(node: ColumnDefinitionNode): void {
    const isInteger = DataTypeNode.is(node.dataType) && node.dataType.dataType === 'integer';
    const hasSource = node.defaultTo ?? node.references ?? node.generated ?? node.identity ?? node.endModifiers;
    super.visitColumnDefinition(node.primaryKey && isInteger && !hasSource ? { ...node, autoIncrement: true } : node);
  }

  protected override sanitizeIdentifier(identifier: string): string {
    return quoteName(identifier).slice(1, -1);
  }

  protected override appendImmediateValue(value: unknown): void {
    this.append(literalOf(fromHost(value, resolveLimits(), 'a literal')));
  }
}

/** Migrations run in a write transaction. Only one of those runs at a time, so no separate migration lock is needed. */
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
  /** True if the last statement was raw SQL that began a transaction. */
  private hasJustBegun = false;

  constructor(readonly connection: Connection) {}

  /**
   * Kysely acquires a new connection for each standalone statement, and releasing it rolls back. After a raw BEGIN, the
   * caller would believe that it is in a transaction while each write committed separately. So that is an error.
   */
  async release(): Promise<void> {
    const losesBegin = this.hasJustBegun && this.connection.inTransaction;
    await this.connection.close();
    if (losesBegin)
      throw new GenmaiError(
        'MISUSE',
        'BEGIN was rolled back, because Kysely runs the next statement on another connection. Use db.transaction(), or run BEGIN and COMMIT inside db.connection()',
      );
  }

  /** The parameters are passed as an array, because there may be too many to spread into a call. */
  private start<Row>({ sql, parameters }: CompiledQuery): { request: Request; query: Query<Row> } {
    this.hasJustBegun = false;
    const session = sessionOf(this.connection);
    const request = session.requestFor(sql, parameters);
    return { request, query: session.query(() => request, asObject as Mapping<Row>) };
  }

  async executeQuery<Row>(compiled: CompiledQuery): Promise<QueryResult<Row>> {
    const wasInTransaction = this.connection.inTransaction;
    const { request, query } = this.start<Row>(compiled);
    const rows = await query;
    this.hasJustBegun =
      request.script.parts.some(({ kind }) => kind === 'begin' || kind === 'savepoint') && !wasInTransaction;
    const { script, lastKey, changes } = request;
    if (!script.parts.some((part) => part.kind === 'group' && part.writes)) return { rows };
    const isInteger = typeof lastKey === 'bigint' || Number.isSafeInteger(lastKey);
    return { rows, numAffectedRows: BigInt(changes), insertId: isInteger ? BigInt(lastKey as number) : undefined };
  }

  async *streamQuery<Row>(compiled: CompiledQuery, chunkSize = 100): AsyncIterableIterator<QueryResult<Row>> {
    let rows: Row[] = [];
    for await (const row of this.start<Row>(compiled).query) {
      if (rows.push(row) < chunkSize) continue;
      yield { rows };
      rows = [];
    }
    if (rows.length > 0) yield { rows };
  }

  async tables(): Promise<TableMetadata[]> {
    const tables: TableMetadata[] = [];
    for (const entry of (await sessionOf(this.connection).catalog()).entries) {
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
        tables.push({ name: entry.name, isForeign: false, isView: false, columns });
      } else if (entry.type === 'view') {
        // A view whose table has been dropped is still listed.
        const names = await this.connection
          .query(`SELECT * FROM ${quoteName(entry.name)} LIMIT 0`)
          .columns()
          .catch((error) => (hasCode(error, 'NOT_FOUND') ? [] : Promise.reject(error)));
        tables.push({
          name: entry.name,
          isForeign: false,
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

  /** Kysely acquires a connection for each statement. They share the database's settings, so that a PRAGMA persists. */
  async acquireConnection(): Promise<DatabaseConnection> {
    const session = sessionOf(this.database as Database);
    return new GenmaiConnection(new ConnectionHandle(session.connect(session.dialect, session.variables)));
  }

  /** Every transaction is serializable, which satisfies any requested isolation level. */
  async beginTransaction({ connection }: GenmaiConnection, { accessMode }: TransactionSettings): Promise<void> {
    await connection.exec(accessMode === 'read only' ? 'BEGIN READ ONLY' : 'BEGIN');
  }

  async commitTransaction({ connection }: GenmaiConnection): Promise<void> {
    await connection.exec('COMMIT');
  }

  /** Kysely also calls this after a failed commit, when the transaction has already ended. */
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

  releaseConnection(connection: GenmaiConnection): Promise<void> {
    return connection.release();
  }

  async destroy(): Promise<void> {
    await this.database?.close();
  }
}
