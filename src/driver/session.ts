import type { Row } from '../expression/term.js';
import { abortedError, GenmaiError } from '../runtime/errors.js';
import { isPromise, run, type Task, wait } from '../runtime/task.js';
import type { RowStream } from '../stream/operator.js';
import { buffer, readAlone, stepsFor, writeAlone } from './autocommit.js';
import type { Holder, Instance } from './instance.js';
import type { Group, Program } from './program.js';
import { NO_COLUMNS, type Request } from './request.js';
import { readAtOnce, runAtOnce } from './run-at-once.js';
import { runSteps } from './run-group.js';
import { type Ticket, Turns } from './turns.js';
import { Unit } from './unit.js';

/** Where the statements of a handle go. */
export interface Runner {
  readonly instance: Instance;
  reserve(): Ticket | undefined;
  /** The rows, if they can be had in a plain call. If not, nothing has been done. */
  atOnce(request: Request): Row[][] | undefined;
  execute(request: Request): RowStream;
}

function runAlone(instance: Instance, group: Group, request: Request): RowStream {
  return group.writes && request.mode !== 'describe'
    ? writeAlone(instance, group, request)
    : readAlone(instance, group, request);
}

/** The database's own runner. It keeps nothing between calls, so one caller's BEGIN cannot capture another's statements. */
export class Autocommit implements Runner {
  constructor(readonly instance: Instance) {}

  reserve(): undefined {
    return undefined;
  }

  atOnce(request: Request): Row[][] | undefined {
    return readAtOnce(this.instance, request);
  }

  execute(request: Request): RowStream {
    const { group } = request.program;
    return group ? runAlone(this.instance, group, request) : new Session(this.instance, 'call').execute(request);
  }
}

/** Runs calls one after another, in a transaction while it has one. */
export class Session implements Runner, Holder {
  unit: Unit | undefined;
  /** Why no more calls are taken. */
  closed: Error | undefined;
  /** It was ended by its own commit() or rollback(), and not by a signal or by the database closing. */
  endedByCaller = false;
  private readonly turns = new Turns();
  private stopWatching: (() => void) | undefined;

  /** It lasts for one call, for a connection, or for one transaction. */
  constructor(
    readonly instance: Instance,
    private readonly life: 'call' | 'connection' | 'transaction',
    unit?: Unit,
  ) {
    this.unit = unit;
  }

  reserve(): Ticket {
    return this.turns.reserve();
  }

  /** No code of the caller's runs meanwhile, so it need not hold the turn. */
  atOnce(request: Request): Row[][] | undefined {
    const { instance, unit, turns } = this;
    if (this.closed !== undefined || !turns.isNext(request.ticket)) return undefined;
    let batches: Row[][] | undefined;
    if (unit === undefined) batches = readAtOnce(instance, request);
    else {
      const { transaction } = unit;
      const refused =
        transaction.failure !== undefined ||
        unit.ended !== undefined ||
        (!transaction.writable && request.program.onlyStep?.writes);
      if (!refused && !transaction.full) batches = runAtOnce(instance, transaction, request);
    }
    if (batches !== undefined) turns.spend(request.ticket);
    return batches;
  }

  *execute(request: Request): RowStream {
    const turn = this.turns.enter(request.ticket);
    if (turn !== undefined) yield turn;
    let held = true;
    const leave = (): void => {
      if (held) this.turns.leave();
      held = false;
    };
    try {
      if (this.closed !== undefined) throw this.closed;
      const { group } = request.program;
      // A caller who iterates may well run other statements inside the loop.
      for (const batch of group ? this.runGroup(group, request) : this.runParts(request.program, request)) {
        if (request.mode === 'stream' && !isPromise(batch)) leave();
        yield batch;
      }
    } finally {
      leave();
    }
  }

  /** Runs something in its turn among the calls. */
  async inTurn<Result>(task: () => Task<Result>): Promise<Result> {
    this.instance.enter();
    const turn = this.turns.enter();
    try {
      if (turn !== undefined) await turn;
      return await run(task());
    } finally {
      this.turns.leave();
      this.instance.exit();
    }
  }

