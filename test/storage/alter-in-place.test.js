import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { GenmaiError, open } from 'genmai';
import { expect, test } from 'vitest';
import { column, database, failure, folder, ROOT, rounds, SEED, script, TARGETS, value } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { countShortcuts, withShortcuts } from '../support/shortcuts.js';

const NAMES = ['a', 'b', 'c', 'd', 'e'];
const ODD_NAMES = ['7', 'constructor', '__proto__'];
const COLUMNS = [
  'ANY',
  'TEXT',
  'INT NOT NULL',
  "INT NOT NULL DEFAULT '5'",
  'DOUBLE DEFAULT 1 + 0.5',
  'ANY DEFAULT {x: [1, {y: 2}]}',
  "BLOB DEFAULT x'00ff'",
  "TIMESTAMP DEFAULT '2020-01-02'",
  'INT UNIQUE',
  'INT DEFAULT 1 UNIQUE',
  'INT DEFAULT 1 REFERENCES t (id)',
  'INT DEFAULT 999 REFERENCES t (id)',
  'INT GENERATED ALWAYS AS (id * 2) STORED',
  "TEXT COLLATE NOCASE DEFAULT 'Ab'",
];
const WIDE = Object.fromEntries(Array.from({ length: 260 }, (_, i) => [`w${i}`, i]));
const VALUES = [null, 1, 2, 'Some words', 'long '.repeat(150), { a: 1, b: { c: 2 } }, new Uint8Array([1, 2]), [1, 2]];

/** Text that shows the order of fields, which `toEqual` ignores. */
const show = (result) => inspect(result, { depth: null, breakLength: Infinity, maxArrayLength: null });

/** Runs a random sequence of statements on one table, and returns every result. */
async function history(seed) {
  const random = seeded(seed);
  const isOpen = random.chance(0.5);
  const target = random.chance(0.2) ? TARGETS.lmdb() : ':memory:';
  const db = await open(target);
  const seen = [];
  const name = () => `\`${random.pick(random.chance(0.04) ? ODD_NAMES : NAMES)}\``;
  const attempt = (handle, sql, ...parameters) =>
    handle.query(sql, ...parameters).then(
      (rows) => `${sql}: ${show(rows)}`,
      (error) => {
        if (!(error instanceof GenmaiError)) throw error;
        return `${sql}: ${error.code}`;
      },
    );
  let id = 0;
  const row = () => {
    const made = { id: ++id };
    for (const each of random.some(0, 2, () => random.pick(isOpen ? [...NAMES, '7'] : NAMES)))
      made[each] = random.pick(VALUES);
    if (random.chance(0.02)) made.a = Array.from({ length: 40 }, (_, i) => ({ [`k${i}`]: i }));
    return isOpen && random.chance(0.04) ? { ...made, ...WIDE } : made;
  };
  const statement = () =>
    random.oneOf(
      () => [`ALTER TABLE t ADD COLUMN ${name()} ${random.pick(COLUMNS)}`],
      () => [`ALTER TABLE t ADD COLUMN ${name()} INT DEFAULT 3 CHECK (${random.pick([name(), 'id'])} < 4)`],
      () => [`ALTER TABLE t RENAME COLUMN ${name()} TO ${name()}`],
      () => [`ALTER TABLE t DROP COLUMN ${name()}`],
      () => ['INSERT INTO t VALUES ?', row()],
      () => ['INSERT INTO t VALUES ?', row()],
      () => [`UPDATE t SET ${name()} = ? WHERE id % 3 = ?`, random.pick(VALUES), random.below(3)],
      () => ['DELETE FROM t WHERE id = ? RETURNING *', random.below(id + 1)],
      () => [
        random.oneOf(
          () => `CREATE INDEX ON t (${name()})`,
          () => `CREATE FULLTEXT INDEX ON t (${name()}, ${name()})`,
        ),
      ],
      () => [`SELECT id, ${name()}, ${name()}.b FROM t WHERE ${name()} IS NOT NULL ORDER BY id`],
      () => ['SELECT * FROM t WHERE id = ?', random.below(id + 1)],
      () => ['SELECT * FROM t'],
    );
  const statements = async (handle) => {
    for (const each of random.some(1, 4, statement)) seen.push(await attempt(handle, ...each));
  };

  await db.exec(`CREATE TABLE t (id INT PRIMARY KEY, a ANY, b ANY${isOpen ? ', ...' : ''})`);
  for (let i = 0; i < 4; i++) await db.exec('INSERT INTO t (id, a, b) VALUES (?, ?, ?)', ++id, random.pick(VALUES), i);
  const feed = db.changes('t');
  for (let step = 0; step < 12; step++) {
    await random.oneOf(
      () => statements(db),
      // These share a commit, so each builds on changes that are not stored yet.
      async () => seen.push(...(await Promise.all(random.some(2, 5, statement).map((each) => attempt(db, ...each))))),
      async () => {
        const reader = await db.begin(false);
        await statements(db);
        seen.push(await attempt(reader, 'SELECT * FROM t'));
        await reader.rollback();
      },
      async () => {
        const writer = await db.begin(true);
        await statements(writer);
        await writer.exec('SAVEPOINT s');
        await statements(writer);
        if (random.chance(0.5)) await writer.exec('ROLLBACK TO s');
        await statements(writer);
        await (random.chance(0.7) ? writer.commit() : writer.rollback());
      },
    );
  }
  const rows = await attempt(db, 'SELECT * FROM t');
  seen.push(rows);
  expect((await db.check()).problems).toEqual([]);
  await db.close();
  for await (const change of feed) seen.push(show(change));
  if (target !== ':memory:') expect(await attempt(await database(target), 'SELECT * FROM t')).toBe(rows);
  return seen;
}

