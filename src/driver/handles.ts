/**
 * Implements the public `Queryable`, `Statement`, `Transaction` and `Connection` interfaces. A handle only turns each
 * call into a request for its session.
 */
import { NamespaceHandle, sessionOf } from '../collections/namespace.js';
import type { Document } from '../document/value.js';
import { GENMAI } from '../parser/dialect.js';
import { errorForCaller, GenmaiError, raise } from '../runtime/errors.js';
import { wait } from '../runtime/task.js';
import type { PreparedScript } from '../session/prepare/prepared-script.js';
import type { Request } from '../session/request.js';
import type { Mapping } from '../session/results/mapping.js';
import { asObject } from '../session/results/mapping.js';
import type { ExecResult, Query } from '../session/results/query-types.js';
import type { Session, TransactionSession } from '../session/session.js';
import type { Connection, Queryable, Statement, Transaction } from './api.js';
import { Sql } from './sql-tag.js';

export class Handle extends NamespaceHandle implements Queryable {
  constructor(session: Session) {
    super(session, '');
  }

  exec(text: string | Sql, ...parameters: unknown[]): Promise<ExecResult> {
    return this.session.exec(() => this.requestFor(text, parameters));
  }

  query<Row = Document>(text: string | Sql, ...parameters: unknown[]): Query<Row> {
    return this.session.query(() => this.requestFor(text, parameters), asObject as Mapping<Row>);
  }

  queryRow<Row = Document>(text: string | Sql, ...parameters: unknown[]): Promise<Row> {
    return this.session.query(() => this.requestFor(text, parameters), asObject as Mapping<Row>).required();
  }

  prepare<Row = Document>(text: string | Sql): Statement<Row> {
    const { session } = this;
    const sql = text instanceof Sql ? text.text : text;
    session.database.requireOpen();
    try {
      const bound = text instanceof Sql && text.parameters.length > 0 ? this.requestFor(text, []).givenParameters : [];
      return new StatementHandle(session, session.database.prepare(sql, session.dialect), bound);
    } catch (error) {
      throw errorForCaller(error, String(sql));
    }
  }

  private requestFor(text: string | Sql, given: readonly unknown[]): Request {
    if (!(text instanceof Sql)) return this.session.requestFor(text, given);
    if (text.parameters.length > 0 && given.length > 0)
      throw new GenmaiError(
        'MISUSE',
        'this sql`…` fragment already contains its parameters, so do not pass any others',
      );
    return this.session.requestFor(text.text, given.length > 0 ? given : text.parameters);
  }
}

/**
 * Returns a handle to the same database, connection or transaction that always uses Genmai's dialect. Use it for SQL
 * that Genmai itself writes, whose meaning must not depend on the user's dialect.
 */
export function inOwnDialect(handle: Queryable): Queryable {
  return new Handle(sessionOf(handle).withDialect(GENMAI));
}

class StatementHandle<Result> implements Statement<Result> {
  constructor(
    private readonly session: Session,
    private readonly script: PreparedScript,
    private readonly bound: readonly unknown[],
  ) {}

  exec(...parameters: unknown[]): Promise<ExecResult> {
    return this.session.exec(() => this.requestFor(parameters));
  }

  query<Row = Result>(...parameters: unknown[]): Query<Row> {
    return this.session.query(() => this.requestFor(parameters), asObject as Mapping<Row>);
  }

  queryRow<Row = Result>(...parameters: unknown[]): Promise<Row> {
    return this.session.query(() => this.requestFor(parameters), asObject as Mapping<Row>).required();
  }

  private requestFor(given: readonly unknown[]): Request {
    return this.session.requestFor(this.script, this.bound.length === 0 ? given : [...this.bound, ...given]);
  }
}

export class TransactionHandle extends Handle implements Transaction {
  declare readonly session: TransactionSession;

  constructor(
    session: TransactionSession,
    readonly writable: boolean,
  ) {
    super(session);
  }

  commit(): Promise<void> {
    const { connection } = this.session;
    return connection.enqueue(() => connection.commit()).catch((error: unknown) => raise(errorForCaller(error)));
  }

  rollback(): Promise<void> {
    const { connection } = this.session;
    return connection.enqueue(() => wait(connection.rollback()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.rollback();
  }
}

export class ConnectionHandle extends Handle implements Connection {
  get inTransaction(): boolean {
    return this.session.inTransaction;
  }

  async close(): Promise<void> {
    await this.session.connection?.close(new GenmaiError('CLOSED', 'the connection is closed'));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
