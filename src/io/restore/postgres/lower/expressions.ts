/**
 * Lowers an expression. Resolves its names, and dispatches each operator, cast and call on the types of its operands.
 */

import { fitsInteger } from '../../../../document/value.js';
import {
  type Call,
  type Case,
  type Expression,
  literal,
  type Ordering,
  operation,
  type QueryNode,
  type WindowDefinition,
} from '../../../../parser/ast.js';
import { GenmaiError } from '../../../../runtime/errors.js';
import type { PostgresNode, PostgresTypeName } from '../grammar/tree.js';
import { arrayOf, BIGINT, type PostgresType, typeOf } from '../types.js';
import { readValue } from '../values.js';
import { type AggregateCallMaker, lowerAggregate } from './aggregates.js';
import { commonType, compare, convert, equalityKey, orderKey, placesIn, unify } from './casts.js';
import { FUNCTIONS } from './functions.js';
import { numeric } from './numbers.js';
import { applyInfix, applyPrefix, asElement, elementAt, elementsOf, joined } from './operators.js';
import {
  constantOf,
  freshAlias,
  isNotNull,
  isNull,
  type NamedValue,
  type PostgresScope,
  refuse,
  type Typed,
  typed,
  when,
} from './typed.js';

const NO_OPERANDS = /^(?:count|now|pi|random|row_number|cume_dist|current_date)$|rank$|(?<!to_)timestamp$|uuid|_build_/;
const TWO_OPERANDS =
  /^(?:nullif|mod|pow|power|extract|to_char|like_escape|string_agg)$|^date_|^array_(?!agg)|object_agg$/;

export function lowerExpression(expression: Expression, scope: PostgresScope): Typed {
  const node = expression as Expression | PostgresNode;
  const { lowering } = scope;
  switch (node.kind) {
    case 'numeral':
      return lowerNumeral(node.text);
    case 'literal':
      if (typeof node.value === 'number') return typed(node, 'integer');
      return typed(literal(node.value), typeof node.value === 'boolean' ? 'boolean' : 'unknown');
    case 'path':
      return lowerPath(node.path, scope);
    case 'typeCast':
      return lowerCast(lowerExpression(node.operand, scope), node.type, scope);
    case 'operator': {
      const [left, right] = node.operands.map((operand) => lowerExpression(operand, scope));
      return right === undefined ? applyPrefix(node.symbol, left) : applyInfix(node.symbol, left, right, lowering);
    }
    case 'quantified':
      return typed(lowerQuantified(node, scope), 'boolean');
    case 'operation':
      return lowerOperation(node, scope);
    case 'case':
      return lowerCase(node, scope);
    case 'call':
      return lowerCall(node, scope);
    case 'subquery': {
      const { query, outputs } = lowering.lowerQuery(node.query, scope);
      if (node.mode === 'exists') return typed({ ...node, query }, 'boolean');
      return typed({ ...node, query }, node.mode === 'array' ? arrayOf(outputs[0].type) : outputs[0].type);
    }
    default:
      return refuse(node.kind === 'star' ? 'a whole row as a value' : `a ${node.kind}`);
  }
}

export function lowerCondition(expression: Expression, scope: PostgresScope): Expression {
  return convert(lowerExpression(expression, scope), typeOf('boolean'), scope.lowering).expression;
}

function lowerNumeral(text: string): Typed {
  const value = readValue(text, typeOf('numeric')) ?? refuse(`the number ${text}`);
  if (!/^\d+$/.test(text) || !fitsInteger(BigInt(text))) return typed(literal(value), numeric(placesIn(text)));
  return typed(literal(value), Number(value) < 2 ** 31 ? 'integer' : BIGINT);
}

export function findColumn(
  name: string,
  table: string | undefined,
  scope: PostgresScope | undefined,
): NamedValue | undefined {
  if (scope === undefined) return undefined;
  const columns = table === undefined ? scope.columns : findSource(table, scope)?.columns;
  return columns?.find((column) => column.name === name) ?? findColumn(name, table, scope.outer);
}

export function findSource(table: string, { sources }: PostgresScope): PostgresScope['sources'][number] | undefined {
  return sources.find(({ name }) => name === table) ?? sources.find(({ name }) => name.endsWith(`.${table}`));
}

export function readColumn(found: NamedValue, { lowering }: PostgresScope): Typed {
  if (found.column?.isMissing) throw new GenmaiError('NOT_FOUND', `it reads ${found.name}, whose values are missing`);
  if (found.column !== undefined) lowering.assumptions.add(found.column);
  lowering.used.add(found);
  return found.value;
}