test('changing fields in place gives the same rows, errors and changes as rewriting the table', async () => {
  const seeds = rounds('ALTER_SEEDS', 12);
  const uses = countShortcuts();
  for (let seed = SEED; seed < SEED + seeds; seed++) {
    const rewritten = await withShortcuts(
      (name) => name !== 'alter in place' && name !== 'incremental catalog',
      () => history(seed),
    );
    expect(await history(seed), `seed ${seed}`).toEqual(rewritten);
  }
  expect(uses()['alter in place']).toBeGreaterThan(seeds);
  expect(uses()['incremental catalog']).toBeGreaterThan(seeds);
}, 120_000);

async function filled(definition, target) {
  const db = await database(target);
  await db.exec(`CREATE TABLE t (${definition}); CREATE INDEX by_a ON t (a)`);
  await db.exec('INSERT INTO t (id, a, b) SELECT value, value % 7, value FROM generate_series(1, 2000) AS g (value)');
  return db;
}

async function spacesOf(db) {
  const table = (await db.session.catalog()).table('t');
  return [table, ...table.indexes].map(({ space }) => space);
}

test.each(['', ', ...'])('the table and its index stay where they are (id, a, b%s)', async (rest) => {
  const db = await filled(`id INT PRIMARY KEY, a INT, b INT${rest}`);
  const before = await spacesOf(db);
  await db.exec(
    'ALTER TABLE t ADD COLUMN c INT NOT NULL DEFAULT 4, RENAME COLUMN a TO z, DROP COLUMN b, ADD COLUMN b TEXT',
  );
  expect(await spacesOf(db)).toEqual(before);
  expect(show(await db.query('SELECT * FROM t WHERE z = 3 LIMIT 1'))).toBe(show([{ id: 3, z: 3, c: 4, b: null }]));
});

