/** Prints expressions and queries as SQL in our dialect. Parsing the result produces the same tree. */

import { formatType } from '../../document/sized-types.js';
import type { OperationNode } from '../ast.js';
import {
  type Call,
  type Expression,
  type FrameEdge,
  type From,
  GROUPING_SETS,
  type IndexHint,
  isParenthesizedList,
  type Literal,
  type OperatorName,
  type Ordering,
  type Paging,
  type QueryBody,
  type QueryNode,
  type ResultItem,
  type SchemaName,
  stepsOf,
  type WindowDefinition,
  type With,
} from '../ast.js';
import { isMarked } from '../marker.js';
import { PRECEDENCE } from '../precedence.js';
import {
  phrase,
  printLabel,
  printName,
  printNames,
  printPath,
  printSteps,
  printValue,
  quoteName,
} from './print-literal.js';

const PREFIXES: Partial<Record<OperatorName, string>> = { NEGATE: '-', PLUS: '+', '~': '~' };

/** Adds parentheses if the expression binds less tightly than `floor`. */
export function printExpression(expression: Expression, floor = 0): string {
  const text = printBare(expression);
  if (isMarked(expression)) return `sqlite(${text})`;
  return precedenceOf(expression) < floor ? `(${text})` : text;
}

export function printList(expressions: readonly Expression[]): string {
  return expressions.map((each) => printExpression(each)).join(', ');
}

function precedenceOf(expression: Expression): number {
  if (expression.kind === 'operation' && expression.operator === 'NOT' && hasInfixNot(expression.operands[0]))
    return precedenceOf(expression.operands[0]);
  if (expression.kind === 'operation') return PRECEDENCE[expression.quantified ? '=' : expression.operator];
  return expression.kind === 'subquery' && expression.operand
    ? PRECEDENCE[expression.mode === 'any' ? '=' : 'IN']
    : PRECEDENCE.SUBSCRIPT;
}

function hasInfixNot(expression: Expression): boolean {
  return (
    expression.kind === 'operation' &&
    !expression.quantified &&
    !expression.sqlite &&
    ['IS', 'IN', 'LIKE', 'BETWEEN'].includes(expression.operator)
  );
}

function printBare(expression: Expression): string {
  switch (expression.kind) {
    case 'literal':
      return expression.digits ?? printValue(expression.value) + (expression.double ? '.0' : '');
    case 'parameter':
      return expression.text;
    case 'path':
      return printPath(expression.path);
    case 'star':
      return expression.table === undefined ? '*' : `${printName(expression.table)}.*`;
    case 'default':
      return 'DEFAULT';
    case 'operation':
      return printOperation(expression);
    case 'object':
      return `{${expression.names.map((name, i) => `${printLabel(name)}: ${printExpression(expression.operands[i])}`).join(', ')}}`;
    case 'cast':
      return `CAST(${printExpression(expression.operand)} AS ${formatType(expression.type, expression)})`;
    case 'nextValue':
      return `NEXT VALUE FOR ${printName(expression.sequence)}`;
    case 'call':
      return printCall(expression);
    case 'raise':
      return `RAISE(${expression.action}${expression.message ? `, ${printExpression(expression.message)}` : ''})`;
    case 'match':
      return phrase(
        'MATCH',
        expression.fields.length > 0 && `(${printList(expression.fields)})`,
        `AGAINST (${printExpression(expression.query)})`,
      );
    case 'case': {
      const { subject, branches, otherwise } = expression;
      const arms = branches.map((branch, i) => `${i % 2 === 0 ? 'WHEN' : 'THEN'} ${printExpression(branch)}`);
      return phrase('CASE', subject && printExpression(subject), arms.join(' '), printClause('ELSE', otherwise), 'END');
    }
    case 'subquery': {
      const { mode, operand } = expression;
      if (operand && mode === 'any')
        return `${printExpression(operand, PRECEDENCE['='])} = ANY ((${printQuery(expression.query)}))`;
      const lead = operand ? `${printExpression(operand, PRECEDENCE.IN)} IN` : mode !== 'scalar' && mode.toUpperCase();
      return phrase(lead, `(${printQuery(expression.query)})`);
    }
  }
}

