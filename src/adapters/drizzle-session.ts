/**
 * Implements Drizzle's session, transaction and prepared query classes for SQLite. Drizzle generates SQL text, which is
 * parsed in a variant of SQLite's dialect. `drizzle-values.ts` converts the results to the values that Drizzle expects.
 */
import * as orm from 'drizzle-orm';
import {
  type SelectedFieldsOrdered,
  SQLiteAsyncDialect,
  type SQLiteExecuteMethod,
  SQLitePreparedQuery,
  SQLiteSession,
  SQLiteTransaction,
} from 'drizzle-orm/sqlite-core';
import { withOurFunction } from '../dialects/sqlite/functions.js';
import { lowerStatement } from '../dialects/sqlite/lower.js';
import { SQLITE } from '../dialects/sqlite/sqlite.js';
import { isPlainNumber } from '../document/value.js';
import type { TypeName } from '../parser/ast.js';
import type { Dialect } from '../parser/dialect.js';
import { TYPE_NAMES } from '../parser/keywords.js';
import { parseScript } from '../parser/parse.js';
import { rewriteUpwards } from '../parser/rewrite-upwards.js';
import type { Script, StatementNode } from '../parser/schema-ast.js';
import { warn } from '../runtime/warn.js';
import { isReport } from '../session/pragmas/pragma-statement.js';
import { isAdjustable } from '../session/pragmas/settings.js';
import { PreparedScript } from '../session/prepare/prepared-script.js';
import type { Request } from '../session/request.js';
import { asArray, asObject, type Mapping } from '../session/results/mapping.js';
import type { Session } from '../session/session.js';
import { withNestedArrays } from './drizzle-nesting.js';
import type { RunResult } from './drizzle-result.js';
import { asInNestedRow, asInSqlite, forField } from './drizzle-values.js';

/** Drizzle's own drivers use this function, although its type declarations omit it. */
const mapResultRow: (fields: SelectedFieldsOrdered, row: unknown[], nullable: unknown) => unknown = Reflect.get(
  orm,
  'mapResultRow',
);

const SQLITE_TYPES: readonly TypeName[] = ['integer', 'double', 'number', 'text', 'blob'];
const CASE_CHANGES = ['sqlite.lower', 'sqlite.upper'];
const BRACKETED_NAME = /\[[\p{L}_][\p{L}\p{N}_ ]*\]/uy;

function lowerForDrizzle(statement: StatementNode): StatementNode {
  return rewriteUpwards(lowerStatement(statement), (node) =>
    node.kind === 'call' && CASE_CHANGES.includes(node.name) ? withOurFunction(node) : node,
  );
}

/**
 * SQLite's dialect, plus four Genmai features that raw SQL may use and that Drizzle itself never generates:
 *
 * - Square brackets are an array, unless they contain a plain name.
 * - A name after IN refers to an array.
 * - CAST accepts the types that SQLite lacks.
 * - `lower` and `upper` handle all of Unicode. Stored indexes on `lower(email)` rely on this.
 */
const DRIZZLE: Dialect = {
  ...SQLITE,
  ownCastTypes: [...TYPE_NAMES]
    .flatMap(([name, type]) => (SQLITE_TYPES.includes(type) ? [] : name))
    .concat('INTERVAL', 'VECTOR'),
  readsArrayAfterIn: true,
  lower: lowerForDrizzle,
  readToken(text, offset, before) {
    BRACKETED_NAME.lastIndex = offset;
    return text[offset] === '[' && !BRACKETED_NAME.test(text) ? undefined : SQLITE.readToken?.(text, offset, before);
  },
};

const RELATIONAL: Dialect = { ...DRIZZLE, lower: (statement) => withNestedArrays(lowerForDrizzle(statement)) };

export function parseDrizzle({ database }: Session, text: string, dialect = DRIZZLE): Script {
  const script = parseScript(text, { limits: database.limits, dialect });
  return { ...script, statements: script.statements.filter((statement) => !ignoresPragma(statement)) };
}

/**
 * Under Drizzle, a PRAGMA setting that Genmai cannot honour is skipped with a warning, so that it never stops a
 * program.
 */
