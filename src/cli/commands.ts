/** The command line. Each command is thin over the library, and loads only what it uses. */
import { Command, InvalidArgumentError, Option } from 'commander';
import type { Database, OpenOptions } from '../driver/api.js';
import { open } from '../driver/open.js';
import type { ExportOptions } from '../io/export.js';
import type { ImportOptions } from '../io/import.js';
import { abortedError, GenmaiError } from '../runtime/errors.js';
import { counted, print, results, tell, visible } from './terminal.js';
import { MODES, type Mode, Workspace } from './workspace.js';

/** The build puts it in. */
declare const PACKAGE_VERSION: string;

const TARGET = 'a folder, :memory:, lmdb:path or etcd://host:port/name';

function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least}.`);
  };
}

/** The first Ctrl-C stops the work cleanly. A second one, or one that finds nothing to stop, ends the process. */
function interruption(): AbortSignal {
  const controller = new AbortController();
  process.once('SIGINT', () => {
    controller.abort();
    process.stdin.destroy(abortedError(controller.signal));
  });
  process.stdin.on('error', () => {});
  return controller.signal;
}

async function using(
  target: string,
  options: OpenOptions,
  work: (database: Database) => Promise<unknown>,
): Promise<void> {
  const database = await open(target, options);
  try {
    await work(database.withSignal(interruption()));
  } finally {
    await database.close();
  }
}

interface SqlOptions {
  readonly format: Mode;
  readonly readOnly?: boolean;
  readonly salvage?: boolean;
  readonly raw?: boolean;
  readonly quotes?: OpenOptions['quotes'];
}

async function runSql(
  target: string,
  text: string | undefined,
  { format, readOnly, salvage, quotes, raw = false }: SqlOptions,
): Promise<void> {
  const workspace = new Workspace(target, { readOnly, salvage, quotes }, format, raw);
  try {
    if (text === undefined && process.stdin.isTTY)
      return await (await import('./shell.js')).runShell(workspace, PACKAGE_VERSION);
    if (text === undefined) await (await import('./script.js')).runScript(process.stdin, workspace, interruption());
    else if (/^\s*\./.test(text))
      await (await import('./dot-commands.js')).runDotCommand(text, workspace, interruption());
    else await workspace.run(text, interruption());
    if (workspace.inTransaction)
      throw new GenmaiError('MISUSE', 'BEGIN had no COMMIT, so the transaction was rolled back');
  } finally {
    await workspace.close();
  }
}

async function sourceOf(file: string): Promise<string | NodeJS.ReadStream> {
  if (file !== '-') return (await import('./dot-commands.js')).requireFile(file);
  if (process.stdin.isTTY) throw new GenmaiError('MISUSE', 'name a file, or pipe one in');
  return process.stdin;
}

function quotesOption(): Option {
  return new Option(
    '--quotes <meaning>',
    'what "x" is in an expression; by default decided for each statement',
  ).choices(['names', 'text']);
}

export function defineCommands(): Command {
  const program = new Command('genmai')
    .description('An embedded SQL database for documents. Without SQL it starts the shell, or runs standard input.')
    .version(PACKAGE_VERSION)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(visible(text)) })
    .argument('[db]', TARGET, ':memory:')
    .argument('[sql]', 'statements to run')
    .addOption(new Option('--format <format>', 'how to show rows').choices(MODES).default('table'))
    .option('--read-only', 'refuse every write')
    .option('--raw', 'in CSV, do not guard texts that look like formulas')
    .option('--salvage', 'open a damaged database, which may lose commits')
    .addOption(quotesOption())
    .action(runSql);
  const command = (name: string, description: string): Command =>
    program.command(name).description(description).argument('<db>', TARGET);
  const READING = { readOnly: true };

  command('import', 'import JSON, JSON Lines, CSV or TSV')
    .alias('insert')
    .argument('[source]', 'a file, a folder, or - for standard input', '-')
    .option('-t, --table <name>', "the table; by default the file's name")
    .addOption(
      new Option('--format <format>', 'by default found from the file').choices(['json', 'jsonl', 'csv', 'tsv']),
    )
    .option('--batch <rows>', 'commit after every so many rows', wholeNumber(1))
    .option('--encoding <name>', 'by default UTF-8, UTF-16 or Windows-1252')
    .option('--delimiter <text>', 'what parts the cells', (text) => text.replace('\\t', '\t'))
    .addOption(new Option('--decimal <mark>', 'the decimal mark').choices(['.', ',']))
    .addOption(new Option('--date-format <order>', 'the order in a date such as 03/04/2025').choices(['dmy', 'mdy']))
    .option('--skip <lines>', 'lines above the header', wholeNumber(0))
    .option('--no-header', 'the first row is data')
    .action(async (target: string, file: string, options: ImportOptions) => {
      const [source, { runImport }] = [await sourceOf(file), await import('./run-import.js')];
      await using(target, {}, (database) => runImport(database, source, options));
    });

  command('export', 'write a table or a query as JSON, JSON Lines or CSV')
    .argument('<table|query>')
    .option('-f, --file <path>', 'by default standard output')
    .addOption(
      new Option('--format <format>', "by default the file's extension, or json").choices(['json', 'jsonl', 'csv']),
    )
    .option('--raw', 'in CSV, do not guard texts that look like formulas')
    .addOption(quotesOption())
    .action(
      (
        target: string,
        what: string,
        { file, quotes, ...options }: ExportOptions & Pick<OpenOptions, 'quotes'> & { file?: string },
      ) =>
        using(target, { ...READING, quotes }, async (database) => {
          const { rows } = await (await import('../io/export.js')).exportData(database, what, file ?? results, options);
          if (file !== undefined) tell(`exported ${counted(rows, 'row')} to ${file}`);
        }),
    );

  command('dump', 'write the database as SQL')
    .option('-t, --table <name>', 'only this table; may be repeated', (name, earlier: string[] = []) => [
      ...earlier,
      name,
    ])
    .option('-f, --file <path>', 'by default standard output')
    .action((target: string, { table, file }: { table?: string[]; file?: string }) =>
      using(target, READING, async (database) =>
        (await import('../io/dump.js')).dump(database, file ?? results, { tables: table }),
      ),
    );

  command('restore', 'run a dump, all or nothing')
    .argument('<file>', 'or - for standard input')
    .addOption(quotesOption())
    .action(async (target: string, file: string, options: Pick<OpenOptions, 'quotes'>) => {
      const source = await sourceOf(file);
      await using(target, options, async (database) => (await import('../io/restore.js')).restore(database, source));
    });

  command('check', 'verify checksums, counts, constraints and indexes').action((target: string) =>
    using(target, READING, async (database) => {
      const { ok, problems, rows } = await database.check();
      for (const problem of problems) print(problem);
      if (!ok) throw new GenmaiError('CORRUPT', `the check found ${counted(problems.length, 'problem')}`);
      print(`ok: ${counted(rows, 'row')} checked`);
    }),
  );

  command('compact', 'give back the space of deleted data').action((target: string) =>
    using(target, { mustExist: true }, (database) => database.compact()),
  );

  command('stats', 'show rows and sizes, as JSON').action((target: string) =>
    using(target, READING, async (database) => {
      const { tables, diskBytes } = await database.stats();
      print(JSON.stringify({ tables, diskBytes }, null, 2));
    }),
  );

  command('backup', 'copy the database to a new one, on any engine')
    .argument('<target>', TARGET)
    .action((target: string, copy: string) => using(target, READING, (database) => database.backup(copy)));

  program
    .command('bench')
    .description('time a statement; its writes are rolled back')
    .usage('[options] [db] <sql>')
    .argument('<db>')
    .argument('[sql]')
    .option('-n, --runs <count>', 'by default as many as take a second', wholeNumber(1))
    .addOption(quotesOption())
    .action(
      (first: string, second: string | undefined, { runs, quotes }: Pick<OpenOptions, 'quotes'> & { runs?: number }) =>
        using(second === undefined ? ':memory:' : first, { mustExist: true, quotes }, async (database) => {
          print(JSON.stringify(await (await import('./bench.js')).bench(database, second ?? first, runs), null, 2));
        }),
    );
  return program;
}
