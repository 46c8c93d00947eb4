/**
 * Lowers queries. Every `*` is expanded and every name is qualified, so that names resolve by PostgreSQL's rules, not
 * Genmai's.
 */

import {
  type Call,
  type CommonTable,
  type Compound,
  type Expression,
  GROUPING_SETS,
  isParenthesizedList,
  literal,
  type Ordering,
  type QueryBody,
  type QueryNode,
  type ResultItem,
  type Select,
  type Values,
} from '../../../../parser/ast.js';
import { printExpression } from '../../../../parser/print/print-query.js';
import { GenmaiError } from '../../../../runtime/errors.js';
import type { PostgresNode } from '../grammar/tree.js';
import { commonType, convert, eitherType, equalityKey, orderKey, unify } from './casts.js';
import {
  findColumn,
  findSource,
  lowerCondition,
  lowerExpression,
  lowerWindow,
  orderingBy,
  readColumn,
} from './expressions.js';
import { lowerFrom, resultItem, sourceOf } from './sources.js';
import {
  call,
  freshAlias,
  type LoweredQuery,
  type NamedValue,
  type PostgresOutput,
  type PostgresScope,
  refuse,
  type Typed,
  typed,
} from './typed.js';

interface LoweredBody {
  readonly body: QueryBody;
  readonly outputs: readonly PostgresOutput[];
  readonly orderBy?: readonly Ordering[];
}

export function lowerQuery(query: QueryNode, outer: PostgresScope): LoweredQuery {
  const { scope, common } = lowerWith(query.with, outer);
  const { body, outputs, orderBy } =
    query.body.kind === 'select'
      ? lowerSelect(query.body, query.orderBy, scope)
      : orderOutputs(lowerBody(query.body, scope), query.orderBy, scope);
  const count = (given: Expression | undefined): Expression | undefined =>
    given && lowerExpression(given, scope).expression;
  return {
    query: { kind: 'query', with: common, body, orderBy, limit: count(query.limit), offset: count(query.offset) },
    outputs,
  };
}

export function lowerWith(
  given: QueryNode['with'],
  outer: PostgresScope,
): { scope: PostgresScope; common: QueryNode['with'] } {
  if (given === undefined) return { scope: outer, common: undefined };
  const commonTables = new Map(outer.commonTables);
  const scope = { ...outer, commonTables };
  const tables = given.tables.map((table): CommonTable => {
    const name = freshAlias(
      outer.lowering,
      outer.lowering.schema.relations.has(table.name) ? `${table.name}_common` : table.name,
    );
    const declare = (outputs: readonly PostgresOutput[]): PostgresOutput[] => {
      const named = outputs.map(({ name, type }, i) => ({ name: table.columns?.[i] ?? name, type }));
      commonTables.set(table.name, { name, outputs: named });
      return named;
    };
    const { body } = table.query;
    // A recursive query has the types of its first part, except that the scale of a numeric may grow with each step.
    if (given.recursive && body.kind === 'compound')
      declare(lowerBody(body.operands[0], scope).outputs.map(({ name, type }) => ({ name, type: commonType([type]) })));
    const { query, outputs } = lowerQuery(table.query, scope);
    return { ...table, name, query, columns: declare(outputs).map((output) => output.name) };
  });
  return { scope, common: { ...given, tables } };
}

function lowerBody(body: QueryBody, scope: PostgresScope): LoweredBody {
  switch (body.kind) {
    case 'select':
      return lowerSelect(body, undefined, scope);
    case 'values':
      return lowerValues(body, scope);
    case 'compound':
      return lowerCompound(body, scope);
    case 'query': {
      const { query, outputs } = lowerQuery(body, scope);
      const isPlain = (query.with ?? query.orderBy ?? query.limit ?? query.offset) === undefined;
      return { body: isPlain && query.body.kind === 'select' ? query.body : query, outputs };
    }
  }
}

