/** Builds the operators for an optimised plan. Most plan nodes map to exactly one operator in src/stream. */

import type { Row } from '../expression/term.js';
import { shortcut } from '../runtime/shortcuts.js';
import { Compute } from '../stream/compute.js';
import { Concatenate } from '../stream/concatenate.js';
import { Derive } from '../stream/derive.js';
import { Emit, SingleRow } from '../stream/emit.js';
import { FilterOperator } from '../stream/filter.js';
import { AggregateOperator } from '../stream/group/aggregate.js';
import { Distinct, FirstOfEach } from '../stream/group/distinct.js';
import { Expand } from '../stream/group/expand.js';
import { SetDifference } from '../stream/group/set-difference.js';
import { HashJoin } from '../stream/join/hash-join.js';
import { HashLookup } from '../stream/join/hash-lookup.js';
import { LookupJoin, type LookupType } from '../stream/join/lookup-join.js';
import { Measure } from '../stream/measure.js';
import type { Operator } from '../stream/operator.js';
import { Project } from '../stream/project.js';
import { Recurse } from '../stream/recurse.js';
import { QueryVectorsFirst, withStandIns } from '../stream/scan/query-vectors.js';
import { SystemScan } from '../stream/scan/system-scan.js';
import { PartialSort } from '../stream/sort/partial-sort.js';
import { Sort } from '../stream/sort/sort.js';
import { Take } from '../stream/take.js';
import { Unnest } from '../stream/unnest.js';
import { WindowOperator } from '../stream/window/window.js';
import { beyondBounds, buildKeyWalk, buildScan, splitConditions } from './build-scan.js';
import { equalPair } from './estimate/join-size.js';
import { type JoinPlan, type Plan, type SelectBlock, slotsFilled, type TablePlan } from './plan.js';

const HASH_JOIN = shortcut('hash join');

/** The row counts and timings of each node, for EXPLAIN ANALYZE. */
export type Measures = Map<Plan, Measure>;

export function build(plan: Plan, measures: Measures | undefined): Operator {
  if (plan.kind === 'built') return plan.operator;
  const measured = (operator: Operator, filter?: string): Operator => {
    const measure = measures && new Measure(operator, filter);
    if (measure !== undefined) measures?.set(plan, measure);
    return measure ?? operator;
  };
  if (plan.kind === 'table') return buildTable(plan, measures !== undefined, measured);
  const operator = buildNode(plan, (input) => build(input, measures));
  return plan.kind === 'derived' || (plan.kind === 'project' && plan.terms.length === 0)
    ? operator
    : measured(operator);
}

function buildNode(plan: Exclude<Plan, { kind: 'built' | 'table' }>, inner: (input: Plan) => Operator): Operator {
  switch (plan.kind) {
    case 'merge':
    case 'groupEnds':
    case 'count':
      return buildKeyWalk(plan);
    case 'join':
      return buildJoin(plan, inner);
    case 'unit':
      return new SingleRow();
    case 'values':
      return new Emit(plan.rows, blankRow(plan.block));
    case 'system':
      return new SystemScan(plan.table, plan.slot);
    case 'unnest':
      return new Unnest(plan.array, plan.slot);
    case 'derived':
      return new Derive(inner(plan.input), plan.slot, plan.lateral);
    case 'hashLookup':
      return new HashLookup(inner(plan.input), slotsFilled(plan), plan.keys, inner(plan.scan));
    case 'window':
      return new WindowOperator(inner(plan.input), plan);
    case 'firstOfEach':
      return new FirstOfEach(inner(plan.input), plan.terms);
    case 'filter':
      return new FilterOperator(inner(plan.input), plan.conditions);
    case 'aggregate':
      return new AggregateOperator(inner(plan.input), plan.groupBy, plan.calls, plan.streams);
    case 'compute':
      return new Compute(inner(plan.input), plan.terms, plan.firstSlot);
    case 'expand':
      return new Expand(inner(plan.input), plan);
    case 'sort':
      if (plan.presorted) return new PartialSort(inner(plan.input), plan.keys, plan.presorted, plan.window);
      return new Sort(inner(plan.input), plan.keys, plan.window, plan.cutoff);
    case 'take':
      return new Take(inner(plan.input), plan.window);
    case 'project':
      return new Project(inner(plan.input), plan.terms, blankRow(plan.block));
    case 'distinct':
      return new Distinct(inner(plan.input), plan.terms, plan.keepsOrder);
    case 'recursive':
      return new Recurse(inner(plan.left), inner(plan.right), plan.working, plan.terms, plan.order);
    case 'concatenate':
      return new Concatenate(plan.inputs.map(inner));
    case 'difference':
      return new SetDifference(inner(plan.left), inner(plan.right), plan.operator, plan.all, plan.terms);
  }
}

function blankRow({ width }: SelectBlock): Row {
  return Array.from({ length: width }, () => null);
}

function buildTable(
  written: TablePlan,
  isMeasured: boolean,
  measured: (operator: Operator, filter?: string) => Operator,
): Operator {
  const bounds = written.access?.search?.used ?? [];
  const conditions = written.conditions.map((each) => (bounds.includes(each) ? each : withStandIns(each)));
  const plan = { ...written, conditions };
  const { inside, above } = splitConditions(plan);
  const scan = buildScan(plan, inside);
  const terms = plan.cutoff ? [...conditions, plan.cutoff.term] : conditions;
  const input = measured(
    QueryVectorsFirst.around(scan, terms),
    (isMeasured && scan.options.describeFilter()) || undefined,
  );
  return above.length === 0 ? input : measured(new FilterOperator(input, above, beyondBounds(plan, above)));
}

function buildJoin(
  { type, left, right, conditions, strategy, keyFilter }: JoinPlan,
  inner: (input: Plan) => Operator,
): Operator {
  if (strategy === 'lookup') return new LookupJoin(inner(left), inner(right), type as LookupType);
  const [keepsLeft, keepsRight] = [type === 'LEFT' || type === 'FULL', type === 'FULL'];
  const [probe, held, keepsProbe, keepsBuild] =
    strategy === 'hashLeft' ? [right, left, keepsRight, keepsLeft] : [left, right, keepsLeft, keepsRight];
  const buildSlots = slotsFilled(held);
  return new HashJoin({
    probe: inner(probe),
    build: inner(held),
    buildSlots,
    keys: HASH_JOIN.take()
      ? conditions.map((condition) => equalPair(condition, buildSlots)).filter((pair) => pair !== undefined)
      : [],
    conditions,
    keepsProbe,
    keepsBuild,
    keyFilter,
    filters: type === 'SEMI' || type === 'ANTI' ? type : undefined,
  });
}
