import { formatPath, startsWithPath } from '../document/path.js';
import { type Application, isVolatile, sameTerm, slotsOf, type Term, typeOf } from '../expression/term.js';
import type { Expression, Paging, ResultItem, Select } from '../parser/ast.js';
import { printExpression } from '../parser/print-query.js';
import { GenmaiError } from '../runtime/errors.js';
import type { AggregateCall } from '../stream/aggregate.js';
import type { SortKey } from '../stream/ordering.js';
import type { Binder } from './binder.js';
import { Clause, columnOf, sortKeyOf } from './clause.js';
import type { Relation } from './columns.js';
import { conjunctsOf, filtered, type Plan } from './plan.js';
import type { Output, Scope } from './scope.js';

/** Binds all of a SELECT but its FROM, which is `from` and is in the scope already. */
export function bindSelect(binder: Binder, scope: Scope, from: Plan, select: Select, paging: Paging): Relation {
  let plan = filtered(from, conjunctsOf(new Clause(binder, scope, 'WHERE').bind(select.where)));

  const aggregates: AggregateCall[] = [];
  const outputs = bindItems(scope, select.items, new Clause(binder, scope, 'SELECT', { aggregates }));
  const aliases = new Map(
    outputs.flatMap((output) =>
      output.name !== undefined && select.items.some((item) => item.alias === output.name)
        ? [[output.name, output.term] as const]
        : [],
    ),
  );
  const after = new Clause(binder, scope, 'HAVING', { aggregates, aliases });
  const grouping = new Clause(binder, scope, 'GROUP BY', { aliases });
  const groupBy = (select.groupBy ?? []).map(
    (expression) => atPosition(outputs, expression, 'GROUP BY') ?? grouping.bind(expression),
  );
  const having = after.bind(select.having);
  const keys = (paging.orderBy ?? []).map((ordering) => {
    const { expression } = ordering;
    return sortKeyOf(
      ordering,
      atPosition(outputs, expression, 'ORDER BY') ?? named(outputs, expression) ?? after.bind(expression),
    );
  });

  const terms = outputs.map((output) => output.term);
  if (groupBy.length > 0 || aggregates.length > 0 || having !== undefined) {
    checkGrouping(scope, groupBy, aggregates, [...terms, ...conjunctsOf(having), ...keys.map((key) => key.term)]);
    plan = filtered({ kind: 'aggregate', input: plan, groupBy, calls: aggregates }, conjunctsOf(having));
  }

  const columns = outputs.map(columnOf);
  if (select.distinct || keys.some((key) => isVolatile(key.term)))
    return { plan: projectFirst(binder, scope, plan, terms, keys, select, paging), columns };
  const input = page(binder, scope, plan, keys, paging);
  return {
    plan: { kind: 'project', input, terms, block: scope.block },
    columns,
    documents: wholeDocuments(scope, select.items, input),
  };
}

/** For a lone `*` of a single table, a plan that gives its documents as they are stored. */
export function wholeDocuments(scope: Scope, items: readonly ResultItem[], input: Plan): Plan | undefined {
  const stored = scope.sources.length === 1 ? scope.sources[0].stored : undefined;
  const isWhole =
    stored !== undefined && items.length === 1 && items[0].expression.kind === 'star' && items[0].alias === undefined;
  return isWhole ? { kind: 'project', input, terms: [stored.document], block: scope.block } : undefined;
}

export function bindItems(scope: Scope, items: readonly ResultItem[], clause: Clause): Output[] {
  return items.flatMap(({ expression, text, alias }): Output | readonly Output[] => {
    const term = clause.bind(expression);
    if (alias !== undefined) return { name: alias, term };
    if (expression.kind === 'path')
      return { name: formatPath(expression.path.slice(scope.qualifier(expression.path) ? 1 : 0)), term };
    if (expression.kind !== 'star') return { name: text, term };
    const found = expression.table === undefined ? undefined : scope.qualifier([expression.table, '*']);
    return (
      found?.source.outputs.map((output) => ({ ...output, term: scope.seenFrom(found.scope, output.term) })) ??
      scope.outputs
    );
  });
}

/** ORDER BY, LIMIT and OFFSET. */
export function page(
  binder: Binder,
  scope: Scope,
  input: Plan,
  keys: readonly SortKey[],
  { limit, offset }: Paging,
): Plan {
  const sorted: Plan = keys.length === 0 ? input : { kind: 'sort', input, keys };
  if (limit === undefined && offset === undefined) return sorted;
  const clause = new Clause(binder, binder.newScope(scope.parent), 'LIMIT');
  return { kind: 'take', input: sorted, window: { limit: clause.bind(limit), offset: clause.bind(offset) } };
}

