/**
 * The rules for function calls and their windows, and for syntax that looks like a call but has keywords between its
 * arguments, such as `CAST(a AS TEXT)` and `substring(a FROM 2)`.
 */

import { affinityOf, type ColumnAffinity } from '../affinity.js';
import {
  type Call,
  type Expression,
  type Frame,
  type FrameEdge,
  literal,
  type OperatorName,
  type Ordering,
  operation,
  type TypeName,
  type WindowDefinition,
} from '../ast.js';
import { foldName } from '../keywords.js';
import * as T from '../tokens.js';
import type { Rule } from './base-grammar.js';
import { SimpleOperandGrammar } from './simple-operand-grammar.js';

const TRIMS = new Map([
  ['both', 'trim'],
  ['leading', 'ltrim'],
  ['trailing', 'rtrim'],
]);

const TYPES_OF_AFFINITIES: Record<ColumnAffinity, TypeName> = {
  integer: 'integer',
  real: 'double',
  numeric: 'number',
  text: 'text',
  blob: 'blob',
};

const FRAME_UNIT = /^(rows|range|groups)$/i;
const TIME_UNIT = /^(millisecond|second|minute|hour|day|week|month|quarter|year)s?$/i;
const SIDES: readonly FrameEdge['side'][] = ['PRECEDING', 'CURRENT ROW', 'FOLLOWING'];

function isPossibleFrame(start: FrameEdge, end: FrameEdge): boolean {
  const isUnbounded = ({ side, offset }: FrameEdge, at: FrameEdge['side']): boolean =>
    side === at && offset === undefined;
  return (
    SIDES.indexOf(start.side) <= SIDES.indexOf(end.side) &&
    !isUnbounded(start, 'FOLLOWING') &&
    !isUnbounded(end, 'PRECEDING')
  );
}

/** `expression` and `orderBy` are abstract because they are defined later in the chain. */
export abstract class CallGrammar extends SimpleOperandGrammar {
  protected abstract readonly expression: Rule<Expression, [floor?: number]>;
  protected abstract readonly orderBy: Rule<Ordering[]>;

  protected tighterThan(operator: OperatorName): Expression {
    return this.sub(this.expression, this.dialect.precedence[operator] + 1);
  }

  protected readonly call: Rule<Call, [string]> = this.rule('call', (name = '') => {
    this.take(T.OpenParenthesis);
    const distinct = this.accept(0, 'DISTINCT');
    this.accept(1, 'ALL');
    // Use `expressionOrStar` only for a star. Its extra stack frames would overflow the stack before nested calls reach
    // the depth limit.
    const argument = (): Expression =>
      this.sub(this.RECORDING_PHASE || this.sees(1, T.Star) ? this.expressionOrStar : this.expression);
    const implied: Expression[] = foldName(name) === 'count' && !distinct ? [{ kind: 'star' }] : [];
    const operands = this.option(2, () => this.list(0, argument)) ?? implied;
    const orderBy = this.option(3, () => this.sub(this.orderBy));
    this.take(T.CloseParenthesis);
    const filter = this.option(4, {
      GATE: () => this.sees(3, 'WHERE'),
      DEF: () => this.words('FILTER') && this.parenthesized(() => this.words('WHERE') && this.sub(this.expression)),
    });
    const over = this.option(5, {
      GATE: () => this.sees(2, T.OpenParenthesis) || this.seesPlainName(2),
      DEF: (): Call['over'] =>
        this.words('OVER') && this.oneOf(0, [{ ALT: () => this.sub(this.window) }, { ALT: () => this.sub(this.name) }]),
    });
    return { kind: 'call', name: foldName(name), operands, distinct, orderBy, filter, over };
  });

  protected readonly window: Rule<WindowDefinition> = this.rule('window', () =>
    this.parenthesized(() => ({
      base: this.option(0, { GATE: () => this.seesBaseWindow(), DEF: () => this.sub(this.name) }),
      partitionBy: this.clause(1, 'PARTITION', () => this.words('BY') && this.list(0, () => this.sub(this.expression))),
      orderBy: this.option(2, () => this.sub(this.orderBy)),
      frame: this.option(3, () => this.sub(this.frame)),
    })),
  );

