/**
 * The rules for operands: literals, parameters, paths, CASE, subqueries, arrays and objects, and the suffixes that can
 * follow them (`.name`, `[index]` and `::type`).
 */

import type { IOrAlt, IToken } from 'chevrotain';
import { type Expression, isOperation, literal, type OperatorName, operation, type QueryNode } from '../ast.js';
import { TYPE_NAMES } from '../keywords.js';
import { readMarker } from '../marker.js';
import { ParameterList } from '../parameters.js';
import * as T from '../tokens.js';
import { CHAIN_LINK, type Rule } from './base-grammar.js';
import { CallGrammar } from './call-grammar.js';

const PREFIXES: Record<string, OperatorName> = { '-': 'NEGATE', '+': 'PLUS', '~': '~' };

/** Builds `operand[step]`. A constant step just extends a path, so that an index on that path can be used. */
function subscript(operand: Expression, step: Expression, quoted?: true): Expression {
  if (step.kind === 'literal') {
    const { value } = step;
    const isStep =
      typeof value === 'string' || (typeof value === 'number' && Number.isSafeInteger(value) && value >= 0);
    if (isStep && operand.kind === 'path') return { kind: 'path', path: [...operand.path, value], quoted };
    if (isStep && isOperation(operand, 'EACH')) return operation('EACH', ...operand.operands, literal(value));
  }
  return operation('SUBSCRIPT', operand, step);
}

export abstract class OperandGrammar extends CallGrammar {
  protected abstract readonly query: Rule<QueryNode>;
  protected parameters = new ParameterList(this.dialect);
  protected inTrigger = false;
  private primaries: { ERR_MSG: string; DEF: IOrAlt<Expression>[] } | undefined;

  protected get parameterCount(): number {
    return this.parameters.count;
  }

  protected expressions(index: number): Expression[] {
    return this.list(index, () => this.sub(this.expression));
  }

  /** Whether a query starts `distance` tokens ahead. */
  protected seesQuery(distance: number): boolean {
    if (this.sees(distance, 'VALUES')) return this.sees(distance + 1, T.OpenParenthesis);
    return this.sees(distance, 'SELECT') || (this.sees(distance, 'WITH') && this.sees(distance + 1, T.Name));
  }

  protected readonly operand: Rule<Expression> = this.rule('operand', () => {
    const outer = this.depth;
    this.primaries ??= { ERR_MSG: 'an expression', DEF: this.listPrimaries() };
    let operand: Expression = this.oneOf(0, this.primaries);
    this.many(0, () => {
      operand = this.sub(this.suffix, operand);
      this.descend(CHAIN_LINK);
    });
    this.depth = outer;
    return operand;
  });

  private readonly suffix: Rule<Expression, [Expression]> = this.rule('suffix', (operand: Expression) => {
    const bracketed = (): Expression => {
      const step = this.take(T.OpenBracket) && this.sub(this.step);
      return this.take(T.CloseBracket) && this.ACTION(() => subscript(operand, step));
    };
    const dotted = (): Expression => {
      const value = this.take(T.Dot) && this.fieldName(this.sub(this.label));
      return this.ACTION(() =>
        subscript(operand, { kind: 'literal', value }, this.sees(0, T.DoubleQuoted) || undefined),
      );
    };
    return this.oneOf(0, [
      { ALT: dotted },
      { GATE: () => this.sees(2, T.Star), ALT: () => this.everyElement() && operation('EACH', operand) },
      { ALT: bracketed },
      { ALT: () => this.take(T.DoubleColon) && this.sub(this.castTo, operand) },
    ]);
  });

  protected everyElement(): true {
    for (const symbol of [T.OpenBracket, T.Star, T.CloseBracket]) this.take(symbol);
    return true;
  }

  /** The subscript in brackets. In `a["odd name"]`, the quoted text is a field name in every quote mode. */
  private readonly step: Rule<Expression> = this.rule('step', () =>
    this.oneOf(0, {
      ERR_MSG: 'an expression',
      DEF: [
        {
          GATE: () => this.sees(2, T.CloseBracket),
          ALT: () => ({ kind: 'literal', value: this.unquote(this.take(T.DoubleQuoted)) }),
        },
        { ALT: () => this.sub(this.expression) },
      ],
    }),
  );

  /** Whether the next token must be a name. Double-quoted text before `.`, `[` or `(` cannot be a string. */
  private seesName(): boolean {
    if (!this.sees(1, T.DoubleQuoted) || this.quotes === 'names') return true;
    return this.sees(2, T.Dot) || this.sees(2, T.OpenBracket) || this.sees(2, T.OpenParenthesis);
  }

