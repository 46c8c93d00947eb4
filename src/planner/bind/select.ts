/**
 * Binds the clauses of one SELECT. Each clause adds a node on top of the plan so far, in the order SQL evaluates them:
 *
 *   FROM → WHERE → GROUP BY → HAVING → windows → ORDER BY → LIMIT → result columns
 *
 * SELECT DISTINCT is the exception: it computes the result columns before it removes duplicates and sorts.
 */

import { formatPath } from '../../document/path.js';
import { collate, sortKeyOf } from '../../expression/collation.js';
import { conjunctsOf, isVolatile, type SortKey, sameTerm, someTerm, type Term, typeOf } from '../../expression/term.js';
import {
  type Expression,
  isOperation,
  type Ordering,
  type Paging,
  type ResultItem,
  type Select,
  stepsOf,
} from '../../parser/ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { AggregateCall } from '../../stream/group/aggregate.js';
import { type Column, comparedColumns, type Relation } from '../columns.js';
import { filtered, type Plan } from '../plan.js';
import { Aliases } from './aliases.js';
import type { Binder } from './binder.js';
import { ClauseBinder } from './clause-binder.js';
import { groupRows } from './grouping/group-rows.js';
import { bindGroupBy } from './grouping/grouping-sets.js';
import { type Output, spellingAmong } from './outputs.js';
import { isRowidOf } from './rowid.js';
import { columnOf, type Scope } from './scope.js';
import { SharedValues, sameCall } from './shared-values.js';
import {
  asPosition,
  bindRowCount,
  findColumn,
  positionOfAlias,
  positionOfName,
  type ResultColumn,
  sqliteColumns,
} from './sqlite-select.js';
import { extractWindows, hasWindowCall, refuseWindows } from './window.js';

/** Binds everything in a SELECT except its FROM clause, which is already bound as `from` and added to the scope. */
export function bindSelect(binder: Binder, scope: Scope, from: Plan, select: Select, paging: Paging): Relation {
  let plan = filtered(from, new ClauseBinder(binder, scope, 'WHERE').bindConditions(select.where));

  const aggregates: AggregateCall[] = [];
  scope.windows = select.windows;
  scope.resultAlias = undefined;
  const columnClause = new ClauseBinder(binder, scope, 'SELECT', { aggregates, windows: true });
  const outputs = select.items.flatMap((item) =>
    bindItems(scope, [item], columnClause).map((output): ResultColumn => ({ ...output, item })),
  );
  const aliases = scope.sqlite ? undefined : new Aliases(scope, select.items, outputs);
  if (scope.sqlite) scope.resultAlias = (name) => outputs[positionOfAlias(outputs, name, false)]?.term;
  const positioned = (key: Expression, clause: string): Term | undefined =>
    atPosition(outputs, scope.sqlite ? asPosition(key) : key, clause);

  const grouping = new ClauseBinder(binder, scope, 'GROUP BY', { aliases });
  const groupBy = bindGroupBy(select.groupBy ?? [], binder.environment.functions, (written) =>
    bindKey(grouping, written, (key) => positioned(key, 'GROUP BY') ?? aliases?.whole(key)),
  );
  aliases?.mention(groupBy.keys);
  const having = conjunctsOf(new ClauseBinder(binder, scope, 'HAVING', { aggregates, aliases }).bind(select.having));
  refuseWindows(groupBy.keys, 'GROUP BY');
  refuseWindows(having, 'HAVING');

  const ordering = new ClauseBinder(binder, scope, 'ORDER BY', { aggregates, aliases, windows: true });
  const byName = (key: Expression): Term | undefined =>
    scope.sqlite ? outputs[positionOfName(outputs, key)]?.term : named(scope, outputs, key);
  const { orderBy: written = [] } = paging;
  let orderBy: readonly Pick<Ordering, 'descending' | 'nulls'>[] = written;
  let sortTerms = [...written.map(({ expression }) => expression), ...(select.distinctOn ?? [])].map((each) =>
    bindKey(ordering, each, (key) => positioned(key, 'ORDER BY') ?? byName(key)),
  );
  // SQLite groups by sorting, and programs have come to expect that order. A window function imposes a different one.
  if (scope.sqlite && sortTerms.length === 0 && !groupBy.sets && !outputs.some(({ term }) => hasWindowCall(term)))
    [sortTerms, orderBy] = [[...groupBy.keys], groupBy.keys.map(() => ({ descending: false }))];

  // The terms evaluated after grouping, in this order: HAVING, the result columns, ORDER BY and DISTINCT ON.
  let upper = [...having, ...outputs.map((output) => output.term), ...sortTerms];
  if (select.groupBy || aggregates.length > 0 || having.length > 0)
    ({ plan, upper } = groupRows(scope, plan, { ...groupBy, aggregates, upper, aliases }));
  let conditions = upper.splice(0, having.length);
  const { terms: windowed, computeAbove } = extractWindows(scope, upper);
  if (computeAbove !== undefined) [plan, conditions] = [computeAbove(filtered(plan, conditions)), []];

  const [shown, others] = [windowed.slice(0, outputs.length), windowed.slice(outputs.length)];
  const isReused = (term: Term): boolean =>
    isVolatile(term) && [...conditions, ...others].some((other) => someTerm(other, (part) => sameCall(part, term)));
  const reused = new SharedValues(scope, shown.some(isReused) ? shown.filter(isVolatile) : [], sameCall);
  const [terms, rest] = [reused.readFromSlots(shown), reused.readFromSlots(others)];
  plan = filtered(reused.computeAbove(plan), reused.readFromSlots(conditions));
  const keys = orderBy.map((each, i) => sortKeyOf(each, rest[i]));
  const columns = scope.sqlite ? sqliteColumns(outputs) : outputs.map(columnOf);
  const find = (key: Expression): number | undefined => {
    const at = findColumn(binder, scope, outputs, key);
    return at < 0 ? undefined : at;
  };
  const shape = { columns, findColumn: scope.sqlite ? find : undefined };
  if (select.distinct) return { ...shape, plan: distinctRows(binder, scope, plan, terms, columns, keys, paging) };
  const input = select.distinctOn
    ? page(binder, scope, firstOfEach(plan, keys, rest.slice(keys.length)), [], paging)
    : page(binder, scope, plan, keys, paging);
  return {
    plan: { kind: 'project', input, terms, block: scope.block },
    ...shape,
    documents: wholeDocuments(scope, select.items, input),
  };
}

