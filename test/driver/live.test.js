import { expect, test, vi } from 'vitest';
import { MemoryEngine } from '../../src/engine/memory.ts';
import { database, failure, rounds, SEED, script, TARGETS, warningsOf } from '../support/fixtures.js';
import { seeded } from '../support/random.js';

const turn = () => new Promise((resolve) => setTimeout(resolve, 5));
const next = async (iterator) => (await iterator.next()).value;

async function numbers(options, target) {
  const db = await database(target, options);
  await db.exec(
    'CREATE TABLE t (id INT PRIMARY KEY, n INT, tag TEXT); CREATE INDEX ON t (tag); INSERT INTO t SELECT n, 0, NULL FROM generate_series(1, 20) n',
  );
  return db;
}

test('a loop gets the first result at once, then the newest, and never the same twice', async () => {
  const db = await numbers();
  const results = db.query('SELECT * FROM t WHERE id = 1').watch()[Symbol.asyncIterator]();
  const [first] = await next(results);
  first.n = 3;
  for (const n of [1, 2, 3]) await db.exec('UPDATE t SET n = ?', n);
  expect(await next(results)).toEqual([{ id: 1, n: 3, tag: null }]);
  const waiting = next(results);
  await db.exec('UPDATE t SET n = n');
  await db.update((tx) => tx.exec('UPDATE t SET n = 9; SELECT * FROM nowhere')).catch(() => {});
  await db.update(async (tx) => {
    await tx.exec('UPDATE t SET n = 8');
    await turn();
    await tx.exec('UPDATE t SET n = 4');
  });
  expect(await waiting).toEqual([{ id: 1, n: 4, tag: null }]);
});

test('a commit runs again only the queries that read what it wrote', async () => {
  let runs = [];
  const db = await numbers({ onStatement: ({ sql }) => sql.startsWith('SELECT') && runs.push(QUERIES.indexOf(sql)) });
  const QUERIES = [
    'SELECT n FROM t WHERE id = 5',
    'SELECT n FROM t WHERE id = 99',
    "SELECT n FROM t WHERE tag = 'a'",
    'SELECT n FROM t ORDER BY id LIMIT 3',
    'SELECT n FROM t WHERE id > 18',
    'SELECT b.n FROM t a JOIN t b ON b.id = a.id + 1 WHERE a.id = 10',
  ];
  for (const text of QUERIES)
    db.query(text)
      .watch()
      .subscribe(() => {});
  for (const [write, again] of [
    ['CREATE TABLE other', [0, 1, 2, 3, 4, 5]],
    ['INSERT INTO other VALUES {a: 1}', []],
    ["UPDATE t SET tag = 'b' WHERE id = 8", []],
    ["UPDATE t SET tag = 'a' WHERE id = 5", [0, 2]],
    ['INSERT INTO t (id) VALUES (99)', [1, 4]],
    ['DELETE FROM t WHERE id IN (3, 11)', [3, 5]],
  ]) {
    await turn();
    runs = [];
    await db.exec(write);
    await vi.waitFor(() => expect(runs.toSorted(), write).toEqual(again));
    await turn();
    expect(runs).toHaveLength(again.length);
  }
});

test('subscribers share one result, outlast an error, and end when they ask', async () => {
  const db = await database();
  const { subscribe, getSnapshot } = db
    .collection('todo')
    .find((todo) => !todo.done)
    .watch();
  const seen = [[], []];
  expect(getSnapshot()).toBeUndefined();
  const stop = subscribe((rows) => seen[0].push(rows));
  await vi.waitFor(() => expect(seen[0]).toEqual([[]]));
  subscribe((rows) => seen[1].push(rows));
  expect(seen[1][0]).toBe(getSnapshot());
  stop();
  await db.collection('todo').insertMany([{ done: true }, {}]);
  await vi.waitFor(() => expect(seen).toEqual([[[]], [[], [{ id: 2 }]]]));

  const told = [];
  db.query('SELECT * FROM later')
    .watch()
    .subscribe(
      (rows) => told.push(rows),
      (error) => told.push(error.code),
    );
  const warnings = await warningsOf(async () => {
    subscribe(() => JSON.parse('{'));
    await turn();
  });
  await db.exec('CREATE TABLE later AS SELECT 1 AS a');
  await vi.waitFor(() => expect(told).toEqual(['NOT_FOUND', [{ a: 1 }]]));
  expect(warnings).toEqual([expect.stringContaining('callback failed')]);
});

test('a subscription tries again after its engine has failed', async () => {
  const inner = new MemoryEngine();
  let isDown = false;
  const snapshot = (own = inner.snapshot()) => ({ ...own, get: (key) => (isDown ? JSON.parse('{') : own.get(key)) });
  const db = await numbers(
    { cacheSize: 0 },
    { shared: false, snapshot, commit: (writes) => inner.commit(writes), close() {} },
  );
  const told = [];
  isDown = true;
  db.query('SELECT count(t.*) AS n FROM t')
    .watch()
    .subscribe(
      (rows) => told.push(rows),
      (error) => {
        told.push(error.code);
        isDown = false;
      },
    );
  await vi.waitFor(() => expect(told).toEqual(['IO', [{ n: 20 }]]), { timeout: 10_000 });
});

