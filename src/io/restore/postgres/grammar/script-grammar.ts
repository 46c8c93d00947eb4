/** Parses the statements of a PostgreSQL script. This is the top layer of the grammar, and has its entry points. */

import type { DataStatement, Expression } from '../../../../parser/ast.js';
import type { Rule } from '../../../../parser/grammar/base-grammar.js';
import { analyseLazily } from '../../../../parser/grammar/chevrotain-internals.js';
import * as T from '../../../../parser/tokens.js';
import { resolveLimits } from '../../../../runtime/limits.js';
import { PostgresTableGrammar } from './table-grammar.js';
import { POSTGRES_SYNTAX } from './tokens.js';
import type { ConstraintDefinition, IndexStatement, PostgresStatement } from './tree.js';

const IGNORED = [
  'set',
  'reset',
  'grant',
  'revoke',
  'analyze',
  'vacuum',
  'comment on schema',
  'refresh materialized view',
];
const IGNORED_OBJECTS = ['database', 'schema', 'role', 'user', 'default privileges'];
const UNSUPPORTED = ['comment', 'do', 'call', 'cluster', 'security', 'reindex', 'lock', 'notify', 'import'];
const PREFIX_WORDS = ['foreign', 'event', 'text', 'search', 'data', 'access'];

export class ScriptGrammar extends PostgresTableGrammar {
  readonly wholeStatement: Rule<PostgresStatement> = this.whole('wholeStatement', () => this.postgresStatement());
  readonly wholeExpression: Rule<Expression> = this.whole('wholeExpression', () => this.sub(this.expression));
  readonly wholeData: Rule<DataStatement> = this.whole('wholeData', () => this.sub(this.dataStatement));
  readonly wholeName: Rule<string> = this.whole('wholeName', () => this.dottedName());

  private whole<Result>(name: string, body: () => Result): Rule<Result> {
    return this.rule(name, () =>
      this.ACTION(() => {
        const result = body();
        if (!this.atEnd()) this.fail(this.LA(1), `did not expect ${this.LA(1).image}`);
        if (this.sees(1, T.Semicolon)) this.take(T.Semicolon);
        return result;
      }),
    );
  }

  /** Skips the rest of the statement without parsing it. */
  private rest(statement: PostgresStatement): PostgresStatement {
    while (this.LA(1).image !== '') this.take(this.LA(1).tokenType);
    return statement;
  }

  private postgresStatement(): PostgresStatement {
    if (this.skip(...IGNORED)) return this.rest({ kind: 'ignored' });
    if (this.skip(...UNSUPPORTED)) return this.rest({ kind: 'unsupported' });
    if (this.skip('copy')) return this.copyStatement();
    if (this.skip('truncate table', 'truncate')) {
      const tables = this.commaList(() => this.onlyName());
      const restart = !this.skip('continue identity') && this.skip('restart identity');
      return { kind: 'truncate', tables, restart, cascade: !this.skip('restrict') && this.skip('cascade') };
    }
    const verb = this.wordAt(1);
    if (!this.skip('create or replace', 'create', 'alter', 'drop')) return this.rest({ kind: 'data' });
    if (this.skip(...IGNORED_OBJECTS)) return this.rest({ kind: 'ignored' });
    if (verb === 'create') return this.createStatement();
    if (verb === 'alter') return this.alterStatement();
    if (!this.skip('table', 'view', 'materialized view', 'index', 'sequence')) return this.rest({ kind: 'ignored' });
    this.skip('concurrently');
    this.skip('if exists');
    return this.rest({ kind: 'drop', names: this.commaList(() => this.dottedName()) });
  }

  private onlyName(): string {
    this.skip('only');
    return this.dottedName();
  }

  private copyStatement(): PostgresStatement {
    const table = this.dottedName();
    const columns = this.sees(1, T.OpenParenthesis) ? this.listInParentheses(() => this.identifier()) : undefined;
    if (!this.skip('from stdin') || !this.atEnd())
      this.fail(this.LA(1), 'only COPY … FROM stdin, in its plain format, can be read; use "genmai import" for a file');
    return { kind: 'copy', table, columns };
  }

