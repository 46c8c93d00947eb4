/**
 * Binds window functions in two stages. A call is first bound as an ordinary term whose operands include everything it
 * reads, so aliases and grouping need no special case for it. `extractWindows` then moves each call into a `window`
 * node, and replaces it with a term that reads the call's slot.
 */

import { bindInterval, isInterval } from '../../expression/bind-interval.js';
import { folded, sortKeyOf } from '../../expression/collation.js';
import { columnScale, isDecimal, scaleOf } from '../../expression/decimal/scale.js';
import type { AggregateDefinition } from '../../expression/functions/aggregates.js';
import { checkArity } from '../../expression/functions/functions.js';
import type { WindowFunction } from '../../expression/functions/window-functions.js';
import {
  type Application,
  application,
  isVolatile,
  type Operation,
  rewrite,
  type SortKey,
  sameTerm,
  sameTerms,
  someTerm,
  type Term,
  typeOf,
} from '../../expression/term.js';
import { isFromDistance } from '../../expression/vector-terms.js';
import type { Call, Expression, Frame, FrameEdge, Select, WindowDefinition } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { printExpression } from '../../parser/print/print-query.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { notFound } from '../../runtime/suggest.js';
import type { WindowOptions } from '../../stream/window/window.js';
import type { Plan } from '../plan.js';
import type { Scope } from './scope.js';
import { SharedValues } from './shared-values.js';

interface WindowOperation extends Operation {
  /** Splits the operands back into arguments, PARTITION BY, ORDER BY and FILTER. */
  split(operands: readonly Term[], slot: number): WindowOptions;
}

function isWindowCall(term: Term): term is Application & { operation: WindowOperation } {
  return term.kind === 'application' && 'split' in term.operation;
}

export function hasWindowCall(term: Term): boolean {
  return someTerm(term, isWindowCall);
}

export function windowError(call: Expression, clause: string): GenmaiError {
  return new GenmaiError(
    'MISUSE',
    `${printExpression(call)} is a window function, which is not allowed in ${clause}; compute it in a subquery`,
  );
}

/** Throws if a term contains a window function. An alias can bring one into a clause that does not allow them. */
export function refuseWindows(terms: readonly Term[], clause: string): void {
  for (const term of terms) someTerm(term, (part) => isWindowCall(part) && raise(windowError(part.source, clause)));
}

function resolve(over: WindowDefinition | string, named: Select['windows'] = []): WindowDefinition {
  const name = typeof over === 'string' ? over : over.base;
  if (name === undefined) return over as WindowDefinition;
  const at = named.findIndex((each) => foldName(each.name) === foldName(name));
  if (at < 0)
    throw notFound(
      'window',
      name,
      named.map((each) => each.name),
    );
  const base = resolve(named[at].window, named.slice(0, at));
  if (typeof over === 'string') return base;
  if (over.partitionBy || (over.orderBy && base.orderBy) || base.frame)
    throw new GenmaiError(
      'MISUSE',
      `a window that is based on "${name}" can only add the ORDER BY and the frame that it lacks; write the window out in full instead`,
    );
  return { partitionBy: base.partitionBy, orderBy: base.orderBy ?? over.orderBy, frame: over.frame };
}

const UP_TO_PEERS: Frame = { unit: 'RANGE', start: { side: 'PRECEDING' }, end: { side: 'CURRENT ROW' } };

