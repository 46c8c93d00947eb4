import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute, ROOT } from '../support/fixtures.js';

const PRINTS = {
  'collections.js': [/Left to buy: Buy tea\n/, /dark: true/, /notes: 3/],
  'countries.js': [/250 countries/, /Tokyo/, /France.*Germany.*Italy.*by_border/s, /CONSTRAINT.*FRA.*JPN(?!.*PER)/s],
  'http-service.js': [/without a page: 400/, /"visits":75.*"visits":25/, /Stopped the query of \/report/],
  'kysely.js': [/Bakery.*city: 'Lyon', floor: 0/],
  'sql.js': [/"Austen","books":\[\{"title":"Emma".*"Persuasion"/],
};

// The notes page needs a browser, so test/browser runs it.
test.each(readdirSync(join(ROOT, 'examples')).filter((name) => name !== 'notes'))('%s', async (name) => {
  const { status, stdout, stderr } = await execute(process.execPath, [`examples/${name}`]);
  expect([status, stderr]).toEqual([0, '']);
  for (const pattern of PRINTS[name]) expect(stdout).toMatch(pattern);
});
