import type { Plan } from '../plan.js';
import { chooseAccess } from './choose-access.js';
import type { Sizes } from './estimate.js';
import { hashCorrelated } from './hash-correlated.js';
import { orderJoins } from './order-joins.js';
import { pushFilters } from './push-filters.js';
import { pushLimits } from './push-limits.js';
import { pushProjections } from './push-projections.js';
import { readExtremes } from './read-extremes.js';

/** The passes, in the order in which they run. Each maps a plan to one that gives the same rows. */
const PASSES: readonly ((plan: Plan, sizes: Sizes) => Plan)[] = [
  pushFilters,
  orderJoins,
  readExtremes,
  hashCorrelated,
  chooseAccess,
  pushLimits,
  pushProjections,
];

export function optimize(plan: Plan, sizes: Sizes): Plan {
  return PASSES.reduce((current, pass) => pass(current, sizes), plan);
}
