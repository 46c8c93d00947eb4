import type { IOrAlt, IToken } from 'chevrotain';
import { type Expression, isOperation, literal, type Operator, operation, type Query } from './ast.js';
import { CHAIN_LINK, type Rule } from './base-grammar.js';
import { CallGrammar } from './call-grammar.js';
import { TYPE_NAMES } from './keywords.js';
import * as T from './tokens.js';

const SYNONYMS: Record<string, Operator> = {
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
/** PostgreSQL's operators that are calls of functions. They bind as tightly as `@>`. */
const JSON_CALLS: Record<string, string> = {
  '#-': 'jsonb_delete_path',
  '?': 'jsonb_exists',
  '?|': 'jsonb_exists_any',
  '?&': 'jsonb_exists_all',
};
const PREFIXES: Record<string, Operator> = { '-': 'NEGATE', '+': 'PLUS', '~': '~' };
const INFIX_WORDS = new Set(['AND', 'OR', 'IS', 'IN', 'LIKE', 'ILIKE', 'REGEXP', 'BETWEEN']);
const NULL_TESTS = new Set(['ISNULL', 'NOTNULL']);

function operatorOf({ tokenType: { name } }: IToken): Operator {
  return name in JSON_CALLS ? '@>' : (SYNONYMS[name] ?? name);
}

function negateIf(negated: unknown, expression: Expression): Expression {
  return negated ? operation('NOT', expression) : expression;
}

/** A constant step after a path makes a longer path, which an index can serve. */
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

/** The operation of an infix symbol. Some symbols are shorthands for others. */
function symbolic(token: IToken, left: Expression, right: Expression): Expression {
  const { image } = token;
  if (image in JSON_CALLS) return { kind: 'call', name: JSON_CALLS[image], operands: [left, right] };
  if (image === '<@') return operation('@>', right, left);
  const second = image.endsWith('~*') ? operation('||', literal('(?i)'), right) : right;
  return negateIf(image.startsWith('!~'), operation(operatorOf(token), left, second));
}

export abstract class ExpressionGrammar extends CallGrammar {
  protected abstract readonly query: Rule<Query>;
  /** `?`, `$1` or `$name`: one text keeps to one of them. */
  protected parameterStyle: string | undefined;
  protected parameterCount = 0;
  protected inTrigger = false;
  protected parameterNames = new Map<string, number>();
  private primaries: { ERR_MSG: string; DEF: IOrAlt<Expression>[] } | undefined;

  /** Precedence climbing: takes the operators that bind at least as tightly as `floor`. */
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

  protected expressions(index: number): Expression[] {
    return this.list(index, () => this.sub(this.expression));
  }

  /** Whether a query starts `distance` tokens ahead. */
  protected seesQuery(distance: number): boolean {
    if (this.sees(distance, 'VALUES')) return this.sees(distance + 1, T.OpenParenthesis);
    return this.sees(distance, 'SELECT') || (this.sees(distance, 'WITH') && this.sees(distance + 1, T.Name));
  }

  private nextPrecedence(): number {
    const { precedence } = this.dialect;
    const { tokenType } = this.LA(1);
    if (tokenType === T.Comma || tokenType === T.CloseParenthesis) return -1;
    const token = this.LA(this.sees(1, 'NOT') ? 2 : 1);
    if (NULL_TESTS.has(this.LA(1).tokenType.name)) return precedence.IS;
    // A parameter never follows an operand, so a `?` there is an operator.
    if (this.LA(1).image === '?') return precedence['@>'];
    if (this.seesCollate() || (this.sees(1, 'AT') && this.seesWord(2, /^time$/i))) return precedence.COLLATE;
    if (token.tokenType === T.KEYWORD.GLOB)
      return this.seesGlobPattern(this.sees(1, 'NOT') ? 3 : 2) ? precedence.LIKE : -1;
    const isOperator = this.sees(1, T.Infix) || INFIX_WORDS.has(token.tokenType.name);
    return isOperator ? precedence[operatorOf(token)] : -1;
  }

  private seesCollate(): boolean {
    return this.sees(1, 'COLLATE') && (this.seesPlainName(2) || this.sees(2, T.SingleQuoted));
  }

  private seesGlobPattern(distance: number): boolean {
    return (
      this.seesPlainName(distance) ||
      [T.SingleQuoted, T.Parameter, T.Colon, T.OpenParenthesis].some((kind) => this.sees(distance, kind))
    );
  }

  private readonly infix: Rule<Expression, [Expression]> = this.rule('infix', (left: Expression) => {
    // A chain of ANDs or ORs is one node however long it is.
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
      this.oneOf(1, [this.on('LIKE', () => true), this.on('ILIKE', () => true)]);
      const pattern = this.tighterThan('LIKE');
      const escaper = this.clause(0, 'ESCAPE', () => this.tighterThan('LIKE'));
      return operation('LIKE', left, pattern, ...(escaper === undefined ? [] : [escaper]));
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
        { GATE: () => !this.sees(1, 'NOT'), ALT: () => operation('IN', left, this.tighterThan('IN')) },
      ]);
    return this.oneOf(0, [
      this.on('IN', isIn),
      this.on('BETWEEN', () =>
        operation('BETWEEN', left, this.tighterThan('BETWEEN'), this.words('AND') && this.tighterThan('BETWEEN')),
      ),
      this.on('REGEXP', () => operation('=~', left, this.tighterThan('=~'))),
      this.on('GLOB', () => ({ kind: 'call', name: 'glob', operands: [this.tighterThan('LIKE'), left] })),
      { ALT: like },
    ]);
  });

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

  /** In `a["odd name"]` the quotes belong to the path, whatever they mean elsewhere. */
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

  /** A text has no fields, no elements and no arguments, so double quotes before one of those are a name's. */
  private seesName(): boolean {
    if (!this.sees(1, T.DoubleQuoted) || this.quotes === 'names') return true;
    return this.sees(2, T.Dot) || this.sees(2, T.OpenBracket) || this.sees(2, T.OpenParenthesis);
  }

  private listPrimaries(): IOrAlt<Expression>[] {
    const constant = (value: boolean | null) => (): Expression => ({ kind: 'literal', value });
    const opens = (): boolean => this.sees(2, T.OpenParenthesis);
    const string = (token: IToken): Expression => this.ACTION(() => this.stringLiteral(token));
    const now: Expression = { kind: 'call', name: 'now', operands: [] };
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
      this.on('CURRENT_TIMESTAMP', () => now),
      this.on('CURRENT_DATE', () => ({ kind: 'cast', operand: now, type: 'date' })),
      { GATE: () => this.seesName(), ALT: () => this.sub(this.named) },
      { ALT: () => string(this.take(T.DoubleQuoted)) },
      { ALT: () => string(this.take(T.EscapedText)) },
      { ALT: () => string(this.take(T.HexBlob)) },
      { ALT: () => this.sub(this.array) },
      { ALT: () => this.sub(this.object) },
    ];
  }

  protected subquery(): Query {
    return this.parenthesized(() => this.sub(this.query));
  }

  /** `:name` is two tokens, since a colon also stands in an object. */
  private parameter(token: IToken, name?: IToken): Expression {
    return this.ACTION(() => {
      const text = token.image + (name?.image ?? '');
      const style = text === '?' ? '?' : /^[$?]\d+$/.test(text) ? '$1' : '$name';
      this.parameterStyle ??= style;
      if (style !== this.parameterStyle)
        this.fail(token, `this text has ${this.parameterStyle} parameters, and cannot have ${style} ones too`);
      let index = style === '$1' ? Number(text.slice(1)) - 1 : this.parameterCount;
      if (index < 0) this.fail(token, 'parameters count from $1');
      if (style === '$name') {
        index = this.parameterNames.get(text.slice(1)) ?? index;
        this.parameterNames.set(text.slice(1), index);
      }
      this.parameterCount = Math.max(this.parameterCount, index + 1);
      return { kind: 'parameter', index, text };
    });
  }

  /** A minus is part of the number after it, as the least INTEGER has no positive twin. */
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

  /** All that starts with a name: a path, a call, `t.*`, `ARRAY(SELECT …)`, `TIMESTAMP '…'`. */
  private readonly named: Rule<Expression> = this.rule('named', () => {
    const typeName = this.ACTION(() => TYPE_NAMES.get(this.LA(1).image.toUpperCase()));
    const name = this.sub(this.name);
    const quoted = (this.dialect.name === 'sqlite' && this.sees(0, T.DoubleQuoted)) || undefined;
    const typed = (): Expression => {
      const token = this.take(T.SingleQuoted);
      return this.ACTION(() => ({ kind: 'cast', operand: this.stringLiteral(token), type: typeName ?? 'any' }));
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
          { GATE: () => this.seesWordyCall(name), ALT: () => this.sub(this.wordyCall, name) },
          { ALT: () => this.sub(this.call, name) },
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
   * Whether the name just read is the keyword of `ARRAY[…]`. In lower case it may be a field with a subscript, so there it is
   * the keyword only where a subscript makes no sense: before no element or several, or after `?|` and `?&`.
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