function lowerValues({ rows }: Values, scope: PostgresScope): LoweredBody {
  const columns = rows[0].map((_, i) =>
    unify(
      rows.map((row) => lowerExpression(row[i], scope)),
      scope.lowering,
    ),
  );
  return {
    body: { kind: 'values', rows: rows.map((_, row) => columns.map(({ operands }) => operands[row])) },
    outputs: columns.map(({ type }, i) => ({ name: `column${i + 1}`, type })),
  };
}

function lowerCompound(compound: Compound, scope: PostgresScope): LoweredBody {
  const { lowering } = scope;
  const parts = compound.operands.map((operand) => lowerBody(operand, scope));
  const types = parts[0].outputs.map((_, i) => commonType(parts.map(({ outputs }) => outputs[i].type)));
  const converted = parts.map(({ body, outputs }) => {
    const items = body.kind === 'select' ? body.items : undefined;
    const given = outputs.map(({ type }, i) => typed(items?.[i].expression ?? { kind: 'star' }, type));
    const values = given.map((value, i) => convert(value, types[i], lowering));
    if (!compound.all || compound.operator !== 'UNION') values.forEach(requirePlainEquality);
    if (body.kind === 'select')
      return {
        values,
        body: { ...body, items: body.items.map((item, i) => ({ ...item, expression: values[i].expression })) },
      };
    if (values.some(({ expression }, i) => expression !== given[i].expression))
      refuse(`${compound.operator} of these types`);
    return { values, body };
  });
  return {
    body: { ...compound, operands: converted.map(({ body }) => body) },
    outputs: parts[0].outputs.map(({ name }, i) => ({
      name,
      type: eitherType(
        types[i],
        converted.map(({ values }) => values[i].type),
      ),
    })),
  };
}

/**
 * Refuses a value that DISTINCT or GROUP BY would compare differently here. A char(n) is safe, since it is stored
 * padded.
 */
function requirePlainEquality(value: Typed): void {
  if (value.type.family === 'citext') refuse('grouping by citext');
  equalityKey(value);
}

/** Lowers ORDER BY after a UNION or VALUES, where it can only refer to the result columns. */
function orderOutputs(lowered: LoweredBody, orderBy: QueryNode['orderBy'], scope: PostgresScope): LoweredBody {
  if (orderBy === undefined) return lowered;
  const alias = freshAlias(scope.lowering, 'sorted');
  const source = sourceOf(alias, alias, lowered.outputs);
  const values = source.columns.map((column) => column.value);
  const inner = { ...scope, sources: [source], columns: source.columns };
  const query: QueryNode = { kind: 'query', body: lowered.body };
  return {
    body: {
      kind: 'select',
      items: source.columns.map(({ name, value }) => resultItem(value.expression, name)),
      from: { kind: 'derived', query, alias, columns: source.columns.map(({ name }) => name) },
    },
    outputs: lowered.outputs,
    orderBy: orderBy.map((each) => {
      const value = values[positionOf(each.expression) - 1] ?? lowerExpression(each.expression, inner);
      return orderingBy(orderKey(value, scope.lowering), each);
    }),
  };
}

function positionOf(expression: Expression): number {
  const node = expression as Expression | PostgresNode;
  return node.kind === 'numeral' ? Number(node.text) : 0;
}

/** The name that PostgreSQL gives a result column with no alias. */
function nameOf(expression: Expression): string | undefined {
  const node = expression as Expression | PostgresNode;
  switch (node.kind) {
    case 'path':
      return node.path.findLast((step) => typeof step === 'string');
    case 'call':
      return node.name;
    case 'typeCast':
      return nameOf(node.operand) ?? node.type.name;
    case 'case':
      return 'case';
    case 'operation':
      if (node.operator === 'ARRAY') return 'array';
      return node.operator === 'SUBSCRIPT' || node.operator === 'COLLATE' ? nameOf(node.operands[0]) : undefined;
    case 'subquery': {
      const [item] = node.query.body.kind === 'select' ? node.query.body.items : [];
      return node.mode === 'scalar' ? (item?.alias ?? (item && nameOf(item.expression))) : node.mode;
    }
    default:
      return undefined;
  }
}

