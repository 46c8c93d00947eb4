/** Runs lines of SQL and dot commands, from a script or from the shell. */

import { createReadStream } from 'node:fs';
import { inScript, linesOf, StatementSplitter, type StatementText } from '../io/split-statements.js';
import type { Dialect } from '../parser/dialect.js';
import { GenmaiError, raise } from '../runtime/errors.js';
import { runDotCommand } from './dot-commands.js';
import type { Workspace } from './workspace.js';

/** Commands that people type out of habit from other shells, and their equivalents here. */
const HABITS: readonly [RegExp, string][] = [
  [/^(exit|quit|\\q)$/i, '.exit'],
  [/^(help|\?|\\[?h])$/i, '.help'],
  [/^(\\d[tv]?\+?|show\s+(tables|collections))$/i, '.tables'],
  [/^\\di$/, '.indexes'],
  [/^(\\d\+?|describe|desc)\s+(\S+)$/i, '.describe $2'],
  [/^\\i\s+(.+)/, '.read $1'],
  [/^\\x$/, '.mode line'],
  [/^[.\\].*/, '$&'],
];

/**
 * Returns what a line asks to run: a command, if no statement is unfinished, or else the statements that it completes.
 */
export function readLine(splitter: StatementSplitter, line: string): StatementText[] {
  const text = line.trim().replace(/\s*;$/, '');
  const habit = splitter.pending ? undefined : HABITS.find(([pattern]) => pattern.test(text));
  if (habit === undefined) return splitter.push(line);
  splitter.push('');
  return [{ text: text.replace(...habit), line: splitter.line }];
}

/** Runs one statement or command. Returns false if the shell should exit. */
export async function perform(
  { text }: StatementText,
  workspace: Workspace,
  signal: AbortSignal,
  depth = 0,
): Promise<boolean> {
  await workspace.refresh();
  if (!/^[.\\]/.test(text)) return workspace.run(text, signal).then(() => true);
  return runDotCommand(text, {
    workspace,
    signal,
    async read(file) {
      if (depth >= DEEPEST_READ)
        throw new GenmaiError(
          'LIMIT',
          `.read is nested more than ${DEEPEST_READ} files deep; does a file read itself?`,
        );
      await runScript(createReadStream(file), file, workspace, signal, depth + 1);
    },
  });
}

const DEEPEST_READ = 10;

type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

async function* decode(input: Bytes): AsyncGenerator<string> {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  try {
    for await (const bytes of input) yield decoder.decode(bytes, { stream: true });
    yield decoder.decode();
  } catch (error) {
    throw error instanceof TypeError ? new GenmaiError('SYNTAX', 'the script is not valid UTF-8') : error;
  }
}

async function* stepsOf(input: Bytes, dialect: Dialect): AsyncGenerator<StatementText> {
  const splitter = new StatementSplitter(dialect);
  for await (const lines of linesOf(decode(input))) for (const line of lines) yield* readLine(splitter, line);
  yield* splitter.end();
}

/**
 * Runs a script as it arrives, and stops at the first error. If `name` is given, errors include it and the line number.
 */
export async function runScript(
  input: Bytes,
  name: string | undefined,
  workspace: Workspace,
  signal: AbortSignal,
  depth = 0,
): Promise<void> {
  for await (const step of stepsOf(input, workspace.dialect)) {
    const goesOn = await perform(step, workspace, signal, depth).catch((error: unknown) =>
      raise(name === undefined ? error : inScript(error, name, step)),
    );
    if (!goesOn) break;
  }
}