test('an iterator that is open in the same transaction keeps its fields', async () => {
  const db = await filled('id INT PRIMARY KEY, a INT, b INT');
  await db.update(async (tx) => {
    await tx.exec('UPDATE t SET b = 0 WHERE id % 2 = 0');
    const layouts = new Set();
    for await (const row of tx.query('SELECT * FROM t')) {
      if (row.id === 1) await tx.exec('ALTER TABLE t DROP COLUMN b, ADD COLUMN c INT; UPDATE t SET c = 1');
      layouts.add(Object.keys(row).join());
    }
    expect([...layouts]).toEqual(['id,a,b']);
  });
});

test('a row too wide for a shape is found, even if it is written after the table was scanned', async () => {
  const db = await filled('id INT PRIMARY KEY, ...');
  await db.exec('ALTER TABLE t ADD COLUMN c INT');
  await db.exec('INSERT INTO t VALUES ?', { id: 0, ...WIDE, d: 'text' });
  await failure(db.exec('ALTER TABLE t ADD COLUMN d INT'), 'TYPE');
  await failure(db.exec('ALTER TABLE t RENAME COLUMN c TO d'), 'ALREADY_EXISTS');
});

test('the table is rewritten when the versions run out', async () => {
  const db = await database();
  await db.exec('CREATE TABLE t (c0 INT); INSERT INTO t VALUES (0)');
  const uses = countShortcuts();
  for (let i = 1; i <= 130; i++) {
    await db.exec(`ALTER TABLE t RENAME COLUMN c${i - 1} TO c${i}`);
    if (i >= 126) await db.exec('INSERT INTO t VALUES (?)', i);
  }
  expect(uses()['alter in place']).toBe(129);
  expect(await column(db, 'SELECT c130 FROM t')).toEqual([0, 126, 127, 128, 129, 130]);
});

test('a caller who changes a default that it has read does not change other rows', async () => {
  const db = await filled('id INT PRIMARY KEY, a INT, b INT');
  await db.exec('ALTER TABLE t ADD COLUMN tags ARRAY DEFAULT [1]');
  (await value(db, 'SELECT tags FROM t WHERE id = 1')).push(2);
  expect(await column(db, 'SELECT tags FROM t LIMIT 2')).toEqual([[1], [1]]);
});

test('another process on LMDB follows the changes, and writes rows of the new version', async () => {
  const target = TARGETS.lmdb();
  const db = await filled('id INT PRIMARY KEY, a INT, b INT', target);
  await db.exec('ALTER TABLE t RENAME COLUMN a TO z');
  const other = await script(
    `import { open } from 'genmai';
    const db = await open(process.argv[1]);
    await db.exec('INSERT INTO t VALUES (0, 5, 6); ALTER TABLE t DROP COLUMN b, ADD COLUMN a INT DEFAULT 9');
    await db.close();`,
    [target],
  );
  expect(other.stderr).toBe('');
  await db.exec('UPDATE t SET a = a + 1 WHERE id = 2');
  expect(await db.query('SELECT * FROM t LIMIT 3')).toEqual([
    { id: 0, z: 5, a: 9 },
    { id: 1, z: 1, a: 9 },
    { id: 2, z: 2, a: 10 },
  ]);
});

test('rows of format 1 take the changes before and after they are packed', async () => {
  const altered = async () => {
    const path = join(folder(), 'db');
    cpSync(join(ROOT, 'test/fixtures/format-1/level'), path, { recursive: true });
    const db = await database(path);
    const names = (await db.session.catalog()).tables.map(({ name }) => name);
    const contents = async () => show(await Promise.all(names.map((name) => db.query(`SELECT * FROM \`${name}\``))));
    await db.exec(
      names.map((name) => `ALTER TABLE \`${name}\` ADD extra INT DEFAULT 1, RENAME COLUMN extra TO more`).join(';'),
    );
    const early = await contents();
    await db.compact();
    return [early, await contents(), (await db.check()).problems];
  };
  const rewritten = await withShortcuts((name) => name !== 'alter in place', altered);
  const uses = countShortcuts();
  expect(await altered()).toEqual(rewritten);
  expect(uses()['alter in place']).toBeGreaterThan(1);
});
