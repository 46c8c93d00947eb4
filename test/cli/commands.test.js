import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, execute, folder, TARGETS } from '../support/fixtures.js';

const genmai = (args, input) => execute(process.execPath, [CLI, ...args], { input });
const SETUP =
  "CREATE TABLE t (id INT PRIMARY KEY, ...); INSERT INTO t VALUES {id: 1, name: '東京', o: {a: [1]}}, {id: 22, name: NULL};";

test.each([
  ['table', 'id │ name │ o\n───┼──────┼───────────\n 1 │ 東京 │ {"a": [1]}\n22 │ NULL │ \n'],
  ['json', '[\n{"id":1,"name":"東京","o":{"a":[1]}},\n{"id":22,"name":null}\n]\n'],
  ['jsonl', '{"id":1,"name":"東京","o":{"a":[1]}}\n{"id":22,"name":null}\n'],
  ['csv', 'id,name,o\n1,東京,"{""a"":[1]}"\n22,,\n'],
])('rows as %s', async (format, stdout) => {
  expect(await genmai([':memory:', `${SETUP} SELECT * FROM t`, '--format', format])).toEqual({
    status: 0,
    stdout,
    stderr: '',
  });
});

test('a DECIMAL shows its scale, and only the table abbreviates a vector', async () => {
  const script = `CREATE TABLE t (d DECIMAL(9, 2), b BIGDECIMAL, v VECTOR(9), ...);
    INSERT INTO t VALUES (1.5, 1e-7, [0.1, 2, 3, 4, 5, 6, 7, 8, 9]);
    SELECT * FROM t;\n.mode csv\nSELECT d + 0 AS price, b, v FROM t;\n.mode line\nSELECT d, v FROM t;\n.schema\n.describe t`;
  const { stdout } = await genmai([':memory:'], script);
  expect(stdout).toContain('1.50 │ 0.0000001 │ [0.1,2,3,…] (9 numbers)\n');
  expect(stdout).toContain('1.50,0.0000001,"[0.1,2,3,4,5,6,7,8,9]"\n');
  expect(stdout).toContain('d = 1.50\nv = [0.1,2,3,4,5,6,7,8,9]\n');
  expect(stdout).toMatch(/d DECIMAL\(9, 2\),\s+b BIGDECIMAL,\s+v VECTOR\(9\)/);
  expect(stdout).toMatch(/declared = DECIMAL\(9, 2\)\n +found = DECIMAL\n/);
});

test('every line of a query plan is printed', async () => {
  const { stdout } = await genmai([':memory:', 'CREATE TABLE a (x); EXPLAIN QUERY PLAN SELECT * FROM a ORDER BY x']);
  expect(stdout).toMatch(/^Sort by x.*\n└─ Scan a.*\n$/);
});

test('a script stops at its first error, and says its line', async () => {
  const db = TARGETS.level();
  const result = await genmai(
    [db],
    `${SETUP}\n.mode csv\n-- a; comment\nSELECT 'a;\n.b' AS x;\nSELECT 1,\n  FROM t;\nDELETE FROM t;\n`,
  );
  expect(result).toMatchObject({
    status: 1,
    stdout: 'x\n"a;\n.b"\n',
    stderr: expect.stringContaining('line 7: expected an expression'),
  });
  expect(await genmai([db], 'BEGIN;\nDELETE FROM t;')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('rolled back'),
  });
  expect(await genmai([db, 'DELETE FROM t', '--read-only'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('READ_ONLY'),
  });
  expect((await genmai([db, '--format', 'csv'], 'SELECT count(*) AS n FROM t')).stdout).toBe('n\n2\n');
});

test('the dot commands', async () => {
  const [dump, saved] = ['dump.sql', 'saved'].map((name) => join(folder(), name));
  const { stdout, stderr } = await genmai(
    [],
    `${SETUP} CREATE INDEX ON t (name);\n.tables\n.indexes t\n.schema t\n.doc math.abs\n.timer on\nDELETE FROM t;\n.save "${saved}"\n.exit\nnonsense`,
  );
  expect(stdout).toBe(
    't\nt_name_idx\nCREATE TABLE t (id INTEGER NOT NULL, ..., CONSTRAINT t_pk PRIMARY KEY (id));\nCREATE INDEX t_name_idx ON t (name);\nabs(number)\n  The absolute value.\n  abs(-2) gives 2\n',
  );
  expect(stderr).toMatch(/^[\d.]+ ms\n$/);
  await genmai(['dump', saved, '--file', dump]);
  expect((await genmai([], `.restore ${dump}\n.dump`)).stdout).toContain('CREATE INDEX t_name_idx');
  expect((await genmai([], '.tabels')).stderr).toContain('did you mean ".tables"');
});

test('data goes in, between engines, and out', async () => {
  const [db, copy, restored] = [TARGETS.level(), TARGETS.lmdb(), TARGETS.level()];
  expect(await genmai(['insert', db, '--table', 't'], 'a;b\n1,5;x\n')).toEqual({
    status: 0,
    stdout: '',
    stderr: 'imported 1 row into the new table t\n',
  });
  await genmai(['backup', db, copy]);
  await genmai(['restore', restored, '-'], (await genmai(['dump', copy])).stdout);
  expect(JSON.parse((await genmai(['bench', restored, 'DELETE FROM t', '--runs', '3'])).stdout).runs).toBe(3);
  expect((await genmai(['compact', restored])).status).toBe(0);
  expect((await genmai(['export', restored, 't', '--format', 'jsonl'])).stdout).toBe('{"a":1.5,"b":"x"}\n');
  expect((await genmai(['check', restored])).stdout).toBe('ok: 1 row checked\n');
  expect(JSON.parse((await genmai(['stats', restored])).stdout).tables).toEqual([{ name: 't', rows: 1, indexes: [] }]);
});

test('what only reads, or fails at once, creates no database', async () => {
  const typo = TARGETS.level();
  const commands = [
    [typo, 'SELECT 1'],
    [typo, 'CREAT TABLE t'],
    [typo, '.tables'],
    ['export', typo, 't'],
    ['dump', typo],
    ['check', typo],
    ['stats', typo],
    ['compact', typo],
    ['backup', typo, `${typo}2`],
    ['bench', typo, 'SELECT 1'],
    ['import', typo, 'none.csv'],
  ];
  const results = await Promise.all(commands.map((args) => genmai(args)));
  expect([results.map(({ status }) => status), existsSync(typo)]).toEqual([commands.map(() => 1), false]);
});

test('a closed pipe ends quietly', async () => {
  const pipeline =
    'set -o pipefail; "$0" "$1" :memory: "SELECT n FROM UNNEST(generate_series(1, 999999)) n" --format jsonl | head -n 1';
  expect(await execute('bash', ['-c', pipeline, process.execPath, CLI])).toEqual({
    status: 0,
    stdout: '{"n":1}\n',
    stderr: '',
  });
});

test('a flag before the name of a command counts', async () => {
  const db = join(folder(), 'db');
  expect(await genmai(['--read-only', 'import', db, '--table', 't'], '{"a": 1}')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('leave out --read-only'),
  });
  expect(existsSync(db)).toBe(false);
  await genmai([db, 'CREATE TABLE t']);
  const early = ['--read-only', '--dialect', 'sqlite', 'export', db, "SELECT 1 + 'a' AS n", '--format', 'csv'];
  expect(await genmai(early)).toMatchObject({ status: 0, stdout: expect.stringMatching(/^n\r?\n1\r?\n$/) });
});
