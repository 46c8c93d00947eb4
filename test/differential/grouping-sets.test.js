import { PGlite } from '@electric-sql/pglite';
import { open } from 'genmai';
import { expect, onTestFinished, test } from 'vitest';
import { rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';

const KEYS = ['a', 'b', 'c', 'a + b'];

function randomQuery({ pick, chance }) {
  const used = new Set();
  const key = () => {
    const chosen = pick(KEYS);
    used.add(chosen);
    return chosen;
  };
  const several = (make) => Array.from({ length: pick([1, 2, 2, 3]) }, make).join(', ');
  const unit = () => (chance(0.2) ? `(${key()}, ${key()})` : key());
  const plain = [unit, () => '()', () => `ROLLUP (${several(unit)})`, () => `CUBE (${unit()}, ${unit()})`];
  const element = () => (chance(0.3) ? `GROUPING SETS (${several(() => pick(plain)())})` : pick(plain)());
  const groupBy = chance(0.5) ? element() : `${element()}, ${element()}`;
  const keys = [...used];
  const level = keys.length > 0 ? `grouping(${keys})` : '0';
  const columns = [
    ...keys,
    level,
    'count(*)',
    pick(['sum(n)', 'count(DISTINCT b)', 'max(a)', 'sum(n) FILTER (WHERE b > 0)']),
    pick([`rank() OVER (PARTITION BY ${level} ORDER BY count(*))`, 'count(*) OVER ()', '1']),
  ];
  const having = pick(['true', 'count(*) > 1', `${level} > 0`, `${keys[0] ?? 'min(a)'} IS NULL`]);
  return `SELECT ${columns.map((column, i) => `${column} AS c${i}`)} FROM t WHERE ${pick(['true', 'n > 3', 'n > 99'])}
    GROUP BY ${groupBy} HAVING ${having} ORDER BY ${columns.map((_, i) => `${i + 1} NULLS FIRST`)}`;
}

test('random grouping sets give what PostgreSQL gives, in memory and when they spill', async () => {
  const random = seeded(SEED);
  const number = () => random.pick([0, 1, 2, 'NULL']);
  const rows = Array.from(
    { length: 30 },
    (_, i) => `(${number()}, ${number()}, ${random.pick(["'x'", "'y'", 'NULL'])}, ${i % 7})`,
  );
  const setup = `CREATE TABLE t (a INTEGER, b INTEGER, c TEXT, n INTEGER); CREATE INDEX ON t (a, b); INSERT INTO t VALUES ${rows}`;
  const theirs = await PGlite.create();
  const ours = [await open(':memory:'), await open(':memory:', { limits: { workMemory: 500 } })];
  for (const db of [theirs, ...ours]) {
    onTestFinished(() => db.close());
    await db.exec(setup);
  }
  let compared = 0;
  for (let i = 0; i < rounds('QUERIES', 150); i++) {
    const query = randomQuery(random);
    const { rows: wanted } = await theirs.query(query);
    expect(await ours[i % 2].query(query), query).toEqual(wanted);
    compared += wanted.length;
  }
  expect(compared).toBeGreaterThan(1000);
});

test('a function named cube is still a key', async () => {
  const db = await open(':memory:');
  onTestFinished(() => db.close());
  db.createFunction('cube', (n) => n ** 3);
  expect(await db.query('SELECT count(*) FROM UNNEST([2, 2]) AS n GROUP BY cube(n)').scan()).toEqual([[2]]);
});

test('a live query keeps its totals up to date', async () => {
  const db = await open(':memory:');
  onTestFinished(() => db.close());
  await db.exec('CREATE TABLE t (a INTEGER)');
  const results = db
    .query('SELECT a, count(*) AS n FROM t GROUP BY ROLLUP (a) ORDER BY a')
    .watch()
    [Symbol.asyncIterator]();
  expect((await results.next()).value).toEqual([{ a: null, n: 0 }]);
  await db.exec('INSERT INTO t VALUES (7)');
  expect((await results.next()).value).toEqual([
    { a: null, n: 1 },
    { a: 7, n: 1 },
  ]);
  await results.return();
});
