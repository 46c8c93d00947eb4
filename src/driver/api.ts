/** The public interfaces of a database and its handles. */

import type { Namespace } from '../collections/collection-types.js';
import type { Document } from '../document/value.js';
import type { Codec } from '../encoding/codec.js';
import type { Engine } from '../engine/engine.js';
import type { Limits } from '../runtime/limits.js';
import type { Query } from '../session/query-types.js';
import type { ExecResult } from '../session/session.js';
import type { StatementReport } from '../session/statement-report.js';
import type { Sql } from './sql-tag.js';

/** What a database, a transaction and a connection have in common. */
export interface Queryable extends Namespace {
  /** Runs a text of one or more statements. */
  exec(text: string | Sql, ...parameters: unknown[]): Promise<ExecResult>;
  /** The rows of a text's last statement. */
  query<Row = Document>(text: string | Sql, ...parameters: unknown[]): Query<Row>;
  /** The first row, or `NOT_FOUND`. */
  queryRow<Row = Document>(text: string | Sql, ...parameters: unknown[]): Promise<Row>;
  /** Parses a text now, to be run many times. It throws on bad syntax. */
  prepare<Row = Document>(text: string | Sql): Statement<Row>;
}

/** A parsed text. It can run concurrently, and is planned again when the schema changes. */
export interface Statement<Result = Document> {
  exec(...parameters: unknown[]): Promise<ExecResult>;
  query<Row = Result>(...parameters: unknown[]): Query<Row>;
  queryRow<Row = Result>(...parameters: unknown[]): Promise<Row>;
}

/** Its statements run in the order of the calls. Disposing of it rolls it back. */
export interface Transaction extends Queryable, AsyncDisposable {
  readonly writable: boolean;
  /** Resolves when the changes are on disk. */
  commit(): Promise<void>;
  /** Does nothing after a commit. */
  rollback(): Promise<void>;
}

/** A line of calls on which SQL's BEGIN lasts until COMMIT or ROLLBACK. */
export interface Connection extends Queryable, AsyncDisposable {
  readonly inTransaction: boolean;
  /** Rolls back a transaction that is still open. */
  close(): Promise<void>;
}

export interface Database extends Queryable, AsyncDisposable {
  /** Starts a transaction. A writable one waits for the writer before it. */
  begin(writable?: boolean): Promise<Transaction>;
  /** Commits when `work` returns, and rolls back when it throws. On a shared engine `work` may run again. */
  update<Result>(work: (tx: Transaction) => Result | PromiseLike<Result>): Promise<Result>;
  /** Runs `work` on one snapshot. */
  view<Result>(work: (tx: Transaction) => Result | PromiseLike<Result>): Promise<Result>;
  connect(): Connection;
  /** The same database, with work that stops with `ABORTED` when the signal fires. */
  withSignal(signal: AbortSignal): Database;
  /** Makes a synchronous function callable from SQL.  */
  // biome-ignore lint/suspicious/noExplicitAny: so that a caller's function needs no annotations
  createFunction(name: string, implementation: (...values: any[]) => unknown): void;
  stats(): Promise<Stats>;
  /** Verifies checksums, row counts, constraints, and every index against its table. */
  check(): Promise<CheckResult>;
  /** Gives back the space of deleted data. */
  compact(): Promise<void>;
  /** Copies one snapshot to a new database, on any engine, while writes go on. */
  backup(target: string | Engine): Promise<void>;
  /** Finishes the statements that have started, rolls back open transactions and ends iterators. */
  close(): Promise<void>;
}

export interface OpenOptions {
  /** Refuse every write, and change no file. A folder may be open elsewhere, and is seen as it was at the opening. */
  readonly readOnly?: boolean;
  /** Fail with `NOT_FOUND` in place of creating the database. */
  readonly mustExist?: boolean;
  /** False lets a commit resolve before it is flushed. The default is true. */
  readonly sync?: boolean;
  /** Bytes of decoded rows to keep in memory. The default is 128 MiB. */
  readonly cacheSize?: number;
  /** Milliseconds that a writer waits for its turn. The default is 10,000. */
  readonly lockTimeout?: number;
  readonly limits?: Partial<Limits>;
  readonly codec?: Codec;
  /**
   * What `"x"` is in an expression: a name, as in standard SQL, or a text, as in Genji and JSON. Without the option, it
   * is a name where a text would be pointless, and otherwise a text.
   */
  readonly quotes?: 'names' | 'text';
  /** Open a LevelDB folder in spite of damaged files, which may lose commits. */
  readonly salvage?: boolean;
  /** Called after each statement, whether it succeeded or not. */
  readonly onStatement?: (report: StatementReport) => unknown;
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
