import { cpSync, existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { open } from 'genmai';
import { PrismaGenmai } from 'genmai/prisma';
import { contractTests } from 'genmai/testing';
import { describe, expect, test } from 'vitest';
import { open as openInBrowser } from '../../src/browser.ts';
import { DataCipher, randomKey } from '../../src/encryption/cipher.ts';
import { EncryptedEngine } from '../../src/encryption/encrypted-engine.ts';
import { MemoryEngine } from '../../src/engine/memory.ts';
import { headerWrite } from '../../src/storage/format-header.ts';
import { entriesOf, filesOf, headerOf, keyOf } from '../support/encrypted.js';
import { column, database, failure, folder, ROOT, TARGETS, value } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';

const encryption = keyOf(1);

async function create(target, options = { encryption }) {
  const db = await open(target, options);
  await db.exec(SETUP);
  await db.close();
  return target;
}
const SETUP = "CREATE TABLE note (id INT PRIMARY KEY, text TEXT); INSERT INTO note VALUES (1, 'one'), (2, 'two')";

/** An engine whose data outlives `close`. */
function lasting(data = new MemoryEngine()) {
  return { shared: false, snapshot: () => data.snapshot(), commit: (writes) => data.commit(writes), close() {} };
}

describe('the contract of an engine', () => {
  const factory = { open: () => new EncryptedEngine(new MemoryEngine(), new DataCipher(randomKey())), durable: false };
  for (const { name, run } of contractTests(factory)) test(name, () => run());

  test('scans give hidden keys in order, from any bound and in both directions', async () => {
    const [plain, encrypted] = [new MemoryEngine(), factory.open()];
    const keys = [
      'T1',
      'defs/',
      'defs/a',
      'defs/b',
      'defs/c',
      'defs0',
      'meta/format',
      'meta/head',
      'nums/a',
      'nums/b',
      't',
    ];
    for (const engine of [plain, encrypted])
      await engine.commit(
        keys.map((key) => [key, Buffer.from(key)]),
        {},
      );
    const read = (engine, range) => {
      const { entries, done } = engine.snapshot().scan(range);
      const found = entries.map(([key, bytes]) => `${key}=${Buffer.from(bytes)}`);
      if (done) return found;
      const [last] = entries.at(-1);
      return [...found, ...read(engine, range.reverse ? { ...range, end: last } : { ...range, start: `${last}\0` })];
    };
    for (const [i, start] of keys.entries())
      for (const end of [...keys.slice(i + 1), '\x7f'])
        for (const reverse of [false, true])
          expect(read(encrypted, { start, end, reverse, limit: 2 })).toEqual(
            read(plain, { start, end, reverse, limit: 2 }),
          );
  });
});

test.each(['level', 'lmdb'])('%s: only the right key opens the database', async (engine) => {
  const target = await create(TARGETS[engine]());
  for (const readOnly of [false, true]) {
    await failure(open(target, { readOnly }), 'PASSPHRASE', /is encrypted; give its passphrase/);
    await failure(open(target, { readOnly, encryption: keyOf(2) }), 'PASSPHRASE', /the key for .* is wrong/);
    await failure(open(target, { readOnly, encryption: { passphrase: 'x' } }), 'PASSPHRASE', /encrypted with a key/);
    const db = await database(target, { readOnly, encryption });
    expect([await column(db, 'SELECT text FROM note'), (await db.check()).ok]).toEqual([['one', 'two'], true]);
    if (!readOnly) await db.compact();
    await db.close();
  }
});

test("a refusal changes no byte of LevelDB's files, even with salvage", async () => {
  const [encrypted, plain] = [await create(TARGETS.level()), await create(TARGETS.level(), {})];
  const before = [filesOf(encrypted), filesOf(plain)];
  for (const salvage of [false, true]) {
    await failure(open(encrypted, { salvage }), 'PASSPHRASE');
    await failure(open(encrypted, { salvage, encryption: keyOf(2) }), 'PASSPHRASE');
    await failure(open(plain, { salvage, encryption }), 'MISUSE', /is not encrypted/);
  }
  expect([filesOf(encrypted), filesOf(plain)]).toEqual(before);
  expect(before[0].GENMAI).toBe('Genmai database, format 3\n');

  rmSync(join(encrypted, 'ENCRYPTED'));
  await failure(open(encrypted), 'PASSPHRASE');
  await (await open(encrypted, { encryption })).close();
  expect(existsSync(join(encrypted, 'ENCRYPTED'))).toBe(true);
});

test('a bad option creates nothing, and its error does not repeat it', async () => {
  const target = TARGETS.level();
  const bad = [
    ...['hunter2', null, false, {}, ['hunter2'], { hunter2: 1 }, new Uint8Array(32), { password: 'hunter2' }],
    ...[undefined, '', 7].map((passphrase) => ({ passphrase })),
    ...[new Uint8Array(31), 'hunter2'.padEnd(32)].map((key) => ({ key })),
    { ...encryption, passphrase: 'hunter2' },
  ];
  for (const each of bad) {
    const error = await failure(open(target, { encryption: each }), 'MISUSE', /"encryption"/);
    expect(inspect(error)).not.toContain('hunter2');
  }
  await failure(open(target, { encryption, mustExist: true }), 'NOT_FOUND');
  await failure(open(lasting(), { encryption, readOnly: true }), 'NOT_FOUND');
  expect(existsSync(target)).toBe(false);
});

test('a browser refuses it, with the reason', async () => {
  await failure(openInBrowser(':memory:', { encryption }), 'MISUSE', /needs Node.js: a browser has no scrypt/);
  const db = await openInBrowser(':memory:');
  await failure(db.backup(lasting(), { encryption }), 'MISUSE', /needs Node.js/);
});

test('the fixture opens with its passphrase in either Unicode form, and the handle does not show that', async () => {
  const target = TARGETS.level();
  cpSync(join(ROOT, 'test/fixtures/format-3/encrypted'), target, { recursive: true });
  const reports = [];
  const passphrase = 'genmaicha au cafe\u0301';
  const db = await database(target, { encryption: { passphrase }, onStatement: (each) => reports.push(each) });
  expect(
    await db.query("SELECT id, author FROM letter WHERE MATCH (body) AGAINST ('harbour') AND id > 195 ORDER BY id"),
  ).toEqual([
    { id: 196, author: { name: 'writer 196' } },
    { id: 198, author: { name: 'writer 198' } },
    { id: 200, author: { name: 'writer 200' } },
  ]);
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: 200 });
  expect(inspect([db, reports], { depth: 12, showHidden: true, maxArrayLength: 20 })).not.toContain('genmaicha');
});

