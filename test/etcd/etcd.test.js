import { execFileSync } from 'node:child_process';
import { generateKeyPairSync, randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { Etcd3 } from 'etcd3';
import { open } from 'genmai';
import { openEtcd } from 'genmai/etcd';
import { importData } from 'genmai/io';
import { contractTests } from 'genmai/testing';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { auditBank, createBank, startWorker } from '../support/bank.js';
import { CLI, database, execute, failure, folder, rounds, SEED, script, TARGETS, value } from '../support/fixtures.js';
import { defineSqlTests } from '../support/sql-file.js';
import { startCluster } from './cluster.js';

let cluster;
const newTarget = (name = randomUUID(), hosts = cluster.hosts) => `etcd://${hosts}/${name}`;

beforeAll(async () => {
  cluster = await startCluster(3);
});
afterAll(() => cluster?.stop());

async function ownServer(flags, scheme) {
  const server = await startCluster(1, flags, scheme);
  onTestFinished(server.stop);
  return server;
}

describe('the contract', () => {
  for (const { name, run } of contractTests({ open: (data) => openEtcd(newTarget(data)) })) test(name, () => run());
});

describe('SQL', () => defineSqlTests(newTarget));

test('an encrypted database splits a large build, and its key is changed beside another client', async () => {
  const [target, first, second] = [newTarget(), { key: randomBytes(32) }, { key: randomBytes(32) }];
  const [db, other] = await Promise.all([1, 2].map(() => database(target, { encryption: first })));
  await db.exec("CREATE TABLE t AS SELECT repeat('x', 200) || n AS s FROM generate_series(1, 20000) AS g(n)");
  await Promise.all([db.changePassphrase(second), other.exec('CREATE INDEX ON t (s)')]);
  await failure(open(target), 'PASSPHRASE');
  await failure(open(target, { encryption: first }), 'PASSPHRASE');
  expect(await (await database(target, { encryption: second })).check()).toEqual({
    ok: true,
    problems: [],
    rows: 20_000,
  });
});

test("a live query follows another client's commits", async () => {
  const target = newTarget();
  const [watching, writing] = [await database(target), await database(target)];
  await writing.exec('CREATE TABLE t (n INT)');
  const counts = [];
  for await (const [[count]] of watching.query('SELECT count(*) FROM t').scan().watch()) {
    if (counts.push(count) === 3) break;
    await writing.exec('INSERT INTO t VALUES (1)');
  }
  expect(counts).toEqual([0, 1, 2]);
});

test('three processes keep the bank whole while the leader is killed and restarted', { timeout: 600_000 }, async () => {
  const target = newTarget();
  const db = await database(target);
  await createBank(db);
  const workers = [0, 1, 2].map((i) => startWorker(target, `w${i}`, SEED + i, { SCHEMA_PAUSE: '1500' }));
  const advance = () => Promise.all(workers.map((worker) => worker.advance(5)));
  try {
    for (let round = 0; round < rounds('KILLS', 2); round++) {
      await advance();
      const leader = await cluster.leader();
      await cluster.kill(leader);
      await advance().finally(() => cluster.start(leader));
    }
    await cluster.leader();
    await advance();
  } finally {
    await Promise.all(workers.map((worker) => worker.stop()));
  }
  const acknowledged = workers.flatMap((worker) => worker.acknowledged());
  expect(await auditBank(db, acknowledged)).toBe(acknowledged.length);
  if (process.env.KILLS) console.log({ transfers: acknowledged.length });
});

test('a commit whose reply is lost is found to have happened, though others have committed since', async () => {
  const name = randomUUID();
  const direct = await database(newTarget(name));
  await direct.exec('CREATE TABLE t (who TEXT)');
  let state = 'armed';
  let blocked = Promise.resolve();
  const proxy = createServer(async (client) => {
    client.on('error', () => {});
    await blocked;
    const server = connect(Number(cluster.hosts[0].split(':')[1]), '127.0.0.1').on('error', () => {});
    client.on('close', () => server.destroy()).pipe(server);
    server.pipe(client);
    client.on('data', (bytes) => {
      if (state !== 'armed' || !bytes.includes('through the proxy')) return;
      state = 'cut';
      server.unpipe(client);
      blocked = (async () => {
        while ((await value(direct, 'SELECT count(*) FROM t')) === 0);
        await direct.exec("INSERT INTO t VALUES ('direct')");
        client.destroy();
      })();
    });
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  onTestFinished(() => void proxy.close());
  const db = await database(newTarget(name, [`127.0.0.1:${proxy.address().port}`]));
  await db.exec("INSERT INTO t VALUES ('through the proxy')");
  expect([state, await db.query('SELECT who FROM t').scan()]).toEqual(['cut', [['through the proxy'], ['direct']]]);
});

test("etcd's limits name their settings, and long work keeps within them", async () => {
  const db = await database(newTarget());
  const rows = Array.from({ length: 1000 }, (_, n) => ({ n }));
  await db.exec('CREATE TABLE t');
  const names = rows.slice(0, 200).map(({ n }) => `CREATE TABLE t${n}`);
  await failure(db.exec(names.join(';')), 'LIMIT', '--max-txn-ops');
  await failure(db.exec('INSERT INTO t VALUES ?', { bytes: randomBytes(3_000_000) }), 'LIMIT', '--max-request-bytes');
  const lines = () => Readable.from(rows.map((row) => JSON.stringify(row)));
  await importData(db, lines(), { table: 't', batch: 500 });
  await importData(db, lines(), { table: 'fresh' });
  await db.exec('CREATE INDEX ON t (n); ALTER TABLE fresh ADD m INT DEFAULT 1');

  const [local, remote] = [TARGETS.level(), newTarget()];
  await db.backup(local);
  expect((await execute(process.execPath, [CLI, 'backup', local, remote])).status).toBe(0);
  expect(await (await database(remote)).check()).toEqual({ ok: true, problems: [], rows: 2000 });
});

test('a compacted revision and a full quota name their settings', async () => {
  const { hosts } = await ownServer(['--quota-backend-bytes=2000000']);
  const db = await database(newTarget('small', hosts));
  await db.exec('CREATE TABLE t');
  const old = await db.begin(false);
  await db.exec('INSERT INTO t VALUES {}');
  const client = new Etcd3({ hosts });
  onTestFinished(() => client.close());
  await client.kv.compact({
    revision: (await client.kv.range({ key: Buffer.from('x') })).header.revision,
    physical: true,
  });
  await failure(old.query('SELECT * FROM t'), 'LIMIT', '--auto-compaction-retention');
  await failure(
    async () => {
      for (let i = 0; i < 200; i++) await db.exec('INSERT INTO t VALUES ?', { bytes: randomBytes(300_000) });
    },
    'LIMIT',
    '--quota-backend-bytes',
  );
});

test('TLS and a password', async () => {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(folder(), name));
  execFileSync(
    'openssl',
    [
      'req',
      '-x509',
      '-newkey',
      'rsa:2048',
      '-nodes',
      '-keyout',
      key,
      '-out',
      cert,
      '-subj',
      '/CN=localhost',
      '-addext',
      'subjectAltName=DNS:localhost,IP:127.0.0.1',
    ],
    { stdio: 'ignore' },
  );
  const { hosts } = await ownServer([`--cert-file=${cert}`, `--key-file=${key}`], 'https');
  const host = hosts[0].replace('127.0.0.1', 'localhost');
  const admin = new Etcd3({ hosts: `https://${host}`, credentials: { rootCertificate: readFileSync(cert) } });
  onTestFinished(() => admin.close());
  await (await admin.user('root').create('p@ss')).addRole('root');
  await admin.auth.authEnable();
  expect(
    await value(await database(`etcds://root:p%40ss@${host}/db?ca=${cert}`), 'CREATE TABLE t; SELECT count(*) FROM t'),
  ).toBe(0);
  await failure(open(`etcds://root:wrong@${host}/db?ca=${cert}`), 'IO', 'username and password');
  await failure(open(`etcd://${host}/db?timeout=300`), 'IO', 'does not answer');
});

test('a script that forgets close still exits', async () => {
  const source = "import { open } from 'genmai'; await (await open(process.argv[1])).exec('CREATE TABLE t');";
  expect(await script(source, [newTarget()], { timeout: 20_000 })).toMatchObject({ status: 0, stderr: '' });
});

async function withPassword(flags) {
  const server = await ownServer(flags);
  const admin = new Etcd3({ hosts: server.hosts });
  await (await admin.user('root').create('pw')).addRole('root');
  await admin.auth.authEnable().finally(() => admin.close());
  return server;
}

test('with a password, a statement outlives a restart, and in an outage ends at its timeout', async () => {
  const server = await withPassword();
  const [patient, hasty] = [
    await database(`etcd://root:pw@${server.hosts}/db`),
    await database(`etcd://root:pw@${server.hosts}/db?timeout=1000`),
  ];
  // This caches the blocks, so the next commit has nothing to read before it is sent.
  await hasty.exec('CREATE TABLE t; INSERT INTO t VALUES {}');
  const tx = await hasty.begin();
  await tx.exec('INSERT INTO t VALUES {}');
  const member = await server.leader();
  await server.kill(member);
  const count = value(patient, 'SELECT count(*) FROM t');
  await failure(tx.commit(), 'IO', 'may or may not');
  server.start(member);
  expect(await count).toBe(1);
  // A stopped process accepts connections and never answers.
  member.child.kill('SIGSTOP');
  await failure(hasty.query('SELECT * FROM t'), 'IO', 'does not answer').finally(() => member.child.kill('SIGCONT'));
});

test('a signed token is renewed when the users change', async () => {
  const pem = { format: 'pem', type: 'pkcs1' };
  const keys = generateKeyPairSync('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { ...pem, type: 'spki' },
    privateKeyEncoding: pem,
  });
  const place = folder();
  for (const [name, text] of Object.entries(keys)) writeFileSync(join(place, name), text);
  const { hosts } = await withPassword([
    `--auth-token=jwt,pub-key=${place}/publicKey,priv-key=${place}/privateKey,sign-method=RS256`,
  ]);
  const db = await database(`etcd://root:pw@${hosts}/db?timeout=5000`);
  const admin = new Etcd3({ hosts, auth: { username: 'root', password: 'pw' } });
  await admin
    .user('other')
    .create('pw')
    .finally(() => admin.close());
  expect((await db.exec('CREATE TABLE t; INSERT INTO t VALUES {}')).changes).toBe(1);
});

test('when writers race to fill the quota, exactly the commits that succeeded are stored', async () => {
  const { hosts } = await ownServer(['--quota-backend-bytes=4000000']);
  const databases = await Promise.all([...'abcdefgh'].map((name) => database(newTarget(name, hosts))));
  for (const db of databases) await db.exec('CREATE TABLE t');
  await Promise.all(
    databases.map(async (db) => {
      let acknowledged = 0;
      const fill = async () => {
        for (; ; acknowledged++) await db.exec('INSERT INTO t VALUES ?', { bytes: randomBytes(100_000) });
      };
      await failure(fill, 'LIMIT', 'etcd is full');
      expect(await value(db, 'SELECT count(*) FROM t')).toBe(acknowledged);
    }),
  );
});

test.each([false, true])(
  'a page is bounded in bytes when large values follow small ones (reverse: %s)',
  async (reverse) => {
    const engine = await openEtcd(newTarget());
    onTestFinished(() => engine.close());
    const keys = Array.from({ length: 640 }, (_, i) => `k/a long shared prefix/${String(i).padStart(4, '0')}`);
    if (reverse) keys.reverse();
    for (let i = 0; i < 600; i += 100)
      await engine.commit(
        keys.slice(i, i + 100).map((key) => [key, Uint8Array.of(1)]),
        { sync: true },
      );
    for (const key of keys.slice(600)) await engine.commit([[key, new Uint8Array(700_000)]], { sync: true });
    const [snapshot, found] = [await engine.snapshot(), []];
    for (let [range, done] = [{ start: 'k', end: 'l', reverse, limit: 1024 }, false]; !done; ) {
      const page = await snapshot.scan(range);
      expect(page.entries.reduce((sum, [, bytes]) => sum + bytes.length, 0)).toBeLessThan(20e6);
      found.push(...page.entries.map(([key]) => key));
      [range, done] = [{ ...range, ...(reverse ? { end: found.at(-1) } : { start: `${found.at(-1)}\0` }) }, page.done];
    }
    expect(found).toEqual(keys);
  },
);
