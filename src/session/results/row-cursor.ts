import type { Row } from '../../expression/context.js';
import type { Holder } from '../../live/live-query.js';
import { abortedError, type GenmaiError } from '../../runtime/errors.js';
import { type Awaitable, isPromise, run, type Task } from '../../runtime/task.js';
import type { RowStream } from '../../stream/operator.js';
import type { DatabaseState } from '../database-state.js';
import type { Request } from '../request.js';

/** The part of a `Session` that queries and cursors use. */
export interface Executor {
  readonly database: DatabaseState;
  readonly inTransaction: boolean;
  collect(request: Request): Awaitable<Row[][]>;
  stream(request: Request): RowStream;
}

/**
 * Pulls the rows of a request one batch at a time. Between pulls, an abort signal or closing the database can end it.
 */
export class RowCursor implements Holder {
  private readonly database: DatabaseState;
  private readonly started: number | undefined;
  private rows: RowStream | undefined;
  private pulling = false;
  private failed = false;
  private readonly onAbort = (): void => this.release();

  constructor(
    executor: Executor,
    private readonly request: Request,
  ) {
    this.database = executor.database;
    this.database.requireOpen();
    this.started = this.database.onStatement && performance.now();
    request.mode = 'stream';
    this.rows = executor.stream(request);
    this.database.holders.add(this);
    request.signal?.addEventListener('abort', this.onAbort);
  }

  /** Returns the next batch, or `undefined` at the end. Wait for each pull to finish before starting another. */
  pull(): Awaitable<Row[] | undefined> {
    return run(this.advance());
  }

  release(reason?: GenmaiError): void {
    const { request, database, rows } = this;
    request.stopped ??= reason;
    if (this.pulling || rows === undefined) return;
    this.rows = undefined;
    rows.return();
    database.holders.delete(this);
    request.signal?.removeEventListener('abort', this.onAbort);
    const stopped = request.signal?.aborted ? abortedError(request.signal) : request.stopped;
    if (this.failed) return;
    if (stopped === undefined) database.succeeded(request, this.started);
    else database.failed(request, this.started, stopped);
  }

  private *advance(): Task<Row[] | undefined> {
    const { request, database } = this;
    let batch: Row[] | undefined;
    this.pulling = true;
    database.enter();
    try {
      request.throwIfStopped();
      const pause = database.yieldIfDue();
      for (let step = this.rows?.next(); step?.done === false; step = this.rows?.next()) {
        if (isPromise(step.value)) yield step.value;
        else {
          batch = step.value;
          request.rows += batch.length;
          break;
        }
      }
      if (pause !== undefined) yield pause;
      return batch;
    } catch (error) {
      this.failed = true;
      // If the cursor was released, `onStatement` has already been notified.
      throw database.failed(request, this.rows && this.started, error);
    } finally {
      this.pulling = false;
      if (batch === undefined || request.stopped !== undefined || request.signal?.aborted) this.release();
      database.exit();
    }
  }
}
