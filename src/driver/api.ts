/// <reference lib="esnext.disposable" preserve="true" />
/**
 * The interfaces of the public API. `open.ts` creates a database. The classes that implement these interfaces, in
 * `handles.ts` and `database.ts`, check their arguments and pass each call to a `Session`.
 */

import type { Namespace } from '../collections/collection-types.js';
import type { DialectName } from '../dialects/dialect-name.js';
import type { Document } from '../document/value.js';
import type { Codec } from '../encoding/codec.js';
import type { Encryption } from '../encryption/encryption-types.js';
import type { Engine } from '../engine/engine.js';
import type { Change } from '../live/live-types.js';
import type { LimitOptions } from '../runtime/limits.js';
import type { ExecResult, Query } from '../session/results/query-types.js';
import type { StatementReport } from '../session/statement-report.js';
import type { Sql } from './sql-tag.js';

/**
 * The methods that a {@link Database}, a {@link Transaction} and a {@link Connection} have in common.
 *
 * Write parameters as `?` or `$1` and pass their values as separate arguments, or write them as `$name` and pass one
 * object. The values are copied when the call is made.
 *
 * Failures are reported as a {@link GenmaiError}, whose `code` says what went wrong. Any statement can fail with
 * `SYNTAX`, with `NOT_FOUND` for an unknown table, field or function, with `TYPE` for a value that cannot be converted,
 * or with `CLOSED` once the database, transaction or connection has ended.
 */
export interface Queryable extends Namespace {
  /**
   * Runs one or more statements, separated by semicolons, and discards any rows that they return.
   *
   * The statements succeed or fail together, unless the SQL contains BEGIN and COMMIT, VACUUM, or a PRAGMA that changes
   * how transactions start. In SQLite's dialect, each statement succeeds or fails separately.
   *
   * @throws `CONSTRAINT` if a write violates a constraint.
   * @throws `READ_ONLY` if a statement writes and the database or transaction is read-only.
   * @throws `TIMEOUT` if a write waits longer than `lockTimeout` for the write lock.
   *
   * @example
   * ```ts
   * const { changes } = await db.exec('DELETE FROM user WHERE age < ?', 18);
   * ```
   */
  exec(text: string | Sql, ...parameters: unknown[]): Promise<ExecResult>;
  /**
   * Creates a {@link Query}, which runs when you await or iterate it. Errors are reported then, too. If the SQL has
   * several statements, the rows come from the last statement.
   *
   * @typeParam Row - The type that you expect each row to have. It is not checked at run time: use
   * {@link Query.structScan} for that.
   *
   * @example
   * ```ts
   * const users = await db.query('SELECT * FROM user WHERE address.city = $city', { city: 'Lyon' });
   *
   * for await (const user of db.query('SELECT * FROM user')) console.log(user.name);
   * ```
   */
  query<Row = Document>(text: string | Sql, ...parameters: unknown[]): Query<Row>;
  /**
   * Runs a query and returns its first row. If there may be no row, use `query(…).first()` instead.
   *
   * @throws `NOT_FOUND` if the query returns no rows.
   *
   * @example
   * ```ts
   * const { n } = await db.queryRow('SELECT count(*) AS n FROM user');
   * ```
   */
  queryRow<Row = Document>(text: string | Sql, ...parameters: unknown[]): Promise<Row>;
  /**
   * Parses SQL now, and returns a statement that can be run many times. This method is synchronous.
   *
   * @throws `SYNTAX` if the SQL cannot be parsed. Unknown tables and fields are reported when the statement runs.
   *
   * @example
   * ```ts
   * const byId = db.prepare('SELECT * FROM user WHERE id = ?');
   * const ada = await byId.queryRow(1);
   * ```
   */
  prepare<Row = Document>(text: string | Sql): Statement<Row>;
}

/**
 * A prepared statement, from {@link Queryable.prepare}. It runs on the database, transaction or connection that
 * prepared it. It can run concurrently with itself, and is planned again when the schema changes.
 */
export interface Statement<Result = Document> {
  /**
   * Runs the statement and discards its rows, like {@link Queryable.exec}.
   *
   * @example
   * ```ts
   * await db.prepare('INSERT INTO user VALUES ?').exec({ name: 'Ada' });
   * ```
   */
  exec(...parameters: unknown[]): Promise<ExecResult>;
  /**
   * Creates a query that runs when you await or iterate it, like {@link Queryable.query}.
   *
   * @example
   * ```ts
   * const olderThan = db.prepare('SELECT * FROM user WHERE age > ?');
   * for await (const user of olderThan.query(18)) console.log(user.name);
   * ```
   */
  query<Row = Result>(...parameters: unknown[]): Query<Row>;
  /**
   * Runs the statement and returns its first row, like {@link Queryable.queryRow}.
   *
   * @throws `NOT_FOUND` if the statement returns no rows.
   *
   * @example
   * ```ts
   * const ada = await db.prepare('SELECT * FROM user WHERE id = ?').queryRow(1);
   * ```
   */
  queryRow<Row = Result>(...parameters: unknown[]): Promise<Row>;
}

