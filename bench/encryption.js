/** Usage: node bench/encryption.js [rows]. Runs the same work on a LevelDB folder without and with encryption. */
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from '../dist/index.js';
import { inGroups, median, printTable, scramble, times, user } from './data.js';

const ROWS = Number(process.argv[2] ?? 100_000);
const ROUNDS = 3;
const groups = inGroups(times(ROWS, user), 1000);

async function milliseconds(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

async function repeat(count, work) {
  for (let i = 0; i < count; i++) await work(i);
}

async function measureOnce(folder, encrypts) {
  const options = encrypts ? { encryption: { key: randomBytes(32) } } : {};
  const path = join(folder, 'db');
  const figures = {};
  const get = (i) => db.queryRow('SELECT * FROM user WHERE id = ?', scramble(i, ROWS));
  const scan = () => db.query('SELECT count(*) FROM user WHERE age > 40');

  let db = await open(path, options);
  await db.exec('CREATE TABLE user (id INT PRIMARY KEY, ...)');
  const load = (i) => db.collection('user').insertMany(groups[i]);
  figures['load, 1,000 rows a commit, ms'] = await milliseconds(() => repeat(groups.length, load));
  const update = (i) => db.exec('UPDATE user SET age = age + 1 WHERE id = ?', scramble(i, ROWS));
  figures['500 commits of one row, ms'] = await milliseconds(() => repeat(500, update));
  await db.compact();
  figures['files, MB'] = (await db.stats()).diskBytes / 1e6;
  await db.close();

  figures['open with a key, ms'] = await milliseconds(async () => {
    db = await open(path, options);
  });
  figures['cold scan, ms'] = await milliseconds(scan);
  await repeat(20_000, get);
  figures['20,000 cached gets, ms'] = await milliseconds(() => repeat(20_000, get));
  await db.close();

  db = await open(path, { ...options, cacheSize: 0 });
  figures['5,000 gets with no cache, ms'] = await milliseconds(() => repeat(5000, get));
  if (encrypts) await db.changePassphrase('a passphrase');
  await db.close();

  figures['open with a passphrase, ms'] = await milliseconds(async () => {
    db = await open(path, encrypts ? { encryption: { passphrase: 'a passphrase' } } : {});
  });
  await db.close();
  return figures;
}

const [plain, encrypted] = [[], []];
for (let round = 0; round < 2 * ROUNDS; round++) {
  const folder = mkdtempSync(join(tmpdir(), 'genmai-bench-'));
  const encrypts = round % 2 === 1;
  (encrypts ? encrypted : plain).push(
    await measureOnce(folder, encrypts).finally(() => rmSync(folder, { recursive: true })),
  );
}
printTable(
  [`${ROWS.toLocaleString('en')} documents`, 'unencrypted', 'encrypted', 'ratio'],
  Object.keys(plain[0]).map((name) => {
    const [without, encrypting] = [plain, encrypted].map((rounds) => median(rounds.map((each) => each[name])));
    return [name, without, encrypting, encrypting / without];
  }),
);
