import type { Rule } from './base-grammar.js';
import type { Alteration, FieldChange, ObjectType, SchemaStatement, SequenceOptions } from './schema-ast.js';
import { TableGrammar, typeOfField } from './table-grammar.js';
import * as T from './tokens.js';

/** CREATE, DROP, ALTER and REINDEX. */
export abstract class SchemaGrammar extends TableGrammar {
  protected readonly schemaStatement: Rule<SchemaStatement> = this.rule('schemaStatement', () => {
    const parameters = this.parameterCount;
    const alter = (): SchemaStatement => ({
      kind: 'alterTable',
      table: this.words('TABLE') && this.sub(this.name),
      alterations: this.list(0, () => this.sub(this.alteration)),
    });
    const statement: SchemaStatement = this.or(0, [
      this.on('CREATE', () => this.sub(this.create)),
      this.on('DROP', () => this.sub(this.drop)),
      this.on('ALTER', alter),
      this.on('REINDEX', () => ({ kind: 'reindex', name: this.option(0, () => this.sub(this.name)) })),
    ]);
    const storesNoSql = (): boolean => statement.kind === 'createTable' && statement.query !== undefined;
    this.require(
      () => this.parameterCount === parameters || storesNoSql(),
      'a definition is stored as text, so it cannot hold parameters',
    );
    return statement;
  });

  private readonly create: Rule<SchemaStatement> = this.rule('create', () =>
    this.or(0, {
      ERR_MSG: 'TABLE, INDEX, SEQUENCE or VIEW',
      DEF: [this.createTable, this.createIndex, this.createSequence, this.createView].map((rule) => ({
        ALT: () => this.sub(rule),
      })),
    }),
  );

  private newName(): { name: string; ifNotExists?: boolean } {
    return { ifNotExists: this.accept(9, 'IF', 'NOT', 'EXISTS'), name: this.sub(this.name) };
  }

  private readonly createTable: Rule<SchemaStatement> = this.rule('createTable', () => {
    const head = this.words('TABLE') && this.newName();
    const listed = this.option(0, () => this.sub(this.definition, []));
    const query = this.option(1, {
      GATE: () => listed === undefined,
      DEF: () => this.words('AS') && this.sub(this.query),
    });
    return { kind: 'createTable', ...head, definition: listed ?? { fields: [], open: true, constraints: [] }, query };
  });

  private readonly createIndex: Rule<SchemaStatement> = this.rule('createIndex', () => {
    const unique = this.accept(0, 'UNIQUE') ?? false;
    const head = this.words('INDEX') && this.option(1, () => this.newName());
    return {
      kind: 'createIndex',
      unique,
      ...head,
      table: this.words('ON') && this.sub(this.name),
      parts: this.sub(this.keyParts),
    };
  });

  private readonly createSequence: Rule<SchemaStatement> = this.rule('createSequence', () => {
    const head = this.words('SEQUENCE') && this.newName();
    const options: SequenceOptions = {};
    const seen = new Set<string>();
    this.many(0, () => {
      const option = this.sub(this.sequenceOption);
      const [name = 'type'] = Object.keys(option);
      this.require(() => !seen.has(name), 'the sequence has this option already');
      seen.add(name);
      Object.assign(options, option);
    });
    return { kind: 'createSequence', ...head, ...options };
  });

  private readonly sequenceOption: Rule<SequenceOptions> = this.rule('sequenceOption', () => {
    const type = (): SequenceOptions => {
      const found = this.sub(this.type);
      this.require(() => found === 'integer', 'a sequence holds integers');
      return {};
    };
    const after = (index: number, word: 'BY' | 'WITH'): bigint => {
      this.accept(index, word);
      return this.sub(this.integer);
    };
    const none = (): SequenceOptions =>
      this.or(1, [
        this.on('MINVALUE', () => ({ min: undefined })),
        this.on('MAXVALUE', () => ({ max: undefined })),
        this.on('CYCLE', () => ({ cycle: undefined })),
      ]);
    return this.or(0, [
      this.on('AS', type),
      this.on('INCREMENT', () => ({ increment: after(0, 'BY') })),
      this.on('MINVALUE', () => ({ min: this.sub(this.integer) })),
      this.on('MAXVALUE', () => ({ max: this.sub(this.integer) })),
      this.on('START', () => ({ start: after(1, 'WITH') })),
      this.on('CACHE', () => ({ cache: this.sub(this.integer) })),
      this.on('CYCLE', () => ({ cycle: true })),
      this.on('NO', none),
    ]);
  });