  private listPrimaries(): IOrAlt<Expression>[] {
    const constant = (value: boolean | null) => (): Expression => ({ kind: 'literal', value });
    const opens = (): boolean => this.sees(2, T.OpenParenthesis);
    const string = (token: IToken): Expression => this.ACTION(() => this.stringLiteral(token));
    const now: Expression = { kind: 'call', name: 'now', operands: [] };
    const nowAsText = (name: string): Expression => ({ kind: 'call', name, operands: [literal('now')] });
    const isSqlite = (): boolean => this.dialect.name === 'sqlite';
    const nextValue = (): Expression => ({
      kind: 'nextValue',
      sequence: this.words('VALUE', 'FOR') && this.sub(this.name),
    });
    return [
      { ALT: () => this.numberLiteral(this.take(T.Numeral), '') },
      { ALT: () => string(this.take(T.SingleQuoted)) },
      { ALT: () => this.parameter(this.take(T.Parameter)) },
      {
        GATE: () => this.LA(2).startOffset === this.LA(1).startOffset + 1,
        ALT: () => this.parameter(this.take(T.Colon), this.take(T.Word)),
      },
      { ALT: () => this.sub(this.prefixed) },
      { ALT: () => this.sub(this.grouping) },
      this.on('NULL', constant(null)),
      this.on('TRUE', constant(true)),
      this.on('FALSE', constant(false)),
      this.on('NOT', () => operation('NOT', this.sub(this.expression, this.dialect.precedence.NOT))),
      this.on('CASE', () => this.sub(this.caseBody)),
      this.on('CAST', () => this.parenthesized(() => this.cast()), opens),
      this.on('EXTRACT', () => this.parenthesized(() => this.extract()), opens),
      this.on('EXISTS', () => ({ kind: 'subquery', mode: 'exists', query: this.subquery() }), opens),
      this.on('NEXT', nextValue, () => this.sees(2, 'VALUE') && this.sees(3, 'FOR')),
      this.on(
        'INTERVAL',
        () => this.sub(this.interval),
        () => this.seesInterval(),
      ),
      this.on(
        'RAISE',
        () => this.sub(this.raise),
        () => this.inTrigger && opens(),
      ),
      this.on(
        'MATCH',
        () => this.sub(this.match),
        () => this.seesMatch(),
      ),
      this.on('CURRENT_TIMESTAMP', () => (isSqlite() ? nowAsText('datetime') : now)),
      this.on('CURRENT_DATE', () => (isSqlite() ? nowAsText('date') : { kind: 'cast', operand: now, type: 'date' })),
      this.on('CURRENT_TIME', () => nowAsText('time'), isSqlite),
      { GATE: () => this.seesName(), ALT: () => this.sub(this.named) },
      { ALT: () => string(this.take(T.DoubleQuoted)) },
      { ALT: () => string(this.take(T.EscapedText)) },
      { ALT: () => string(this.take(T.HexBlob)) },
      { ALT: () => this.sub(this.array) },
      { ALT: () => this.sub(this.object) },
    ];
  }

  protected subquery(): QueryNode {
    return this.parenthesized(() => this.sub(this.query));
  }

  /** `:name` arrives as two tokens, because a colon also appears in object literals. */
  private parameter(token: IToken, name?: IToken): Expression {
    return this.ACTION(() => {
      const text = token.image + (name?.image ?? '');
      return { kind: 'parameter', index: this.parameters.add(text, (problem) => this.fail(token, problem)), text };
    });
  }

  /** A minus sign is parsed as part of the number after it. Otherwise -2^63 would overflow before it was negated. */
  private readonly prefixed: Rule<Expression> = this.rule('prefixed', () =>
    this.oneOf(0, [
      {
        GATE: () => this.sees(2, T.Numeral) && !this.sees(3, T.DoubleColon),
        ALT: () => this.take(T.Minus) && this.numberLiteral(this.take(T.Numeral), '-'),
      },
      {
        ALT: () =>
          operation(PREFIXES[this.take(T.Prefix).image], this.sub(this.expression, this.dialect.precedence.NEGATE)),
      },
    ]),
  );

  /** Several expressions in parentheses are a row value. */
  private readonly grouping: Rule<Expression> = this.rule('grouping', () => {
    const tuple = (): Expression => {
      const operands = this.parenthesized(() => this.expressions(0));
      return operands.length === 1
        ? operands[0]
        : { kind: 'operation', operator: 'ARRAY', operands, parenthesized: true };
    };
    return this.oneOf(0, [
      { GATE: () => this.seesQuery(2), ALT: () => ({ kind: 'subquery', mode: 'scalar', query: this.subquery() }) },
      { ALT: tuple },
    ]);
  });

