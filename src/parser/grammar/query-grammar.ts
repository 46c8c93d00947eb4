import {
  type CommonTable,
  type Expression,
  type From,
  GROUPING_SETS,
  type IndexHint,
  type Join,
  type JoinType,
  literal,
  type Ordering,
  type Paging,
  type QueryBody,
  type QueryNode,
  type ResultItem,
  type SetOperator,
  type With,
} from '../ast.js';
import { foldName, isSqliteMaster } from '../keywords.js';
import * as T from '../tokens.js';
import { CHAIN_LINK, type Rule } from './base-grammar.js';
import { ExpressionGrammar } from './expression-grammar.js';

const INDEXED = /^indexed$/i;
const JOIN_WORDS = ['NATURAL', 'LEFT', 'RIGHT', 'FULL', 'OUTER', 'INNER', 'CROSS'] as const;
const LOCK_WORD = /^(update|share|no|key)$/i;

/** The type of a join from its keywords, in any order. Returns `undefined` if they contradict each other. */
function joinTypeOf(words: readonly (typeof JOIN_WORDS)[number][]): JoinType | undefined {
  const [left, right] = (['LEFT', 'RIGHT'] as const).map((side) => words.includes(side) || words.includes('FULL'));
  if (!left && !right) return words.includes('OUTER') ? undefined : 'INNER';
  if (words.includes('INNER') || words.includes('CROSS')) return undefined;
  if (left && right) return 'FULL';
  return left ? 'LEFT' : 'RIGHT';
}

/** Applies the alias in `(…) AS alias`. A join with an alias becomes a subquery that selects all its columns. */
function withAlias(from: From, alias: string, columns: readonly string[] | undefined): From {
  if (from.kind === 'table' && columns === undefined) return { ...from, alias };
  const body: QueryBody = {
    kind: 'select',
    items: [{ expression: { kind: 'star' }, text: '*' }],
    from,
    distinct: false,
  };
  return { kind: 'derived', query: { kind: 'query', body }, alias, columns };
}

export abstract class QueryGrammar extends ExpressionGrammar {
  /** The names of the common tables parsed so far. The key is the token array, so each parse starts with none. */
  private readonly commonNames = new WeakMap<object, Set<string>>();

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

  private commonName(name: string): string {
    this.ACTION(() =>
      this.commonNames.set(this.input, (this.commonNames.get(this.input) ?? new Set<string>()).add(foldName(name))),
    );
    return name;
  }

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

  protected readonly alias: Rule<string | undefined> = this.rule('alias', () =>
    this.option(0, {
      GATE: () =>
        !this.seesLateClause() &&
        (this.dialect.name === 'sqlite' ? !this.sees(1, 'OUTER') : !this.sees(1, T.SingleQuoted)),
      DEF: () =>
        this.oneOf(0, [
          this.on('AS', () => this.sub(this.label)),
          { ALT: () => this.unquote(this.take(T.Alias)) },
          { ALT: () => this.unquote(this.take(T.DoubleQuoted)) },
          { ALT: () => this.unquote(this.take(T.SingleQuoted)) },
        ]),
    }),
  );

  protected readonly indexHint: Rule<IndexHint | undefined> = this.rule('indexHint', () =>
    this.option(0, {
      GATE: () => this.seesIndexedBy() || (this.sees(1, 'NOT') && this.seesWord(2, INDEXED)),
      DEF: (): IndexHint =>
        this.oneOf(0, [
          this.on('NOT', () => this.take(T.Identifier) && false),
          { ALT: () => this.take(T.Identifier) && this.words('BY') && this.sub(this.name) },
        ]),
    }),
  );

  private seesIndexedBy(): boolean {
    return this.sees(2, 'BY') && this.seesWord(1, INDEXED);
  }

  /** Whether WINDOW, FETCH, FOR or INDEXED starts a clause here. Anywhere else, these words are valid aliases. */
  private seesLateClause(): boolean {
    if (this.seesIndexedBy()) return true;
    if (this.sees(1, 'WINDOW')) return this.sees(3, 'AS') && this.sees(4, T.OpenParenthesis) && this.seesPlainName(2);
    return this.sees(1, 'FETCH')
      ? this.sees(2, 'FIRST') || this.sees(2, 'NEXT')
      : this.sees(1, 'FOR') && this.seesWord(2, LOCK_WORD);
  }

  /** Builds a left-deep tree, so an ON may name any earlier table. The binder applies a comma's lower precedence. */
  protected readonly from: Rule<From> = this.rule('from', () => {
    const outer = this.descend();
    let left = this.sub(this.source);
    const comma = (): From => {
      const right = this.take(T.Comma) && this.sub(this.source);
      // A comma with a condition is treated as a JOIN.
      return { kind: 'join', type: 'INNER', left, right, ...(this.sub(this.joinCondition) ?? { comma: true }) };
    };
    this.many(0, () => {
      left = this.oneOf(0, [{ ALT: comma }, { ALT: () => this.sub(this.join, left) }]);
      this.descend(CHAIN_LINK);
    });
    this.depth = outer;
    return left;
  });

