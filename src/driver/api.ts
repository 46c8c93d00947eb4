/// <reference lib="esnext.disposable" preserve="true" />
/**
 * The public API. This file has its interfaces, and `open.ts` makes a database. The classes behind them, in
 * `handles.ts` and `database.ts`, check their arguments and hand each call to a `Session`.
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

/** What a database, a transaction and a connection have in common. */
export interface Queryable extends Namespace {
  /**
   * Runs a text of one or more statements. They succeed or fail together.
   *
   * @example
   * const { changes } = await db.exec('DELETE FROM user WHERE age < ?', 18);
   */
  exec(text: string | Sql, ...parameters: unknown[]): Promise<ExecResult>;
  /**
   * Gives the rows of a text's last statement, when it is awaited or iterated.
   *
   * @example
   * const users = await db.query<User>('SELECT * FROM user WHERE address.city = $city', { city: 'Lyon' });
   */
  query<Row = Document>(text: string | Sql, ...parameters: unknown[]): Query<Row>;
  /**
   * Gives the first row, or fails with `NOT_FOUND`.
   *
   * @example
   * const { n } = await db.queryRow('SELECT count(*) AS n FROM user');
   */
  queryRow<Row = Document>(text: string | Sql, ...parameters: unknown[]): Promise<Row>;
  /**
   * Parses a text now, to be run many times. It throws on bad syntax.
   *
   * @example
   * const byId = db.prepare<User>('SELECT * FROM user WHERE id = ?');
   * const ada = await byId.queryRow(1);
   */
  prepare<Row = Document>(text: string | Sql): Statement<Row>;
}

/** A parsed text. It can run concurrently, and is planned again when the schema changes. */
export interface Statement<Result = Document> {
  /**
   * Runs it, as `db.exec` would.
   *
   * @example
   * await db.prepare('INSERT INTO user VALUES ?').exec({ name: 'Ada' });
   */
  exec(...parameters: unknown[]): Promise<ExecResult>;
  /**
   * Gives its rows, as `db.query` would.
   *
   * @example
   * for await (const user of olderThan.query(18)) console.log(user.name);
   */
  query<Row = Result>(...parameters: unknown[]): Query<Row>;
  /**
   * Gives its first row, or fails with `NOT_FOUND`.
   *
   * @example
   * const ada = await byId.queryRow(1);
   */
  queryRow<Row = Result>(...parameters: unknown[]): Promise<Row>;
}

/**
 * An open transaction. Its statements run in the order of the calls. Disposing of it rolls it back.
 *
 * @example
 * await using tx = await db.begin();
 * await tx.exec('UPDATE account SET balance = balance - 5 WHERE id = 1');
 * await tx.commit();
 */
export interface Transaction extends Queryable, AsyncDisposable {
  /** False for a read-only transaction. */
  readonly writable: boolean;
  /** Commits, and resolves when the changes are on disk. */
  commit(): Promise<void>;
  /** Undoes the transaction. After a commit it does nothing. */
  rollback(): Promise<void>;
}

/** A line of calls on which SQL's BEGIN lasts until COMMIT or ROLLBACK. */
export interface Connection extends Queryable, AsyncDisposable {
  /** Whether a BEGIN is waiting for its COMMIT or ROLLBACK. */
  readonly inTransaction: boolean;
  /** Rolls back a transaction that is still open. */
  close(): Promise<void>;
}

/** A text of SQL, or a function that is given the transaction to work in. */
export type Migration = string | Sql | ((tx: Transaction) => unknown);

