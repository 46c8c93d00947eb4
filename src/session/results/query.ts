/**
 * Implements the public `Query` interface. How the caller uses a query decides how its request runs: `await` collects
 * all rows, `first()` stops after one batch, and `for await` pulls batches through a `RowCursor`.
 */
import type { Value } from '../../document/value.js';
import type { Row } from '../../expression/context.js';
import type { LiveQuery } from '../../live/live-types.js';
import { eachField } from '../../planner/columns.js';
import type { Layout } from '../../planner/planner.js';
import { GenmaiError } from '../../runtime/errors.js';
import { checkOptions } from '../../runtime/options.js';
import { type Awaitable, isPromise, Pacer, run, type Task, wait } from '../../runtime/task.js';
import { Refused, Request } from '../request.js';
import { asArray, asMap, asStruct, asTuple, type Mapping } from './mapping.js';
import type { Query, RowClass, ScanTypes } from './query-types.js';
import { type Executor, RowCursor } from './row-cursor.js';
import type { Schema } from './standard-schema.js';
import { watchRequest } from './watch.js';

/** Releases the snapshot of an iterator that is garbage-collected before it has finished. */
const abandoned = new FinalizationRegistry<RowCursor>((cursor) => cursor.release());

/** Calls a function that may return a value, return a promise or throw, and always returns a promise. */
function promised<Result>(call: () => Awaitable<Result>): Promise<Result> {
  try {
    return Promise.resolve(call());
  } catch (error) {
    return Promise.reject(error);
  }
}

/**
 * The rows of a request in one shape. `scan`, `mapScan` and `structScan` return other shapes of the same request, which
 * still runs only once.
 */
export class LazyQuery<Result> implements Query<Result> {
  private result: Promise<Result[]> | undefined = undefined;
  private head: Promise<Result | undefined> | undefined = undefined;

  constructor(
    private readonly executor: Executor,
    private readonly call: Request | Refused,
    private readonly mapping: Mapping<Result>,
  ) {}

  get [Symbol.toStringTag](): string {
    return 'Query';
  }

