/**
 * The last class in the grammar's chain (see `base-grammar.ts`). It adds INSERT, UPDATE, DELETE, EXPLAIN and scripts of
 * several statements, and has the entry point, `read`.
 */

import type { Path } from '../../document/path.js';
import type { Limits } from '../../runtime/limits.js';
import type {
  Assignment,
  ConflictAction,
  DataStatement,
  Delete,
  Expression,
  Insert,
  InsertRow,
  LiteralTokens,
  OnConflict,
  Paging,
  QuoteMode,
  ResultItem,
  Update,
} from '../ast.js';
import { type Dialect, GENMAI } from '../dialect.js';
import { ParameterList } from '../parameters.js';
import type { Explain, Script, StatementNode } from '../schema-ast.js';
import * as T from '../tokens.js';
import type { Rule } from './base-grammar.js';
import { ControlGrammar } from './control-grammar.js';
import { describeBadCharacter, syntaxError } from './syntax-error.js';

export interface ParseOptions {
  readonly limits: Limits;
  /** Defaults to our own dialect. */
  readonly dialect?: Dialect;
  /** Ignored in SQLite's and PostgreSQL's dialects, where double quotes always mean a name. */
  readonly quotes?: QuoteMode;
  /** If this is given, the parser fills it with the literals that it finds. */
  readonly literalTokens?: LiteralTokens;
  /** Parse `DECIMAL(p, s)` as DOUBLE, as the releases that wrote format 2 did. */
  readonly inexactDecimals?: boolean;
}

/** The complete grammar. */
export class StatementGrammar extends ControlGrammar {
  /** Parses all of `text` with one rule. Throws a SYNTAX error if it does not match. */
  read<Result>(
    text: string,
    rule: () => Result,
    { limits, dialect = GENMAI, quotes, literalTokens, inexactDecimals = false }: ParseOptions,
  ): Result {
    if (!text.isWellFormed())
      throw syntaxError(text, text.search(/\p{Cs}/u), 'the SQL is not valid Unicode: it contains a lone surrogate');
    const { tokens, errorOffset } = T.tokenize(text, dialect);
    if (errorOffset !== undefined) throw syntaxError(text, errorOffset, describeBadCharacter(text, errorOffset));
    this.input = tokens;
    this.text = text;
    this.limits = limits;
    this.depth = 0;
    this.inTrigger = false;
    this.dialect = dialect;
    this.quotes = dialect.name === 'sqlite' || dialect.name === 'postgres' ? 'names' : quotes;
    this.literalTokens = literalTokens;
    this.inexactDecimals = inexactDecimals;
    this.ignoredSizes = 0;
    this.parameters = new ParameterList(dialect);
    try {
      const result = rule.call(this);
      const [error] = this.errors;
      return error === undefined ? result : this.fail(error.token, error.message);
    } finally {
      this.input = [];
      this.quotedTexts = [];
      this.literalTokens = undefined;
      this.text = '';
    }
  }

  readonly script: Rule<Script> = this.rule('script', () => {
    const statements: StatementNode[] = [];
    const statementOrNothing = (index: number): void =>
      this.oneOf(index, {
        ERR_MSG: 'a statement',
        DEF: [
          { ALT: () => statements.push(this.sub(this.statement)) },
          { GATE: () => this.sees(1, T.Semicolon) || this.LA(1).image === '', ALT: () => {} },
        ],
      });
    statementOrNothing(0);
    this.many(0, () => this.take(T.Semicolon) && statementOrNothing(1));
    return { statements, ...this.parameters.summary() };
  });

  private readonly statement: Rule<StatementNode> = this.rule('statement', () => {
    this.quotesFields = false;
    const statement = this.sub(this.anyStatement);
    for (const literal of this.quotedTexts.splice(0)) literal.quoted = this.quotesFields ? 'amongNames' : 'alone';
    return this.ACTION(() => this.dialect.lower?.(statement) ?? statement);
  });

  private readonly anyStatement: Rule<StatementNode> = this.rule('anyStatement', () =>
    this.oneOf(0, [
      { ALT: () => this.sub(this.dataStatement) },
      { ALT: () => this.sub(this.schemaStatement) },
      { ALT: () => this.sub(this.control) },
      this.on('EXPLAIN', () => this.sub(this.explain)),
    ]),
  );

  /** ANALYZE may come before or after QUERY PLAN. */
  private readonly explain: Rule<Explain> = this.rule('explain', () => {
    const early = this.accept(0, 'ANALYZE');
    const tree = this.option(1, {
      GATE: () => this.seesWord(1, /^query$/i),
      DEF: () => {
        this.take(T.Identifier);
        this.ACTION(() => this.seesWord(1, /^plan$/i) || this.fail(this.LA(1), 'expected PLAN after EXPLAIN QUERY'));
        return this.take(T.Identifier);
      },
    });
    const late = this.option(2, { GATE: () => !early, DEF: () => this.words('ANALYZE') });
    const statement = this.sub(this.dataStatement);
    return { kind: 'explain', analyze: early ?? late ?? false, tree: tree !== undefined, statement };
  });

