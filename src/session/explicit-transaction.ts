import { foldName } from '../parser/keywords.js';
import type { ControlStatement } from '../parser/schema-ast.js';
import { notFound } from '../runtime/suggest.js';
import type { Task } from '../runtime/task.js';
import type { Mark, Transaction } from '../storage/transaction.js';

interface Savepoint {
  readonly name: string;
  readonly mark: Mark;
}

/** A transaction that lasts across calls. */
export class ExplicitTransaction {
  /** Why its statements must stop, once it has ended or is about to. */
  ended: Error | undefined;
  /** The number of queries that are being iterated. */
  streams = 0;
  /** The number of statements that are running and may have to be undone. */
  private marks = 0;
  private savepoints: readonly Savepoint[] = [];
  /** Savepoints that have been released. A statement that fails brings them back, so their marks are kept until it has ended. */
  private released: Savepoint[] = [];

  constructor(readonly transaction: Transaction) {}

  /** Staged writes cannot be undone one by one, nor hidden from a reader. */
  get mayStage(): boolean {
    return this.savepoints.length === 0 && this.streams === 0 && this.marks === 0;
  }

  /** Runs a task, and undoes all that it did if it fails. */
  *undoable<Result>(task: () => Task<Result>): Task<Result> {
    const { savepoints, transaction } = this;
    const mark = transaction.mark();
    this.marks++;
    try {
      return yield* task();
    } catch (error) {
      transaction.rollBackTo(mark);
      this.released = this.released.concat(this.savepoints);
      this.savepoints = savepoints;
      throw error;
    } finally {
      this.marks--;
      transaction.releaseMark(mark);
      this.releaseMarks();
    }
  }

  savepoint({ kind, name }: Extract<ControlStatement, { name: string }>): void {
    if (kind === 'savepoint') {
      this.savepoints = [...this.savepoints, { name, mark: this.transaction.mark() }];
      return;
    }
    const at = this.savepoints.findLastIndex((each) => foldName(each.name) === foldName(name));
    if (at < 0)
      throw notFound(
        'savepoint',
        name,
        this.savepoints.map((each) => each.name),
      );
    if (kind === 'rollbackTo') this.transaction.rollBackTo(this.savepoints[at].mark);
    const kept = kind === 'release' ? at : at + 1;
    this.released = this.released.concat(this.savepoints.slice(kept));
    this.savepoints = this.savepoints.slice(0, kept);
    this.releaseMarks();
  }

  private releaseMarks(): void {
    if (this.marks > 0 || this.released.length === 0) return;
    const inUse = new Set(this.savepoints);
    for (const savepoint of this.released.reverse())
      if (!inUse.has(savepoint)) this.transaction.releaseMark(savepoint.mark);
    this.released = [];
  }
}
