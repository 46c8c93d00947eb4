/**
 * The parser turns SQL into these trees, with a Chevrotain grammar that is split by subject into the `*-grammar.ts`
 * files. A tree is plain readonly data. Printing one and parsing the text gives the same tree, which is how
 * definitions are stored.
 */

import type { ArithmeticOperator, BitwiseOperator } from '../document/arithmetic.js';
import type { Path, PathStep } from '../document/path.js';
import type { TypeSize } from '../document/sized-types.js';
import type { DeclaredType, Value } from '../document/value.js';

export type ComparisonOperator = '=' | '!=' | '<' | '<=' | '>' | '>=';

export type JsonOperator = '->' | '->>' | '#>' | '#>>';

/**
 * AND, OR and ARRAY take any number of operands. `a NOT IN b` and its like are NOT of the plain form. EACH is `a[*]`, and
 * has the steps after that as literals. COLLATE has its collation as a literal, and INTERVAL may have its unit as one.
 */
export type OperatorName =
  | ArithmeticOperator
  | BitwiseOperator
  | ComparisonOperator
  | '||'
  | '=~'
  | '~'
  | 'IS'
  | 'AND'
  | 'OR'
  | 'NOT'
  | 'NEGATE'
  | 'PLUS'
  | 'BETWEEN'
  | 'IN'
  | 'LIKE'
  | JsonOperator
  | '@>'
  | 'COLLATE'
  | 'INTERVAL'
  | 'EACH'
  | 'SUBSCRIPT'
  | 'ARRAY';

/** `any` is `x = ANY ((SELECT …))`: the same as `in`, except that an array in a row stands for its elements. */
export type SubqueryMode = 'scalar' | 'exists' | 'array' | 'in' | 'any';

/** DATE and JSON are stored as TIMESTAMP and ANY, but a cast to one of them does more. A field of the type NUMBER is a DOUBLE that does not round a 64-bit integer. */
export type TypeName = DeclaredType | 'date' | 'json' | 'number';

export interface WrittenType extends TypeSize {
  readonly type: TypeName;
}

/** What `"x"` is in an expression: always a name, always a text, or, if `undefined`, decided for each statement. */
export type QuoteMode = 'names' | 'text' | undefined;

/** What happens when a row breaks a constraint, with SQLite's meaning. See `table/conflict-rules.ts`. */
export type ConflictAction = 'ROLLBACK' | 'ABORT' | 'FAIL' | 'IGNORE' | 'REPLACE';

/** Our own FAIL undoes its statement. SQLite's keeps the rows that the statement has written so far. */
export type RaiseAction = 'IGNORE' | 'ABORT' | 'FAIL' | 'ROLLBACK' | 'SQLITE FAIL';

export interface Literal {
  readonly kind: 'literal';
  readonly value: Value;
  /** Marks a whole number that was written as `1.0`. */
  readonly double?: true;
  /** A number as it was written, if `value` lacks some of its digits. They count where it meets a decimal. */
  readonly digits?: string;
  /** Marks a double-quoted text that may turn out to be a name, and says whether its statement quotes a field's name. */
  quoted?: 'alone' | 'amongNames';
}

/** The numbers and single-quoted strings of a text, by the offset of their token. A minus is not part of the spelling. */
export type LiteralTokens = Map<
  number,
  { readonly literal: Literal; readonly spelling: string; readonly negative: boolean }
>;

