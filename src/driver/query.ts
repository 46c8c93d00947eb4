import type { Value } from '../document/value.js';
import type { Row } from '../expression/term.js';
import { eachField } from '../planner/columns.js';
import { GenmaiError } from '../runtime/errors.js';
import { type Awaitable, isPromise, Pacer, run, type Task, wait } from '../runtime/task.js';
import { asArray, asMap, asStruct, asTuple, type Mapping } from './mapping.js';
import type { Query, RowClass } from './query-types.js';
import { Request } from './request.js';
import { collect, type RowCursor, type Source } from './source.js';
import type { Schema } from './standard-schema.js';

/** An iterator that is dropped without being ended still gives its snapshot back. */
const abandoned = new FinalizationRegistry<RowCursor>((cursor) => cursor.release());

/** A call's result as a promise, whether it comes at once, late, or as an exception. */
export function promised<Result>(call: () => Awaitable<Result>): Promise<Result> {
  try {
    return Promise.resolve(call());
  } catch (error) {
    return Promise.reject(error);
  }
}

export class LazyQuery<Result> implements Query<Result> {
  private result: Promise<Result[]> | undefined = undefined;
  private head: Promise<Result | undefined> | undefined = undefined;

  constructor(
    private readonly source: Source,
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

  scan(...types: readonly string[]): never {
    return new LazyQuery<Value[]>(this.source, types.length === 0 ? asArray : asTuple(types)) as never;
  }

  mapScan(): Query<Map<string, Value>> {
    return new LazyQuery(this.source, asMap);
  }

  structScan(target: Schema | RowClass<object>): never {
    return new LazyQuery(this.source, asStruct(target)) as never;
  }

  first(): Promise<Result | undefined> {
    this.head ??= promised(() => this.mapFirst());
    return this.head;
  }

  /** The first row, which has to be there. */
  required(): Promise<Result> {
    return promised(() => {
      const row = this.mapFirst();
      return isPromise(row) ? row.then((late) => this.orNotFound(late)) : this.orNotFound(row);
    });
  }

  async columns(): Promise<string[]> {
    const { source } = this;
    const { program, parameters, signal, setup } = source.request;
    if (source.batches === undefined && program.onlyStep !== undefined) {
      const planning = new Request(program, parameters, signal, setup);
      planning.mode = 'describe';
      await collect(source.runner, planning);
      if (!planning.layout.open || program.onlyStep.writes || source.streamed) return [...planning.layout.names];
    }
    const batches = await (source.streamed ? (source.batches ?? []) : source.all());
    const { columns, names, open } = source.request.layout;
    const found = new Set(names);
    for (const row of open ? batches.flat() : []) eachField(columns, row, (name) => found.add(name));
    return [...found];
  }

  /** `await` calls `then` from a job of its own, so the caller is found only once the failure has gone through a promise. */
  private start(): Promise<Result[]> {
    let rows: Awaitable<Result[]>;
    try {
      rows = run(this.mapAll());
      if (!isPromise(rows)) return Promise.resolve(rows);
    } catch (error) {
      rows = Promise.reject(error);
    }
    return this.source.refused
      ? rows
      : rows.catch((error: unknown) => {
          if (error instanceof GenmaiError) Error.captureStackTrace?.(error);
          throw error;
        });
  }

  private orNotFound(row: Result | undefined): Result {
    if (row !== undefined) return row;
    const sql = this.source.request.program.text;
    throw new GenmaiError('NOT_FOUND', 'the query gave no row; use query(…).first() where there may be none', { sql });
  }

  private *mapAll(): Task<Result[]> {
    let batches = this.source.all();
    if (isPromise(batches)) batches = yield* wait(batches);
    const map = this.mapping(this.source.request.layout);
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

  private mapFirst(): Awaitable<Result | undefined> {
    const batches = this.source.head();
    return isPromise(batches) ? batches.then((late) => this.firstOf(late)) : this.firstOf(batches);
  }

  private firstOf(batches: Row[][]): Awaitable<Result | undefined> {
    return batches.length === 0 ? undefined : this.mapping(this.source.request.layout)(batches[0][0]);
  }

  private async *iterate(onOpen: (cursor: RowCursor) => void): AsyncGenerator<Result> {
    const { source } = this;
    if (source.batches !== undefined && !source.streamed) return yield* await this;
    const cursor = source.open();
    onOpen(cursor);
    try {
      let map: ((row: Row) => Awaitable<Result>) | undefined;
      for (let batch = await cursor.pull(); batch !== undefined; batch = await cursor.pull()) {
        source.batches ??= [batch];
        map ??= this.mapping(source.request.layout);
        for (const row of batch) {
          source.request.throwIfStopped();
          yield map(row);
        }
      }
      source.batches ??= [];
    } finally {
      cursor.release();
    }
  }
}
