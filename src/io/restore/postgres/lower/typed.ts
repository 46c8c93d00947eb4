/**
 * Lowering turns PostgreSQL's expressions into ours, and knows the type of each. It works by an allow-list: an operator, a
 * function or a cast is carried over only for the types where our result is known to be the same. All else is refused, and
 * the definition is then named in a note.
 */

import type { Value } from '../../../../document/value.js';
import { type Expression, literal, type QueryNode } from '../../../../parser/ast.js';
import { GenmaiError } from '../../../../runtime/errors.js';
import type { PostgresColumn, PostgresSchema } from '../schema.js';
import { type PostgresType, type TypeFamily, typeOf } from '../types.js';

/** One of our expressions, with the type that it has in PostgreSQL. */
export interface Typed {
  readonly expression: Expression;
  readonly type: PostgresType;
  /** It is a numeric whose expression is known to have the type DECIMAL here. */
  readonly isDecimal?: boolean;
  /** For an interval with no months, its length. */
  readonly milliseconds?: Expression;
}

export interface NamedValue {
  readonly name: string;
  readonly value: Typed;
  /** The stored column that it reads. */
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
  /** It decides which rows are accepted or what is stored, so it must be exact. A view can be kept with a caveat. */
  readonly isRule: boolean;
  readonly caveats: Set<string>;
  /** What must be true of the rows for the result to be the same: see `Definitions`. */
  readonly assumptions: Set<PostgresColumn | string>;
  readonly aliases: Set<string>;
  /** The columns that have been referred to. */
  readonly used: Set<NamedValue>;
  lowerQuery(query: QueryNode, outer: PostgresScope): LoweredQuery;
}

export interface PostgresScope {
  readonly lowering: Lowering;
  readonly sources: readonly PostgresSource[];
  /** What `*` and a name without a table stand for. */
  readonly columns: readonly NamedValue[];
  readonly commonTables: ReadonlyMap<string, { readonly name: string; readonly outputs: readonly PostgresOutput[] }>;
  readonly outer?: PostgresScope;
}

export function refuse(what: string): never {
  throw new GenmaiError('MISUSE', `${what} has no exact equivalent here`);
}

/** Notes how a view differs, or refuses a rule. */
export function differs(lowering: Lowering, how: string): void {
  if (lowering.isRule) throw new GenmaiError('MISUSE', `here ${how}`);
  lowering.caveats.add(how);
}

/** An alias that no other table of the statement has, so that none can hide another. */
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
