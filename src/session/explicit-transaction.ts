/**
 * A transaction that stays open across statements, with its savepoints.
 *
 * Both savepoints and the undoing of a failed statement use marks, which are positions in the storage transaction that
 * it can roll back to. A failed call may itself have created or released savepoints, so undoing it also restores the
 * savepoint stack.
 */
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

/** Savepoints form a linked stack, so a statement can remember the whole stack without copying it. */
interface Savepoint {
  readonly name: string;
  readonly mark: Mark;
  readonly timings: Timings | undefined;
  readonly outer: Savepoint | undefined;
  /** The outermost savepoint has depth 1. */
  readonly depth: number;
}

export class ExplicitTransaction {
  /** True if a SAVEPOINT statement began this transaction, rather than BEGIN. */
  begunBySavepoint = false;
  /** The number of queries that are being iterated. */
  streams = 0;
  /** The number of statements that are running and may have to be undone. */
  private marks = 0;
  /** How the transaction ended. A string becomes an Error only when needed, because capturing a stack trace is slow. */
  private ending: Error | string | undefined = undefined;
  private innermost: Savepoint | undefined = undefined;
  /**
   * Released savepoints whose marks are kept until the running statement ends, because a failure would restore them.
   */
  private readonly released = new Set<Savepoint>();
  /** The execution of the last fast path, and the transaction's `recordsVersion` when that execution ended. */
  private spare: Execution | undefined = undefined;
  private spareVersion = 0;

  constructor(readonly transaction: StorageTransaction) {}

  /**
   * Keeps the execution of a successful fast path, so that the next one can skip looking up the catalog and counters.
   */
  keepSpare(execution: Execution): void {
    this.spare = execution;
    this.spareVersion = this.transaction.recordsVersion;
  }

  /** Removes and returns the kept execution, provided that the records it read have not changed. */
  takeSpare(): Execution | undefined {
    const { spare } = this;
    this.spare = undefined;
    const holds = spare !== undefined && this.spareVersion === this.transaction.recordsVersion;
    return holds && SPARE_EXECUTION.take() ? spare : undefined;
  }

  /** The error that statements fail with once the transaction has ended, or is about to end. */
  get ended(): Error | undefined {
    if (typeof this.ending === 'string') this.ending = new GenmaiError('CLOSED', `the transaction has ${this.ending}`);
    return this.ending;
  }

  end(ending: Error | string): void {
    this.ending = ending;
  }

  /** Whether the writes so far may be staged. Staged writes cannot be partly undone, or hidden from a running query. */
  get mayStage(): boolean {
    return this.innermost === undefined && this.streams === 0 && this.marks === 0;
  }

  /** Runs a task, and undoes all of its changes if it fails. A failure under OR FAIL keeps the changes made so far. */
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

  /** Whether this savepoint began the transaction, in which case releasing it commits. */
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

  /**
   * Switches to another savepoint stack. Only savepoints above the part that both stacks share are released or
   * restored.
   */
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
