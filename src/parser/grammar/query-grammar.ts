/** The rules for queries: WITH, SELECT, VALUES, the set operators, ORDER BY and LIMIT. FROM is in `from-grammar.ts`. */

import {
  type CommonTable,
  type Expression,
  GROUPING_SETS,
  literal,
  type Ordering,
  type Paging,
  type QueryBody,
  type QueryNode,
  type ResultItem,
  type SetOperator,
  type With,
} from '../ast.js';
import { foldName } from '../keywords.js';
import * as T from '../tokens.js';
import { CHAIN_LINK, type Rule } from './base-grammar.js';
import { FromGrammar, LOCK_WORD } from './from-grammar.js';

export abstract class QueryGrammar extends FromGrammar {
  protected readonly query: Rule<QueryNode> = this.rule('query', () =>
    this.sub(
      this.queryAfter,
      this.option(0, () => this.sub(this.with)),
    ),
  );

  protected readonly queryAfter: Rule<QueryNode, [With | undefined]> = this.rule('queryAfter', (common?: With) => {
    const outer = this.descend();
    const query: QueryNode = { kind: 'query', with: common, body: this.sub(this.union), ...this.sub(this.paging) };
    this.option(0, () => this.sub(this.locking));
    this.depth = outer;
    return query;
  });

