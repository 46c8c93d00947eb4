// Loads nested data into a database on disk, indexes it, reopens it and asks it questions.
// The data is the world-countries package, by Mohammed Le Doze and contributors, under the ODbL.
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from 'genmai';

const countries = createRequire(import.meta.url)('world-countries');
const folder = mkdtempSync(join(tmpdir(), 'genmai-countries-'));

const loading = await open(folder);
await loading.exec(`
  CREATE TABLE country (cca3 TEXT PRIMARY KEY, name (common TEXT NOT NULL, ...), area DOUBLE, ...);
  CREATE UNIQUE INDEX by_name ON country (name.common);
  CREATE INDEX by_border ON country (borders[*]);
`);
const { changes } = await loading.exec('INSERT INTO country VALUES ?', countries);
await loading.close();
console.log(`Stored ${changes} countries.`);

const db = await open(folder);

async function show(title, text, ...parameters) {
  console.log(`\n${title}`);
  console.table(await db.query(text, ...parameters));
}

await show(
  'Japan, by a nested field',
  'SELECT name.native.jpn.common AS native, capital[0] AS capital, currencies FROM country WHERE name.common = ?',
  'Japan',
);

const neighbours = 'SELECT name.common AS name, area FROM country WHERE ? IN borders ORDER BY area DESC LIMIT 3';
await show('The largest neighbours of Switzerland, by an index of array elements', neighbours, 'CHE');
console.log((await db.queryRow(`EXPLAIN ${neighbours}`, 'CHE')).plan);

await show(
  'The languages that are official in the most countries',
  `SELECT language, count(*) AS countries
   FROM country, UNNEST(object_values(languages)) AS language
   GROUP BY language ORDER BY countries DESC LIMIT 3`,
);

await show(
  'A parent with its children inside it',
  `SELECT c.name.common AS name, array_agg(n.name.common) AS neighbours
   FROM country c, UNNEST(c.borders) AS code JOIN country n ON n.cca3 = code
   WHERE c.cca3 IN ('AND', 'NPL') GROUP BY c.name.common`,
);

const visit = 'UPDATE country SET visit.year = 2026 WHERE cca3 = ?';
await db.update(async (tx) => {
  await tx.exec(visit, 'FRA');
  await tx.exec(visit, 'JPN');
});
try {
  await db.update(async (tx) => {
    await tx.exec(visit, 'PER');
    await tx.exec("UPDATE country SET name.common = 'Chile' WHERE cca3 = 'PER'");
  });
} catch (error) {
  console.log(`\nRolled back, with ${error.code}: ${error.message}`);
}
await show('What the two transactions left', 'SELECT cca3, visit FROM country WHERE visit IS NOT NULL');

await db.close();
rmSync(folder, { recursive: true });
