import type {
  Call,
  CommonTable,
  From,
  Join,
  JoinType,
  Ordering,
  Paging,
  Query,
  QueryBody,
  ResultItem,
  SetOperator,
  With,
} from './ast.js';
import { CHAIN_LINK, type Rule } from './base-grammar.js';
import { ExpressionGrammar } from './expression-grammar.js';
import * as T from './tokens.js';

export abstract class QueryGrammar extends ExpressionGrammar {
  protected readonly query: Rule<Query> = this.rule('query', () =>
    this.sub(
      this.queryAfter,
      this.option(0, () => this.sub(this.with)),
    ),
  );

  protected readonly queryAfter: Rule<Query, [With | undefined]> = this.rule('queryAfter', (common?: With) => {
    const outer = this.descend();
    const query: Query = { kind: 'query', with: common, body: this.sub(this.union), ...this.sub(this.paging) };
    this.depth = outer;
    return query;
  });

  protected readonly with: Rule<With> = this.rule('with', () => {
    this.words('WITH');
    const recursive =
      this.option(0, {
        GATE: () => !this.sees(2, 'AS') && !this.sees(2, T.OpenParenthesis),
        DEF: () => this.words('RECURSIVE'),
      }) ?? false;
    const outer = this.descend();
    const tables = this.list(0, () => this.sub(this.commonTable));
    this.depth = outer;
    return { recursive, tables };
  });

  private readonly commonTable: Rule<CommonTable> = this.rule('commonTable', () => ({
    name: this.sub(this.name),
    columns: this.option(0, () => this.sub(this.names)),
    query: this.words('AS') && this.subquery(),
  }));

  protected readonly paging: Rule<Paging> = this.rule('paging', () => {
    const orderBy = this.option(0, () => this.sub(this.orderBy));
    const early = this.clause(1, 'OFFSET', () => this.sub(this.expression));
    const limit = this.clause(2, 'LIMIT', () => this.sub(this.expression));
    const late = this.option(3, {
      GATE: () => early === undefined,
      DEF: () => this.words('OFFSET') && this.sub(this.expression),
    });
    return { orderBy, limit, offset: early ?? late };
  });

  protected readonly orderBy: Rule<Ordering[]> = this.rule(
    'orderBy',
    () => this.words('ORDER', 'BY') && this.list(0, () => this.sub(this.ordering)),
  );

  private readonly ordering: Rule<Ordering> = this.rule('ordering', () => ({
    expression: this.sub(this.expression),
    descending: this.sub(this.direction),
    nulls: this.clause(0, 'NULLS', () => this.or(0, [this.on('FIRST', () => 'FIRST'), this.on('LAST', () => 'LAST')])),
  }));

  /** True for DESC. */
  protected readonly direction: Rule<boolean> = this.rule(
    'direction',
    () => this.option(0, () => this.or(0, [this.on('ASC', () => false), this.on('DESC', () => true)])) ?? false,
  );

  private readonly union: Rule<QueryBody> = this.rule('union', () =>
    this.compound(['UNION', 'EXCEPT'], this.intersection),
  );

  private readonly intersection: Rule<QueryBody> = this.rule('intersection', () =>
    this.compound(['INTERSECT'], this.simpleQuery),
  );

  /** A run of one operator is one node however long it is. */
  private compound(operators: SetOperator[], operand: Rule<QueryBody>): QueryBody {
    let left = this.sub(operand);
    this.many(0, () => {
      const operator: SetOperator = this.or(
        0,
        operators.map((each) => this.on(each, () => each)),
      );
      const all = this.sub(this.quantifier) === 'ALL';
      const right = this.sub(operand);
      if (left.kind === 'compound' && left.operator === operator && left.all === all) {
        (left.operands as QueryBody[]).push(right);
      } else {
        left = { kind: 'compound', operator, all, operands: [left, right] };
        this.descend(CHAIN_LINK);
      }
    });
    return left;
  }

  private readonly quantifier: Rule<'ALL' | 'DISTINCT' | undefined> = this.rule('quantifier', () =>
    this.option(0, () => this.or(0, [this.on('ALL', () => 'ALL'), this.on('DISTINCT', () => 'DISTINCT')])),
  );

  private readonly simpleQuery: Rule<QueryBody> = this.rule('simpleQuery', () => {
    const select = (): QueryBody => ({
      kind: 'select',
      distinct: this.sub(this.quantifier) === 'DISTINCT',
      items: this.sub(this.resultItems),
      from: this.clause(0, 'FROM', () => this.sub(this.from)),
      where: this.clause(1, 'WHERE', () => this.sub(this.expression)),
      groupBy: this.clause(2, 'GROUP', () => this.words('BY') && this.expressions(0)),
      having: this.clause(3, 'HAVING', () => this.sub(this.expression)),
    });
    const values = (): QueryBody => ({ kind: 'values', rows: this.list(1, () => this.sub(this.tuple)) });
    return this.or(0, {
      ERR_MSG: 'SELECT',
      DEF: [this.on('SELECT', select), this.on('VALUES', values), { ALT: () => this.subquery() }],
    });
  });