export type Expression =
  | Literal
  /** A parameter that is `lifted` stands for a literal, and must be treated as that literal would be. */
  | { readonly kind: 'parameter'; readonly index: number; readonly text: string; readonly lifted?: true }
  /** `quoted` says that its last step is in double quotes. */
  | { readonly kind: 'path'; readonly path: Path; readonly quoted?: true }
  | { readonly kind: 'star'; readonly table?: string }
  | { readonly kind: 'default' }
  /** An ARRAY that is `parenthesized` is a row value, or the list of IN. */
  | {
      readonly kind: 'operation';
      readonly operator: OperatorName;
      /** This LIKE was written as ILIKE, which SQLite lacks. Lowering leaves it our meaning, and removes this mark. */
      readonly ilike?: true;
      readonly operands: readonly Expression[];
      readonly parenthesized?: true;
      /** Marks an IN that was written as `= ANY (…)`, where a text stands for an array. */
      readonly quantified?: true;
      /** It has SQLite's meaning: see `marker.ts`. */
      readonly sqlite?: true;
    }
  | { readonly kind: 'object'; readonly names: readonly string[]; readonly operands: readonly Expression[] }
  | ({ readonly kind: 'cast'; readonly operand: Expression; readonly sqlite?: true } & WrittenType)
  | { readonly kind: 'nextValue'; readonly sequence: string }
  /** `operand` is the left side of IN. */
  | {
      readonly kind: 'subquery';
      readonly mode: SubqueryMode;
      readonly query: QueryNode;
      readonly operand?: Expression;
      readonly sqlite?: true;
    }
  | { readonly kind: 'raise'; readonly action: RaiseAction; readonly message?: Expression }
  /** `fields` are the paths of a full-text index, or its table, or none. */
  | { readonly kind: 'match'; readonly fields: readonly Expression[]; readonly query: Expression }
  | Case
  | Call;

export type ExpressionOfKind<Name> = Extract<Expression, { kind: Name }>;
export type OperationNode = ExpressionOfKind<'operation'>;

export interface Case {
  readonly kind: 'case';
  readonly subject?: Expression;
  /** WHEN, THEN, WHEN, THEN and so on. */
  readonly branches: readonly Expression[];
  readonly otherwise?: Expression;
  readonly sqlite?: true;
}

export interface Call {
  readonly kind: 'call';
  /** In lower case, with its package if it was given one. */
  readonly name: string;
  readonly operands: readonly Expression[];
  readonly distinct?: boolean;
  readonly orderBy?: readonly Ordering[];
  readonly filter?: Expression;
  /** A window, or the name of one. */
  readonly over?: WindowDefinition | string;
  /** Only for `glob`, which is an operator in SQLite. */
  readonly sqlite?: true;
}

export interface WindowDefinition {
  /** The named window that it adds to. */
  readonly base?: string;
  readonly partitionBy?: readonly Expression[];
  readonly orderBy?: readonly Ordering[];
  readonly frame?: Frame;
}

/** `Offset` is how a distance is given: as an expression here, and as a term once it is bound. */
export interface Frame<Offset = Expression> {
  readonly unit: 'ROWS' | 'RANGE' | 'GROUPS';
  readonly start: FrameEdge<Offset>;
  readonly end: FrameEdge<Offset>;
  readonly exclude?: 'CURRENT ROW' | 'GROUP' | 'TIES' | undefined;
}

/** PRECEDING or FOLLOWING without an offset is UNBOUNDED. */
export interface FrameEdge<Offset = Expression> {
  readonly side: 'PRECEDING' | 'CURRENT ROW' | 'FOLLOWING';
  readonly offset?: Offset | undefined;
}

export interface Ordering {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nulls?: 'FIRST' | 'LAST';
}

export interface ResultItem {
  readonly expression: Expression;
  /** The expression as it was typed, which names its column. */
  readonly text: string;
  /** The text is in another dialect or has an older meaning, so it cannot be printed in place of the expression. */
  readonly foreign?: true;
  readonly alias?: string;
}

export type JoinType = 'INNER' | 'LEFT' | 'RIGHT' | 'FULL';

/** The index that INDEXED BY names, or `false` for NOT INDEXED. */
export type IndexHint = string | false;

export type From =
  | {
      readonly kind: 'table';
      readonly name: string;
      /** It was written as `main.name`, which tells it from a common table of that name, or narrows `sqlite_master`. */
      readonly qualified?: true;
      /** It was written as `temp.name`. */
      readonly temporary?: true;
      readonly alias?: string;
      readonly indexedBy?: IndexHint;
    }
  | {
      readonly kind: 'derived';
      readonly query: QueryNode;
      readonly alias?: string;
      readonly columns?: readonly string[];
      readonly lateral?: true;
    }
  /** With `columns`, the alias names a table and they name the element and its number. */
  | {
      readonly kind: 'unnest';
      readonly array: Expression;
      readonly alias?: string;
      readonly columns?: readonly string[];
      readonly ordinality?: string;
    }
  | {
      readonly kind: 'function';
      readonly name: string;
      readonly operands: readonly Expression[];
      readonly alias?: string;
      readonly columns?: readonly string[];
    }
  | Join;

