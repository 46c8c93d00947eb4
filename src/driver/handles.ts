/** The objects that callers hold. They only turn calls into requests. */
import type { Document } from '../document/value.js';
import { errorForCaller, GenmaiError } from '../runtime/errors.js';
import { wait } from '../runtime/task.js';
import type { Connection, ExecResult, Queryable, Statement, Transaction } from './api.js';
import { Channel } from './channel.js';
import { asObject, type Mapping } from './mapping.js';
import { NamespaceHandle } from './namespace.js';
import type { Program } from './program.js';
import type { Query } from './query-types.js';
import type { Request } from './request.js';
import type { Session } from './session.js';
import { Sql } from './sql-tag.js';
import { notify } from './statement-report.js';

export class Handle extends NamespaceHandle implements Queryable {
  constructor(channel: Channel) {
    super(channel, '');
  }

  exec(text: string | Sql, ...parameters: unknown[]): Promise<ExecResult> {
    return this.channel.exec(() => this.requestFor(text, parameters));
  }

  query<Row = Document>(text: string | Sql, ...parameters: unknown[]): Query<Row> {
    return this.channel.query(() => this.requestFor(text, parameters), asObject as Mapping<Row>);
  }

  queryRow<Row = Document>(text: string | Sql, ...parameters: unknown[]): Promise<Row> {
    return this.channel.query(() => this.requestFor(text, parameters), asObject as Mapping<Row>).required();
  }

  prepare<Row = Document>(text: string | Sql): Statement<Row> {
    const { channel } = this;
    channel.instance.requireOpen();
    try {
      if (!(text instanceof Sql)) return new PreparedStatement(channel, channel.instance.program(text));
      const bound = text.parameters.length > 0 ? this.requestFor(text, []).parameters : undefined;
      return new PreparedStatement(channel, channel.instance.program(text.text), bound);
    } catch (error) {
      throw errorForCaller(error, textOf(text));
    }
  }

  requestFor(text: string | Sql, given: readonly unknown[]): Request {
    const { channel } = this;
    const tagged = text instanceof Sql && text.parameters.length > 0;
    if (tagged && given.length > 0)
      throw new GenmaiError('MISUSE', 'this sql`…` text carries its own parameters, and takes no others');
    const values = tagged ? text.parameters : given;
    try {
      const program = channel.instance.program(text instanceof Sql ? text.text : text);
      return channel.request(program, program.parametersFrom(values, channel.instance.limits));
    } catch (error) {
      throw refusal(channel, textOf(text), values, error);
    }
  }
}

function textOf(text: string | Sql): string {
  return text instanceof Sql ? text.text : String(text);
}

/** The error of a statement that could not even start. */
function refusal({ instance }: Channel, sql: string, parameters: readonly unknown[], thrown: unknown): unknown {
  const error = errorForCaller(thrown, sql);
  if (instance.onStatement) notify(instance.onStatement, { sql, parameters, ms: 0, rows: 0, error });
  return error;
}

class PreparedStatement<Result> implements Statement<Result> {
  constructor(
    private readonly channel: Channel,
    private readonly program: Program,
    private readonly bound: readonly unknown[] = [],
  ) {}

  exec(...parameters: unknown[]): Promise<ExecResult> {
    return this.channel.exec(() => this.requestFor(parameters));
  }

  query<Row = Result>(...parameters: unknown[]): Query<Row> {
    return this.channel.query(() => this.requestFor(parameters), asObject as Mapping<Row>);
  }

  queryRow<Row = Result>(...parameters: unknown[]): Promise<Row> {
    return this.channel.query(() => this.requestFor(parameters), asObject as Mapping<Row>).required();
  }

  private requestFor(given: readonly unknown[]): Request {
    const { channel, program, bound } = this;
    const values = bound.length === 0 ? given : [...bound, ...given];
    try {
      return channel.request(program, program.parametersFrom(values, channel.instance.limits));
    } catch (error) {
      throw refusal(channel, program.text, values, error);
    }
  }
}

export class TransactionHandle extends Handle implements Transaction {
  constructor(
    private readonly session: Session,
    signal: AbortSignal | undefined,
    readonly writable: boolean,
  ) {
    super(new Channel(session, signal));
  }

  commit(): Promise<void> {
    return this.session
      .inTurn(() => this.session.commit())
      .catch((error: unknown) => Promise.reject(errorForCaller(error)));
  }

  rollback(): Promise<void> {
    return this.session.inTurn(() => wait(this.session.rollback()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.rollback();
  }
}

export class ConnectionHandle extends Handle implements Connection {
  constructor(
    readonly session: Session,
    signal: AbortSignal | undefined,
  ) {
    super(new Channel(session, signal));
  }

  get inTransaction(): boolean {
    return this.session.unit !== undefined;
  }

  close(): Promise<void> {
    return this.session.close(new GenmaiError('CLOSED', 'the connection is closed'));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
