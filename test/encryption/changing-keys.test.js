import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { entriesOf, entryDecrypter, filesOf, headerOf, keyOf } from '../support/encrypted.js';
import { database, failure, ROOT, rounds, TARGETS, value } from '../support/fixtures.js';
import { watchedEngine } from '../support/watched-engine.js';

const [FIRST, SECOND, THIRD] = [keyOf(1), keyOf(2), keyOf(3)];
const count = (db) => value(db, 'SELECT count(*) FROM t');
const storedHeader = ({ data }) => data.snapshot().get('meta/format');

async function filled(target, options = { encryption: FIRST }) {
  const db = await database(target, options);
  await db.exec('CREATE TABLE t (n INT); INSERT INTO t VALUES (1), (2)');
  return db;
}

test('a change is one flushed commit of the header alone', async () => {
  const watch = watchedEngine();
  const db = await filled(watch.engine, { encryption: FIRST, sync: false });
  const [commits, { commit }] = [[], watch.engine];
  watch.engine.commit = (writes, options) => {
    commits.push([writes.map(([key]) => key), options.sync]);
    return commit(writes, options);
  };
  await db.changePassphrase('a new passphrase');
  expect(commits).toEqual([[['meta/format'], true]]);
  expect(headerOf(storedHeader(watch)).encryption).toMatchObject({ kdf: 'scrypt', N: 2 ** 17, r: 8, p: 1 });
  await failure(open(watch.engine, { encryption: FIRST }), 'PASSPHRASE', /encrypted with a passphrase/);
  expect(await count(db)).toBe(2);
});

test('a change that is refused or fails leaves the old key', async () => {
  const watch = watchedEngine();
  const db = await filled(watch.engine);
  for (const bad of [undefined, '', {}, { key: new Uint8Array(3) }]) await failure(db.changePassphrase(bad), 'MISUSE');
  watch.failAt = watch.calls + 1;
  await failure(db.changePassphrase(SECOND), 'IO');
  await db.close();
  const reader = await database(watch.engine, { encryption: FIRST, readOnly: true });
  await failure(reader.changePassphrase(SECOND), 'READ_ONLY');
  await failure((await database()).changePassphrase(SECOND), 'MISUSE', /not encrypted/);
});

test('a reader that began before a change keeps its snapshot', async () => {
  const db = await filled(':memory:', { encryption: FIRST, cacheSize: 0 });
  const reader = await db.begin(false);
  await db.changePassphrase(SECOND);
  await db.exec('UPDATE t SET n = 0');
  expect(await value(reader, 'SELECT sum(n) FROM t')).toBe(3);
});

test('other instances go on writing, raising the format and making backups with the newest key', async () => {
  const target = TARGETS.lmdb();
  const [db, other] = [await filled(target), await database(target, { encryption: FIRST })];
  const insert = (each) => each.exec('INSERT INTO t VALUES (3)');
  await Promise.all([insert(db), insert(other), db.changePassphrase(SECOND), insert(db), insert(other)]);
  await other.exec('ALTER TABLE t ADD COLUMN m INT DEFAULT 4');
  const copy = TARGETS.level();
  await other.backup(copy);
  for (const each of [target, copy]) {
    await failure(open(each, { encryption: FIRST }), 'PASSPHRASE');
    expect(await value(await database(each, { encryption: SECOND }), 'SELECT sum(m) FROM t')).toBe(24);
  }
});

test("the old wrapped key leaves LevelDB's files", async () => {
  const target = TARGETS.level();
  const db = await filled(target);
  const text = () => Object.values(filesOf(target)).join();
  // Compression may alter a few bytes of the stored key, so search for it in pieces.
  const pieces = /"wrappedKey":"([^"]+)"/.exec(text())[1].match(/.{10}/g);
  await db.changePassphrase(SECOND);
  expect(pieces.filter((piece) => text().includes(piece))).toEqual([]);
  expect(await count(db)).toBe(2);
});