function printOperation({ operator, operands, parenthesized, quantified, sqlite }: OperationNode, not = ''): string {
  const precedence = PRECEDENCE[operator];
  const [first, second, third] = operands;
  const left = (): string => printExpression(first, precedence);
  const right = (operand: Expression): string => printExpression(operand, precedence + 1);
  switch (operator) {
    case 'ARRAY':
      return parenthesized ? `(${printList(operands)})` : `[${printList(operands)}]`;
    case 'SUBSCRIPT':
      return `${left()}[${printExpression(second)}]`;
    case 'EACH':
      return `${left()}[*]${printSteps(stepsOf({ kind: 'operation', operator, operands }))}`;
    case 'COLLATE':
      return `${left()} ${printCollation(String((second as Literal).value))}`;
    case 'INTERVAL':
      return second
        ? `INTERVAL (${printExpression(first)}) ${(second as Literal).value}`
        : `CAST(${printExpression(first)} AS INTERVAL)`;
    case 'NOT':
      return hasInfixNot(first) ? printOperation(first as OperationNode, 'NOT ') : `NOT ${left()}`;
    case 'NEGATE':
    case 'PLUS':
    case '~':
      // Without parentheses, a minus could become part of a number, or form `--` and start a comment.
      return `${PREFIXES[operator]}${first.kind === 'path' ? left() : `(${printExpression(first)})`}`;
    case 'AND':
    case 'OR':
      return operands.map(right).join(` ${operator} `);
    case 'IS':
      return `${left()} IS ${not}${right(second)}`;
    case 'BETWEEN':
      return `${left()} ${not}BETWEEN ${right(second)} AND ${right(third)}`;
    case 'LIKE':
      return phrase(left(), `${not}LIKE`, right(second), third && `ESCAPE ${right(third)}`);
    case 'IN':
      if (quantified) return `${printExpression(first, PRECEDENCE['='])} = ANY (${printExpression(second)})`;
      return `${left()} ${not}IN ${right(!sqlite && isPlainList(second) ? { ...second, parenthesized: undefined } : second)}`;
    default:
      return `${left()} ${operator} ${right(second)}`;
  }
}

/**
 * Whether the list of IN means the same in square brackets. It may not if it is a single value that could be an array,
 * because `IN (a)` searches the elements of `a`.
 */
function isPlainList(list: Expression): list is OperationNode {
  return isParenthesizedList(list) && (list.operands.length !== 1 || list.operands[0].kind === 'literal');
}

export function printCollation(name: string | undefined): string {
  return name === undefined ? '' : `COLLATE ${printName(name)}`;
}

function printWindow({ base, partitionBy, orderBy, frame }: WindowDefinition): string {
  const edge = ({ side, offset }: FrameEdge): string =>
    phrase(side !== 'CURRENT ROW' && (offset ? printExpression(offset, PRECEDENCE.SUBSCRIPT) : 'UNBOUNDED'), side);
  return `(${phrase(base !== undefined && quoteName(base), partitionBy && `PARTITION BY ${printList(partitionBy)}`, printPaging({ orderBy }), frame && `${frame.unit} BETWEEN ${edge(frame.start)} AND ${edge(frame.end)}`, frame?.exclude && `EXCLUDE ${frame.exclude}`)})`;
}

function printCall({ name, distinct, operands, orderBy, filter, over }: Call): string {
  const inside = phrase(distinct && 'DISTINCT', printList(operands), printPaging({ orderBy }));
  if (name === GROUPING_SETS) return `GROUPING SETS (${inside})`;
  const callee = /^\w+\.\w+$/.test(name) ? name.split('.').map(printName).join('.') : printName(name);
  return phrase(
    `${callee}(${inside})`,
    filter && `FILTER (WHERE ${printExpression(filter)})`,
    over !== undefined && `OVER ${typeof over === 'string' ? printName(over) : printWindow(over)}`,
  );
}

export function printClause(keyword: string, expression: Expression | undefined): string {
  return expression === undefined ? '' : `${keyword} ${printExpression(expression)}`;
}

function printOrdering({ expression, descending, nulls }: Ordering): string {
  return phrase(printExpression(expression), descending && 'DESC', nulls && `NULLS ${nulls}`);
}

