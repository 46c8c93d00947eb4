/** The rules for CREATE, DROP, TRUNCATE, REINDEX and ANALYZE, and the entry to ALTER. */

import type { IToken } from 'chevrotain';
import type { Value } from '../../document/value.js';
import type { DataStatement, Literal, SchemaName } from '../ast.js';
import { foldName } from '../keywords.js';
import type {
  CreateTable,
  CreateTrigger,
  CreateView,
  ObjectType,
  SchemaStatement,
  SequenceOptions,
  TableDefinition,
  Truncate,
} from '../schema-ast.js';
import * as T from '../tokens.js';
import { AlterGrammar } from './alter-grammar.js';
import type { Rule } from './base-grammar.js';

/** `dataStatement`, which a trigger's body needs, is abstract because it is defined later in the chain. */
export abstract class SchemaGrammar extends AlterGrammar {
  protected abstract readonly dataStatement: Rule<DataStatement>;

  protected readonly schemaStatement: Rule<SchemaStatement> = this.rule('schemaStatement', () => {
    const parameters = this.parameterCount;
    const statement: SchemaStatement = this.oneOf(0, [
      this.on('CREATE', () => this.sub(this.create)),
      this.on('DROP', () => this.sub(this.drop)),
      this.on('ALTER', () => this.sub(this.alter)),
      this.on('TRUNCATE', () => this.sub(this.truncate)),
      this.on('ANALYZE', () => ({ kind: 'analyze', name: this.option(1, () => this.objectName()) })),
      this.on('REINDEX', () => ({ kind: 'reindex', name: this.option(0, () => this.objectName()) })),
    ]);
    const storesNoSql = (): boolean => statement.kind === 'createTable' && statement.query !== undefined;
    this.require(
      () => this.parameterCount === parameters || storesNoSql(),
      'a definition is stored as text, so it cannot hold parameters',
    );
    return statement;
  });

  private readonly create: Rule<SchemaStatement> = this.rule('create', () => {
    const orReplace = this.accept(0, 'OR', 'REPLACE');
    const temporary = this.option(1, () => this.oneWord(1, 'TEMPORARY', 'TEMP')) && true;
    const force = this.accept(2, 'FORCE');
    const marked = <Made extends { temporary?: true }>(made: Made): Made => ({
      ...made,
      temporary: temporary ?? made.temporary,
    });
    const statement: SchemaStatement = this.oneOf(0, {
      ERR_MSG: 'TABLE, INDEX, SEQUENCE, VIEW or TRIGGER',
      DEF: [
        { ALT: () => ({ ...marked(this.sub(this.createView)), orReplace, force }) },
        { GATE: () => !orReplace, ALT: () => ({ ...marked(this.sub(this.createTrigger)), force }) },
        { GATE: () => !(orReplace || force), ALT: () => marked(this.sub(this.createTable)) },
        ...[this.createIndex, this.createSequence].map((rule) => ({
          GATE: () => !(orReplace || force || temporary),
          ALT: () => this.sub(rule),
        })),
      ],
    });
    return this.ACTION(() => this.withText(statement));
  });

  /** The token of the new object's name, without its schema. */
  private nameToken: IToken | undefined;

  private newName(): { name: string; temporary?: true; ifNotExists?: boolean } {
    const ifNotExists = this.accept(9, 'IF', 'NOT', 'EXISTS');
    const { name, schema } = this.sub(this.qualifiedName);
    this.nameToken = this.LA(0);
    return schema === 'temp' ? { ifNotExists, name, temporary: true } : { ifNotExists, name };
  }

  /** Parses a list of names, which must all have the same schema prefix or all have none. */
  private namesInSchema(): { names: string[]; schema?: SchemaName } {
    const written = this.list(0, () => this.sub(this.qualifiedName));
    const { schema } = written[0];
    this.require(
      () => written.every((each) => each.schema === schema),
      'put the same main. or temp. before every name in the list, or before none',
    );
    return { names: written.map(({ name }) => name), schema };
  }

