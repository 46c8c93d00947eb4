import { open } from 'genmai';
import initSqlJs from 'sql.js';
import { expect, test } from 'vitest';
import { rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { sqlGenerator } from './sql-generator.js';

const QUERIES_PER_SCHEMA = 100;

function attempt(call) {
  try {
    return call();
  } catch {
    return 'refused';
  }
}

test('random writes and queries give what SQLite gives', async () => {
  const SQL = await initSqlJs();
  let answered = 0;
  const reached = { windows: 0, firings: 0 };
  const queries = rounds('QUERIES', 1500);
  for (let round = 0; round < queries / QUERIES_PER_SCHEMA; round++) {
    const random = seeded(SEED + round);
    const generate = sqlGenerator(random);
    const theirs = new SQL.Database();
    const ours = await open(':memory:', round % 5 === 4 ? { limits: { workMemory: 2000 }, cacheSize: 4000 } : {});
    const history = [...generate.schema()];
    theirs.run(history.join(';'));
    await ours.exec(history.join(';'));
    for (let i = -40; i < QUERIES_PER_SCHEMA; i++) {
      if (i < 0 || random.chance(0.2)) {
        const write = generate.write();
        history.push(write);
        const changes = await ours.exec(write).then(
          (result) => result.changes,
          (error) => (error.code === 'CONSTRAINT' ? 'refused' : error),
        );
        expect(changes, history.join(';\n')).toBe(attempt(() => theirs.run(write).getRowsModified()));
      }
      if (i < 0) continue;
      const ordered = random.chance(0.4);
      const query = generate.query(ordered);
      const lines = (rows) =>
        ordered ? rows.map((row) => JSON.stringify(row)) : rows.map((row) => JSON.stringify(row)).sort();
      const wanted = lines(theirs.exec(query)[0]?.values ?? []);
      expect(
        await ours.query(query).scan().then(lines, String),
        `round ${round}\n${history.join(';\n')};\n${query}`,
      ).toEqual(wanted);
      if (wanted.length > 0) answered++;
      if (wanted.length > 0 && query.includes(' OVER ')) reached.windows++;
    }
    const fired = 'SELECT * FROM fired ORDER BY 1, 2, 3';
    const firings = theirs.exec(fired)[0]?.values ?? [];
    expect(await ours.query(fired).scan(), history.join(';\n')).toEqual(firings);
    expect((await ours.check()).problems).toEqual([]);
    reached.firings += firings.length;
    theirs.close();
    await ours.close();
  }
  expect(answered).toBeGreaterThan(queries / 2);
  for (const count of Object.values(reached)) expect(count).toBeGreaterThan(queries / 10);
});