  // biome-ignore lint/suspicious/noThenProperty: being awaited is what starts a query
  then<Fulfilled = Result[], Rejected = never>(
    onFulfilled?: ((rows: Result[]) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    this.result ??= this.start();
    return this.result.then(onFulfilled, onRejected);
  }

  catch<Rejected = never>(
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Result[] | Rejected> {
    return this.then(undefined, onRejected);
  }

  finally(onFinally?: (() => void) | null): Promise<Result[]> {
    return this.then().finally(onFinally);
  }

  [Symbol.asyncIterator](): AsyncIterator<Result> {
    const iterator: AsyncGenerator<Result> = this.iterate((cursor) => abandoned.register(iterator, cursor));
    return iterator;
  }

  scan(): Query<Value[]>;
  scan<const Types extends readonly (keyof ScanTypes)[]>(
    ...types: Types
  ): Query<{ -readonly [I in keyof Types]: ScanTypes[Types[I]] }>;
  scan(...types: readonly string[]): Query<unknown> {
    return this.as(types.length === 0 ? asArray : asTuple(types));
  }

  mapScan(): Query<Map<string, Value>> {
    return this.as(asMap);
  }

  structScan<Output>(schema: Schema<Output>): Query<Output>;
  structScan<Instance extends object>(target: RowClass<Instance>): Query<Instance>;
  structScan(target: Schema | RowClass<object>): Query<unknown> {
    return this.as(asStruct(target));
  }

  first(): Promise<Result | undefined> {
    this.head ??= promised(() => this.mapFirst());
    return this.head;
  }

  watch(options: { readonly signal?: AbortSignal } = {}): LiveQuery<Result> {
    checkOptions('watch', options, { signal: 'object' });
    const { database, inTransaction } = this.executor;
    if (inTransaction)
      throw new GenmaiError(
        'MISUSE',
        'a live query sees only what is committed, so create it on the database and not on a transaction',
      );
    database.requireOpen();
    return watchRequest(database, this.request, this.mapping, options.signal);
  }

  /** Returns the first row, or rejects with `NOT_FOUND`. */
  required(): Promise<Result> {
    return promised(() => {
      const row = this.mapFirst();
      return isPromise(row) ? row.then((late) => this.orNotFound(late)) : this.orNotFound(row);
    });
  }

  async columns(): Promise<string[]> {
    const { request } = this;
    const { script, parameters, signal, variables } = request;
    if (request.batches === undefined && script.onlyStatement !== undefined) {
      const planning = new Request(script, parameters, signal, variables);
      planning.mode = 'describe';
      await this.executor.collect(planning);
      if (!planning.layout.open || script.onlyStatement.writes || request.consumed) return [...planning.layout.names];
    }
    const batches = await (request.consumed ? (request.batches ?? []) : this.allBatches());
    const { columns, names, open } = request.layout;
    const found = new Set(names);
    for (const row of open ? batches.flat() : []) eachField(columns, row, (name) => found.add(name));
    return [...found];
  }

  /** The columns of the result. They are known once the query has returned a row. */
  get layout(): Layout {
    return this.request.layout;
  }

  private get request(): Request {
    if (this.call instanceof Refused) throw this.call.error;
    return this.call;
  }

  private as<Other>(mapping: Mapping<Other>): LazyQuery<Other> {
    return new LazyQuery(this.executor, this.call, mapping);
  }

  /**
   * `await` calls `then` from a separate microtask, so the caller is not on the stack. Capturing the stack again in a
   * promise handler lets the async stack trace reach the caller.
   */
  private start(): Promise<Result[]> {
    if (this.call instanceof Refused) return Promise.reject(this.call.error);
    let rows: Awaitable<Result[]>;
    try {
      rows = run(this.mapAll());
      if (!isPromise(rows)) return Promise.resolve(rows);
    } catch (error) {
      rows = Promise.reject(error);
    }
    return rows.catch((error: unknown) => {
      if (error instanceof GenmaiError) Error.captureStackTrace?.(error);
      throw error;
    });
  }

  private orNotFound(row: Result | undefined): Result {
    if (row !== undefined) return row;
    const sql = this.request.script.text;
    throw new GenmaiError('NOT_FOUND', 'the query returned no row; use query(…).first() if there may be none', { sql });
  }

  private allBatches(): Awaitable<Row[][]> {
    const { request } = this;
    if (request.consumed) throw consumedError();
    try {
      request.batches ??= this.executor.collect(request);
    } catch (error) {
      request.batches = Promise.reject(error);
    }
    return request.batches;
  }

  private *mapAll(): Task<Result[]> {
    let batches = this.allBatches();
    if (isPromise(batches)) batches = yield* wait(batches);
    const map = this.mapping(this.request.layout);
    const results: Result[] = [];
    const pacer = batches.length > 2 ? new Pacer() : undefined;
    for (const batch of batches) {
      for (let i = 0; i < batch.length; i++) {
        const result = map(batch[i]);
        results.push(isPromise(result) ? yield* wait(result) : result);
      }
      if (pacer?.due()) yield pacer.pause();
    }
    return results;
  }

  /** Reads only the first batch, unless all rows have already been requested. */
  private mapFirst(): Awaitable<Result | undefined> {
    const { request } = this;
    const starts = request.batches === undefined && !request.consumed;
    if (starts) request.mode = 'first';
    const batches = this.allBatches();
    if (starts) request.consumed = true;
    return isPromise(batches) ? batches.then((late) => this.firstOf(late)) : this.firstOf(batches);
  }

  private firstOf(batches: Row[][]): Awaitable<Result | undefined> {
    return batches.length === 0 ? undefined : this.mapping(this.request.layout)(batches[0][0]);
  }

  private async *iterate(onOpen: (cursor: RowCursor) => void): AsyncGenerator<Result> {
    const { request } = this;
    if (request.consumed) throw consumedError();
    if (request.batches !== undefined) return yield* await this;
    request.consumed = true;
    const cursor = new RowCursor(this.executor, request);
    onOpen(cursor);
    try {
      let map: ((row: Row) => Awaitable<Result>) | undefined;
      for (let batch = await cursor.pull(); batch !== undefined; batch = await cursor.pull()) {
        request.batches ??= [batch];
        map ??= this.mapping(request.layout);
        for (const row of batch) {
          request.throwIfStopped();
          yield map(row);
        }
      }
      request.batches ??= [];
    } finally {
      cursor.release();
    }
  }
}

function consumedError(): GenmaiError {
  return new GenmaiError(
    'MISUSE',
    'a query runs once, and this one has already been iterated or read with first(); create a new query',
  );
}
