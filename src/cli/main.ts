#!/usr/bin/env node
import { CommanderError } from 'commander';
import { hasCode } from '../runtime/errors.js';
import { defineCommands } from './commands.js';
import { isClosedPipe, report } from './terminal.js';

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode;
  if (isClosedPipe(error)) return 0;
  report(error);
  return hasCode(error, 'ABORTED') ? 130 : 1;
}

// A failed write is reported by the code that made it, so only set the exit code. A closed pipe is not a failure.
process.stdout.on('error', (error) => {
  if (!isClosedPipe(error)) process.exitCode = 1;
});
process.stderr.on('error', () => {});

/**
 * SQL that starts with a `--` comment looks like an option, so put a space in front of it. It can be told apart because
 * no option name contains a space.
 */
function unlikeOption(argument: string): string {
  return /^--[^\s=]*\s/.test(argument) ? ` ${argument}` : argument;
}

defineCommands()
  .parseAsync(process.argv.map(unlikeOption))
  .catch((error: unknown) => {
    process.exitCode = exitCodeOf(error);
  });