/** DISTINCT compares finished columns, and a sort must see the very value that is given, so these come after. */
function projectFirst(
  binder: Binder,
  scope: Scope,
  input: Plan,
  shown: readonly Term[],
  keys: readonly SortKey[],
  select: Select,
  paging: Paging,
): Plan {
  const terms = [...shown];
  const column = (slot: number): Term => ({ kind: 'field', slot, path: [], type: 'any', source: terms[slot].source });
  const columnKeys = keys.map((key) => {
    const found = terms.findIndex((term) => sameTerm(term, key.term));
    return { ...key, term: column(found >= 0 ? found : terms.push(key.term) - 1) };
  });
  let plan: Plan = { kind: 'project', input, terms, block: scope.block };
  if (select.distinct) plan = { kind: 'distinct', input: plan, width: shown.length };
  plan = page(binder, scope, plan, columnKeys, paging);
  if (terms.length === shown.length) return plan;
  const trimmed = shown.map((term, slot): Term => ({ ...column(slot), type: typeOf(term) }) as Term);
  return { kind: 'project', input: plan, terms: trimmed, block: binder.newScope(undefined).block };
}

function atPosition(outputs: readonly Output[], expression: Expression, clause: string): Term | undefined {
  if (expression.kind !== 'literal') return undefined;
  const { value } = expression;
  if (typeof value !== 'number' || !Number.isInteger(value)) {
    if (typeof value !== 'string') return undefined;
    throw new GenmaiError(
      'MISUSE',
      `${clause} was given the text ${JSON.stringify(value)}, which is the same for every row; quote a field's name with backticks`,
    );
  }
  const spreadAt = outputs.findIndex((output) => output.name === undefined);
  const fixed = spreadAt < 0 ? outputs.length : spreadAt;
  if (value < 1 || value > fixed)
    throw new GenmaiError(
      'MISUSE',
      `${clause} ${value} is no position of a column: the query has ${fixed} fixed column${fixed === 1 ? '' : 's'}`,
    );
  return outputs[value - 1].term;
}

/** In ORDER BY, the name of a result column wins over a field. */
function named(outputs: readonly Output[], expression: Expression): Term | undefined {
  if (expression.kind !== 'path' || expression.path.length > 1) return undefined;
  const [first, ...others] = outputs.filter((output) => output.name === expression.path[0]);
  if (others.some((other) => !sameTerm(other.term, first.term))) {
    throw new GenmaiError(
      'MISUSE',
      `ORDER BY ${expression.path[0]} is ambiguous, as several columns have that name; use a position, or put a table's alias before it`,
    );
  }
  return first?.term;
}

function isFixedNumber(term: Term): boolean {
  if (term.kind !== 'application') return term.kind === 'constant' && Number.isFinite(term.value);
  return ['NEGATE', 'PLUS', '+', '-', '*'].includes(term.name) && term.operands.every(isFixedNumber);
}

/** The operands that can be reached. COALESCE never gets past a constant. */
function liveOperands({ name, operands }: Application): readonly Term[] {
  const settles = (operand: Term): boolean =>
    isFixedNumber(operand) || (operand.kind === 'constant' && operand.value !== null);
  const last = name === 'coalesce' ? operands.findIndex(settles) : -1;
  return last < 0 ? operands : operands.slice(0, last);
}

/** Above a grouping, a term may read only what is the same throughout a group. */
function checkGrouping(
  scope: Scope,
  groupBy: readonly Term[],
  aggregates: readonly AggregateCall[],
  terms: readonly Term[],
): void {
  const aggregated = new Set(aggregates.map((call) => call.slot));
  if (groupBy.some((term) => [...slotsOf(term)].some((slot) => aggregated.has(slot))))
    throw new GenmaiError('MISUSE', 'an aggregate cannot stand in GROUP BY');
  const isGrouped = (term: Term): boolean =>
    groupBy.some(
      (group) =>
        sameTerm(group, term) ||
        (group.kind === 'field' &&
          term.kind === 'field' &&
          startsWithPath(term.path, group.path) &&
          sameTerm(group, { ...term, path: group.path })),
    );
  // A table's key settles all of its fields.
  const settled = scope.sources.flatMap(({ stored }) =>
    stored?.keyFields.every(isGrouped) ? [stored.document.slot, stored.document.slot + 1] : [],
  );
  const check = (term: Term): void => {
    if (isGrouped(term)) return;
    if (term.kind === 'application') liveOperands(term).forEach(check);
    if (term.kind !== 'field' || term.outer !== undefined || aggregated.has(term.slot) || settled.includes(term.slot))
      return;
    const name = printExpression(term.source);
    throw new GenmaiError(
      'MISUSE',
      `${name} may differ within a group: add it to GROUP BY, or use it in an aggregate such as any_value(${name})`,
    );
  };
  terms.forEach(check);
}