test('what cannot be watched says so', async () => {
  const db = await numbers();
  await failure(() => db.query('DELETE FROM t RETURNING id').watch(), 'MISUSE', 'writes nothing');
  await db.view((tx) => failure(() => tx.query('SELECT 1').watch(), 'MISUSE', 'not on a transaction'));
  const results = db.query('SELECT * FROM t').watch()[Symbol.asyncIterator]();
  await results.next();
  await db.exec('DROP TABLE t');
  await failure(results.next(), 'NOT_FOUND');
  expect(await results.next()).toEqual({ done: true, value: undefined });
});

test("another process's commit is noticed, and each way of ending lets the process exit", async () => {
  const target = TARGETS.lmdb();
  const db = await numbers({}, target);
  const program = script(
    `import { open } from 'genmai';
    const [db, other] = [await open(process.argv[1]), await open(process.argv[1])];
    const query = (handle) => handle.query('SELECT n FROM t WHERE id = 1').scan();
    const controller = new AbortController();
    const drain = async (results) => { for await (const _ of results); return 'ended'; };
    const endings = [drain(query(other).watch()), drain(other.changes()), drain(query(db).watch({ signal: controller.signal })), drain(db.withSignal(controller.signal).changes())];
    const stop = query(db).watch().subscribe(() => {});
    for await (const [[n]] of query(db).watch()) if (n === 0) await db.exec('DELETE FROM t WHERE id = 2'); else break;
    const outcomes = Promise.all(endings.map((each) => each.catch((error) => error.code)));
    stop(); controller.abort(); await other.close();
    console.log(String(await outcomes));`,
    [target],
    { timeout: 30_000 },
  );
  for await (const rows of db.query('SELECT 1 FROM t WHERE id = 2').watch()) if (rows.length === 0) break;
  await db.exec('UPDATE t SET n = 1');
  expect(await program).toEqual({ status: 0, stdout: 'ended,ended,ABORTED,ABORTED\n', stderr: '' });
});

test('changes gives each committed change in order, and none that was rolled back', async () => {
  const db = await database();
  await db.exec(
    'CREATE TABLE p (id INT PRIMARY KEY, ...); CREATE TABLE c (p INT REFERENCES p ON DELETE CASCADE, k INT, PRIMARY KEY (p, k))',
  );
  const [all, children] = [db.changes(), db.changes('C')];
  await db.exec('INSERT INTO p VALUES {id: 1}; INSERT INTO c VALUES (1, 2); UPDATE p SET a = 1');
  await db.update((tx) => tx.exec('SAVEPOINT s; DELETE FROM p; ROLLBACK TO s; REPLACE INTO p VALUES {id: 1, b: 2}'));
  await db.exec('DELETE FROM p');
  await db.close();
  const collect = async (feed) => {
    const changes = [];
    for await (const { table, key, before, after } of feed) changes.push([table, key, before, after]);
    return changes;
  };
  const child = [
    ['c', [1, 2], undefined, { p: 1, k: 2 }],
    ['c', [1, 2], { p: 1, k: 2 }, undefined],
  ];
  expect(await collect(children)).toEqual(child);
  expect(await collect(all)).toEqual([
    ['p', 1, undefined, { id: 1 }],
    child[0],
    ['p', 1, { id: 1 }, { id: 1, a: 1 }],
    ['p', 1, { id: 1, a: 1 }, { id: 1, b: 2 }],
    ['p', 1, { id: 1, b: 2 }, undefined],
    child[1],
  ]);
});

test('a consumer that falls behind gets what it has room for, and then LIMIT', async () => {
  const db = await numbers({ limits: { changeBacklog: 3 } });
  const [slow, other] = [db.changes(), db.changes('u')];
  for (const id of [1, 3, 5]) await db.exec('UPDATE t SET n = 1 WHERE id IN ($1, $1 + 1)', id);
  expect([(await next(slow)).key, (await next(slow)).key]).toEqual([1, 2]);
  await failure(slow.next(), 'LIMIT', 'changeBacklog');
  const quick = db.changes('t');
  await db.exec('TRUNCATE t; CREATE TABLE u AS SELECT 1 AS a');
  await failure(quick.next(), 'LIMIT');
  expect(await next(other)).toEqual({ table: 'u', key: 1, before: undefined, after: { a: 1 } });
});

const SCHEMA = `CREATE TABLE p (id INT PRIMARY KEY, n INT, ...); CREATE INDEX ON p (n); CREATE FULLTEXT INDEX ON p (words);
  CREATE TABLE c (id INT PRIMARY KEY, p INT REFERENCES p ON DELETE CASCADE ON UPDATE CASCADE); CREATE INDEX ON c (p);
  CREATE TABLE log (id INT); CREATE TRIGGER noted AFTER DELETE ON c BEGIN INSERT INTO log VALUES (old.id); END;
  CREATE VIEW family AS SELECT p.id, count(c.id) AS children FROM p LEFT JOIN c ON c.p = p.id GROUP BY p.id`;