/** Binds a key of GROUP BY or ORDER BY, which may be a result column's position or name, optionally with COLLATE. */
function bindKey(clause: ClauseBinder, written: Expression, asColumn: (key: Expression) => Term | undefined): Term {
  if (isOperation(written, 'COLLATE'))
    return collate(bindKey(clause, written.operands[0], asColumn), String(stepsOf(written)[0]));
  const key = clause.unquote(written);
  return asColumn(key) ?? clause.bind(key);
}

/** DISTINCT ON. As in PostgreSQL, ORDER BY must start with its expressions. */
function firstOfEach(input: Plan, orderBy: readonly SortKey[], distinctOn: readonly Term[]): Plan {
  const own = distinctOn.map((term) => sortKeyOf({ descending: false }, term));
  const isAmong =
    (keys: readonly SortKey[]) =>
    (key: SortKey): boolean =>
      keys.some(({ term }) => sameTerm(term, key.term));
  const firstOther = orderBy.findIndex((key) => !isAmong(own)(key));
  const missing = own.filter((key) => !isAmong(firstOther < 0 ? orderBy : orderBy.slice(0, firstOther))(key));
  if (firstOther >= 0 && missing.length > 0)
    throw new GenmaiError(
      'MISUSE',
      'ORDER BY must start with the expressions of DISTINCT ON; for another order, sort the result in an outer query',
    );
  return {
    kind: 'firstOfEach',
    input: { kind: 'sort', input, keys: [...orderBy, ...missing] },
    terms: own.map(({ term }) => term),
  };
}

/** For `SELECT *` from a single table, returns a plan that yields the documents as they are stored. */
export function wholeDocuments(scope: Scope, items: readonly ResultItem[], input: Plan): Plan | undefined {
  const stored = scope.sources.length === 1 ? scope.sources[0].stored : undefined;
  const isWhole =
    stored !== undefined && items.length === 1 && items[0].expression.kind === 'star' && items[0].alias === undefined;
  return isWhole ? { kind: 'project', input, terms: [stored.document], block: scope.block } : undefined;
}

