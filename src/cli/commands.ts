/**
 * Defines the commands and flags of `genmai`. Each is a thin wrapper over the library, and loads only the code it uses.
 */

import { existsSync } from 'node:fs';
import { Command, Option } from 'commander';
import { DIALECT_NAMES } from '../dialects/dialects.js';
import type { Database, OpenOptions } from '../driver/api.js';
import type { DumpOptions } from '../io/dump.js';
import type { ExportOptions } from '../io/export.js';
import type { ImportOptions } from '../io/import/import.js';
import type { RestoreOptions } from '../io/restore/restore.js';
import { abortedError, GenmaiError } from '../runtime/errors.js';
import { didYouMean } from '../runtime/suggest.js';
import { ENCRYPT_FLAG, type EncryptFlag, Keyring } from './keyring.js';
import { runServe, withServerFlags } from './serve.js';
import type { StudioOptions } from './studio.js';
import { counted, print, results, tell, visible } from './terminal.js';
import {
  RAW_CSV,
  requireFile,
  runExport,
  runImport,
  runRestore,
  wholeNumber,
  withExportFlags,
  withImportFlags,
  withRestoreFlags,
} from './transfer.js';
import { MODES, type Mode, Workspace } from './workspace.js';

/** Defined by the build. */
declare const PACKAGE_VERSION: string;

const TARGET = 'a folder, :memory:, lmdb:path or etcd://host:port/name';

/**
 * Returns a signal that the first Ctrl-C aborts. A second Ctrl-C ends the process, as does one with no work to stop.
 */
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
  keyring = new Keyring(),
): Promise<void> {
  const database = await keyring.open(target, options);
  try {
    await work(database.withSignal(interruption()));
  } finally {
    await database.close();
  }
}

/** The flags that control how SQL is parsed. */
type LanguageOptions = Pick<OpenOptions, 'dialect' | 'quotes'>;

interface SqlOptions extends LanguageOptions, EncryptFlag {
  readonly format: Mode;
  readonly readOnly?: boolean;
  readonly salvage?: boolean;
  readonly raw?: boolean;
}

/**
 * Handles a first argument that is not an existing database and may be meant as a command, such as `help` or a typo.
 * Returns true if nothing remains to be done.
 */
function runWord(program: Command, word: string, next: string | undefined): boolean {
  if (!/^\w+$/.test(word) || existsSync(word)) return false;
  if (word === 'version') print(PACKAGE_VERSION);
  else if (word === 'help') (program.commands.find((each) => each.name() === next) ?? program).outputHelp();
  else {
    // If SQL follows, the word names a new database, even if it resembles a command.
    const isSql = next !== undefined && /[\s;]|^\.\w+$/.test(next);
    const meant = isSql
      ? ''
      : didYouMean(
          word,
          program.commands.map((each) => each.name()),
        );
    if (meant !== '' && next !== undefined)
      throw new GenmaiError('NOT_FOUND', `no command or database named "${word}"${meant}`);
    return false;
  }
  return true;
}

async function runSql(
  target: string,
  text: string | undefined,
  { format, readOnly, salvage, dialect, quotes, encrypt, raw = false }: SqlOptions,
  program: Command,
): Promise<void> {
  if (!(text && /\s/.test(text)) && runWord(program, target, text)) return;
  const workspace = new Workspace(
    target,
    { readOnly, salvage, dialect, quotes },
    format,
    raw,
    Keyring.for({ encrypt }),
  );
  try {
    if (text === undefined && process.stdin.isTTY)
      return await (await import('./shell.js')).runShell(workspace, PACKAGE_VERSION);
    if (text === undefined)
      await (await import('./script.js')).runScript(process.stdin, 'standard input', workspace, interruption());
    else if (/^\s*[.\\]/.test(text))
      await (await import('./script.js')).runScript([Buffer.from(text)], undefined, workspace, interruption());
    else await workspace.run(text, interruption());
    if (workspace.inTransaction)
      throw new GenmaiError('MISUSE', 'BEGIN had no COMMIT, so the transaction was rolled back');
  } finally {
    await workspace.close();
  }
}

async function sourceOf(file: string): Promise<string | NodeJS.ReadStream> {
  if (file !== '-') return requireFile(file);
  if (process.stdin.isTTY) throw new GenmaiError('MISUSE', 'expected a file name, or data piped to standard input');
  return process.stdin;
}