/**
 * An open, serializable transaction. Its statements run in the order of the calls. A statement that fails is undone,
 * and the transaction stays usable. With `await using`, the transaction is rolled back unless you commit it.
 *
 * While a write transaction is open, write through the transaction and not through the database. A write through the
 * database would wait for the transaction to end, and fail with `TIMEOUT`.
 *
 * @example
 * ```ts
 * await using tx = await db.begin();
 * await tx.exec('UPDATE account SET balance = balance - 5 WHERE id = 1');
 * await tx.commit();
 * ```
 */
export interface Transaction extends Queryable, AsyncDisposable {
  /** False for a read-only transaction. */
  readonly writable: boolean;
  /**
   * Commits the transaction. Resolves once the changes are on disk, unless the database was opened with `sync: false`.
   *
   * @throws `CONSTRAINT` if a deferred foreign key is violated.
   * @throws `CONFLICT` if another process committed first, on a shared engine. {@link Database.update} retries for you.
   * @throws `CLOSED` if the transaction has already ended.
   */
  commit(): Promise<void>;
  /**
   * Undoes the transaction. Does nothing if the transaction has already ended.
   *
   * @throws `IO` if the transaction read from an earlier commit that then failed to reach the disk.
   */
  rollback(): Promise<void>;
}

/**
 * A connection keeps a transaction open across calls, from SQL's BEGIN until COMMIT or ROLLBACK. Each connection also
 * has separate PRAGMA settings. Create one with {@link Database.connect}.
 */
export interface Connection extends Queryable, AsyncDisposable {
  /** Whether a transaction is open on this connection. */
  readonly inTransaction: boolean;
  /** Waits for earlier calls to finish, and rolls back any open transaction. Later calls fail with `CLOSED`. */
  close(): Promise<void>;
}

/** One step for {@link Database.migrate}: either SQL, or a function that receives the transaction to work in. */
export type Migration = string | Sql | ((tx: Transaction) => unknown);

/**
 * An open database, from `open`. Calls may be made concurrently, and each call commits automatically. Readers see a
 * snapshot and do not wait for writers. Writers run one at a time.
 */
