/**
 * A connection runs its calls one at a time, in order, and keeps a transaction open between them. There are three
 * lifetimes:
 *
 *     lifetime       created by                          ends
 *     'connection'   db.connect()                        at close(); it can run many transactions
 *     'transaction'  db.begin(), db.update(), db.view()  at commit() or rollback()
 *     'call'         db.exec('BEGIN; ...; COMMIT')       when the call returns
 *
 * A script is a list of statement groups and the boundaries between them. The boundaries move the connection between
 * two states, and the state decides how a group runs:
 *
 *                              BEGIN, SAVEPOINT
 *     no transaction         ------------------->   ExplicitTransaction
 *     (each group commits    <-------------------   (a group that fails is undone,
 *      by itself)              COMMIT, ROLLBACK      and the transaction stays open)
 */
import type { Row } from '../expression/context.js';
import type { Holder } from '../live/live-query.js';
import type { SavepointStatement } from '../parser/control-ast.js';
import { abortedError, GenmaiError, hasCode } from '../runtime/errors.js';
import { notFound } from '../runtime/suggest.js';
import { isPromise, run, type Task, wait } from '../runtime/task.js';
import type { StorageTransaction } from '../storage/transaction.js';
import { buffer, type RowStream } from '../stream/operator.js';
import { autocommit, tryFastRead } from './autocommit.js';
import type { ConnectionVariables } from './connection-variables.js';
import type { DatabaseState } from './database-state.js';
import { ExplicitTransaction } from './explicit-transaction.js';
import type { Boundary } from './prepare/prepared-script.js';
import type { Request } from './request.js';
import { checkDeferred, commitChecked, NO_COLUMNS } from './statement-context.js';
import type { StatementGroup } from './statement-group.js';
import { StatementQueue } from './statement-queue.js';

interface ConnectionCaller {
  readonly signal?: AbortSignal | undefined;
  readonly variables: ConnectionVariables;
}

/** The state that a connection or a transaction keeps between calls: the queue of calls, and the open transaction. */
export class ConnectionState implements Holder {
  readonly queue = new StatementQueue();
  /** True if commit() or rollback() ended the transaction, and false if an abort signal or closing the database did. */
  endedByCaller = false;
  private closedBy: Error | undefined = undefined;
  /** With the lifetime 'transaction', the transaction once it has ended. */
  private finished: ExplicitTransaction | undefined = undefined;
  private stopWatching: (() => void) | undefined;

  constructor(
    private readonly database: DatabaseState,
    private readonly lifetime: 'call' | 'connection' | 'transaction',
    public explicit?: ExplicitTransaction,
  ) {}

  /** The error that new calls fail with, or `undefined` while the connection is open. */
  get closed(): Error | undefined {
    return this.finished?.ended ?? this.closedBy;
  }

  /**
   * Tries to run a request synchronously. Nothing can interleave with a fast path, so the request only has to be next
   * in the queue, and does not need to hold it.
   */
  tryFastPath(request: Request): Row[][] | undefined {
    const { database, explicit, queue } = this;
    const statement = request.script.onlyStatement;
    if (statement === undefined || this.closed !== undefined || !queue.isNext(request.reservation)) return undefined;
    let batches: Row[][] | undefined;
    if (explicit === undefined) batches = tryFastRead(database, request);
    else {
      const { transaction, ended } = explicit;
      const isUsable = transaction.failure === undefined && ended === undefined && !transaction.full;
      if (isUsable && (!statement.writes || (transaction.writable && !request.variables.queryOnly))) {
        try {
          batches = statement.tryFastPath({ database, transaction, request, explicit });
        } catch (error) {
          // If this transaction read an unflushed commit, the error must wait for that flush. Fall back to the general
          // path, which hits the same error and can wait.
          if (transaction.pending === undefined) {
            this.discardIfFailed(request);
            throw error;
          }
        }
      }
    }
    if (batches !== undefined) queue.spend(request.reservation);
    return batches;
  }

  *stream(request: Request): RowStream {
    const admission = this.queue.enter(request.reservation);
    if (admission !== undefined) yield admission;
    let held = true;
    const leave = (): void => {
      if (held) this.queue.leave();
      held = false;
    };
    try {
      if (this.closed !== undefined) throw this.closed;
      const { group } = request.script;
      for (const batch of group ? this.runGroup(group, request) : this.runParts(request)) {
        // Release the queue, because a caller may run other statements inside its `for await` loop.
        if (request.mode === 'stream' && !isPromise(batch)) leave();
        yield batch;
      }
    } catch (error) {
      if (held) this.discardIfFailed(request);
      throw error;
    } finally {
      leave();
    }
  }