  private readonly join: Rule<Join, [From]> = this.rule('join', (left: From) => {
    const words: (typeof JOIN_WORDS)[number][] = [];
    this.many(0, () => words.push(this.oneWord(0, ...JOIN_WORDS)));
    this.words('JOIN');
    const type = this.ACTION(() => joinTypeOf(words) ?? this.fail(this.LA(0), `there is no ${words.join(' ')} JOIN`));
    const right = this.sub(this.source);
    if (!this.RECORDING_PHASE && words.includes('NATURAL'))
      return { kind: 'join', type, left, right, using: 'NATURAL' };
    return { kind: 'join', type, left, right, ...this.sub(this.joinCondition) };
  });

  private readonly joinCondition: Rule<Partial<Join> | undefined> = this.rule('joinCondition', () =>
    this.option(0, {
      GATE: () => !this.seesOnConflict(),
      DEF: (): Partial<Join> =>
        this.oneOf(0, [
          this.on('ON', () => ({ on: this.sub(this.expression) })),
          this.on('USING', () => ({ using: this.sub(this.names) })),
        ]),
    }),
  );

  private seesOnConflict(): boolean {
    return (
      this.sees(2, 'CONFLICT') && (this.sees(3, 'DO') || this.sees(4, 'CONSTRAINT') || this.sees(3, T.OpenParenthesis))
    );
  }

  private readonly source: Rule<From> = this.rule('source', () => {
    const lateral = this.option(0, {
      GATE: () => this.sees(2, T.OpenParenthesis) || (this.sees(2, T.Alias) && this.sees(3, T.OpenParenthesis)),
      DEF: () => this.words('LATERAL'),
    });
    const table = (): From => {
      const hasSchema = this.ACTION(() => this.sees(2, T.Dot));
      const { name, schema } = this.objectInSchema();
      const temporary = schema === 'temp' || undefined;
      const qualified = this.ACTION(
        () =>
          (hasSchema && (isSqliteMaster(name) || this.commonNames.get(this.input)?.has(foldName(name)))) || undefined,
      );
      return {
        kind: 'table',
        name,
        qualified,
        temporary,
        alias: this.sub(this.alias),
        indexedBy: this.sub(this.indexHint),
      };
    };
    const nested = (): From => {
      const from = this.parenthesized(() => this.sub(this.from));
      const alias = this.sub(this.alias);
      const columns = this.option(2, { GATE: () => alias !== undefined, DEF: () => this.sub(this.names) });
      return this.ACTION(() => (alias === undefined ? from : withAlias(from, alias, columns)));
    };
    const derived = (): From => ({
      kind: 'derived',
      query: this.subquery(),
      alias: this.sub(this.alias),
      columns: this.option(1, () => this.sub(this.names)),
      lateral,
    });
    return this.oneOf(0, {
      ERR_MSG: 'a table',
      DEF: [
        { GATE: () => this.sees(2, T.OpenParenthesis), ALT: () => this.sub(this.tableFunction) },
        { ALT: table },
        { GATE: () => this.seesDerivedTable(), ALT: derived },
        { ALT: nested },
      ],
    });
  });

  private readonly tableFunction: Rule<From> = this.rule('tableFunction', () => {
    const name = foldName(this.unquote(this.take(T.Alias)));
    const operands = this.parenthesized(() => this.option(0, () => this.expressions(0)) ?? []);
    this.require(() => name !== 'unnest' || operands.length === 1, 'UNNEST takes one array');
    const [early, alias] = [this.accept(1, 'WITH', 'ORDINALITY'), this.sub(this.alias)];
    const columns = this.option(2, () => this.sub(this.names));
    const late = this.accept(3, 'WITH', 'ORDINALITY') && (this.sub(this.alias) ?? 'ordinality');
    // Without a list of columns, the name after WITH ORDINALITY names the position column.
    const [own, ordinality] =
      early && columns === undefined ? [undefined, alias ?? 'ordinality'] : [alias, late ?? (early && 'ordinality')];
    if (name === 'unnest') return { kind: 'unnest', array: operands[0], alias: own, columns, ordinality };
    if (name === 'generate_series')
      return { kind: 'unnest', array: { kind: 'call', name, operands }, alias: own ?? name, columns, ordinality };
    this.require(() => ordinality === undefined, 'WITH ORDINALITY is for UNNEST and generate_series');
    return { kind: 'function', name, operands, alias, columns };
  });

  /** Distinguishes `((SELECT …) UNION …)` from `((SELECT …) AS a JOIN …)` by the token after the inner parenthesis. */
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
