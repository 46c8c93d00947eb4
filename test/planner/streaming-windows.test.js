import { expect, test } from 'vitest';
import { database, rounds, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, withShortcuts } from '../support/shortcuts.js';

const SHORTCUTS = ['stream windows', 'rank in place'];
const byWholePartitions = (work) => withShortcuts((name) => !SHORTCUTS.includes(name), work);

/** The rows span several batches and pages, so that some are released and dropped before their partition ends. */
async function filled(options) {
  const db = await database(':memory:', options);
  await db.exec(`CREATE TABLE t (id INT PRIMARY KEY, n INT, x INT, at TIMESTAMP);
    INSERT INTO t SELECT i, nullif(i * i % 401, 4), nullif(i * 7 % 11, 3), TIMESTAMP '2025-01-01' + i * INTERVAL '5 hours'
    FROM generate_series(1, 800) AS i`);
  return db;
}

function windowQuery({ pick, chance, some }) {
  const unit = pick(['ROWS', 'GROUPS', 'RANGE']);
  const key = pick(['id', 'n', 'x', 'at']);
  const offset = () =>
    unit === 'RANGE' && key === 'at' ? `INTERVAL '${pick(['1 day', '9 days', '1 month'])}'` : pick([0, 1, 3, 280]);
  const frame = () => {
    const edges = [`${offset()} PRECEDING`, 'CURRENT ROW', `${offset()} FOLLOWING`];
    const first = pick([0, 0, 1, 2]);
    const start = chance(0.3) ? 'UNBOUNDED PRECEDING' : edges[first];
    const end = chance(0.1)
      ? 'UNBOUNDED FOLLOWING'
      : pick([`${offset()} PRECEDING`, edges[1], `${offset()} FOLLOWING`].slice(first));
    return `${unit} BETWEEN ${start} AND ${end} ${chance(0.3) ? `EXCLUDE ${pick(['CURRENT ROW', 'GROUP', 'TIES'])}` : ''}`;
  };
  const window = `${pick(['', '', 'PARTITION BY id / 600', 'PARTITION BY id / 3'])} ORDER BY ${key} ${pick(['', 'DESC', 'NULLS LAST'])}`;
  const call = () => {
    const name = pick([
      pick(['row_number()', 'rank()', 'dense_rank()', 'rank()', 'cume_dist()', 'ntile(7)']),
      `${pick(['lag', 'lead'])}(id${pick(['', ', 0', ', 2', ', -3', ', 300, -1', ', n - 200'])})`,
      pick(['first_value(id)', 'last_value(id)', 'nth_value(id, x + 1)']),
      pick(['sum(id)', 'min(n)', 'count(*)', 'array_agg(id) FILTER (WHERE id % 50 = 0)']),
    ]);
    return `${name} OVER (${window} ${frame()})`;
  };
  return `SELECT id, ${some(1, 2, call).join(', ')} FROM t`;
}

test('streaming gives the same rows as reading whole partitions, with and without spilling', async () => {
  const [random, uses] = [seeded(SEED), countShortcuts()];
  const [roomy, cramped] = [await filled(), await filled({ limits: { workMemory: 20_000 } })];
  const queries = Array.from({ length: rounds('WINDOWS', 25) }, () => windowQuery(random));
  queries.push(
    'SELECT id, row_number() OVER w, rank() OVER w, dense_rank() OVER w FROM t WINDOW w AS (PARTITION BY x ORDER BY n)',
  );
  for (const [i, sql] of queries.entries()) {
    const db = i % 5 === 0 ? cramped : roomy;
    const rows = async () => JSON.stringify(await db.query(sql).scan());
    expect(await rows(), sql).toBe(await byWholePartitions(rows));
  }
  for (const name of SHORTCUTS) expect(uses()[name], name).toBeGreaterThan(0);
});

test.each([
  ['row_number() OVER ()', [1, 2, 3]],
  ['lag(i) OVER ()', [null, 1, 2]],
  ['lead(i, 2) OVER ()', [3, 4, 5]],
  ['sum(i) OVER (ROWS UNBOUNDED PRECEDING)', [1, 3, 6]],
  ['max(i) OVER (ROWS BETWEEN 1 PRECEDING AND 300 FOLLOWING)', [301, 302, 303]],
])('%s returns its first rows without reading the whole partition', async (call, expected) => {
  const db = await database(':memory:');
  // Reading row 2,000 fails.
  const sql = `SELECT ${call} FROM generate_series(1, 2000) AS i
    WHERE CAST(CASE WHEN i < 2000 THEN '1' ELSE 'too far' END AS INT) = 1 LIMIT 3`;
  expect((await db.query(sql).scan()).flat()).toEqual(expected);
  await expect(byWholePartitions(() => db.query(sql).scan())).rejects.toThrow('too far');
});

test('a long partition does not spill when its calls only read nearby rows', async () => {
  let spills = 0;
  const codec = {
    name: 'counting',
    encode(bytes) {
      spills++;
      return bytes;
    },
    decode: (bytes) => bytes,
  };
  const db = await database(':memory:', { limits: { workMemory: 1_500_000 }, codec });
  const sql = `SELECT max(a), max(b), max(c) FROM (SELECT lag(i) OVER () AS a, sum(i) OVER (ROWS UNBOUNDED PRECEDING) AS b,
    min(i) OVER (ROWS 5 PRECEDING) AS c FROM generate_series(1, 10000) AS i)`;
  spills = 0;
  expect(await db.query(sql).scan()).toEqual([[9999, 50_005_000, 9995]]);
  expect(spills).toBe(0);
  await byWholePartitions(() => db.query(sql).scan());
  expect(spills).toBeGreaterThan(0);
});