  /** Runs a task after all earlier calls on this connection, and before any later ones. */
  async enqueue<Result>(task: () => Task<Result>): Promise<Result> {
    this.database.enter();
    const admission = this.queue.enter();
    try {
      if (admission !== undefined) await admission;
      return await run(task());
    } finally {
      this.queue.leave();
      this.database.exit();
    }
  }

  *begin(writable: boolean, { signal, variables }: ConnectionCaller, lease = 0): Task<void> {
    const { store, holders } = this.database;
    if (this.explicit !== undefined)
      throw new GenmaiError('MISUSE', 'a transaction is already open; use SAVEPOINT to nest');
    if (signal?.aborted) throw abortedError(signal);
    const transaction = writable ? yield* wait(store.write({ signal, lease })) : yield* store.read(signal);
    this.explicit = new ExplicitTransaction(transaction);
    if (writable) variables.applyTo(transaction);
    try {
      // A transaction inside one call ends by itself, even if close() has started. A longer transaction would miss the
      // request to end, so it must not begin.
      if (this.lifetime !== 'call') this.database.requireOpen();
      if (signal?.aborted) throw abortedError(signal);
    } catch (error) {
      this.discard();
      throw error;
    }
    if (this.lifetime === 'call') return;
    holders.add(this);
    if (writable) {
      store.queue.activity = this.queue.activity;
      store.queue.isHolderRemote = variables.isRemote;
    }
    if (signal === undefined) return;
    const onAbort = (): void => this.release(abortedError(signal));
    signal.addEventListener('abort', onAbort);
    this.stopWatching = () => signal.removeEventListener('abort', onAbort);
  }

  *commit(): Task<void> {
    const { explicit } = this;
    if (explicit === undefined) throw this.closed ?? new GenmaiError('MISUSE', 'there is no transaction to commit');
    const transaction = this.end(explicit, 'been committed');
    try {
      yield* commitChecked(this.database, transaction);
    } catch (error) {
      transaction.rollback();
      yield* this.database.store.confirmError(transaction, error);
      throw error;
    } finally {
      transaction.rollback();
    }
  }

  /**
   * Rejects if the transaction read from a commit that then fails to flush, unless a statement already reported that.
   */
  rollback(): Promise<void> | undefined {
    const transaction = this.explicit?.transaction;
    this.discard();
    if (transaction === undefined || transaction.failure !== undefined) return undefined;
    return this.database.store.flushBeneath(transaction);
  }

  release(reason: Error): void {
    void this.close(reason);
  }

  /** Waits for earlier calls, rolls back, and makes later calls fail with `reason`. */
  close(reason: Error): Promise<void> {
    return this.enqueue(() => {
      this.closedBy ??= reason;
      return wait(this.discard());
    });
  }

  private discard(): void {
    if (this.explicit !== undefined) this.end(this.explicit, 'been rolled back').rollback();
  }

  /**
   * In SQLite's dialect, OR ROLLBACK and RAISE(ROLLBACK) end the transaction. In Genmai's dialect, the failed
   * transaction stays open until the caller runs ROLLBACK.
   */
  private discardIfFailed({ script }: Request): void {
    const failure = this.explicit?.transaction.failure;
    if (script.followsSqlite && this.lifetime === 'connection' && hasCode(failure, 'CONSTRAINT')) this.discard();
  }

  private end(explicit: ExplicitTransaction, how: string): StorageTransaction {
    explicit.end(this.closed ?? how);
    this.endedByCaller = this.closed === undefined;
    if (this.lifetime === 'transaction') this.finished = explicit;
    this.explicit = undefined;
    this.database.holders.delete(this);
    this.stopWatching?.();
    return explicit.transaction;
  }

  private runGroup(group: StatementGroup, request: Request): RowStream {
    const { database, explicit } = this;
    return explicit === undefined ? autocommit(database, group, request) : this.runInside(explicit, group, request);
  }

  private *runInside(explicit: ExplicitTransaction, group: StatementGroup, request: Request): RowStream {
    const { transaction } = explicit;
    if (transaction.failure !== undefined) throw transaction.failure;
    if (group.writes && request.mode !== 'describe') {
      transaction.requireWritable();
      request.requireWritable();
    }
    const rows = group.run({ database: this.database, transaction, request, explicit });
    const streams = !group.writes && group.onlyStatement !== undefined;
    if (streams) explicit.streams++;
    try {
      if (streams) return yield* rows;
      const batches = yield* explicit.undoable(() => buffer(rows));
      if (transaction.full && explicit.mayStage) yield* transaction.stage();
      yield* batches;
    } catch (error) {
      yield* this.database.store.confirmError(transaction, error);
      throw error;
    } finally {
      if (streams) explicit.streams--;
    }
  }

