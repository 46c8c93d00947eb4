/** Restores the rows of COPY and INSERT, and adds a note when a value cannot be represented exactly. */

import type { Table } from '../../../catalog/table.js';
import type { Value } from '../../../document/value.js';
import type { Field } from '../../../parser/schema-ast.js';
import { type Awaitable, andThen } from '../../../runtime/task.js';
import { nameOf } from '../../token-reader.js';
import { unescaped } from '../escapes.js';
import type { DataReader } from '../script-format.js';
import type { RowSpelling, ScriptCell, TextReader } from '../script-rows.js';
import { SourceStatement } from '../source-statement.js';
import type { PostgresDefinitions } from './definitions.js';
import { parseExpression } from './grammar/script-grammar.js';
import { foldUnquoted } from './grammar/tokens.js';
import { joinName } from './grammar/word-grammar.js';
import { asText } from './lower/casts.js';
import { lowerExpression } from './lower/expressions.js';
import { neverNull, sameText } from './lower/json.js';
import { constantOf } from './lower/typed.js';
import { type PostgresColumn, storeOf } from './schema.js';
import { typeOfField } from './types.js';
import { readValue, surveyJson } from './values.js';

type ColumnReader = (text: string) => Value | undefined;

export class Rows {
  /** The columns in which a time has lost its microseconds. */
  readonly rounded = new Set<PostgresColumn>();
  private readonly readers = new WeakMap<Field, ColumnReader>();
  private readonly spelling: RowSpelling;

  constructor(private readonly definitions: PostgresDefinitions) {
    this.spelling = {
      name: (token) => (token.payload === undefined ? nameOf(token) && foldUnquoted(token.image) : token.payload),
      tableName: (parts) => this.tableFor(joinName(parts)),
      evaluate: (text) => this.evaluate(text),
      readText: this.readText,
    };
  }

  /** Restores a plain INSERT … VALUES. Returns false for any other statement. */
  insert(source: SourceStatement): Awaitable<boolean> {
    const { target, schema } = this.definitions;
    return andThen(target.rows.insert(source, this.spelling), (isDone) => {
      if (isDone || !target.keepsEveryRow || !source.startsWith('INSERT', 'INTO')) return isDone;
      // Strip the clause that --on-conflict-do-nothing adds. A dump's rows are distinct, so they cannot conflict in a
      // table that the dump created.
      const tokens = source.tokens();
      const on = tokens.length - (tokens.at(-1)?.image === ';' ? 5 : 4);
      const ignoresConflicts = ['ON', 'CONFLICT', 'DO', 'NOTHING'].every((word, i) => source.word(on + i) === word);
      const relation = schema.relations.get(source.nameAt(2)?.name ?? '');
      if (!ignoresConflicts || relation === undefined || relation.existed) return false;
      const text = source.text.slice(0, tokens[on].startOffset);
      return target.rows.insert(new SourceStatement({ text, line: source.line }, source.syntax), this.spelling);
    });
  }

  async copy(table: string, columns: readonly string[] | undefined): Promise<DataReader> {
    const { target, schema } = this.definitions;
    const relation = schema.relations.get(table);
    const listed = columns ?? relation?.columns.filter(({ generated }) => !generated).map(({ name }) => name);
    const add = await target.rows.into(this.tableFor(table), listed, this.readText);
    return (written, line) => {
      const row = written.endsWith('\r') ? written.slice(0, -1) : written;
      if (row === '\\.') return false;
      const cells =
        listed?.length === 0 ? [] : row.split('\t').map((cell) => (cell === '\\N' ? null : unescaped(cell)));
      return andThen(add(cells, line), () => true);
    };
  }

  private tableFor(name: string): string {
    const relation = this.definitions.schema.relations.get(name);
    return relation === undefined ? name : storeOf(relation).name;
  }

  /**
   * Evaluates a cell. A string result is then parsed as the column's type, so a string with a cast is returned as
   * written.
   */
  private async evaluate(text: string): Promise<ScriptCell> {
    const written = parseExpression(text);
    const { operand } = written as { operand?: typeof written };
    if (String(written.kind) === 'typeCast' && operand?.kind === 'literal' && typeof operand.value === 'string')
      return operand.value;
    const value = lowerExpression(written, this.definitions.scope('rule'));
    if (value.type.family === 'interval') asText(value);
    const result = constantOf(value) ?? (await this.definitions.target.evaluate(value.expression));
    return value.type.family === 'json' && typeof result === 'string' ? JSON.stringify(result) : result;
  }

  private readonly readText: TextReader = (text, field, table) => {
    let reader = this.readers.get(field);
    if (reader === undefined) {
      reader = this.readerFor(field, table);
      this.readers.set(field, reader);
    }
    return reader(text);
  };

  private readerFor(field: Field, table: Table): ColumnReader {
    const { definitions } = this;
    const { target, schema } = definitions;
    const relation = [...schema.relations.values()].find(({ name }) => name === table.name);
    const declared = typeOfField(field);
    const column = relation?.columns.find(({ name }) => name === field.name) ?? {
      name: field.name,
      declared,
      type: declared,
    };
    const label = `${table.name}.${field.name}`;
    if (column.declared.family === 'json') return (text) => this.readJson(text, column, label, field.notNull === true);
    let isRounded = false;
    const losses = {
      microseconds(): void {
        isRounded = true;
      },
      nestedArray: () => definitions.breakAssumption(column, () => `${label} has arrays of several dimensions`),
    };
    return (text) => {
      isRounded = false;
      const value = readValue(text, column.declared, losses);
      // In a column that has become ANY, use the parsed value if it is exact, and otherwise keep the text.
      if (field.type === 'any') return value === undefined || isRounded ? text : value;
      if (isRounded && !this.rounded.has(column)) {
        this.rounded.add(column);
        target.notes.add('times are kept to the millisecond, and some had more digits');
        definitions.breakAssumption(column, () => 'they read times that had microseconds');
      }
      return value === undefined && text === 'NaN' && target.loosenColumn(table, field, 'it holds NaN') ? null : value;
    };
  }

  private readJson(text: string, column: PostgresColumn, label: string, isRequired: boolean): Value | undefined {
    const { definitions } = this;
    const changed = (how: string): void => {
      definitions.target.notes.add(how);
      definitions.breakAssumption(column, () => how);
    };
    const place = (key: string): string => (key === '' ? `an element in ${label}` : `"${key}" in ${label}`);
    const value = readValue(text, column.declared);
    if (value === null) {
      changed(`a JSON null in ${label} is kept as ${isRequired ? "the text 'null'" : 'NULL'}`);
      return isRequired ? 'null' : null;
    }
    const isExact = surveyJson(text, {
      hasNull: (key) =>
        definitions.breakAssumption(neverNull(key), () => `${place(key)} is a JSON null, which is NULL here`),
      hasOtherText: (key) =>
        definitions.breakAssumption(sameText(key), () => `${place(key)} is formatted differently as text here`),
    });
    if (isExact) return value;
    changed(`JSON in ${label} is kept as text where a number in it would be rounded`);
    return text;
  }
}
