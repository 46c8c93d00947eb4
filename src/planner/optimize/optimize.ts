import { shortcut } from '../../runtime/shortcuts.js';
import type { Plan } from '../plan.js';
import { chooseAccess } from './choose-access.js';
import type { Sizes } from './estimate.js';
import { hashCorrelated } from './hash-correlated.js';
import { joinAsWritten, orderJoins } from './order-joins.js';
import { pushFilters } from './push-filters.js';
import { pushLimits } from './push-limits.js';
import { pushProjections } from './push-projections.js';
import { readExtremes } from './read-extremes.js';

type Pass = (plan: Plan, sizes: Sizes) => Plan;

function optional(name: string, pass: Pass, otherwise: Pass = (plan) => plan): Pass {
  const declared = shortcut(name);
  return (plan, sizes) => (declared.take() ? pass : otherwise)(plan, sizes);
}

/** The passes, in the order in which they run. Each maps a plan to one that gives the same rows. */
const PASSES: readonly Pass[] = [
  optional('push filters', pushFilters),
  optional('order joins', orderJoins, joinAsWritten),
  optional('read extremes', readExtremes),
  optional('hash correlated', hashCorrelated),
  optional('choose access', chooseAccess),
  optional('push limits', pushLimits),
  optional('push projections', pushProjections),
];

export function optimize(plan: Plan, sizes: Sizes): Plan {
  return PASSES.reduce((current, pass) => pass(current, sizes), plan);
}
