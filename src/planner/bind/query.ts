/** Binds the constructs that combine SELECTs: WITH, recursive queries, set operations and VALUES. */

import { collate, sortKeyOf } from '../../expression/collation.js';
import { exactIfPossible } from '../../expression/decimal/exact.js';
import { asColumn, combinedScale, combinedType, isDecimal, type ScaledColumn } from '../../expression/decimal/scale.js';
import { combinedAffinity } from '../../expression/sqlite/affinity.js';
import { isImmediate, type SortKey, type StaticType, type Term } from '../../expression/term.js';
import {
  type CommonTable,
  type Compound,
  type Expression,
  isOperation,
  literal,
  type Ordering,
  operation,
  type Paging,
  type QueryBody,
  type QueryNode,
  type Select,
  stepsOf,
  type With,
} from '../../parser/ast.js';
import { countReads } from '../../parser/common-tables.js';
import { foldName } from '../../parser/keywords.js';
import { printExpression } from '../../parser/print/print-query.js';
import { GenmaiError } from '../../runtime/errors.js';
import { Materialize } from '../../stream/materialize.js';
import { WorkingTable } from '../../stream/recurse.js';
import {
  type Column,
  comparedColumns,
  hasSpread,
  type NamedColumn,
  type Relation,
  WHOLE_DOCUMENT,
} from '../columns.js';
import type { Plan } from '../plan.js';
import type { Binder } from './binder.js';
import { ClauseBinder } from './clause-binder.js';
import { withDecimalColumns } from './exact-columns.js';
import { addDerived, bindFrom, renameColumns } from './from.js';
import { liftInnerConditions } from './join.js';
import { mapColumns } from './map-columns.js';
import { fieldTerm, type Scope, wholeRow } from './scope.js';
import { bindSelect } from './select.js';
import { aliasesAsCopies, asPosition } from './sqlite-select.js';

const EVERYTHING: Select = { kind: 'select', items: [{ expression: { kind: 'star' }, text: '*' }] };
/** A guess at the number of rows that one step of a recursive query produces. */
const ROWS_OF_A_STEP = 4;

export function bindQuery(binder: Binder, query: QueryNode, parent: Scope | undefined): Relation {
  const outer = bindWith(binder, query, parent);
  if (query.body.kind === 'select') return bindOneSelect(binder, query.body, outer, query);
  const relation = bindBody(binder, query.body, outer);
  const { columns, findColumn } = relation;
  if (findColumn === undefined || hasSpread(columns)) return pageRelation(binder, relation, query, outer);
  // SQLite removes duplicates by sorting, and programs have come to expect that order.
  const isSorted = query.body.kind === 'compound' && !query.body.all;
  const everyColumn = columns.map((_, i): Ordering => ({ expression: literal(i + 1), descending: false }));
  const orderBy = query.orderBy?.map((each) => ({ ...each, expression: byPosition(each.expression, relation) }));
  const paged = { ...query, orderBy: orderBy ?? (isSorted ? everyColumn : undefined) };
  return { ...pageRelation(binder, relation, paged, outer), findColumn };
}

/**
 * Under SQLite's rules, the ORDER BY of a compound query may name a column of any of its SELECTs. Replaces such a key
 * with the column's position, and returns any other key unchanged.
 */
function byPosition(key: Expression, relation: Relation): Expression {
  if (isOperation(key, 'COLLATE')) return operation('COLLATE', byPosition(key.operands[0], relation), key.operands[1]);
  const position = asPosition(key);
  const found = position === undefined ? relation.findColumn?.(key) : undefined;
  return found === undefined ? (position ?? key) : literal(found + 1);
}

function allOf(conditions: Expression[]): Expression {
  return conditions.length === 1 ? conditions[0] : operation('AND', ...conditions);
}

function bindOneSelect(binder: Binder, written: Select, parent: Scope | undefined, paging: Paging): Relation {
  const scope = binder.newScope(parent);
  let select = written;
  if (select.sqlite) {
    scope.sqlite = true;
    scope.resultAlias = aliasesAsCopies(binder, scope, select.items);
    const { from, conditions } = select.from ? liftInnerConditions(select.from) : { from: undefined, conditions: [] };
    if (conditions.length > 0)
      select = { ...select, from, where: allOf([...conditions, ...(select.where ? [select.where] : [])]) };
  }
  const from: Plan = select.from ? bindFrom(binder, scope, select.from) : { kind: 'unit' };
  return bindSelect(binder, scope, from, select, paging);
}