  protected readonly dataStatement: Rule<DataStatement> = this.rule('dataStatement', () => {
    const common = this.option(0, () => this.sub(this.with));
    return this.oneOf(0, {
      ERR_MSG: 'SELECT, INSERT, UPDATE or DELETE',
      DEF: [
        { ALT: () => this.sub(this.queryAfter, common) },
        { ALT: () => ({ ...this.sub(this.valueWrite, undefined), with: common }) },
        this.on('SQLITE', () => ({ ...this.sub(this.valueWrite, true), with: common })),
        this.on('DELETE', () => ({ ...this.sub(this.delete), with: common })),
      ],
    });
  });

  /** INSERT or UPDATE. Without the prefix SQLITE, INSERT OR REPLACE and INSERT OR IGNORE are short for upserts. */
  private readonly valueWrite: Rule<Insert | Update, [true | undefined]> = this.rule('valueWrite', (sqlite) => {
    const action = (index: number): ConflictAction | undefined =>
      this.clause(index, 'OR', () => this.sub(this.conflictAction));
    const insert = (orAction: ConflictAction | undefined): Insert => {
      const shorthand = !sqlite && (orAction === 'REPLACE' || orAction === 'IGNORE') ? orAction : undefined;
      return { ...this.sub(this.insert, shorthand), sqlite, orAction: shorthand ? undefined : orAction };
    };
    return this.oneOf(0, [
      this.on('INSERT', () => insert(action(0))),
      this.on('REPLACE', () => insert('REPLACE')),
      this.on('UPDATE', () => ({ orAction: action(1), ...this.sub(this.update), sqlite })),
    ]);
  });

  private readonly insert: Rule<Insert, ['REPLACE' | 'IGNORE' | undefined]> = this.rule('insert', (shorthand) => {
    const { name: table, schema } = this.words('INTO') && this.objectInSchema();
    const alias = this.clause(1, 'AS', () => this.sub(this.label));
    const columns = this.option(2, {
      GATE: () => !this.seesQuery(2) && !this.sees(2, T.OpenParenthesis),
      DEF: () => this.sub(this.paths),
    });
    const source: Insert['source'] = this.oneOf(1, {
      ERR_MSG: 'VALUES or SELECT',
      DEF: [
        this.on(
          'VALUES',
          () => ({ kind: 'rows', rows: this.list(0, () => this.sub(this.insertRow)) }),
          () => !this.seesCompoundValues(),
        ),
        this.on(
          'DEFAULT',
          () => this.words('VALUES') && { kind: 'rows', rows: [{ kind: 'object', names: [], operands: [] }] },
        ),
        { ALT: () => this.sub(this.query) },
      ],
    });
    const clauses: OnConflict[] = [];
    this.many(1, () => clauses.push(this.sub(this.onConflict)));
    if (shorthand) clauses.push({ action: shorthand === 'IGNORE' ? 'NOTHING' : shorthand, shorthand: true });
    return {
      kind: 'insert',
      schema,
      table,
      alias,
      columns,
      source,
      onConflict: clauses.length > 0 ? clauses : undefined,
      returning: this.returning(),
    };
  });

  /** Whether the tuples of the VALUES that comes next are followed by UNION, INTERSECT or EXCEPT. */
  private seesCompoundValues(): boolean {
    let at = 1;
    do {
      if (!this.sees(at + 1, T.OpenParenthesis)) return false;
      at = this.pastParentheses(at + 1);
    } while (this.sees(at, T.Comma));
    return (['UNION', 'INTERSECT', 'EXCEPT'] as const).some((word) => this.sees(at, word));
  }

  private readonly insertRow: Rule<InsertRow> = this.rule('insertRow', () =>
    this.oneOf(0, {
      ERR_MSG: 'a tuple or an object',
      DEF: [
        {
          ALT: () => ({
            kind: 'tuple',
            values: this.parenthesized(() => this.list(0, () => this.sub(this.valueOrDefault))),
          }),
        },
        { ALT: () => this.sub(this.expression) },
      ],
    }),
  );

  private readonly valueOrDefault: Rule<Expression> = this.rule('valueOrDefault', () => {
    const alone = (): boolean => ![T.Infix, T.Dot, T.OpenBracket, T.DoubleColon].some((kind) => this.sees(2, kind));
    return this.oneOf(0, {
      ERR_MSG: 'an expression',
      DEF: [this.on('DEFAULT', () => ({ kind: 'default' }), alone), { ALT: () => this.sub(this.expression) }],
    });
  });