test('the fixture on LMDB opens with its key', async () => {
  const path = join(folder(), 'db.lmdb');
  cpSync(join(ROOT, 'test/fixtures/format-3/encrypted.lmdb'), path);
  const db = await database(`lmdb:${path}`, { encryption: keyOf(7) });
  expect(await value(db, 'SELECT body FROM letter WHERE author.name = ?', 'writer 3')).toBe('letter 3 from the hills');
  expect(await db.check()).toEqual({ ok: true, problems: [], rows: 200 });
});

test('any entry that is changed, cut, moved, or swapped for a plain one is CORRUPT', async () => {
  const entries = await entriesOf(await create(lasting()));
  const plain = new Map(await entriesOf(await create(lasting(), {})));
  const stranger = new Map(await entriesOf(await create(lasting())));
  const values = entries.filter(([key]) => key !== 'meta/format');
  expect(values.length).toBeGreaterThan(6);
  for (const [i, [key, bytes]] of values.entries()) {
    const flipped = [0, 16, 28, bytes.length - 1].map((at) => bytes.with(at, bytes[at] ^ 1));
    const others = [values.at(i - 1)[1], plain.get(key), stranger.get(key)].filter(Boolean);
    for (const changed of [...flipped, bytes.subarray(0, 20), ...others]) {
      const engine = lasting();
      await engine.commit([...new Map(entries).set(key, changed)]);
      const read = async () => {
        const db = await database(engine, { encryption, readOnly: true });
        await db.backup(lasting());
      };
      await failure(read, 'CORRUPT', /fails authentication/);
    }
  }
});

