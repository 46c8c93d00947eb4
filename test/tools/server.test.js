// The protocol, the guards and the limits of the server, through plain HTTP on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { open } from 'genmai';
import { serve } from 'genmai/server';
import { expect, onTestFinished, test, vi } from 'vitest';

const headers = { authorization: 'Bearer secret' };
const ENDLESS = 'WITH c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT';
const execute = (sql, more) => ({ type: 'execute', stmt: { sql, ...more } });
const step = (sql, condition) => ({ stmt: { sql }, condition });
const codes = ({ results }) => results.map(({ error }) => error?.code ?? 'ok');

async function start(options) {
  const reports = [];
  const db = await open(':memory:', { onStatement: (report) => reports.push(report) });
  await db.exec('CREATE TABLE t (a INT PRIMARY KEY, b TEXT); INSERT INTO t (a) VALUES (1); CREATE SEQUENCE s');
  const server = await serve(db, { token: 'secret', ...options });
  onTestFinished(() => server.close().then(() => db.close()));
  const post = (path, body, signal) =>
    fetch(server.url + path, { method: 'POST', headers, body: JSON.stringify(body), signal });
  const send = async (requests, baton = null) => (await post('/v3/pipeline', { baton, requests })).json();
  const keys = async () => (await db.query('SELECT a FROM t')).map(({ a }) => a);
  return { db, server, post, send, keys, reports };
}

test('a request needs the token, our own host and no foreign origin', async () => {
  const { server } = await start({ allowedHosts: ['db.example'] });
  const statusWith = async (given) => {
    const [response] = await once(get(`${server.url}/v3`, { headers: given }), 'response');
    return response.resume().statusCode;
  };
  expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  for (const given of [{}, { authorization: 'Bearer secre' }]) expect(await statusWith(given)).toBe(401);
  for (const given of [{}, { origin: server.url }, { host: 'localhost:1' }, { host: 'db.example' }])
    expect(await statusWith({ ...headers, ...given })).toBe(200);
  for (const given of [{ host: '127.0.0.1.example' }, { origin: 'null' }, { origin: 'http://127.0.0.1:1' }])
    expect(await statusWith({ ...headers, ...given })).toBe(403);
});

test('bad options are refused', async () => {
  const { db, server } = await start();
  for (const options of [{ token: '' }, { host: '' }, { port: 1.5 }, { readonly: true }, { limits: { streams: 0 } }])
    await expect(serve(db, options)).rejects.toMatchObject({ code: 'MISUSE' });
  await expect(serve(db, { port: Number(new URL(server.url).port) })).rejects.toThrow('another program uses it');
});

test('a baton is good for one request', async () => {
  const { send } = await start();
  const { baton } = await send([execute('BEGIN')]);
  const next = await send([{ type: 'get_autocommit' }, { type: 'close' }, execute('SELECT 1')], baton);
  expect([next.baton, next.results[0].response.is_autocommit]).toEqual([null, false]);
  expect(codes(next)).toEqual(['ok', 'ok', 'STREAM_CLOSED']);
  expect((await send([], baton)).code).toBe('STREAM_EXPIRED');
});

test('nothing of a malformed pipeline runs', async () => {
  const { send, keys } = await start();
  const values = [
    { type: 'integer', value: '9223372036854775808' },
    { type: 'blob', base64: 'a!b?' },
  ];
  for (const bad of [null, { type: 'fly' }, execute(5), ...values.map((each) => execute('SELECT ?', { args: [each] }))])
    expect((await send([execute('DELETE FROM t'), bad])).code).toBe('BAD_REQUEST');
  expect(await keys()).toEqual([1]);
});

test('describe runs nothing, and arguments must match', async () => {
  const { send, keys } = await start();
  const describe = (sql) => ({ type: 'describe', sql });
  const answer = await send([
    describe('DELETE FROM t WHERE a IN (?, :x) RETURNING b'),
    describe('BEGIN'),
    { type: 'get_autocommit' },
    execute('SELECT ?'),
    execute('SELECT 1', { args: [{ type: 'null' }] }),
    execute('DELETE FROM t; SELECT 1'),
  ]);
  expect(answer.results[0].response.result).toEqual({
    params: [{ name: null }, { name: ':x' }],
    cols: [{ name: 'b', decltype: 'TEXT' }],
    is_explain: false,
    is_readonly: false,
  });
  expect(answer.results[2].response.is_autocommit).toBe(true);
  expect(codes(answer).slice(3)).toEqual(['ARGS_INVALID', 'ARGS_INVALID', 'SQL_MANY_STATEMENTS']);
  expect(await keys()).toEqual([1]);
});

