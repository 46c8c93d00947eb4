/** Runs triggers. Each statement of a trigger has a plan cache, and reads `new` and `old` as an outer row. */

import { NO_ROW, type Row, Suspension } from '../expression/context.js';
import type { UserFunctions } from '../expression/functions/functions.js';
import type { CreateTrigger } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { shortcut } from '../runtime/shortcuts.js';
import type { Task } from '../runtime/task.js';
import type { Execution, RunTrigger } from '../stream/execution.js';
import { drain } from '../stream/operator.js';
import { statementsOf } from './bind/write/trigger-scope.js';
import { PlanCache } from './plan-cache.js';
import type { PlannedStatement } from './planner.js';

const FAST_TRIGGER = shortcut('fast path in a trigger');
const plans = new WeakMap<CreateTrigger, readonly PlanCache[]>();
/** Errors whose message already names a trigger, so that enclosing triggers do not add their names too. */
const located = new WeakSet<GenmaiError>();

/**
 * Returns the function that runs a trigger. The trigger's statements can call the user-defined functions in
 * `environment`.
 */
export function triggerRunner(environment: { readonly functions: UserFunctions }): RunTrigger {
  return function* (statement, trigger, before, after, action) {
    if (trigger.owner !== undefined && trigger.owner !== statement.catalog.owner) return;
    const { functions } = environment;
    const caches = plans.get(trigger) ?? statementsOf(trigger).map((each) => new PlanCache(each, trigger));
    plans.set(trigger, caches);
    const row: Row = [after?.document ?? null, after?.key ?? null, before?.document ?? null, before?.key ?? null];
    for (const cache of caches) {
      const execution = statement.nested();
      execution.outer[0] = row;
      execution.outerAction = action;
      try {
        const planned = cache.peek(execution, functions) ?? (yield* cache.get(execution, functions));
        const givesRows = tryFastPath(planned, execution) ?? (yield* runWhole(planned, execution));
        cache.noteRun(planned, execution);
        if (cache.statement.kind !== 'query') execution.updateCounts();
        if (!givesRows && cache === caches[0] && trigger.condition !== undefined) return;
      } catch (error) {
        if (error instanceof GenmaiError && error.code !== 'CONSTRAINT' && !located.has(error)) {
          error.message += ` (in the trigger "${trigger.name}")`;
          located.add(error);
        }
        throw error;
      } finally {
        execution.close();
      }
      yield* statement.changes.finishPendingWork();
    }
  };
}

/**
 * Returns whether the statement produced any row, or `undefined` if it has to run the general way. In that case there
 * is nothing to undo, because a fast path gives up or suspends before it changes a row.
 */
function tryFastPath({ operator }: PlannedStatement, execution: Execution): boolean | undefined {
  if (operator.fastPath === undefined || !FAST_TRIGGER.take()) return undefined;
  try {
    const rows = operator.fastPath(execution, NO_ROW);
    return rows && rows.length > 0;
  } catch (error) {
    if (error instanceof Suspension) return undefined;
    throw error;
  } finally {
    execution.answers = undefined;
  }
}

function* runWhole(planned: PlannedStatement, execution: Execution): Task<boolean> {
  if (!planned.readsFirst) execution.freeze();
  let givesRows = false;
  yield* drain(planned.operator.run(execution, NO_ROW), () => {
    givesRows = true;
    return undefined;
  });
  return givesRows;
}