/** An open database. Calls may be made concurrently, and each statement commits by itself. */
export interface Database extends Queryable, AsyncDisposable {
  /**
   * Starts a transaction. A writable one waits for the writer before it.
   *
   * @example
   * const snapshot = await db.begin(false);
   */
  begin(writable?: boolean): Promise<Transaction>;
  /**
   * Runs `work` in a write transaction, which commits when it returns and rolls back when it throws. On a shared
   * engine `work` may run again.
   *
   * @example
   * await db.update((tx) => tx.exec('UPDATE user SET age = age + 1'));
   */
  update<Result>(work: (tx: Transaction) => Result | PromiseLike<Result>): Promise<Result>;
  /**
   * Runs `work` on one snapshot.
   *
   * @example
   * const [users, posts] = await db.view((tx) => Promise.all([tx.query(USERS), tx.query(POSTS)]));
   */
  view<Result>(work: (tx: Transaction) => Result | PromiseLike<Result>): Promise<Result>;
  /**
   * Makes a connection, on which a transaction can be written in SQL.
   *
   * @example
   * await using connection = db.connect();
   * await connection.exec('BEGIN');
   */
  connect(options?: ConnectOptions): Connection;
  /**
   * Gives the same database, with work that stops with `ABORTED` when the signal fires.
   *
   * @example
   * await db.withSignal(AbortSignal.timeout(1000)).query('SELECT * FROM log');
   */
  withSignal(signal: AbortSignal): Database;
  /**
   * Makes a synchronous function callable from SQL.
   *
   * @example
   * db.createFunction('initial', (name) => name[0]);
   */
  // biome-ignore lint/suspicious/noExplicitAny: so that a caller's function needs no annotations
  createFunction(name: string, implementation: (...values: any[]) => unknown): void;
  /**
   * Applies, in order, the migrations that the database has not had yet, each in a transaction of its own, and gives their
   * number. It fails if a text has changed since it was applied.
   *
   * @example await db.migrate(['CREATE TABLE user (id INT PRIMARY KEY, ...)', 'CREATE INDEX ON user (email)']);
   */
  migrate(migrations: readonly Migration[]): Promise<number>;
  /**
   * Gives each change to a row, of one table or of all, that is committed through this opening from now on.
   *
   * @example for await (const { key, after } of db.changes('user')) console.log(key, after ?? 'was deleted');
   */
  changes<Row = Document>(table?: string): AsyncIterableIterator<Change<Row>>;
  /**
   * Gives the sizes of the tables, the files and the cache, and counts of transactions.
   *
   * @example
   * const { tables, diskBytes } = await db.stats();
   */
  stats(): Promise<Stats>;
  /**
   * Verifies checksums, row counts, constraints, and every index against its table.
   *
   * @example
   * const { ok, problems } = await db.check();
   */
  check(): Promise<CheckResult>;
  /** Gives back the space of deleted data. */
  compact(): Promise<void>;
  /**
   * Copies one snapshot to a new database, on any engine, while writes go on.
   *
   * @example
   * await db.backup('backups/monday.db');
   */
  backup(target: string | Engine, options?: BackupOptions): Promise<void>;
  /**
   * Gives an encrypted database another passphrase or key. The data is not rewritten.
   *
   * @example
   * await db.changePassphrase(newPassphrase);
   */
  changePassphrase(next: string | Encryption): Promise<void>;
  /** Finishes the statements that have started, rolls back open transactions and ends iterators. */
  close(): Promise<void>;
}

export interface BackupOptions {
  /** The copy's own passphrase or key, or `false` for an unencrypted copy. By default it is encrypted as its source is. */
  readonly encryption?: Encryption | false | null | undefined;
}

export interface ConnectOptions {
  /** The dialect of this connection's SQL. The default is the one that the database was opened with. */
  readonly dialect?: DialectName | undefined;
}

export interface OpenOptions {
  /** Refuse every write, and change no file. A folder may be open elsewhere, and is seen as it was at the opening. */
  readonly readOnly?: boolean | undefined;
  /** Fail with `NOT_FOUND` in place of creating the database. */
  readonly mustExist?: boolean | undefined;
  /** False lets a commit resolve before it is flushed. The default is true. */
  readonly sync?: boolean | undefined;
  /** Bytes of memory for stored blocks. The default is 128 MiB. */
  readonly cacheSize?: number | undefined;
  /** Bytes of rows to store as one value of the engine. It may differ from one opening to the next. The default is 8,192. */
  readonly blockSize?: number | undefined;
  /** Milliseconds that a writer waits for its turn. The default is 10,000. */
  readonly lockTimeout?: number | undefined;
  /** Limits to change from their defaults. */
  readonly limits?: LimitOptions | undefined;
  /** Encrypts a new database, or unlocks an encrypted one. It is refused in a browser. */
  readonly encryption?: Encryption | undefined;
  /** Transforms what is stored, for example to compress it. */
  readonly codec?: Codec | undefined;
  /** With `'sqlite'`, SQL has the spelling and the meaning that it has in SQLite. The default is `'genmai'`. */
  readonly dialect?: DialectName | undefined;
  /**
   * In our own dialect, what `"x"` is in an expression: a name, as in standard SQL, or a text, as in Genji and JSON. Without the option, it
   * is a name where a text would be pointless, and otherwise a text.
   */
  readonly quotes?: 'names' | 'text' | undefined;
  /**
   * With `false`, no JavaScript is generated from then on, for any database of the process or page. Answers are the same,
   * and long scans are slower.
   */
  readonly generateCode?: boolean | undefined;
  /** Open a LevelDB folder in spite of damaged files, which may lose commits. */
  readonly salvage?: boolean | undefined;
  /** Called after each statement, whether it succeeded or not. */
  readonly onStatement?: ((report: StatementReport) => unknown) | undefined;
}

export interface Stats {
  readonly tables: readonly { readonly name: string; readonly rows: number; readonly indexes: readonly string[] }[];
  /** The size of the engine's files, where it can tell. */
  readonly diskBytes: number | null;
  readonly cache: { readonly bytes: number; readonly capacity: number; readonly hits: number; readonly misses: number };
  /** Write transactions since opening, and the flushes that their commits shared. */
  readonly transactions: {
    readonly committed: number;
    readonly rolledBack: number;
    readonly conflicts: number;
    readonly flushes: number;
    readonly waiting: number;
  };
}

export interface CheckResult {
  readonly ok: boolean;
  /** At most a hundred, in plain words. */
  readonly problems: readonly string[];
  /** The rows that were checked. */
  readonly rows: number;
}