  /** Adds the text that SQLite's catalog would show: the original from the name on, after a normalised `CREATE …`. */
  private withText(statement: SchemaStatement): SchemaStatement {
    const { nameToken } = this;
    this.nameToken = undefined;
    if (this.dialect.name !== 'sqlite' || nameToken === undefined) return statement;
    const written = (words: string): string => `CREATE ${words} ${this.textFrom(nameToken)}`;
    switch (statement.kind) {
      case 'createTable':
        return statement.query ? statement : { ...statement, written: written('TABLE') };
      case 'createIndex':
        if (statement.fulltext || statement.name === undefined) return statement;
        return { ...statement, written: written(statement.unique ? 'UNIQUE INDEX' : 'INDEX') };
      case 'createView':
        return { ...statement, written: written('VIEW') };
      case 'createTrigger':
        return { ...statement, written: written('TRIGGER') };
      default:
        return statement;
    }
  }

  private readonly createTable: Rule<CreateTable> = this.rule('createTable', () => {
    const head = this.words('TABLE') && this.newName();
    const listed = this.option(0, () => this.sub(this.definition, []));
    const query = this.option(1, {
      GATE: () => listed === undefined,
      DEF: () => this.words('AS') && this.sub(this.query),
    });
    const reusesIds = this.option(2, {
      GATE: () => listed !== undefined && this.seesWord(1, /^reuse$/i) && this.seesWord(2, /^ids$/i),
      DEF: () => this.take(T.Identifier) && this.take(T.Identifier),
    });
    const options: { strict?: true; withoutRowid?: true } = {};
    const option = (): void => {
      const word = foldName(this.take(T.Word).image);
      if (word === 'strict') options.strict = true;
      if (word === 'rowid') options.withoutRowid = true;
    };
    this.many(0, {
      GATE: () => listed !== undefined && /^(strict|without|rowid|,)$/i.test(this.LA(1).image),
      DEF: () => this.oneOf(0, [{ ALT: option }, { ALT: () => this.take(T.Comma) }]),
    });
    return this.ACTION(() => {
      // STRICT and WITHOUT ROWID matter only for SQLite's tables. Ours always check types and keep rows in key order.
      const isSqlite = listed?.fields.some((field) => field.declared !== undefined);
      const definition: TableDefinition = {
        fields: [],
        open: true,
        constraints: [],
        ...listed,
        reusesIds: reusesIds && true,
        ...(isSqlite && options),
      };
      return { kind: 'createTable', ...head, definition, query };
    });
  });

  private readonly createIndex: Rule<SchemaStatement> = this.rule('createIndex', () => {
    const kind = this.option(0, () => this.oneWord(0, 'UNIQUE', 'FULLTEXT'));
    this.words('INDEX');
    this.skipConcurrently(4);
    const head = this.option(1, () => this.newName());
    const table = this.words('ON') && this.tableName(5);
    const method = this.clause(6, 'USING', () => this.sub(this.name));
    this.require(
      () => method === undefined || ['btree', 'hash'].includes(foldName(method)),
      'an index can be USING btree or USING hash; for text search, use CREATE FULLTEXT INDEX',
    );
    const parts = this.sub(this.keyParts);
    const option = (): [string, Value] => {
      const [name, value] = [foldName(String(this.sub(this.name))), this.take(T.Equals) && this.sub(this.operand)];
      this.require(() => value.kind === 'literal', 'the value of an option must be a string or a number');
      return [name, (value as Literal).value];
    };
    const options = this.option(2, {
      GATE: () => kind === 'FULLTEXT',
      DEF: () => this.words('WITH') && this.parenthesized(() => this.list(0, option)),
    });
    const condition = this.clause(3, 'WHERE', () => this.sub(this.expression));
    const fulltext = kind === 'FULLTEXT' ? Object.fromEntries(options ?? []) : undefined;
    return {
      kind: 'createIndex',
      unique: kind === 'UNIQUE',
      name: head?.name,
      ifNotExists: head?.ifNotExists,
      table,
      parts,
      condition,
      fulltext,
    };
  });

