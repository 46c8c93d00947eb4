import { open } from 'genmai';
import { expect, test } from 'vitest';
import { column, database, execute, failure, TARGETS } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';

const OPTIONS = { limits: { transactionSize: 3000 }, cacheSize: 6000, blockSize: 150 };

/** Each step is atomic, and succeeds even if any of the other steps failed. */
const STEPS = [
  (db) =>
    db.query('SELECT a.id, (SELECT count(*) FROM t WHERE n < a.n) FROM t a JOIN t b ON b.id = a.n WHERE a.id < 4'),
  (db) => db.exec('INSERT INTO t VALUES {id: 100, fresh: {shape: 1}, n: NEXT VALUE FOR s}'),
  (db) => db.exec('CREATE INDEX by_n ON t (n)'),

  (db) =>
    db.update((tx) =>
      tx
        .exec('UPDATE t SET n = n + 1, another = 1 WHERE id < 9')
        .then(() => tx.exec('INSERT INTO child VALUES (1), (2)')),
    ),
  (db) => db.exec('INSERT INTO t VALUES {id: 101, fresh: {shape: 2}}'),
  (db) => db.exec('DELETE FROM t WHERE id = 2'),
  (db) => db.exec('ALTER TABLE t ADD m INT DEFAULT 5'),
  (db) => db.exec('ALTER TABLE t ADD g INT GENERATED ALWAYS AS (id + 1) STORED'),
  (db) => db.exec('DROP TABLE spare'),
  (db) => db.compact(),
];

async function stateOf(db) {
  const state = [await db.query('SELECT * FROM __genmai_catalog'), await db.query('SELECT * FROM __genmai_sequence')];
  for (const { name } of (await db.stats()).tables) state.push(await db.query(`SELECT * FROM ${name}`));
  return state;
}

async function prepared(engine) {
  const db = await open(engine, { blockSize: OPTIONS.blockSize });
  await db.exec(`CREATE SEQUENCE s; CREATE TABLE t (id INT PRIMARY KEY, ...); CREATE TABLE child (p INT REFERENCES t ON DELETE CASCADE); CREATE TABLE spare AS SELECT 1 AS n;
    INSERT INTO t (id, n) SELECT n, n % 7 FROM UNNEST(generate_series(1, 40)) n`);
  await db.close();
  return open(engine, OPTIONS);
}

test.each([{}, { late: true }, { shared: true, late: true }])(
  'each failing call of an engine %o is IO, and changes nothing',
  async (kind) => {
    const expected = new Map();
    let failures = 0;
    for (let n = 1, reached = true; reached; n++) {
      const watch = watchedEngine(kind);
      const db = await prepared(watch.engine);
      watch.failAt = watch.calls + n;
      let skipped;
      for (const step of STEPS) {
        await step(db).catch((error) => {
          expect([error.code, skipped], `call ${n}: ${error.stack}`).toEqual(['IO', undefined]);
          skipped = step;
          failures++;
        });
      }
      [reached, watch.failAt] = [watch.failed, 0];
      if (!expected.has(skipped)) {
        const model = await prepared(watchedEngine().engine);
        for (const step of STEPS) if (step !== skipped) await step(model);
        expected.set(skipped, await stateOf(model));
      }
      expect(await stateOf(db), `call ${n}`).toEqual(expected.get(skipped));
      await db.close();
      const reopened = await open(watch.engine);
      expect([await stateOf(reopened), (await reopened.check()).problems], `call ${n}, reopened`).toEqual([
        expected.get(skipped),
        [],
      ]);
      await reopened.close();
      expect(watch.snapshots, `call ${n}`).toBe(0);
    }
    expect([STEPS.filter((step) => !expected.has(step)).map(String), failures > 100]).toEqual([[], true]);
  },
);

test('a failed flush fails all who shared it or built on it, and no one after', async () => {
  const watch = watchedEngine();
  const { commit } = watch.engine;
  const db = await database(watch.engine);
  await db.exec('CREATE TABLE t (n INT)');
  watch.engine.commit = () => {
    watch.engine.commit = commit;
    throw new Error('full');
  };
  const add = (handle, n) => handle.exec('INSERT INTO t VALUES (?)', n);
  const slow = () => db.update((tx) => new Promise((resolve) => setTimeout(resolve, 20)).then(() => add(tx, 3)));
  await Promise.all([add(db, 1), add(db, 2), slow()].map((call) => failure(call, 'IO')));
  await add(db, 4);
  expect(await column(db, 'SELECT n FROM t')).toEqual([4]);
});

test.each(['level', 'lmdb'])('a real limit on the size of files is IO on %s, and loses no commit', async (engine) => {
  const target = TARGETS[engine]();
  const source = `import { open } from 'genmai'; import { randomBytes } from 'node:crypto';
    process.on('SIGXFSZ', () => {});
    const db = await open(process.argv[1]);
    await db.exec('CREATE TABLE t');
    let n = 0;
    try { for (;; n++) await db.exec('INSERT INTO t VALUES ?', { bytes: randomBytes(30000) }); }
    catch (error) { console.log(JSON.stringify([error.code, n, (await db.query('SELECT 1 FROM t')).length])); }
    await db.close();`;
  const { stdout, stderr } = await execute('bash', [
    '-c',
    'ulimit -f 1024; exec "$@"',
    'bash',
    process.execPath,
    '--input-type=module',
    '-e',
    source,
    target,
  ]);
  expect(stdout, stderr).toContain('"IO"');
  const [, acknowledged, seen] = JSON.parse(stdout);
  expect([seen, await (await database(target)).check()]).toEqual([
    acknowledged,
    { ok: true, problems: [], rows: acknowledged },
  ]);
});

test('a commit that is reported as failed, and was applied all the same, leaves the trees sound', async () => {
  const watch = watchedEngine();
  const { commit } = watch.engine;
  const db = await database(watch.engine, { blockSize: 64 });
  const add = (from) => db.exec('INSERT INTO t SELECT n FROM UNNEST(generate_series(?, 300, 3)) n', from);
  await db.exec('CREATE TABLE t (n INT PRIMARY KEY)').then(() => add(1));
  watch.engine.commit = async (...args) => {
    watch.engine.commit = commit;
    await commit(...args);
    throw new Error('no reply');
  };
  await failure(add(2), 'IO');
  await add(3);
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: 300 });
});

test('where commits are limited, one with no room to fold leaves its patches to the background', async () => {
  const watch = watchedEngine({ shared: true, capacity: { writes: 64, bytes: 20_000 } });
  const db = await database(watch.engine, { blockSize: 32 });
  await db.exec(
    "CREATE TABLE t (n INT PRIMARY KEY, text TEXT); INSERT INTO t SELECT 100 * n, repeat('x', 100) FROM UNNEST(generate_series(1, 400)) n",
  );
  for (let round = 1; round <= 30; round++)
    await db.exec("INSERT INTO t SELECT 700 * n + ?, repeat('y', 100) FROM UNNEST(generate_series(1, 55)) n", round);
  await db.compact();
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: 400 + 30 * 55 });
});