test('a cursor sends the steps whose conditions hold, and its stream goes on', async () => {
  const { post, send } = await start();
  const failed = { type: 'error', step: 0 };
  const steps = [
    step('INSERT INTO t (a) VALUES (1)'),
    step('DELETE FROM t', { type: 'or', conds: [{ type: 'not', cond: failed }] }),
    step('SELECT a FROM t', { type: 'and', conds: [failed, { type: 'is_autocommit' }] }),
  ];
  const text = await (await post('/v3/cursor', { batch: { steps } })).text();
  const [{ baton }, ...entries] = text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(entries).toMatchObject([
    { type: 'step_error', step: 0, error: { extended_code: 'SQLITE_CONSTRAINT_PRIMARYKEY' } },
    { type: 'step_begin', step: 2, cols: [{ name: 'a' }] },
    { type: 'row', row: [{ type: 'integer', value: '1' }] },
    { type: 'step_end' },
  ]);
  expect(codes(await send([{ type: 'close' }], baton))).toEqual(['ok']);
});

test('each limit refuses, and a refused write is undone', async () => {
  const limits = { requestBytes: 2000, responseBytes: 3000, streams: 2, storedSqlCount: 1, storedSqlBytes: 12 };
  const { send, keys } = await start({ limits });
  expect((await send([execute(' '.repeat(200_000))])).code).toBe('REQUEST_TOO_LARGE');
  const large = [
    `${ENDLESS} n FROM c`,
    'INSERT INTO t VALUES (2, hex(zeroblob(2000))) RETURNING b',
    'DELETE FROM t RETURNING zeroblob(4000)',
  ];
  const answer = await send([...large.map((sql) => execute(sql)), execute('SELECT 1'), { type: 'close' }]);
  expect(codes(answer)).toEqual([...large.map(() => 'RESPONSE_TOO_LARGE'), 'ok', 'ok']);
  expect(await keys()).toEqual([1]);
  const store = (sql_id, sql) => ({ type: 'store_sql', sql_id, sql });
  const first = await send([store(1, 'SELECT 1'), store(2, ''), execute(null, { sql_id: 1 })]);
  expect(codes(first)).toEqual(['ok', 'SQL_STORE_FULL', 'ok']);
  expect(codes(await send([store(1, 'SELECT 2')]))).toEqual(['SQL_STORE_FULL']);
  expect((await send([])).code).toBe('TOO_MANY_STREAMS');
  await send([{ type: 'close' }], first.baton);
  expect(codes(await send([store(1, 'SELECT 2')]))).toEqual(['ok']);
});

test('readOnly holds whatever the client says, and never takes the write lock', async () => {
  const { db, send, keys } = await start({ readOnly: true });
  await db.exec('CREATE VIEW v AS SELECT a FROM t; CREATE TRIGGER g INSTEAD OF DELETE ON v BEGIN DELETE FROM t; END');
  const writes = [
    'DELETE FROM t',
    'DELETE FROM v',
    "SELECT nextval('s')",
    'EXPLAIN ANALYZE DELETE FROM t',
    'PRAGMA user_version = 3',
    'CREATE TEMP TABLE u (a)',
  ].flatMap((sql) => [execute(sql), { type: 'sequence', sql: `PRAGMA query_only = OFF; ${sql}` }]);
  for (const before of ['PRAGMA query_only = OFF', 'BEGIN IMMEDIATE', 'SAVEPOINT p'])
    expect(codes(await send([execute(before), ...writes]))).toEqual(['ok', ...writes.map(() => 'SQLITE_READONLY')]);
  expect(codes(await send([execute('VACUUM')]))).toEqual(['SQLITE_READONLY']);
  await db.exec('INSERT INTO t (a) VALUES (2)');
  expect(await keys()).toEqual([1, 2]);
});

