import { messageOf } from '../runtime/errors.js';
import { isPromise } from '../runtime/task.js';
import { warn } from '../runtime/warn.js';

/** What `onStatement` is told after each statement, or each text of several. */
export interface StatementReport {
  /** The text as it was given. For a collection, the SQL that its call stands for. */
  readonly sql: string;
  /** The values of the parameters, in order. */
  readonly parameters: readonly unknown[];
  /** Milliseconds from its start to its end, with any wait for the writer lock and for its commit. */
  readonly ms: number;
  /** The rows that it gave or, if it gave none, changed. */
  readonly rows: number;
  /** What it failed with, if it did. */
  readonly error?: unknown;
}

export type StatementListener = (report: StatementReport) => unknown;

/** The statement is over and may be committed, so a listener that fails must not make it seem to have failed. */
export function notify(listener: StatementListener, report: StatementReport): void {
  const complain = (error: unknown): void => warn('GENMAI_ON_STATEMENT', `onStatement failed: ${messageOf(error)}`);
  try {
    const result = listener(report);
    if (isPromise(result)) result.then(undefined, complain);
  } catch (error) {
    complain(error);
  }
}
