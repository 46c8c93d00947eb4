import { inScript, linesOf, StatementSplitter, type StatementText } from '../io/split-statements.js';
import { GenmaiError } from '../runtime/errors.js';
import { runDotCommand } from './dot-commands.js';
import type { Workspace } from './workspace.js';

/** What a line asks for: a command, if it starts with a dot and no statement is under way, or the statements that it ends. */
export function readLine(splitter: StatementSplitter, line: string): StatementText[] {
  if (splitter.pending || !/^\s*\./.test(line)) return splitter.push(line);
  splitter.push('');
  return [{ text: line.trim(), line: splitter.line }];
}

/** Gives false if the shell is to end. */
export async function perform({ text }: StatementText, workspace: Workspace, signal: AbortSignal): Promise<boolean> {
  await workspace.refresh();
  if (text.startsWith('.')) return runDotCommand(text, workspace, signal);
  await workspace.run(text, signal);
  return true;
}

async function* decode(input: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  try {
    for await (const bytes of input) yield decoder.decode(bytes, { stream: true });
    yield decoder.decode();
  } catch (error) {
    throw error instanceof TypeError ? new GenmaiError('SYNTAX', 'the script is not valid UTF-8') : error;
  }
}

async function* stepsOf(input: AsyncIterable<Uint8Array>): AsyncGenerator<StatementText> {
  const splitter = new StatementSplitter();
  for await (const lines of linesOf(decode(input))) for (const line of lines) yield* readLine(splitter, line);
  yield* splitter.end();
}

/** Runs piped input as it arrives, and stops at the first error. */
export async function runScript(
  input: AsyncIterable<Uint8Array>,
  workspace: Workspace,
  signal: AbortSignal,
): Promise<void> {
  for await (const step of stepsOf(input)) {
    if (
      !(await perform(step, workspace, signal).catch((error: unknown) =>
        Promise.reject(inScript(error, 'standard input', step)),
      ))
    )
      break;
  }
}
