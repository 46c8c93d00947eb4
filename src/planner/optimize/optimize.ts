import { isVolatile } from '../../expression/term.js';
import type { Plan } from '../plan.js';
import { mapInputs } from '../plan.js';
import { chooseAccess } from './choose-access.js';
import type { Sizes } from './estimate.js';
import { orderJoins } from './order-joins.js';
import { pushFilters } from './push-filters.js';
import { readExtremes } from './read-extremes.js';

/** The passes, in the order in which they run. Each maps a plan to one that gives the same rows. */
const PASSES: readonly ((plan: Plan, sizes: Sizes) => Plan)[] = [
  pushFilters,
  orderJoins,
  readExtremes,
  chooseAccess,
  limitSorts,
];

export function optimize(plan: Plan, sizes: Sizes): Plan {
  return PASSES.reduce((current, pass) => pass(current, sizes), plan);
}

/** Tells a sort under a LIMIT how many rows are wanted, so that it need not keep the others. */
function limitSorts(plan: Plan): Plan {
  const limited =
    plan.kind === 'take' &&
    plan.input.kind === 'sort' &&
    ![plan.window.limit, plan.window.offset].some((term) => term && isVolatile(term));
  return mapInputs(plan, (input) =>
    limitSorts(limited && input.kind === 'sort' ? { ...input, window: plan.window } : input),
  );
}
