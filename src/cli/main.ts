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

// A write that fails reports to its own caller, and a closed pipe is no failure at all.
process.stdout.on('error', (error) => {
  if (!isClosedPipe(error)) process.exitCode = 1;
});
process.stderr.on('error', () => {});

/** SQL that starts with a comment looks like an option. No option's name has a space in it, and SQL may start with one. */
function unlikeOption(argument: string): string {
  return /^--[^\s=]*\s/.test(argument) ? ` ${argument}` : argument;
}

defineCommands()
  .parseAsync(process.argv.map(unlikeOption))
  .catch((error: unknown) => {
    process.exitCode = exitCodeOf(error);
  });
