/**
 * An index stores NULL before every other value, so one scan cannot produce `ORDER BY due NULLS LAST` or `ORDER BY due
 * DESC NULLS FIRST`. Two scans can: one for the rows that have a value, and one for the NULLs.
 */

import { apply } from '../../expression/bind-operation.js';
import { constant, isImmediate, isVolatile, readsAny, readsOnly, type Term } from '../../expression/term.js';
import { shortcut } from '../../runtime/shortcuts.js';
import type { TablePlan } from '../plan.js';
import { type Candidate, candidate, cheapest, costFor, type Goal, type OptimizerContext } from './candidate.js';
import { follow, sortedBy } from './ordering.js';
import { tablePaths } from './table-paths.js';

const NULLS_APART = shortcut('scan nulls apart');

/** `paths` are the ordinary ways to read the table. Returns no candidates if one of them already has the order. */
export function nullsApart(
  plan: TablePlan,
  paths: readonly Candidate[],
  goal: Goal,
  context: OptimizerContext,
): Candidate[] {
  const { order = [] } = goal;
  const [first] = order;
  if (!first?.nullIsGreatest || goal.groups || goal.freeKeys || plan.conditions.some(isVolatile)) return [];
  const slots = [plan.slot, plan.slot + 1];
  const { term } = first;
  if (!readsAny(term, slots) || !readsOnly(term, slots) || !isImmediate(term) || isVolatile(term)) return [];
  const sortedKeys = ({ ordering }: Candidate): number => follow(ordering, order).sorted.length;
  if (paths.some((path) => sortedKeys(path) > 0)) return [];

  const bestOrdered = (condition: Term): Candidate | undefined => {
    const all = tablePaths({ ...plan, conditions: [...plan.conditions, condition] }, goal, context);
    const most = Math.max(1, ...all.map(sortedKeys));
    const ordered = all.filter((path) => sortedKeys(path) === most);
    return ordered.length === 0 ? undefined : cheapest(ordered, (path) => costFor(path, goal));
  };
  const isNull = apply('IS', term, constant(null));
  const values = bestOrdered(apply('NOT', isNull));
  const nulls = values && bestOrdered(isNull);
  if (values === undefined || nulls === undefined || !NULLS_APART.take()) return [];

  context.statistics.hadChoice = true;
  const arms = first.descending ? [nulls, values] : [values, nulls];
  return [
    candidate(
      { kind: 'concatenate', inputs: arms.map((arm) => arm.plan) },
      paths[0].rows,
      arms[0].startup,
      values.total + nulls.total,
      sortedBy(order.slice(0, Math.min(...arms.map(sortedKeys)))),
    ),
  ];
}
