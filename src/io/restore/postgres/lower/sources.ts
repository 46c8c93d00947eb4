/** Lowers FROM: tables, joins, subqueries and table functions. */

import type { Expression, From, Join, QueryNode, ResultItem, Select } from '../../../../parser/ast.js';
import { GenmaiError } from '../../../../runtime/errors.js';
import { ONLY } from '../grammar/tree.js';
import type { PostgresRelation } from '../schema.js';
import { typeOf } from '../types.js';
import { commonType, compare, convert, unify } from './casts.js';
import { lowerCondition, lowerExpression, readColumn } from './expressions.js';
import { jsonAt } from './json.js';
import { asElement, joined } from './operators.js';
import {
  call,
  freshAlias,
  type NamedValue,
  type PostgresOutput,
  type PostgresScope,
  type PostgresSource,
  refuse,
  typed,
} from './typed.js';

export interface LoweredFrom extends Pick<PostgresScope, 'sources' | 'columns'> {
  readonly from: From;
}

export function resultItem(expression: Expression, alias: string): ResultItem {
  return { expression, text: alias, foreign: true, alias };
}

export function sourceOf(
  name: string,
  alias: string,
  outputs: readonly PostgresOutput[],
  names: readonly string[] = [],
): PostgresSource {
  const taken = new Set<string>();
  const columns = outputs.map(({ name: own, type }, i) => {
    const column = names[i] ?? own;
    if (taken.has(column)) refuse(`a subquery with two columns named ${column}`);
    taken.add(column);
    return {
      name: column,
      value: typed({ kind: 'path', path: [alias, column] }, type.family === 'unknown' ? 'text' : type),
    };
  });
  return { name, columns };
}

/**
 * Returns a table's columns, qualified by `alias`. The table's own constraints and indexes use them without an alias.
 */
export function columnsOf({ columns }: PostgresRelation, alias?: string): NamedValue[] {
  return columns.map((column) => ({
    name: column.name,
    column,
    value: {
      expression: { kind: 'path', path: alias === undefined ? [column.name] : [alias, column.name] },
      type: column.type,
      isDecimal: column.isDecimal,
    },
  }));
}

export function relationNamed(name: string, { lowering }: PostgresScope): PostgresRelation {
  const relation = lowering.schema.relations.get(name);
  if (relation === undefined) throw new GenmaiError('NOT_FOUND', `it reads ${name}, which was not carried over`);
  return relation;
}

function single(from: From, source: PostgresSource): LoweredFrom {
  return { from, sources: [source], columns: source.columns };
}

export function lowerFrom(from: From, scope: PostgresScope): LoweredFrom {
  const { lowering } = scope;
  switch (from.kind) {
    case 'table':
      return lowerTable(from, scope);
    case 'join':
      return lowerJoin(from, scope);
    case 'derived': {
      const { query, outputs } = lowering.lowerQuery(from.query, scope);
      const alias = freshAlias(lowering, from.alias ?? 'subquery');
      const source = sourceOf(from.alias ?? alias, alias, outputs, from.columns);
      return single({ ...from, query, alias, columns: source.columns.map(({ name }) => name) }, source);
    }
    case 'unnest':
      return lowerUnnest(from, scope);
    case 'function':
      return lowerJsonElements(from, scope);
  }
}

function lowerJsonElements(from: Extract<From, { kind: 'function' }>, scope: PostgresScope): LoweredFrom {
  if (!/^jsonb?_array_elements(_text)?$/.test(from.name) || from.operands.length !== 1)
    refuse(`${from.name}() in FROM`);
  const { lowering } = scope;
  const array = convert(lowerExpression(from.operands[0], scope), typeOf('json'), lowering).expression;
  const [name, column] = [from.alias ?? from.name, from.columns?.[0] ?? 'value'];
  const alias = freshAlias(lowering, name);
  const element = typed({ kind: 'path', path: [alias, column] }, 'json');
  const value = jsonAt(element, [], from.name.endsWith('text'), lowering);
  return single({ kind: 'unnest', array, alias, columns: [column] }, { name, columns: [{ name: column, value }] });
}