  private readonly caseBody: Rule<Expression> = this.rule('caseBody', () => {
    const subject = this.option(0, () => this.sub(this.expression));
    const branches: Expression[] = [];
    this.atLeastOne(0, () =>
      branches.push(this.words('WHEN') && this.sub(this.expression), this.words('THEN') && this.sub(this.expression)),
    );
    const otherwise = this.clause(1, 'ELSE', () => this.sub(this.expression));
    return this.words('END') && { kind: 'case', subject, branches, otherwise };
  });

  /** Everything that starts with a name: a path, a call, `t.*`, `ARRAY(SELECT …)` or `TIMESTAMP '…'`. */
  private readonly named: Rule<Expression> = this.rule('named', () => {
    const typeName = this.ACTION(() => TYPE_NAMES.get(this.LA(1).image.toUpperCase()));
    const name = this.sub(this.name);
    const quoted = (this.dialect.name === 'sqlite' && this.sees(0, T.DoubleQuoted)) || undefined;
    const typed = (): Expression => {
      const token = this.take(T.SingleQuoted);
      return this.ACTION(() => ({ kind: 'cast', operand: this.stringLiteral(token), type: typeName ?? 'any' }));
    };
    const call = (): Expression => {
      const found = this.sub(this.call, name);
      return this.ACTION(() => readMarker(found));
    };
    const special = this.option(0, {
      GATE: () =>
        this.sees(1, T.Dot)
          ? this.sees(2, T.Star) || this.sees(3, T.OpenParenthesis)
          : !this.sees(1, T.SingleQuoted) || typeName !== undefined,
      DEF: (): Expression =>
        this.oneOf(0, [
          {
            GATE: () => typeName === 'array' && this.seesQuery(2),
            ALT: () => ({ kind: 'subquery', mode: 'array', query: this.subquery() }),
          },
          { GATE: () => this.seesKeywordCall(name), ALT: () => this.sub(this.keywordCall, name) },
          { ALT: call },
          {
            GATE: () => this.sees(2, T.Star),
            ALT: () => this.take(T.Dot) && this.take(T.Star) && { kind: 'star', table: name },
          },
          { ALT: () => this.take(T.Dot) && this.sub(this.call, `${name}.${this.sub(this.label)}`) },
          { ALT: typed },
        ]),
    });
    const array = this.option(1, {
      GATE: () => special === undefined && this.seesArrayElements(),
      DEF: () => this.sub(this.array),
    });
    return special ?? array ?? { kind: 'path', path: [name], quoted };
  });

  /**
   * Whether the name just consumed is the keyword in `ARRAY[…]`. Unless it is in upper case, it could also be a field
   * with a subscript. It then counts as the keyword only where a subscript is impossible: when the brackets hold no
   * element or several, or after `?|` or `?&`.
   */
  private seesArrayElements(): boolean {
    const { image } = this.LA(0);
    if (image === 'ARRAY') return true;
    if (image.toLowerCase() !== 'array' || !this.sees(1, T.OpenBracket)) return false;
    if (this.sees(2, T.CloseBracket) || (this.LA(-2).image === '?' && ['|', '&'].includes(this.LA(-1).image)))
      return true;
    for (let at = 2, depth = 0; depth >= 0 && this.LA(at).image !== ''; at++) {
      const token = this.LA(at).image;
      if (token === ',' && depth === 0) return true;
      if (['(', '[', '{'].includes(token)) depth++;
      else if ([')', ']', '}'].includes(token)) depth--;
    }
    return false;
  }

  private readonly array: Rule<Expression> = this.rule('array', () => {
    const operands = this.take(T.OpenBracket) && (this.option(0, () => this.expressions(0)) ?? []);
    return this.take(T.CloseBracket) && { kind: 'operation', operator: 'ARRAY', operands };
  });

  private readonly object: Rule<Expression> = this.rule('object', () => {
    const names = new Set<string>();
    const field = (): Expression => {
      const name = this.sub(this.label);
      this.require(() => !names.has(name), 'the object has this field twice');
      names.add(name);
      return this.take(T.Colon) && this.sub(this.expression);
    };
    const operands = this.take(T.OpenBrace) && (this.option(0, () => this.list(0, field)) ?? []);
    return this.take(T.CloseBrace) && { kind: 'object', names: [...names], operands };
  });
}
