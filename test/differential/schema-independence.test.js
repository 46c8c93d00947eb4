import { open } from 'genmai';
import { expect, test } from 'vitest';
import { rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { habitGenerator, SQL_TYPES, TABLES, VIEW } from './habit-generator.js';

const STATEMENTS_PER_SCHEMA = 200;

/** Creates the tables, declaring only the fields for which `declares` returns true. */
async function databaseOf(declares, closed) {
  const db = await open(':memory:');
  for (const [table, fields] of Object.entries(TABLES)) {
    const declared = Object.entries(fields)
      .filter(declares)
      .map(([name, type]) => `${name} ${SQL_TYPES[type]}`);
    await db.exec(`CREATE TABLE ${table} (${[...declared, ...(closed ? [] : ['...']), 'PRIMARY KEY (id)']})`);
  }
  await db.exec(VIEW);
  return db;
}

test('a statement gives the same on strict, partial and open tables with the same rows', async () => {
  let answered = 0;
  const statements = rounds('STATEMENTS', 600);
  for (let round = 0; round < statements / STATEMENTS_PER_SCHEMA; round++) {
    const random = seeded(SEED + round);
    const generate = habitGenerator(random, { portable: true });
    const databases = [
      await databaseOf(() => true, true),
      await databaseOf(() => random.chance(0.5)),
      await databaseOf(() => false),
    ];
    const history = (await databases[1].query('SELECT sql FROM __genmai_catalog').scan()).flat();
    for (let i = 0; i < STATEMENTS_PER_SCHEMA; i++) {
      const writes = i < 40 || random.chance(0.2);
      const text = writes ? `${generate.write()} RETURNING id` : generate.query();
      const outcome = (db) =>
        db
          .query(text)
          .scan()
          .then(
            (rows) => rows.map((row) => JSON.stringify(row)).sort(),
            (error) => (error.code === 'CONSTRAINT' ? error.code : error),
          );
      const [strict, partial, loose] = await Promise.all(databases.map(outcome));
      const story = `round ${round}\n${history.join(';\n')};\n${text}`;
      expect(strict, story).not.toBeInstanceOf(Error);
      expect({ partial, open: loose }, story).toEqual({ partial: strict, open: strict });
      if (writes) history.push(text);
      else if (strict.length > 0) answered++;
    }
    for (const db of databases) await db.close();
  }
  expect(answered).toBeGreaterThan(statements / 4);
});
