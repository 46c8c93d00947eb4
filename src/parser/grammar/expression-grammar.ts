/**
 * The rules for infix and postfix operators.
 *
 * They are parsed by precedence climbing instead of with a rule for each level. `expression(floor)` parses an operand,
 * and then consumes operators for as long as they bind at least as tightly as `floor`. Each operator parses its right
 * side with a higher floor. So in `a * b + c`, the right side of `*` stops before the `+`. This keeps the stack
 * shallow, and lets each dialect supply a table of precedences.
 */

import type { IOrAlt, IToken } from 'chevrotain';
import { type Expression, type From, isOperation, literal, type OperatorName, operation, type Select } from '../ast.js';
import { foldName } from '../keywords.js';
import * as T from '../tokens.js';
import { CHAIN_LINK, type Rule } from './base-grammar.js';
import { OperandGrammar } from './operand-grammar.js';

const SYNONYMS: Record<string, OperatorName> = {
  '==': '=',
  '<>': '!=',
  '~': '=~',
  '!~': '=~',
  '~*': '=~',
  '!~*': '=~',
  '<@': '@>',
  REGEXP: '=~',
  ILIKE: 'LIKE',
};
/** PostgreSQL's JSON operators that we parse as function calls. They bind as tightly as `@>`. */
const JSON_CALLS: Record<string, string> = {
  '#-': 'jsonb_delete_path',
  '?': 'jsonb_exists',
  '?|': 'jsonb_exists_any',
  '?&': 'jsonb_exists_all',
};
const INFIX_WORDS = new Set(['AND', 'OR', 'IS', 'IN', 'LIKE', 'ILIKE', 'REGEXP', 'BETWEEN']);
const NULL_TESTS = new Set(['ISNULL', 'NOTNULL']);

function operatorOf({ tokenType: { name } }: IToken): OperatorName {
  return name in JSON_CALLS ? '@>' : (SYNONYMS[name] ?? name);
}

function negateIf(negated: unknown, expression: Expression): Expression {
  return negated ? operation('NOT', expression) : expression;
}

/** Builds the node for an infix symbol. Some symbols are shorthands: `a <@ b` becomes `b @> a`. */
function symbolic(token: IToken, left: Expression, right: Expression): Expression {
  const { image } = token;
  if (image in JSON_CALLS) return { kind: 'call', name: JSON_CALLS[image], operands: [left, right] };
  if (image === '<@') return operation('@>', right, left);
  const second = image.endsWith('~*') ? operation('||', literal('(?i)'), right) : right;
  return negateIf(image.startsWith('!~'), operation(operatorOf(token), left, second));
}

export abstract class ExpressionGrammar extends OperandGrammar {
  /** Parses an operand and the operators after it that bind at least as tightly as `floor`. */
  protected readonly expression: Rule<Expression, [floor?: number]> = this.rule('expression', (floor = 0) => {
    const outer = this.descend();
    let left = this.simpleOperand() ?? this.sub(this.operand);
    this.many(0, {
      GATE: () => this.nextPrecedence() >= floor,
      DEF: () => {
        const previous = left;
        left = this.sub(this.infix, left);
        if (left !== previous) this.descend(CHAIN_LINK);
      },
    });
    this.depth = outer;
    return left;
  });

  private nextPrecedence(): number {
    const { precedence } = this.dialect;
    const { tokenType } = this.LA(1);
    if (tokenType === T.Comma || tokenType === T.CloseParenthesis) return -1;
    const token = this.LA(this.sees(1, 'NOT') ? 2 : 1);
    if (NULL_TESTS.has(tokenType.name) || this.seesNotNull()) return precedence.IS;
    // A parameter never follows an operand, so a `?` there is an operator.
    if (this.LA(1).image === '?') return precedence['@>'];
    if (this.seesCollate() || (this.sees(1, 'AT') && this.seesWord(2, /^time$/i))) return precedence.COLLATE;
    if (token.tokenType === T.KEYWORD.GLOB)
      return this.seesGlobPattern(this.sees(1, 'NOT') ? 3 : 2) ? precedence.LIKE : -1;
    const isOperator = this.sees(1, T.Infix) || INFIX_WORDS.has(token.tokenType.name);
    return isOperator ? precedence[operatorOf(token)] : -1;
  }