function quotesOption(): Option {
  return new Option(
    '--quotes <meaning>',
    'whether "x" in an expression is a name or a string; by default decided for each statement',
  ).choices(['names', 'text']);
}

function dialectOption(description = 'the SQL dialect; by default genmai'): Option {
  return new Option('--dialect <name>', description).choices(DIALECT_NAMES);
}

function misspelledCommand(program: Command): string {
  const [word = ''] = program.args;
  const names = program.commands.map((each) => each.name());
  const meant = names.includes(word) || existsSync(word) ? '' : didYouMean(word, names);
  return meant && `no command named "${visible(word)}"${meant}\n`;
}

/**
 * Rejects `--encrypt` before a command's name. The command would not see the flag, and would write unencrypted data.
 */
function refuseEarlyEncrypt(program: Command, command: Command): void {
  if (!program.opts<EncryptFlag>().encrypt) return;
  const name = command.name();
  throw new GenmaiError(
    'MISUSE',
    command.options.some(({ long }) => long === ENCRYPT_FLAG[0])
      ? `--encrypt must come after the command: genmai ${name} --encrypt`
      : `"genmai ${name}" does not take --encrypt; set GENMAI_PASSPHRASE instead`,
  );
}

const WRITING_COMMANDS = ['import', 'restore', 'compact', 'change-passphrase'];

/** Forwards flags that come before a command's name. Commander would apply them only to the top-level program. */
function passEarlyFlags(program: Command, command: Command): void {
  const early = program.opts<SqlOptions>();
  if (early.readOnly && WRITING_COMMANDS.includes(command.name()))
    throw new GenmaiError('READ_ONLY', `"genmai ${command.name()}" writes to the database; leave out --read-only`);
  for (const name of ['readOnly', 'dialect', 'quotes'] as const) {
    const isAccepted = command.options.some((option) => option.attributeName() === name);
    if (isAccepted && early[name] !== undefined) command.setOptionValue(name, early[name]);
  }
}

