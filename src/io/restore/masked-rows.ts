/** The rows of a script. Each value is checked to fit its field with nothing lost, and they are inserted many at a time. */

import type { Catalog } from '../../catalog/catalog.js';
import { fieldAt, type Table } from '../../catalog/table.js';
import { fromHex } from '../../document/bytes.js';
import { numberFromText, toText } from '../../document/cast.js';
import { describeValue, parseNumber } from '../../document/json.js';
import { parseTimestamp } from '../../document/timestamp.js';
import { type Document, isNumeric, setField, typeOfValue, type Value } from '../../document/value.js';
import type { Queryable } from '../../driver/api.js';
import { describeValues, valuesAt } from '../../indexes/keys.js';
import { foldName } from '../../parser/keywords.js';
import { printType } from '../../parser/print-statement.js';
import { type Field, findField } from '../../parser/schema-ast.js';
import { GenmaiError, raise } from '../../runtime/errors.js';
import { readTime } from '../import/cells.js';
import { Loader } from '../loader.js';
import { locate } from '../record.js';
import { StartAgain } from './lessons.js';
import { type MaskedSql, pattern, splitAt, topLevel } from './masked-sql.js';

export interface Lessons {
  readonly loose: Map<string, string>;
  readonly allLoose: boolean;
  orphan?: GenmaiError;
}

/** A value as a script has it. A number is kept as it was written, since its field decides what it is. */
export type Cell = Value | undefined | Numeral;

export class Numeral {
  constructor(readonly text: string) {}
}

/** A dialect's own reading of a text for a field. It gives `undefined` where the text is nothing that the field can hold. */
export type TextReader = (text: string, field: Field, table: Table) => Value | undefined;

/** Adds a row with its line. It gives a promise if it has to write. */
export type RowSink = (cells: readonly Cell[], line: number) => Promise<void> | undefined;

const TRUTHS = /^(1|0|t|f|true|false)$/i;

/** What the rows need to know of the script that they are in. */
export interface RowsContext {
  readonly file: string;
  readonly lessons: Lessons;
  readonly notes: Set<string>;
  catalog(): Promise<Catalog>;
  /** Whether a column of this table may be given another type on a later attempt. */
  hasMade(table: string): boolean;
}

export class ScriptRows {
  private loader: { table: string; loader: Loader } | undefined;

  constructor(
    private readonly transaction: Queryable,
    private readonly target: RowsContext,
  ) {}

  async flush(): Promise<void> {
    await this.loader?.loader.flush();
  }

  /** Without `columns`, the cells go to the fields in order. */
  async into(name: string, columns: readonly string[] | undefined, readText?: TextReader): Promise<RowSink> {
    const { file, lessons } = this.target;
    const table = (await this.target.catalog()).table(name);
    const { definition } = table;
    const listed =
      columns?.map(
        (column) =>
          findField(definition, column) ??
          fieldAt(definition, [column], name) ??
          ({ name: column, type: 'any' } satisfies Field),
      ) ?? definition.fields.filter((field) => !field.generated);
    if (this.loader?.table !== table.name) {
      await this.flush();
      this.loader = {
        table: table.name,
        loader: new Loader({ transaction: this.transaction }, table.name, undefined, file),
      };
    }
    const { loader } = this.loader;
    return (cells, line) => {
      // PostgreSQL writes DEFAULT for a generated field, and SQLite nothing.
      const fields = columns === undefined && cells.length === definition.fields.length ? definition.fields : listed;
      const document: Document = {};
      let size = 0;
      try {
        if (cells.length !== fields.length)
          throw new GenmaiError(
            'MISUSE',
            `the row has ${cells.length} values, for ${fields.length} fields of table "${table.name}"`,
          );
        for (const [i, cell] of cells.entries()) {
          if (cell !== undefined)
            setField(document, fields[i].name, cell === null ? null : this.fit(cell, fields[i], table, readText));
          size += typeof cell === 'string' || cell instanceof Uint8Array ? cell.length : 8;
        }
        if (lessons.orphan?.table === table.name && isOrphan(lessons.orphan, document)) throw lessons.orphan;
      } catch (error) {
        throw locate(error, file, line);
      }
      return loader.add({ document, line, size }) ? loader.flush() : undefined;
    };
  }

