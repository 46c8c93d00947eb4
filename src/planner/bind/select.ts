import { formatPath } from '../../document/path.js';
import type { SortKey, Term } from '../../expression/term.js';
import { isVolatile, rewrite, sameTerm, someTerm, typeOf } from '../../expression/term.js';
import type { Expression, Paging, ResultItem, Select } from '../../parser/ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import type { AggregateCall } from '../../stream/aggregate.js';
import type { Relation } from '../columns.js';
import type { Plan } from '../plan.js';
import { conjunctsOf, filtered } from '../plan.js';
import { Aliases } from './aliases.js';
import type { Binder } from './binder.js';
import { ClauseBinder, columnOf, sortKeyOf } from './clause-binder.js';
import { Grouping } from './grouping.js';
import type { Output, Scope } from './scope.js';
import { spellingAmong } from './scope.js';

/** Binds all of a SELECT but its FROM, which is `from` and is in the scope already. */
export function bindSelect(binder: Binder, scope: Scope, from: Plan, select: Select, paging: Paging): Relation {
  let plan = filtered(from, conjunctsOf(new ClauseBinder(binder, scope, 'WHERE').bind(select.where)));

  const aggregates: AggregateCall[] = [];
  const outputs = bindItems(scope, select.items, new ClauseBinder(binder, scope, 'SELECT', { aggregates }));
  const aliases = new Aliases(scope, select.items, outputs);
  const grouping = new ClauseBinder(binder, scope, 'GROUP BY', { aliases });
  let groupBy = (select.groupBy ?? []).map((written) => {
    const expression = grouping.unquote(written);
    return atPosition(outputs, expression, 'GROUP BY') ?? aliases.whole(expression) ?? grouping.bind(expression);
  });
  aliases.mention(groupBy);
  const after = new ClauseBinder(binder, scope, 'HAVING', { aggregates, aliases });
  const having = conjunctsOf(after.bind(select.having));
  const orderings = paging.orderBy ?? [];
  const sortTerms = orderings.map((ordering) => {
    const expression = after.unquote(ordering.expression);
    return atPosition(outputs, expression, 'ORDER BY') ?? named(scope, outputs, expression) ?? after.bind(expression);
  });

  // These are the terms that are evaluated above any grouping: the columns, then HAVING, then ORDER BY.
  let upper = [...outputs.map((output) => output.term), ...having, ...sortTerms];
  if (groupBy.length > 0 || aggregates.length > 0 || having.length > 0) {
    const check = new Grouping(scope, groupBy, aggregates);
    upper = upper.map((term) => aliases.aboveGrouping(term, check.isGrouped));
    for (const term of upper) check.require(term);
    const volatileKeys = new SharedValues(scope, groupBy.filter(isVolatile), sameTerm);
    [groupBy, upper] = [volatileKeys.readFromSlots(groupBy), volatileKeys.readFromSlots(upper)];
    plan = { kind: 'aggregate', input: volatileKeys.computeAbove(plan), groupBy, calls: aggregates };
  }
  const [shown, others] = [upper.slice(0, outputs.length), upper.slice(outputs.length)];
  const isReused = (term: Term): boolean =>
    isVolatile(term) && others.some((other) => someTerm(other, (part) => sameCall(part, term)));
  const reused = new SharedValues(scope, shown.some(isReused) ? shown.filter(isVolatile) : [], sameCall);
  const [terms, rest] = [reused.readFromSlots(shown), reused.readFromSlots(others)];
  plan = filtered(reused.computeAbove(plan), rest.slice(0, having.length));
  const keys = orderings.map((ordering, i) => sortKeyOf(ordering, rest[having.length + i]));

  const columns = outputs.map(columnOf);
  if (select.distinct) return { plan: distinctRows(binder, scope, plan, terms, keys, paging), columns };
  const input = page(binder, scope, plan, keys, paging);
  return {
    plan: { kind: 'project', input, terms, block: scope.block },
    columns,
    documents: wholeDocuments(scope, select.items, input),
  };
}

/** Whether two terms come from the very same place in the text, as an alias and the column that it names do. */
function sameCall(a: Term, b: Term): boolean {
  return a.source === b.source && a.kind === b.kind;
}

/** Volatile terms that are needed in several places. Each is evaluated once for a row, into a slot of its own. */
class SharedValues {
  private readonly firstSlot: number;

  constructor(
    scope: Scope,
    private readonly terms: readonly Term[],
    private readonly same: (a: Term, b: Term) => boolean,
  ) {
    this.firstSlot = scope.allocate(terms.length);
  }

  computeAbove(input: Plan): Plan {
    return this.terms.length === 0 ? input : { kind: 'compute', input, terms: this.terms, firstSlot: this.firstSlot };
  }

  readFromSlots(terms: Term[]): Term[] {
    const fromSlot = (part: Term): Term | undefined => {
      const exact = this.terms.findIndex((term) => sameCall(term, part));
      const at = exact >= 0 ? exact : this.terms.findIndex((term) => this.same(term, part));
      return at < 0
        ? undefined
        : { kind: 'field', slot: this.firstSlot + at, path: [], type: typeOf(part), source: part.source };
    };
    return this.terms.length === 0 ? terms : terms.map((term) => rewrite(term, fromSlot));
  }
}

/** For a lone `*` of a single table, a plan that gives its documents as they are stored. */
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
    if (expression.kind === 'path') return { name: formatPath(scope.columnPath(expression.path, term)), term };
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
  const clause = new ClauseBinder(binder, binder.newScope(scope.parent), 'LIMIT');
  return { kind: 'take', input: sorted, window: { limit: clause.bind(limit), offset: clause.bind(offset) } };
}

/** DISTINCT compares finished columns, so it and the sort come after the projection. */
function distinctRows(
  binder: Binder,
  scope: Scope,
  input: Plan,
  shown: readonly Term[],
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
  plan = { kind: 'distinct', input: plan, width: shown.length };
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