  *begin(writable: boolean, signal: AbortSignal | undefined, lease = 0): Task<void> {
    const { store, holders } = this.instance;
    if (this.unit !== undefined)
      throw new GenmaiError('MISUSE', 'a transaction is open already; use SAVEPOINT to nest');
    if (signal?.aborted) throw abortedError(signal);
    const transaction = writable ? yield* wait(store.write({ signal, lease })) : yield* store.read();
    this.unit = new Unit(transaction);
    try {
      // A text that began before close() still ends; anything longer-lived would never be told to.
      if (this.life !== 'call') this.instance.requireOpen();
      if (signal?.aborted) throw abortedError(signal);
    } catch (error) {
      this.rollback();
      throw error;
    }
    if (this.life === 'call') return;
    holders.add(this);
    if (writable) store.queue.activity = this.turns.activity;
    if (signal === undefined) return;
    const onAbort = (): void => this.release(abortedError(signal));
    signal.addEventListener('abort', onAbort);
    this.stopWatching = () => signal.removeEventListener('abort', onAbort);
  }

  *commit(): Task<void> {
    if (this.unit === undefined) throw this.closed ?? new GenmaiError('MISUSE', 'there is no transaction to commit');
    yield* wait(this.end('been committed').transaction.commit());
  }

  rollback(): void {
    if (this.unit !== undefined) this.end('been rolled back').transaction.rollback();
  }

  /** Rolls back after the calls that have been made, and takes no more. */
  release(reason: Error): void {
    void this.close(reason);
  }

  close(reason: Error): Promise<void> {
    return this.inTurn(() => {
      this.closed ??= reason;
      return wait(this.rollback());
    });
  }

  private end(how: string): Unit {
    const unit = this.unit as Unit;
    unit.ended = this.closed ?? new GenmaiError('CLOSED', `the transaction has ${how}`);
    this.endedByCaller = this.closed === undefined;
    if (this.life === 'transaction') this.closed = unit.ended;
    this.unit = undefined;
    this.instance.holders.delete(this);
    this.stopWatching?.();
    return unit;
  }

  private runGroup(group: Group, request: Request): RowStream {
    return this.unit === undefined
      ? runAlone(this.instance, group, request)
      : this.runInUnit(this.unit, group, request);
  }

  private *runInUnit(unit: Unit, group: Group, request: Request): RowStream {
    const { instance } = this;
    const { transaction } = unit;
    if (transaction.failure !== undefined) throw transaction.failure;
    const describes = request.mode === 'describe';
    if (group.writes && !transaction.writable && !describes)
      throw new GenmaiError('READ_ONLY', 'cannot write in a read-only transaction');
    const steps = request.setup
      ? stepsFor(group, request, yield* instance.catalogs.of(transaction), transaction.writable && !describes)
      : group.steps;
    const rows = runSteps(instance, transaction, steps, request, unit);
    if (!group.writes && steps.length === 1) {
      unit.streams++;
      try {
        return yield* rows;
      } finally {
        unit.streams--;
      }
    }
    const batches = yield* group.brief && steps === group.steps
      ? transaction.undoable(buffer(rows))
      : unit.undoable(buffer(rows));
    if (transaction.full && unit.mayStage) yield* transaction.stage();
    yield* batches;
  }

  /** A text with its own BEGIN, COMMIT or ROLLBACK. */
  private *runParts({ parts }: Program, request: Request): RowStream {
    if (this.life === 'transaction')
      throw new GenmaiError(
        'MISUSE',
        'inside a transaction, use tx.commit(), tx.rollback() or SAVEPOINT in place of BEGIN, COMMIT and ROLLBACK',
      );
    let batches: Row[][] = [];
    // A transaction that this text begins and means to end must not be left open by a failure between the two.
    let owned = false;
    try {
      for (const [i, part] of parts.entries()) {
        request.throwIfStopped();
        request.layout = NO_COLUMNS;
        batches = part.kind === 'group' ? yield* buffer(this.runGroup(part, request)) : [];
        if (part.kind === 'begin') yield* this.begin(!part.readOnly, request.signal);
        else if (part.kind === 'commit') yield* this.commit();
        else if (part.kind === 'rollback') this.rollbackOpen();
        if (part.kind === 'begin')
          owned =
            this.life === 'call' ||
            parts.slice(i + 1, i + 3).some(({ kind }) => kind === 'commit' || kind === 'rollback');
      }
      if (owned && this.unit !== undefined) {
        throw new GenmaiError(
          'MISUSE',
          'BEGIN without COMMIT was rolled back: on db, a transaction cannot outlast its call. Use db.connect(), db.begin() or db.update()',
        );
      }
    } finally {
      if (owned) this.rollback();
    }
    yield* batches;
  }

  private rollbackOpen(): void {
    if (this.unit === undefined) throw new GenmaiError('MISUSE', 'there is no transaction to roll back');
    this.rollback();
  }
}
