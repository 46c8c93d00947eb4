/** The rules for FROM: tables, subqueries, table functions and joins, with their aliases and index hints. */

import type { From, IndexHint, Join, JoinType, QueryBody } from '../ast.js';
import { foldName, isSqliteMaster } from '../keywords.js';
import * as T from '../tokens.js';
import { CHAIN_LINK, type Rule } from './base-grammar.js';
import { ExpressionGrammar } from './expression-grammar.js';

const INDEXED = /^indexed$/i;
const JOIN_WORDS = ['NATURAL', 'LEFT', 'RIGHT', 'FULL', 'OUTER', 'INNER', 'CROSS'] as const;
/** The words after FOR in a locking clause, such as FOR NO KEY UPDATE. */
export const LOCK_WORD = /^(update|share|no|key)$/i;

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

export abstract class FromGrammar extends ExpressionGrammar {
  /** The names of the common tables parsed so far. The key is the token array, so each parse starts with none. */
  private readonly commonNames = new WeakMap<object, Set<string>>();

  /** Records the name of a common table, and returns it. */
  protected commonName(name: string): string {
    this.ACTION(() =>
      this.commonNames.set(this.input, (this.commonNames.get(this.input) ?? new Set<string>()).add(foldName(name))),
    );
    return name;
  }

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
