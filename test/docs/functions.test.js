/** docs/functions.md is made from the tables that define the functions. `npx vitest run functions -u` rewrites it. */
import { expect, test } from 'vitest';
import { AGGREGATES } from '../../src/expression/functions/aggregates.ts';
import { FUNCTION_TABLES } from '../../src/expression/functions/functions.ts';
import { TABLE_FUNCTIONS } from '../../src/expression/functions/table-functions.ts';
import { WINDOW_FUNCTIONS } from '../../src/expression/functions/window-functions.ts';
import { database, value } from '../support/fixtures.js';

const SECTIONS = Object.entries({
  ...FUNCTION_TABLES,
  Aggregates: AGGREGATES,
  Windows: WINDOW_FUNCTIONS,
  'In FROM': TABLE_FUNCTIONS,
});
const QUERIES = {
  Aggregates: (example) => `SELECT ${example} FROM t`,
  Windows: (example) => `SELECT ARRAY(SELECT ${example} OVER (ORDER BY n) FROM t)`,
};

const INTRODUCTION = `# Functions

Names ignore case, and may have a \`math.\`, \`strings.\` or \`objects.\` prefix. In the shell, \`.doc name\` shows an entry.

An argument is named for its kind, or has its kind after a colon. \`?\` marks one that may be left out, and \`...\` any
number of them. A NULL argument makes the result NULL, unless the entry says otherwise. A number or a timestamp is
converted as CAST would; a text, blob, array or object argument of another type makes the result NULL.

Aggregates pass over NULLs unless the entry says otherwise, and take \`DISTINCT\`, \`ORDER BY\` and \`FILTER (WHERE …)\`.
Their examples run over a field \`n\` that holds 1, 2, 2 and NULL. \`ticket\` is a new sequence.

The example of a [window function](windows.md) gives its value for each of those rows, \`OVER (ORDER BY n)\`.
`;

const code = (text) => `\`${text}\``;

function rowOf({ usage, aliases = [], about, example }) {
  const also = aliases.length === 0 ? '' : ` Also ${aliases.map(code).join(', ')}.`;
  const cells = [code(usage), about + also, example.map(code).join(' → ')];
  return `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |\n`;
}

test('the page is up to date', async () => {
  const tables = SECTIONS.map(
    ([title, entries]) =>
      `\n## ${title}\n\n| function | gives | example |\n| --- | --- | --- |\n${entries.map(rowOf).join('')}`,
  );
  await expect(INTRODUCTION + tables.join('')).toMatchFileSnapshot('../../docs/functions.md');
});

test.each(SECTIONS)('the examples under %s give what they say', async (title, entries) => {
  const db = await database();
  await db.exec('CREATE SEQUENCE ticket; CREATE TABLE t (n INT); INSERT INTO t VALUES (1), (2), (2), (NULL)');
  for (const { example } of entries) {
    const found = await value(db, QUERIES[title]?.(example[0]) ?? `SELECT ${example[0]}`);
    expect.soft(found, example[0]).toEqual(await value(db, `SELECT ${example[1]}`));
  }
});
