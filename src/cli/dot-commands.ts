/** The shell's dot commands, such as `.tables`. To add a command, add an entry to `COMMANDS`. */

import { CommanderError, createCommand, type Command as Flags } from 'commander';
import type { Catalog } from '../catalog/catalog.js';
import { sqlOf } from '../catalog/system-tables.js';
import { allFields } from '../catalog/table.js';
import { sessionOf } from '../collections/namespace.js';
import type { ValueType } from '../document/value.js';
import type { Database } from '../driver/api.js';
import { inOwnDialect } from '../driver/handles.js';
import {
  AGGREGATES_BY_NAME,
  SCALARS,
  TABLE_FUNCTIONS_BY_NAME,
  WINDOW_FUNCTIONS_BY_NAME,
  withoutPackage,
} from '../expression/functions/functions.js';
import { MARK_FUNCTIONS } from '../fulltext/marks.js';
import { dump } from '../io/dump.js';
import { type FieldSurvey, surveyOf } from '../io/field-survey.js';
import { printPath } from '../parser/print/print-literal.js';
import { printType } from '../parser/print/print-statement.js';
import type { Field } from '../parser/schema-ast.js';
import { GenmaiError } from '../runtime/errors.js';
import { notFound } from '../runtime/suggest.js';
import { print, results, tell } from './terminal.js';
import {
  requireFile,
  runExport,
  runImport,
  runRestore,
  withExportFlags,
  withImportFlags,
  withRestoreFlags,
} from './transfer.js';
import { MODES, type Mode, type Workspace } from './workspace.js';

interface Surroundings {
  readonly workspace: Workspace;
  readonly signal: AbortSignal;
  /** Runs the statements and commands of a file. */
  read(file: string): Promise<void>;
}

interface Invocation extends Surroundings {
  readonly words: readonly string[];
  readonly options: object;
}

interface Command {
  /** Declares the command's flags. */
  readonly flags?: (command: Flags) => Flags;
  /** The arguments, as shown by `.help`. Those in brackets are optional. */
  readonly takes: string;
  readonly about: string;
  run(invocation: Invocation): Promise<unknown> | unknown;
}

export async function currentCatalog(workspace: Workspace): Promise<Catalog> {
  return sessionOf(await workspace.connection(false)).catalog();
}

/**
 * Returns the database for a command that starts its own transaction. Throws if the shell has a transaction open,
 * because the command would wait for it or miss its changes.
 */
function outsideTransaction({ workspace, signal }: Invocation, writes: boolean): Promise<Database> {
  if (workspace.inTransaction) throw new GenmaiError('MISUSE', 'COMMIT or ROLLBACK the open transaction first');
  return workspace.database(writes, signal);
}

/**
 * Counts the types found in a field. Every number in a DECIMAL field counts as DECIMAL, whatever its JavaScript type.
 */
function typesFound(seen: FieldSurvey | undefined, field: Field | undefined): Map<ValueType, number> {
  const found = new Map<ValueType, number>();
  for (const [type, count] of seen?.types ?? []) {
    const shown = field?.type === 'decimal' && type !== 'null' ? 'decimal' : type;
    found.set(shown, (found.get(shown) ?? 0) + count);
  }
  return found;
}

async function describe({ workspace, signal, words: [name] }: Invocation): Promise<void> {
  const connection = await workspace.connection(false, signal);
  const entry = (await currentCatalog(workspace)).find(name);
  const survey = await surveyOf(connection, name);
  const declared = new Map(
    Array.from(entry?.type === 'table' ? allFields(entry.table.definition) : [], ({ path, field }) => [
      printPath(path),
      field,
    ]),
  );
  const places = new Map(Array.from(survey.places(), (place) => [place.path, place]));
  const rows = Array.from(new Set([...declared.keys(), ...places.keys()]), (field) => {
    const { survey: seen, of = 0 } = places.get(field) ?? {};
    const own = declared.get(field);
    const types = [...typesFound(seen, own)]
      .sort(([, a], [, b]) => b - a)
      .map(([type, count], _, all) => type.toUpperCase() + (all.length > 1 ? ` ${count}` : ''));
    return {
      field,
      declared: own ? printType(own) : '',
      found: types.join(', '),
      count: seen?.count ?? 0,
      share: seen ? `${Math.floor((100 * seen.count) / of)}%` : '',
    };
  });
  await workspace.show(
    inOwnDialect(connection).query(
      `SELECT ${['field', 'declared', 'found', 'count', 'share'].map((name) => `f.${name} AS ${name}`)} FROM UNNEST(?) AS f`,
      rows,
    ),
  );
}

function oneOf<Choice extends string>(word: string, choices: readonly Choice[]): Choice {
  if (!choices.includes(word as Choice))
    throw new GenmaiError('MISUSE', `expected one of ${choices.join(', ')}, but found "${word}"`);
  return word as Choice;
}

const FUNCTIONS = [AGGREGATES_BY_NAME, SCALARS, WINDOW_FUNCTIONS_BY_NAME, TABLE_FUNCTIONS_BY_NAME, MARK_FUNCTIONS];

export function functionNames(): string[] {
  return [
    ...new Set(FUNCTIONS.flatMap((each) => [...each].flatMap(([name, { example }]) => (example ? name : [])))),
  ].sort();
}

