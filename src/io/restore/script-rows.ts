/**
 * Inserts the rows of a script, in batches. Each value is first converted to its field's type. If that would lose
 * information, either the column becomes ANY in the next attempt or the restore fails.
 */

import { fieldAt, type Table } from '../../catalog/table.js';
import { numberFromText, toDecimal, toText, toVector } from '../../document/cast.js';
import { compareValues } from '../../document/compare.js';
import { describeValue, parseNumber } from '../../document/json/json.js';
import { parseTimestamp } from '../../document/time/timestamp.js';
import {
  type Document,
  isNumeric,
  isPlainNumber,
  setField,
  toDouble,
  typeOfValue,
  type Value,
} from '../../document/value.js';
import { valuesAt } from '../../indexes/keys.js';
import { printType } from '../../parser/print/print-statement.js';
import { type Field, findField, type Script } from '../../parser/schema-ast.js';
import { GenmaiError } from '../../runtime/errors.js';
import { type Awaitable, isPromise } from '../../runtime/task.js';
import { PreparedScript } from '../../session/prepare/prepared-script.js';
import { readTime } from '../import/cells.js';
import { locate } from '../record.js';
import { dropBrokenTriggers } from './check-definitions.js';
import type { RestoreDestination } from './destination.js';
import { columnKey, type Orphan } from './earlier-findings.js';
import { loosenFor } from './loosen.js';
import { Formula, type Naming, Numeral, type PlainInsert, readPlainInsert, type ScriptCell } from './plain-insert.js';
import type { SourceStatement } from './source-statement.js';

export { Numeral, type ScriptCell };

/**
 * Parses a string or a number for a field, by the rules of one dialect. Returns `undefined` if the field cannot hold
 * it.
 */
export type TextReader = (text: string, field: Field, table: Table, isNumber: boolean) => Value | undefined;

/** Adds a row and its line number to the batch. Returns a promise only if the batch is full and has to be written. */
export type RowSink = (cells: readonly ScriptCell[], line: number) => Promise<void> | undefined;

/** How a dialect writes the rows of an INSERT. */
export interface RowSpelling extends Naming {
  /** Evaluates a cell that is not a literal. */
  evaluate(text: string): Awaitable<ScriptCell>;
  readonly readText?: TextReader;
}

const BATCH_ROWS = 1000;
const BATCH_CHARACTERS = 1024 * 1024;
const TRUTHS = /^(1|0|t|f|true|false)$/i;

export class ScriptRows {
  /** The buffered rows, which all belong to one table. */
  private batch = { table: '', documents: [] as Document[], lines: [] as number[], characters: 0 };
  /** The last INSERT's table and columns, which the next one usually repeats. */
  private last: { readonly table: string; readonly columns: string; readonly add: RowSink } | undefined;

  constructor(private readonly target: RestoreDestination) {}

  /** Inserts the buffered rows and drops the cached sink, because the caller may be about to change the schema. */
  async flush(): Promise<void> {
    this.last = undefined;
    await this.write();
  }

  /** Returns a sink for rows of the named table. Without `columns`, cells are assigned to the fields in order. */
  async into(name: string, columns: readonly string[] | undefined, readText?: TextReader): Promise<RowSink> {
    const { file, findings, uncomputed } = this.target;
    const table = (await this.target.catalog()).table(name);
    const { definition } = table;
    const listed =
      columns?.map(
        (column) =>
          findField(definition, column) ??
          fieldAt(definition, [column], name) ??
          ({ name: column, type: 'any' } satisfies Field),
      ) ?? definition.fields.filter((field) => !field.generated && !uncomputed.has(columnKey(name, field.name)));
    if (this.batch.table !== table.name) await this.flush();
    this.batch.table = table.name;
    const orphan = findings.orphan?.error.table === table.name ? findings.orphan : undefined;
    return (cells, line) => {
      // For a generated column, PostgreSQL writes DEFAULT and SQLite omits the value.
      const fields = columns === undefined && cells.length === definition.fields.length ? definition.fields : listed;
      try {
        const document = this.documentOf(cells, fields, table, readText);
        if (orphan !== undefined && isOrphan(orphan, document)) throw orphan.error;
        this.batch.lines.push(line);
        const isFull = this.batch.documents.push(document) >= BATCH_ROWS || this.batch.characters > BATCH_CHARACTERS;
        return isFull ? this.write() : undefined;
      } catch (error) {
        throw locate(error, file, line);
      }
    };
  }