  private readonly createView: Rule<SchemaStatement> = this.rule('createView', () => ({
    kind: 'createView',
    orReplace: this.accept(0, 'OR', 'REPLACE'),
    force: this.accept(1, 'FORCE'),
    ...(this.words('VIEW') && this.newName()),
    columns: this.option(2, () => this.sub(this.names)),
    query: this.words('AS') && this.sub(this.query),
  }));

  private readonly drop: Rule<SchemaStatement> = this.rule('drop', () => ({
    kind: 'drop',
    type: this.or(
      0,
      (['TABLE', 'INDEX', 'SEQUENCE', 'VIEW'] as const).map((word) =>
        this.on(word, () => word.toLowerCase() as ObjectType),
      ),
    ),
    ifExists: this.accept(0, 'IF', 'EXISTS'),
    name: this.sub(this.name),
    cascade: this.option(1, () => this.or(1, [this.on('CASCADE', () => true), this.on('RESTRICT', () => undefined)])),
  }));

  private readonly alteration: Rule<Alteration> = this.rule('alteration', () => {
    const renameField = (): Alteration => ({
      kind: 'renameField',
      path: this.columnWord(0) && this.sub(this.path),
      to: this.words('TO') && this.sub(this.name),
    });
    const rename = (): Alteration =>
      this.or(1, [this.on('TO', () => ({ kind: 'renameTable', to: this.sub(this.name) })), { ALT: renameField }]);
    const addField = (): Alteration => ({
      kind: 'addField',
      ifNotExists: this.columnWord(1) && this.accept(4, 'IF', 'NOT', 'EXISTS'),
      ...this.sub(this.field, []),
    });
    const add = (): Alteration =>
      this.or(2, [
        {
          GATE: () => this.seesConstraint(),
          ALT: () => ({ kind: 'addConstraint', constraint: this.sub(this.constraint) }),
        },
        { ALT: addField },
      ]);
    const drop = (): Alteration =>
      this.or(3, [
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
    return this.or(0, [
      this.on('RENAME', rename),
      this.on('ADD', add),
      this.on('DROP', drop),
      this.on('ALTER', () => ({
        kind: 'changeField',
        path: this.columnWord(3) && this.sub(this.path),
        change: this.sub(this.fieldChange),
      })),
      this.on('RESTART', () => ({
        kind: 'restart',
        key: this.accept(7, 'KEY') ?? false,
        next: this.words('WITH') && this.sub(this.integer),
      })),
    ]);
  });

  /** COLUMN or FIELD, which may be left out. */
  private columnWord(index: number): true {
    this.option(index, { GATE: () => this.sees(1, 'COLUMN') || this.sees(1, 'FIELD'), DEF: () => this.take(T.Name) });
    return true;
  }

  private readonly fieldChange: Rule<FieldChange> = this.rule('fieldChange', () => {
    const set = (): FieldChange =>
      this.or(1, [
        this.on('DEFAULT', () => ({ default: this.sub(this.expression) })),
        this.on('NOT', () => ({ notNull: this.words('NULL') })),
      ]);
    const drop = (): FieldChange =>
      this.or(2, [
        this.on('DEFAULT', () => ({ default: null })),
        this.on('NOT', () => this.words('NULL') && { notNull: false }),
      ]);
    return this.or(0, [
      this.on('SET', set),
      this.on('DROP', drop),
      this.on('TYPE', () => typeOfField(this.sub(this.type))),
    ]);
  });
}