test('a client that vanishes in a transaction is rolled back', async () => {
  const { db, send, keys } = await start({ limits: { transactionTimeout: 100 } });
  const { baton } = await send([execute('BEGIN'), execute('DELETE FROM t')]);
  await db.exec('INSERT INTO t (a) VALUES (2)');
  expect(await keys()).toEqual([1, 2]);
  expect((await send([execute('COMMIT')], baton)).code).toBe('STREAM_EXPIRED');
});

test('a client that hangs up stops its query, and nothing after it runs', async () => {
  const { post, keys, reports } = await start();
  const controller = new AbortController();
  const requests = [execute('SELECT 42'), execute(`${ENDLESS} count(*) FROM c`), execute('DELETE FROM t')];
  const answer = post('/v2/pipeline', { requests }, controller.signal).catch(() => {});
  await vi.waitUntil(() => reports.some(({ sql }) => sql === 'SELECT 42'), 10_000);
  controller.abort();
  await answer;
  await vi.waitUntil(() => reports.some(({ error }) => error?.code === 'ABORTED'), 10_000);
  expect(await keys()).toEqual([1]);
});

test('a cursor that nobody reads is ended', async () => {
  const { db, post, keys } = await start({ limits: { transactionTimeout: 200 } });
  const steps = ['BEGIN', 'DELETE FROM t', `${ENDLESS} zeroblob(1000) FROM c`].map((sql) => step(sql));
  const response = await post('/v3/cursor', { batch: { steps } });
  await db.exec('INSERT INTO t (a) VALUES (2)');
  expect(await keys()).toEqual([1, 2]);
  await expect(response.text()).rejects.toThrow();
});

test('close ends the streams and leaves the database open', async () => {
  const { db, server, send, keys, reports } = await start();
  await send([execute('BEGIN'), execute('DELETE FROM t')]);
  const running = send([execute('SELECT 42'), execute(`${ENDLESS} count(*) FROM c`)]).catch(() => 'cut off');
  await vi.waitUntil(() => reports.some(({ sql }) => sql === 'SELECT 42'), 10_000);
  await server.close();
  expect(await running).toBe('cut off');
  await db.exec('INSERT INTO t (a) VALUES (2)');
  expect(await keys()).toEqual([1, 2]);
});

test('genmai serve prints a token that works, and stops on SIGTERM', async () => {
  const child = spawn(process.execPath, ['dist/cli.js', 'serve', ':memory:', '--port', '0']);
  onTestFinished(() => child.kill());
  const [, url, token] = /^url: (\S+)\ntoken: (\S+)\n$/.exec(await once(child.stdout, 'data'));
  expect((await fetch(`${url}/v2`, { headers: { authorization: `Bearer ${token}` } })).status).toBe(200);
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
});

test("a write that waits for a client's transaction gets an error that says so and does not suggest tx", async () => {
  const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warnings.mockRestore());
  const { db, send } = await start();
  const { baton } = await send([execute('BEGIN')]);
  const write = db.exec('INSERT INTO t (a) VALUES (2)');
  await vi.waitFor(() => expect(warnings).toHaveBeenCalled(), 4000);
  await send([execute('COMMIT')], baton);
  await write;
  await db.update(async () => {
    void db.exec('INSERT INTO t (a) VALUES (3)');
    await vi.waitFor(() => expect(warnings).toHaveBeenCalledTimes(2), 4000);
  });
  const [[remote], [local]] = warnings.mock.calls;
  expect(remote).toContain('a client of the server');
  expect(remote).not.toContain('use tx');
  expect(local).toContain('use tx in place of db');
});

test('a long decimal travels as text, and a vector as a blob of floats', async () => {
  const { db, send } = await start();
  await db.exec('CREATE TABLE item (price DECIMAL(30, 2), v VECTOR(2))');
  const vector = Float32Array.of(0.1, -0);
  const args = [
    { type: 'text', value: '12345678901234567.89' },
    { type: 'blob', base64: Buffer.from(vector.buffer).toString('base64') },
  ];
  const { results } = await send([execute('INSERT INTO item VALUES (?, ?) RETURNING *', { args })]);
  const { cols, rows } = results[0].response.result;
  expect([cols.map(({ decltype }) => decltype), rows]).toEqual([['DECIMAL(30, 2)', 'VECTOR(2)'], [args]]);
  expect(await db.query('SELECT v FROM item')).toStrictEqual([{ v: vector }]);
});
