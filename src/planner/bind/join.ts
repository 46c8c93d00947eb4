/** Binds joins, including USING and NATURAL. A RIGHT JOIN becomes a LEFT JOIN with its sides swapped. */

import { callBuiltIn } from '../../expression/bind.js';
import { apply } from '../../expression/bind-operation.js';
import { comparable } from '../../expression/coerce.js';
import { collationOf, sharedCollation } from '../../expression/collation.js';
import { comparablePair } from '../../expression/sqlite/comparison.js';
import { type Application, conjunctsOf, readsAny, type Term } from '../../expression/term.js';
import type { Expression, From, Join } from '../../parser/ast.js';
import { foldName } from '../../parser/keywords.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { type Plan, slotsFilled, slotsNeeded } from '../plan.js';
import type { Binder } from './binder.js';
import { ClauseBinder } from './clause-binder.js';
import { type Output, requireOutput, spellingAmong } from './outputs.js';
import type { FromItem, Scope } from './scope.js';

export function bindJoin(binder: Binder, scope: Scope, join: Join, bindSide: (side: From) => Plan): Plan {
  const start = scope.outputs.length;
  const firstSource = scope.sources.length;
  const left = bindSide(join.left);
  const leftSources = scope.sources.slice(firstSource);
  const middle = scope.outputs.length;
  const right = bindSide(join.right);
  const conditions = join.using
    ? mergeUsing(scope, join, start, middle, leftSources)
    : conjunctsOf(new ClauseBinder(binder, scope, 'ON').bind(join.on));
  if (join.type === 'INNER' || join.type === 'LEFT')
    return { kind: 'join', type: join.type, left, right, conditions, comma: join.comma };
  if (slotsNeeded(right).some((slot) => slotsFilled(left).includes(slot))) {
    throw new GenmaiError(
      'MISUSE',
      `the right side of a ${join.type} JOIN cannot read the left side; use JOIN or LEFT JOIN`,
    );
  }
  const [before, kept = left] = splitAtComma(left, conditions) ?? [];
  const joined: Plan =
    join.type === 'FULL'
      ? { kind: 'join', type: 'FULL', left: kept, right, conditions }
      : { kind: 'join', type: 'LEFT', left: right, right: kept, conditions };
  return before === undefined
    ? joined
    : { kind: 'join', type: 'INNER', left: before, right: joined, conditions: [], comma: true };
}

/**
 * Splits the left side of a RIGHT or FULL JOIN at its last comma, because a comma binds more loosely than JOIN: `a, b
 * RIGHT JOIN c` means `a, (b RIGHT JOIN c)`. Returns `undefined` if the later tables or the join's conditions read a
 * table before the comma, as SQLite allows. The join then takes the whole left side.
 */
function splitAtComma(plan: Plan, conditions: readonly Term[]): [before: Plan, after: Plan] | undefined {
  if (plan.kind !== 'join' || plan.type === 'FULL') return undefined;
  if (plan.comma) {
    const before = slotsFilled(plan.left);
    const reads =
      conditions.some((condition) => readsAny(condition, before)) ||
      slotsNeeded(plan.right).some((slot) => before.includes(slot));
    return reads ? undefined : [plan.left, plan.right];
  }
  // Swapped sides mean an earlier RIGHT JOIN, which has already been split if it could be.
  if (Math.min(...slotsFilled(plan.left)) > Math.min(...slotsFilled(plan.right))) return undefined;
  const [before, after] = splitAtComma(plan.left, [...conditions, ...plan.conditions]) ?? [];
  if (
    before === undefined ||
    after === undefined ||
    slotsNeeded(plan.right).some((slot) => slotsFilled(before).includes(slot))
  )
    return undefined;
  return [before, { ...plan, left: after }];
}

/** The merged USING column of a FULL JOIN. It has the same collation as the join's condition. */
function eitherSide(pair: readonly Term[]): Term {
  const term = callBuiltIn('coalesce', pair) as Application;
  const collation = pair.some(collationOf) ? sharedCollation(pair).name : undefined;
  return { ...term, operation: { ...term.operation, collation } };
}

/**
 * Returns the conditions of USING, and merges the two outputs for each name into one. The merged output comes first, or
 * under SQLite's rules takes the position of the left side's column.
 */
function mergeUsing(
  scope: Scope,
  { type, using = [] }: Join,
  start: number,
  middle: number,
  leftSources: readonly FromItem[],
): Term[] {
  const [left, right] = [scope.outputs.slice(start, middle), scope.outputs.slice(middle)];
  if (using === 'NATURAL' && [...left, ...right].some((output) => output.name === undefined)) {
    throw new GenmaiError(
      'MISUSE',
      'NATURAL JOIN needs strict tables, because an open table may have any field; use ON or USING',
    );
  }
  const isShared = (name: string): boolean =>
    scope.sqlite ? firstNamed(right, name) !== undefined : right.some((output) => output.name === name);
  const listed =
    using === 'NATURAL' ? left.flatMap(({ name }) => (name !== undefined && isShared(name) ? name : [])) : using;
  const names = scope.sqlite
    ? listed.filter((name, i) => listed.findIndex((each) => foldName(each) === foldName(name)) === i)
    : listed;
  const takesFirst = scope.sqlite && type !== 'RIGHT' && type !== 'FULL';
  if (scope.sqlite && !takesFirst) {
    for (const output of leftSources.flatMap((source) => source.outputs))
      if (names.some((name) => firstNamed([output], name))) scope.mergedFields.add(output);
  }
  const pairs = names.map((name) => [
    (takesFirst ? firstNamed(left, name) : undefined) ?? requireOutput(left, name, ' on the left of USING'),
    requireOutput(right, name, ' on the right of USING'),
  ]);
  const merged = pairs.map(
    (pair, i): Output => ({
      name: spellingAmong(left, names[i]) ?? names[i],
      term: type === 'FULL' ? eitherSide(pair) : pair[type === 'RIGHT' ? 1 : 0],
    }),
  );
  const others = [...left, ...right].flatMap((output): Output | [] => {
    if (output.name === undefined) return { ...output, except: new Set([...output.except, ...names]) };
    const at = pairs.findIndex((pair) => pair.includes(output.term));
    if (at < 0) return output;
    return scope.sqlite && pairs[at][0] === output.term ? { name: output.name, term: merged[at].term } : [];
  });
  const ahead = merged.filter((_, i) => !scope.sqlite || !left.some(({ term }) => term === pairs[i][0]));
  scope.outputs = [...scope.outputs.slice(0, start), ...ahead, ...others];
  return pairs.map(([first, second]) =>
    apply('=', ...(scope.sqlite ? comparablePair(first, second, raise) : comparable(first, [second], raise))),
  );
}

/** If several columns on the left of USING have the name, SQLite joins on the first. */
function firstNamed(outputs: readonly Output[], name: string): Term | undefined {
  return outputs.find((output) => output.name !== undefined && foldName(output.name) === foldName(name))?.term;
}

/**
 * In SQLite, the ON of an inner join is part of WHERE, so it may name a later table or a result column. This removes
 * the conditions that can safely move to WHERE from a FROM clause, and returns them.
 */
export function liftInnerConditions(from: From): { from: From; conditions: Expression[] } {
  if (from.kind !== 'join' || from.type === 'RIGHT' || from.type === 'FULL') return { from, conditions: [] };
  const { from: left, conditions } = liftInnerConditions(from.left);
  if (from.type !== 'INNER' || from.on === undefined) return { from: { ...from, left }, conditions };
  return { from: { ...from, left, on: undefined }, conditions: [...conditions, from.on] };
}