export interface Database extends Queryable, AsyncDisposable {
  /**
   * Starts a transaction, which you must commit or roll back. {@link Database.update} and {@link Database.view} do that
   * for you.
   *
   * @param writable - Pass `false` for a read-only snapshot. The default is `true`, which waits for the write lock.
   * @throws `TIMEOUT` if the wait for the write lock exceeds `lockTimeout`.
   *
   * @example
   * ```ts
   * await using snapshot = await db.begin(false);
   * const users = await snapshot.query('SELECT * FROM user');
   * ```
   */
  begin(writable?: boolean): Promise<Transaction>;
  /**
   * Runs `work` in a write transaction, and returns its result. The transaction commits when `work` returns, and rolls
   * back when `work` throws.
   *
   * On a shared engine, `work` runs again if another process commits first. Keep side effects out of it.
   *
   * @throws `TIMEOUT` if the wait for the write lock exceeds `lockTimeout`.
   * @throws `CONFLICT` if 50 attempts in a row conflict with other processes.
   *
   * @example
   * ```ts
   * await db.update(async (tx) => {
   *   await tx.exec('UPDATE account SET balance = balance - 5 WHERE id = 1');
   *   await tx.exec('UPDATE account SET balance = balance + 5 WHERE id = 2');
   * });
   * ```
   */
  update<Result>(work: (tx: Transaction) => Result | PromiseLike<Result>): Promise<Result>;
  /**
   * Runs `work` in a read-only transaction, and returns its result. All of its queries see the same snapshot.
   *
   * @throws `READ_ONLY` if `work` tries to write.
   *
   * @example
   * ```ts
   * const [users, posts] = await db.view((tx) =>
   *   Promise.all([tx.query('SELECT * FROM user'), tx.query('SELECT * FROM post')]),
   * );
   * ```
   */
  view<Result>(work: (tx: Transaction) => Result | PromiseLike<Result>): Promise<Result>;
  /**
   * Creates a connection, on which you can control transactions with BEGIN, COMMIT and ROLLBACK. On the database
   * itself, a transaction must begin and end within one call.
   *
   * @example
   * ```ts
   * await using connection = db.connect();
   * await connection.exec('BEGIN');
   * await connection.exec('UPDATE user SET age = age + 1');
   * await connection.exec('COMMIT');
   * ```
   */
  connect(options?: ConnectOptions): Connection;
  /**
   * Returns another handle to the same database. When the signal aborts, the calls made through that handle fail with
   * `ABORTED`, whether they are running or still waiting.
   *
   * @example
   * ```ts
   * await db.withSignal(AbortSignal.timeout(1000)).query('SELECT * FROM user');
   * ```
   */
  withSignal(signal: AbortSignal): Database;
  /**
   * Registers a JavaScript function so that SQL can call it. The function must be synchronous, and its name is
   * case-insensitive. It is not stored in the database, so it cannot be used in a CHECK or a DEFAULT.
   *
   * @example
   * ```ts
   * db.createFunction('initial', (name) => name[0]);
   * const initials = await db.query('SELECT initial(name) AS letter FROM user');
   * ```
   */
  // biome-ignore lint/suspicious/noExplicitAny: so that a caller's function needs no annotations
  createFunction(name: string, implementation: (...values: any[]) => unknown): void;
  /**
   * Applies, in order, the migrations that have not been applied yet. Each runs in a separate transaction, and is
   * recorded in the table `genmai_migration`. Several processes may call this at the same time.
   *
   * @param migrations - All of the program's migrations, oldest first.
   * @returns The number of migrations that this call applied.
   * @throws `MISUSE` if the SQL of an applied migration has changed, or if the database has had more migrations than
   * the list contains. A change to a function is not detected.
   *
   * @example
   * ```ts
   * await db.migrate([
   *   'CREATE TABLE note (id SERIAL PRIMARY KEY, ...)',
   *   'CREATE INDEX ON note (author)',
   * ]);
   * ```
   */
  migrate(migrations: readonly Migration[]): Promise<number>;
  /**
   * Returns a feed of the rows that are inserted, updated or deleted from now on. The feed includes only commits made
   * through this open database, and not those of other processes. It ends when the database closes.
   *
   * @param table - The table to follow. The default is all tables.
   * @throws `LIMIT`, from the iterator, if the unread changes exceed `limits.changeBacklog` or
   * `limits.transactionSize`.
   *
   * @example
   * ```ts
   * for await (const { key, after } of db.changes('user')) console.log(key, after ?? 'was deleted');
   * ```
   */
  changes<Row = Document>(table?: string): AsyncIterableIterator<Change<Row>>;
  /**
   * Returns the row count of each table, the size on disk, and counters for the cache and for transactions.
   *
   * @example
   * ```ts
   * const { tables, diskBytes } = await db.stats();
   * ```
   */
  stats(): Promise<Stats>;
  /**
   * Verifies checksums, row counts, constraints, and every index against its table. It reads a snapshot, so writers are
   * not blocked. Any damage that it finds is listed in the result.
   *
   * @example
   * ```ts
   * const { ok, problems } = await db.check();
   * ```
   */
  check(): Promise<CheckResult>;
  /**
   * Reclaims the space that deleted data occupies, like SQL's VACUUM.
   *
   * @throws `READ_ONLY` if the database was opened read-only.
   */
  compact(): Promise<void>;
  /**
   * Copies a snapshot to a new database, without blocking writers.
   *
   * @param target - Where to create the copy, on any engine. It takes the same forms as the target of `open`, except
   * `:memory:`. If you pass an {@link Engine}, you must close it yourself.
   *
   * @example
   * ```ts
   * await db.backup('monday.db');
   * ```
   */
  backup(target: string | Engine, options?: BackupOptions): Promise<void>;
  /**
   * Changes the passphrase or key of an encrypted database. The data is not rewritten.
   *
   * @param next - The new passphrase, as a string or as `{ passphrase }`, or the new key as `{ key }`.
   *
   * @example
   * ```ts
   * const vault = await open('vault.db', { encryption: { passphrase: 'the old passphrase' } });
   * await vault.changePassphrase('the new passphrase');
   * ```
   */
  changePassphrase(next: string | Encryption): Promise<void>;
  /**
   * Closes the database. Statements that have started are allowed to finish, open transactions are rolled back, and
   * iterators and live queries end. Later calls fail with `CLOSED`. Closing twice is harmless.
   */
  close(): Promise<void>;
}

