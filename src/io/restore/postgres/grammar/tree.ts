/**
 * The syntax trees of PostgreSQL's statements.
 *
 * A definition keeps its expressions as text, and each is parsed only when it is lowered. So an unsupported expression
 * loses only its own CHECK or default, never the whole table.
 */

import type { Expression, QueryNode } from '../../../../parser/ast.js';
import type { ForeignKey, SequenceOptions } from '../../../../parser/schema-ast.js';

export interface PostgresTypeName {
  /** The name without any sizes, such as `timestamp with time zone`. */
  readonly name: string;
  readonly sizes: readonly number[];
  readonly isArray: boolean;
}

/**
 * The expression nodes that Genmai's trees lack. They can appear wherever an `Expression` can, until they are lowered.
 */
export type PostgresNode =
  | { readonly kind: 'numeral'; readonly text: string }
  | { readonly kind: 'typeCast'; readonly operand: Expression; readonly type: PostgresTypeName }
  /** LIKE and ILIKE are the operators `~~` and `~~*`, as in a dump. A prefix operator has one operand. */
  | { readonly kind: 'operator'; readonly symbol: string; readonly operands: readonly Expression[] }
  /** `left symbol ANY (…)` or `ALL (…)`. IN is `= ANY`. */
  | {
      readonly kind: 'quantified';
      readonly symbol: string;
      readonly all: boolean;
      readonly left: Expression;
      readonly among: Expression | QueryNode;
    };

export function asExpression(node: PostgresNode): Expression {
  return node as unknown as Expression;
}

/** A prefix that marks a table name written after ONLY. No PostgreSQL name can contain this character. */
export const ONLY = '\0';

export interface Identity extends SequenceOptions {
  readonly sequence?: string;
}

export interface ColumnDefinition {
  readonly name: string;
  readonly type: PostgresTypeName;
  readonly notNull?: boolean;
  readonly default?: string;
  readonly generated?: string;
  readonly identity?: Identity;
  readonly collation?: string;
}

export type ConstraintBody =
  | { readonly kind: 'primaryKey' | 'unique'; readonly columns: readonly string[]; readonly nullsAreEqual?: boolean }
  | { readonly kind: 'check'; readonly condition: string }
  | { readonly kind: 'foreignKey'; readonly key: ForeignKey; readonly matchFull?: boolean }
  | { readonly kind: 'notNull'; readonly column: string }
  | { readonly kind: 'other'; readonly text: string };

export type ConstraintDefinition = ConstraintBody & {
  readonly name?: string;
  readonly deferred?: boolean;
  readonly notValid?: boolean;
  readonly noInherit?: boolean;
};

export type PartitionBound =
  | { readonly kind: 'default' | 'hash' }
  | { readonly kind: 'list'; readonly values: readonly string[] }
  | { readonly kind: 'range'; readonly from: readonly string[]; readonly to: readonly string[] };

export interface TableStatement {
  readonly kind: 'table';
  readonly name: string;
  readonly ifNotExists: boolean;
  readonly temporary: boolean;
  readonly columns: readonly ColumnDefinition[];
  readonly constraints: readonly ConstraintDefinition[];
  readonly inherits: readonly string[];
  readonly partitionKey?: readonly string[];
  readonly partitionOf?: { readonly parent: string; readonly bound: PartitionBound };
  /** The query of CREATE TABLE … AS. */
  readonly query?: string;
}

export type TableAction =
  | {
      readonly kind: 'addColumn';
      readonly column: ColumnDefinition;
      readonly constraints: readonly ConstraintDefinition[];
      readonly ifNotExists: boolean;
    }
  | { readonly kind: 'addConstraint'; readonly constraint: ConstraintDefinition }
  | { readonly kind: 'dropConstraint'; readonly name: string; readonly ifExists: boolean }
  | { readonly kind: 'dropColumn'; readonly column: string; readonly ifExists: boolean }
  | { readonly kind: 'default'; readonly column: string; readonly value: string | undefined }
  | { readonly kind: 'notNull'; readonly column: string; readonly notNull: boolean }
  | { readonly kind: 'identity'; readonly column: string; readonly identity: Identity }
  | { readonly kind: 'type'; readonly column: string; readonly type: PostgresTypeName; readonly using?: string }
  | { readonly kind: 'renameColumn'; readonly column: string; readonly to: string }
  | { readonly kind: 'renameTable'; readonly to: string }
  | { readonly kind: 'attach'; readonly partition: string; readonly bound: PartitionBound }
  | { readonly kind: 'ignored' }
  | { readonly kind: 'other'; readonly text: string };

export interface IndexStatement {
  readonly kind: 'index';
  readonly name?: string;
  readonly table: string;
  readonly ifNotExists: boolean;
  readonly unique: boolean;
  readonly method: string;
  readonly parts: readonly { readonly expression: string; readonly descending: boolean; readonly collation?: string }[];
  readonly nullsAreEqual: boolean;
  readonly condition?: string;
}

export interface ViewStatement {
  readonly kind: 'view';
  readonly name: string;
  readonly materialized: boolean;
  readonly columns?: readonly string[];
  readonly query: string;
}

export interface DomainStatement {
  readonly kind: 'domain';
  readonly column: ColumnDefinition;
  readonly constraints: readonly ConstraintDefinition[];
}

export type PostgresStatement =
  | TableStatement
  | IndexStatement
  | ViewStatement
  | DomainStatement
  | {
      readonly kind: 'alterTable';
      readonly name: string;
      readonly ifExists: boolean;
      readonly actions: readonly TableAction[];
    }
  | { readonly kind: 'attachIndex'; readonly name: string }
  | { readonly kind: 'enum'; readonly name: string; readonly labels: readonly string[] }
  | {
      readonly kind: 'addLabel';
      readonly name: string;
      readonly label: string;
      readonly before?: string;
      readonly after?: string;
    }
  | { readonly kind: 'collation'; readonly name: string }
  | {
      readonly kind: 'sequence';
      readonly name: string;
      readonly ifNotExists: boolean;
      readonly options: SequenceOptions;
    }
  | { readonly kind: 'drop'; readonly names: readonly string[] }
  | {
      readonly kind: 'truncate';
      readonly tables: readonly string[];
      readonly restart: boolean;
      readonly cascade: boolean;
    }
  | { readonly kind: 'copy'; readonly table: string; readonly columns?: readonly string[] }
  /** A query or a write, which `parseData` parses. */
  | { readonly kind: 'data' }
  /** A statement with no meaning in Genmai, such as a setting, an owner or a grant. */
  | { readonly kind: 'ignored' }
  /** An unsupported feature, such as a function. Without `what`, the note quotes the statement. */
  | { readonly kind: 'unsupported'; readonly what?: string };