export function printPaging({ orderBy, limit, offset }: Paging): string {
  return phrase(
    orderBy && `ORDER BY ${orderBy.map(printOrdering).join(', ')}`,
    printClause('LIMIT', limit),
    printClause('OFFSET', offset),
  );
}

export function printIndexHint(hint: IndexHint | undefined): string {
  if (hint === undefined) return '';
  return hint === false ? 'NOT INDEXED' : `INDEXED BY ${printName(hint)}`;
}

export function printAlias(alias: string | undefined): string {
  return alias === undefined ? '' : `AS ${printName(alias)}`;
}

/**
 * Prints each item as it was typed, because that text can be its column's name. If the text might parse differently
 * later, the expression is printed instead, with the text as its alias.
 */
export function printItems(items: readonly ResultItem[]): string {
  const printItem = ({ expression, text, foreign, alias }: ResultItem): string => {
    const printed = foreign || text.includes('"') ? printExpression(expression) : text;
    const keepsName = printed === text || expression.kind === 'path' || expression.kind === 'star';
    return phrase(printed, printAlias(alias ?? (keepsName ? undefined : text)));
  };
  return items.map(printItem).join(', ');
}

export function printWith(common: With | undefined): string {
  if (common === undefined) return '';
  const tables = common.tables.map(({ name, columns, materialized, query }) =>
    phrase(printName(name), printNames(columns), 'AS', materialized && 'MATERIALIZED', `(${printQuery(query)})`),
  );
  return phrase('WITH', common.recursive && 'RECURSIVE', tables.join(', '));
}

export function printQuery(query: QueryNode): string {
  return phrase(printWith(query.with), printBody(query.body), printPaging(query));
}

function printBody(body: QueryBody): string {
  switch (body.kind) {
    case 'query':
      return `(${printQuery(body)})`;
    case 'values':
      return `VALUES ${body.rows.map((row) => `(${printList(row)})`).join(', ')}`;
    case 'compound':
      return body.operands.map(printBody).join(` ${body.operator}${body.all ? ' ALL' : ''} `);
    case 'select':
      return phrase(
        'SELECT',
        body.sqlite && 'AS SQLITE',
        body.distinctOn && `DISTINCT ON (${printList(body.distinctOn)})`,
        body.distinct && 'DISTINCT',
        printItems(body.items),
        body.from && `FROM ${printFrom(body.from)}`,
        printClause('WHERE', body.where),
        body.groupBy && `GROUP BY ${printList(body.groupBy)}`,
        printClause('HAVING', body.having),
        body.windows &&
          `WINDOW ${body.windows.map(({ name, window }) => `${printName(name)} AS ${printWindow(window)}`).join(', ')}`,
      );
  }
}

export function printFrom(from: From): string {
  switch (from.kind) {
    case 'table':
      return phrase(
        printInSchema(from.name, from.temporary ? 'temp' : from.qualified && 'main'),
        printAlias(from.alias),
        printIndexHint(from.indexedBy),
      );
    case 'derived':
      return phrase(
        from.lateral && 'LATERAL',
        `(${printQuery(from.query)})`,
        printAlias(from.alias),
        printNames(from.columns),
      );
    case 'function':
      return phrase(`${from.name}(${printList(from.operands)})`, printAlias(from.alias), printNames(from.columns));
    case 'unnest':
      return phrase(
        `UNNEST(${printExpression(from.array)})`,
        printAlias(from.alias),
        printNames(from.columns),
        from.ordinality !== undefined && `WITH ORDINALITY ${printAlias(from.ordinality)}`,
      );
    case 'join': {
      const { type, left, right, on, using, comma } = from;
      const printedRight = right.kind === 'join' ? `(${printFrom(right)})` : printFrom(right);
      if (comma) return `${printFrom(left)}, ${printedRight}`;
      return phrase(
        printFrom(left),
        using === 'NATURAL' && using,
        type !== 'INNER' && type,
        'JOIN',
        printedRight,
        printClause('ON', on),
        typeof using === 'object' && `USING ${printNames(using)}`,
      );
    }
  }
}

export function printInSchema(name: string, schema: SchemaName | undefined): string {
  return schema === undefined ? printName(name) : `${schema}.${printName(name)}`;
}