/** Options for {@link Database.backup}. */
export interface BackupOptions {
  /**
   * A passphrase or key for the copy, or `false` (or `null`) for an unencrypted copy. By default, the copy is encrypted
   * in the same way as the source.
   */
  readonly encryption?: Encryption | false | null | undefined;
}

/** Options for {@link Database.connect}. */
export interface ConnectOptions {
  /** The SQL dialect of this connection. The default is the dialect that the database was opened with. */
  readonly dialect?: DialectName | undefined;
}

/** Options for `open`. An unknown option or an invalid value fails with `MISUSE`. */
export interface OpenOptions {
  /**
   * Rejects every write with `READ_ONLY`, and changes no file. A folder can be opened read-only while another process
   * writes to it: you then see the data as it was when you opened it. The default is `false`.
   */
  readonly readOnly?: boolean | undefined;
  /** Fails with `NOT_FOUND` instead of creating the database. The default is `false`. */
  readonly mustExist?: boolean | undefined;
  /**
   * Whether a commit waits until it is flushed to disk. With `false`, a power failure may lose the most recent commits.
   * The default is `true`.
   */
  readonly sync?: boolean | undefined;
  /** The memory for caching stored blocks, in bytes. The default is 128 MiB. */
  readonly cacheSize?: number | undefined;
  /**
   * How many bytes of rows to store together as one value in the engine, from 32 to 1,048,576. It can be different each
   * time the database is opened. The default is 8,192.
   */
  readonly blockSize?: number | undefined;
  /**
   * How long a writer waits for the write lock before it fails with `TIMEOUT`, in milliseconds. The default is 10,000.
   */
  readonly lockTimeout?: number | undefined;
  /** Overrides for the default {@link Limits}. Exceeding a limit fails with `LIMIT`. */
  readonly limits?: LimitOptions | undefined;
  /**
   * The passphrase or key that encrypts a new database, or unlocks an encrypted one. By default, nothing is encrypted.
   * This option is not available in a browser.
   */
  readonly encryption?: Encryption | undefined;
  /**
   * Transforms each stored block, for example to compress it. The database must always be opened with the same codec.
   * By default there is none.
   */
  readonly codec?: Codec | undefined;
  /** The SQL dialect. With `'sqlite'`, statements have SQLite's syntax and semantics. The default is `'genmai'`. */
  readonly dialect?: DialectName | undefined;
  /**
   * What `"x"` means in an expression of Genmai's dialect: a name, as in standard SQL, or a string, as in Genji and
   * JSON. By default it is a name where a string would make no sense, and a string everywhere else.
   */
  readonly quotes?: 'names' | 'text' | undefined;
  /**
   * Whether queries may be compiled to JavaScript. `false` turns code generation off from then on, for every database
   * in the process or page. Results are the same, but long scans are slower. The default is `true`.
   */
  readonly generateCode?: boolean | undefined;
  /** Opens a LevelDB folder even if its files are damaged, which may lose commits. The default is `false`. */
  readonly salvage?: boolean | undefined;
  /**
   * Called after each statement, whether it succeeded or failed. If the callback throws, the statement is not affected,
   * and the warning `GENMAI_ON_STATEMENT` is emitted.
   */
  readonly onStatement?: ((report: StatementReport) => unknown) | undefined;
}

/** The result of {@link Database.stats}. */
export interface Stats {
  /** Each table, with its row count and the names of its indexes. */
  readonly tables: readonly { readonly name: string; readonly rows: number; readonly indexes: readonly string[] }[];
  /** The size of the engine's files in bytes, or `null` if the engine does not report a size. */
  readonly diskBytes: number | null;
  /** The block cache: its current and maximum size in bytes, and its hits and misses since the database was opened. */
  readonly cache: { readonly bytes: number; readonly capacity: number; readonly hits: number; readonly misses: number };
  /** Counts of write transactions since the database was opened. */
  readonly transactions: {
    /** Transactions that committed. */
    readonly committed: number;
    /** Transactions that were rolled back. */
    readonly rolledBack: number;
    /** Commits that failed because another process committed first. */
    readonly conflicts: number;
    /** Writes to the engine. Several commits can share one flush. */
    readonly flushes: number;
    /** Writers that are waiting for the write lock right now. */
    readonly waiting: number;
  };
}

/** The result of {@link Database.check}. */
export interface CheckResult {
  /** True if no problems were found. */
  readonly ok: boolean;
  /** A description of each problem, up to 100 of them. */
  readonly problems: readonly string[];
  /** The number of rows that were checked. */
  readonly rows: number;
}
