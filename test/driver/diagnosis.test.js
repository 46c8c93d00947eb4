import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { database, failure, script, TARGETS, warningsOf } from '../support/fixtures.js';

test("an error's stack has the caller's line, and the error has the SQL", async () => {
  const calls = [
    "await db.exec('SELEC')",
    "await db.exec('INSERT INTO t VALUES (1)')",
    "await db.query('SELECT * FROM missing')",
    "await db.query('SELECT ?')",
    "await db.query('SELECT id FROM t').scan('integer', 'text')",
    "await db.queryRow('SELECT * FROM t WHERE false')",
    "await db.query('SELECT CAST(CAST(id AS TEXT) || ? AS INT) FROM t', 'x').first()",
    "for await (const row of db.query('SELECT nothing FROM t'));",
    "await db.prepare('INSERT INTO t VALUES (?)').exec(1)",
    "await db.collection('t').insert({ id: 1 })",
    "await db.collection('t').update(1, { other: 1 })",
    "await db.update(async (tx) => { await tx.exec('INSERT INTO t VALUES (1)'); })",
    "await Promise.all([db.exec('CREATE TABLE u'), db.exec('INSERT INTO t VALUES (1)')])",
  ];
  const source = `import { open } from 'genmai'; const db = await open(process.argv[1]); await db.exec('CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1)');
    ${calls.map((call) => `try { ${call} } catch ({ stack, sql }) { console.log(JSON.stringify([/eval\\d*\\]:(\\d+)/.exec(stack)?.[1], sql])); }`).join('\n')}`;
  const found = (await script(source, [TARGETS.level()])).stdout.trim().split('\n').map(JSON.parse);
  expect(found.map(([line]) => Number(line))).toEqual(calls.map((_, i) => i + 2));
  expect(found.slice(0, 3).map(([, sql]) => sql)).toEqual([
    'SELEC',
    'INSERT INTO t VALUES (1)',
    'SELECT * FROM missing',
  ]);
  expect(found[9][1]).toMatch(/^INSERT INTO t/);
});

test('onStatement is called once for every statement, however it is run and however it ends', async () => {
  const reports = [];
  const db = await database(':memory:', { onStatement: (report) => reports.push(report) });
  await db.exec('CREATE TABLE t (id INT PRIMARY KEY, ...)');
  await db.prepare('INSERT INTO t (id) VALUES (?), (?)').exec(1, 2);
  for (const id of [1, 2]) await db.queryRow('SELECT * FROM t WHERE id = $id', { id });
  for await (const _ of db.query('SELECT * FROM t'));
  await db.update((tx) => tx.collection('t').get(2));
  const errors = [
    await failure(db.exec('INSERT INTO t (id) VALUES (1)'), 'CONSTRAINT'),
    await failure(db.query('SELEC', 3), 'SYNTAX'),
  ];
  expect(reports.map(({ sql, parameters, rows, error }) => [sql, parameters, rows, error])).toEqual([
    ['CREATE TABLE t (id INT PRIMARY KEY, ...)', [], 0, undefined],
    ['INSERT INTO t (id) VALUES (?), (?)', [1, 2], 2, undefined],
    ['SELECT * FROM t WHERE id = $id', [1], 1, undefined],
    ['SELECT * FROM t WHERE id = $id', [2], 1, undefined],
    ['SELECT * FROM t', [], 2, undefined],
    [expect.stringMatching(/^SELECT \* FROM t .*WHERE .*id = /), [2], 1, undefined],
    ['INSERT INTO t (id) VALUES (1)', [], 0, errors[0]],
    ['SELEC', [3], 0, errors[1]],
  ]);
  expect(reports[0].ms).toBeGreaterThan(0);
});

test('an onStatement that throws is a warning, and the statement stands', async () => {
  const db = await database(':memory:', { onStatement: () => JSON.parse('{') });
  const warnings = await warningsOf(async () =>
    expect((await db.exec('CREATE TABLE t; INSERT INTO t VALUES {}')).changes).toBe(1),
  );
  expect(warnings).toEqual([expect.stringContaining('onStatement failed')]);
});

test('a write that waits behind its own transaction is warned of, and one behind a busy transaction is not', async () => {
  const db = await database(':memory:', { lockTimeout: 1500 });
  await db.exec('CREATE TABLE t');
  const insert = (handle) => handle.exec('INSERT INTO t VALUES {}');
  const stuck = () =>
    failure(
      db.update(() => insert(db)),
      'TIMEOUT',
    );
  expect(await warningsOf(stuck)).toEqual([expect.stringContaining('use tx in place of db')]);
  const tx = await db.begin();
  const busy = async () => {
    const waiting = failure(insert(db), 'TIMEOUT').then(() => true);
    while (!(await Promise.race([waiting, sleep(20)]))) await insert(tx);
  };
  expect(await warningsOf(busy)).toEqual([]);
});
