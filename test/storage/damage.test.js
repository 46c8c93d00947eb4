import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'genmai';
import { expect, test } from 'vitest';
import { database, failure, folder, rounds, SEED, script, TARGETS, value } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { watchedEngine } from '../support/watched-engine.js';

const QUERIES = [
  'SELECT * FROM t',
  'SELECT * FROM t WHERE n = 3',
  'SELECT * FROM t WHERE id = 77',
  'SELECT * FROM t WHERE id > 1990',
];
const answers = (db) => Promise.all(QUERIES.map((text) => db.query(text))).then(JSON.stringify);

async function fill(db) {
  await db.exec(
    "CREATE TABLE t (id INT PRIMARY KEY, n INT, ...); CREATE INDEX by_n ON t (n); INSERT INTO t (id, n, text) SELECT i, i % 50, 'row ' || i * i FROM UNNEST(generate_series(1, 2000)) i",
  );
  await db.compact();
  for (let i = 0; i < 40; i++) await db.exec('UPDATE t SET n = n + 1 WHERE id = ?', i * 50 + 27);
}

test('with a flipped bit, a cut file or a missing one, a read is right or CORRUPT', async () => {
  const random = seeded(SEED);
  const [original, copy] = [TARGETS.level(), TARGETS.level()];
  const db = await open(original, { blockSize: 500 });
  await fill(db);
  const right = await answers(db).finally(() => db.close());
  const files = readdirSync(original).filter(
    (name) => statSync(join(original, name)).size > 0 && !name.startsWith('LOG'),
  );
  const outcomes = { right: 0, CORRUPT: 0 };
  for (let round = 0; round < rounds('DAMAGES', 150); round++) {
    rmSync(copy, { recursive: true, force: true });
    cpSync(original, copy, { recursive: true });
    const file = join(copy, random.pick([...files, ...files.filter((name) => /\.(ldb|log)$/.test(name))]));
    const bytes = readFileSync(file);
    const at = random.below(bytes.length);
    bytes[at] ^= 1 << random.below(8);
    if (random.chance(0.05) && !file.endsWith('GENMAI')) rmSync(file);
    else writeFileSync(file, random.chance(0.25) ? bytes.subarray(0, at) : bytes);
    const outcome = await open(copy)
      .then((damaged) => answers(damaged).finally(() => damaged.close()))
      .then(
        (found) => (found === right ? 'right' : 'wrong'),
        (error) => (/storage format/.test(error.message) ? 'CORRUPT' : error.code),
      );
    expect(Object.keys(outcomes), `round ${round}: ${file} at ${at}`).toContain(outcome);
    outcomes[outcome]++;
  }
  expect(outcomes.CORRUPT).toBeGreaterThan(outcomes.right);
  if (process.env.DAMAGES) console.log(outcomes);
});

test('a damaged log after a crash is reported, and can be salvaged', async () => {
  const target = TARGETS.level();
  await script(
    `import { open } from 'genmai';
    const db = await open(process.argv[1]);
    await db.exec('CREATE TABLE t');
    for (let n = 0; n < 50; n++) await db.exec('INSERT INTO t VALUES ?', { n });
    process.kill(process.pid, 'SIGKILL');`,
    [target],
  );
  const log = join(
    target,
    readdirSync(target).find((name) => name.endsWith('.log')),
  );
  const bytes = readFileSync(log);
  bytes[bytes.length >> 1] ^= 4;
  writeFileSync(log, bytes);
  await failure(open(target), 'CORRUPT', 'damaged record');
  expect(readFileSync(log)).toEqual(bytes);
  expect(await value(await database(target, { salvage: true }), 'SELECT count(*) BETWEEN 1 AND 49 FROM t')).toBe(true);
});

const flip = (bytes) => bytes.with(9, bytes[9] ^ 1);
const lose = () => undefined;

test.each([
  ['a changed block', 'T', 1, flip, 'checksum'],
  ['a changed patch', 'T', 2, flip, 'checksum'],
  ['a changed root', 'T', 0, flip, 'checksum'],
  ['a block under the key of another', 'T', 1, (_, other) => other, 'checksum'],
  ['a lost block', 'T', 1, lose, 'block of rows is missing'],
  ['a lost root', 'T', 0, lose, 'should have 2000'],
  ['a lost block of an index', 'I', 1, lose, 'block of rows is missing'],
  ['a lost root of an index', 'I', 0, lose, 'missing from index "by_n"'],
])('check finds %s that the cache hides, and a scan does not pass it off', async (_, letter, kind, damage, words) => {
  const watch = watchedEngine();
  const db = await database(watch.engine, { blockSize: 500 });
  await fill(db);
  const { entries } = watch.data.snapshot().scan({ start: letter, end: `${letter}\x7f`, reverse: false, limit: 1e6 });
  const [[key, bytes], other] = entries.filter(([each]) => each.charCodeAt(5) === kind);
  await watch.data.commit([[key, damage(bytes, other?.[1])]]);
  await db.exec('CREATE TABLE later');
  expect((await db.check()).problems.join()).toContain(words);
  await db.close();
  const reopened = await database(watch.engine);
  await failure(reopened.query(letter === 'T' ? 'SELECT * FROM t' : 'SELECT * FROM t ORDER BY n'), 'CORRUPT');
  if (letter === 'I')
    expect(
      (
        await reopened
          .exec('REINDEX')
          .then(() => reopened.compact())
          .then(() => reopened.check())
      ).ok,
    ).toBe(true);
});

test.each(['level', 'lmdb'])('a backup to %s is one snapshot, though writes go on', async (engine) => {
  const db = await database(TARGETS.level());
  await fill(db);
  const total = await value(db, 'SELECT sum(n) FROM t');
  const target = TARGETS[engine]();
  let [copying, writes] = [true, 0];
  const backup = db.backup(target).finally(() => {
    copying = false;
  });
  for (; copying; writes++) await db.exec('UPDATE t SET n = n + iif(id = 1, 1, -1) WHERE id IN (1, 2000)');
  await backup;
  await failure(db.backup(target), 'ALREADY_EXISTS');
  const copy = await database(target);
  expect([writes > 0, await value(copy, 'SELECT sum(n) FROM t'), await copy.check()]).toEqual([
    true,
    total,
    { ok: true, problems: [], rows: 2000 },
  ]);
});

test('compact gives space back', async () => {
  const db = await database(join(folder(), 'db'));
  await db.exec(
    'CREATE TABLE kept; CREATE TABLE dropped AS SELECT uuid() AS u FROM UNNEST(generate_series(1, 20000)); INSERT INTO kept SELECT * FROM dropped',
  );
  await db.compact();
  const before = await db.stats();
  await db.exec('DROP TABLE dropped; DELETE FROM kept WHERE pk()[0] > 10');
  await db.compact();
  const after = await db.stats();
  expect([before.tables.map(({ rows }) => rows), after.tables]).toEqual([
    [20_000, 20_000],
    [{ name: 'kept', rows: 10, indexes: [] }],
  ]);
  expect(after.diskBytes).toBeLessThan(before.diskBytes / 10);
});