export function bindWindow(
  source: Call,
  definition: AggregateDefinition | WindowFunction,
  given: readonly Term[],
  { windows: named, sqlite }: Scope,
  bind: (expression: Expression) => Term,
  bindConstant: (expression: Expression) => Term,
): Term {
  checkArity(definition, source.operands.length);
  if (source.distinct || source.orderBy)
    throw new GenmaiError('SYNTAX', 'a window function takes no DISTINCT and no ORDER BY among its arguments');
  if (source.filter && !('fold' in definition))
    throw new GenmaiError('SYNTAX', `FILTER is for aggregates, and ${source.name} is not one`);
  const {
    partitionBy = [],
    orderBy = [],
    frame: written = UP_TO_PEERS,
  } = resolve(source.over as WindowDefinition | string, named);
  if (written.unit === 'RANGE' && (written.start.offset ?? written.end.offset) && orderBy.length !== 1)
    throw new GenmaiError('MISUSE', 'a RANGE with an offset needs an ORDER BY of one expression');
  const edge = ({ side, offset }: FrameEdge): FrameEdge<Term> => ({
    side,
    offset: offset && (isInterval(offset) ? bindInterval(offset, bindConstant) : bindConstant(offset)),
  });
  const frame = { ...written, start: edge(written.start), end: edge(written.end) };
  const others = [
    ...partitionBy,
    ...orderBy.map(({ expression }) => expression),
    ...(source.filter ? [source.filter] : []),
  ];
  const { type } = definition;
  const operation: WindowOperation = {
    type: (operands) => (typeof type === 'string' ? type : type(operands.slice(0, given.length))),
    scale: () => (given.length > 0 && isDecimal(given[0]) ? scaleOf(given[0]) : undefined),
    fromDistance: given.some(isFromDistance),
    compile: () => raise(windowError(source, 'a subquery')),
    split(operands, slot) {
      const rest = [...operands];
      const own = rest.splice(0, given.length);
      return {
        partitionBy: rest.splice(0, partitionBy.length).map((term) => folded(term)),
        orderBy: rest.splice(0, orderBy.length).map((term, i) => sortKeyOf(orderBy[i], term)),
        calls: [{ definition, operands: own, filter: rest[0], frame, takesAnyKey: sqlite, slot, source }],
      };
    },
  };
  // Include the offsets in the name, because different `?` parameters print the same.
  const offsets = JSON.stringify([written.start, written.end], (name, value) =>
    name === 'value' ? String(value) : value,
  );
  return application(
    `WINDOW ${printExpression(source)} ${offsets}`,
    operation,
    [...given, ...others.map(bind)],
    source,
  );
}

function sameOrder(a: readonly SortKey[], b: readonly SortKey[]): boolean {
  return (
    a.length === b.length &&
    a.every(
      (key, i) =>
        sameTerm(key.term, b[i].term) &&
        key.descending === b[i].descending &&
        key.nullIsGreatest === b[i].nullIsGreatest &&
        key.compare === b[i].compare,
    )
  );
}

/** Replaces the window calls in `terms` with slots. `computeAbove` adds the nodes that fill those slots to a plan. */
export function extractWindows(
  scope: Scope,
  terms: readonly Term[],
): { terms: Term[]; computeAbove?: (input: Plan) => Plan } {
  const windows: WindowOptions[] = [];
  const seen: [call: Term, result: Term][] = [];
  const extract = (part: Term): Term | undefined => {
    if (!isWindowCall(part)) return undefined;
    refuseWindows(part.operands, 'another window function');
    const known = seen.find(([call]) => call.source === part.source || (sameTerm(call, part) && !isVolatile(part)));
    if (known !== undefined) return known[1];
    const slot = scope.allocate(1);
    const own = part.operation.split(part.operands, slot);
    const at = windows.findIndex(
      (each) => sameTerms(each.partitionBy, own.partitionBy) && sameOrder(each.orderBy, own.orderBy),
    );
    if (at < 0) windows.push(own);
    else windows[at] = { ...own, calls: [...windows[at].calls, ...own.calls] };
    seen.push([
      part,
      {
        kind: 'field',
        slot,
        path: [],
        type: typeOf(part),
        scale: columnScale(part),
        fromDistance: isFromDistance(part),
        source: part.source,
      },
    ]);
    return seen[seen.length - 1][1];
  };
  const extracted = terms.map((term) => (hasWindowCall(term) ? rewrite(term, extract) : term));
  // The first window is computed last, so the rows come out in its order, as in SQLite.
  const computeAbove = (input: Plan): Plan =>
    windows.reduceRight((plan, window) => windowAbove(scope, plan, window), input);
  return windows.length === 0 ? { terms: extracted } : { terms: extracted, computeAbove };
}

function windowAbove(scope: Scope, input: Plan, { partitionBy: parts, orderBy: order, calls }: WindowOptions): Plan {
  // The sort and the window must see the same value of a volatile key.
  const shared = new SharedValues(scope, [...parts, ...order.map((key) => key.term)].filter(isVolatile), sameTerm);
  const partitionBy = shared.readFromSlots([...parts]);
  const orderBy = order.map((key) => ({ ...key, term: shared.readFromSlots([key.term])[0] }));
  const keys = [...partitionBy.map((term) => ({ term, descending: false, nullIsGreatest: false })), ...orderBy];
  return {
    kind: 'window',
    input:
      keys.length === 0
        ? input
        : { kind: 'sort', input: shared.computeAbove(input), keys, partitionKeys: partitionBy.length },
    partitionBy,
    orderBy,
    calls,
  };
}
