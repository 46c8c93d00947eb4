/**
 * A lookup or write of one row takes the fast path once it has run before. These tests compare it with a twin database
 * that never takes the fast path.
 */
import { expect, onTestFinished, test, vi } from 'vitest';
import { PlanCache } from '../../src/planner/plan-cache.ts';
import { StatementGroup } from '../../src/session/statement-group.ts';
import { database, rounds, SEED, TARGETS } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, withShortcuts } from '../support/shortcuts.js';
import { watchedEngine } from '../support/watched-engine.js';

const SCHEMA = `
  CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, u INT UNIQUE, g INT CHECK (g <> 9), name TEXT DEFAULT 'x', ...);
  CREATE INDEX ON t (g DESC); CREATE INDEX ON t (name); CREATE UNIQUE INDEX ON t (tags[*]);
  CREATE TABLE keyless (u INT UNIQUE, g INT);
  CREATE TABLE parent (id INT PRIMARY KEY); CREATE TABLE child (id INT PRIMARY KEY, p INT REFERENCES parent ON DELETE CASCADE)`;

const STATEMENTS = [
  'SELECT * FROM t WHERE id = $a AND $b IS NOT NULL',
  'SELECT id, g + $b AS n FROM t WHERE u = $a',
  'SELECT id FROM t WHERE g = $a LIMIT $b',
  'SELECT id FROM t WHERE g = $a ORDER BY g LIMIT 2 OFFSET $b',
  'SELECT id FROM t WHERE id >= $a ORDER BY id LIMIT $b',
  'SELECT id FROM t WHERE id < $a ORDER BY id DESC LIMIT 2 OFFSET $b',
  'SELECT count(*) + $b AS n FROM t WHERE g = $a',
  'SELECT sum(u) AS total, group_concat(name) FILTER (WHERE u > $b) AS names FROM t WHERE g = $a',
  'SELECT u % 3 AS kind, max(u + $b) AS most FROM t WHERE g = $a GROUP BY u % 3',
  'SELECT id FROM t WHERE g = $a ORDER BY u % 3 DESC, -id LIMIT $b',
  'SELECT id FROM t WHERE u = (SELECT id FROM t WHERE g = $a LIMIT $b)',
  'DELETE FROM t WHERE id = (SELECT id FROM t WHERE g = $a LIMIT 1 OFFSET $b % 2) RETURNING id',
  'INSERT INTO t (u, g) VALUES ($a, $b) RETURNING *',
  'INSERT INTO t VALUES {id: $a, g: $b, tags: [$a, $b]}',
  'INSERT INTO t (id, u) VALUES ($a, $b) ON CONFLICT (id) DO UPDATE SET u = excluded.u RETURNING u',
  'UPDATE t SET u = $b WHERE id = $a RETURNING id, u',
  'UPDATE t SET id = $b WHERE u = $a',
  'UPDATE t SET g = $b WHERE g = $a',
  "UPDATE t SET g = 1, name = repeat('long', $b * 4) WHERE id = $a",
  "UPDATE t SET g = 2 WHERE id = $a RETURNING CAST('x' || $b AS INT)",
  'DELETE FROM t WHERE id = $a AND g IS NOT $b RETURNING *',
  'INSERT INTO keyless VALUES ($a, $b)',
  'UPDATE keyless SET u = $b WHERE u = $a',
  'DELETE FROM keyless WHERE u = $a AND g < $b',
  'INSERT INTO parent VALUES ($a + $b % 2)',
  'INSERT INTO child VALUES ($a, $b)',
  'DELETE FROM parent WHERE id = $a AND $b < 3',
];

const outcome = (promise) => promise.catch(({ code, message }) => ({ code, message }));