export function defineCommands(): Command {
  const program: Command = new Command('genmai')
    .description(
      'An embedded SQL database for documents. With no SQL argument, it starts the shell or runs the SQL on standard input.',
    )
    .version(PACKAGE_VERSION)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(visible(text) + misspelledCommand(program)) })
    .argument('[db]', TARGET, ':memory:')
    .argument('[sql]', 'statements to run')
    .addOption(new Option('--format <format>', 'how to show rows').choices(MODES).default('table'))
    .option('--read-only', 'refuse every write')
    .option(...RAW_CSV)
    .option('--salvage', 'open a damaged database, which may lose commits')
    .option(...ENCRYPT_FLAG)
    .addOption(dialectOption())
    .addOption(quotesOption())
    .addHelpText(
      'after',
      '\nFor an encrypted database, every command reads the passphrase from GENMAI_PASSPHRASE, or prompts for it.',
    )
    .hook('preSubcommand', refuseEarlyEncrypt)
    .hook('preSubcommand', passEarlyFlags)
    .action(runSql);
  const command = (name: string, description: string): Command =>
    program.command(name).description(description).argument('<db>', TARGET);
  const READING = { readOnly: true };

  withImportFlags(command('import', 'import JSON, JSON Lines, CSV or TSV'))
    .alias('insert')
    .argument('[source]', 'a file, a folder, or - for standard input', '-')
    .option(...ENCRYPT_FLAG)
    .action(async (target: string, file: string, { encrypt, ...options }: ImportOptions & EncryptFlag) => {
      const source = await sourceOf(file);
      await using(target, {}, (database) => runImport(database, source, options), Keyring.for({ encrypt }));
    });

  withExportFlags(command('export', 'write a table or a query as JSON, JSON Lines, CSV or TSV'))
    .argument('<table|query>')
    .addOption(dialectOption())
    .addOption(quotesOption())
    .action((target: string, what: string, { dialect, quotes, ...options }: ExportOptions & LanguageOptions) =>
      using(target, { ...READING, dialect, quotes }, (database) => runExport(database, what, options)),
    );

  command('dump', 'write the database as SQL')
    .option('-t, --table <name>', 'only this table; may be repeated', (name, earlier: string[] = []) => [
      ...earlier,
      name,
    ])
    .option('-f, --file <path>', 'the file to write; by default standard output')
    .addOption(new Option('--to <database>', 'write a script for sqlite3 or psql').choices(['sqlite', 'postgres']))
    .action((target: string, { table, file, to }: { table?: string[]; file?: string } & Pick<DumpOptions, 'to'>) =>
      using(target, READING, async (database) => {
        const result = await (await import('../io/dump.js')).dump(database, file ?? results, { tables: table, to });
        for (const note of result?.notes ?? []) tell(note);
      }),
    );

  withRestoreFlags(command('restore', 'run a dump of Genmai, SQLite, PostgreSQL, Genji or Chai, all or nothing'))
    .argument('<file>', 'the script, or - for standard input')
    .addOption(
      dialectOption('the SQL dialect that your application uses; with sqlite, dates and booleans are not converted'),
    )
    .addOption(quotesOption())
    .option(...ENCRYPT_FLAG)
    .action(async (target: string, file: string, flags: RestoreOptions & LanguageOptions & EncryptFlag) => {
      const { dialect, quotes, encrypt, ...options } = flags;
      const source = await sourceOf(file);
      await using(
        target,
        { dialect, quotes },
        (database) => runRestore(database, source, options),
        Keyring.for({ encrypt }),
      );
    });

  withServerFlags(command('serve', "serve the database over HTTP to libSQL's clients"), 8080).action(runServe);

  command('studio', 'browse and edit the data in a web browser')
    .option(
      '-p, --port <number>',
      'the port to listen on; by default 4646, or any free port if that is taken',
      wholeNumber(0),
    )
    .option('--read-only', 'refuse every write')
    .option('--no-open', 'print the address without opening a browser')
    .addOption(dialectOption('the SQL dialect of the editor; by default genmai'))
    .addOption(quotesOption())
    .action(async (target: string, options: StudioOptions) => (await import('./studio.js')).runStudio(target, options));

  command('types', 'print TypeScript interfaces for the tables').action((target: string) =>
    using(target, READING, async (database) =>
      print(await database.view((await import('./print-types.js')).printTypes)),
    ),
  );

  command('check', 'verify checksums, counts, constraints and indexes').action((target: string) =>
    using(target, READING, async (database) => {
      const { ok, problems, rows } = await database.check();
      for (const problem of problems) print(problem);
      if (!ok) throw new GenmaiError('CORRUPT', `the check found ${counted(problems.length, 'problem')}`);
      print(`ok: ${counted(rows, 'row')} checked`);
    }),
  );

  command('compact', 'reclaim the disk space used by deleted data').action((target: string) =>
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
    .option('--encrypt', 'encrypt the copy with a new passphrase, from GENMAI_NEW_PASSPHRASE or a prompt')
    .addOption(new Option('--decrypt', 'write the copy without encryption').conflicts('encrypt'))
    .action((target: string, copy: string, flags: EncryptFlag & { decrypt?: boolean }) => {
      const keyring = new Keyring(flags.encrypt ? 'optional' : undefined);
      const backup = async (database: Database): Promise<void> =>
        database.backup(copy, await keyring.backupOptions(flags));
      return using(target, READING, backup, keyring);
    });

  command('change-passphrase', 'set a new passphrase, from GENMAI_NEW_PASSPHRASE or a prompt').action(
    (target: string) => {
      const keyring = new Keyring();
      const change = async (database: Database): Promise<void> => {
        if (!keyring.isEncrypted)
          throw new GenmaiError('MISUSE', 'this database is not encrypted; make a copy with "genmai backup --encrypt"');
        await database.changePassphrase(await keyring.newSecret());
      };
      return using(target, { mustExist: true }, change, keyring);
    },
  );

  program
    .command('bench')
    .description('time a statement; its writes are rolled back')
    .usage('[options] [db] <sql>')
    .argument('<db>')
    .argument('[sql]')
    .option('-n, --runs <count>', 'how many times to run it; by default as many as fit in a second', wholeNumber(1))
    .addOption(dialectOption())
    .addOption(quotesOption())
    .action(
      (first: string, second: string | undefined, { runs, dialect, quotes }: LanguageOptions & { runs?: number }) =>
        using(second === undefined ? ':memory:' : first, { mustExist: true, dialect, quotes }, async (database) => {
          print(JSON.stringify(await (await import('./bench.js')).bench(database, second ?? first, runs), null, 2));
        }),
    );
  return program;
}
