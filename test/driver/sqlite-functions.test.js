import { expect, test } from 'vitest';
import { AGGREGATES_BY_NAME, SCALARS } from '../../src/expression/functions/functions.ts';
import { database, value } from '../support/fixtures.js';

test("a registered function wins over SQLite's version, and over one that SQLite added", async () => {
  const db = await database(':memory:', { dialect: 'sqlite' });
  for (const name of ['lower', 'sum', 'quote', 'json_group_array']) {
    db.createFunction(name, (text) => `${name} of ${text}`);
    expect(await value(db, `SELECT ${name}('X')`)).toBe(`${name} of X`);
  }
});

test('the dialect calls every function that has a version for SQLite', async () => {
  const db = await database(':memory:', { dialect: 'sqlite' });
  await db.exec('CREATE TABLE t (a)');
  const names = [...SCALARS.keys(), ...AGGREGATES_BY_NAME.keys()].filter((name) => /^sqlite\.(?!.*arrow)/.test(name));
  expect(names.length).toBeGreaterThan(80);
  for (const name of names) {
    // The plan, or the error about the number of arguments, names the function that was chosen.
    const plan = await value(db, `EXPLAIN SELECT ${name.slice('sqlite.'.length)}(a, a) FROM t`).catch(String);
    expect(plan, name).toMatch(/sqlite\./);
  }
});