function lowerItems(items: readonly ResultItem[], scope: PostgresScope): NamedValue[] {
  return items.flatMap(({ expression, alias }) => {
    if (expression.kind !== 'star') {
      const value = lowerExpression(expression, scope);
      if (value.type.family === 'interval') refuse('an interval as a result');
      return { name: alias ?? nameOf(expression) ?? '?column?', value };
    }
    const columns = expression.table === undefined ? scope.columns : findSource(expression.table, scope)?.columns;
    if (columns === undefined) throw new GenmaiError('NOT_FOUND', `there is no table ${expression.table}`);
    return columns.map((column) => ({ name: column.name, value: readColumn(column, scope) }));
  });
}

function lowerSelect(select: Select, orderBy: QueryNode['orderBy'], outer: PostgresScope): LoweredBody {
  const { lowering } = outer;
  const { from, sources = [], columns = [] } = select.from ? lowerFrom(select.from, outer) : {};
  const scope: PostgresScope = { ...outer, sources, columns, outer };
  const items = lowerItems(select.items, scope);
  /** A number or a bare name may refer to a result column. In GROUP BY, a table's column takes precedence. */
  const itemOrExpression = (expression: Expression, prefersColumn = false): Typed => {
    const name = expression.kind === 'path' && expression.path.length === 1 ? String(expression.path[0]) : undefined;
    const isColumn = prefersColumn && name !== undefined && findColumn(name, undefined, { ...scope, outer: undefined });
    const item = items[positionOf(expression) - 1] ?? (isColumn ? undefined : items.find((each) => each.name === name));
    return item?.value ?? lowerExpression(expression, scope);
  };
  /** Wraps a literal in a call, because Genmai's ORDER BY and GROUP BY would read an integer as a column position. */
  const asKey = (key: Expression): Expression => (key.kind === 'literal' ? call('coalesce', key, literal(null)) : key);
  const grouped = (expression: Expression): Expression => {
    const isSet = expression.kind === 'call' && ['rollup', 'cube', GROUPING_SETS].includes(expression.name);
    if (isSet || isParenthesizedList(expression))
      return { ...expression, operands: (expression as Call).operands.map(grouped) } as Expression;
    const value = itemOrExpression(expression, true);
    requirePlainEquality(value);
    return asKey(value.expression);
  };
  if (select.distinct) for (const { value } of items) requirePlainEquality(value);
  const sorted = orderBy?.map((each) => orderingBy(asKey(orderKey(itemOrExpression(each.expression), lowering)), each));
  const body: Select = {
    kind: 'select',
    distinct: select.distinct,
    distinctOn: select.distinctOn?.map((each) => asKey(distinctKey(itemOrExpression(each), scope))),
    items: items.map(({ name, value }) => resultItem(value.expression, name)),
    from,
    where: select.where && lowerCondition(select.where, scope),
    having: select.having && lowerCondition(select.having, scope),
    windows: select.windows?.map(({ name, window }) => ({ name, window: lowerWindow(window, scope) })),
    groupBy: select.groupBy && withDependents(select.groupBy.map(grouped), scope),
  };
  return { body, orderBy: sorted, outputs: items.map(({ name, value }) => ({ name, type: value.type })) };
}

/**
 * A DISTINCT ON key must match the ORDER BY expression, but does not depend on sort order, so it needs no locale
 * caveat.
 */
function distinctKey(value: Typed, { lowering }: PostgresScope): Expression {
  return value.type.family === 'enum' ? orderKey(value, lowering) : equalityKey(value);
}

/** PostgreSQL lets a query that groups by a primary key use the table's other columns. This adds them to GROUP BY. */
function withDependents(keys: readonly Expression[], { sources, lowering }: PostgresScope): Expression[] {
  const printed = new Set(keys.map((key) => printExpression(key)));
  const isGrouped = ({ value }: NamedValue): boolean => printed.has(printExpression(value.expression));
  const dependents = sources.flatMap(({ columns, primaryKey }) => {
    const hasKey = primaryKey?.every((name) => columns.some((column) => column.name === name && isGrouped(column)));
    return hasKey ? columns.filter((column) => lowering.used.has(column) && !isGrouped(column)) : [];
  });
  return [...keys, ...dependents.map(({ value }) => value.expression)];
}