function lowerPath(path: readonly (string | number)[], scope: PostgresScope): Typed {
  const last = path[path.length - 1];
  if (typeof last === 'number')
    return elementAt(lowerPath(path.slice(0, -1), scope), lowerNumeral(String(last)), scope.lowering);
  const found = findColumn(last, path.at(-2)?.toString(), scope);
  if (found === undefined) throw new GenmaiError('NOT_FOUND', `there is no column ${path.join('.')}`);
  return readColumn(found, scope);
}

function lowerCast(operand: Typed, written: PostgresTypeName, { lowering }: PostgresScope): Typed {
  if (written.name === 'regclass' && typeof constantOf(operand) === 'string') return operand;
  const isInterval = written.name === 'interval' && !written.isArray && operand.type.family !== 'other';
  return convert(operand, isInterval ? typeOf('interval') : lowering.schema.resolve(written), lowering);
}

function lowerOperation(node: Extract<Expression, { kind: 'operation' }>, scope: PostgresScope): Typed {
  const { operator, operands, parenthesized } = node;
  const { lowering } = scope;
  if (operator === 'AND' || operator === 'OR' || operator === 'NOT')
    return typed(
      { kind: 'operation', operator, operands: operands.map((each) => lowerCondition(each, scope)) },
      'boolean',
    );
  const values = operands.map((operand) => lowerExpression(operand, scope));
  const [first, second] = values;
  switch (operator) {
    case 'IS':
      return typed(
        constantOf(second) === null ? isNull(first.expression) : compare('IS', first, second, lowering),
        'boolean',
      );
    case 'ARRAY': {
      if (parenthesized) return refuse('a row value');
      const { operands: elements, type } = unify(values, lowering);
      if (type.family === 'array' || type.family === 'interval') return refuse(`an array of ${type.name}`);
      return typed({ kind: 'operation', operator, operands: elements }, arrayOf(type));
    }
    case 'SUBSCRIPT':
      return elementAt(first, second, lowering);
    case 'COLLATE': {
      const text = first.type.family === 'unknown' ? typeOf('text') : first.type;
      return typed(first.expression, lowering.schema.collated(text, String(constantOf(second))));
    }
    default:
      return refuse(operator);
  }
}

function lowerCase({ subject, branches, otherwise }: Case, scope: PostgresScope): Typed {
  const { lowering } = scope;
  const compared = subject && lowerExpression(subject, scope);
  const results = [...branches.filter((_, i) => i % 2 === 1), otherwise ?? literal(null)];
  const { operands, type } = unify(
    results.map((result) => lowerExpression(result, scope)),
    lowering,
  );
  if (type.family === 'interval') refuse('a choice between intervals');
  const arms = branches.map((branch, i) => {
    if (i % 2 === 1) return operands[(i - 1) / 2];
    return compared ? compare('=', compared, lowerExpression(branch, scope), lowering) : lowerCondition(branch, scope);
  });
  return typed({ kind: 'case', branches: arms, otherwise: otherwise && operands.at(-1) }, type);
}

function lowerQuantified(
  { symbol, all, left, among }: Extract<PostgresNode, { kind: 'quantified' }>,
  scope: PostgresScope,
): Expression {
  const { lowering } = scope;
  const value = lowerExpression(left, scope);
  const test = (element: Typed): Expression => applyInfix(symbol, value, element, lowering).expression;
  const isMembership = symbol === (all ? '<>' : '=');
  const negated = (found: Expression): Expression => (all ? operation('NOT', found) : found);
  /** Whether Genmai's IN compares the value with elements of this type as PostgreSQL does, without conversions. */
  const comparesPlainly = (type: PostgresType): boolean => {
    const element = typed({ kind: 'star' }, type);
    const comparison = compare('=', value, element, lowering);
    return (
      comparison.kind === 'operation' &&
      comparison.operands[0] === value.expression &&
      comparison.operands[1] === element.expression
    );
  };
  const alias = freshAlias(lowering, 'each');
  if (among.kind === 'query') {
    const { query, outputs } = lowering.lowerQuery(among, scope);
    if (outputs.length !== 1) refuse('a row value');
    if (isMembership && comparesPlainly(outputs[0].type))
      return negated({ kind: 'subquery', mode: 'in', operand: value.expression, query });
    const row = typed({ kind: 'path', path: [alias, 'value'] }, outputs[0].type);
    return quantify({ kind: 'derived', query, alias, columns: ['value'] }, test(row), all);
  }
  const isList = among.kind === 'operation' && among.operator === 'ARRAY';
  const array = isList ? undefined : asArray(lowerExpression(among, scope), value, scope);
  const elements = array ? elementsOf(array) : (among as Call).operands.map((each) => lowerExpression(each, scope));
  if (elements !== undefined) {
    if (!isMembership || elements.length === 0) return joined(all ? 'AND' : 'OR', elements.map(test));
    const { operands, type } = unify([value, ...elements], lowering);
    const [key, ...list] = operands.map((operand) => equalityKey(typed(operand, type)));
    return negated(operation('IN', key, { kind: 'operation', operator: 'ARRAY', operands: list }));
  }
  const { expression, type } = array as Typed;
  const element = type.element ?? refuse(`ANY of a ${type.name}`);
  if (isMembership && comparesPlainly(element))
    return when(isNotNull(expression), negated(operation('IN', value.expression, expression)));
  const row = asElement({ kind: 'path', path: [alias, 'value'] }, element);
  return when(
    isNotNull(expression),
    quantify({ kind: 'unnest', array: expression, alias, columns: ['value'] }, test(row), all),
  );
}

