/** Import, export and restore, with the flags that the command line and the shell share. Each prints its notes. */

import { access } from 'node:fs/promises';
import { basename } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Database } from '../driver/api.js';
import type { ExportOptions } from '../io/export.js';
import type { ImportOptions } from '../io/import/import.js';
import type { DataSource } from '../io/input.js';
import type { RestoreOptions } from '../io/restore/restore.js';
import { counted, results, StatusLine, tell } from './terminal.js';

export function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number of at least ${least}.`);
  };
}

export async function requireFile(path: string): Promise<string> {
  await access(path).catch(async (error: unknown) =>
    Promise.reject((await import('../io/input.js')).fileError(error, path)),
  );
  return path;
}

const FORMATS = ['json', 'jsonl', 'csv', 'tsv'];
const ENCODING = [
  '--encoding <name>',
  'the text encoding; by default UTF-8, UTF-16 or Windows-1252 is detected',
] as const;
export const RAW_CSV = ['--raw', 'in CSV, do not add an apostrophe to strings that look like formulas'] as const;

export function withImportFlags(command: Command): Command {
  return command
    .option('-t, --table <name>', "the table; by default the file's name")
    .addOption(new Option('--format <format>', 'the input format; by default detected from the file').choices(FORMATS))
    .option('--batch <rows>', 'commit each time this many rows have been read', wholeNumber(1))
    .option(...ENCODING)
    .option('--path <path>', "where the records are in a JSON object, such as data.items or '*'")
    .option('--delimiter <text>', 'the string that separates cells', (text) => text.replace('\\t', '\t'))
    .addOption(new Option('--decimal <mark>', 'the decimal mark').choices(['.', ',']))
    .addOption(new Option('--date-format <order>', 'the order in a date such as 03/04/2025').choices(['dmy', 'mdy']))
    .option('--skip <lines>', 'the number of lines to skip before the header', wholeNumber(0))
    .option('--footer <rows>', 'the number of rows to skip at the end', wholeNumber(0))
    .option('--header', 'the first row is the header')
    .option('--no-header', 'the first row is data')
    .option('--raw', 'read NeDB logs and Extended JSON as plain JSON, and keep amounts of money as text');
}

export async function runImport(database: Database, source: DataSource, options: ImportOptions): Promise<void> {
  const { importData } = await import('../io/import/import.js');
  const status = new StatusLine();
  const onProgress: ImportOptions['onProgress'] = ({ file, rows, bytes, totalBytes }) =>
    status.show(
      () =>
        `${rows === 0 ? 'reading' : counted(rows, 'row')}, ${Math.floor((100 * bytes) / totalBytes)}% of ${basename(file)}`,
    );
  const { tables, notes } = await importData(database, source, { ...options, onProgress }).finally(() =>
    status.clear(),
  );
  for (const note of notes) tell(note);
  for (const { table, rows, created } of tables)
    tell(`imported ${counted(rows, 'row')} into ${created ? 'the new table ' : ''}${table}`);
}

export function withExportFlags(command: Command): Command {
  return command
    .option('-f, --file <path>', 'the file to write; by default standard output')
    .addOption(
      new Option('--format <format>', "the output format; by default from the file's extension, or json").choices(
        FORMATS,
      ),
    )
    .option(...RAW_CSV);
}

export async function runExport(
  database: Database,
  what: string,
  { file, ...options }: ExportOptions & { file?: string },
): Promise<void> {
  const { rows, notes = [] } = await (await import('../io/export.js')).exportData(
    database,
    what,
    file ?? results,
    options,
  );
  for (const note of notes) tell(note);
  if (file !== undefined) tell(`exported ${counted(rows, 'row')} to ${file}`);
}

export function withRestoreFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--from <database>', 'the database that the script was written for; by default detected').choices([
        'genmai',
        'sqlite',
        'postgres',
        'chai',
      ]),
    )
    .option('--loose', 'create columns without types, so that every value is kept unchanged')
    .option(...ENCODING);
}

export async function runRestore(database: Database, source: DataSource, options: RestoreOptions): Promise<void> {
  const { notes } = await (await import('../io/restore/restore.js')).restore(database, source, options);
  for (const note of notes) tell(note);
}
