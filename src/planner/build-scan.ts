/** Builds the operators that read one table. */

import type { Path } from '../document/path.js';
import { Projection } from '../encoding/projection.js';
import { describeTerms } from '../expression/describe.js';
import { isImmediate, isVolatile, pathsRead, type Term } from '../expression/term.js';
import type { OrderedSearch } from '../indexes/index.js';
import { shortcut } from '../runtime/shortcuts.js';
import type { Operator } from '../stream/operator.js';
import { Count } from '../stream/scan/count.js';
import { GroupEnds } from '../stream/scan/group-ends.js';
import { IndexOnlyReader } from '../stream/scan/index-only.js';
import { MergeRanges } from '../stream/scan/merge-ranges.js';
import { Scan } from '../stream/scan/scan.js';
import { compileWindow } from '../stream/take.js';
import { isExactScan, type KeyWalk, type TablePlan } from './plan.js';
import { keptBack } from './rewrite/term-safety.js';

const FILTER_IN_SCAN = shortcut('filter in scan');

/**
 * Splits a table's conditions into those the scan tests, and those that may have to wait and so need a filter above it.
 */
export function splitConditions({ conditions }: TablePlan): { inside: readonly Term[]; above: readonly Term[] } {
  // A volatile function must be called for the same rows as if the conditions were tested in the written order.
  if (conditions.some(isVolatile) || (conditions.length > 0 && !FILTER_IN_SCAN.take()))
    return { inside: [], above: conditions };
  const above = keptBack(conditions, isImmediate);
  return { inside: conditions.filter((condition) => !above.includes(condition)), above };
}

/** Returns the conditions that the search bounds do not enforce. EXPLAIN shows only these as a filter. */
export function beyondBounds({ access }: TablePlan, conditions: readonly Term[]): Term[] {
  const used = new Set(access?.search?.used);
  return conditions.filter((condition) => !used.has(condition));
}

export function buildScan(plan: TablePlan, inside: readonly Term[]): Scan {
  const { table, slot, conditions, access, reads, window, cutoff } = plan;
  const search = access?.search;
  const testsAll = inside.length === conditions.length;
  const filters = [...(plan.keyFilters ?? []), ...(cutoff && (testsAll || cutoff.isEarly) ? [cutoff] : [])];
  const positions = window && compileWindow(window);
  const shown = beyondBounds(plan, inside);

  const tested = [...conditions, ...filters.map(({ term }) => term)];
  const pathsWith = (terms: readonly Term[]): Path[] => pathsRead(terms, slot, reads ? [...reads.paths] : [[]]);
  const paths = pathsWith(tested);
  const fields = plan.rewrites
    ? Projection.carrying(pathsRead(conditions, slot, [...plan.rewrites]))
    : Projection.of(paths);
  const above = conditions.filter((condition) => !inside.includes(condition));

  return new Scan({
    table,
    slot,
    index: search?.index.primary === false ? search.index : undefined,
    search: search?.compile(),
    reverse: access?.reverse ?? false,
    conditions: inside,
    filters,
    describeFilter: () => (shown.length === 0 ? '' : ` | rows.Filter(${describeTerms(shown, ' AND ')})`),
    fields,
    fieldsAbove: plan.rewrites ? fields : Projection.of(pathsWith(above)),
    readsKey: reads === undefined || reads.key || pathsRead(tested, slot + 1).length > 0,
    indexOnly: search && access?.indexOnly ? IndexOnlyReader.of(search.index, table.primaryKey, paths) : undefined,
    exact: testsAll && isExactScan(plan),
    isEmpty: inside.some((condition) => condition.kind === 'constant' && condition.value === false),
    wanted: positions && ((row, context) => positions(row, context)[1]),
  });
}

/** The optimiser chooses a key walk only if no condition has to wait, so the scan tests them all. */
export function buildKeyWalk(plan: KeyWalk): Operator {
  const scan = buildScan(plan.input, plan.input.conditions);
  const { parts = [] } = (plan.input.access?.search ?? {}) as Partial<OrderedSearch>;
  const leading = parts.slice(0, plan.parts);
  switch (plan.kind) {
    case 'merge':
      return new MergeRanges(scan, leading, plan.keys);
    case 'groupEnds':
      return new GroupEnds(scan, leading, parts[plan.parts], plan.ends);
    case 'count':
      return new Count(scan, leading, plan.slots);
  }
}