test.each(['memory', 'level'])('on %s it has the same results, errors and effects', async (engine) => {
  const limits = { keySize: 100 };
  const databases = [
    await database(TARGETS[engine](), { limits }),
    await database(watchedEngine({ late: true }).engine, { limits, cacheSize: 0 }),
  ];
  const allowed = vi.spyOn(PlanCache.prototype, 'hasFastPath', 'get');
  const generalRuns = vi.spyOn(StatementGroup.prototype, 'run');
  onTestFinished(() => vi.restoreAllMocks());
  const hits = new Set();
  const same = async (handles, call, text) => {
    allowed.mockReturnValue(false);
    const expected = await outcome(call(handles[1]));
    allowed.mockReset();
    generalRuns.mockClear();
    expect(await outcome(call(handles[0]))).toEqual(expected);
    if (generalRuns.mock.calls.length === 0) hits.add(text);
  };
  await same(databases, (db) => db.exec(SCHEMA));
  const dice = seeded(SEED);
  const number = () => (dice.below(12) === 0 ? null : dice.below(12));

  for (let round = 0; round < rounds('HISTORIES', 40); round++) {
    const handles = round % 2 === 0 ? databases : await Promise.all(databases.map((db) => db.begin()));
    for (let i = 0; i < 30; i++) {
      const [text, values, method] = [
        dice.pick(STATEMENTS),
        { a: number(), b: number() },
        dice.pick(['exec', 'query']),
      ];
      await same(handles, (handle) => handle[method](text, values), text);
    }
    if (handles !== databases) await same(handles, (tx) => (round % 6 === 1 ? tx.rollback() : tx.commit()));
    for (const table of ['t', 'keyless', 'parent', 'child'])
      await same(databases, (db) => db.query(`SELECT pk(), * FROM ${table}`));
  }
  expect(STATEMENTS.filter((text) => !hits.has(text))).toEqual([]);
  expect(await databases[0].query('SELECT * FROM t')).not.toEqual([]);
  expect((await databases[0].check()).problems).toEqual([]);
});

const NESTED_SCHEMA = `
  CREATE TABLE node (id INT PRIMARY KEY, up INT, n INT DEFAULT 0 CHECK (n < 3)); CREATE INDEX ON node (up);
  CREATE TABLE log (id INT PRIMARY KEY AUTO_INCREMENT, node INT);
  CREATE TRIGGER counted AFTER INSERT ON node WHEN new.id % 5 > 0 BEGIN
    INSERT INTO log (node) VALUES (new.id);
    UPDATE node SET n = n + 1 WHERE id = new.up;
    DELETE FROM log WHERE id = (SELECT id FROM log WHERE id > new.id ORDER BY id LIMIT 1);
  END`;

const NESTED_STATEMENTS = [
  'INSERT INTO node (id, up) VALUES ($a, $b)',
  'INSERT INTO node (id, up) VALUES ($a, $b), ($b + 20, $b)',
  'DELETE FROM node WHERE id = (SELECT id FROM node WHERE up = $a) AND $b > 3 RETURNING id',
  'SELECT id, (SELECT count(*) FROM node WHERE up = parent.id) AS n FROM node parent WHERE id < $a + $b',
  `WITH RECURSIVE above (id) AS (SELECT $a + $b % 2 UNION SELECT node.up FROM above JOIN node ON node.id = above.id)
   SELECT id FROM above ORDER BY id`,
];

test.each([false, true])('triggers, subqueries and recursions do the same without it (late: %s)', async (late) => {
  const names = ['fast path in a trigger', 'fast subquery', 'fast step of a recursion'];
  // A count has to wait whenever its index is not cached.
  if (!late) names.push('fast count');
  const history = async () => {
    const db = await database(watchedEngine({ late }).engine, late ? { cacheSize: 0 } : {});
    const dice = seeded(SEED);
    const outcomes = [];
    await db.exec(NESTED_SCHEMA);
    for (let round = 0; round < 6; round++) {
      await db.update(async (tx) => {
        for (let i = 0; i < 20; i++)
          outcomes.push(await outcome(tx.query(dice.pick(NESTED_STATEMENTS), { a: dice.below(20), b: dice.below(8) })));
      });
      outcomes.push(await db.query('SELECT * FROM node'), await db.query('SELECT * FROM log'));
    }
    expect((await db.check()).problems).toEqual([]);
    return outcomes;
  };
  const expected = await withShortcuts((name) => !names.includes(name), history);
  const uses = countShortcuts();
  expect(await history()).toEqual(expected);
  expect(names.filter((name) => !(uses()[name] > 0))).toEqual([]);
});
