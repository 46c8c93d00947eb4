/**
 * Imports JSON, JSON Lines, CSV and TSV.
 *
 *     file or stream
 *          │  Input: gunzips, and detects the encoding
 *          ▼
 *        text ──┬── JSON: one pass finds the records ────────────────────┬──> records ──> Loader ──> table
 *               └── CSV:  pass 1 infers the columns, pass 2 reads rows ──┘
 *
 * CSV needs two passes because the type of a column depends on all its cells: one `00501` on the last line makes a
 * column of numbers TEXT. Neither pass holds the file in memory. Every record carries its line number, for errors.
 *
 * Real files are untidy, so the readers guess a lot: the encoding, the delimiter, titles and footers, the decimal mark.
 * A doubtful guess is reported in a note that names the option to override it. An ambiguous value, such as the date
 * 03/04/2025 in a TIMESTAMP field, is an error.
 *
 * The whole import is one transaction, unless `batch` is set.
 */

import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { sessionOf } from '../../collections/namespace.js';
import { type Document, getField, setField } from '../../document/value.js';
import type { Database, Queryable } from '../../driver/api.js';
import { foldName } from '../../parser/keywords.js';
import { printStatement } from '../../parser/print/print-statement.js';
import type { Field } from '../../parser/schema-ast.js';
import { abortedError, GenmaiError } from '../../runtime/errors.js';
import { checkOptions, type OptionKinds } from '../../runtime/options.js';
import { type DataSource, fileError, Input } from '../input.js';
import { Loader } from '../loader.js';
import { type DataRecord, locate } from '../record.js';
import { convert, matchField } from './convert.js';
import { holdsDecimals, withExactDecimals } from './json-numbers.js';
import { jsonRecords } from './json-records.js';

/** Options for {@link importData}. Most files need none, because their layout is detected from their content. */
export interface ImportOptions {
  /**
   * The table to import into. It is created if it does not exist. The default is the file's name without its extension.
   * Required for a stream, and not allowed for a folder.
   */
  readonly table?: string | undefined;
  /** The format of the input. By default it is detected from the content and the file's extension. */
  readonly format?: 'json' | 'jsonl' | 'csv' | 'tsv' | undefined;
  /** Commit after every `batch` rows. By default the whole import is one transaction. */
  readonly batch?: number | undefined;
  /**
   * The text encoding, such as `'shift_jis'`. By default UTF-8, UTF-16 or Windows-1252 is detected from the content.
   */
  readonly encoding?: string | undefined;
  /** The string that separates CSV cells. By default a tab, semicolon, comma or `|` is detected from the content. */
  readonly delimiter?: string | undefined;
  /** The decimal mark in numbers such as `1,234`. In CSV, the default is detected for each column. */
  readonly decimal?: '.' | ',' | undefined;
  /** Whether the day or the month comes first in a date such as 03/04/2025, when it goes into a TIMESTAMP field. */
  readonly dateFormat?: 'dmy' | 'mdy' | undefined;
  /** The number of CSV lines to skip before the header. By default, title lines are detected and skipped. */
  readonly skip?: number | undefined;
  /** Whether the first CSV row is a header. By default this is guessed from its content. */
  readonly header?: boolean | undefined;
  /** The number of CSV rows to skip at the end of the file. By default, footnotes are detected and skipped. */
  readonly footer?: number | undefined;
  /**
   * The path to the records inside a JSON object, such as `data.items`. If it ends in `*`, each value of the object at
   * that path becomes a record, and its key is kept as a field.
   */
  readonly path?: string | undefined;
  /**
   * Turn off special conversions: read NeDB logs and MongoDB's Extended JSON as plain JSON, and keep amounts of money,
   * such as `$1,234.50`, as text.
   */
  readonly raw?: boolean | undefined;
  /** Called after each chunk of the input is read. */
  readonly onProgress?: ((progress: ImportProgress) => void) | undefined;
}

/** The progress of an import, as passed to {@link ImportOptions.onProgress}. */
export interface ImportProgress {
  /** The path of the file being read, or `the input` for a stream. */
  readonly file: string;
  /** The number of rows inserted from this file so far. */
  readonly rows: number;
  /** The bytes read so far in the current pass. A file is read more than once, so this can go back to the start. */
  readonly bytes: number;
  /** The size of the file in bytes. For a gzipped file, both this and `bytes` count compressed bytes. */
  readonly totalBytes: number;
}

/** The result of {@link importData}. */
export interface ImportResult {
  /** The total number of rows imported. */
  readonly rows: number;
  /** One entry for each file: its table, the number of rows imported, and whether the import created the table. */
  readonly tables: readonly { readonly table: string; readonly rows: number; readonly created: boolean }[];
  /** Notes on anything that was skipped or guessed, such as a title line, a file of another kind, or the encoding. */
  readonly notes: readonly string[];
}

