/**
 * Parses PostgreSQL's expressions by precedence climbing: its operators, its casts, and the operands that only it has.
 */

import { type Expression, literal, operation } from '../../../../parser/ast.js';
import { CHAIN_LINK, type Rule } from '../../../../parser/grammar/base-grammar.js';
import * as T from '../../../../parser/tokens.js';
import { asExpression, type PostgresTypeName } from './tree.js';
import { WordGrammar } from './word-grammar.js';

/**
 * Precedence levels. Inherited rules pass in minimum levels from Genmai's table, so shared levels must have the same
 * numbers.
 */
const LEVEL = {
  or: 1,
  and: 2,
  not: 3,
  is: 4,
  comparison: 5,
  in: 6,
  other: 7,
  sum: 8,
  product: 9,
  power: 10,
  zone: 11,
  sign: 12,
};
const SYMBOL_LEVELS = new Map([
  ...['=', '<>', '!=', '<', '<=', '>', '>='].map((symbol) => [symbol, LEVEL.comparison] as const),
  ...['+', '-'].map((symbol) => [symbol, LEVEL.sum] as const),
  ...['*', '/', '%'].map((symbol) => [symbol, LEVEL.product] as const),
  ['^', LEVEL.power],
]);
const PREDICATES = ['in', 'between', 'like', 'ilike', 'similar'];
const CLOCKS = ['current_timestamp', 'current_date', 'localtimestamp'];
/** The functions that are called without parentheses. */
const BARE_CALLS = [
  ...CLOCKS,
  'current_time',
  'localtime',
  'current_user',
  'session_user',
  'current_role',
  'current_schema',
];
const EXTENSION_CALLS = [
  'gen_random_uuid',
  'uuid_generate_v4',
  'cosine_distance',
  'l2_distance',
  'inner_product',
  'vector_dims',
  'vector_norm',
];
const TRIMS = new Map([
  ['leading', 'ltrim'],
  ['trailing', 'rtrim'],
]);

function call(name: string, ...operands: Expression[]): Expression {
  return { kind: 'call', name, operands };
}

function applied(symbol: string, ...operands: Expression[]): Expression {
  return asExpression({ kind: 'operator', symbol, operands });
}

function typeCast(operand: Expression, type: PostgresTypeName): Expression {
  return asExpression({ kind: 'typeCast', operand, type });
}

function negateIf(negated: boolean, expression: Expression): Expression {
  return negated ? operation('NOT', expression) : expression;
}

export abstract class PostgresExpressionGrammar extends WordGrammar {
  // Chevrotain records these two rules only to learn which tokens they can start with.
  protected override readonly expression: Rule<Expression, [floor?: number]> = this.OVERRIDE_RULE(
    'expression',
    (floor = 0) => (this.RECORDING_PHASE ? this.sub(this.operand) : this.climb(floor)),
  );

  protected override readonly castTo: Rule<Expression, [Expression]> = this.OVERRIDE_RULE(
    'castTo',
    (operand: Expression) =>
      this.RECORDING_PHASE ? this.take(T.Word) && operand : typeCast(operand, this.postgresType()),
  );

  private climb(floor: number): Expression {
    const outer = this.descend();
    let left = this.withSuffixes(this.firstOperand());
    for (let level = this.nextLevel(); level >= floor; level = this.nextLevel()) {
      const previous = left;
      left = this.afterOperand(left, level);
      if (left !== previous) this.descend(CHAIN_LINK);
    }
    this.depth = outer;
    return left;
  }

  private seesSymbol(): boolean {
    return this.sees(1, T.Infix) || this.sees(1, T.Prefix);
  }

  private nextLevel(): number {
    if (this.seesSymbol()) return SYMBOL_LEVELS.get(this.LA(1).image) ?? LEVEL.other;
    const word = this.wordAt(1);
    if (word === 'or' || word === 'and') return LEVEL[word];
    if (word === 'is' || word === 'isnull' || word === 'notnull') return LEVEL.is;
    if (PREDICATES.includes(word === 'not' ? this.wordAt(2) : word)) return LEVEL.in;
    if (word === 'operator' && this.sees(2, T.OpenParenthesis)) return LEVEL.other;
    return word === 'collate' || this.at('at time zone') ? LEVEL.zone : -1;
  }

