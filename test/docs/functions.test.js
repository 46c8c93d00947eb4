/** docs/functions.md is generated from the tables that define the functions. `npx vitest run functions -u` rewrites it. */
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

Function names ignore case, and may have a \`math.\`, \`strings.\` or \`objects.\` prefix. In the shell, \`.doc name\` shows a
function's entry.

In a signature, an argument's kind follows a colon, as in \`count: integer\`, or is the argument's name, as in \`text\`. \`?\`
marks an optional argument, and \`...\` any number of arguments.

| kind | accepts |
| --- | --- |
| \`value\` | any value |
| \`nullable\` | any value, including NULL |
| \`integer\`, \`double\`, \`number\`, \`timestamp\` | any value that CAST can convert to that type |
| \`text\`, \`blob\`, \`array\`, \`object\` | that type. A timestamp also counts as text, and a vector as an array. Any other type makes the result NULL |
| \`vector\` | a [vector](vectors.md), an array of numbers, or a string such as \`'[1,2,3]'\` |

A NULL argument makes the result NULL, unless its kind is \`nullable\` or the entry says otherwise. The functions under
"From SQLite" convert their arguments by SQLite's rules instead of this table.

Aggregates skip NULLs unless the entry says otherwise, and accept \`DISTINCT\`, \`ORDER BY\` and \`FILTER (WHERE …)\`. Their
examples run over four rows, in which the field \`n\` holds 1, 2, 2 and NULL. The example of a [window function](windows.md)
lists its result for each of those rows, \`OVER (ORDER BY n)\`. In the examples, \`ticket\` is a new sequence.
`;

const code = (text) => `\`${text}\``;

function rowOf({ usage, aliases = [], about, example }) {
  const also = aliases.length === 0 ? '' : ` Also named ${aliases.map(code).join(', ')}.`;
  const cells = [code(usage), about + also, example.map(code).join(' → ')];
  return `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |\n`;
}

test('the page is up to date', async () => {
  const tables = SECTIONS.map(
    ([title, entries]) =>
      `\n## ${title}\n\n| function | returns | example |\n| --- | --- | --- |\n${entries.map(rowOf).join('')}`,
  );
  await expect(INTRODUCTION + tables.join('')).toMatchFileSnapshot('../../docs/functions.md');
});

test.each(SECTIONS)('the examples under %s return what they say', async (title, entries) => {
  const db = await database();
  await db.exec('CREATE SEQUENCE ticket; CREATE TABLE t (n INT); INSERT INTO t VALUES (1), (2), (2), (NULL)');
  for (const { example } of entries) {
    const found = await value(db, QUERIES[title]?.(example[0]) ?? `SELECT ${example[0]}`);
    expect.soft(found, example[0]).toEqual(await value(db, `SELECT ${example[1]}`));
  }
});