  private seesNotNull(): boolean {
    return this.sees(1, 'NOT') && this.sees(2, 'NULL');
  }

  private seesCollate(): boolean {
    return this.sees(1, 'COLLATE') && (this.seesPlainName(2) || this.sees(2, T.SingleQuoted));
  }

  private seesGlobPattern(distance: number): boolean {
    return (
      this.dialect.name === 'sqlite' ||
      this.seesPlainName(distance) ||
      [T.SingleQuoted, T.Parameter, T.Colon, T.OpenParenthesis].some((kind) => this.sees(distance, kind))
    );
  }

  private readonly infix: Rule<Expression, [Expression]> = this.rule('infix', (left: Expression) => {
    // A chain of ANDs or ORs becomes one node, so a long chain does not make a deep tree.
    const logical = (operator: 'AND' | 'OR'): IOrAlt<Expression> =>
      this.on(operator, () => {
        const right = this.tighterThan(operator);
        if (left?.kind !== 'operation' || left.operator !== operator) return operation(operator, left, right);
        (left.operands as Expression[]).push(right);
        return left;
      });
    const symbol = (): Expression => {
      const token = this.take(T.Infix);
      return symbolic(token, left, this.tighterThan(operatorOf(token)));
    };
    const hasKey = (): Expression => {
      const { startOffset } = this.take(T.Parameter);
      const suffix = this.option(3, {
        GATE: () => /^[|&]$/.test(this.LA(1).image) && this.LA(1).startOffset === startOffset + 1,
        DEF: () => this.take(T.Infix).image,
      });
      return { kind: 'call', name: JSON_CALLS[`?${suffix ?? ''}`], operands: [left, this.tighterThan('@>')] };
    };
    const atTimeZone = (): Expression => {
      this.take(T.Identifier);
      this.require(() => this.seesWord(1, /^zone$/i), 'expected AT TIME ZONE');
      return {
        kind: 'call',
        name: 'timezone',
        operands: [this.take(T.Identifier) && this.tighterThan('COLLATE'), left],
      };
    };
    const isNull = (): Expression => operation('IS', left, { kind: 'literal', value: null });
    const is = (): Expression => {
      const [not, distinct] = [this.accept(0, 'NOT'), this.accept(1, 'DISTINCT', 'FROM')];
      return negateIf(not !== distinct, operation('IS', left, this.tighterThan('IS')));
    };
    return this.oneOf(0, [
      { GATE: () => this.seesQuantifier(), ALT: () => this.sub(this.quantified, left) },
      { ALT: symbol },
      { ALT: hasKey },
      this.on('COLLATE', () => operation('COLLATE', left, literal(this.sub(this.collation)))),
      this.on('AT', atTimeZone),
      logical('AND'),
      logical('OR'),
      this.on('IS', is),
      this.on('ISNULL', isNull),
      this.on('NOTNULL', () => operation('NOT', isNull())),
      { GATE: () => this.seesNotNull(), ALT: () => this.words('NOT', 'NULL') && operation('NOT', isNull()) },
      { ALT: () => negateIf(this.accept(2, 'NOT'), this.sub(this.predicate, left)) },
    ]);
  });

  private seesQuantifier(): boolean {
    return /^(any|some|all)$/i.test(this.LA(2).image) && this.sees(3, T.OpenParenthesis);
  }

