/** The syntax tree of expressions and queries, which contain each other. `ast.ts` re-exports all of it. */

import type { ArithmeticOperator, BitwiseOperator } from '../document/arithmetic.js';
import type { Path } from '../document/path.js';
import type { TypeSize } from '../document/sized-types.js';
import type { DeclaredType, Value } from '../document/value.js';

export type ComparisonOperator = '=' | '!=' | '<' | '<=' | '>' | '>=';

export type JsonOperator = '->' | '->>' | '#>' | '#>>';

/**
 * The operators of an `operation` node. Some need explaining:
 *
 * - AND, OR and ARRAY take any number of operands.
 * - Negated forms have no operator: `a NOT IN b` is represented as `NOT (a IN b)`.
 * - EACH is `a[*]`. Its other operands are literals, one for each path step after the `[*]`.
 * - COLLATE has the collation's name as a literal second operand. INTERVAL may have its unit there.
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

/** `any` is `x = ANY ((SELECT …))`. It works like `in`, except that a row which is an array counts as its elements. */
export type SubqueryMode = 'scalar' | 'exists' | 'array' | 'in' | 'any';

/**
 * The types that SQL can name. DATE and JSON are stored as TIMESTAMP and ANY, but a cast to them does extra work.
 * NUMBER is a DOUBLE that keeps a 64-bit integer exact instead of rounding it.
 */
export type TypeName = DeclaredType | 'date' | 'json' | 'number';

export interface WrittenType extends TypeSize {
  readonly type: TypeName;
}

/** What `"x"` means in an expression: always a name, always a string, or (`undefined`) decided for each statement. */
export type QuoteMode = 'names' | 'text' | undefined;

/** What happens when a row violates a constraint. The meanings are SQLite's: see `table/conflict-rules.ts`. */
export type ConflictAction = 'ROLLBACK' | 'ABORT' | 'FAIL' | 'IGNORE' | 'REPLACE';

/** Our RAISE(FAIL) undoes its statement. SQLite's keeps the rows that the statement has written so far. */
export type RaiseAction = 'IGNORE' | 'ABORT' | 'FAIL' | 'ROLLBACK' | 'SQLITE FAIL';

export interface Literal {
  readonly kind: 'literal';
  readonly value: Value;
  /** Marks a whole number that was written as `1.0`. */
  readonly double?: true;
  /** The number as it was written, if `value` has lost some digits. They are used when the number meets a decimal. */
  readonly digits?: string;
  /**
   * Marks a double-quoted string that may turn out to be a name. It is `amongNames` if the same statement puts a
   * field's name in double quotes elsewhere.
   */
  quoted?: 'alone' | 'amongNames';
}

/** The numbers and single-quoted strings of some SQL, by token offset. `spelling` leaves out a minus sign. */
export type LiteralTokens = Map<
  number,
  { readonly literal: Literal; readonly spelling: string; readonly negative: boolean }
>;

export type Expression =
  | Literal
  /** A `lifted` parameter has replaced a literal in a cached statement, and must behave exactly like that literal. */
  | { readonly kind: 'parameter'; readonly index: number; readonly text: string; readonly lifted?: true }
  /** `quoted` means that the last step of the path is in double quotes. */
  | { readonly kind: 'path'; readonly path: Path; readonly quoted?: true }
  | { readonly kind: 'star'; readonly table?: string }
  | { readonly kind: 'default' }
  /** A `parenthesized` ARRAY is a row value, or the list after IN. */
  | {
      readonly kind: 'operation';
      readonly operator: OperatorName;
      /** This LIKE was written as ILIKE, which SQLite lacks. Lowering keeps our meaning for it and removes the flag. */
      readonly ilike?: true;
      readonly operands: readonly Expression[];
      readonly parenthesized?: true;
      /** Marks an IN that was written as `= ANY (…)`, where a string may represent an array. */
      readonly quantified?: true;
      /** The operator has SQLite's meaning. See `marker.ts`. */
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
  /** `fields` holds the paths of a full-text index or the name of its table. It may be empty. */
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
  /** In lower case, including the package prefix if one was written. */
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
  /** The name of the window that this one extends. */
  readonly base?: string;
  readonly partitionBy?: readonly Expression[];
  readonly orderBy?: readonly Ordering[];
  readonly frame?: Frame;
}

/** `Offset` is the type of a distance: an expression in the syntax tree, and a term after binding. */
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
  /** The expression as it was typed. This is the column's name if there is no alias. */
  readonly text: string;
  /** `text` is in another dialect or has an older meaning, so the printer must print `expression` instead. */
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
      /** Written as `main.name`, so it is not a common table. For `sqlite_master`, it leaves out temporary objects. */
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
  /** With `columns`, `alias` names the table, and `columns` name the element and its position. */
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

/** The name of a call that wraps a LIMIT or OFFSET so that, as in SQLite, a negative count is ignored. */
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

/** The schema before a name: `main.` for a permanent object, or `temp.` for a temporary one. */
export type SchemaName = 'main' | 'temp';

/** One part of a key: a path or an expression. For an expression, `path` is empty. */
export interface KeyPart {
  readonly path: Path;
  readonly expression?: Expression;
  readonly descending?: boolean;
  /** The key holds every element of the array at `path`, or the value at the path `within` in every element. */
  readonly each?: boolean;
  readonly within?: Path;
  readonly collation?: string;
  /** In a full-text index, how much a match in this part counts towards the score. */
  readonly weight?: number;
}