function lowerTable(from: Extract<From, { kind: 'table' }>, scope: PostgresScope): LoweredFrom {
  const isOnly = from.name.startsWith(ONLY);
  const name = isOnly ? from.name.slice(ONLY.length) : from.name;
  const common = from.qualified ? undefined : scope.commonTables.get(name);
  const alias = freshAlias(scope.lowering, from.alias ?? name);
  if (common !== undefined)
    return single({ kind: 'table', name: common.name, alias }, sourceOf(from.alias ?? name, alias, common.outputs));
  const relation = relationNamed(name, scope);
  if (isOnly && relation.partitionKey !== undefined) refuse('ONLY of a partitioned table');
  const source = { name: from.alias ?? name, columns: columnsOf(relation, alias), primaryKey: relation.primaryKey };
  if (isOnly || relation.children.length === 0) return single({ kind: 'table', name: relation.name, alias }, source);
  // A query of a table also reads the tables that inherit from it.
  const family = (parent: PostgresRelation): PostgresRelation[] => [parent, ...parent.children.flatMap(family)];
  const operands = [...new Set(family(relation))].map((table): Select => {
    for (const column of table.columns) {
      if (column.type.family !== (relation.columns.find((each) => each.name === column.name) ?? column).type.family)
        refuse(`reading ${table.name}.${column.name} as a part of ${relation.name}`);
    }
    const items = columnsOf(relation, table.name).map((column) => resultItem(column.value.expression, column.name));
    return { kind: 'select', items, from: { kind: 'table', name: table.name } };
  });
  const query: QueryNode = { kind: 'query', body: { kind: 'compound', operator: 'UNION', all: true, operands } };
  return single({ kind: 'derived', query, alias }, source);
}

function lowerUnnest(from: Extract<From, { kind: 'unnest' }>, scope: PostgresScope): LoweredFrom {
  const series = from.array.kind === 'call' && from.array.name === 'generate_series' ? from.array : undefined;
  const bounds = series?.operands.map((operand) => lowerExpression(operand, scope));
  if (bounds?.some(({ type }) => type.family !== 'integer')) refuse('a series of anything but integers');
  const array = bounds ? undefined : lowerExpression(from.array, scope);
  const element = array
    ? (array.type.element ?? refuse(`unnest(${array.type.name})`))
    : commonType(bounds?.map(({ type }) => type) ?? []);
  if (from.ordinality !== undefined && from.columns?.length !== 2)
    refuse('WITH ORDINALITY without names for its columns');
  const name = from.alias ?? 'unnest';
  const alias = freshAlias(scope.lowering, name);
  const names = from.columns ?? [name];
  const columns = names.map((column, i) => {
    const path: Expression = { kind: 'path', path: [alias, column] };
    return { name: column, value: i === 0 ? asElement(path, element) : typed(path, 'integer') };
  });
  const expression = array?.expression ?? call('generate_series', ...(bounds ?? []).map((bound) => bound.expression));
  return single({ ...from, array: expression, alias, columns: names }, { name, columns });
}

function lowerJoin(join: Join, outer: PostgresScope): LoweredFrom {
  const { lowering } = outer;
  const left = lowerFrom(join.left, outer);
  const isLateral = join.right.kind !== 'derived' || join.right.lateral;
  const right = lowerFrom(
    join.right,
    isLateral ? { ...outer, sources: left.sources, columns: left.columns, outer } : outer,
  );
  const sources = [...left.sources, ...right.sources];
  const columns = [...left.columns, ...right.columns];
  const both = { ...join, left: left.from, right: right.from, using: undefined };
  if (join.using === undefined)
    return {
      from: { ...both, on: join.on && lowerCondition(join.on, { ...outer, sources, columns, outer }) },
      sources,
      columns,
    };
  const shared = left.columns
    .map(({ name }) => name)
    .filter((name) => right.columns.some((each) => each.name === name));
  const names = join.using === 'NATURAL' ? shared : join.using;
  const pairs = names.map((name) =>
    [left, right].map((side) =>
      readColumn(side.columns.find((each) => each.name === name) ?? refuse(`USING (${name})`), outer),
    ),
  );
  const merged = pairs.map((pair, i): NamedValue => {
    const { operands, type } = unify(pair, lowering);
    const expression = join.type === 'FULL' ? call('coalesce', ...operands) : operands[join.type === 'RIGHT' ? 1 : 0];
    return { name: names[i], value: typed(expression, type) };
  });
  const on = joined(
    'AND',
    pairs.map(([a, b]) => compare('=', a, b, lowering)),
  );
  return {
    from: { ...both, on },
    sources,
    columns: [...merged, ...columns.filter(({ name }) => !names.includes(name))],
  };
}