test('a header that is stripped, changed or absurd is refused', async () => {
  const engine = await create(lasting());
  const stored = engine.snapshot().get('meta/format');
  const header = headerOf(stored);
  const withFields = (fields) => headerWrite({ ...header, encryption: { ...header.encryption, ...fields } })[1];
  for (const [bytes, code] of [
    [undefined, 'CORRUPT'],
    [stored.with(40, 0), 'CORRUPT'],
    [headerWrite({ format: 2, codec: null })[1], 'MISUSE'],
    [headerWrite({ ...header, format: 2 })[1], 'PASSPHRASE'],
    [withFields({ cipher: 'none' }), 'CORRUPT'],
    [withFields({ kdf: 'scrypt', N: 2 ** 30, r: 8, p: 1 }), 'CORRUPT'],
    [withFields({ kdf: 'scrypt', N: 2 ** 17, r: 8, p: 1e6 }), 'CORRUPT'],
  ]) {
    await engine.commit([['meta/format', bytes]]);
    await failure(open(engine, { encryption }), code);
  }
});

test('a writer takes new subkeys, and no nonce repeats', () => {
  const key = randomKey();
  const [writer, reader] = [new DataCipher(key, 2), new DataCipher(key)];
  const stored = Array.from({ length: 2200 }, () => Buffer.from(writer.encrypt(Uint8Array.of(5), 'key')));
  const distinct = (start, end) => new Set(stored.map((bytes) => bytes.toString('hex', start, end))).size;
  expect([distinct(0, 16), distinct(16, 28)]).toEqual([1100, 2200]);
  expect([...stored, stored[0]].every((bytes) => reader.decrypt(bytes, 'key')[0] === 5)).toBe(true);
});

test('it works with a codec, and keeps within the capacity of an engine', async () => {
  const codec = { name: 'reversed', encode: (bytes) => bytes.reverse(), decode: (bytes) => bytes.reverse() };
  const watch = watchedEngine({ late: true, shared: true, capacity: { writes: 200, bytes: 20_000 } });
  const options = { encryption, codec, blockSize: 64 };
  const db = await database(watch.engine, options);
  await db.exec('CREATE TABLE t AS SELECT value AS n FROM generate_series(1, 3000) AS g(value); CREATE INDEX ON t (n)');
  await db.close();
  await failure(open(watch.engine, { encryption }), 'MISUSE', /the codec "reversed"/);
  expect(await value(await database(watch.engine, options), 'SELECT sum(n) FROM t')).toBe(4_501_500);
  expect(watch.commits).toBeGreaterThan(5);
});

test('two instances that race to create a database agree on one key, and see each other', async () => {
  const { engine } = watchedEngine({ late: true, shared: true });
  const [first, second] = await Promise.all([database(engine, { encryption }), database(engine, { encryption })]);
  await first.exec(SETUP);
  for await (const rows of second.query('SELECT * FROM note').watch()) {
    if (rows.length === 3) break;
    await first.exec("INSERT INTO note VALUES (3, 'three')");
  }
  expect(await value(second, 'SELECT text FROM note WHERE id = 3')).toBe('three');
});

test("Prisma's adapter opens a target with its key", async () => {
  const driver = await new PrismaGenmai(await create(TARGETS.level()), { encryption }).connect();
  const { rows } = await driver.queryRaw({ sql: 'SELECT text FROM note', args: [], argTypes: [] });
  await driver.dispose();
  expect(rows).toEqual([['one'], ['two']]);
});
