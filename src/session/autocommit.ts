/**
 * Runs statements when no transaction is open. A read uses a snapshot. A write takes the write lock, runs, and commits.
 * On a shared engine, a write that conflicts with another process is retried from the start (see `retry.ts`).
 */
import type { Row } from '../expression/context.js';
import { hasCode } from '../runtime/errors.js';
import { type Task, wait } from '../runtime/task.js';
import { buffer, type RowStream } from '../stream/operator.js';
import { PartialWriteError } from '../table/conflict-rules.js';
import type { Request } from './request.js';
import { Retry } from './retry.js';
import { commitChecked, type StatementCall, type StatementEnvironment } from './statement-context.js';
import type { StatementGroup } from './statement-group.js';

/** Runs a group of statements in a new transaction. */
export function autocommit(database: StatementEnvironment, group: StatementGroup, request: StatementCall): RowStream {
  return (group.writes && request.mode !== 'describe' ? write : read)(database, group, request);
}

/** The fast path for a read outside any transaction. Returns `undefined` if the fast path does not apply. */
export function tryFastRead(database: StatementEnvironment, request: Request): Row[][] | undefined {
  const statement = request.script.onlyStatement;
  const transaction = statement?.writes === false ? database.store.tryRead() : undefined;
  if (transaction === undefined) return undefined;
  try {
    return statement?.tryFastPath({ database, transaction, request, explicit: undefined });
  } finally {
    transaction.rollback();
  }
}

function* read(database: StatementEnvironment, group: StatementGroup, request: StatementCall): RowStream {
  const transaction = database.store.tryRead() ?? (yield* database.store.read(request.signal));
  try {
    yield* group.run({ database, transaction, request, explicit: undefined });
  } finally {
    transaction.rollback();
  }
}

/** Yields rows only after the commit, so a caller never sees the result of a write that was rolled back. */
function* write(database: StatementEnvironment, group: StatementGroup, request: StatementCall): RowStream {
  request.requireWritable();
  const { changes, lastKey } = request;
  let batches: Row[][] | undefined;
  for (let retry: Retry | undefined; batches === undefined; ) {
    try {
      batches = yield* attempt(database, group, request, retry?.lease);
    } catch (error) {
      request.changes = changes;
      request.lastKey = lastKey;
      retry ??= new Retry();
      yield retry.after(error);
      request.throwIfStopped();
    }
  }
  yield* batches;
}

function* attempt(
  database: StatementEnvironment,
  group: StatementGroup,
  request: StatementCall,
  lease: number | undefined,
): Task<Row[][]> {
  const transaction = yield* wait(database.store.write({ signal: request.signal, dmlOnly: group.dmlOnly, lease }));
  const { variables } = request;
  const counts = database.store.engine.shared ? { ...variables.counts } : undefined;
  try {
    variables.applyTo(transaction);
    const context = { database, transaction, request, explicit: undefined };
    let batches: Row[][];
    try {
      batches = group.onlyStatement?.tryFastPath(context) ?? (yield* buffer(group.run(context)));
    } catch (error) {
      if (error instanceof PartialWriteError) yield* commitChecked(database, transaction);
      throw error;
    }
    yield* commitChecked(database, transaction);
    return batches;
  } catch (error) {
    // On a shared engine the write may be retried, and the retry must start from the same change counts.
    if (hasCode(error, 'CONFLICT')) Object.assign(variables.counts, counts);
    // Roll back first, because on a shared engine the flush waits for this writer to finish.
    transaction.rollback();
    yield* database.store.confirmError(transaction, error);
    throw error;
  } finally {
    transaction.rollback();
  }
}