  private readonly tuple = this.rule('tuple', () => this.parenthesized(() => this.expressions(0)));

  protected readonly resultItems: Rule<ResultItem[]> = this.rule('resultItems', () =>
    this.list(0, () => this.sub(this.resultItem)),
  );

  private readonly resultItem: Rule<ResultItem> = this.rule('resultItem', () => {
    const start = this.LA(1).startOffset;
    const expression = this.sub(this.expressionOrStar);
    const text = this.ACTION(() => this.text.slice(start, this.LA(0).startOffset + this.LA(0).image.length));
    return { expression, text, alias: this.sub(this.alias) };
  });

  protected readonly alias: Rule<string | undefined> = this.rule('alias', () =>
    this.option(0, () =>
      this.or(0, [
        this.on('AS', () => this.sub(this.label)),
        { ALT: () => this.unquote(this.take(T.Alias)) },
        { ALT: () => this.unquote(this.take(T.DoubleQuoted)) },
      ]),
    ),
  );

  /** The tree leans left, so an ON may name any table before it. The binder gives a comma its looser binding. */
  private readonly from: Rule<From> = this.rule('from', () => {
    const outer = this.descend();
    let left = this.sub(this.source);
    const comma = (): From =>
      this.take(T.Comma) && { kind: 'join', type: 'INNER', left, right: this.sub(this.source), comma: true };
    this.many(0, () => {
      left = this.or(0, [{ ALT: comma }, { ALT: () => this.sub(this.join, left) }]);
      this.descend(CHAIN_LINK);
    });
    this.depth = outer;
    return left;
  });

  private readonly join: Rule<Join, [From]> = this.rule('join', (left: From) => {
    const natural = this.accept(0, 'NATURAL');
    const outer = (['LEFT', 'RIGHT', 'FULL'] as const).map((type) => this.on(type, () => type));
    const type: JoinType =
      this.option(1, () => this.or(0, [...outer, this.on('INNER', () => 'INNER'), this.on('CROSS', () => 'INNER')])) ??
      'INNER';
    this.option(2, { GATE: () => type !== 'INNER', DEF: () => this.words('OUTER') });
    const right = this.words('JOIN') && this.sub(this.source);
    const condition = this.option(3, {
      GATE: () => !natural && !this.seesOnConflict(),
      DEF: (): Partial<Join> =>
        this.or(1, [
          this.on('ON', () => ({ on: this.sub(this.expression) })),
          this.on('USING', () => ({ using: this.sub(this.names) })),
        ]),
    });
    return { kind: 'join', type, left, right, using: natural && 'NATURAL', ...condition };
  });

  private seesOnConflict(): boolean {
    return this.sees(2, 'CONFLICT') && (this.sees(3, 'DO') || this.sees(3, T.OpenParenthesis));
  }

  private readonly source: Rule<From> = this.rule('source', () => {
    const unnest = (): From => {
      const array = this.parenthesized(() => this.sub(this.expression));
      const alias = this.sub(this.alias);
      return {
        kind: 'unnest',
        array,
        alias,
        ordinality: this.accept(0, 'WITH', 'ORDINALITY') && (this.sub(this.alias) ?? 'ordinality'),
      };
    };
    const series = (): From => {
      const name = this.take(T.Identifier) && 'generate_series';
      const array: Call = { kind: 'call', name, operands: this.parenthesized(() => this.expressions(0)) };
      return { kind: 'unnest', array, alias: this.sub(this.alias) ?? name };
    };
    const derived = (): From => ({
      kind: 'derived',
      query: this.subquery(),
      alias: this.sub(this.alias),
      columns: this.option(1, () => this.sub(this.names)),
    });
    return this.or(0, {
      ERR_MSG: 'a table',
      DEF: [
        this.on('UNNEST', unnest, () => this.sees(2, T.OpenParenthesis)),
        { GATE: () => /^generate_series$/i.test(this.LA(1).image) && this.sees(2, T.OpenParenthesis), ALT: series },
        { ALT: () => ({ kind: 'table', name: this.sub(this.name), alias: this.sub(this.alias) }) },
        { GATE: () => this.seesDerivedTable(), ALT: derived },
        { ALT: () => this.parenthesized(() => this.sub(this.from)) },
      ],
    });
  });

  /** Tells `((SELECT …) UNION …)` from `((SELECT …) AS a JOIN …)` by what follows the inner parenthesis. */
  private seesDerivedTable(): boolean {
    if (!this.sees(2, T.OpenParenthesis)) return this.seesQuery(2);
    let at = 2;
    while (this.sees(at, T.OpenParenthesis)) at++;
    if (!this.seesQuery(at)) return false;
    for (let open = at - 2; open > 0 && this.LA(at).image !== ''; at++) {
      open += this.nestingAt(at);
    }
    return (['UNION', 'INTERSECT', 'EXCEPT', 'ORDER', 'LIMIT', 'OFFSET', T.CloseParenthesis] as const).some((kind) =>
      this.sees(at, kind),
    );
  }
}
