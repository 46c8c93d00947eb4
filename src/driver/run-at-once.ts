import { NO_ROW } from '../expression/context.js';
import type { Row } from '../expression/term.js';
import { Transaction } from '../storage/transaction.js';
import { Execution } from '../stream/execution.js';
import type { Instance } from './instance.js';
import type { Request } from './request.js';

/**
 * Runs a lookup, or a write of one row, in a plain call: see `Operator.atOnce`. `undefined`, with nothing changed, for
 * any other request, and for one whose plan or data is not at hand.
 */
export function runAtOnce(instance: Instance, transaction: Transaction, request: Request): Row[][] | undefined {
  const step = request.program.onlyStep;
  if (step?.plans === undefined || !step.plans.mayRunAtOnce || request.mode === 'stream' || request.mode === 'describe')
    return undefined;
  const catalog = instance.catalogs.peek(transaction);
  if (catalog === undefined || request.setup?.missing(catalog).length) return undefined;
  const execution = new Execution(transaction, catalog, request.parameters, instance.store.options);
  const planned = step.plans.peek(execution, instance.functions);
  const atOnce = planned?.operator.atOnce;
  if (planned === undefined || atOnce === undefined) return undefined;

  request.throwIfStopped();
  const rows = step.writes ? transaction.atomically(() => atOnce(execution, NO_ROW)) : atOnce(execution, NO_ROW);
  if (rows === undefined) return undefined;
  request.layout = planned;
  request.changes += execution.changedRows;
  request.lastKey = execution.lastKey;
  return rows.length === 0 ? [] : [rows];
}

/** The same for a read outside any transaction. */
export function readAtOnce(instance: Instance, request: Request): Row[][] | undefined {
  const version = request.program.onlyStep?.writes === false ? instance.store.committer.peek() : undefined;
  if (version === undefined) return undefined;
  try {
    return runAtOnce(instance, new Transaction(instance.store, version, false), request);
  } finally {
    version.release();
  }
}