export interface Join {
  readonly kind: 'join';
  readonly type: JoinType;
  readonly left: From;
  readonly right: From;
  readonly on?: Expression;
  readonly using?: readonly string[] | 'NATURAL';
  /** It was written as a comma, which binds more loosely than JOIN. */
  readonly comma?: true;
}

export interface Select {
  readonly kind: 'select';
  /** SELECT AS SQLITE: its names, joins, grouping and order follow SQLite's rules. */
  readonly sqlite?: true;
  readonly distinct?: boolean;
  readonly distinctOn?: readonly Expression[];
  readonly items: readonly ResultItem[];
  readonly from?: From;
  readonly where?: Expression;
  /** ROLLUP, CUBE and GROUPING SETS are calls here, and `()` is an empty row value. */
  readonly groupBy?: readonly Expression[];
  readonly having?: Expression;
  readonly windows?: readonly { readonly name: string; readonly window: WindowDefinition }[];
}

/** The name of the call that stands for `GROUPING SETS (…)`. */
export const GROUPING_SETS = 'grouping sets';

/** The name of a call around a LIMIT or an OFFSET, in which a negative number is the same as none. */
export const SQLITE_ROW_COUNT = 'sqlite.row_count';

export const ROWID_NAMES: readonly string[] = ['rowid', 'oid', '_rowid_'];

export type SetOperator = 'UNION' | 'INTERSECT' | 'EXCEPT';

export interface Compound {
  readonly kind: 'compound';
  readonly operator: SetOperator;
  readonly all: boolean;
  readonly operands: readonly QueryBody[];
}

export interface Values {
  readonly kind: 'values';
  readonly rows: readonly (readonly Expression[])[];
}

export type QueryBody = Select | Values | Compound | QueryNode;

export interface CommonTable {
  readonly name: string;
  readonly materialized?: true;
  readonly columns?: readonly string[];
  readonly query: QueryNode;
}

export interface With {
  readonly recursive: boolean;
  readonly tables: readonly CommonTable[];
}

/** ORDER BY, LIMIT and OFFSET. */
export interface Paging {
  readonly orderBy?: readonly Ordering[];
  readonly limit?: Expression;
  readonly offset?: Expression;
}

export interface QueryNode extends Paging {
  readonly kind: 'query';
  readonly with?: With;
  readonly body: QueryBody;
}

/** What `main.` or `temp.` before a name asks for: something permanent, or something temporary. */
export type SchemaName = 'main' | 'temp';

interface WriteClauses {
  readonly schema?: SchemaName;
  readonly with?: With;
  readonly table: string;
  readonly alias?: string;
  readonly returning?: readonly ResultItem[];
}

interface ValueWrite extends WriteClauses {
  /** It follows SQLite's rules, and is printed as `SQLITE INSERT` or `SQLITE UPDATE`. */
  readonly sqlite?: true;
  /** The action after OR. Our own INSERT OR REPLACE and OR IGNORE are in `onConflict` instead. */
  readonly orAction?: ConflictAction;
}

export interface Assignment {
  /** Its target is in double quotes. */
  readonly quoted?: true;
  /** Several take the parts of a row value. */
  readonly paths: readonly Path[];
  readonly value: Expression;
}

/** One part of a key: a path, or an expression, whose `path` is empty. */
export interface KeyPart {
  readonly path: Path;
  readonly expression?: Expression;
  readonly descending?: boolean;
  /** It stands for every element of the array at the path, or for the value `within` every element. */
  readonly each?: boolean;
  readonly within?: Path;
  readonly collation?: string;
  /** How much a match in it counts, in a full-text index. */
  readonly weight?: number;
}

export interface OnConflict {
  readonly target?: readonly KeyPart[];
  /** That of a partial index. */
  readonly condition?: Expression;
  readonly constraint?: string;
  /** It was written as INSERT OR REPLACE or INSERT OR IGNORE. */
  readonly shorthand?: true;
  readonly action: 'NOTHING' | 'REPLACE' | 'UPDATE';
  readonly set?: readonly Assignment[];
  readonly where?: Expression;
}