  /** `= ANY (…)` is IN, and `<> ALL (…)` is NOT IN. */
  private readonly quantified: Rule<Expression, [Expression]> = this.rule('quantified', (left: Expression) => {
    const operator = operatorOf(this.take(T.Infix));
    const all = this.take(T.Word).tokenType === T.KEYWORD.ALL;
    this.require(
      () => operator === (all ? '!=' : '='),
      'only = ANY and <> ALL exist; compare with min or max, or use EXISTS',
    );
    const among = (): Expression => {
      const list = this.parenthesized(() => this.sub(this.expression));
      if (list.kind === 'subquery' && list.mode === 'scalar') return { ...list, mode: 'any', operand: left };
      if (isOperation(list, 'ARRAY') || isOperation(list, 'EACH')) return operation('IN', left, list);
      return { kind: 'operation', operator: 'IN', operands: [left, list], quantified: true };
    };
    const found: Expression = this.oneOf(0, [
      {
        GATE: () => this.seesQuery(2),
        ALT: () => ({ kind: 'subquery', mode: 'in', operand: left, query: this.subquery() }),
      },
      { ALT: among },
    ]);
    return negateIf(all, found);
  });

  private readonly predicate: Rule<Expression, [Expression]> = this.rule('predicate', (left: Expression) => {
    const like = (): Expression => {
      const word = this.oneWord(1, 'LIKE', 'ILIKE');
      const pattern = this.tighterThan('LIKE');
      const escaper = this.clause(0, 'ESCAPE', () => this.tighterThan('LIKE'));
      const operands = escaper === undefined ? [left, pattern] : [left, pattern, escaper];
      const isMarked = word === 'ILIKE' && this.dialect.name === 'sqlite';
      return isMarked ? { kind: 'operation', operator: 'LIKE', operands, ilike: true } : operation('LIKE', ...operands);
    };
    const inList = (): Expression => {
      const operands = this.parenthesized(() => this.option(1, () => this.expressions(0)) ?? []);
      const only = operands[0];
      if (operands.length === 1 && only.kind === 'subquery' && only.mode === 'scalar')
        return { ...only, mode: 'in', operand: left };
      return operation('IN', left, { kind: 'operation', operator: 'ARRAY', operands, parenthesized: true });
    };
    const isIn = (): Expression =>
      this.oneOf(2, [
        {
          GATE: () => this.seesQuery(2),
          ALT: () => ({ kind: 'subquery', mode: 'in', operand: left, query: this.subquery() }),
        },
        { ALT: inList },
        { GATE: () => this.seesTable(), ALT: () => this.sub(this.inTable, left) },
        { GATE: () => !this.sees(1, 'NOT'), ALT: () => operation('IN', left, this.tighterThan('IN')) },
      ]);
    return this.oneOf(0, [
      this.on('IN', isIn),
      this.on('BETWEEN', () =>
        operation('BETWEEN', left, this.tighterThan('NOT'), this.words('AND') && this.tighterThan('BETWEEN')),
      ),
      this.on('REGEXP', () => operation('=~', left, this.tighterThan('=~'))),
      this.on('GLOB', () => ({ kind: 'call', name: 'glob', operands: [this.tighterThan('LIKE'), left] })),
      { ALT: like },
    ]);
  });

  /** In SQLite's dialect, a name after IN is a table. A longer path, as in `IN t.tags`, still means an array. */
  private seesTable(): boolean {
    if (this.dialect.name !== 'sqlite' || this.dialect.readsArrayAfterIn) return false;
    return this.sees(2, T.Dot) ? this.seesWord(1, /^(main|temp)$/i) : !this.sees(2, T.OpenBracket);
  }

  /** `x IN t` is short for `x IN (SELECT * FROM t)`. `t` may also be a call of a table function. */
  private readonly inTable: Rule<Expression, [Expression]> = this.rule('inTable', (operand: Expression) => {
    const name = this.objectName();
    const operands = this.option(0, () => this.parenthesized(() => this.option(1, () => this.expressions(0)) ?? []));
    return this.ACTION(() => {
      const from: From = operands ? { kind: 'function', name: foldName(name), operands } : { kind: 'table', name };
      const body: Select = { kind: 'select', items: [{ expression: { kind: 'star' }, text: '*' }], from };
      return { kind: 'subquery', mode: 'in', operand, query: { kind: 'query', body } };
    });
  });
}
