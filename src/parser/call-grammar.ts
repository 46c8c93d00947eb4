import type { Call, Expression, Operator, Ordering } from './ast.js';
import { BaseGrammar, type Rule } from './base-grammar.js';
import { foldName } from './keywords.js';
import { PRECEDENCE } from './precedence.js';
import * as T from './tokens.js';

const TRIMS = new Map([
  ['both', 'trim'],
  ['leading', 'ltrim'],
  ['trailing', 'rtrim'],
]);

/** The arguments of functions, in their plain form and in those with words between them. */
export abstract class CallGrammar extends BaseGrammar {
  protected abstract readonly expression: Rule<Expression, [floor?: number]>;
  protected abstract readonly orderBy: Rule<Ordering[]>;

  protected tighterThan(operator: Operator): Expression {
    return this.sub(this.expression, PRECEDENCE[operator] + 1);
  }

  protected readonly call: Rule<Call, [string]> = this.rule('call', (name = '') => {
    this.take(T.OpenParenthesis);
    const distinct = this.accept(0, 'DISTINCT');
    this.accept(1, 'ALL');
    const argument = (): Expression => this.sub(this.expressionOrStar);
    const operands = this.option(2, () => this.list(0, argument)) ?? [];
    const orderBy = this.option(3, () => this.sub(this.orderBy));
    this.take(T.CloseParenthesis);
    const filter = this.option(4, {
      GATE: () => this.sees(3, 'WHERE'),
      DEF: () => this.words('FILTER') && this.parenthesized(() => this.words('WHERE') && this.sub(this.expression)),
    });
    return { kind: 'call', name: foldName(name), operands, distinct, orderBy, filter };
  });

  /** Whether the arguments of position, substring or trim are parted by words, as the standard has them. */
  protected seesWordyCall(name: string): boolean {
    if (!/^(position|substring|trim)$/i.test(name)) return false;
    const word = foldName(name) === 'position' ? 'IN' : 'FROM';
    for (let at = 2, open = 0; open >= 0 && this.LA(at).image !== ''; at++) {
      const otherUse = this.sees(at - 1, T.Dot) || this.sees(at + 1, T.Colon) || this.sees(at - 1, 'DISTINCT');
      if (open === 0 && this.sees(at, word) && !otherUse) return true;
      open += this.nestingAt(at);
    }
    return false;
  }

  protected readonly wordyCall: Rule<Call, [string]> = this.rule('wordyCall', (typed = '') => {
    const named = (name: string) => (): boolean => foldName(typed) === name;
    const call = (name: string, ...operands: (Expression | undefined)[]): Call => ({
      kind: 'call',
      name,
      operands: operands.filter((each) => each !== undefined),
    });
    const position = (): Call => {
      const part = this.tighterThan('IN');
      return call('instr', this.words('IN') && this.sub(this.expression), part);
    };
    const substring = (): Call =>
      call(
        'substr',
        this.sub(this.expression),
        this.words('FROM') && this.sub(this.expression),
        this.clause(0, 'FOR', () => this.sub(this.expression)),
      );
    const trim = (): Call => {
      const side = this.option(1, {
        GATE: () => TRIMS.has(foldName(this.LA(1).image)),
        DEF: () => this.take(T.Identifier),
      });
      const characters = this.option(2, () => this.sub(this.expression));
      return call(
        TRIMS.get(foldName(side?.image ?? '')) ?? 'trim',
        this.words('FROM') && this.sub(this.expression),
        characters,
      );
    };
    return this.or(0, [
      { GATE: named('position'), ALT: () => this.parenthesized(position) },
      { GATE: named('substring'), ALT: () => this.parenthesized(substring) },
      { ALT: () => this.parenthesized(trim) },
    ]);
  });

  protected readonly expressionOrStar: Rule<Expression> = this.rule('expressionOrStar', () =>
    this.or(0, {
      ERR_MSG: 'an expression',
      DEF: [{ ALT: () => this.take(T.Star) && { kind: 'star' } }, { ALT: () => this.sub(this.expression) }],
    }),
  );

  protected cast(): Expression {
    return { kind: 'cast', operand: this.sub(this.expression), type: this.words('AS') && this.sub(this.type) };
  }

  protected extract(): Expression {
    const part: Expression = { kind: 'literal', value: this.sub(this.label) };
    return { kind: 'call', name: 'date_part', operands: [part, this.words('FROM') && this.sub(this.expression)] };
  }
}
