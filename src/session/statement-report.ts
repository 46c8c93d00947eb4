import { messageOf } from '../runtime/errors.js';
import { isPromise } from '../runtime/task.js';
import { warn } from '../runtime/warn.js';

/** What the `onStatement` callback receives. A call that runs several statements produces one report. */
export interface StatementReport {
  /** The SQL as it was passed. For a collection or a bucket, this is the SQL equivalent of the call. */
  readonly sql: string;
  /** The values of the parameters, in order. */
  readonly parameters: readonly unknown[];
  /** The elapsed time in milliseconds, including any wait for the write lock and for the commit. */
  readonly ms: number;
  /** The number of rows returned or, if none were returned, the number of rows changed. It is 0 after a failure. */
  readonly rows: number;
  /** The error, if the statement failed. */
  readonly error?: unknown;
}

export type StatementListener = (report: StatementReport) => unknown;

/**
 * Calls the listener. The statement may already be committed, so an error from the listener becomes a warning and never
 * fails the statement.
 */
export function notify(listener: StatementListener, report: StatementReport): void {
  const complain = (error: unknown): void => warn('GENMAI_ON_STATEMENT', `onStatement failed: ${messageOf(error)}`);
  try {
    const result = listener(report);
    if (isPromise(result)) result.then(undefined, complain);
  } catch (error) {
    complain(error);
  }
}