function bindBody(binder: Binder, body: QueryBody, parent: Scope | undefined): Relation {
  switch (body.kind) {
    case 'query':
      return bindQuery(binder, body, parent);
    case 'select':
      return bindOneSelect(binder, body, parent, {});
    case 'compound':
      return combine(
        binder,
        body,
        body.operands.map((operand) => bindBody(binder, operand, parent)),
      );
    case 'values': {
      const scope = binder.newScope(parent);
      const clause = new ClauseBinder(binder, scope, 'VALUES');
      const rows = body.rows.map((row) => row.map((value) => clause.bind(value)));
      if (rows.some((row) => row.length !== rows[0].length))
        throw new GenmaiError('MISUSE', 'all rows of VALUES must have the same number of values');
      const columns = rows[0].map((_, i): Column => {
        let type: StaticType | undefined;
        const sides = (): ScaledColumn[] => rows.map((row) => asColumn(row[i]));
        return {
          name: `column${i + 1}`,
          affinity: 'none',
          type: () => (type ??= combinedType(sides())),
          scale: () => combinedScale(sides()),
        };
      });
      const plan: Plan = { kind: 'values', rows, block: scope.block };
      if (!rows.some((row) => row.some(isDecimal))) return { plan, columns };
      const exact = withDecimalColumns({ plan, columns }, (i) => rows.some((row) => isDecimal(row[i])));
      return { ...exact, plan: withExactColumns(exact.plan, exact.columns) };
    }
  }
}

/**
 * Binds ORDER BY and LIMIT after a set operation. ORDER BY sees the result columns, and may repeat an expression from
 * the first SELECT.
 */
function pageRelation(binder: Binder, relation: Relation, query: QueryNode, parent: Scope | undefined): Relation {
  if (!query.orderBy && !query.limit && !query.offset) return relation;
  let first = query.body;
  while (first.kind === 'compound') first = first.operands[0];
  const items =
    first.kind === 'select' && first.items.every((item) => item.expression.kind !== 'star') ? first.items : [];
  const orderBy = query.orderBy?.map((ordering) => {
    const { expression } = ordering;
    const isName =
      expression.kind === 'literal' ||
      (expression.kind === 'path' && relation.columns.some((column) => column.name === expression.path[0]));
    const at =
      isName || hasSpread(relation.columns)
        ? -1
        : items.findIndex((item) => printExpression(item.expression) === printExpression(expression));
    return at < 0 ? ordering : { ...ordering, expression: { kind: 'literal' as const, value: at + 1 } };
  });
  const scope = binder.newScope(parent);
  return bindSelect(binder, scope, addDerived(scope, relation, undefined), EVERYTHING, { ...query, orderBy });
}

function sameLayout(a: readonly Column[], b: readonly Column[]): boolean {
  const layout = (columns: readonly Column[]): string =>
    JSON.stringify(columns.map((column) => column.name === undefined && [...column.except]));
  return layout(a) === layout(b);
}

/** Matches columns by position. If an open table makes the positions unknown, whole documents are combined instead. */
function align(binder: Binder, relations: readonly Relation[]): { plans: Plan[]; columns: readonly Column[] } {
  const [{ columns }] = relations;
  const odd = relations.find((relation) => !sameLayout(columns, relation.columns));
  if (odd === undefined) {
    return {
      plans: relations.map(({ plan }) => plan),
      columns: columns.map((column, i): Column => {
        if (column.name === undefined) return column;
        const sides = relations.map((relation) => relation.columns[i] as NamedColumn);
        // As in a comparison, the first side that is a field or has a COLLATE decides.
        const decisive = sides.find((side) => side.collation !== undefined || side.isTextField);
        return {
          name: column.name,
          label: column.label,
          type: () => combinedType(sides),
          scale: () => combinedScale(sides),
          collation: decisive?.collation,
          isTextField: decisive?.isTextField,
          affinity: combinedAffinity(sides.map((side) => side.affinity)),
          json: sides.every((side) => side.json),
          extracted: sides.some((side) => side.extracted),
          fromDistance: sides.some((side) => side.fromDistance),
        };
      }),
    };
  }
  if (!relations.some((relation) => hasSpread(relation.columns))) {
    throw new GenmaiError(
      'MISUSE',
      `queries that are combined must have the same number of columns, and these have ${columns.length} and ${odd.columns.length}`,
    );
  }
  const plans = relations.map((relation): Plan => {
    const scope = binder.newScope(undefined);
    const input = addDerived(scope, relation, undefined);
    return { kind: 'project', input, terms: [wholeRow(scope)], block: scope.block };
  });
  return { plans, columns: [WHOLE_DOCUMENT] };
}

