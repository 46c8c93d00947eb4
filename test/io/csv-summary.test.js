import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { importData } from 'genmai/io';
import { expect, test } from 'vitest';
import { database, failure, folder } from '../support/fixtures.js';

async function imported(content) {
  const [db, path] = [await database(), join(folder(), 't.csv')];
  writeFileSync(path, content);
  const { notes } = await importData(db, path);
  return { rows: await db.query('SELECT * FROM t'), notes: notes.join('\n') };
}

const TABLE = 'Day,Shop,Spent,Left\n2030-05-01,Kiosk,-2.5,97.5\n2030-05-02,Tram,-3,94.5\n';
const ROWS = [
  { Day: '2030-05-01', Shop: 'Kiosk', Spent: -2.5, Left: 97.5 },
  { Day: '2030-05-02', Shop: 'Tram', Spent: -3, Left: 94.5 },
];
const SUMMARY = 'Overview,,Sum\nAt start,,100\nIn,,0\nOut,,-5.5\nAt end,,94.5\n';

test.each(
  Object.entries({
    'narrower than the table': `${SUMMARY}\n${TABLE}`,
    'padded by a spreadsheet': `${SUMMARY.replaceAll('\n', ',\n')},,,\n${TABLE}`,
    'with semicolons': `${SUMMARY}\n${TABLE}`.replaceAll(',', ';').replaceAll('.', ','),
    'with no blank line below it': SUMMARY + TABLE,
    'in several blocks': `Statement\n\nOwner,Kim\nCurrency,EUR\n\n${SUMMARY}\n${TABLE}`,
    'with its amounts first': `Sum,,Overview\n100.00,,At start\n-5.50,,Out\n94.50,,At end\n\n${TABLE}`,
    'as wide as the table': `Account,Start,Out,End\nGiro,100,-5.5,94.5\n\n${TABLE}`,
    'wider than the table': `Account,Start,In,Out,End\nGiro,100,0,-5.5,94.5\n\n${TABLE}`,
  }),
)('a summary above the table is skipped, with a note: %s', async (_, content) => {
  const { rows, notes } = await imported(content);
  expect(rows).toEqual(ROWS);
  expect(notes).toMatch(/94[.,]5.*--skip/);
});

test.each([
  ['name,age\nAda,36\n\nBo,unknown\nCy,3\nDi,4\nEd,5\n', 5],
  ['name,age\nAda,\n\nBo,unknown\nCy,3\nDi,4\nEd,5\n', 5],
  ['name,town\nAda,Lyon\n\nBo,Nice\nCy,Pau\nDi,Metz\n', 4],
  [`${TABLE}\nTotals,In,Out,End\nGiro,0,-5.5,94.5\n`, 4],
])('rows above a blank line are not taken for a summary: %j', async (content, count) => {
  expect((await imported(content)).rows).toHaveLength(count);
});

test('rows with a cell too many are an error, and no new table', async () => {
  await failure(imported('name,town\nAda,Lyon\nAl,Metz\n\nBo,Nice,x\nCy,Pau,y\n'), 'SYNTAX', 'cells');
});

test('wider totals below a table do not take its place', async () => {
  await failure(imported('item,qty\nnut,3\nbolt,4\ncog,9\n\nTotals,Count,Sum\nAll,3,16\n'), 'SYNTAX', '--footer');
});