  private seesBaseWindow(): boolean {
    if (this.sees(2, 'BY')) return false;
    return (
      !this.seesWord(1, FRAME_UNIT) ||
      this.sees(2, T.CloseParenthesis) ||
      this.sees(3, 'BY') ||
      this.seesWord(2, FRAME_UNIT)
    );
  }

  private readonly frame: Rule<Frame> = this.rule('frame', () => {
    const unit = this.oneWord(0, 'ROWS', 'RANGE', 'GROUPS');
    const { start, end } = this.oneOf<Pick<Frame, 'start' | 'end'>>(1, [
      this.on('BETWEEN', () => ({
        start: this.sub(this.frameEdge),
        end: this.words('AND') && this.sub(this.frameEdge),
      })),
      { ALT: () => ({ start: this.sub(this.frameEdge), end: { side: 'CURRENT ROW' } }) },
    ]);
    this.require(() => isPossibleFrame(start, end), 'a frame cannot end before it starts');
    const exclude = this.clause(0, 'EXCLUDE', (): Frame['exclude'] =>
      this.oneOf(2, [
        this.on('NO', () => this.words('OTHERS') && undefined),
        this.on('CURRENT', () => this.words('ROW') && 'CURRENT ROW'),
        { ALT: () => this.oneWord(3, 'GROUP', 'TIES') },
      ]),
    );
    return { unit, start, end, exclude };
  });

  private readonly frameEdge: Rule<FrameEdge> = this.rule('frameEdge', () =>
    this.oneOf(0, [
      this.on(
        'CURRENT',
        () => this.words('ROW') && { side: 'CURRENT ROW' },
        () => this.sees(2, 'ROW'),
      ),
      this.on('UNBOUNDED', () => ({ side: this.oneWord(1, 'PRECEDING', 'FOLLOWING') })),
      { ALT: () => ({ offset: this.tighterThan('IN'), side: this.oneWord(2, 'PRECEDING', 'FOLLOWING') }) },
    ]),
  );

  /** Whether INTERVAL starts an interval here, rather than naming a field or a function. */
  protected seesInterval(): boolean {
    if (this.sees(2, T.SingleQuoted)) return true;
    if (this.sees(2, T.OpenParenthesis)) return this.seesWord(this.pastParentheses(2), TIME_UNIT);
    if (!this.sees(2, T.Minus))
      return [T.Numeral, T.Parameter, T.Identifier].some((kind) => this.sees(2, kind)) && this.seesWord(3, TIME_UNIT);
    // `interval - 1 day` subtracts 1 from a field named `interval`, and `day` is the alias.
    const isSign = this.LA(3).startOffset === this.LA(2).startOffset + 1 && /^[+-]$/.test(this.LA(0).image);
    return isSign && this.sees(3, T.Numeral) && this.seesWord(4, TIME_UNIT);
  }

  protected readonly interval: Rule<Expression> = this.rule('interval', () => {
    const amount = this.tighterThan('->');
    // `INTERVAL '1 day'` has its unit already, so a unit word after it is an alias.
    const hasUnit = (): boolean =>
      amount.kind !== 'literal' || typeof amount.value !== 'string' || !/[a-z]/i.test(amount.value);
    const unit = this.option(0, { GATE: () => this.seesWord(1, TIME_UNIT) && hasUnit(), DEF: () => this.take(T.Word) });
    this.option(1, {
      GATE: () => unit !== undefined && this.sees(2, T.Numeral),
      DEF: () => this.parenthesized(() => this.take(T.Numeral)),
    });
    return this.ACTION(() => operation('INTERVAL', amount, ...(unit ? [literal(foldName(unit.image))] : [])));
  });

  protected readonly raise: Rule<Expression> = this.rule('raise', () =>
    this.parenthesized(() => {
      const isSqlite = this.option(1, { GATE: () => this.sees(2, 'FAIL'), DEF: () => this.words('SQLITE') });
      const action = this.take(T.Word).image.toUpperCase() as 'IGNORE';
      this.require(() => /^(IGNORE|ABORT|FAIL|ROLLBACK)$/.test(action), 'expected IGNORE, ABORT, FAIL or ROLLBACK');
      const message = this.option(0, () => this.take(T.Comma) && this.sub(this.expression));
      this.require(
        () => (message === undefined) === (action === 'IGNORE'),
        'RAISE takes IGNORE alone, or another action and a message',
      );
      return { kind: 'raise', action: isSqlite ? 'SQLITE FAIL' : action, message };
    }),
  );

