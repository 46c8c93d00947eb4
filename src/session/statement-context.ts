/** The interface that every prepared statement implements, and the context that a statement runs in. */
import type { Catalog } from '../catalog/catalog.js';
import type { CatalogCache } from '../catalog/records.js';
import type { Value } from '../document/value.js';
import type { Row } from '../expression/context.js';
import type { UserFunctions } from '../expression/functions/functions.js';
import type { Feeds } from '../live/feeds.js';
import type { StatementNode } from '../parser/schema-ast.js';
import type { Layout } from '../planner/planner.js';
import { abortedError, GenmaiError } from '../runtime/errors.js';
import type { Task, Wait } from '../runtime/task.js';
import type { Store } from '../storage/store.js';
import type { StorageTransaction } from '../storage/transaction.js';
import type { Execution, RunTrigger } from '../stream/execution.js';
import type { RowStream } from '../stream/operator.js';
import { DeferredChecks } from '../table/deferred-checks.js';
import type { ConnectionVariables } from './connection-variables.js';
import type { ExplicitTransaction } from './explicit-transaction.js';

export interface PreparedStatement {
  readonly tree: StatementNode;
  readonly writes: boolean;
  /** True if the statement must not share an automatic transaction with the statements around it. */
  readonly standsAlone?: boolean;
  /** Runs the statement and yields its rows. Stores the column layout and the change counts in the request. */
  run(context: StatementContext): RowStream;
  /**
   * Like `run`, but synchronous: see `Operator.fastPath`. If that is not possible, changes nothing and returns
   * `undefined`.
   */
  tryFastPath(context: StatementContext): Row[][] | undefined;
}

export interface StatementContext {
  readonly database: StatementEnvironment;
  readonly transaction: StorageTransaction;
  readonly request: StatementCall;
  /** The open transaction, or `undefined` under autocommit. */
  readonly explicit: ExplicitTransaction | undefined;
}

/** The part of an open database that statements use. */
export interface StatementEnvironment {
  readonly store: Store;
  readonly catalogs: CatalogCache;
  readonly functions: UserFunctions;
  readonly runTrigger: RunTrigger;
  readonly feeds: Feeds;
  yieldIfDue(): Wait | undefined;
}

export function* catalogOf({ database: { catalogs }, transaction }: StatementContext): Task<Catalog> {
  return catalogs.peek(transaction) ?? (yield* catalogs.of(transaction));
}

/** Throws if a deferred foreign key is violated. */
export function* checkDeferred({ catalogs }: StatementEnvironment, transaction: StorageTransaction): Task<void> {
  const checks = transaction.failure === undefined ? DeferredChecks.ifAny(transaction) : undefined;
  if (checks !== undefined) yield* checks.run(transaction, yield* catalogs.of(transaction));
}

/** Checks deferred foreign keys and commits. If this throws, the caller must roll back. */
export function* commitChecked(database: StatementEnvironment, transaction: StorageTransaction): Task<void> {
  if (DeferredChecks.ifAny(transaction) !== undefined) yield* checkDeferred(database, transaction);
  yield* database.feeds.commit(transaction, database.catalogs);
}

export const NO_COLUMNS: Layout = { columns: [], names: [], open: false };

/** The inputs of one call, and its results so far. */
export class StatementCall {
  /**
   * What to do with the rows: `collect` them all, stop after the `first`, `stream` them as they are produced, or
   * `discard` them. `describe` plans the statement without running it.
   */
  mode: 'collect' | 'first' | 'stream' | 'discard' | 'describe' = 'collect';
  /** Set to stop the call for a reason other than its abort signal. */
  stopped: Error | undefined = undefined;
  /** Whether storing a fraction in an INTEGER field is an error. Otherwise the value is truncated, with a warning. */
  refusesFractions = false;
  /** Called with each batch of rows before the statement commits. If it throws, the statement is undone. */
  inspectRows: ((rows: readonly Row[], layout: Layout) => void) | undefined = undefined;
  layout = NO_COLUMNS;
  /** The number of rows changed so far. */
  changes = 0;
  lastKey: Value | undefined = undefined;

  constructor(
    readonly parameters: readonly Value[],
    readonly signal: AbortSignal | undefined,
    readonly variables: ConnectionVariables,
  ) {}

  /** Throws `READ_ONLY` if the connection does not allow writes. Call this before a write. */
  requireWritable(): void {
    if (this.variables.readOnly) throw new GenmaiError('READ_ONLY', 'cannot write on a read-only connection');
    if (this.variables.queryOnly) throw new GenmaiError('READ_ONLY', 'cannot write while PRAGMA query_only is on');
  }

  /** Adds a finished statement's changes to the totals for this call. */
  record({ changedRows, lastKey }: Execution): void {
    this.changes += changedRows;
    if (lastKey !== undefined) this.lastKey = lastKey;
  }

  throwIfStopped(): void {
    if (this.signal?.aborted) throw abortedError(this.signal);
    if (this.stopped !== undefined) throw this.stopped;
  }
}
