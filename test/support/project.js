import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { CLI, execute, folder, ROOT } from './fixtures.js';
import { codeBlocks } from './markdown.js';

/** A user's project, in which this package and its peers are installed. */
export function project() {
  const path = folder();
  mkdirSync(join(path, 'node_modules/.bin'), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules/@libsql'), join(path, 'node_modules/@libsql'));
  symlinkSync(ROOT, join(path, 'node_modules/genmai'));
  symlinkSync(CLI, join(path, 'node_modules/.bin/genmai'));
  for (const name of ['kysely', 'zod', 'drizzle-orm'])
    symlinkSync(join(ROOT, 'node_modules', name), join(path, 'node_modules', name));
  return path;
}

/** Runs the commands on a page of the docs, and checks that they print what the page shows. */
export function runCommands(page, cwd, variables) {
  return runTranscript(codeBlocks(page, 'console').join(''), cwd, variables);
}

/** Runs the lines of a transcript that start with `$ `. Together they must print the other lines. */
export async function runTranscript(transcript, cwd, variables = process.env) {
  const lines = transcript.split('\n');
  const commands = lines.filter((line) => line.startsWith('$ ')).map((line) => line.replace(/^\$ (npx )?/, ''));
  const env = { ...variables, PATH: `${join(cwd, 'node_modules/.bin')}:${variables.PATH}` };
  const { stdout } = await execute('sh', ['-c', `exec 2>&1\n${commands.join('\n')}`], { cwd, env });
  expect(stdout).toBe(lines.filter((line) => !line.startsWith('$ ')).join('\n'));
}
