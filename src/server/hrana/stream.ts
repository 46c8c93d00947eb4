/**
 * A stream is Hrana's name for a connection. It has a session in SQLite's dialect, and the SQL that its client has
 * stored.
 */
import { SQLITE } from '../../dialects/sqlite/sqlite.js';
import { GenmaiError } from '../../runtime/errors.js';
import { ConnectionVariables } from '../../session/connection-variables.js';
import type { PreparedScript } from '../../session/prepare/prepared-script.js';
import type { Session } from '../../session/session.js';
import type { ServerLimits } from '../limits.js';
import type { SqlSource, Stmt } from './requests.js';
import { type Allowance, HranaError } from './results.js';
import { describeStatement, type ResultSink, requireOneStatement, runStatement } from './statement.js';

/** What the streams of one server share. */
export interface StreamHost {
  readonly session: Session;
  readonly readOnly: boolean;
  readonly limits: ServerLimits;
  storedSqlBytes: number;
}

export class Stream {
  private readonly controller = new AbortController();
  private readonly stored = new Map<number, string>();
  private session: Session;
  private closing: Promise<void> | undefined;

  constructor(private readonly host: StreamHost) {
    const { session, readOnly } = host;
    const { signal } = this.controller;
    this.session = session
      .withSignal(session.signal ? AbortSignal.any([session.signal, signal]) : signal)
      .connect(SQLITE, new ConnectionVariables(readOnly, true));
  }

  get isClosed(): boolean {
    return this.closing !== undefined;
  }

  get inTransaction(): boolean {
    return this.session.inTransaction;
  }

  async execute(stmt: Stmt, sink: ResultSink, allowance: Allowance): Promise<string> {
    const script = this.prepare(stmt.sql);
    requireOneStatement(script);
    return runStatement(this.session, script, stmt, sink, allowance);
  }

  async sequence(sql: SqlSource): Promise<void> {
    const script = this.prepare(sql);
    await this.session.exec(() => this.session.requestFor(script, []));
  }

  describe(sql: SqlSource): Promise<string> {
    const script = this.prepare(sql);
    requireOneStatement(script);
    return describeStatement(this.session, script);
  }

  storeSql(id: number, sql: string): void {
    const { host, stored } = this;
    const { storedSqlCount, storedSqlBytes } = host.limits;
    if (stored.has(id))
      throw new HranaError('SQL_ID_IN_USE', `SQL is stored under the id ${id} already; close it first`);
    const bytes = Buffer.byteLength(sql);
    if (stored.size >= storedSqlCount || host.storedSqlBytes + bytes > storedSqlBytes)
      throw new HranaError(
        'SQL_STORE_FULL',
        `a stream may store ${storedSqlCount} SQL strings (limits.storedSqlCount), and all streams ${storedSqlBytes} bytes (limits.storedSqlBytes); close some`,
      );
    stored.set(id, sql);
    host.storedSqlBytes += bytes;
  }

  closeSql(id: number): void {
    this.host.storedSqlBytes -= Buffer.byteLength(this.stored.get(id) ?? '');
    this.stored.delete(id);
  }

  /** Waits for the running statement to finish, and rolls back. */
  close(): Promise<void> {
    for (const id of this.stored.keys()) this.closeSql(id);
    this.closing ??= Promise.resolve(this.session.connection?.close(CLOSED));
    return this.closing;
  }

  /** Aborts the running statement, and closes the stream. */
  abort(): Promise<void> {
    this.controller.abort();
    return this.close();
  }

  private prepare(source: SqlSource): PreparedScript {
    const text = typeof source === 'string' ? source : this.stored.get(source);
    if (text === undefined) throw new HranaError('SQL_NOT_FOUND', `no SQL is stored under the id ${source}`);
    return this.session.database.prepare(text, SQLITE);
  }
}

const CLOSED = new GenmaiError('CLOSED', 'the stream is closed');
