import { NO_ROW, type Row } from '../expression/context.js';
import type { UserFunctions } from '../expression/functions/functions.js';
import type { CreateTrigger } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import type { RunTrigger } from '../stream/execution.js';
import { drain } from '../stream/operator.js';
import { statementsOf } from './bind/trigger-scope.js';
import { PlanCache } from './plan-cache.js';

const plans = new WeakMap<CreateTrigger, readonly PlanCache[]>();

/** Gives what runs triggers, for statements that may call these functions. */
export function triggerRunner(environment: { readonly functions: UserFunctions }): RunTrigger {
  return function* (statement, trigger, before, after) {
    const { functions } = environment;
    const caches = plans.get(trigger) ?? statementsOf(trigger).map((each) => new PlanCache(each, trigger));
    plans.set(trigger, caches);
    const row: Row = [after?.document ?? null, after?.key ?? null, before?.document ?? null, before?.key ?? null];
    for (const cache of caches) {
      const execution = statement.nested();
      execution.outer[0] = row;
      try {
        const planned = cache.peek(execution, functions) ?? (yield* cache.get(execution, functions));
        if (!planned.readsFirst) execution.freeze();
        let givesRows = false;
        yield* drain(planned.operator.run(execution, NO_ROW), () => {
          givesRows = true;
          return undefined;
        });
        cache.noteRun(planned, execution);
        if (!givesRows && cache === caches[0] && trigger.condition !== undefined) return;
      } catch (error) {
        if (error instanceof GenmaiError && error.code !== 'CONSTRAINT' && !error.message.includes('(in the trigger'))
          error.message += ` (in the trigger "${trigger.name}")`;
        throw error;
      } finally {
        execution.close();
      }
      yield* statement.changes.settle();
    }
  };
}
