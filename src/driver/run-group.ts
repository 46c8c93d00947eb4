/** Runs statements in a transaction that someone else opens and ends. */
import { NO_ROW } from '../expression/context.js';
import type { Explain, SchemaStatement } from '../parser/schema-ast.js';
import { changeSchema } from '../planner/change-schema.js';
import { withPlanner } from '../planner/plan-cache.js';
import type { Layout } from '../planner/planner.js';
import { GenmaiError } from '../runtime/errors.js';
import type { Task } from '../runtime/task.js';
import { isPromise } from '../runtime/task.js';
import type { Transaction } from '../storage/transaction.js';
import { Execution } from '../stream/execution.js';
import { drain, type RowStream } from '../stream/operator.js';
import type { Instance } from './instance.js';
import type { Step } from './program.js';
import { NO_COLUMNS, type Request } from './request.js';
import type { Unit } from './unit.js';

const PLAN_LAYOUT: Layout = { columns: [{ name: 'plan', type: () => 'text' }], names: ['plan'], open: false };

/** Gives the rows of the last statement. It stops, at the next batch or wait, when the request or the unit says so. */
export function* runSteps(
  instance: Instance,
  transaction: Transaction,
  steps: readonly Step[],
  request: Request,
  unit?: Unit,
): RowStream {
  const { catalogs, functions } = instance;
  for (let i = 0; i < steps.length; i++) {
    const step = steps[i];
    const catalog = catalogs.peek(transaction) ?? (yield* catalogs.of(transaction));
    const execution = new Execution(transaction, catalog, request.parameters, instance.store.options);
    const wanted = i === steps.length - 1 && request.mode !== 'discard';
    try {
      request.throwIfStopped();
      let rows: RowStream;
      if (step.plans === undefined) {
        execution.freeze();
        rows = runOther(instance, step, execution, request, unit);
      } else {
        const planned = step.plans.peek(execution, functions) ?? (yield* step.plans.get(execution, functions));
        request.layout = planned;
        if (request.mode === 'describe') return;
        if (step.writes ? !planned.readsFirst : request.mode === 'stream') execution.freeze();
        rows = planned.operator.run(execution, NO_ROW);
        if (step.writes) rows = thenFinish(rows, execution);
      }
      for (const batch of rows) {
        if (wanted || isPromise(batch)) yield batch;
        request.throwIfStopped();
        if (unit?.ended !== undefined) throw unit.ended;
      }
    } finally {
      execution.close();
    }
    request.changes += execution.changedRows;
    if (execution.lastKey !== undefined) request.lastKey = execution.lastKey;
    if (i === steps.length - 1) return;
    if (unit === undefined && transaction.full) yield* transaction.stage();
    const pause = instance.breathe();
    if (pause !== undefined) yield pause;
  }
}

function* thenFinish(rows: RowStream, execution: Execution): RowStream {
  yield* rows;
  yield* execution.changes.finish();
}

function* runOther(
  instance: Instance,
  { statement }: Step,
  execution: Execution,
  request: Request,
  unit: Unit | undefined,
): RowStream {
  request.layout = statement.kind === 'explain' ? PLAN_LAYOUT : NO_COLUMNS;
  if (request.mode === 'describe') return;
  switch (statement.kind) {
    case 'explain':
      yield [[yield* explain(instance, statement, execution)]];
      return;
    case 'savepoint':
    case 'release':
    case 'rollbackTo':
      if (unit === undefined)
        throw new GenmaiError(
          'MISUSE',
          'savepoints need a transaction; use BEGIN on a connection, db.begin or db.update',
        );
      return unit.savepoint(statement);
    default:
      yield* changeSchema(statement as SchemaStatement, execution, instance.catalogs, instance.functions);
  }
}

function* explain({ functions }: Instance, { statement, analyze }: Explain, execution: Execution): Task<string> {
  const [{ planner, planned }] = yield* withPlanner(
    execution,
    functions,
    statement,
    (planner) => ({ planner, planned: planner.plan(statement) }),
    analyze ? 'analyze' : 'explain',
  );
  if (analyze) yield* drain(thenFinish(planned.operator.run(execution, NO_ROW), execution), () => undefined);
  return planner.describe(planned);
}