export const COMMANDS: Readonly<Record<string, Command>> = {
  '.help': {
    takes: '',
    about: 'List these commands.',
    run() {
      for (const [name, { takes, about }] of Object.entries(COMMANDS))
        print(`${`${name} ${takes}`.padEnd(29)}${about}`);
    },
  },
  '.tables': {
    takes: '',
    about: 'List the tables and views.',
    async run({ workspace }) {
      for (const { type, name } of (await currentCatalog(workspace)).entries)
        if (type === 'table' || type === 'view') print(name);
    },
  },
  '.indexes': {
    takes: '[table]',
    about: 'List the indexes.',
    async run({ workspace, words: [name] }) {
      const catalog = await currentCatalog(workspace);
      for (const table of name === undefined ? catalog.tables : [catalog.table(name)])
        for (const index of table.indexes) print(index.name);
    },
  },
  '.schema': {
    takes: '[name]',
    about: 'Show the CREATE statements.',
    async run({ workspace, words: [name] }) {
      const catalog = await currentCatalog(workspace);
      const wanted = name === undefined ? undefined : (catalog.find(name) ?? catalog.get('table', name));
      for (const entry of catalog.entries) {
        const belongs =
          (entry.type === 'index' || entry.type === 'trigger') &&
          wanted?.type === 'table' &&
          entry.table === wanted.table;
        const implied = entry.type === 'index' && entry.index.constraint !== undefined;
        if (entry === wanted || ((wanted === undefined || belongs) && !implied)) print(`${sqlOf(entry)};`);
      }
    },
  },
  '.describe': {
    takes: 'table',
    about: 'Show the fields that the rows have, with their types and counts.',
    run: describe,
  },
  '.import': {
    takes: 'file [table]',
    about: 'Import a JSON, CSV or TSV file, or a folder of them, with the flags of "genmai import".',
    flags: withImportFlags,
    async run(invocation) {
      const file = await requireFile(invocation.words[0]);
      await runImport(await outsideTransaction(invocation, true), file, {
        table: invocation.words[1],
        ...invocation.options,
      });
    },
  },
  '.export': {
    takes: 'table|query [file]',
    about: 'Write rows to a file, with the flags of "genmai export".',
    flags: withExportFlags,
    run: async (invocation) =>
      runExport(await outsideTransaction(invocation, false), invocation.words[0], {
        file: invocation.words[1],
        ...invocation.options,
      }),
  },
  '.read': {
    takes: 'file',
    about: 'Run the statements and commands of a file.',
    run: async ({ read, words: [file] }) => read(await requireFile(file)),
  },
  '.dump': {
    takes: '[table...]',
    about: 'Write the database as SQL.',
    run: async (invocation) =>
      dump(await outsideTransaction(invocation, false), results, {
        tables: invocation.words.length > 0 ? invocation.words : undefined,
      }),
  },
  '.restore': {
    takes: 'file',
    about: 'Run a dump, all or nothing, with the flags of "genmai restore".',
    flags: withRestoreFlags,
    async run(invocation) {
      const file = await requireFile(invocation.words[0]);
      await runRestore(await outsideTransaction(invocation, true), file, invocation.options);
    },
  },
  '.save': {
    takes: 'target',
    about: 'Copy the database to a new one.',
    run: async (invocation) => (await outsideTransaction(invocation, false)).backup(invocation.words[0]),
  },
  '.mode': {
    takes: '[format]',
    about: `Show rows as ${MODES.join(', ')}.`,
    run({ workspace, words: [word] }) {
      if (word === undefined) tell(workspace.mode);
      else workspace.mode = oneOf<Mode>(word, MODES);
    },
  },
  '.timer': {
    takes: 'on|off',
    about: 'Show how long each statement takes.',
    run({ workspace, words: [word] }) {
      workspace.timer = oneOf(word, ['on', 'off']) === 'on';
    },
  },
  '.doc': {
    takes: '[function]',
    about: "Show a function's reference, or list them all.",
    run({ words: [word] }) {
      const names = functionNames();
      if (word === undefined) return print(names.join(' '));
      const name = withoutPackage(word.toLowerCase().replace(/\(\)$/, ''));
      if (!names.includes(name)) throw notFound('function', word, names);
      for (const found of FUNCTIONS.map((each) => each.get(name)))
        if (found) print(`${found.usage}\n  ${found.about}\n  ${found.example?.join(' gives ')}`);
    },
  },
  '.exit': { takes: '', about: 'Exit the shell. Ctrl-D also exits.', run() {} },
};

function readFlags(flags: Command['flags'], given: string[]): { words: string[]; options: object } {
  if (flags === undefined) return { words: given, options: {} };
  const command = flags(createCommand())
    .argument('[words...]')
    .helpOption(false)
    .exitOverride()
    .configureOutput({ outputError() {} });
  try {
    command.parse(given, { from: 'user' });
  } catch (error) {
    throw error instanceof CommanderError ? new GenmaiError('MISUSE', error.message.replace(/^error: /, '')) : error;
  }
  return { words: command.args, options: command.opts() };
}

/** Runs a line that starts with a dot. Returns false if the shell should exit. */
export async function runDotCommand(line: string, surroundings: Surroundings): Promise<boolean> {
  if (line.startsWith('\\')) throw new GenmaiError('MISUSE', 'commands start with a dot here; .help lists them');
  const [given, ...rest] = Array.from(
    line
      .trim()
      .replace(/;$/, '')
      .matchAll(/"([^"]*)"|'([^']*)'|(\S+)/g),
    (match) => match[1] ?? match[2] ?? match[3],
  );
  const name = given === '.quit' ? '.exit' : given;
  if (!Object.hasOwn(COMMANDS, name)) throw notFound('command', name, Object.keys(COMMANDS));
  const { takes, run, flags } = COMMANDS[name];
  const { words, options } = readFlags(flags, rest);
  const expected = takes.split(' ').filter(Boolean);
  if (
    words.length < expected.filter((word) => !word.startsWith('[')).length ||
    (words.length > expected.length && !takes.includes('...'))
  ) {
    throw new GenmaiError('MISUSE', `wrong number of arguments; usage: ${name} ${takes}`);
  }
  await run({ ...surroundings, words, options });
  return name !== '.exit';
}
