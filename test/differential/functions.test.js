import initSqlJs from 'sql.js';
import { expect, test } from 'vitest';
import { database, rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { functionGenerator } from './function-generator.js';

const SQL = await initSqlJs();
const SUBJECTS = Object.keys(functionGenerator(seeded(SEED)).queries);

/** sql.js returns every number as a `number`. */
function comparable(rows) {
  return rows.map((row) => row.map((cell) => (typeof cell === 'bigint' || cell === 0 ? Number(cell) + 0 : cell)));
}

function answerOf(sqlite, query) {
  try {
    return comparable(sqlite.exec(query)[0]?.values ?? []);
  } catch {
    return 'refused';
  }
}

test.each(SUBJECTS)("generated calls give SQLite's answers in its dialect: %s", async (subject) => {
  const { schema, queries } = functionGenerator(seeded(SEED));
  const [theirs, ours] = [new SQL.Database(), await database(':memory:', { dialect: 'sqlite' })];
  theirs.run(schema);
  await ours.exec(schema);
  const count = rounds('CALLS', 150);
  const differences = [];
  let answered = 0;
  for (let i = 0; i < count; i++) {
    const query = queries[subject]();
    const wanted = answerOf(theirs, query);
    const found = await ours
      .query(query)
      .scan()
      .then(comparable, (error) => (error.code === 'TYPE' ? 'refused' : String(error)));
    if (JSON.stringify(found) !== JSON.stringify(wanted))
      differences.push(`${query}\n  gave ${JSON.stringify(found)}\n   not ${JSON.stringify(wanted)}`);
    if (wanted !== 'refused' && wanted.flat().some((cell) => cell !== null)) answered++;
  }
  theirs.close();
  expect(differences.slice(0, 12).join('\n')).toBe('');
  expect(answered).toBeGreaterThan(count / 4);
});
