/** The rules for ALTER TABLE, INDEX, VIEW and TRIGGER, starting after the word ALTER. */

import { foldName } from '../keywords.js';
import type { Alteration, AlterObject, FieldAlteration, SchemaStatement } from '../schema-ast.js';
import * as T from '../tokens.js';
import type { Rule } from './base-grammar.js';
import type { QualifiedName } from './name-grammar.js';
import { TableGrammar } from './table-grammar.js';

const ALTERATION_WORDS = ['RENAME', 'ADD', 'DROP', 'ALTER', 'RESTART', 'SET'] as const;

export abstract class AlterGrammar extends TableGrammar {
  protected readonly alter: Rule<SchemaStatement> = this.rule('alter', () => {
    const type = String(this.oneWord(0, 'TABLE', 'INDEX', 'VIEW', 'TRIGGER')).toLowerCase() as AlterObject['type'];
    const ifExists = this.accept(0, 'IF', 'EXISTS');
    const { name, schema } = this.qualifiedTableName(1);
    const object = (change: AlterObject['change']): AlterObject => ({
      kind: 'alterObject',
      type,
      schema,
      name,
      ifExists,
      change,
    });
    const written = (): AlterObject => {
      const word = this.take(T.Identifier);
      this.require(() => foldName(word.image) === 'sqlite_text', 'expected SQLITE_TEXT');
      return object({ kind: 'written', text: this.sub(this.quotedText) });
    };
    const alterations = (): SchemaStatement => ({
      kind: 'alterTable',
      schema,
      table: name,
      ifExists,
      alterations: this.list(0, () => this.sub(this.alteration)),
    });
    return this.oneOf(1, [
      { GATE: () => type === 'table', ALT: alterations },
      this.on('RENAME', () => object({ kind: 'rename', to: this.words('TO') && this.sub(this.name) })),
      this.on('SET', written),
    ]);
  });

  private readonly alteration: Rule<Alteration> = this.rule('alteration', () => {
    const renameField = (): Alteration => ({
      kind: 'renameField',
      path: this.columnWord(0) && this.sub(this.path),
      to: this.words('TO') && this.sub(this.name),
    });
    const rename = (): Alteration =>
      this.oneOf(1, [this.on('TO', () => ({ kind: 'renameTable', to: this.sub(this.name) })), { ALT: renameField }]);
    const addField = (): Alteration => {
      const ifNotExists = this.columnWord(1) && this.accept(4, 'IF', 'NOT', 'EXISTS');
      const first = this.LA(1);
      const field = this.sub(this.field, []);
      const written = this.dialect.name === 'sqlite' ? this.textFrom(first) : undefined;
      return { kind: 'addField', ifNotExists, ...field, written };
    };
    const add = (): Alteration =>
      this.oneOf(2, [
        {
          GATE: () => this.seesConstraint(),
          ALT: () => ({ kind: 'addConstraint', constraint: this.sub(this.constraint) }),
        },
        { ALT: addField },
      ]);
    const drop = (): Alteration =>
      this.oneOf(3, [
        this.on('CONSTRAINT', () => ({
          kind: 'dropConstraint',
          ifExists: this.accept(5, 'IF', 'EXISTS'),
          name: this.sub(this.name),
        })),
        {
          ALT: () => ({
            kind: 'dropField',
            ifExists: this.columnWord(2) && this.accept(6, 'IF', 'EXISTS'),
            path: this.sub(this.path),
          }),
        },
      ]);
    const alterField = (): Alteration => {
      const path = this.columnWord(3) && this.sub(this.path);
      const redefine = (): Alteration => {
        this.require(
          () => this.dialect.name === 'sqlite',
          "ALTER COLUMN … TO needs SQLite's dialect; use SET, DROP or TYPE",
        );
        const first = this.LA(1);
        const column = this.sub(this.field, []);
        return { kind: 'redefineField', path, ...column, written: this.textFrom(first) };
      };
      return this.oneOf(4, [
        this.on('TO', redefine),
        { ALT: () => ({ kind: 'changeField', path, change: this.sub(this.fieldChange) }) },
      ]);
    };
    return this.oneOf(0, [
      this.on('RENAME', rename),
      this.on('ADD', add),
      this.on('DROP', drop),
      this.on('ALTER', alterField),
      this.on('RESTART', () => ({
        kind: 'restart',
        key: this.accept(7, 'KEY') ?? false,
        next: this.words('WITH') && this.sub(this.integer),
      })),
    ]);
  });

  /** Skips an optional COLUMN or FIELD. */
  private columnWord(index: number): true {
    this.option(index, {
      GATE: () => this.sees(1, 'COLUMN') || (this.sees(1, 'FIELD') && !this.keepsTypeNames),
      DEF: () => this.take(T.Name),
    });
    return true;
  }

  private readonly fieldChange: Rule<FieldAlteration> = this.rule('fieldChange', () => {
    const set = (): FieldAlteration =>
      this.oneOf(1, [
        {
          GATE: () => this.seesWord(1, /^data$/i),
          ALT: () => this.take(T.Identifier) && this.words('TYPE') && this.sub(this.newType),
        },
        this.on('DEFAULT', () => ({ default: this.sub(this.expression) })),
        this.on('NOT', () => ({ notNull: this.words('NULL') })),
      ]);
    const drop = (): FieldAlteration =>
      this.oneOf(2, [
        this.on('DEFAULT', () => ({ default: null })),
        this.on('NOT', () => this.words('NULL') && { notNull: false }),
      ]);
    return this.oneOf(0, [this.on('SET', set), this.on('DROP', drop), this.on('TYPE', () => this.sub(this.newType))]);
  });

  private readonly newType: Rule<FieldAlteration> = this.rule('newType', () => ({
    ...this.sub(this.fieldType),
    collation: this.clause(0, 'COLLATE', () => this.sub(this.collation)),
    using: this.clause(1, 'USING', () => this.sub(this.expression)),
  }));

  protected tableName(index: number): string {
    return this.qualifiedTableName(index).name;
  }

  /** Accepts PostgreSQL's ONLY before the name. It has no effect, because tables cannot inherit. */
  private qualifiedTableName(index: number): QualifiedName {
    const isKeyword = (): boolean =>
      this.seesAnyName(2) && !this.sees(2, 'USING') && !ALTERATION_WORDS.some((word) => this.sees(2, word));
    this.option(index, { GATE: isKeyword, DEF: () => this.words('ONLY') });
    return this.sub(this.qualifiedName);
  }

  protected seesAnyName(distance: number): boolean {
    return this.sees(distance, T.Name) || this.sees(distance, T.DoubleQuoted);
  }
}