const WATCHED = [
  'SELECT * FROM p WHERE id = $1',
  'SELECT id FROM p WHERE n = $1 % 5 ORDER BY id',
  'SELECT * FROM p WHERE id > $1 ORDER BY id LIMIT 3',
  'SELECT id, n FROM p WHERE id < $1 ORDER BY n DESC, id DESC LIMIT 2',
  'SELECT max(id) FROM p WHERE id < $1',
  'SELECT * FROM family WHERE id = $1',
  'SELECT p.n FROM c JOIN p ON p.id = c.p WHERE c.id = $1',
  'SELECT EXISTS (SELECT 1 FROM c WHERE p >= $1)',
  'SELECT count(*) FROM log WHERE id < $1',
  'SELECT id FROM p WHERE id IN (SELECT p FROM c WHERE id < $1) ORDER BY id',
  "SELECT id, MATCH AGAINST ('w' || $1 % 4) AS s FROM p WHERE MATCH AGAINST ('w' || $1 % 4) ORDER BY s DESC, id",
];
const WRITES = [
  ...Array(3).fill(
    "INSERT INTO p VALUES {id: $1, n: $2 % 5, words: 'w' || $2 % 4} ON CONFLICT (id) DO UPDATE SET n = excluded.n, words = excluded.words",
  ),
  'INSERT INTO c VALUES ($1, $2)',
  'REPLACE INTO c SELECT $1, min(id) FROM p WHERE id >= $2',
  'DELETE FROM p WHERE id BETWEEN $1 AND $2',
  'UPDATE p SET id = $2 WHERE id = $1',
  'UPDATE p SET n = n + 1 WHERE id BETWEEN $1 AND $2',
];

test.each([...Object.keys(TARGETS), 'late'])(
  'under random writes and rollbacks, every watcher and feed ends as a fresh query does, on %s',
  async (engine) => {
    const { pick, below, chance } = seeded(SEED + engine.length);
    const db = await database(engine === 'late' ? lateEngine() : TARGETS[engine](), {
      sync: false,
      blockSize: 64,
      cacheSize: 4000,
    });
    await db.exec(SCHEMA);
    const watchers = WATCHED.flatMap((text) =>
      [7, 15, 26].map((given) => ({ query: () => db.query(text, given), results: [] })),
    );
    for (const { query, results } of watchers)
      query()
        .watch()
        .subscribe((rows) => results.push(rows));
    const copy = { p: new Map(), c: new Map(), log: new Map() };
    const following = (async () => {
      for await (const { table, key, before, after } of db.changes()) {
        expect(copy[table].get(key)).toEqual(before);
        if (after) copy[table].set(key, after);
        else copy[table].delete(key);
      }
    })();
    const write = (handle) =>
      handle.exec(pick(WRITES), below(30), below(30)).catch((error) => expect(error.code).toBe('CONSTRAINT'));
    const transaction = async () => {
      const tx = await db.begin();
      for (let i = below(4); i >= 0; i--) await write(tx);
      await (chance(0.4) ? tx.rollback() : tx.commit());
    };
    const reshape = (step) =>
      db.exec(pick(['TRUNCATE log', 'TRUNCATE c', `ALTER TABLE p ADD COLUMN x${step} INT DEFAULT 1`, 'REINDEX']));
    const steps = rounds('COMMITS', 100);
    for (let step = 0; step < steps; step++) {
      await Promise.all(
        Array.from({ length: 1 + below(3) }, () =>
          chance(0.04) ? reshape(`${step}_${below(1e6)}`) : chance(0.3) ? transaction() : write(db),
        ),
      );
      if (chance(0.5) && step < steps - 1) continue;
      for (const { query, results } of watchers) {
        const fresh = await query();
        await vi.waitFor(() => expect(results.at(-1), `step ${step}`).toEqual(fresh), { interval: 1, timeout: 5000 });
      }
    }
    const tables = await Promise.all(
      Object.keys(copy).map((name) => db.query(`SELECT pk()[0] AS key, * FROM ${name}`)),
    );
    await db.close();
    await following;
    expect(Object.values(copy)).toEqual(tables.map((rows) => new Map(rows.map(({ key, ...row }) => [key, row]))));
    for (const { results } of watchers)
      for (let i = 1; i < results.length; i++) expect(results[i]).not.toEqual(results[i - 1]);
    for (const [i, text] of WATCHED.entries())
      expect(watchers.slice(3 * i, 3 * i + 3).flatMap(({ results }) => results).length, text).toBeGreaterThan(4);
  },
);

/**
 * An engine whose reads resolve on the next turn of the event loop, so that commits happen while queries are running.
 */
function lateEngine() {
  const inner = new MemoryEngine();
  const late = (value) => new Promise((resolve) => setImmediate(resolve, value));
  const snapshot = (own = inner.snapshot()) => ({
    get: (key) => late(own.get(key)),
    scan: (range) => late(own.scan(range)),
    release() {},
  });
  return { shared: false, snapshot, commit: (writes) => inner.commit(writes), close() {} };
}