test('check() finds a header that is damaged while the database is open, and a change repairs it', async () => {
  const watch = watchedEngine({ shared: true });
  const db = await filled(watch.engine);
  await watch.data.commit([['meta/format', storedHeader(watch).with(50, 0)]]);
  expect((await db.check()).problems).toEqual([expect.stringContaining('encryption key is damaged')]);
  await failure(db.backup(watchedEngine().engine), 'CORRUPT');
  await db.changePassphrase(FIRST);
  expect(await count(await database(watch.engine, { encryption: FIRST }))).toBe(2);
});

test('a backup keeps, replaces or removes the encryption', async () => {
  const [source, kept, rekeyed, clear] = Array.from({ length: 4 }, () => watchedEngine());
  const db = await filled(source.engine);
  await db.backup(kept.engine, { encryption: undefined });
  await db.backup(rekeyed.engine, { encryption: THIRD });
  await db.backup(clear.engine, { encryption: null });
  expect(headerOf(storedHeader(clear))).toEqual({ format: 2, codec: null });
  const [entry] = await entriesOf(rekeyed.data);
  expect(entryDecrypter(storedHeader(rekeyed), THIRD)(...entry)[0]).toBe(entry[0]);
  expect(() => entryDecrypter(storedHeader(source), FIRST)(...entry)).toThrow(/authenticate/);

  for (const [{ engine, data }, encryption] of [
    [kept, FIRST],
    [rekeyed, THIRD],
    [clear, undefined],
  ]) {
    const before = await entriesOf(data);
    for (const choice of [undefined, SECOND, false])
      await failure(db.backup(engine, { encryption: choice }), 'ALREADY_EXISTS');
    expect(await entriesOf(data)).toEqual(before);
    expect(await count(await database(engine, { encryption }))).toBe(2);
  }
  const target = TARGETS.level();
  for (const options of [{ encryption: true }, { encryption: { passphrase: undefined } }, { passphrase: 'x' }, null])
    await failure(db.backup(target, options), 'MISUSE');
  expect(existsSync(target)).toBe(false);
});

const CHANGER = `
  import { writeSync } from 'node:fs';
  import { open } from 'genmai';
  const keyOf = (byte) => ({ key: new Uint8Array(32).fill(byte) });
  const db = await open(process.argv[1], { encryption: keyOf(1) });
  await db.exec('CREATE TABLE t (n INT)');
  for (let n = 2; ; n++) {
    await Promise.all([db.exec('INSERT INTO t VALUES (?)', n), db.changePassphrase(keyOf(n))]);
    writeSync(1, n + ' ');
  }`;

test.each(['level', 'lmdb'])('%s: after a kill, exactly one of the old and the new key opens it', async (engine) => {
  for (let round = 0; round < rounds('KILLS', 1); round++) {
    const target = TARGETS[engine]();
    const child = spawn(process.execPath, ['--input-type=module', '-e', CHANGER, target], { cwd: ROOT });
    const ended = once(child, 'close');
    let output = '';
    child.stdout.on('data', (text) => {
      output += text;
    });
    await Promise.race([once(child.stdout, 'data'), ended]);
    await setTimeout((7 * round + 10) % 40);
    child.kill('SIGKILL');
    expect(await ended).toEqual([null, 'SIGKILL']);

    const last = Number(output.trim().split(' ').at(-1));
    const outcomes = [];
    for (const byte of [last - 1, last, last + 1]) {
      const db = await open(target, { encryption: keyOf(byte) }).catch((error) => void outcomes.push(error.code));
      if (db === undefined) continue;
      outcomes.push((await db.check()).ok && (await count(db)) >= last - 1);
      await db.close();
    }
    expect([
      ['PASSPHRASE', true, 'PASSPHRASE'],
      ['PASSPHRASE', 'PASSPHRASE', true],
    ]).toContainEqual(outcomes);
  }
});