function isDecimalColumn(column: Column | undefined): boolean {
  return column?.name !== undefined && column.type() === 'decimal';
}

/** If a combined column is DECIMAL, makes every SELECT or VALUES row compute its value for that column exactly. */
function withExactColumns(plan: Plan, columns: readonly Column[]): Plan {
  const isExact = columns.map(isDecimalColumn);
  if (!isExact.includes(true)) return plan;
  return mapColumns(plan, (term, i) => (isExact[i] ? exactIfPossible(term) : term)) ?? plan;
}

function combine(
  binder: Binder,
  { operator, all }: Pick<Compound, 'operator' | 'all'>,
  relations: readonly Relation[],
): Relation {
  if (relations.length === 1) return relations[0];
  const hasDecimals = (i: number): boolean => relations.some(({ columns }) => isDecimalColumn(columns[i]));
  const aligned = align(
    binder,
    relations.map((relation) => withDecimalColumns(relation, hasDecimals)),
  );
  const { columns } = aligned;
  const plans = aligned.plans.map((plan) => withExactColumns(plan, columns));
  const findColumn = relations.some((relation) => relation.findColumn)
    ? (key: Expression) =>
        relations.reduce<number | undefined>((found, arm) => found ?? arm.findColumn?.(key), undefined)
    : undefined;
  if (operator !== 'UNION')
    return {
      findColumn,
      plan: plans.reduce((left, right) => ({
        kind: 'difference',
        left,
        right,
        operator,
        all,
        terms: comparedColumns(columns),
      })),
      columns,
    };
  const plan: Plan = { kind: 'concatenate', inputs: plans };
  return { plan: all ? plan : { kind: 'distinct', input: plan, terms: comparedColumns(columns) }, columns, findColumn };
}

/**
 * Returns a scope that holds a statement's common tables. A common table that is read once is planned as a subquery.
 */
export function bindWith(
  binder: Binder,
  statement: { readonly with?: With },
  parent: Scope | undefined,
): Scope | undefined {
  if (statement.with === undefined) return parent;
  const scope = binder.newScope(parent);
  for (const common of statement.with.tables) {
    const { name, columns, query } = common;
    if (scope.commonTables.has(foldName(name))) throw new GenmaiError('MISUSE', `WITH has two tables named "${name}"`);
    const readsItself = countReads(query, name);
    const recursive = statement.with.recursive && readsItself > 0;
    const { volatileCalls } = binder;
    const { result, reads } = binder.watch(() =>
      recursive ? bindRecursive(binder, common, scope) : renameColumns(binder.query(query, scope), columns),
    );
    // Materialise a common table with a volatile call too, or a subquery that reads it would run it again for each row.
    const shared =
      common.materialized ||
      (countReads([{ ...statement, with: undefined }, statement.with.tables], name) - readsItself > 1 &&
        !readsOneTable(result.plan)) ||
      (!recursive && binder.volatileCalls > volatileCalls);
    const isKept = shared && reads.length === 0;
    const plan = isKept ? materialize(binder, result.plan, name) : result.plan;
    const repeatable = isKept || binder.volatileCalls === volatileCalls;
    scope.commonTables.set(foldName(name), { relation: { plan, columns: result.columns }, reads, repeatable });
  }
  return scope;
}

