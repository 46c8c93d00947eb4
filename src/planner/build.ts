/** Makes the operators of an optimised plan. */

import { startsWithPath } from '../document/path.js';
import { Projection } from '../encoding/projection.js';
import { compilePredicate } from '../expression/compile.js';
import { isImmediate, pathsRead, type Row } from '../expression/term.js';
import { shortcut } from '../runtime/shortcuts.js';
import { Aggregate } from '../stream/aggregate.js';
import { Compute } from '../stream/compute.js';
import { Concatenate } from '../stream/concatenate.js';
import { Derive } from '../stream/derive.js';
import { Distinct, FirstOfEach } from '../stream/distinct.js';
import { Emit, SingleRow } from '../stream/emit.js';
import { Filter } from '../stream/filter.js';
import { HashJoin } from '../stream/join/hash-join.js';
import { HashLookup } from '../stream/join/hash-lookup.js';
import { LookupJoin } from '../stream/join/lookup-join.js';
import type { Operator } from '../stream/operator.js';
import { Project } from '../stream/project.js';
import { Recurse } from '../stream/recurse.js';
import { Scan } from '../stream/scan/scan.js';
import { SetDifference } from '../stream/set-difference.js';
import { Sort } from '../stream/sort.js';
import { SystemScan } from '../stream/scan/system-scan.js';
import { compileWindow, Take } from '../stream/take.js';
import { Unnest } from '../stream/unnest.js';
import { WindowOperator } from '../stream/window/window.js';
import { equalPairs } from './optimize/estimate.js';
import { type JoinPlan, type Plan, type SelectBlock, slotsFilled, type TablePlan } from './plan.js';

const FILTER_IN_SCAN = shortcut('filter in scan');
const HASH_JOIN = shortcut('hash join');

type Wrap = (operator: Operator) => Operator;

/** `wrap` is given each operator, so that EXPLAIN ANALYZE can measure it. */
export function build(plan: Plan, wrap: Wrap, shown: boolean): Operator {
  const inner = (input: Plan): Operator => build(input, wrap, shown);
  switch (plan.kind) {
    case 'built':
      return plan.operator;
    case 'table':
      return buildScan(plan, wrap, shown);
    case 'join':
      return wrap(buildJoin(plan, inner));
    case 'unit':
      return wrap(new SingleRow());
    case 'values':
      return wrap(new Emit(plan.rows, blankRow(plan.block)));
    case 'system':
      return wrap(new SystemScan(plan.table, plan.slot));
    case 'unnest':
      return wrap(new Unnest(plan.array, plan.slot));
    case 'derived':
      return new Derive(inner(plan.input), plan.slot, plan.lateral);
    case 'hashLookup':
      return wrap(new HashLookup(inner(plan.input), slotsFilled(plan), plan.keys, inner(plan.scan)));
    case 'window':
      return wrap(new WindowOperator(inner(plan.input), plan));
    case 'firstOfEach':
      return wrap(new FirstOfEach(inner(plan.input), plan.terms));
    case 'filter':
      return wrap(new Filter(inner(plan.input), plan.conditions));
    case 'aggregate':
      return wrap(new Aggregate(inner(plan.input), plan.groupBy, plan.calls));
    case 'compute':
      return wrap(new Compute(inner(plan.input), plan.terms, plan.firstSlot));
    case 'sort':
      return wrap(new Sort(inner(plan.input), plan.keys, plan.window, plan.cutoff));
    case 'take':
      return wrap(new Take(inner(plan.input), plan.window));
    case 'project': {
      const project = new Project(inner(plan.input), plan.terms, blankRow(plan.block));
      return plan.terms.length === 0 ? project : wrap(project);
    }
    case 'distinct':
      return wrap(new Distinct(inner(plan.input), plan.terms));
    case 'recursive':
      return wrap(new Recurse(inner(plan.left), inner(plan.right), plan.working, plan.terms));
    case 'concatenate':
      return wrap(new Concatenate(plan.inputs.map(inner)));
    case 'difference':
      return wrap(new SetDifference(inner(plan.left), inner(plan.right), plan.operator, plan.all, plan.terms));
  }
}

function blankRow({ width }: SelectBlock): Row {
  return Array.from({ length: width }, () => null);
}

/** A filter goes into its scan where it can, but not in a plan that is to be shown, where each keeps its own line. */
function buildScan(plan: TablePlan, wrap: Wrap, shown: boolean): Operator {
  const { table, slot, conditions, access, readBy, window } = plan;
  const used = new Set(access?.used);
  const filtersItself = !shown && conditions.every(isImmediate) && FILTER_IN_SCAN.take();
  const cutoff = filtersItself ? plan.cutoff : undefined;
  const filter = filtersItself && conditions.length > 0 ? compilePredicate(conditions) : undefined;
  const isWanted = cutoff?.compile();
  const positions = window && compileWindow(window);

  const tested = cutoff ? [...conditions, cutoff.key.term] : conditions;
  const [testedPaths, otherPaths] = [pathsRead(tested, slot), readBy ? pathsRead(readBy, slot) : [[]]];
  const readsKey = readBy === undefined || pathsRead([...readBy, ...tested], slot + 1).length > 0;
  // Nearly all the rows that a search finds meet the conditions that it used.
  const dropsRows = filtersItself && tested.some((term) => !used.has(term)) && pathsRead(tested, slot + 1).length === 0;
  const readsMore = readsKey || otherPaths.some((path) => !testedPaths.some((prefix) => startsWithPath(path, prefix)));

  const scan = wrap(
    new Scan({
      table,
      slot,
      index: access?.index.primary === false ? access.index : undefined,
      search: access?.compile(),
      reverse: access?.reverse ?? false,
      accepts:
        filter && isWanted ? (row, context) => filter(row, context) && isWanted(row, context) : (filter ?? isWanted),
      fields: plan.rewrites
        ? Projection.carrying([...testedPaths, ...plan.rewrites])
        : Projection.of([...testedPaths, ...otherPaths]),
      readsKey,
      filterFields: dropsRows && readsMore ? Projection.of(testedPaths) : undefined,
      wanted: positions && ((row, context) => positions(row, context)[1]),
    }),
  );
  if (conditions.length === 0 || filtersItself) return scan;
  return wrap(
    new Filter(
      scan,
      conditions.filter((condition) => !used.has(condition)),
      [...used],
    ),
  );
}

function buildJoin({ type, left, right, conditions, strategy }: JoinPlan, inner: (input: Plan) => Operator): Operator {
  if (strategy === 'lookup') return new LookupJoin(inner(left), inner(right), type === 'LEFT');
  const [keepsLeft, keepsRight] = [type !== 'INNER', type === 'FULL'];
  const [probe, held, keepsProbe, keepsBuild] =
    strategy === 'hashLeft' ? [right, left, keepsRight, keepsLeft] : [left, right, keepsLeft, keepsRight];
  const buildSlots = slotsFilled(held);
  return new HashJoin({
    probe: inner(probe),
    build: inner(held),
    buildSlots,
    keys: HASH_JOIN.take() ? equalPairs(conditions, slotsFilled(probe), buildSlots) : [],
    conditions,
    keepsProbe,
    keepsBuild,
  });
}
