/** Recovering an encrypted database after damage, a crash or a mistake. */
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'genmai';
import { PrismaGenmai } from 'genmai/prisma';
import { expect, test } from 'vitest';
import { entriesOf, headerOf, keyOf } from '../support/encrypted.js';
import { database, failure, TARGETS, value } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';

const encryption = keyOf(1);

test('dropping a damaged table makes the database sound again', async () => {
  const { engine, data } = watchedEngine();
  const first = await open(engine, { encryption, blockSize: 64 });
  await first.exec(
    'CREATE TABLE t AS SELECT value AS n FROM generate_series(1, 99) AS g(value); CREATE INDEX ON t (n)',
  );
  await first.close();
  const blocks = (await entriesOf(data)).filter(([key]) => /^[TI]/.test(key) && key[5] === '\x01');
  await data.commit(blocks.map(([key, bytes]) => [key, bytes.with(30, bytes[30] ^ 1)]));

  const db = await database(engine, { encryption });
  await failure(db.query('SELECT * FROM t'), 'CORRUPT');
  await db.exec('DROP TABLE t');
  await db.compact();
  await db.backup(watchedEngine().engine);
  expect((await db.check()).problems).toEqual([]);
});

test('a mark that is left from an encrypted database does not lock an unencrypted one', async () => {
  const path = TARGETS.level();
  const mark = join(path, 'ENCRYPTED');
  const source = await database(':memory:');
  await source.exec('CREATE TABLE t AS SELECT 7 AS n');
  await source.backup(path);
  writeFileSync(mark, '');
  for (const readOnly of [true, false]) {
    const db = await database(path, { readOnly });
    expect([await value(db, 'SELECT n FROM t'), existsSync(mark)]).toEqual([7, readOnly]);
  }
});

test('a key may be wiped as soon as a call has returned', async () => {
  const withWipedKey = (byte, call) => {
    const secret = keyOf(byte);
    const result = call(secret);
    secret.key.fill(0);
    return result;
  };
  const [source, copy, path] = [watchedEngine().engine, watchedEngine().engine, TARGETS.level()];
  const opens = async (target, byte) => (await database(target, { encryption: keyOf(byte), readOnly: true })).check();
  const db = await withWipedKey(1, (encryption) => database(source, { encryption }));
  expect((await opens(source, 1)).ok).toBe(true);
  await withWipedKey(2, (encryption) => db.backup(copy, { encryption }));
  await withWipedKey(3, (next) => db.changePassphrase(next));
  await (await withWipedKey(4, (encryption) => new PrismaGenmai(path, { encryption })).connect()).dispose();
  const checks = [await opens(copy, 2), await opens(source, 3), await opens(path, 4)];
  expect(checks.map(({ ok }) => ok)).toEqual([true, true, true]);
});

// Older releases read this header first, and refuse a format above 2.
test('the header has format 3 after a creation, a backup and a change of key', async () => {
  const [plain, created, copy] = [await database(':memory:'), watchedEngine(), watchedEngine()];
  const formatOf = ({ data }) => headerOf(data.snapshot().get('meta/format')).format;
  const db = await database(created.engine, { encryption });
  await plain.backup(copy.engine, { encryption });
  const formats = [formatOf(created), formatOf(copy)];
  await db.changePassphrase(keyOf(2));
  expect([...formats, formatOf(created)]).toEqual([3, 3, 3]);
});