const OPTION_KINDS: OptionKinds<ImportOptions> = {
  table: 'string',
  format: 'string',
  batch: 'number',
  encoding: 'string',
  delimiter: 'string',
  decimal: 'string',
  dateFormat: 'string',
  skip: 'number',
  header: 'boolean',
  footer: 'number',
  path: 'string',
  raw: 'boolean',
  onProgress: 'function',
};
const CHOICES = { format: ['json', 'jsonl', 'csv', 'tsv'], decimal: ['.', ','], dateFormat: ['dmy', 'mdy'] };
const SQL_SCRIPT =
  /^(\s|--.*\n|\/\*[^*]*\*+(?:[^*/][^*]*\*+)*\/)*(BEGIN( TRANSACTION)?;|PRAGMA \w+\s*=|SET \w+ = .*;|\\restrict |(CREATE|DROP) TABLE [^,\n]*[(;\n]|INSERT INTO [^,\n]*(\(|VALUES))/i;

const EXTENSIONS = /\.(json|jsonl|ndjson|csv|tsv|tab)(\.gz)?$/i;

/**
 * Imports JSON, JSON Lines, CSV or TSV into a table, and creates the table if it does not exist. If the import fails,
 * nothing is changed, unless `batch` is set.
 *
 * @param database The database to write to.
 * @param source A file path, a readable stream, or the path of a folder with one file for each table.
 * @param options The table, and overrides for anything that is detected wrongly.
 *
 * @example
 * const { rows, notes } = await importData(db, 'users.csv', { table: 'user' });
 * await importData(db, process.stdin, { table: 'event', batch: 10_000 });
 */
export async function importData(
  database: Database,
  source: DataSource,
  options: ImportOptions = {},
): Promise<ImportResult> {
  checkOptions('importData', options, OPTION_KINDS);
  for (const [name, choices] of Object.entries(CHOICES)) {
    const given = options[name as keyof typeof CHOICES];
    if (given !== undefined && !choices.includes(given))
      throw new GenmaiError('MISUSE', `the option "${name}" must be one of '${choices.join("', '")}', not '${given}'`);
  }
  const { batch, delimiter } = options;
  if (batch !== undefined && !(Number.isInteger(batch) && batch > 0))
    throw new GenmaiError('MISUSE', `the option "batch" must be a whole number of at least 1, not ${batch}`);
  if (delimiter === '') throw new GenmaiError('MISUSE', 'the option "delimiter" must not be an empty string');

  const job = new Import(database, options);
  const files = await job.list(source);
  const transaction = batch === undefined ? await database.begin() : undefined;
  try {
    for (const [table, file] of files) await job.load(file, table, transaction, file !== source);
    await transaction?.commit();
  } catch (error) {
    throw job.explain(error);
  } finally {
    await transaction?.rollback();
  }
  const tables = job.loads.map(({ table, loader, created }) => ({ table, rows: loader.rows, created }));
  return { rows: job.rows, tables, notes: job.notes };
}

class Import {
  readonly loads: { table: string; file: string; loader: Loader; created: boolean }[] = [];
  readonly notes: string[] = [];

  constructor(
    private readonly database: Database,
    private readonly options: ImportOptions,
  ) {}

  get rows(): number {
    return this.loads.reduce((sum, { loader }) => sum + loader.rows, 0);
  }

  async list(source: DataSource): Promise<[table: string, file: DataSource][]> {
    const { table } = this.options;
    const tableFor = (path: string): string =>
      basename(path)
        .replace(/\.gz$/i, '')
        .replace(/(?<=.)\.[^.]*$/, '');
    if (typeof source !== 'string') {
      if (table === undefined)
        throw new GenmaiError('MISUSE', 'importing from a stream needs a table name; specify it with --table');
      return [[table, source]];
    }
    const fail = (error: unknown): Promise<never> => Promise.reject(fileError(error, source));
    if (!(await stat(source).catch(fail)).isDirectory()) return [[table ?? tableFor(source), source]];
    if (table !== undefined)
      throw new GenmaiError(
        'MISUSE',
        '--table cannot be used with a folder, because each file is imported into a table named after it',
      );
    const files = new Map<string, [string, string]>();
    for (const entry of (await readdir(source, { withFileTypes: true }).catch(fail)).sort((a, b) =>
      a.name < b.name ? -1 : 1,
    )) {
      const [path, name] = [join(source, entry.name), tableFor(entry.name)];
      if (entry.name.startsWith('.')) continue;
      if (entry.isDirectory() || !EXTENSIONS.test(entry.name))
        this.notes.push(`${path} was skipped: it is not a JSON, CSV or TSV file`);
      else if (files.has(foldName(name)))
        throw new GenmaiError(
          'MISUSE',
          `two files in ${source} would both be imported into the table "${name}"; import them one by one with --table`,
        );
      else files.set(foldName(name), [name, path]);
    }
    if (files.size === 0) throw new GenmaiError('NOT_FOUND', `${source} holds no JSON, CSV or TSV files`);
    return [...files.values()];
  }

  async load(
    source: DataSource,
    table: string,
    transaction: Queryable | undefined,
    mayBeEmpty: boolean,
  ): Promise<void> {
    const { database, options } = this;
    const { signal } = sessionOf(database);
    const catalog = await sessionOf(transaction ?? database).catalog();
    const existing = catalog.find(table) && catalog.table(table);
    const input = await Input.open(source, options.encoding, signal);
    try {
      let loader: Loader | undefined;
      input.onProgress = (bytes, totalBytes) => {
        if (signal?.aborted) throw abortedError(signal);
        options.onProgress?.({ file: input.name, rows: loader?.rows ?? 0, bytes, totalBytes });
      };
      const { fields, records } = await this.read(input, existing?.definition.fields ?? [], mayBeEmpty);
      const definition = existing
        ? undefined
        : printStatement({ kind: 'createTable', name: table, definition: { fields, open: true, constraints: [] } });
      loader = new Loader(
        transaction ? { transaction } : { database, batch: options.batch as number },
        table,
        definition,
        input.name,
      );
      this.loads.push({ table, file: input.name, loader, created: !existing });
      for await (const some of records) for (const record of some) if (loader.add(record)) await loader.flush();
      await loader.flush();
    } finally {
      await input.close();
    }
  }

  /** Adds to an error how many rows were committed, or suggests `--batch` if the transaction was too large. */
  explain(error: unknown): unknown {
    if (!(error instanceof GenmaiError)) return error;
    const last = this.loads.at(-1);
    const line = last?.loader.pendingLine ?? error.line;
    if (this.options.batch !== undefined) {
      error.message += `\n${this.rows} rows were committed${last && line ? `; the rows from line ${line} of ${last.file} onwards were not` : ''}`;
    } else if (error.code === 'LIMIT' && (error.limit === undefined || error.limit === 'transactionSize'))
      error.message += '\nnothing was imported; use --batch N to commit after every N rows';
    return error;
  }

  private async read(
    input: Input,
    declared: readonly Field[],
    mayBeEmpty: boolean,
  ): Promise<{ fields: readonly Field[]; records: AsyncIterable<Iterable<DataRecord>> }> {
    const { options } = this;
    const { limits } = sessionOf(this.database).database;
    const { text, whole } = await input.sample(4096);
    const blank = whole && text.trim() === '';
    if (blank && !mayBeEmpty) throw new GenmaiError('SYNTAX', `${input.name} holds no records: it is empty`);
    if (/^\s*<(\?xml|!doctype|html)/i.test(text))
      throw new GenmaiError('SYNTAX', `${input.name} is HTML or XML; save it as JSON, JSON Lines, CSV or TSV`);
    if (options.format === undefined && (/\.sql(\.gz)?$/i.test(input.name) || SQL_SCRIPT.test(text)))
      throw new GenmaiError('SYNTAX', `${input.name} is an SQL script; load it with: genmai restore DB FILE`);
    this.notes.push(...input.notes);
    const note = (text: string): void => void this.notes.push(`${input.name}: ${text}`);
    const looksJson = /^(\s|X+[\r\n])*(\{\s*["}]|\[\s*([{\]]|$))/.test(text);
    const format =
      options.format ??
      (looksJson || options.path !== undefined ? 'json' : EXTENSIONS.exec(input.name)?.[1].toLowerCase());
    if (blank || format?.includes('json')) {
      const records = jsonRecords(input, text, limits, { ...options, hasDecimals: declared.some(holdsDecimals) }, note);
      return { fields: [], records: this.fitted(records, declared, input.name) };
    }

    const { readCsv } = await import('./read-csv.js');
    const csv = await readCsv(input, declared, limits, {
      ...options,
      delimiter: options.delimiter ?? (options.format === 'tsv' ? '\t' : undefined),
    });
    csv.notes.forEach(note);
    return { fields: csv.fields, records: csv.records() };
  }

  /** Converts the fields of JSON records to the names and types that the table declares. */
  private async *fitted(
    records: AsyncIterable<Iterable<DataRecord>>,
    declared: readonly Field[],
    file: string,
  ): AsyncGenerator<Iterable<DataRecord>> {
    if (declared.length === 0) return yield* records;
    const { decimal, dateFormat } = this.options;
    const conventions = { mark: decimal ?? '.', grouped: decimal !== undefined, order: dateFormat };
    const exact = new Map(declared.map((field) => [field.name, field]));
    function* fit(some: Iterable<DataRecord>): Generator<DataRecord> {
      for (const record of some) {
        const document: Document = {};
        try {
          for (const [name, value] of Object.entries(record.document)) {
            const field = exact.get(name) ?? matchField(declared, name);
            const taken =
              field === undefined ||
              (field.name !== name && [record.document, document].some((each) => Object.hasOwn(each, field.name)));
            if (taken) setField(document, name, value);
            else {
              const given = withExactDecimals(value, record.exact && getField(record.exact, name), field);
              setField(document, field.name, convert(given, field, conventions));
            }
          }
        } catch (error) {
          throw locate(error, file, record.line);
        }
        yield { ...record, document };
      }
    }
    for await (const some of records) yield fit(some);
  }
}