export function bindItems(scope: Scope, items: readonly ResultItem[], clause: ClauseBinder): Output[] {
  return items.flatMap(({ expression: written, text, alias }): Output | readonly Output[] => {
    const expression = clause.unquote(written);
    const term = clause.bindWhole(expression);
    if (alias !== undefined) return { name: alias, term };
    if (expression.kind === 'path' && scope.sqlite && term.kind === 'field' && isRowidOf(expression.path, term))
      return { name: String(term.path[0]), term };
    if (expression.kind === 'path') return { name: formatPath(scope.columnPath(expression.path, term)), term };
    if (expression.kind !== 'star') return { name: text, term };
    const found = expression.table === undefined ? undefined : scope.qualifier([expression.table, '*']);
    if (found === undefined) return scope.outputs;
    const outputs = found.scope.sourcesNamed(expression.table as string).flatMap((source) => source.outputs);
    return outputs.map((output) => {
      const isMerged = output.name !== undefined && found.scope.mergedFields.has(output);
      return {
        ...output,
        term: scope.seenFrom(found.scope, isMerged ? found.scope.resolve([output.name]) : output.term),
      };
    });
  });
}

/** Adds the nodes for ORDER BY, LIMIT and OFFSET. */
export function page(
  binder: Binder,
  scope: Scope,
  input: Plan,
  keys: readonly SortKey[],
  { limit, offset }: Paging,
): Plan {
  const sorted: Plan = keys.length === 0 ? input : { kind: 'sort', input, keys };
  if (limit === undefined && offset === undefined) return sorted;
  const clause = new ClauseBinder(binder, binder.newScope(scope.parent), 'LIMIT');
  return {
    kind: 'take',
    input: sorted,
    window: { limit: bindRowCount(clause, limit), offset: bindRowCount(clause, offset) },
  };
}

/** DISTINCT compares result columns, so both it and the sort come after the projection. */
function distinctRows(
  binder: Binder,
  scope: Scope,
  input: Plan,
  shown: readonly Term[],
  columns: readonly Column[],
  keys: readonly SortKey[],
  paging: Paging,
): Plan {
  const terms = [...shown];
  const column = (slot: number): Term => ({ kind: 'field', slot, path: [], type: 'any', source: terms[slot].source });
  const columnKeys = keys.map((key) => {
    const found = isVolatile(key.term) ? -1 : terms.findIndex((term) => sameTerm(term, key.term));
    return { ...key, term: column(found >= 0 ? found : terms.push(key.term) - 1) };
  });
  let plan: Plan = { kind: 'project', input, terms, block: scope.block };
  plan = { kind: 'distinct', input: plan, terms: comparedColumns(columns) };
  plan = page(binder, scope, plan, columnKeys, paging);
  if (terms.length === shown.length) return plan;
  const trimmed = shown.map((term, slot): Term => ({ ...column(slot), type: typeOf(term) }) as Term);
  return { kind: 'project', input: plan, terms: trimmed, block: binder.newScope(undefined).block };
}

function atPosition(outputs: readonly Output[], expression: Expression | undefined, clause: string): Term | undefined {
  if (expression?.kind !== 'literal') return undefined;
  const { value } = expression;
  if (typeof value !== 'number' || !Number.isInteger(value)) {
    if (typeof value !== 'string') return undefined;
    throw new GenmaiError(
      'MISUSE',
      `${clause} was given the string ${JSON.stringify(value)}, which is the same for every row; to name a field, quote it with backticks`,
    );
  }
  const spreadAt = outputs.findIndex((output) => output.name === undefined);
  const fixed = spreadAt < 0 ? outputs.length : spreadAt;
  if (value < 1 || value > fixed)
    throw new GenmaiError(
      'MISUSE',
      `${clause} ${value} is not a valid column position: the query has ${fixed} fixed column${fixed === 1 ? '' : 's'}`,
    );
  return outputs[value - 1].term;
}

/** In ORDER BY, a result column takes precedence over a field with the same name. */
function named(scope: Scope, outputs: readonly Output[], expression: Expression): Term | undefined {
  if (expression.kind !== 'path' || expression.path.length > 1) return undefined;
  const written = String(expression.path[0]);
  const name = (scope.knowledgeOf(written, false) === 'impossible' && spellingAmong(outputs, written)) || written;
  const [first, ...others] = outputs.filter((output) => output.name === name);
  if (others.some((other) => !sameTerm(other.term, first.term))) {
    throw new GenmaiError(
      'MISUSE',
      `ORDER BY ${expression.path[0]} is ambiguous, as several columns have that name; use a position, or put a table's alias before it`,
    );
  }
  return first?.term;
}
