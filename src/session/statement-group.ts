import { isPromise } from '../runtime/task.js';
import type { RowStream } from '../stream/operator.js';
import type { PreparedStatement } from './prepare/prepared-statement.js';
import { isDataStatement } from './prepare/prepared-statement.js';
import type { StatementContext } from './statement-context.js';

/** Statements that succeed or fail together. */
export class StatementGroup {
  readonly kind = 'group';
  readonly writes: boolean;
  /**
   * True if the group only reads and changes rows. On a shared engine, it can then share a commit with other callers.
   */
  readonly dmlOnly: boolean;
  readonly onlyStatement: PreparedStatement | undefined;

  constructor(readonly statements: readonly PreparedStatement[]) {
    this.writes = statements.some((statement) => statement.writes);
    this.dmlOnly = statements.every(({ tree }) => isDataStatement(tree));
    this.onlyStatement = statements.length === 1 ? statements[0] : undefined;
  }

  /**
   * Runs the statements, and yields the rows of the last one. After each batch or wait, it throws if the request was
   * stopped or the transaction has ended.
   */
  *run(context: StatementContext): RowStream {
    const { database, transaction, request, explicit } = context;
    const { statements } = this;
    for (let i = 0; i < statements.length; i++) {
      const isLast = i === statements.length - 1;
      request.throwIfStopped();
      for (const batch of statements[i].run(context)) {
        if (!isPromise(batch)) request.inspectRows?.(batch, request.layout);
        if (isPromise(batch) || (isLast && request.mode !== 'discard')) yield batch;
        request.throwIfStopped();
        if (explicit?.ended !== undefined) throw explicit.ended;
      }
      if (isLast) return;
      if (explicit === undefined && transaction.full) yield* transaction.stage();
      const pause = database.yieldIfDue();
      if (pause !== undefined) yield pause;
    }
  }
}
