import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { database, execute, ROOT } from '../support/fixtures.js';
import { codeBlocks, promisedOutput, withoutSpaces } from '../support/markdown.js';
import { project, runCommands } from '../support/project.js';
import { runSteps, stepsOf } from '../support/sql-file.js';

const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
// The tutorial's blocks are separate files and commands, so tutorial.test.js runs them.
const pagesWith = (language) =>
  PAGES.filter((page) => page !== 'docs/tutorial.md' && codeBlocks(page, language).length > 0);

const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const filesLinkedFrom = (page) =>
  Array.from(read(page).matchAll(/\]\((?!https?:)([^)#]+)[^)]*\)/g), ([, target]) => join(dirname(page), target));

test.each(pagesWith('js'))('the code of %s runs from top to bottom, and prints what it says', async (page) => {
  const [cwd, source] = [project(), codeBlocks(page, 'js').join('\n')];
  writeFileSync(join(cwd, 'page.mjs'), source);
  const { status, stdout, stderr } = await execute(process.execPath, ['page.mjs'], { cwd });
  expect([status, stderr, withoutSpaces(stdout)]).toEqual([0, '', withoutSpaces(promisedOutput(source))]);
});

test.each(pagesWith('sql'))('the SQL of %s gives what it says', async (page) => {
  await runSteps((await database()).connect(), stepsOf(codeBlocks(page, 'sql').join('\n')));
});

// The commands in docs/moving.md need other databases, so test/tools runs them.
test.each(pagesWith('console').filter((page) => page !== 'docs/moving.md'))(
  'the commands of %s print what it says',
  (page) => runCommands(page, project()),
);

test('every link to a heading finds it', () => {
  const anchorsOf = (page) =>
    Array.from(read(page).matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = PAGES.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\((?!https?:)([^)#]*)#([^)]*)\)/g), ([, file, anchor]) => [
      file ? join(dirname(page), file) : page,
      anchor,
    ]),
  );
  expect(links.length).toBeGreaterThan(20);
  expect(links.filter(([page, anchor]) => !anchorsOf(page).includes(anchor))).toEqual([]);
});

test('every link leads to a file', () => {
  const links = PAGES.flatMap(filesLinkedFrom);
  expect(links.length).toBeGreaterThan(20);
  expect(links.filter((link) => !existsSync(join(ROOT, link)))).toEqual([]);
});

test('docs/README.md links to every page', () => {
  const linked = filesLinkedFrom('docs/README.md');
  expect(PAGES.filter((page) => !page.endsWith('README.md') && !linked.includes(page))).toEqual([]);
});
