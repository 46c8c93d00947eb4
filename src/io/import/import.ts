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

export interface ImportOptions {
  /** The default is the file's name without its extensions. */
  readonly table?: string | undefined;
  /** The default goes by the file's extension, and then by its content. */
  readonly format?: 'json' | 'jsonl' | 'csv' | 'tsv' | undefined;
  /** Commit after every so many rows. Without it, all is one transaction. */
  readonly batch?: number | undefined;
  readonly encoding?: string | undefined;
  readonly delimiter?: string | undefined;
  readonly decimal?: '.' | ',' | undefined;
  /** The order of a date such as 03/04/2025. */
  readonly dateFormat?: 'dmy' | 'mdy' | undefined;
  /** Lines above the header. */
  readonly skip?: number | undefined;
  /** False if the first row is data. The default goes by what it looks like. */
  readonly header?: boolean | undefined;
  /** Rows at the end that are no data. The default goes by what they look like. */
  readonly footer?: number | undefined;
  /** Where the records are inside a JSON object, such as `data.items`. A last `*` takes an object's values, with their keys. */
  readonly path?: string | undefined;
  /** Take NeDB's log and Extended JSON as plain JSON, and amounts of money as text. */
  readonly raw?: boolean | undefined;
  readonly onProgress?: ((progress: ImportProgress) => void) | undefined;
}

export interface ImportProgress {
  readonly file: string;
  readonly rows: number;
  /** The bytes that the current pass over the file has read. CSV takes two passes. */
  readonly bytes: number;
  readonly totalBytes: number;
}

export interface ImportResult {
  readonly rows: number;
  readonly tables: readonly { readonly table: string; readonly rows: number; readonly created: boolean }[];
  /** What was passed over or guessed, such as a title, a file of another kind, or an encoding. */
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
 * Imports a file, a stream, or a folder with a table in each file. If it fails without `batch`, nothing has changed.
 *
 * @example
 * await importData(db, 'users.csv', { table: 'user' });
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
      throw new GenmaiError('MISUSE', `${name} is one of: ${choices.join(' ')}`);
  }
  const { batch, delimiter } = options;
  if ((batch !== undefined && !(Number.isInteger(batch) && batch > 0)) || delimiter === '')
    throw new GenmaiError('MISUSE', 'batch is a whole number from 1, and delimiter is not empty');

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
        throw new GenmaiError('MISUSE', 'a stream has no name to give its table; name one with --table');
      return [[table, source]];
    }
    const fail = (error: unknown): Promise<never> => Promise.reject(fileError(error, source));
    if (!(await stat(source).catch(fail)).isDirectory()) return [[table ?? tableFor(source), source]];
    if (table !== undefined)
      throw new GenmaiError('MISUSE', 'each file of a folder names its own table, so --table cannot be given');
    const files = new Map<string, [string, string]>();
    for (const entry of (await readdir(source, { withFileTypes: true }).catch(fail)).sort((a, b) =>
      a.name < b.name ? -1 : 1,
    )) {
      const [path, name] = [join(source, entry.name), tableFor(entry.name)];
      if (entry.name.startsWith('.')) continue;
      if (entry.isDirectory() || !EXTENSIONS.test(entry.name))
        this.notes.push(`${path} was passed over: it is not a JSON, CSV or TSV file`);
      else if (files.has(foldName(name)))
        throw new GenmaiError(
          'MISUSE',
          `two files in ${source} would make the table "${name}"; import them one by one with --table`,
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

  /** Says what a failed import has left behind, or how a large one can be done. */
  explain(error: unknown): unknown {
    if (!(error instanceof GenmaiError)) return error;
    const last = this.loads.at(-1);
    const line = last?.loader.pendingLine ?? error.line;
    if (this.options.batch !== undefined) {
      error.message += `\n${this.rows} rows were committed${last && line ? `; those from line ${line} of ${last.file} on were not` : ''}`;
    } else if (error.code === 'LIMIT' && (error.limit === undefined || error.limit === 'transactionSize'))
      error.message += '\nnothing was imported; --batch N commits as it goes';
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
      throw new GenmaiError('SYNTAX', `${input.name} is an SQL script; bring it with: genmai restore DB FILE`);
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

  /** Gives the fields of JSON records the names and types that the table declares. */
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
