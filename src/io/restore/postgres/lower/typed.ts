/**
 * The types and helpers shared by lowering, which translates PostgreSQL's expressions into Genmai's.
 *
 * The same SQL often means different things in the two databases, and the difference depends on types. So lowering
 * works from the leaves up, and keeps each Genmai expression together with its PostgreSQL type (`Typed`):
 *
 *     name LIKE 'A%'  (text)     ──>  glob('A*', name)        Genmai's LIKE ignores case
 *     tags[1]         (text[])   ──>  tags[0]                 Genmai's arrays start at 0
 *     code = 'x '     (char(3))  ──>  rtrim(code) = 'x'       padding does not count
 *
 * It uses an allow-list: an operator, function or cast is translated only for the types where the result is known to
 * match. There are four outcomes:
 *
 *     exact         The definition is kept.
 *     assumption    It is exact unless some row is unusual, such as a time with microseconds. Such a row causes a note.
 *     `differs`     There is a small known difference. A view is kept with a note. A CHECK, default or index is refused.
 *     `refuse`      There is no equivalent. The definition is left out, with a note.
 */

import type { Value } from '../../../../document/value.js';
import { type Expression, literal, type QueryNode } from '../../../../parser/ast.js';
import { GenmaiError } from '../../../../runtime/errors.js';
import type { PostgresColumn, PostgresSchema } from '../schema.js';
import { type PostgresType, type TypeFamily, typeOf } from '../types.js';

/** A Genmai expression, with the type that it has in PostgreSQL. */
export interface Typed {
  readonly expression: Expression;
  readonly type: PostgresType;
  /** Set for a numeric whose expression is known to have the type DECIMAL in Genmai. */
  readonly isDecimal?: boolean;
  /** The length of an interval that has no months. */
  readonly milliseconds?: Expression;
}

export interface NamedValue {
  readonly name: string;
  readonly value: Typed;
  /** The stored column that the value comes from, if any. */
  readonly column?: PostgresColumn;
}

/** An item of FROM. */
export interface PostgresSource {
  readonly name: string;
  readonly columns: readonly NamedValue[];
  readonly primaryKey?: readonly string[];
}

export interface PostgresOutput {
  readonly name: string;
  readonly type: PostgresType;
}

export interface LoweredQuery {
  readonly query: QueryNode;
  readonly outputs: readonly PostgresOutput[];
}

/** The state of lowering one definition or statement. */
export interface Lowering {
  readonly schema: PostgresSchema;
  /**
   * True for an expression that decides what is stored or accepted, such as a CHECK or a default. It must be lowered
   * exactly, whereas a view can be kept with a caveat.
   */
  readonly isRule: boolean;
  readonly caveats: Set<string>;
  /** What must be true of the rows for the result to match PostgreSQL's. See `PostgresDefinitions`. */
  readonly assumptions: Set<PostgresColumn | string>;
  readonly aliases: Set<string>;
  /** The columns that have been referred to. */
  readonly used: Set<NamedValue>;
  lowerQuery(query: QueryNode, outer: PostgresScope): LoweredQuery;
}

export interface PostgresScope {
  readonly lowering: Lowering;
  readonly sources: readonly PostgresSource[];
  /** The columns that `*` and unqualified names refer to. */
  readonly columns: readonly NamedValue[];
  readonly commonTables: ReadonlyMap<string, { readonly name: string; readonly outputs: readonly PostgresOutput[] }>;
  readonly outer?: PostgresScope;
}

/** Throws because something has no exact equivalent in Genmai. The caller usually turns the error into a note. */
export function refuse(what: string): never {
  throw new GenmaiError('MISUSE', `${what} has no exact equivalent here`);
}

/** Records a known difference as a caveat. Throws instead if the expression must be exact. */
export function differs(lowering: Lowering, how: string): void {
  if (lowering.isRule) throw new GenmaiError('MISUSE', `in Genmai, ${how}`);
  lowering.caveats.add(how);
}

/** Returns an alias that is unique within the statement, so that no table can shadow another. */
export function freshAlias({ aliases }: Lowering, wanted: string): string {
  let alias = wanted;
  for (let count = 2; aliases.has(alias.toLowerCase()); count++) alias = `${wanted}_${count}`;
  aliases.add(alias.toLowerCase());
  return alias;
}

export function typed(expression: Expression, type: PostgresType | TypeFamily): Typed {
  return { expression, type: typeof type === 'string' ? typeOf(type) : type };
}

/** The value of a constant, or `undefined`. */
export function constantOf({ expression }: Typed): Value | undefined {
  return expression.kind === 'literal' ? expression.value : undefined;
}

export function constantText(value: Typed, what: string): string {
  const text = constantOf(value);
  return typeof text === 'string' ? text : refuse(`${what} that is not a constant`);
}

export function call(name: string, ...operands: (Expression | string | number)[]): Expression {
  return { kind: 'call', name, operands: operands.map((each) => (typeof each === 'object' ? each : literal(each))) };
}

export function castTo(type: Extract<Expression, { kind: 'cast' }>['type'], operand: Expression): Expression {
  return { kind: 'cast', operand, type };
}

export function when(condition: Expression, result: Expression, otherwise?: Expression): Expression {
  return { kind: 'case', branches: [condition, result], otherwise };
}

export function isNotNull(operand: Expression): Expression {
  return { kind: 'operation', operator: 'NOT', operands: [isNull(operand)] };
}

export function isNull(operand: Expression): Expression {
  return { kind: 'operation', operator: 'IS', operands: [operand, literal(null)] };
}