  /** Skips PostgreSQL's CONCURRENTLY. It has no effect, because building or dropping an index never blocks readers. */
  private skipConcurrently(index: number): void {
    const isKeyword = (): boolean =>
      this.seesWord(1, /^concurrently$/i) &&
      this.seesAnyName(2) &&
      !this.sees(2, 'CASCADE') &&
      !this.sees(2, 'RESTRICT');
    this.option(index, { GATE: isKeyword, DEF: () => this.take(T.Identifier) });
  }

  private readonly createTrigger: Rule<CreateTrigger> = this.rule('createTrigger', () => {
    const head = this.words('TRIGGER') && this.newName();
    const timing = this.option(0, () =>
      this.oneOf<CreateTrigger['timing']>(0, [
        this.on('BEFORE', () => 'BEFORE'),
        this.on('AFTER', () => 'AFTER'),
        this.on('INSTEAD', () => this.words('OF') && 'INSTEAD OF'),
      ]),
    );
    const event = this.oneWord(1, 'INSERT', 'UPDATE', 'DELETE');
    const paths = this.option(1, {
      GATE: () => event === 'UPDATE',
      DEF: () => this.words('OF') && this.list(0, () => this.sub(this.path)),
    });
    const table = this.words('ON') && this.objectName();
    this.clause(2, 'FOR', () => this.words('EACH', 'ROW'));
    this.inTrigger = true;
    const condition = this.clause(3, 'WHEN', () => this.sub(this.expression));
    const body: DataStatement[] = [];
    this.words('BEGIN');
    this.atLeastOne(0, {
      ERR_MSG: 'SELECT, INSERT, UPDATE or DELETE',
      DEF: () => body.push(this.sub(this.dataStatement)) && this.take(T.Semicolon),
    });
    this.inTrigger = false;
    return (
      this.words('END') && {
        kind: 'createTrigger',
        ...head,
        timing: timing ?? 'BEFORE',
        event,
        paths,
        table,
        condition,
        body,
      }
    );
  });

  private readonly truncate: Rule<Truncate> = this.rule('truncate', () => {
    this.option(0, {
      GATE: () => this.sees(2, T.Name) || this.sees(2, T.DoubleQuoted),
      DEF: () => this.words('TABLE'),
    });
    const { names: tables, schema } = this.namesInSchema();
    const restart = this.accept(1, 'RESTART', 'IDENTITY');
    this.accept(2, 'CONTINUE', 'IDENTITY');
    return { kind: 'truncate', schema, tables, restart, cascade: this.sub(this.cascade) };
  });

  private readonly cascade: Rule<true | undefined> = this.rule(
    'cascade',
    () => this.option(0, () => this.oneWord(0, 'CASCADE', 'RESTRICT')) === 'CASCADE' || undefined,
  );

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
      this.require(() => found.type === 'integer', 'the type of a sequence must be an integer type');
      return {};
    };
    const after = (index: number, word: 'BY' | 'WITH'): bigint => {
      this.accept(index, word);
      return this.sub(this.integer);
    };
    const none = (): SequenceOptions =>
      this.oneOf(1, [
        this.on('MINVALUE', () => ({ min: undefined })),
        this.on('MAXVALUE', () => ({ max: undefined })),
        this.on('CYCLE', () => ({ cycle: undefined })),
      ]);
    return this.oneOf(0, [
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

  private readonly createView: Rule<CreateView> = this.rule('createView', () => ({
    kind: 'createView',

    ...(this.words('VIEW') && this.newName()),
    columns: this.option(2, () => this.sub(this.names)),
    query: this.words('AS') && this.sub(this.query),
  }));

  private readonly drop: Rule<SchemaStatement> = this.rule('drop', () => {
    const type = String(this.oneWord(0, 'TABLE', 'INDEX', 'SEQUENCE', 'VIEW', 'TRIGGER')).toLowerCase() as ObjectType;
    this.skipConcurrently(1);
    const ifExists = this.accept(0, 'IF', 'EXISTS');
    const { names, schema } = this.namesInSchema();
    const [name, ...others] = names;
    return {
      kind: 'drop',
      type,
      ifExists,
      name,
      schema,
      others: others.length > 0 ? others : undefined,
      cascade: this.sub(this.cascade),
    };
  });
}
