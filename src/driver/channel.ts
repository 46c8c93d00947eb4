import { cloneValue, type Value } from '../document/value.js';
import { errorForCaller, GenmaiError } from '../runtime/errors.js';
import { type Awaitable, isPromise, type Task, wait } from '../runtime/task.js';
import type { ExecResult } from './api.js';
import type { Instance } from './instance.js';
import type { Mapping } from './mapping.js';
import type { Program } from './program.js';
import { LazyQuery, promised } from './query.js';
import { Request, type Setup } from './request.js';
import { Retry } from './retry.js';
import { Autocommit, type Runner, Session } from './session.js';
import { collect, Source } from './source.js';

/** A runner with the signal of the handle that leads to it. SQL handles and collections both make their calls here. */
export class Channel {
  readonly instance: Instance;

  constructor(
    readonly runner: Runner,
    readonly signal: AbortSignal | undefined,
  ) {
    this.instance = runner.instance;
  }

  request(program: Program, parameters: readonly Value[], setup?: Setup): Request {
    return new Request(program, parameters, this.signal, setup);
  }

  /** `prepare` runs now, so that parameters are read at the call. What it throws becomes the rejection. */
  exec(prepare: () => Request): Promise<ExecResult> {
    return promised(() => this.discard(prepare));
  }

  query<Row>(prepare: () => Request, mapping: Mapping<Row>): LazyQuery<Row> {
    try {
      const request = prepare();
      request.ticket = this.runner.reserve();
      return new LazyQuery(new Source(this.runner, request), mapping);
    } catch (error) {
      return new LazyQuery(new Source(this.runner, { error: errorForCaller(error) }), mapping);
    }
  }

  async begin(writable: boolean, lease = 0): Promise<Session> {
    this.instance.requireOpen();
    const session = new Session(this.instance, 'transaction');
    await session.inTurn(() => session.begin(writable, this.signal, lease));
    return session;
  }

  /** Runs `work` in a transaction of its own, and again if another process commits first. */
  async transact<Result>(writable: boolean, work: (session: Session) => Result | PromiseLike<Result>): Promise<Result> {
    for (const retry = new Retry(); ; ) {
      const session = await this.begin(writable, retry.lease);
      const transaction = session.unit?.transaction;
      let committing = false;
      try {
        const result = await work(session);
        committing = true;
        await session.inTurn(() => (session.endedByCaller ? wait(undefined) : session.commit()));
        return result;
      } catch (error) {
        await session.inTurn(() => wait(session.rollback()));
        if (!committing && transaction?.failure === undefined) throw error;
        await retry.after(errorForCaller(error));
      }
    }
  }

  /** Runs `work` in this call's place among those of a transaction or connection. Later calls wait for it. */
  inOrder<Result>(work: (channel: Channel) => Promise<Result>): Promise<Result> {
    const { runner, signal, instance } = this;
    if (!(runner instanceof Session)) return work(this);
    return runner.inTurn(() => {
      if (runner.closed !== undefined) throw runner.closed;
      return wait(
        work(
          new Channel(
            runner.unit ? new Session(instance, 'transaction', runner.unit) : new Autocommit(instance),
            signal,
          ),
        ),
      );
    });
  }

  /** Runs several calls as one: in a new transaction, or as a single turn of the open one. */
  atomically<Result>(work: (channel: Channel) => Promise<Result>): Promise<Result> {
    const { runner, signal, instance } = this;
    const alone = (): Promise<Result> => this.transact(true, (session) => work(new Channel(session, signal)));
    if (!(runner instanceof Session)) return alone();
    return runner.inTurn(function* () {
      const { unit, closed } = runner;
      if (closed !== undefined) throw closed;
      if (unit === undefined) return yield* wait(alone());
      if (!unit.transaction.writable) throw new GenmaiError('READ_ONLY', 'cannot write in a read-only transaction');
      const inner = new Channel(new Session(instance, 'transaction', unit), signal);
      function* perform(): Task<Result> {
        return yield* wait(work(inner));
      }
      return yield* unit.undoable(perform());
    });
  }

  private discard(prepare: () => Request): Awaitable<ExecResult> {
    let request: Request;
    try {
      request = prepare();
    } catch (error) {
      throw errorForCaller(error);
    }
    request.mode = 'discard';
    const done = collect(this.runner, request);
    return isPromise(done) ? done.then(() => resultOf(request)) : resultOf(request);
  }
}

function resultOf({ changes, lastKey }: Request): ExecResult {
  return { changes, lastKey: lastKey && cloneValue(lastKey) };
}