  private afterOperand(left: Expression, level: number): Expression {
    const right = (): Expression => this.climb(level + 1);
    if (level === LEVEL.or || level === LEVEL.and) {
      const operator = this.next() && level === LEVEL.or ? 'OR' : 'AND';
      if (left.kind !== 'operation' || left.operator !== operator) return operation(operator, left, right());
      (left.operands as Expression[]).push(right());
      return left;
    }
    if (level === LEVEL.is) return this.isTest(left);
    if (level === LEVEL.in) return this.wordPredicate(left);
    if (this.skip('collate')) return operation('COLLATE', left, literal(this.dottedName()));
    if (this.skip('at time zone')) return call('timezone', right(), left);
    const symbol = this.operatorSymbol();
    return this.quantifiedBy(symbol, left) ?? applied(symbol, left, right());
  }

  /** A dump writes the operator of an extension as `OPERATOR(public.=)`. */
  private operatorSymbol(): string {
    const isWrapped = this.skip('operator') && this.need(T.OpenParenthesis);
    if (isWrapped && this.sees(2, T.Dot)) this.identifier() && this.next();
    const { image } = this.next();
    if (isWrapped) this.need(T.CloseParenthesis);
    return image === '!=' ? '<>' : image;
  }

  private quantifiedBy(symbol: string, left: Expression): Expression | undefined {
    const all = this.at('all');
    if (!this.sees(2, T.OpenParenthesis) || !this.skip('all', 'any', 'some')) return undefined;
    const among = this.seesQuery(2) ? this.subquery() : this.parenthesized(() => this.climb(0));
    return asExpression({ kind: 'quantified', symbol, all, left, among });
  }

  private isTest(left: Expression): Expression {
    if (this.skip('isnull')) return operation('IS', left, literal(null));
    if (this.skip('notnull')) return operation('NOT', operation('IS', left, literal(null)));
    const negated = this.next() && this.skip('not');
    if (this.skip('distinct from')) return negateIf(!negated, operation('IS', left, this.climb(LEVEL.is + 1)));
    if (this.skip('null', 'unknown')) return negateIf(negated, operation('IS', left, literal(null)));
    const truth = this.skip('true');
    if (!truth) this.expect('false');
    return negateIf(negated, operation('IS', left, literal(truth)));
  }

  private wordPredicate(left: Expression): Expression {
    const negated = this.skip('not');
    const operand = (): Expression => this.climb(LEVEL.in + 1);
    if (this.skip('between')) {
      const low = operand();
      this.expect('and');
      return negateIf(negated, operation('AND', applied('>=', left, low), applied('<=', left, operand())));
    }
    if (this.skip('in')) {
      const among = this.seesQuery(2)
        ? this.subquery()
        : operation('ARRAY', ...this.listInParentheses(() => this.climb(0)));
      return negateIf(negated, asExpression({ kind: 'quantified', symbol: '=', all: false, left, among }));
    }
    if (this.skip('similar to')) return negateIf(negated, applied('~', left, call('similar_to_escape', operand())));
    const symbol = `${negated ? '!' : ''}${this.identifier() === 'like' ? '~~' : '~~*'}`;
    const quantified = this.quantifiedBy(symbol, left);
    if (quantified !== undefined) return quantified;
    const pattern = operand();
    return applied(symbol, left, this.skip('escape') ? call('like_escape', pattern, operand()) : pattern);
  }

  private withSuffixes(first: Expression): Expression {
    for (let operand = first; ; this.descend(CHAIN_LINK)) {
      if (this.skipToken(T.DoubleColon)) operand = typeCast(operand, this.postgresType());
      else if (this.skipToken(T.OpenBracket)) {
        operand = operation('SUBSCRIPT', operand, this.climb(0));
        this.need(T.CloseBracket);
      } else return operand;
    }
  }

