/** Implements `query.watch()`, by connecting a request to the live queries in `live/`. */
import { cloneValue } from '../../document/value.js';
import type { Row } from '../../expression/context.js';
import { type Answer, LiveQueryHandle, type LiveRun } from '../../live/live-query.js';
import type { LiveQuery } from '../../live/live-types.js';
import type { Layout } from '../../planner/planner.js';
import { GenmaiError } from '../../runtime/errors.js';
import { isPromise, Pacer, type Task, wait } from '../../runtime/task.js';
import type { StorageTransaction } from '../../storage/transaction.js';
import { BATCH_ROWS, buffer } from '../../stream/operator.js';
import type { DatabaseState } from '../database-state.js';
import { Request } from '../request.js';
import type { StatementGroup } from '../statement-group.js';
import type { Mapping } from './mapping.js';

/** The values are kept to compare with the next run, so the caller gets copies even when the layout is `fresh`. */
function* mapRows<Result>(values: readonly Row[], layout: Layout, mapping: Mapping<Result>): Task<Result[]> {
  const map = mapping(layout);
  const pacer = new Pacer();
  const rows: Result[] = [];
  for (const row of values) {
    const result = map(layout.fresh ? row.map(cloneValue) : row);
    rows.push(isPromise(result) ? yield* wait(result) : result);
    if (rows.length % BATCH_ROWS === 0 && pacer.due()) yield pacer.pause();
  }
  return rows;
}

/** Creates a live query. Each run uses the same statement and parameters, in a transaction that a watcher provides. */
export function watchRequest<Result>(
  database: DatabaseState,
  { script, parameters, signal: own, variables }: Request,
  mapping: Mapping<Result>,
  signal: AbortSignal | undefined,
): LiveQuery<Result> {
  const { group } = script;
  if (group === undefined || group.writes || group.statements.at(-1)?.tree.kind !== 'query')
    throw new GenmaiError('MISUSE', 'only a query that writes nothing can be watched');

  const run: LiveRun<Result> = (transaction, ending) =>
    runOnce(database, group, new Request(script, parameters, ending, variables), transaction, mapping);
  return new LiveQueryHandle(database, run, own && signal ? AbortSignal.any([own, signal]) : (own ?? signal));
}

function* runOnce<Result>(
  database: DatabaseState,
  group: StatementGroup,
  request: Request,
  transaction: StorageTransaction,
  mapping: Mapping<Result>,
): Task<Answer<Result>> {
  const started = database.onStatement && performance.now();
  let values: Row[];
  try {
    const context = { database, transaction, request, explicit: undefined };
    const batches = group.onlyStatement?.tryFastPath(context) ?? (yield* buffer(group.run(context)));
    values = batches.length === 1 ? batches[0] : batches.flat();
  } catch (error) {
    throw database.failed(request, started, error);
  }
  request.rows = values.length;
  database.succeeded(request, started);
  const { layout } = request;
  return {
    values: values.length === 0 ? null : [layout.names as string[], values],
    rows: () => mapRows(values, layout, mapping),
  };
}