  /** Runs a script that has several groups, or that contains BEGIN, COMMIT or ROLLBACK. */
  private *runParts(request: Request): RowStream {
    const { parts, followsSqlite } = request.script;
    if (this.lifetime === 'transaction' && parts.some((part) => part.kind === 'begin' || endsTransaction(part)))
      throw new GenmaiError(
        'MISUSE',
        'inside a transaction, use tx.commit(), tx.rollback() or SAVEPOINT instead of BEGIN, COMMIT and ROLLBACK',
      );
    const lastEnd = parts.findLastIndex(endsTransaction);
    let batches: Row[][] = [];
    // If the script contains both BEGIN and COMMIT, it owns the transaction, and a failure between the two rolls back.
    // SQLite's dialect leaves the transaction open instead, because SQLite users run ROLLBACK after a failure.
    let owned = this.lifetime === 'call';
    try {
      for (const [i, part] of parts.entries()) {
        request.throwIfStopped();
        request.layout = NO_COLUMNS;
        batches = part.kind === 'group' ? yield* buffer(this.runGroup(part, request)) : [];
        if (part.kind !== 'group') yield* this.runBoundary(part, request);
        if (part.kind === 'begin' && this.lifetime === 'connection' && !followsSqlite) owned = i < lastEnd;
        const pause = i < parts.length - 1 ? this.database.yieldIfDue() : undefined;
        if (pause !== undefined) yield pause;
      }
      if (owned && this.explicit !== undefined) {
        const what = this.explicit.begunBySavepoint ? 'SAVEPOINT without RELEASE' : 'BEGIN without COMMIT';
        throw new GenmaiError(
          'MISUSE',
          `${what} was rolled back: on db, a transaction must end in the call that began it. Use db.connect(), db.begin() or db.update()`,
        );
      }
    } finally {
      if (owned) this.discard();
    }
    yield* batches;
  }

  private *runBoundary(boundary: Boundary, request: Request): Task<void> {
    const { database, explicit } = this;
    switch (boundary.kind) {
      case 'begin':
        return yield* this.begin(!boundary.readOnly && this.mayWrite(request), request);
      case 'commit':
        return yield* this.commitFor(request);
      case 'rollback':
        if (explicit === undefined) throw new GenmaiError('MISUSE', 'there is no transaction to roll back');
        return yield* wait(this.rollback());
      case 'vacuum':
        if (explicit !== undefined) throw new GenmaiError('MISUSE', 'VACUUM cannot run inside a transaction');
        request.requireWritable();
        return yield* wait(database.compact(request.signal));
      case 'savepoint':
      case 'release':
      case 'rollbackTo':
        return yield* this.runSavepoint(boundary, request);
      default:
        boundary satisfies never;
    }
  }

  /** Follows SQLite: outside a transaction, SAVEPOINT begins one, and releasing that savepoint commits. */
  private *runSavepoint(statement: SavepointStatement, request: Request): Task<void> {
    const begins = this.explicit === undefined && statement.kind === 'savepoint';
    if (begins) yield* this.begin(this.mayWrite(request), request);
    const { explicit } = this;
    if (explicit === undefined) throw notFound('savepoint', statement.name, []);
    if (explicit.transaction.failure !== undefined) throw explicit.transaction.failure;
    explicit.begunBySavepoint ||= begins;
    if (statement.kind === 'release' && explicit.wasBegunBy(statement.name)) yield* this.commitFor(request);
    else explicit.savepoint(statement);
  }

  /** Whether BEGIN should start a write transaction. In SQLite, a plain BEGIN also works on a read-only database. */
  private mayWrite({ script, variables }: Request): boolean {
    return !variables.readOnly && !(script.followsSqlite && this.database.store.options.readOnly);
  }

  /**
   * Runs COMMIT. In SQLite's dialect, a deferred foreign key violation leaves the transaction open, so that the caller
   * can fix the rows.
   */
  private *commitFor({ script }: Request): Task<void> {
    const { database, explicit } = this;
    if (script.followsSqlite && explicit !== undefined) {
      try {
        yield* checkDeferred(database, explicit.transaction);
      } catch (error) {
        yield* database.store.confirmError(explicit.transaction, error);
        throw error;
      }
    }
    yield* this.commit();
  }
}

function endsTransaction({ kind }: StatementGroup | Boundary): boolean {
  return kind === 'commit' || kind === 'rollback';
}