  private readonly onConflict: Rule<OnConflict> = this.rule('onConflict', () => {
    const target = this.words('ON', 'CONFLICT') && this.option(0, () => this.sub(this.keyParts));
    const condition = this.option(1, {
      GATE: () => target !== undefined,
      DEF: () => this.words('WHERE') && this.sub(this.expression),
    });
    const constraint = this.option(2, {
      GATE: () => target === undefined,
      DEF: () => this.words('ON', 'CONSTRAINT') && this.sub(this.name),
    });
    const update = (): OnConflict => ({
      action: 'UPDATE',
      set: this.words('SET') && this.sub(this.assignments),
      where: this.where(),
    });
    const resolution = (): OnConflict =>
      this.oneOf(1, [
        this.on('NOTHING', () => ({ action: 'NOTHING' })),
        this.on('REPLACE', () => ({ action: 'REPLACE' })),
        this.on('UPDATE', update),
      ]);
    const action: OnConflict = this.oneOf(0, [
      this.on('DO', resolution),
      this.on('IGNORE', () => ({ action: 'NOTHING' })),
      this.on('REPLACE', () => ({ action: 'REPLACE' })),
    ]);
    return { target, condition, constraint, ...action };
  });

  private readonly assignments: Rule<Assignment[]> = this.rule('assignments', () =>
    this.list(0, () => this.sub(this.assignment)),
  );

  private readonly assignment: Rule<Assignment> = this.rule('assignment', () => {
    const paths: Path[] = this.oneOf(0, {
      ERR_MSG: 'a name',
      DEF: [{ ALT: () => [this.sub(this.path)] }, { ALT: () => this.sub(this.paths) }],
    });
    const quoted = this.sees(0, T.DoubleQuoted) || (this.sees(0, T.CloseParenthesis) && this.quotesFields) || undefined;
    const row = (): Expression => {
      this.accept(0, 'ROW');
      return {
        kind: 'operation',
        operator: 'ARRAY',
        operands: this.parenthesized(() => this.list(0, () => this.sub(this.valueOrDefault))),
        parenthesized: true,
      };
    };
    const value: Expression =
      this.take(T.Equals) &&
      this.oneOf(1, {
        ERR_MSG: 'an expression',
        DEF: [
          { GATE: () => paths.length > 1 && !this.seesQuery(2), ALT: row },
          { ALT: () => this.sub(this.valueOrDefault) },
        ],
      });
    return { paths, quoted, value };
  });

  private readonly update: Rule<Update> = this.rule('update', () => {
    const { name: table, schema } = this.objectInSchema();
    const [alias, indexedBy] = [this.sub(this.alias), this.sub(this.indexHint)];
    const set = this.clause(0, 'SET', () => this.sub(this.assignments));
    const unset = this.clause(1, 'UNSET', () => this.list(0, () => this.sub(this.path)));
    this.ACTION(() => set ?? unset ?? this.fail(this.LA(1), 'expected SET or UNSET'));
    return {
      kind: 'update',
      schema,
      table,
      alias,
      indexedBy,
      set,
      unset,
      from: this.clause(2, 'FROM', () => this.sub(this.from)),
      where: this.where(),
      ...this.pagingAndReturning(),
    };
  });

  private readonly delete: Rule<Delete> = this.rule('delete', () => {
    const { name: table, schema } = this.words('FROM') && this.objectInSchema();
    return {
      kind: 'delete',
      schema,
      table,
      alias: this.sub(this.alias),
      indexedBy: this.sub(this.indexHint),
      from: this.clause(0, 'USING', () => this.sub(this.from)),
      where: this.where(),
      ...this.pagingAndReturning(),
    };
  });

  /** ORDER BY and LIMIT may come before RETURNING or, as in SQLite, after it. */
  private pagingAndReturning(): Paging & Pick<Update, 'returning'> {
    const early = this.sub(this.paging);
    const returning = this.returning();
    const late = this.sub(this.paging);
    const isGiven = ({ orderBy, limit, offset }: Paging): boolean => (orderBy ?? limit ?? offset) !== undefined;
    this.require(
      () => !(isGiven(early) && isGiven(late)),
      'ORDER BY and LIMIT go on one side of RETURNING, not on both',
    );
    return { ...this.ACTION(() => (isGiven(late) ? late : early)), returning };
  }

  private where(): Expression | undefined {
    return this.clause(8, 'WHERE', () => this.sub(this.expression));
  }

  private returning(): ResultItem[] | undefined {
    return this.clause(9, 'RETURNING', () => this.sub(this.resultItems));
  }
}