  /** Restores a plain INSERT … VALUES. Returns false for any other statement. */
  insert(source: SourceStatement, spelling: RowSpelling): Awaitable<boolean> {
    const insert = readPlainInsert(source, spelling);
    if (insert === undefined) return false;
    return this.add(insert, spelling)?.then(() => true) ?? true;
  }

  /**
   * Adds the rows of an INSERT. A dump may have one statement per row, so this avoids a promise unless it has to wait.
   */
  add(insert: PlainInsert, spelling: RowSpelling): Promise<void> | undefined {
    const { table, columns, rows } = insert;
    const key = columns === undefined ? '' : JSON.stringify(columns);
    const add = this.last?.table === table && this.last.columns === key ? this.last.add : undefined;
    if (add !== undefined && rows.length === 1 && !rows[0].cells.some((cell) => cell instanceof Formula))
      return add(rows[0].cells as ScriptCell[], rows[0].line);
    return this.addSlowly(insert, key, add, spelling);
  }

  private async addSlowly(
    { table, columns, rows }: PlainInsert,
    key: string,
    known: RowSink | undefined,
    spelling: RowSpelling,
  ): Promise<void> {
    const add = known ?? (await this.into(table, columns, spelling.readText));
    for (const { cells, line } of rows) {
      try {
        for (const [i, cell] of cells.entries()) {
          const value = cell instanceof Formula ? spelling.evaluate(cell.text) : cell;
          cells[i] = isPromise(value) ? await value : value;
        }
      } catch (error) {
        throw locate(error, this.target.file, line);
      }
      const written = add(cells as ScriptCell[], line);
      if (written !== undefined) await written;
    }
    this.last = { table, columns: key, add };
  }

  private async write(): Promise<void> {
    const { target } = this;
    const { table, documents, lines } = this.batch;
    if (documents.length === 0) return;
    this.batch = { table, documents: [], lines: [], characters: 0 };
    if (target.mustStartAgain) return;
    const insert = new PreparedScript(insertInto(table));
    const failureOf = (rows: Document[]): Promise<GenmaiError | undefined> =>
      target.session
        .exec(() => target.session.requestFor(insert, [rows]))
        .then(
          () => undefined,
          (error: unknown) => (isAboutRow(error) ? error : Promise.reject(error)),
        );
    if ((await failureOf(documents)) === undefined) return;
    // The failed statement changed nothing, so insert the rows one at a time to find the ones at fault.
    for (const [i, document] of documents.entries()) {
      for (let failure = await failureOf([document]); failure !== undefined; failure = await failureOf([document])) {
        const mayRetry = await (failure.code === 'NOT_FOUND'
          ? dropBrokenTriggers(target, table)
          : loosenFor(target, failure, lines[i]));
        if (!mayRetry) throw locate(failure, target.file, lines[i]);
      }
    }
  }