  /** Carries an INSERT of plain VALUES. It gives false for any other statement. */
  async insert(
    sql: MaskedSql,
    text: string,
    line: number,
    evaluate: (cell: string) => Promise<Cell>,
    readText?: TextReader,
  ): Promise<boolean> {
    const [head, table, columns] = pattern`^INSERT INTO (NAME)\s*(?:\(([^()]*)\))?\s*VALUES\s*(?=\()`.exec(text) ?? [];
    const list = text.slice(head?.length);
    const outline = head === undefined ? '' : topLevel(list);
    if (head === undefined || /[^\s(),]/.test(outline)) return false;
    const add = await this.into(
      sql.read(table),
      columns?.split(',').map((column) => sql.read(column.trim())),
      readText,
    );
    let [at, rowLine] = [0, line + head.split('\n').length - 1];
    for (const { index, 0: tuple } of outline.matchAll(/\( *\)/g)) {
      for (; at < index; at++) if (list[at] === '\n') rowLine++;
      const cells: Cell[] = [];
      for (const cell of splitAt(list.slice(index + 1, index + tuple.length - 1), /,/g)) {
        const plain = literalOf(sql, cell);
        cells.push(
          plain === NO_LITERAL
            ? await evaluate(cell).catch((error: unknown) => raise(locate(error, this.target.file, rowLine)))
            : plain,
        );
      }
      await add(cells, rowLine);
    }
    return true;
  }

  private fit(
    cell: Exclude<Cell, null | undefined>,
    field: Field,
    table: Table,
    readText: TextReader | undefined,
  ): Value {
    const { type, name, exact } = field;
    const text = cell instanceof Numeral ? cell.text : typeof cell === 'string' ? cell : undefined;
    const read =
      readText && text !== undefined
        ? readText(text, field, table)
        : cell instanceof Numeral
          ? type === 'text'
            ? cell.text
            : parseNumber(cell.text)
          : cell;
    const value = read === undefined ? undefined : this.convert(read, field);
    if (value !== undefined) return value;
    const shown = cell instanceof Numeral ? cell.text : describeValue(cell);
    // These types are our own reading of what the other database had, so it is the type that gives way.
    if ((exact || field.json || ['timestamp', 'boolean', 'array'].includes(type)) && this.target.hasMade(table.name)) {
      this.target.lessons.loose.set(
        foldName(`${table.name}.${name}`),
        `${table.name}.${name} is ANY and not ${printType(field)}, since it holds ${shown}`,
      );
      throw new StartAgain();
    }
    throw new GenmaiError(
      'TYPE',
      `${shown} cannot be kept in the ${printType(field)} field ${name} of table "${table.name}"; --loose declares no types`,
      { table: table.name, path: name },
    );
  }

  private convert(value: Value, { type, exact }: Field): Value | undefined {
    if (value === null || type === 'any' || type === typeOfValue(value)) return value;
    const number =
      typeof value === 'string' ? numberFromText(value) : typeof value === 'boolean' ? Number(value) : value;
    switch (type) {
      case 'integer':
        return typeof number === 'bigint' || Number.isSafeInteger(number) ? number : undefined;
      case 'double':
        return isNumeric(number) ? (exact ? number : Number(number)) : undefined;
      case 'boolean':
        return TRUTHS.test(String(value)) ? /^[1t]/i.test(String(value)) : undefined;
      case 'text':
        return typeof value === 'object' && !(value instanceof Date) ? undefined : toText(value);
      case 'timestamp':
        if (typeof value !== 'string' || !/^\d{4}[-/]\d\d?[-/]\d/.test(value)) return undefined;
        if (/:\d\d\.\d{3}0*[1-9]/.test(value))
          this.target.notes.add('times are kept to the millisecond, and some had more digits');
        return parseTimestamp(value) ?? readTime(value, 'dmy');
      default:
        return undefined;
    }
  }
}

const NO_LITERAL = Symbol('no literal');

function literalOf(sql: MaskedSql, cell: string): Cell | typeof NO_LITERAL {
  if (/^(['"])\d+\1$/.test(cell)) return sql.read(cell);
  if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(cell)) return new Numeral(cell);
  if (/^X'\d+'$/i.test(cell)) return fromHex(sql.read(cell.slice(1))) ?? NO_LITERAL;
  return /^null$/i.test(cell)
    ? null
    : /^(true|false)$/i.test(cell)
      ? cell.length === 4
      : /^default$/i.test(cell)
        ? undefined
        : NO_LITERAL;
}

function isOrphan({ path = '', message }: GenmaiError, document: Document): boolean {
  const paths = path.split(', ').map((name) => [name]);
  return message.includes(` with ${describeValues(paths, valuesAt(document, paths))} would `);
}
