import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { keyOf } from '../support/encrypted.js';
import { column, database, failure, TARGETS, value, warningsOf } from '../support/fixtures.js';

const find = (path, pattern) => readdirSync(path).find((name) => pattern.test(name));
const filesOf = (path) => readdirSync(path).map((name) => [name, readFileSync(join(path, name), 'latin1')]);
const upTo = (count) => Array.from({ length: count }, (_, i) => i + 1);
const ROWS = 12;

/** A folder as a crash would leave it: row 0 is in table files, and each later row is one commit in the log. */
async function crashed(options) {
  const [live, path] = [TARGETS.level(), TARGETS.level()];
  const db = await open(live, { sync: false, ...options });
  await db.exec("CREATE TABLE t (id INT PRIMARY KEY, v TEXT); INSERT INTO t VALUES (0, 'older')");
  await db.compact();
  await db.exec("UPDATE t SET v = 'old'");
  await db.compact();
  const log = find(live, /\.log$/);
  const ends = [];
  for (const id of upTo(ROWS)) {
    await db.exec("INSERT INTO t VALUES (?, repeat('x', 9000))", id);
    ends[id] = statSync(join(live, log)).size;
  }
  cpSync(live, path, { recursive: true });
  await db.close();
  return { path, log, ends };
}

function change(file, edit) {
  const bytes = edit(readFileSync(file));
  writeFileSync(file, bytes);
  return bytes;
}

const flip = (at) => (bytes) => bytes.with(at, bytes[at] ^ 1);

/** Adds a second log with intact records. LevelDB has two logs while it writes the first one to a table file. */
function addLaterLog(path, log) {
  cpSync(join(path, log), join(path, '000900.log'));
}

async function salvaged(path, options) {
  const before = filesOf(path);
  await failure(open(path, { encryption: options?.encryption }), 'CORRUPT');
  expect(filesOf(path)).toEqual(before);
  let db;
  const warnings = await warningsOf(async () => {
    db = await database(path, { salvage: true, ...options });
  });
  expect([(await db.check()).problems, await value(db, 'SELECT v FROM t WHERE id = 0')]).toEqual([[], 'old']);
  const ids = await column(db, 'SELECT id FROM t WHERE id > 0');
  await db.close();
  return { ids, warnings, kept: find(path, /^salvaged-/) };
}

test('salvage keeps the commits before the first damage, and sets the damaged log aside', async () => {
  const { path, log, ends } = await crashed();
  const damaged = change(join(path, log), flip(ends[4] + 100));
  const { ids, warnings, kept } = await salvaged(path);
  expect([ids, warnings]).toEqual([upTo(4), [expect.stringContaining(kept)]]);
  expect(readFileSync(join(path, kept, log)).equals(damaged)).toBe(true);
  expect(await value(await database(path), 'SELECT count(*) FROM t')).toBe(5);
});

test('an encrypted folder is salvaged only with its key, and warns once', async () => {
  const options = { encryption: keyOf(1) };
  const { path, log, ends } = await crashed(options);
  change(join(path, log), flip(ends[4] + 100));
  const before = filesOf(path);
  for (const encryption of [undefined, keyOf(2)])
    await failure(open(path, { salvage: true, encryption }), 'PASSPHRASE');
  expect(filesOf(path)).toEqual(before);
  const { ids, warnings, kept } = await salvaged(path, options);
  expect([ids, warnings]).toEqual([upTo(4), [expect.stringContaining(kept)]]);
});

test('an encrypted folder that has lost its manifest is salvaged', async () => {
  const options = { encryption: keyOf(1) };
  const { path } = await crashed(options);
  rmSync(join(path, find(path, /^MANIFEST/)));
  expect((await salvaged(path, options)).ids).toEqual(upTo(ROWS));
});

test('a read-only salvage changes no file', async () => {
  const { path, log, ends } = await crashed();
  change(join(path, log), flip(ends[4] + 100));
  const before = filesOf(path);
  expect((await salvaged(path, { readOnly: true })).ids).toEqual(upTo(4));
  expect(filesOf(path)).toEqual(before);
});

test.each([
  ['is damaged', 4, (file, at) => change(file, flip(at))],
  ['ends in half a record', 4, (file, at) => change(file, (bytes) => bytes.subarray(0, at))],
  ['is missing', 0, (file) => rmSync(file)],
])('when a log %s, the logs after it are not replayed', async (_, rows, damage) => {
  const { path, log, ends } = await crashed();
  addLaterLog(path, log);
  damage(join(path, log), ends[4] + 100);
  const { ids, kept } = await salvaged(path);
  expect(ids).toEqual(upTo(rows));
  expect(readdirSync(join(path, kept))).toContain('000900.log');
});

test('damage to a log that the table files have replaced loses nothing', async () => {
  const { path, log } = await crashed();
  writeFileSync(join(path, '000001.log'), flip(100)(readFileSync(join(path, log))));
  expect(await value(await database(path), 'SELECT count(*) FROM t')).toBe(ROWS + 1);
});

test.each([
  ['a damaged manifest', (path) => change(join(path, find(path, /^MANIFEST/)), flip(60))],
  ['a missing manifest', (path) => rmSync(join(path, find(path, /^MANIFEST/)))],
  ['a missing CURRENT', (path) => rmSync(join(path, 'CURRENT'))],
])('salvage rebuilds %s from the other files', async (_, damage) => {
  const { path } = await crashed();
  damage(path);
  await failure(open(path, { salvage: true, readOnly: true }), 'CORRUPT');
  expect((await salvaged(path)).ids).toEqual(upTo(ROWS));
  expect(await value(await database(path), 'SELECT count(*) FROM t')).toBe(ROWS + 1);
});