function ignoresPragma(statement: StatementNode): boolean {
  if (statement.kind !== 'pragma' || statement.value === undefined) return false;
  if (isAdjustable(statement.name) || isReport(statement.name)) return false;
  warn('GENMAI_PRAGMA', `PRAGMA ${statement.name} was ignored, because Genmai cannot change that setting`);
  return true;
}

/** Prepares SQL so that the statements of one call succeed or fail together, as they do in Genmai's dialect. */
function prepare(session: Session, text: string, dialect: Dialect): PreparedScript {
  const script = parseDrizzle(session, text, dialect);
  return new PreparedScript(script.statements.length > 1 ? { ...script, dialect: undefined } : script, text);
}

type RelationalSelection = orm.BuildRelationalQueryResult['selection'];

/** Wraps each field of a relational query so that its decoder receives the value that SQLite would have returned. */
function readingAsInSqlite(selection: RelationalSelection, isNested: boolean): RelationalSelection {
  return selection.map((item) => {
    const { field } = item;
    if (item.isJson || field === undefined) return { ...item, selection: readingAsInSqlite(item.selection, true) };
    const isColumn = orm.is(field, orm.Column);
    const decoder: orm.DriverValueDecoder<unknown, unknown> = isColumn
      ? field
      : Reflect.get(orm.is(field, orm.SQL) ? field : field.sql, 'decoder');
    const convert = isNested && !isColumn ? asInNestedRow : (value: unknown) => forField(field, value);
    return { ...item, field: orm.sql`${field}`.mapWith((value) => decoder.mapFromDriverValue(convert(value))) };
  });
}

export class DrizzleDialect extends SQLiteAsyncDialect {
  override buildRelationalQuery(
    config: Parameters<SQLiteAsyncDialect['buildRelationalQuery']>[0],
  ): ReturnType<SQLiteAsyncDialect['buildRelationalQuery']> {
    const query = super.buildRelationalQuery(config);
    if (config.nestedQueryRelation !== undefined) return query;
    return { ...query, selection: readingAsInSqlite(query.selection, false) as typeof query.selection };
  }
}

interface Settings {
  readonly dialect: DrizzleDialect;
  readonly schema: orm.RelationalSchemaConfig<orm.TablesRelationalConfig> | undefined;
  readonly logger: orm.Logger | undefined;
}

type RowsMapper = (rows: unknown[][]) => unknown;
type Placeholders = Record<string, unknown> | undefined;
type AnyDrizzleTransaction = SQLiteTransaction<'async', RunResult, Record<string, unknown>, orm.TablesRelationalConfig>;

export class DrizzleSession extends SQLiteSession<
  'async',
  RunResult,
  Record<string, unknown>,
  orm.TablesRelationalConfig
> {
  private savepoints = 0;

  constructor(
    readonly session: Session,
    readonly settings: Settings,
  ) {
    super(settings.dialect);
  }

  prepareQuery(
    query: orm.Query,
    fields: SelectedFieldsOrdered | undefined,
    method: SQLiteExecuteMethod,
    inArrayMode: boolean,
    mapRows?: RowsMapper,
  ): DrizzleQuery {
    return new DrizzleQuery(this, query, method, { fields, inArrayMode, mapRows });
  }

  /** Starts a transaction, or a savepoint if a transaction is already open. */
  async transaction<Result>(work: (transaction: AnyDrizzleTransaction) => Promise<Result>): Promise<Result> {
    const { session, settings } = this;
    const within = (inner: DrizzleSession): Promise<Result> => work(new DrizzleTransaction(inner));
    if (session.connection === undefined)
      return session.transact(true, (inner) => within(new DrizzleSession(inner, settings)));
    const name = `drizzle${this.savepoints++}`;
    const run = (text: string): Promise<unknown> => session.exec(() => session.requestFor(text, []));
    await run(`SAVEPOINT ${name}`);
    try {
      const result = await within(this);
      await run(`RELEASE ${name}`);
      return result;
    } catch (error) {
      // If the rollback fails too, the whole transaction has failed, and the first error explains why.
      await run(`ROLLBACK TO ${name}; RELEASE ${name}`).catch(() => {});
      throw error;
    }
  }
}

