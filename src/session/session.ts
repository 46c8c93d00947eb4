/**
 * The session layer takes a call from the public API down to the operators that execute it.
 *
 *     db.query(sql, values)         a handle, in driver/handles.ts
 *        |
 *     Session.requestFor            gets the parsed SQL from the text cache, and copies the values
 *        |
 *        +-- no connection -----> autocommit()      a new transaction for this call
 *        +-- a connection ------> ConnectionState   queues the call, and uses its open transaction if it has one
 *        |
 *     PreparedStatement.run         plans the statement or reuses a plan, and runs the operators
 *        |
 *     LazyQuery                     turns batches of rows into objects, arrays or class instances
 *
 * A `Session` is a small immutable value: a database, a dialect, PRAGMA settings, and optionally an abort signal and a
 * connection. `withSignal`, `connect` and `begin` each return a new session, and all of them share one `DatabaseState`.
 *
 * A request first tries the fast path, a plain synchronous call that works when nothing has to be waited for. Otherwise
 * it falls back to generators, which can pause for I/O or for a lock.
 */
import type { Catalog } from '../catalog/catalog.js';
import { cloneValue, type Value } from '../document/value.js';
import type { Row } from '../expression/context.js';
import type { Dialect } from '../parser/dialect.js';
import { abortedError, errorForCaller, publicError } from '../runtime/errors.js';
import { type Awaitable, isPromise, run, type Task, wait } from '../runtime/task.js';
import type { StorageTransaction } from '../storage/transaction.js';
import type { RowStream } from '../stream/operator.js';
import { DeferredChecks } from '../table/deferred-checks.js';
import { autocommit, tryFastRead } from './autocommit.js';
import { ConnectionState } from './connection-state.js';
import type { ConnectionVariables } from './connection-variables.js';
import type { DatabaseState } from './database-state.js';
import type { ExplicitTransaction } from './explicit-transaction.js';
import { PreparedScript } from './prepare/prepared-script.js';
import { Refused, Request } from './request.js';
import type { Mapping } from './results/mapping.js';
import { LazyQuery } from './results/query.js';
import type { ExecResult } from './results/query-types.js';
import type { Executor } from './results/row-cursor.js';
import { Retry } from './retry.js';
import { notify } from './statement-report.js';

/** Runs the calls of one handle. Aborting the session's signal cancels them. */
export class Session implements Executor {
  /**
   * A session without a `connection` keeps no transaction between calls. The database handle works this way, so that
   * one caller's BEGIN cannot capture another caller's statements.
   */
  constructor(
    readonly database: DatabaseState,
    /** The dialect in which this session parses SQL. */
    readonly dialect: Dialect,
    readonly variables: ConnectionVariables,
    readonly signal?: AbortSignal,
    readonly connection?: ConnectionState,
  ) {}

  get inTransaction(): boolean {
    return this.connection?.explicit !== undefined;
  }

  withSignal(signal: AbortSignal | undefined): Session {
    return new Session(this.database, this.dialect, this.variables, signal, this.connection);
  }

  /** Returns a session that shares this connection but parses another dialect. */
  withDialect(dialect: Dialect): Session {
    return new Session(this.database, dialect, this.variables, this.signal, this.connection);
  }

  /** Returns a session with a new connection. */
  connect(dialect: Dialect, variables: ConnectionVariables): Session {
    const { database, signal } = this;
    database.requireOpen();
    return new Session(database, dialect, variables, signal, new ConnectionState(database, 'connection'));
  }

  request(script: PreparedScript, parameters: readonly Value[]): Request {
    return new Request(script, parameters, this.signal, this.variables);
  }