/** A tuple, or an expression that gives an object or an array of them. */
export type InsertRow = { readonly kind: 'tuple'; readonly values: readonly Expression[] } | Expression;

export interface InsertRows {
  readonly kind: 'rows';
  readonly rows: readonly InsertRow[];
  /** A hidden parameter that holds the real tuples, as arrays. `rows` then has one tuple, which only shows their length. */
  readonly tuples?: Expression;
}

export interface Insert extends ValueWrite {
  readonly kind: 'insert';
  readonly columns?: readonly Path[];
  readonly source: QueryNode | InsertRows;
  /** The first that applies is taken. */
  readonly onConflict?: readonly OnConflict[];
}

export interface Update extends ValueWrite, Paging {
  readonly kind: 'update';
  readonly indexedBy?: IndexHint;
  readonly set?: readonly Assignment[];
  readonly unset?: readonly Path[];
  /** In place of the rest: an array of documents, each to replace the row with its primary key. Collections use it. */
  readonly successors?: Expression;
  readonly from?: From;
  readonly where?: Expression;
}

export interface Delete extends WriteClauses, Paging {
  readonly kind: 'delete';
  readonly indexedBy?: IndexHint;
  /** The tables of USING. */
  readonly from?: From;
  readonly where?: Expression;
}

export type DataStatement = QueryNode | Insert | Update | Delete;

export function operation(operator: OperatorName, ...operands: Expression[]): Expression {
  return { kind: 'operation', operator, operands };
}

export function literal(value: Value): Expression {
  return { kind: 'literal', value };
}

export function isOperation<Name extends OperatorName>(
  expression: Expression,
  operator: Name,
): expression is Extract<Expression, { kind: 'operation' }> & { operator: Name } {
  return expression.kind === 'operation' && expression.operator === operator;
}

/** The steps that follow the `[*]` of an EACH. */
export function stepsOf({ operands }: Extract<Expression, { kind: 'operation' }>): Path {
  return operands.slice(1).map((step) => (step as Literal).value as PathStep);
}

/** The expression that a part of a key stands for, without its collation. */
export function expressionOf({ path, expression, each, within = [] }: KeyPart): Expression {
  const whole = expression ?? { kind: 'path', path };
  return each ? operation('EACH', whole, ...within.map(literal)) : whole;
}

/** Whether any node of a tree passes a test. The values of literals are data, and are not looked into. */
export function someNode(tree: unknown, test: (node: Expression | From) => boolean): boolean {
  if (typeof tree !== 'object' || tree === null) return false;
  if (Array.isArray(tree)) return tree.some((child) => someNode(child, test));
  const node = tree as Expression | From;
  if (node.kind !== undefined && test(node)) return true;
  if (node.kind === 'literal') return false;
  for (const name in node) if (someNode(node[name as keyof typeof node], test)) return true;
  return false;
}

/** A copy of a tree in which each node is what `replace` gives for it. Its children are visited if that is `undefined`. */
export function mapNodes<Tree>(tree: Tree, replace: (node: Expression | From) => Expression | undefined): Tree {
  if (Array.isArray(tree)) return tree.map((each) => mapNodes(each, replace)) as Tree;
  if (typeof tree !== 'object' || tree === null) return tree;
  const node = tree as Tree & (Expression | From);
  const replaced = 'kind' in node ? replace(node) : undefined;
  if (replaced !== undefined || node.kind === 'literal') return (replaced ?? tree) as Tree;
  return Object.fromEntries(Object.entries(node).map(([name, child]) => [name, mapNodes(child, replace)])) as Tree;
}

/** An expression as it was written, with each lifted parameter turned back into its literal. */
export function withLiterals(expression: Expression, parameters: readonly Value[]): Expression {
  return mapNodes(expression, (node) =>
    node.kind === 'parameter' && node.lifted ? literal(parameters[node.index]) : undefined,
  );
}

export function storedType(name: TypeName): DeclaredType {
  return name === 'date' ? 'timestamp' : name === 'json' ? 'any' : name === 'number' ? 'double' : name;
}

export function isParenthesizedList(expression: Expression): expression is Extract<Expression, { kind: 'operation' }> {
  return expression.kind === 'operation' && expression.parenthesized === true;
}
