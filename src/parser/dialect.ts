/**
 * One grammar parses the SQL of several databases. A `Dialect` holds what the parser needs to know about one of them:
 *
 *     SQL ── readToken ──> tokens ── grammar, precedence ──> the dialect's tree ── lower ──> our tree
 *
 * After `lower`, the meaning of a tree does not depend on any dialect, and printing it produces our own SQL. That is
 * why a view or a CHECK that was defined in one dialect works in every other.
 */

import type { IToken, TokenType } from 'chevrotain';
import type { OperatorName } from './ast.js';
import { PRECEDENCE } from './precedence.js';
import type { StatementNode } from './schema-ast.js';

/** A token that a dialect lexes differently from ours. If it has no `type`, it is a space or a comment. */
export interface DialectToken {
  readonly type?: TokenType;
  readonly end: number;
  /** For a string or a quoted name, its value with the quotes and escapes removed. */
  readonly value?: string;
}

export interface Dialect {
  readonly name: 'genmai' | 'sqlite' | 'postgres' | 'chai';
  readonly precedence: Readonly<Record<OperatorName, number>>;
  /** For a dialect that casts by SQLite's affinity: the type names, in upper case, that keep our meaning in a CAST. */
  readonly ownCastTypes?: readonly string[];
  /** For SQLite's dialect: treat a name after IN as an array field, as our dialect does, instead of as a table. */
  readonly readsArrayAfterIn?: true;
  /** Reads the token at `offset`, or returns `undefined` to leave it to our lexer. `before` has the earlier tokens. */
  readToken?(text: string, offset: number, before: readonly IToken[]): DialectToken | undefined;
  /** Rewrites a statement into one of ours that does what the dialect's database would do. */
  lower?(statement: StatementNode): StatementNode;
}

export const GENMAI: Dialect = { name: 'genmai', precedence: PRECEDENCE };