  protected seesMatch(): boolean {
    const at = this.sees(2, T.OpenParenthesis) ? this.pastParentheses(2) : 2;
    return this.sees(at, 'AGAINST') && this.sees(at + 1, T.OpenParenthesis);
  }

  private readonly matchedField: Rule<Expression> = this.rule('matchedField', () =>
    this.oneOf(0, [
      {
        GATE: () => !this.sees(2, T.Dot) && !this.sees(2, T.OpenBracket),
        ALT: () => ({ kind: 'path', path: [this.unquote(this.take(T.DoubleQuoted))] }),
      },
      { ALT: () => this.sub(this.expression) },
    ]),
  );

  protected readonly match: Rule<Expression> = this.rule('match', () => {
    const fields =
      this.option(0, () => this.parenthesized(() => this.list(0, () => this.sub(this.matchedField)))) ?? [];
    return {
      kind: 'match',
      fields,
      query: this.words('AGAINST') && this.parenthesized(() => this.sub(this.expression)),
    };
  });

  /** Whether a call of position, substring or trim separates its arguments with keywords, as in standard SQL. */
  protected seesKeywordCall(name: string): boolean {
    if (!/^(position|substring|trim)$/i.test(name)) return false;
    const word = foldName(name) === 'position' ? 'IN' : 'FROM';
    for (let at = 2, open = 0; open >= 0 && this.LA(at).image !== ''; at++) {
      const otherUse = this.sees(at - 1, T.Dot) || this.sees(at + 1, T.Colon) || this.sees(at - 1, 'DISTINCT');
      if (open === 0 && this.sees(at, word) && !otherUse) return true;
      open += this.nestingAt(at);
    }
    return false;
  }

  protected readonly keywordCall: Rule<Call, [string]> = this.rule('keywordCall', (typed = '') => {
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
    return this.oneOf(0, [
      { GATE: named('position'), ALT: () => this.parenthesized(position) },
      { GATE: named('substring'), ALT: () => this.parenthesized(substring) },
      { ALT: () => this.parenthesized(trim) },
    ]);
  });

  protected readonly expressionOrStar: Rule<Expression> = this.rule('expressionOrStar', () =>
    this.oneOf(0, {
      ERR_MSG: 'an expression',
      DEF: [{ ALT: () => this.take(T.Star) && { kind: 'star' } }, { ALT: () => this.sub(this.expression) }],
    }),
  );

  protected cast(): Expression {
    const operand = this.sub(this.expression);
    this.words('AS');
    const byAffinity = (): boolean =>
      this.dialect.name === 'sqlite' && !this.dialect.ownCastTypes?.includes(this.LA(1).image.toUpperCase());
    return this.oneOf(9, [
      { GATE: byAffinity, ALT: () => this.sub(this.castByAffinity, operand) },
      { ALT: () => this.sub(this.castTo, operand) },
    ]);
  }

  /** SQLite's CAST takes any name for a type. `::` is not SQLite's, so it keeps our types and our meaning. */
  private readonly castByAffinity: Rule<Expression, [Expression]> = this.rule(
    'castByAffinity',
    (operand: Expression) => {
      const name = this.sub(this.writtenType);
      return this.ACTION(() => ({ kind: 'cast', operand, type: TYPES_OF_AFFINITIES[affinityOf(name)], sqlite: true }));
    },
  );

  protected readonly castTo: Rule<Expression, [Expression]> = this.rule('castTo', (operand: Expression) =>
    this.oneOf(0, {
      ERR_MSG: 'a type',
      DEF: [
        this.on('INTERVAL', () => operation('INTERVAL', operand)),
        { ALT: () => ({ kind: 'cast', operand, ...this.sub(this.type) }) },
      ],
    }),
  );

  protected extract(): Expression {
    const part: Expression = { kind: 'literal', value: this.sub(this.label) };
    return { kind: 'call', name: 'date_part', operands: [part, this.words('FROM') && this.sub(this.expression)] };
  }
}