function asArray(array: Typed, element: Typed, { lowering }: PostgresScope): Typed {
  return array.type.family === 'unknown' ? convert(array, arrayOf(commonType([element.type])), lowering) : array;
}

/**
 * Builds ANY or ALL from EXISTS. ANY is true if some row passes, and ALL is false if some row fails. Otherwise the
 * result is NULL if the test is NULL for some row.
 */
function quantify(
  from: Extract<QueryNode['body'], { kind: 'select' }>['from'],
  test: Expression,
  all: boolean,
): Expression {
  const exists = (where: Expression): Expression => ({
    kind: 'subquery',
    mode: 'exists',
    query: { kind: 'query', body: { kind: 'select', items: [{ expression: literal(1), text: '1' }], from, where } },
  });
  const branches = [exists(all ? operation('NOT', test) : test), literal(!all), exists(isNull(test)), literal(null)];
  return { kind: 'case', branches, otherwise: literal(all) };
}

/** Makes the position of NULLs explicit, because NULL sorts last in PostgreSQL and first in Genmai. */
export function orderingBy(key: Expression, { descending, nulls }: Ordering): Ordering {
  return { expression: key, descending, nulls: nulls ?? (descending ? 'FIRST' : 'LAST') };
}

function lowerOrderings(orderings: readonly Ordering[] | undefined, scope: PostgresScope): Ordering[] | undefined {
  return orderings?.map((each) => orderingBy(orderKey(lowerExpression(each.expression, scope), scope.lowering), each));
}

export function lowerWindow(
  { base, partitionBy, orderBy, frame }: WindowDefinition,
  scope: PostgresScope,
): WindowDefinition {
  const edge = <Edge extends { offset?: Expression }>(given: Edge): Edge => {
    const offset = given.offset && lowerExpression(given.offset, scope);
    if (offset !== undefined && offset.type.family !== 'integer')
      refuse(`a window frame that is measured in ${offset.type.name}`);
    return { ...given, offset: offset?.expression };
  };
  return {
    base,
    partitionBy: partitionBy?.map((each) => equalityKey(lowerExpression(each, scope))),
    orderBy: lowerOrderings(orderBy, scope),
    frame: frame && { ...frame, start: edge(frame.start), end: edge(frame.end) },
  };
}

function lowerCall(node: Call, scope: PostgresScope): Typed {
  const { name, distinct, filter, over } = node;
  const { lowering } = scope;
  const given = name === 'count' && node.operands[0]?.kind === 'star' ? [] : node.operands;
  const operands = given.map((operand) => lowerExpression(operand, scope));
  if (distinct) operands.forEach(equalityKey);
  // With DISTINCT, PostgreSQL sorts the values to find the equal ones, and programs rely on that order.
  const isSorted = distinct && name.endsWith('_agg') && node.orderBy === undefined;
  const aggregate: AggregateCallMaker = (own, ...parts) => ({
    kind: 'call',
    name: own,
    operands: parts,
    distinct,
    orderBy: lowerOrderings(isSorted ? [{ expression: given[0], descending: false }] : node.orderBy, scope),
    filter: filter && lowerCondition(filter, scope),
    over: typeof over === 'object' ? lowerWindow(over, scope) : over,
  });
  const hasOperands = operands.length >= (TWO_OPERANDS.test(name) ? 2 : Number(!NO_OPERANDS.test(name)));
  const result = hasOperands
    ? (FUNCTIONS.get(name)?.(operands, lowering) ?? lowerAggregate(name, operands, aggregate, lowering))
    : undefined;
  return result ?? refuse(`${name}(${operands.map(({ type }) => type.name).join(', ')})`);
}
