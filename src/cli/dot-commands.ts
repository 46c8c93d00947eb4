/** The commands of the shell that are not SQL. A new one is one entry in the table. */
import { access } from 'node:fs/promises';
import type { Catalog } from '../catalog/catalog.js';
import { sqlOf } from '../catalog/system-tables.js';
import { sessionOf } from '../collections/namespace.js';
import type { Database } from '../driver/api.js';
import { AGGREGATES_BY_NAME, SCALARS, withoutPackage } from '../expression/functions/functions.js';
import { dump } from '../io/dump.js';
import { fileError } from '../io/input.js';
import { restore } from '../io/restore.js';
import { GenmaiError } from '../runtime/errors.js';
import { notFound } from '../runtime/suggest.js';
import { runImport } from './run-import.js';
import { print, results, tell } from './terminal.js';
import { MODES, type Mode, type Workspace } from './workspace.js';

interface Invocation {
  readonly workspace: Workspace;
  readonly signal: AbortSignal;
  readonly words: readonly string[];
}

interface Command {
  /** Arguments in brackets may be left out. */
  readonly takes: string;
  readonly about: string;
  run(invocation: Invocation): Promise<unknown> | unknown;
}

export async function currentCatalog(workspace: Workspace): Promise<Catalog> {
  return sessionOf(await workspace.connection(false)).catalog();
}

/** These commands use transactions of their own, which would wait for the open one, or not see it. */
function outsideTransaction({ workspace, signal }: Invocation, writes: boolean): Promise<Database> {
  if (workspace.inTransaction) throw new GenmaiError('MISUSE', 'COMMIT or ROLLBACK the open transaction first');
  return workspace.database(writes, signal);
}

export async function requireFile(path: string): Promise<string> {
  await access(path).catch((error: unknown) => Promise.reject(fileError(error, path)));
  return path;
}

function oneOf<Choice extends string>(word: string, choices: readonly Choice[]): Choice {
  if (!choices.includes(word as Choice)) throw new GenmaiError('MISUSE', `expected one of: ${choices.join(' ')}`);
  return word as Choice;
}

export const COMMANDS: Readonly<Record<string, Command>> = {
  '.help': {
    takes: '',
    about: 'List these commands.',
    run() {
      for (const [name, { takes, about }] of Object.entries(COMMANDS))
        print(`${`${name} ${takes}`.padEnd(26)}${about}`);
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
    about: 'Show the definitions.',
    async run({ workspace, words: [name] }) {
      const catalog = await currentCatalog(workspace);
      const wanted = name === undefined ? undefined : (catalog.find(name) ?? catalog.get('table', name));
      for (const entry of catalog.entries) {
        const belongs = entry.type === 'index' && wanted?.type === 'table' && entry.table === wanted.table;
        const implied = entry.type === 'index' && entry.index.constraint !== undefined;
        if (entry === wanted || ((wanted === undefined || belongs) && !implied)) print(`${sqlOf(entry)};`);
      }
    },
  },
  '.import': {
    takes: 'file [table]',
    about: 'Import a JSON, CSV or TSV file, or a folder of them.',
    async run(invocation) {
      const file = await requireFile(invocation.words[0]);
      await runImport(await outsideTransaction(invocation, true), file, { table: invocation.words[1] });
    },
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
    about: 'Run a dump, all or nothing.',
    async run(invocation) {
      const file = await requireFile(invocation.words[0]);
      await restore(await outsideTransaction(invocation, true), file);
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
      const names = [...new Set([...SCALARS.keys(), ...AGGREGATES_BY_NAME.keys()])].sort();
      if (word === undefined) return print(names.join(' '));
      const name = withoutPackage(word.toLowerCase().replace(/\(\)$/, ''));
      if (!names.includes(name)) throw notFound('function', word, names);
      for (const found of [AGGREGATES_BY_NAME.get(name), SCALARS.get(name)])
        if (found) print(`${found.usage}\n  ${found.about}\n  ${found.example.join(' gives ')}`);
    },
  },
  '.exit': { takes: '', about: 'Leave. So does Ctrl-D.', run() {} },
};

/** Runs a line that starts with a dot. It gives false if the shell is to end. */
export async function runDotCommand(line: string, workspace: Workspace, signal: AbortSignal): Promise<boolean> {
  const [given, ...words] = Array.from(
    line
      .trim()
      .replace(/;$/, '')
      .matchAll(/"([^"]*)"|'([^']*)'|(\S+)/g),
    (match) => match[1] ?? match[2] ?? match[3],
  );
  const name = given === '.quit' ? '.exit' : given;
  if (!Object.hasOwn(COMMANDS, name)) throw notFound('command', name, Object.keys(COMMANDS));
  const { takes, run } = COMMANDS[name];
  const expected = takes.split(' ').filter(Boolean);
  if (
    words.length < expected.filter((word) => !word.startsWith('[')).length ||
    (words.length > expected.length && !takes.includes('...'))
  ) {
    throw new GenmaiError('MISUSE', `the command is: ${name} ${takes}`);
  }
  await run({ workspace, signal, words });
  return name !== '.exit';
}
