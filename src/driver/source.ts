import type { Row } from '../expression/term.js';
import { errorForCaller, GenmaiError } from '../runtime/errors.js';
import { type Awaitable, isPromise, run, type Task, wait } from '../runtime/task.js';
import type { RowStream } from '../stream/operator.js';
import type { Holder, Instance } from './instance.js';
import type { Request } from './request.js';
import type { Runner } from './session.js';

/** Runs a request to its end, and gives its rows. */
export function collect(runner: Runner, request: Request): Awaitable<Row[][]> {
  const { onStatement } = runner.instance;
  if (onStatement === undefined) return start(runner, request);
  return run(
    (function* (): Task<Row[][]> {
      const started = performance.now();
      try {
        const batches = yield* wait(start(runner, request));
        for (const batch of batches) request.rows += batch.length;
        request.report(onStatement, started);
        return batches;
      } catch (error) {
        request.report(onStatement, started, error);
        throw error;
      }
    })(),
  );
}

function start(runner: Runner, request: Request): Awaitable<Row[][]> {
  const { instance } = runner;
  let batches: Row[][] | undefined;
  try {
    instance.requireOpen();
    request.throwIfStopped();
    batches = runner.atOnce(request);
  } catch (error) {
    throw errorForCaller(error, request.program.text);
  }
  if (batches === undefined) return run(collectBatches(runner, request));
  return instance.breathe()?.then(() => batches) ?? batches;
}

function* collectBatches(runner: Runner, request: Request): Task<Row[][]> {
  const { instance } = runner;
  instance.enter();
  const batches: Row[][] = [];
  try {
    for (const batch of runner.execute(request)) {
      if (isPromise(batch)) yield batch;
      else if (batches.push(batch) > 0 && request.mode === 'first') break;
    }
  } catch (error) {
    throw errorForCaller(error, request.program.text);
  } finally {
    instance.exit();
  }
  const pause = instance.breathe();
  if (pause !== undefined) yield pause;
  return batches;
}

/** A request whose rows are pulled a batch at a time. Between pulls it can be ended from outside. */
export class RowCursor implements Holder {
  private readonly instance: Instance;
  private rows: RowStream | undefined;
  private pulling = false;
  private failure: unknown;
  private readonly started = performance.now();
  private readonly onAbort = (): void => this.release();

  constructor(
    runner: Runner,
    private readonly request: Request,
  ) {
    this.instance = runner.instance;
    this.instance.requireOpen();
    request.mode = 'stream';
    this.rows = runner.execute(request);
    this.instance.holders.add(this);
    request.signal?.addEventListener('abort', this.onAbort);
  }

  /** `undefined` at the end. One pull must end before the next starts. */
  pull(): Awaitable<Row[] | undefined> {
    return run(this.advance());
  }

  release(reason?: GenmaiError): void {
    this.request.stopped ??= reason;
    if (this.pulling) return;
    const { onStatement } = this.instance;
    if (onStatement && this.rows) this.request.report(onStatement, this.started, this.failure ?? this.request.stopped);
    this.rows?.return();
    this.rows = undefined;
    this.instance.holders.delete(this);
    this.request.signal?.removeEventListener('abort', this.onAbort);
  }

  private *advance(): Task<Row[] | undefined> {
    const { request, instance } = this;
    let batch: Row[] | undefined;
    this.pulling = true;
    instance.enter();
    try {
      request.throwIfStopped();
      const pause = instance.breathe();
      for (let step = this.rows?.next(); step?.done === false; step = this.rows?.next()) {
        if (isPromise(step.value)) yield step.value;
        else {
          batch = step.value;
          break;
        }
      }
      if (pause !== undefined) yield pause;
      request.rows += batch?.length ?? 0;
      return batch;
    } catch (error) {
      this.failure = errorForCaller(error, request.program.text);
      throw this.failure;
    } finally {
      this.pulling = false;
      if (batch === undefined || request.stopped !== undefined || request.signal?.aborted) this.release();
      instance.exit();
    }
  }
}

/** The one run that a query and all of its views share. */
export class Source {
  /** The rows of a run that was awaited, or the first batch of one that is iterated. */
  batches: Awaitable<Row[][]> | undefined;
  streamed = false;

  /** A call that was wrong from the start has its error in place of a request. */
  constructor(
    readonly runner: Runner,
    private readonly prepared: Request | { readonly error: unknown },
  ) {}

  /** Whether the call was wrong from the start, so that its error was made on the caller's own stack. */
  get refused(): boolean {
    return 'error' in this.prepared;
  }

  get request(): Request {
    if ('error' in this.prepared) throw this.prepared.error;
    return this.prepared;
  }

  all(): Awaitable<Row[][]> {
    if (this.streamed) throw spent();
    if (this.batches === undefined) {
      try {
        this.batches = collect(this.runner, this.request);
      } catch (error) {
        this.batches = Promise.reject(error);
      }
    }
    return this.batches;
  }

  /** The first batch at least, reading no further unless all the rows have been asked for. */
  head(): Awaitable<Row[][]> {
    if (this.batches !== undefined || this.streamed) return this.all();
    this.request.mode = 'first';
    const batches = this.all();
    this.streamed = true;
    return batches;
  }

  open(): RowCursor {
    if (this.streamed) throw spent();
    this.streamed = true;
    return new RowCursor(this.runner, this.request);
  }
}

function spent(): GenmaiError {
  return new GenmaiError(
    'MISUSE',
    'a query runs once, and this one has been iterated or has given its first row; make another',
  );
}
