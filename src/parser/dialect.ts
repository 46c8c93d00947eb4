/**
 * One grammar reads the SQL of several databases. A `Dialect` holds all that the parser needs to know of one of them:
 *
 *     text ── readToken ──> tokens ── grammar, precedence ──> their tree ── lower ──> our tree
 *
 * After `lower`, a tree means the same in every dialect, and printing it gives our own SQL. That is why a view or a CHECK
 * that was defined in one dialect can be read in any other.
 */

import type { IToken, TokenType } from 'chevrotain';
import type { OperatorName } from './ast.js';
import { PRECEDENCE } from './precedence.js';
import type { StatementNode } from './schema-ast.js';

/** A token that a dialect spells in its own way. Without a `type` it is a space or a comment. */
export interface DialectToken {
  readonly type?: TokenType;
  readonly end: number;
  /** For a string or a quoted name, what it stands for. */
  readonly value?: string;
}

export interface Dialect {
  readonly name: 'genmai' | 'sqlite' | 'postgres' | 'chai';
  readonly precedence: Readonly<Record<OperatorName, number>>;
  /** For a dialect that casts by SQLite's affinity: the names of types, in upper case, that keep our meaning in a CAST. */
  readonly ownCastTypes?: readonly string[];
  /** For SQLite's dialect: a name after IN is an array field's, as in ours, and not a table's. */
  readonly readsArrayAfterIn?: true;
  /** Reads the token at an offset, or returns `undefined` if it is spelled as ours is. `before` holds the earlier tokens. */
  readToken?(text: string, offset: number, before: readonly IToken[]): DialectToken | undefined;
  /** Rewrites a statement so that it has the meaning that it has in this dialect's database. */
  lower?(statement: StatementNode): StatementNode;
}

export const GENMAI: Dialect = { name: 'genmai', precedence: PRECEDENCE };