  private createStatement(): PostgresStatement {
    this.skip('global', 'local', 'unlogged', 'constraint', 'trusted', 'default');
    const temporary = this.skip('temporary', 'temp');
    if (this.skip('table')) return this.tableStatement(temporary);
    if (this.at('index') || this.at('unique')) return this.indexStatement();
    const materialized = this.skip('materialized');
    const kind = [this.identifier()];
    while (PREFIX_WORDS.includes(kind[kind.length - 1])) kind.push(this.identifier());
    const ifNotExists = this.skip('if not exists');
    if (!this.sees(1, T.Word) && !this.sees(1, T.DoubleQuoted)) return this.rest({ kind: 'unsupported' });
    if (kind[0] === 'operator') return this.rest({ kind: 'unsupported' });
    const name = this.dottedName();
    if (kind[0] === 'view') return this.viewStatement(name, materialized);
    if (kind[0] === 'sequence') return { kind: 'sequence', name, ifNotExists, options: this.sequenceOptions() };
    if (kind[0] === 'collation') return this.rest({ kind: 'collation', name });
    if (kind[0] === 'type' && this.skip('as enum'))
      return { kind: 'enum', name, labels: this.listInParentheses(() => this.enumLabel()) };
    if (kind[0] !== 'domain') return this.rest({ kind: 'unsupported', what: `${kind.join(' ')} ${name}` });
    this.skip('as');
    const constraints: ConstraintDefinition[] = [];
    return {
      kind: 'domain',
      column: this.columnClauses({ name, type: this.postgresType() }, constraints),
      constraints,
    };
  }

  private enumLabel(): string {
    return this.unquote(this.need(T.SingleQuoted));
  }

  private viewStatement(name: string, materialized: boolean): PostgresStatement {
    const columns = this.sees(1, T.OpenParenthesis) ? this.listInParentheses(() => this.identifier()) : undefined;
    this.fragment(() => this.at('as'));
    this.expect('as');
    const endings = ['with no data', 'with data', 'with check option', 'with local check', 'with cascaded check'];
    const query = this.fragment((taken) => taken > 0 && endings.some((phrase) => this.at(phrase)));
    return this.rest({ kind: 'view', name, materialized, columns, query });
  }

  private indexStatement(): IndexStatement {
    const unique = this.skip('unique');
    this.expect('index');
    this.skip('concurrently');
    const ifNotExists = this.skip('if not exists');
    const name = this.at('on') ? undefined : this.identifier();
    this.expect('on');
    const table = this.onlyName();
    const method = this.skip('using') ? this.identifier() : 'btree';
    const parts = this.listInParentheses(() => this.indexPart());
    if (this.skip('include')) this.fragmentInParentheses();
    const nullsAreEqual = this.nullsAreEqual();
    this.fragment(() => this.at('where'));
    const condition = this.skip('where') ? this.fragment() : undefined;
    return { kind: 'index', name, table, ifNotExists, unique, method, parts, nullsAreEqual, condition };
  }

  /** Ignores the operator class and NULLS FIRST or LAST, which only affect which queries can use the index. */
  private indexPart(): IndexStatement['parts'][number] {
    const expression = this.fragment(
      (taken) => taken > 0 && !this.sees(0, T.Dot) && !this.sees(1, T.Dot) && !this.sees(1, T.OpenParenthesis),
    );
    const collation = this.skip('collate') ? this.dottedName() : undefined;
    this.fragment(() => this.sees(1, T.Comma) || this.at('desc'));
    const descending = this.skip('desc');
    this.listItemFragment();
    return { expression, descending, collation };
  }

  private alterStatement(): PostgresStatement {
    if (this.skip('table')) {
      const [ifExists, name] = [this.skip('if exists'), this.onlyName()];
      return { kind: 'alterTable', name, ifExists, actions: this.commaList(() => this.tableAction()) };
    }
    const isType = this.at('type');
    const name = this.skip('type', 'index') ? this.dottedName() : '';
    if (this.skip('attach partition')) return { kind: 'attachIndex', name: this.dottedName() };
    if (isType && this.skip('add value if not exists', 'add value')) {
      const label = this.enumLabel();
      const before = this.skip('before') ? this.enumLabel() : undefined;
      return { kind: 'addLabel', name, label, before, after: this.skip('after') ? this.enumLabel() : undefined };
    }
    this.fragment(() => this.at('owner to') || this.at('owned by'));
    return this.rest({ kind: this.atEnd() ? 'unsupported' : 'ignored' });
  }
}

const OPTIONS = { limits: resolveLimits(), dialect: POSTGRES_SYNTAX };
let grammar: ScriptGrammar | undefined;

function parse<Result>(text: string, rule: (grammar: ScriptGrammar) => () => Result): Result {
  if (grammar === undefined) {
    grammar = new ScriptGrammar(T.VOCABULARY);
    analyseLazily(grammar, () => new ScriptGrammar([T.Word]));
  }
  return grammar.read(text, rule(grammar), OPTIONS);
}

export function parseStatement(text: string): PostgresStatement {
  return parse(text, ({ wholeStatement }) => wholeStatement);
}

export function parseExpression(text: string): Expression {
  return parse(text, ({ wholeExpression }) => wholeExpression);
}

export function parseData(text: string): DataStatement {
  return parse(text, ({ wholeData }) => wholeData);
}

/** Parses the name inside a string such as `'public."Odd_id_seq"'`. */
export function parseName(text: string): string {
  return parse(text, ({ wholeName }) => wholeName);
}