class DrizzleTransaction extends SQLiteTransaction<
  'async',
  RunResult,
  Record<string, unknown>,
  orm.TablesRelationalConfig
> {
  constructor(private readonly own: DrizzleSession) {
    super('async', own.settings.dialect, own, own.settings.schema);
  }

  override transaction<Result>(work: (transaction: AnyDrizzleTransaction) => Promise<Result>): Promise<Result> {
    return this.own.transaction(work);
  }
}

class DrizzleQuery extends SQLitePreparedQuery<{
  type: 'async';
  run: RunResult;
  all: unknown;
  get: unknown;
  values: unknown;
  execute: unknown;
}> {
  constructor(
    private readonly owner: DrizzleSession,
    query: orm.Query,
    method: SQLiteExecuteMethod,
    private readonly shape: {
      fields: SelectedFieldsOrdered | undefined;
      inArrayMode: boolean;
      mapRows: RowsMapper | undefined;
    },
  ) {
    super('async', method, query);
  }

  run(placeholders?: Placeholders): Promise<RunResult> {
    return this.start(placeholders, async (session, request) => {
      const { changes, lastKey } = await session.exec(() => request);
      return { changes, lastInsertRowid: isPlainNumber(lastKey) ? lastKey : 0 };
    });
  }

  all(placeholders?: Placeholders): Promise<unknown> {
    return this.start(placeholders, (session, request) => this.rowsOf(session, request, false));
  }

  get(placeholders?: Placeholders): Promise<unknown> {
    return this.start(placeholders, (session, request) => this.rowsOf(session, request, true));
  }

  values(placeholders?: Placeholders): Promise<unknown[][]> {
    return this.start(placeholders, async (session, request) =>
      (await session.query(() => request, asArray)).map((row) => row.map(asInSqlite)),
    );
  }

  isResponseInArrayMode(): boolean {
    return this.shape.inArrayMode;
  }

  private async rowsOf(session: Session, request: Request, onlyFirst: boolean): Promise<unknown> {
    const { fields, mapRows } = this.shape;
    const read = async <Row>(mapping: Mapping<Row>): Promise<Row[]> => {
      const query = session.query(() => request, mapping);
      return onlyFirst ? [await query.first()].filter((row) => row !== undefined) : query;
    };
    // A relational query returns its nested rows as arrays. Drizzle accepts those, so they are not converted to JSON
    // text.
    if (mapRows !== undefined)
      return read(asArray).then((rows) => (onlyFirst && rows.length === 0 ? undefined : mapRows(rows)));
    const rows =
      fields === undefined
        ? (await read(asObject)).map((row) =>
            Object.fromEntries(Object.entries(row).map(([name, value]) => [name, asInSqlite(value)])),
          )
        : this.mapFields(fields, await read(asArray), request);
    return onlyFirst ? rows[0] : rows;
  }

  private mapFields(fields: SelectedFieldsOrdered, rows: unknown[][], { layout }: Request): unknown[] {
    const decimals = layout.columns.map((column) => column.name !== undefined && column.type() === 'decimal');
    const nullable = Reflect.get(this, 'joinsNotNullableMap');
    return rows.map((row) =>
      mapResultRow(
        fields,
        row.map((value, i) => forField(fields[i]?.field, value, decimals[i])),
        nullable,
      ),
    );
  }

  private async start<Result>(
    placeholders: Placeholders,
    run: (session: Session, request: Request) => Promise<Result>,
  ): Promise<Result> {
    const { session, settings } = this.owner;
    const { sql, params } = this.query;
    const parameters = orm.fillPlaceholders(params, placeholders ?? {});
    settings.logger?.logQuery(sql, parameters);
    const { generated } = session.database;
    const isRelational = this.shape.mapRows !== undefined;
    const key = `${isRelational ? 'relational' : 'plain'} drizzle ${sql}`;
    const script =
      generated.get(key) ?? generated.keep(key, prepare(session, sql, isRelational ? RELATIONAL : DRIZZLE));
    const request = session.requestFor(script, parameters);
    request.refusesFractions = true;
    return run(session, request);
  }
}