  private firstOperand(): Expression {
    if (this.sees(1, T.Numeral)) return asExpression({ kind: 'numeral', text: this.next().image });
    if (this.sees(1, T.SingleQuoted)) return literal(this.unquote(this.next()));
    if (this.seesSymbol()) {
      const { image } = this.next();
      return applied(image, this.climb(image === '-' || image === '+' ? LEVEL.sign : LEVEL.other + 1));
    }
    if (this.skip('not')) return operation('NOT', this.climb(LEVEL.not));
    if (this.skip('array'))
      return this.sees(1, T.OpenBracket)
        ? this.arrayElements()
        : { kind: 'subquery', mode: 'array', query: this.subquery() };
    if (this.sees(2, T.OpenParenthesis) && this.skip('extract'))
      return this.parenthesized(() => this.extractArguments());
    const isSpecialCall = ['cast', 'exists'].includes(this.wordAt(1)) && this.sees(2, T.OpenParenthesis);
    const isName = this.sees(1, T.Name) || this.sees(1, T.DoubleQuoted);
    return isName && !isSpecialCall ? this.startingWithName() : this.sub(this.operand);
  }

  private arrayElements(): Expression {
    this.need(T.OpenBracket);
    const elements = this.sees(1, T.CloseBracket) ? [] : this.commaList(() => this.climb(0));
    this.need(T.CloseBracket);
    return operation('ARRAY', ...elements);
  }

  private startingWithName(): Expression {
    const word = this.wordAt(1);
    if (BARE_CALLS.includes(word)) {
      this.next();
      if (this.sees(1, T.OpenParenthesis)) return call(word, ...this.listInParentheses(() => this.climb(0)));
      return call(word);
    }
    if (this.sees(2, T.SingleQuoted) || (word === 'timestamp' && this.wordAt(3) === 'time')) return this.typedLiteral();
    const parts = this.nameParts();
    if (this.skipToken(T.Dot)) return this.next() && { kind: 'star', table: parts.at(-1) };
    if (!this.sees(1, T.OpenParenthesis)) return { kind: 'path', path: parts };
    if (word === 'trim') return this.parenthesized(() => this.trimArguments());
    if (word === 'position' || word === 'substring') return this.parenthesized(() => this.wordyArguments(word));
    // A function in another schema is user-defined even if its name is built in, unless a known extension provides it.
    const own = parts[parts.length - 1];
    return this.sub(this.call, parts[0] === 'pg_catalog' || EXTENSION_CALLS.includes(own) ? own : parts.join('.'));
  }

  /** `DATE '2025-01-31'`, or `INTERVAL '2' DAY`. */
  private typedLiteral(): Expression {
    const type = this.postgresType();
    const text = this.unquote(this.need(T.SingleQuoted));
    const hasUnit =
      type.name === 'interval' && ['year', 'month', 'day', 'hour', 'minute', 'second'].includes(this.wordAt(1));
    return typeCast(literal(hasUnit ? `${text} ${this.identifier()}` : text), type);
  }

  private extractArguments(): Expression {
    const part = literal(this.unquote(this.next()));
    this.expect('from');
    return call('extract', part, this.climb(0));
  }

  private trimArguments(): Expression {
    const name = TRIMS.get(this.wordAt(1)) ?? 'btrim';
    this.skip('both', 'leading', 'trailing');
    const first = this.at('from') ? [] : this.commaList(() => this.climb(0));
    return this.skip('from') ? call(name, this.climb(0), ...first) : call(name, ...first);
  }

  private wordyArguments(name: 'position' | 'substring'): Expression {
    const operands = [this.climb(LEVEL.in + 1)];
    if (this.skip('in')) return call('strpos', this.climb(0), operands[0]);
    if (this.at('for')) operands.push(literal(1));
    while (this.skip('from', 'for') || this.skipToken(T.Comma)) operands.push(this.climb(0));
    return call(name === 'position' ? 'strpos' : 'substr', ...operands);
  }
}
