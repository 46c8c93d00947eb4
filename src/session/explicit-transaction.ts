import type { SavepointStatement } from '../parser/control-ast.js';
import { foldName } from '../parser/keywords.js';
import { GenmaiError } from '../runtime/errors.js';
import { shortcut } from '../runtime/shortcuts.js';
import { notFound } from '../runtime/suggest.js';
import type { Task } from '../runtime/task.js';
import type { Mark, StorageTransaction } from '../storage/transaction.js';
import type { Execution } from '../stream/execution.js';
import { PartialWriteError } from '../table/conflict-rules.js';
import { DeferredChecks, type Timings } from '../table/deferred-checks.js';

const SPARE_EXECUTION = shortcut('reused execution');

/** Savepoints form a linked stack, so that a statement can remember all of them without a copy. */
interface Savepoint {
  readonly name: string;
  readonly mark: Mark;
  readonly timings: Timings | undefined;
  readonly outer: Savepoint | undefined;
  /** The outermost has the depth 1. */
  readonly depth: number;
}

/** A transaction that lasts across calls. */
export class ExplicitTransaction {
  /** A SAVEPOINT outside any transaction began it. */
  begunBySavepoint = false;
  /** The number of queries that are being iterated. */
  streams = 0;
  /** The number of statements that are running and may have to be undone. */
  private marks = 0;
  /** How it has ended. Words are made into an error only when one is needed, because a stack trace is slow to take. */
  private ending: Error | string | undefined = undefined;
  private innermost: Savepoint | undefined = undefined;
  /** Savepoints that have been released. A statement that fails brings them back, so their marks are kept until it has ended. */
  private readonly released = new Set<Savepoint>();
  /** The run of the last fast path, and the transaction's `recordsVersion` when it ended. */
  private spare: Execution | undefined = undefined;
  private spareVersion = 0;

  constructor(readonly transaction: StorageTransaction) {}

  /** Keeps the run of a fast path that has succeeded, so that the next need not look up the catalog and the counters again. */
  keepSpare(execution: Execution): void {
    this.spare = execution;
    this.spareVersion = this.transaction.recordsVersion;
  }

  /** Returns the run that was kept, once, if what it has read still holds. */
  takeSpare(): Execution | undefined {
    const { spare } = this;
    this.spare = undefined;
    const holds = spare !== undefined && this.spareVersion === this.transaction.recordsVersion;
    return holds && SPARE_EXECUTION.take() ? spare : undefined;
  }

  /** Why its statements must stop, once it has ended or is about to. */
  get ended(): Error | undefined {
    if (typeof this.ending === 'string') this.ending = new GenmaiError('CLOSED', `the transaction has ${this.ending}`);
    return this.ending;
  }

  end(ending: Error | string): void {
    this.ending = ending;
  }

  /** Staged writes cannot be undone one by one, nor hidden from a reader. */
  get mayStage(): boolean {
    return this.innermost === undefined && this.streams === 0 && this.marks === 0;
  }

  /** Runs a task, and undoes all that it did if it fails, unless the failure is that of OR FAIL. */
  *undoable<Result>(task: () => Task<Result>): Task<Result> {
    const { innermost, transaction } = this;
    const mark = transaction.mark();
    this.marks++;
    try {
      return yield* task();
    } catch (error) {
      if (error instanceof PartialWriteError) throw error;
      transaction.rollBackTo(mark);
      this.setInnermost(innermost);
      throw error;
    } finally {
      this.marks--;
      transaction.releaseMark(mark);
      this.releaseMarks();
    }
  }

  savepoint({ kind, name }: SavepointStatement): void {
    const checks = DeferredChecks.ifAny(this.transaction);
    if (kind === 'savepoint') {
      const outer = this.innermost;
      this.innermost = {
        name,
        mark: this.transaction.mark(),
        timings: checks?.timings,
        outer,
        depth: (outer?.depth ?? 0) + 1,
      };
      return;
    }
    const savepoint = this.find(name);
    if (kind === 'rollbackTo') this.transaction.rollBackTo(savepoint.mark);
    if (kind === 'rollbackTo' && checks !== undefined) checks.timings = savepoint.timings;
    this.setInnermost(kind === 'release' ? savepoint.outer : savepoint);
    this.releaseMarks();
  }

  /** Whether releasing a savepoint commits, because that savepoint began the transaction. */
  wasBegunBy(name: string): boolean {
    return this.begunBySavepoint && this.find(name).depth === 1;
  }

  private find(name: string): Savepoint {
    const names: string[] = [];
    for (let each = this.innermost; each !== undefined; each = each.outer) {
      if (foldName(each.name) === foldName(name)) return each;
      names.push(each.name);
    }
    throw notFound('savepoint', name, names.reverse());
  }

  /** Switches to another stack. Only the savepoints above the part that both stacks share are released or brought back. */
  private setInnermost(innermost: Savepoint | undefined): void {
    for (let leaving = this.innermost, returning = innermost; leaving !== returning; ) {
      if (leaving !== undefined && leaving.depth >= (returning?.depth ?? 0)) {
        this.released.add(leaving);
        leaving = leaving.outer;
      } else if (returning !== undefined) {
        this.released.delete(returning);
        returning = returning.outer;
      }
    }
    this.innermost = innermost;
  }

  private releaseMarks(): void {
    if (this.marks > 0 || this.released.size === 0) return;
    for (const { mark } of this.released) this.transaction.releaseMark(mark);
    this.released.clear();
  }
}
