/**
 * Adds the `aggregate` node to a SELECT's plan, and rewrites the terms evaluated per group to read that node's output.
 */

import { folded, withoutCollate } from '../../../expression/collation.js';
import { exactIfPossible } from '../../../expression/decimal/exact.js';
import { isDecimal } from '../../../expression/decimal/scale.js';
import { isVolatile, sameTerm, someTerm, type Term } from '../../../expression/term.js';
import type { AggregateCall } from '../../../stream/group/aggregate.js';
import type { Plan } from '../../plan.js';
import type { Aliases } from '../aliases.js';
import type { Scope } from '../scope.js';
import { SharedValues, sameCall } from '../shared-values.js';
import { BareFields, choosingCall } from './bare-fields.js';
import { Grouping } from './grouping.js';
import { GroupingSets, type GroupKeys, replaceGroupingCalls } from './grouping-sets.js';

interface GroupedSelect extends GroupKeys {
  readonly aggregates: readonly AggregateCall[];
  /** The terms that are evaluated for each group. */
  readonly upper: readonly Term[];
  readonly aliases: Aliases | undefined;
}

export function groupRows(scope: Scope, input: Plan, select: GroupedSelect): { plan: Plan; upper: Term[] } {
  const { keys, aggregates, aliases } = select;
  const forms = withExactForms(select);
  const written = new Grouping(scope, forms.keys.map(withoutCollate), aggregates);
  const sets = forms.sets && new GroupingSets(scope, forms.keys, forms.sets);
  const check = sets ? new Grouping(scope, sets.groupedTerms, aggregates) : written;
  let upper = select.upper.map((term) => {
    const restated = replaceGroupingCalls(
      aliases?.aboveGrouping(term, written.isGrouped) ?? term,
      select,
      sets?.setNumber,
    );
    return sets?.readFromSlots(restated) ?? restated;
  });

  const hasBareFields = scope.sqlite && !upper.every(check.isGrouped);
  if (!hasBareFields) for (const term of upper) check.require(term);
  // Grouping sets and bare fields both evaluate an argument more than once per row, so compute volatile ones first.
  const repeated = sets || hasBareFields ? aggregates.flatMap(termsOf).filter(isVolatile) : [];
  const volatileArguments = new SharedValues(scope, repeated, sameCall);
  let calls = aggregates.map((call) => mapTerms(call, (term) => volatileArguments.readFromSlots([term])[0]));
  if (hasBareFields) {
    const bare = new BareFields(scope, choosingCall(calls));
    upper = upper.map((term) => bare.replaceIn(term, check.isGrouped));
    calls = [...calls, ...bare.calls];
  }

  const rows = volatileArguments.computeAbove(input);
  if (sets !== undefined) {
    calls = calls.map((call) => sets.onRealRows(call));
    return { plan: { kind: 'aggregate', input: sets.expand(rows), groupBy: sets.groupBy, calls }, upper };
  }
  const volatileKeys = new SharedValues(scope, keys.filter(isVolatile), sameTerm);
  const groupBy = volatileKeys.readFromSlots([...keys]).map((key) => folded(key));
  return {
    plan: { kind: 'aggregate', input: volatileKeys.computeAbove(rows), groupBy, calls },
    upper: volatileKeys.readFromSlots(upper),
  };
}

/**
 * When a key such as `n * 0.1` is used with a decimal, it is computed exactly. That is a different term, but it must
 * still count as grouped. So the exact form is added to every grouping set that has the key.
 */
function withExactForms({ keys, sets, upper }: GroupedSelect): GroupKeys {
  const isRead = (form: Term): boolean => upper.some((term) => someTerm(term, (part) => sameTerm(part, form)));
  if (!upper.some((term) => someTerm(term, isDecimal))) return { keys, sets };
  const all = [...keys];
  const positions = keys.map(withoutCollate).map((key, i) => {
    const form = exactIfPossible(key);
    return sameTerm(form, key) || !isRead(form) ? [i] : [i, all.push(form) - 1];
  });
  return { keys: all, sets: sets?.map((set) => set.flatMap((i) => positions[i])) };
}

function termsOf({ operands, orderBy, filter }: AggregateCall): Term[] {
  return [...operands, ...orderBy.map(({ term }) => term), ...(filter ? [filter] : [])];
}

function mapTerms(call: AggregateCall, change: (term: Term) => Term): AggregateCall {
  return {
    ...call,
    operands: call.operands.map(change),
    orderBy: call.orderBy.map((key) => ({ ...key, term: change(key.term) })),
    filter: call.filter && change(call.filter),
  };
}
