/** Import, export and restore, with the flags that the command line and the shell share. Each says what it did. */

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
    throw new InvalidArgumentError(`It must be a whole number from ${least}.`);
  };
}

export async function requireFile(path: string): Promise<string> {
  await access(path).catch(async (error: unknown) =>
    Promise.reject((await import('../io/input.js')).fileError(error, path)),
  );
  return path;
}

const FORMATS = ['json', 'jsonl', 'csv', 'tsv'];
const ENCODING = ['--encoding <name>', 'by default UTF-8, UTF-16 or Windows-1252'] as const;
export const RAW_CSV = ['--raw', 'in CSV, do not guard texts that look like formulas'] as const;

export function withImportFlags(command: Command): Command {
  return command
    .option('-t, --table <name>', "the table; by default the file's name")
    .addOption(new Option('--format <format>', 'by default found from the file').choices(FORMATS))
    .option('--batch <rows>', 'commit after every so many rows', wholeNumber(1))
    .option(...ENCODING)
    .option('--path <path>', "where the records are in a JSON object, such as data.items or '*'")
    .option('--delimiter <text>', 'what parts the cells', (text) => text.replace('\\t', '\t'))
    .addOption(new Option('--decimal <mark>', 'the decimal mark').choices(['.', ',']))
    .addOption(new Option('--date-format <order>', 'the order in a date such as 03/04/2025').choices(['dmy', 'mdy']))
    .option('--skip <lines>', 'lines above the header', wholeNumber(0))
    .option('--footer <rows>', 'rows below the data', wholeNumber(0))
    .option('--header', 'the first row is the header')
    .option('--no-header', 'the first row is data')
    .option('--raw', "take NeDB's log and Extended JSON as plain JSON, and amounts as text");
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
    .option('-f, --file <path>', 'by default standard output')
    .addOption(new Option('--format <format>', "by default the file's extension, or json").choices(FORMATS))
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
      new Option('--from <database>', 'whose script it is; by default found from the script').choices([
        'genmai',
        'sqlite',
        'postgres',
        'chai',
      ]),
    )
    .option('--loose', 'declare no types, so that every value is kept as it is')
    .option(...ENCODING);
}

export async function runRestore(database: Database, source: DataSource, options: RestoreOptions): Promise<void> {
  const { notes } = await (await import('../io/restore/restore.js')).restore(database, source, options);
  for (const note of notes) tell(note);
}