  /** Prepares the SQL and returns a request with copies of the caller's values. */
  requestFor(text: string | PreparedScript, values: readonly unknown[]): Request {
    const { database } = this;
    try {
      const script = text instanceof PreparedScript ? text : database.prepareOnce(text, this.dialect);
      const given = script.parametersFrom(values, database.limits);
      if (script.literals.length === 0) return this.request(script, given);
      // The check for a forgotten spread, as in `query(text, [value])`, only applies to a script with a single
      // parameter. Hidden parameters would defeat it, so use the exact script.
      if (given.length === 1 && Array.isArray(given[0]) && given[0].length === 1)
        return this.request(database.prepare(script.text, this.dialect), given);
      return this.request(script, given.length === 0 ? script.literals : [...given, ...script.literals]);
    } catch (thrown) {
      const sql = text instanceof PreparedScript ? text.text : String(text);
      const error = errorForCaller(thrown, sql);
      if (database.onStatement) notify(database.onStatement, { sql, parameters: values, ms: 0, rows: 0, error });
      throw error;
    }
  }

  /**
   * Runs a request and discards its rows. `prepare` is called synchronously, so that the parameters are copied before
   * the caller can change them. If it throws, the promise rejects.
   */
  exec(prepare: () => Request): Promise<ExecResult> {
    let request: Request;
    try {
      request = prepare();
    } catch (error) {
      return Promise.reject(errorForCaller(error));
    }
    request.mode = 'discard';
    try {
      const done = this.collect(request);
      return isPromise(done) ? done.then(() => resultOf(request)) : Promise.resolve(resultOf(request));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Creates a query. It starts when it is awaited, but reserves its place in the connection's queue now. */
  query<Result>(prepare: () => Request, mapping: Mapping<Result>): LazyQuery<Result> {
    try {
      const request = prepare();
      request.reservation = this.connection?.queue.reserve();
      return new LazyQuery(this, request, mapping);
    } catch (error) {
      return new LazyQuery(this, new Refused(errorForCaller(error)), mapping);
    }
  }

  /** Runs a request to completion and returns its rows. */
  collect(request: Request): Awaitable<Row[][]> {
    const { database, connection } = this;
    const started = database.onStatement && performance.now();
    let batches: Row[][] | undefined;
    try {
      database.requireOpen();
      request.throwIfStopped();
      batches = connection ? connection.tryFastPath(request) : tryFastRead(database, request);
    } catch (error) {
      throw database.failed(request, started, error);
    }
    if (batches === undefined) return run(this.gather(request, started));
    request.rows = batches.length === 0 ? 0 : batches[0].length;
    database.succeeded(request, started);
    return database.yieldIfDue()?.then(() => batches) ?? batches;
  }

  stream(request: Request): RowStream {
    const { database, connection } = this;
    const { group } = request.script;
    if (connection === undefined && group !== undefined) return autocommit(database, group, request);
    return (connection ?? new ConnectionState(database, 'call')).stream(request);
  }

  /** Starts a transaction and returns a session for it. */
  async begin(writable: boolean, lease = 0): Promise<TransactionSession> {
    this.database.requireOpen();
    const connection = new ConnectionState(this.database, 'transaction');
    await connection.enqueue(() => connection.begin(writable, this, lease));
    return new TransactionSession(this.database, this.dialect, this.variables, this.signal, connection);
  }

  /** Runs `work` in a new transaction, and retries if another process commits first. */
  async transact<Result>(
    writable: boolean,
    work: (session: TransactionSession) => Result | PromiseLike<Result>,
  ): Promise<Result> {
    for (const retry = new Retry(); ; ) {
      const session = await this.begin(writable, retry.lease);
      const { connection } = session;
      const transaction = connection.explicit?.transaction;
      let committing = false;
      try {
        const result = await work(session);
        committing = true;
        await connection.enqueue(() => (connection.endedByCaller ? wait(undefined) : connection.commit()));
        return result;
      } catch (error) {
        await connection.enqueue(() => wait(connection.rollback()));
        if (!committing && transaction?.failure === undefined) throw error;
        await retry.after(errorForCaller(error));
      }
    }
  }

  /** Runs `work` as one call in the connection's queue, so later calls wait for it. */
  inOrder<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    return this.nested((session) => wait(work(session)), work);
  }

  /** Runs several calls atomically: in a new transaction, or as one undoable step of the open transaction. */
  atomically<Result>(work: (session: Session) => Promise<Result>): Promise<Result> {
    const alone = (): Promise<Result> => this.transact(true, work);
    return this.nested(function* (session) {
      const explicit = session.connection?.explicit;
      if (explicit === undefined) return yield* wait(alone());
      explicit.transaction.requireWritable();
      return yield* explicit.undoable(() => wait(work(session)));
    }, alone);
  }

  /** The foreign key checks that the open transaction has deferred until its commit. */
  get deferredChecks(): DeferredChecks {
    const explicit = this.connection?.explicit as ExplicitTransaction;
    return DeferredChecks.of(explicit.transaction);
  }

  /** The catalog that the next statement would see. */
  catalog(): Promise<Catalog> {
    const { catalogs } = this.database;
    const latest = (): Promise<Catalog> => this.onSnapshot((transaction) => catalogs.of(transaction));
    return this.nested(
      ({ connection }) => (connection?.explicit ? catalogs.of(connection.explicit.transaction) : wait(latest())),
      latest,
    );
  }

  /** Runs work other than a statement, and makes `close` wait for it. */
  async whileOpen<Result>(work: () => Promise<Result>): Promise<Result> {
    const { database, signal } = this;
    database.requireOpen();
    if (signal?.aborted) throw abortedError(signal);
    database.enter();
    try {
      return await work();
    } catch (error) {
      throw publicError(error);
    } finally {
      database.exit();
    }
  }

  /** Runs a task on the newest snapshot, ignoring any transaction that is open on the connection. */
  onSnapshot<Result>(task: (transaction: StorageTransaction) => Task<Result>): Promise<Result> {
    return this.whileOpen(() => this.readNewest(task));
  }

  /** Like `onSnapshot`, for a caller that is already inside `whileOpen`. */
  async readNewest<Result>(task: (transaction: StorageTransaction) => Task<Result>): Promise<Result> {
    const { database, signal } = this;
    const transaction = await run(database.store.read(signal));
    try {
      return await run(task(transaction), () => (signal?.aborted ? abortedError(signal) : undefined));
    } finally {
      transaction.rollback();
    }
  }

  /**
   * Runs a task while holding the connection's queue. The task gets a session with a separate queue, because its calls
   * would otherwise wait for the task itself.
   */
  private nested<Result>(
    task: (session: Session) => Task<Result>,
    withoutConnection: (session: Session) => Promise<Result>,
  ): Promise<Result> {
    const { database, signal, connection } = this;
    if (connection === undefined) return withoutConnection(this);
    return connection.enqueue(() => {
      const { closed, explicit } = connection;
      if (closed !== undefined) throw closed;
      const inner = explicit && new ConnectionState(database, 'transaction', explicit);
      return task(new Session(database, this.dialect, this.variables, signal, inner));
    });
  }

  private *gather(request: Request, started: number | undefined): Task<Row[][]> {
    const { database } = this;
    const batches: Row[][] = [];
    database.enter();
    try {
      for (const batch of this.stream(request)) {
        if (isPromise(batch)) {
          yield batch;
          continue;
        }
        batches.push(batch);
        request.rows += batch.length;
        if (request.mode === 'first') break;
      }
    } catch (error) {
      throw database.failed(request, started, error);
    } finally {
      database.exit();
    }
    database.succeeded(request, started);
    const pause = database.yieldIfDue();
    if (pause !== undefined) yield pause;
    return batches;
  }
}

/** A session that is known to have a connection. */
export class TransactionSession extends Session {
  declare readonly connection: ConnectionState;
}

function resultOf({ changes, lastKey }: Request): ExecResult {
  return { changes, lastKey: lastKey && cloneValue(lastKey) };
}