  private documentOf(
    cells: readonly ScriptCell[],
    fields: readonly Field[],
    table: Table,
    readText: TextReader | undefined,
  ): Document {
    if (cells.length !== fields.length)
      throw new GenmaiError(
        'MISUSE',
        `the row has ${cells.length} values, but ${fields.length} were expected for table "${table.name}"`,
      );
    const document: Document = {};
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i];
      if (cell !== undefined)
        setField(document, fields[i].name, cell === null ? null : this.fit(cell, fields[i], table, readText));
      this.batch.characters += typeof cell === 'string' || cell instanceof Uint8Array ? cell.length : 8;
    }
    return document;
  }

  private fit(
    cell: Exclude<ScriptCell, null | undefined>,
    field: Field,
    table: Table,
    readText: TextReader | undefined,
  ): Value {
    const read = readCell(cell, field, table, readText);
    const value = read === undefined ? undefined : this.convert(read, field);
    if (value !== undefined) return value;
    const { target } = this;
    const { type, name, exact } = field;
    const shown = cell instanceof Numeral ? cell.text : describeValue(cell);
    // The restore chose these types itself, so a value that does not fit means that the type is wrong, not the script.
    const isOurReading = exact || field.json || ['timestamp', 'boolean', 'array', 'decimal'].includes(type);
    if ((isOurReading || target.keepsEveryRow) && target.loosenColumn(table, field, `it holds ${shown}`)) return null;
    throw new GenmaiError(
      'TYPE',
      `${shown} cannot be kept in the ${printType(field)} field ${name} of table "${table.name}"; use --loose to restore without column types`,
      { table: table.name, path: name },
    );
  }

  private convert(value: Value, { type, exact }: Field): Value | undefined {
    if (value === null || type === 'any' || type === typeOfValue(value)) return value;
    switch (type) {
      case 'integer': {
        const number = asNumber(value);
        return typeof number === 'bigint' || Number.isSafeInteger(number) ? number : undefined;
      }
      case 'double': {
        const number = asNumber(value);
        if (!isNumeric(number)) return undefined;
        return exact && isPlainNumber(number) ? number : toDouble(number);
      }
      case 'decimal':
        return toDecimal(value);
      case 'vector':
        return toVector(value);
      case 'boolean':
        return TRUTHS.test(String(value)) ? /^[1t]/i.test(String(value)) : undefined;
      case 'text':
        return typeof value !== 'object' || value instanceof Date || isNumeric(value) ? toText(value) : undefined;
      case 'timestamp': {
        if (typeof value !== 'string') return undefined;
        if (isFinerThanMilliseconds(value))
          this.target.notes.add('times are kept to the millisecond, and some had more digits');
        return timeFrom(value);
      }
      case 'blob':
      case 'array':
      case 'object':
        return undefined;
    }
  }
}

export function isFinerThanMilliseconds(time: string): boolean {
  return /:\d\d\.\d{3}0*[1-9]/.test(time);
}

/** Parses a time that starts with its year. */
export function timeFrom(text: string): Date | undefined {
  return /^\d{4}[-/]\d\d?[-/]\d/.test(text) ? (parseTimestamp(text) ?? readTime(text, 'dmy')) : undefined;
}

function readCell(
  cell: Exclude<ScriptCell, null | undefined>,
  field: Field,
  table: Table,
  readText: TextReader | undefined,
): Value | undefined {
  if (!(cell instanceof Numeral))
    return typeof cell === 'string' && readText ? readText(cell, field, table, false) : cell;
  if (readText !== undefined) return readText(cell.text, field, table, true);
  return field.type === 'text' || field.type === 'decimal' ? cell.text : parseNumber(cell.text);
}

function asNumber(value: Value): Value | undefined {
  if (typeof value === 'string') return numberFromText(value);
  return typeof value === 'boolean' ? Number(value) : value;
}

/** `INSERT INTO table VALUES ?`, for an array of documents. */
function insertInto(table: string): Script {
  const rows = [{ kind: 'parameter', index: 0, text: '?' } as const];
  return { statements: [{ kind: 'insert', table, source: { kind: 'rows', rows } }], parameterCount: 1 };
}

function isAboutRow(error: unknown): error is GenmaiError {
  return error instanceof GenmaiError && ['CONSTRAINT', 'TYPE', 'NOT_FOUND', 'LIMIT'].includes(error.code);
}

function isOrphan({ paths, values }: Orphan, document: Document): boolean {
  return compareValues(valuesAt(document, paths), values as Value[]) === 0;
}
