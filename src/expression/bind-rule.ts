/**
 * Binds stored expressions, which the code calls rules: CHECKs, DEFAULTs, index expressions and generated fields.
 *
 * A stored expression must mean the same to every program that opens the database. So it cannot use parameters,
 * subqueries or functions that a program registers. An index or a generated field must also be deterministic.
 */

import { pathReader } from '../document/path.js';
import type { Document, Value } from '../document/value.js';
import type { Expression } from '../parser/ast.js';
import { printExpression } from '../parser/print/print-query.js';
import type { Shape } from '../parser/schema-ast.js';
import { GenmaiError, raise } from '../runtime/errors.js';
import { MEBIBYTE, resolveLimits } from '../runtime/limits.js';
import { Pacer } from '../runtime/task.js';
import { bind, descend, type NameResolver } from './bind.js';
import { compile } from './compile.js';
import type { Context } from './context.js';
import { type FieldTerm, someTerm, type Term } from './term.js';

export type RuleKind = 'a CHECK' | 'a DEFAULT' | 'an index' | 'a generated field' | 'USING';

interface RuleOptions {
  /** True while the expression is being defined. Type errors are ignored in an expression that is already stored. */
  readonly isNew?: boolean;
  /** Edition 1 by default. A DEFAULT uses edition 2, because no stored value has to agree with it. */
  readonly edition?: 1 | 2;
  readonly unquote?: NameResolver['unquote'];
  readonly onSequence?: (name: string) => void;
}

/** The term for a table's whole row, which is in slot 0. */
export function rowTerm(shape: Shape | undefined): FieldTerm {
  return { kind: 'field', slot: 0, path: [], type: 'object', shape, source: { kind: 'star' } };
}

/** `shape` describes the table's row. Omit it for a DEFAULT, which cannot read a row. */
export function bindRule(
  kind: RuleKind,
  expression: Expression,
  shape?: Shape,
  { isNew, edition = kind === 'a DEFAULT' ? 2 : 1, unquote, onSequence }: RuleOptions = {},
): Term {
  const refuse = (what: string) => (): never => {
    throw new GenmaiError('MISUSE', `${kind} cannot use ${what}: ${printExpression(expression)}`);
  };
  const row = rowTerm(shape);
  const term = bind(expression, {
    functions: new Map(),
    storedIn: kind,
    edition,
    unquote: unquote ?? ((each) => each),
    refuse: isNew ? raise : () => {},
    path: shape ? (path) => descend(row, path) : refuse('a field'),
    star: shape ? () => row : refuse('a field'),
    key: refuse('pk()'),
    parameter: refuse('a parameter'),
    subquery: refuse('a subquery'),
    aggregate: refuse('an aggregate'),
    window: refuse('a window function'),
    match: refuse('MATCH'),
    sequence: shape ? refuse('a sequence') : (name) => onSequence?.(name),
  });
  if ((kind === 'an index' || kind === 'a generated field') && someTerm(term, isUnstable))
    refuse('a value that depends on chance, the clock, a time zone or a locale')();
  return term;
}

function isUnstable(term: Term): boolean {
  if (term.kind !== 'application') return false;
  const { volatile, unstable } = term.operation;
  return Boolean(volatile || (typeof unstable === 'function' ? unstable(term.operands) : unstable));
}

const NO_LIMITS = resolveLimits({ documentSize: 1024 * MEBIBYTE, documentDepth: Number.POSITIVE_INFINITY });

function outsideStatement(): never {
  throw new GenmaiError('MISUSE', 'an index or a generated field cannot use the clock or the local time zone');
}

/** Compiles the term of an index or a generated field. The function runs outside any statement, and never suspends. */
export function compileStored(term: Term): (document: Document) => Value {
  if (term.kind === 'field') return pathReader(term.path);
  const input = compile(term);
  const context: Context = {
    parameters: [],
    limits: NO_LIMITS,
    pacer: new Pacer(),
    outer: [],
    answers: undefined,
    memo: new Map(),
    now: outsideStatement,
    counted: outsideStatement,
    nextValue: outsideStatement,
    setValue: outsideStatement,
  };
  return (document) => input([document], context);
}
