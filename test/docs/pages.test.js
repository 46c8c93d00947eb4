import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, database, execute, folder, ROOT } from '../support/fixtures.js';
import { codeBlocks, promisedOutput, withoutSpaces } from '../support/markdown.js';
import { runSteps, stepsOf } from '../support/sql-file.js';

const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
const pagesWith = (language) => PAGES.filter((page) => codeBlocks(page, language).length > 0);

/** A user's project, in which this package and its peers are installed. */
function project() {
  const path = folder();
  mkdirSync(join(path, 'node_modules/.bin'), { recursive: true });
  symlinkSync(ROOT, join(path, 'node_modules/genmai'));
  symlinkSync(CLI, join(path, 'node_modules/.bin/genmai'));
  for (const name of ['kysely', 'zod']) symlinkSync(join(ROOT, 'node_modules', name), join(path, 'node_modules', name));
  return path;
}

test.each(pagesWith('js'))('the code of %s runs from top to bottom, and prints what it says', async (page) => {
  const [cwd, source] = [project(), codeBlocks(page, 'js').join('\n')];
  writeFileSync(join(cwd, 'page.mjs'), source);
  const { status, stdout, stderr } = await execute(process.execPath, ['page.mjs'], { cwd });
  expect([status, stderr, withoutSpaces(stdout)]).toEqual([0, '', withoutSpaces(promisedOutput(source))]);
});

test.each(pagesWith('sql'))('the SQL of %s gives what it says', async (page) => {
  await runSteps((await database()).connect(), stepsOf(codeBlocks(page, 'sql').join('\n')));
});

test.each(pagesWith('console'))('the commands of %s print what it says', async (page) => {
  const lines = codeBlocks(page, 'console').join('').split('\n');
  const commands = lines.filter((line) => line.startsWith('$ ')).map((line) => line.replace(/^\$ (npx )?/, ''));
  const cwd = project();
  const env = { ...process.env, PATH: `${join(cwd, 'node_modules/.bin')}:${process.env.PATH}` };
  const { stdout } = await execute('sh', ['-c', `exec 2>&1\n${commands.join('\n')}`], { cwd, env });
  expect(stdout).toBe(lines.filter((line) => !line.startsWith('$ ')).join('\n'));
});

test('every link leads to a file', () => {
  const links = PAGES.flatMap((page) =>
    Array.from(readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https?:)([^)#]+)[^)]*\)/g), ([, target]) =>
      join(dirname(page), target),
    ),
  );
  expect(links).toEqual(expect.arrayContaining(PAGES.slice(1)));
  expect(links.filter((link) => !existsSync(join(ROOT, link)))).toEqual([]);
});
