/** What a statement is given to run with. */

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
  /** It never shares a transaction with the statements around it, unless the caller has opened one. */
  readonly standsAlone?: boolean;
  /** Its rows. It leaves their layout, and what it has changed, in the request. */
  run(context: StatementContext): RowStream;
  /** The same from a plain call: see `Operator.fastPath`. It gives `undefined`, having changed nothing, if it cannot. */
  tryFastPath(context: StatementContext): Row[][] | undefined;
}

export interface StatementContext {
  readonly database: StatementEnvironment;
  readonly transaction: StorageTransaction;
  readonly request: StatementCall;
  /** Missing under autocommit. */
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

/** Fails if a foreign key that was left for the commit does not hold. */
export function* checkDeferred({ catalogs }: StatementEnvironment, transaction: StorageTransaction): Task<void> {
  const checks = transaction.failure === undefined ? DeferredChecks.ifAny(transaction) : undefined;
  if (checks !== undefined) yield* checks.run(transaction, yield* catalogs.of(transaction));
}

/** Commits, unless a foreign key that was left for the end does not hold. The caller rolls back after a failure. */
export function* commitChecked(database: StatementEnvironment, transaction: StorageTransaction): Task<void> {
  if (DeferredChecks.ifAny(transaction) !== undefined) yield* checkDeferred(database, transaction);
  yield* database.feeds.commit(transaction, database.catalogs);
}

export const NO_COLUMNS: Layout = { columns: [], names: [], open: false };

/** The inputs of one call, and what has come of it so far. */
export class StatementCall {
  /** `stream` hands rows on as they come, `first` wants one, `discard` none, and `describe` only plans. */
  mode: 'collect' | 'first' | 'stream' | 'discard' | 'describe' = 'collect';
  /** Why it must stop, when that is not its signal. */
  stopped: Error | undefined = undefined;
  /** Whether a fraction for an INTEGER field is an error. Otherwise it is truncated, with a warning. */
  refusesFractions = false;
  /** Sees each batch of rows before the statement commits. If it throws, the statement is undone. */
  inspectRows: ((rows: readonly Row[], layout: Layout) => void) | undefined = undefined;
  layout = NO_COLUMNS;
  /** The number of rows that it has changed. */
  changes = 0;
  lastKey: Value | undefined = undefined;

  constructor(
    readonly parameters: readonly Value[],
    readonly signal: AbortSignal | undefined,
    readonly variables: ConnectionVariables,
  ) {}

  /** Call this before a write. */
  requireWritable(): void {
    if (this.variables.readOnly) throw new GenmaiError('READ_ONLY', 'cannot write on a read-only connection');
    if (this.variables.queryOnly) throw new GenmaiError('READ_ONLY', 'cannot write while PRAGMA query_only is on');
  }

  /** Adds what a statement has changed. */
  record({ changedRows, lastKey }: Execution): void {
    this.changes += changedRows;
    if (lastKey !== undefined) this.lastKey = lastKey;
  }

  throwIfStopped(): void {
    if (this.signal?.aborted) throw abortedError(this.signal);
    if (this.stopped !== undefined) throw this.stopped;
  }
}