/**
 * A query of one table is not worth materialising. It is cheap to run again, and inlining it lets the surrounding
 * conditions use the table's indexes.
 */
function readsOneTable(plan: Plan): boolean {
  return (
    plan.kind === 'project' &&
    plan.input.kind === 'table' &&
    [...plan.terms, ...plan.input.conditions].every(isImmediate)
  );
}

function materialize(binder: Binder, plan: Plan, name: string): Plan {
  const built = binder.prepare(plan, { needsRows: true });
  const lines = [{ text: `Common table ${name}, kept for the statement`, inputs: built.lines }];
  return { ...built, operator: new Materialize(built.operator, name), lines };
}

function bindRecursive(binder: Binder, { name, columns: names, query }: CommonTable, parent: Scope): Relation {
  const { body } = query;
  const firstStep =
    body.kind === 'compound' && body.operator === 'UNION'
      ? body.operands.findIndex((operand) => countReads(operand, name) > 0)
      : -1;
  if (
    body.kind !== 'compound' ||
    firstStep < 1 ||
    body.operands.slice(firstStep).some((operand) => countReads(operand, name) !== 1)
  ) {
    throw new GenmaiError(
      'MISUSE',
      `the recursive query "${name}" must be an initial SELECT, then UNION [ALL] and a SELECT that reads "${name}" once`,
    );
  }
  const outer = bindWith(binder, query, parent);
  const appended = (operands: readonly QueryBody[], scope: Scope | undefined): Relation =>
    combine(
      binder,
      { operator: 'UNION', all: true },
      operands.map((operand) => bindBody(binder, operand, scope)),
    );
  const start = appended(body.operands.slice(0, firstStep), outer);
  const anchor = renameColumns(start, names);
  const working = new WorkingTable(name);

  // The step may widen a column's type, say from INTEGER to DOUBLE. Bind it again until the types stop changing.
  for (let { columns } = anchor; ; ) {
    const scope = binder.newScope(outer);
    scope.commonTables.set(foldName(name), {
      relation: {
        plan: {
          kind: 'built',
          operator: working,
          rows: ROWS_OF_A_STEP,
          cost: 0,
          lines: [{ text: `Latest rows of ${name}`, inputs: [] }],
        },
        columns,
      },
      reads: [{ block: scope.block.id }],
      repeatable: true,
    });
    const step = appended(body.operands.slice(firstStep), scope);
    if (!sameLayout(columns, step.columns))
      throw new GenmaiError('MISUSE', `both parts of the recursive query "${name}" must have the same columns`);
    const widened = align(binder, [{ plan: anchor.plan, columns }, step]).columns;
    if (
      widened.every((column, i) => column.name === undefined || column.type() === (columns[i] as NamedColumn).type())
    ) {
      const terms = body.all ? undefined : comparedColumns(columns);
      // Under SQLite's rules, ORDER BY chooses which row to expand next. It does not sort the result.
      const findColumn = step.findColumn && ((key: Expression) => start.findColumn?.(key) ?? step.findColumn?.(key));
      const order = findColumn && query.orderBy?.map((each) => queueKey(each, { ...step, columns, findColumn }, name));
      const plan: Plan = {
        kind: 'recursive',
        left: withExactColumns(anchor.plan, columns),
        right: step.plan,
        working,
        terms,
        order,
      };
      return pageRelation(binder, { plan, columns }, order ? { ...query, orderBy: undefined } : query, outer);
    }
    columns = widened;
  }
}

function queueKey(ordering: Ordering, relation: Relation, name: string): SortKey {
  const termOf = (key: Expression): Term => {
    if (isOperation(key, 'COLLATE')) return collate(termOf(key.operands[0]), String(stepsOf(key)[0]));
    const slot = key.kind === 'literal' ? Number(key.value) - 1 : -1;
    const column = relation.columns[slot];
    if (column?.name !== undefined)
      return { ...fieldTerm(slot, [], column.type(), [column.name]), collation: column.collation };
    throw new GenmaiError(
      'MISUSE',
      `ORDER BY in the recursive query "${name}" takes its columns, and ${printExpression(key)} is not one`,
    );
  };
  return sortKeyOf(ordering, termOf(byPosition(ordering.expression, relation)));
}
