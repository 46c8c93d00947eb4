/** The rules for statements that control a connection: transactions, savepoints, SET CONSTRAINTS, PRAGMA and VACUUM. */

import type { IToken } from 'chevrotain';
import type { ControlStatement, Pragma } from '../control-ast.js';
import { foldName } from '../keywords.js';
import * as T from '../tokens.js';
import type { Rule } from './base-grammar.js';
import { SchemaGrammar } from './schema-grammar.js';

/** libSQL's spelling of READ ONLY. */
const READONLY = /^readonly$/i;

export abstract class ControlGrammar extends SchemaGrammar {
  protected readonly control: Rule<ControlStatement> = this.rule('control', () =>
    this.oneOf(0, [
      { ALT: () => this.oneWord(1, 'BEGIN', 'START') && this.sub(this.begin) },
      { ALT: () => this.oneWord(2, 'COMMIT', 'END') && this.sub(this.transactionWord) && { kind: 'commit' } },
      this.on('ROLLBACK', () => this.sub(this.rollback)),
      this.on('SAVEPOINT', () => ({ kind: 'savepoint', name: this.sub(this.nameOrString) })),
      this.on('RELEASE', () => ({ kind: 'release', name: this.sub(this.savepointName) })),
      this.on('SET', () => this.sub(this.setConstraints)),
      this.on('PRAGMA', () => this.sub(this.pragma)),
      this.on('VACUUM', () => this.sub(this.vacuum)),
    ]),
  );

  /** There is one writer at a time, so DEFERRED, IMMEDIATE and EXCLUSIVE all acquire the writer lock at once. */
  private readonly begin: Rule<ControlStatement> = this.rule('begin', () => {
    this.acceptWord(0, /^(deferred|immediate|exclusive)$/i);
    this.sub(this.transactionWord);
    const inOneWord = this.acceptWord(2, READONLY);
    const readOnly = this.clause(1, 'READ', () => this.oneWord(0, 'ONLY', 'WRITE') === 'ONLY');
    return { kind: 'begin', readOnly: readOnly ?? Boolean(inOneWord) };
  });

  /** Skips an optional TRANSACTION. SQLite allows a name after it, and ignores the name. */
  private readonly transactionWord: Rule<true> = this.rule('transactionWord', () => {
    this.clause(0, 'TRANSACTION', () =>
      this.option(1, {
        GATE: () => !this.sees(1, 'TO') && !this.sees(1, 'READ') && !READONLY.test(this.LA(1).image),
        DEF: () => this.sub(this.nameOrString),
      }),
    );
    return true;
  });

  private readonly rollback: Rule<ControlStatement> = this.rule('rollback', () => {
    this.sub(this.transactionWord);
    const name = this.clause(0, 'TO', () => this.sub(this.savepointName));
    return name === undefined ? { kind: 'rollback' } : { kind: 'rollbackTo', name };
  });

  private readonly savepointName: Rule<string> = this.rule('savepointName', () => {
    this.option(0, {
      GATE: () => [T.Name, T.DoubleQuoted, T.SingleQuoted].some((type) => this.sees(2, type)),
      DEF: () => this.words('SAVEPOINT'),
    });
    return this.sub(this.nameOrString);
  });

  private readonly nameOrString: Rule<string> = this.rule('nameOrString', () =>
    this.unquote(
      this.oneOf(0, {
        ERR_MSG: 'a name',
        DEF: [T.Name, T.DoubleQuoted, T.SingleQuoted].map((type) => ({ ALT: () => this.take(type) })),
      }),
    ),
  );

  private readonly setConstraints: Rule<ControlStatement> = this.rule('setConstraints', () => {
    this.words('CONSTRAINTS');
    const names: string[] | undefined = this.oneOf(0, [
      this.on('ALL', () => undefined),
      { ALT: () => this.list(0, () => this.objectName()) },
    ]);
    return { kind: 'setConstraints', names, deferred: this.oneWord(1, 'DEFERRED', 'IMMEDIATE') === 'DEFERRED' };
  });

  private readonly pragma: Rule<Pragma> = this.rule('pragma', () => {
    const name = this.objectName();
    const value = this.option(0, () =>
      this.oneOf<string>(0, [
        { ALT: () => this.take(T.Equals) && this.sub(this.pragmaValue) },
        { ALT: () => this.parenthesized(() => this.sub(this.pragmaValue)) },
      ]),
    );
    return this.ACTION(() => ({ kind: 'pragma', name: foldName(name), value }));
  });

  private readonly pragmaValue: Rule<string> = this.rule('pragmaValue', () => {
    const number = (): string => {
      const sign: IToken | undefined = this.option(0, {
        GATE: () => this.LA(1).image !== '~',
        DEF: () => this.take(T.Prefix),
      });
      return (sign?.image === '-' ? '-' : '') + this.take(T.Numeral).image;
    };
    return this.oneOf(0, {
      ERR_MSG: 'a word, a number or a string',
      DEF: [{ ALT: () => this.sub(this.label) }, { ALT: number }],
    });
  });

  private readonly vacuum: Rule<ControlStatement> = this.rule('vacuum', () => {
    this.acceptWord(0, /^(main|temp)$/i);
    this.ACTION(
      () =>
        this.sees(1, 'INTO') &&
        this.fail(this.LA(1), 'VACUUM INTO is not supported; use db.backup() or "genmai backup"'),
    );
    return { kind: 'vacuum' };
  });
}
