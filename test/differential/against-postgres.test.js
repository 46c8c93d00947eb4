import { PGlite } from '@electric-sql/pglite';
import { open } from 'genmai';
import { expect, onTestFinished, test } from 'vitest';
import { rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { habitGenerator, SQL_TYPES, TABLES, VIEW } from './habit-generator.js';

const STATEMENTS_PER_SCHEMA = 200;
const TIMESTAMP = 1114;

function schema({ pick, chance }) {
  const action = () => pick(['NO ACTION', 'RESTRICT', 'CASCADE', 'CASCADE', 'SET NULL']);
  const extra = { id: () => 'PRIMARY KEY', pid: () => reference('p'), cid: () => reference('c') };
  const reference = (parent) => `REFERENCES ${parent} (id) ON DELETE ${action()} ON UPDATE ${action()}`;
  const tables = Object.entries(TABLES).flatMap(([table, fields]) => [
    `CREATE TABLE ${table} (${Object.entries(fields).map(([name, type]) => `${name} ${SQL_TYPES[type]} ${extra[name]?.() ?? ''}`)})`,
    ...Object.keys(fields).flatMap((name) => (chance(0.3) ? `CREATE INDEX ON ${table} (${name})` : [])),
  ]);
  return [...tables, VIEW];
}

const lines = (rows) => rows.map((row) => JSON.stringify(row)).sort();

test('random statements in the habits of PostgreSQL give what it gives', async () => {
  const theirs = await PGlite.create({ parsers: { [TIMESTAMP]: (text) => new Date(`${text}Z`) } });
  onTestFinished(() => theirs.close());
  const reached = { answered: 0, changed: 0, refused: 0 };
  const statements = rounds('STATEMENTS', 600);
  for (let round = 0; round < statements / STATEMENTS_PER_SCHEMA; round++) {
    const random = seeded(SEED + round);
    const quoting = ['none', 'all', 'some'][round % 3];
    const generate = habitGenerator(random, { quoting });
    const ours = await open(':memory:', quoting === 'some' ? { quotes: 'names' } : {});
    const history = schema(random);
    await theirs.exec(`DROP TABLE IF EXISTS g, c, p CASCADE; ${history.join(';')}`);
    await ours.exec(history.join(';'));
    const compare = async (query) => {
      const wanted = lines(
        (
          await theirs
            .query(query, [], { rowMode: 'array' })
            .catch((error) => expect.fail(`${error.message}: ${query}`))
        ).rows,
      );
      expect(
        await ours.query(query).scan().then(lines, String),
        `round ${round}\n${history.join(';\n')};\n${query}`,
      ).toEqual(wanted);
      return wanted.length;
    };
    for (let i = 0; i < STATEMENTS_PER_SCHEMA; i++) {
      if (i >= 50 && random.chance(0.75)) {
        if ((await compare(generate.query())) > 0) reached.answered++;
        continue;
      }
      const write = generate.write();
      history.push(write);
      const wanted = await theirs.query(write).then(
        (result) => result.affectedRows,
        (error) => (error.code?.startsWith('23') ? 'CONSTRAINT' : error.message),
      );
      expect(
        await ours.exec(write).then(
          (result) => result.changes,
          (error) => (error.code === 'CONSTRAINT' ? error.code : error.message),
        ),
        history.join(';\n'),
      ).toBe(wanted);
      if (wanted > 0) reached.changed++;
      if (wanted === 'CONSTRAINT') reached.refused++;
    }
    for (const table of Object.keys(TABLES)) await compare(`SELECT * FROM ${table}`);
    await ours.close();
  }
  expect(reached.answered).toBeGreaterThan(statements / 5);
  expect(Math.min(reached.changed, reached.refused)).toBeGreaterThan(statements / 20);
});