  /** FOR UPDATE, FOR SHARE and so on. They are ignored, because transactions are serializable. */
  private readonly locking: Rule<void> = this.rule('locking', () => {
    this.words('FOR');
    this.atLeastOne(0, { GATE: () => this.seesWord(1, LOCK_WORD), DEF: () => this.take(T.Word), ERR_MSG: 'UPDATE' });
    this.clause(0, 'OF', () => this.list(0, () => this.sub(this.name)));
    this.many(1, { GATE: () => this.seesWord(1, /^(nowait|skip|locked)$/i), DEF: () => this.take(T.Word) });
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
    name: this.commonName(this.sub(this.name)),
    columns: this.option(0, () => this.sub(this.names)),
    materialized: this.words('AS') && this.materialized(),
    query: this.subquery(),
  }));

  private materialized(): true | undefined {
    this.accept(1, 'NOT', 'MATERIALIZED');
    return this.accept(2, 'MATERIALIZED');
  }

  protected readonly paging: Rule<Paging> = this.rule('paging', () => {
    const orderBy = this.option(0, () => this.sub(this.orderBy));
    const skipped = (index: number): Expression => {
      const count = this.words('OFFSET') && this.sub(this.expression);
      this.acceptWord(index, /^rows?$/i);
      return count;
    };
    const early = this.option(1, () => skipped(5));
    const { limit, offset: beforeComma } = this.option(2, () => this.sub(this.limit, early === undefined)) ?? {};
    const late = this.option(3, { GATE: () => (early ?? beforeComma) === undefined, DEF: () => skipped(6) });
    return { orderBy, limit, offset: early ?? beforeComma ?? late };
  });

  /** FETCH or LIMIT. SQLite's `LIMIT offset, count` also sets the offset. */
  private readonly limit: Rule<Paging, [boolean]> = this.rule('limit', (maySkip: boolean) => {
    const limit = (): Paging => {
      const first: Expression = this.oneOf(1, {
        ERR_MSG: 'an expression',
        DEF: [this.on('ALL', () => literal(null)), { ALT: () => this.sub(this.expression) }],
      });
      const second = this.option(0, {
        GATE: () => maySkip,
        DEF: () => this.take(T.Comma) && this.sub(this.expression),
      });
      return second === undefined ? { limit: first } : { limit: second, offset: first };
    };
    const fetch = (): Paging => {
      this.oneWord(2, 'FIRST', 'NEXT');
      const count = this.option(1, { GATE: () => !this.seesWord(1, /^rows?$/i), DEF: () => this.sub(this.expression) });
      this.oneWord(3, 'ROW', 'ROWS');
      return this.words('ONLY') && { limit: count ?? literal(1) };
    };
    return this.oneOf(0, [this.on('LIMIT', limit), this.on('FETCH', fetch)]);
  });

  protected readonly orderBy: Rule<Ordering[]> = this.rule(
    'orderBy',
    () => this.words('ORDER', 'BY') && this.list(0, () => this.sub(this.ordering)),
  );

  private readonly ordering: Rule<Ordering> = this.rule('ordering', () => ({
    expression: this.sub(this.expression),
    descending: this.sub(this.direction),
    nulls: this.clause(0, 'NULLS', () =>
      this.oneOf(0, [this.on('FIRST', () => 'FIRST'), this.on('LAST', () => 'LAST')]),
    ),
  }));

  /** Parses an optional ASC or DESC, and returns true for DESC. */
  protected readonly direction: Rule<boolean> = this.rule(
    'direction',
    () => this.option(0, () => this.oneOf(0, [this.on('ASC', () => false), this.on('DESC', () => true)])) ?? false,
  );

  private readonly union: Rule<QueryBody> = this.rule('union', () =>
    this.compound(['UNION', 'EXCEPT', 'INTERSECT'], this.intersection, () => true),
  );

  /** In SQLite's dialect, INTERSECT binds no more tightly than UNION, so the `union` rule parses it instead. */
  private readonly intersection: Rule<QueryBody> = this.rule('intersection', () =>
    this.compound(['INTERSECT'], this.simpleQuery, () => this.dialect.name !== 'sqlite'),
  );

  /** A chain of the same operator becomes one node, so a long chain does not make a deep tree. */
  private compound(operators: SetOperator[], operand: Rule<QueryBody>, GATE: () => boolean): QueryBody {
    let left = this.sub(operand);
    const DEF = (): void => {
      const operator: SetOperator = this.oneOf(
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
    };
    this.many(0, { GATE, DEF });
    return left;
  }

  private readonly quantifier: Rule<'ALL' | 'DISTINCT' | undefined> = this.rule('quantifier', () =>
    this.option(0, () => this.oneOf(0, [this.on('ALL', () => 'ALL'), this.on('DISTINCT', () => 'DISTINCT')])),
  );

  private readonly simpleQuery: Rule<QueryBody> = this.rule('simpleQuery', () => {
    const select = (): QueryBody => ({
      kind: 'select',
      sqlite: this.clause(6, 'AS', () => this.sub(this.sqliteMark)),
      distinctOn: this.accept(4, 'DISTINCT', 'ON') && this.sub(this.tuple),
      distinct: this.sub(this.quantifier) === 'DISTINCT',
      items: this.sub(this.resultItems),
      from: this.clause(0, 'FROM', () => this.sub(this.from)),
      where: this.clause(1, 'WHERE', () => this.sub(this.expression)),
      groupBy: this.clause(2, 'GROUP', () => this.words('BY') && this.sub(this.groupingElements)),
      having: this.clause(3, 'HAVING', () => this.sub(this.expression)),
      windows: this.clause(5, 'WINDOW', () =>
        this.list(2, () => ({ name: this.sub(this.name), window: this.words('AS') && this.sub(this.window) })),
      ),
    });
    const values = (): QueryBody => ({ kind: 'values', rows: this.list(1, () => this.sub(this.tuple)) });
    return this.oneOf(0, {
      ERR_MSG: 'SELECT',
      DEF: [this.on('SELECT', select), this.on('VALUES', values), { ALT: () => this.subquery() }],
    });
  });

  private readonly sqliteMark: Rule<true> = this.rule('sqliteMark', () => {
    const { image } = this.take(T.Word);
    this.require(() => foldName(image) === 'sqlite', 'expected a result column, or AS SQLITE');
    return true as const;
  });

  private readonly groupingElements: Rule<Expression[]> = this.rule('groupingElements', () =>
    this.list(0, () => this.sub(this.groupingElement)),
  );

  /** ROLLUP and CUBE parse as ordinary calls. GROUPING SETS is represented as a call too. */
  private readonly groupingElement: Rule<Expression> = this.rule('groupingElement', () => {
    const empty = (): Expression =>
      this.parenthesized(() => ({ kind: 'operation', operator: 'ARRAY', operands: [], parenthesized: true }));
    const sets = (): Expression => {
      this.take(T.Word);
      this.take(T.Word);
      const outer = this.descend();
      const operands = this.parenthesized(() => this.sub(this.groupingElements));
      this.depth = outer;
      return { kind: 'call', name: GROUPING_SETS, operands };
    };
    return this.oneOf(0, {
      ERR_MSG: 'an expression',
      DEF: [
        { GATE: () => this.sees(2, T.CloseParenthesis), ALT: empty },
        { GATE: () => this.seesWord(1, /^grouping$/i) && this.seesWord(2, /^sets$/i), ALT: sets },
        { ALT: () => this.sub(this.expression) },
      ],
    });
  });

  private readonly tuple = this.rule('tuple', () => this.parenthesized(() => this.expressions(0)));

  protected readonly resultItems: Rule<ResultItem[]> = this.rule('resultItems', () =>
    this.list(0, () => this.sub(this.resultItem)),
  );

  private readonly resultItem: Rule<ResultItem> = this.rule('resultItem', () => {
    const start = this.LA(1).startOffset;
    const { ignoredSizes } = this;
    const expression = this.sub(this.expressionOrStar);
    const text = this.ACTION(() => this.text.slice(start, this.LA(0).startOffset + this.LA(0).image.length));
    const item = { expression, text, alias: this.sub(this.alias) };
    return this.ignoredSizes > ignoredSizes ? { ...item, foreign: true } : item;
  });
}
