/** Loads `dump --to` into the real sqlite3 and psql, and compares what they then hold with the database. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { dump } from 'genmai/io';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { database, failure, folder, SEED } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { startPostgres } from './postgres-server.js';

let postgres;
let databases = 0;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.stop());

/**
 * Each client creates an empty database, and returns a function that runs SQL in it and returns the lines of output.
 */
const CLIENTS = {
  sqlite() {
    const file = join(folder(), 'out.sqlite');
    const options = { encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 28 };
    return (input) =>
      execFileSync('sqlite3', ['-bail', '-cmd', 'PRAGMA foreign_keys = ON', file], { input, ...options });
  },
  postgres() {
    const name = `out${databases++}`;
    postgres.psql('postgres', `CREATE DATABASE ${name}`);
    return (input) => postgres.psql(name, input);
  },
};

async function loaded(db, to, options) {
  const file = join(folder(), 'out.sql');
  const { notes } = await dump(db, file, { to, ...options });
  const script = readFileSync(file, 'utf8');
  const run = CLIENTS[to]();
  run(script);
  return { notes, script, ask: (sql) => run(sql).split('\n').slice(0, -1) };
}

async function loadedFromSqlite(sql, to) {
  const db = await database();
  const connection = await db.connect({ dialect: 'sqlite' });
  await connection.exec(sql);
  await connection.close();
  return loaded(db, to);
}

const SHOP = `
  CREATE SEQUENCE ticket START 7;
  CREATE TABLE customer (
    id INTEGER PRIMARY KEY AUTO_INCREMENT, email TEXT NOT NULL UNIQUE, age INTEGER CHECK (age BETWEEN 0 AND 150),
    active BOOLEAN DEFAULT true, joined TIMESTAMP DEFAULT now(), address (city TEXT, ...), tags ARRAY DEFAULT [],
    shout TEXT AS (upper(email)), CONSTRAINT odd CHECK (email LIKE '%@%'), ...
  );
  CREATE INDEX by_city ON customer (address.city, age DESC);
  CREATE UNIQUE INDEX by_nick ON customer (nick) WHERE age > 17;
  CREATE INDEX by_tag ON customer (tags[*]);
  CREATE FULLTEXT INDEX words ON customer (email);
  CREATE TABLE \`order\` (
    n INTEGER DEFAULT NEXT VALUE FOR ticket, customer INTEGER REFERENCES customer (id) ON DELETE CASCADE, price DOUBLE,
    PRIMARY KEY (customer, n)
  );
  CREATE VIEW adults AS SELECT * FROM customer WHERE age > 17;
  CREATE TRIGGER never AFTER DELETE ON \`order\` BEGIN SELECT 1; END;
  INSERT INTO customer VALUES
    {email: 'a@x', age: 30, address: {city: 'Oslo', zip: 150}, tags: ['t'], nick: 'A', likes: {tea: true}},
    {email: 'b@x', age: 9, joined: '2031-03-04T05:06:07.089Z'}, {email: 'gone@x'};
  DELETE FROM customer WHERE id = 3;
  INSERT INTO \`order\` (customer, price) VALUES (1, 2), (2, 0.1)`;

const MONEY = `
  CREATE TABLE t (
    id DECIMAL(6, 2) PRIMARY KEY CHECK (id >= 0.1), total DECIMAL(30, 9) DEFAULT '0.0000000015', v VECTOR(2) DEFAULT '[1,2]',
    CONSTRAINT thrice CHECK (id * 3 != 0.9), ...
  );
  INSERT INTO t VALUES
    {id: 0.1, total: '12345678901234567.89', v: [0.1, -3e38], long: CAST('0.10000000000000001' AS BIGDECIMAL)},
    {id: 20, total: 1e-9, v: NULL, loose: CAST('[0.5]' AS VECTOR)}`;

test.each([
  [
    'sqlite',
    'hex(v)',
    ['0.1|12345678901234567.89|CDCCCC3DE6B161FF', '5|0.000000002|0000803F00000040', '20|0.000000001|'],
    [/"id".*computes with them in binary/, /"total".*is TEXT/, /"v".*sqlite-vec/, /not carried over: CHECK "thrice"/],
  ],
  [
    'postgres',
    'v',
    ['0.10|12345678901234567.890000000|{0.1,-3e+38}', '5.00|0.000000002|{1,2}', '20.00|0.000000001|'],
    [/"v".*real\[\]/],
  ],
])('decimals and vectors reach %s with every digit', async (to, vector, rows, wanted) => {
  const db = await database();
  await db.exec(MONEY);
  const { ask, notes } = await loaded(db, to);
  expect(ask(`INSERT INTO t (id) VALUES (5); SELECT id, total, ${vector} FROM t ORDER BY id`)).toEqual(rows);
  expect(ask('SELECT extra FROM t WHERE id = 0.1')[0]).toContain('0.10000000000000001');
  expect(() => ask('INSERT INTO t (id) VALUES (0.09)')).toThrow(/check/i);
  for (const note of [...wanted, /"extra".*vectors are arrays/]) expect(notes.join('\n')).toMatch(note);
  expect(notes.filter((note) => note.startsWith('not carried'))).toHaveLength(Number(to === 'sqlite'));
});

describe.each(['sqlite', 'postgres'])('%s', (to) => {
  const hexOf = (column, isText) => {
    if (to === 'sqlite') return `lower(hex(${column}))`;
    return `encode(${isText ? `convert_to(${column}::text, 'UTF8')` : column}, 'hex')`;
  };

  test('gets the tables, keys, indexes, rules and rows, and the rest is listed', async () => {
    const db = await database();
    await db.exec(SHOP);
    const { ask, notes, script } = await loaded(db, to);
    expect(
      ask("SELECT id, shout, address ->> 'city', nick, extra -> 'likes' ->> 'tea' FROM customer ORDER BY id"),
    ).toEqual([`1|A@X|Oslo|A|${to === 'sqlite' ? 1 : true}`, '2|B@X|||']);
    expect(ask("SELECT id FROM customer WHERE joined = '2031-03-04T05:06:07.089Z'")).toEqual(['2']);
    expect(ask("INSERT INTO customer (email) VALUES ('c@x') RETURNING id, tags")).toEqual(['4|[]']);
    expect(ask("SELECT count(*) FROM customer WHERE active AND joined > '2020-01-01'")).toEqual(['3']);
    for (const [refused, words] of [
      ["INSERT INTO customer (email) VALUES ('a@x')", /unique/i],
      ["INSERT INTO customer (email, age, nick) VALUES ('d@x', 18, 'A')", /unique/i],
      ["INSERT INTO customer (email, age) VALUES ('d@x', 151)", /check/i],
      ['INSERT INTO "order" VALUES (1, 99, 0)', /foreign key/i],
      ['INSERT INTO "order" VALUES (7, 1, 0)', /unique/i],
    ])
      expect(() => ask(refused), refused).toThrow(words);
    expect(ask('DELETE FROM customer WHERE id = 1; SELECT n, price FROM "order"')).toEqual(['8|0.1']);
    expect(script).toMatch(/CREATE INDEX "by_city" ON "customer" \(\(.*address.*city.*\), "age" DESC\)/);
    if (to === 'postgres') expect(ask('INSERT INTO "order" (customer) VALUES (2) RETURNING n')).toEqual(['9']);

    const leftOut = notes.flatMap((note) => /^not carried over: (.*?)(?: of table|$)/.exec(note)?.[1] ?? []);
    expect(leftOut.toSorted()).toEqual(
      [
        'the declared fields of column "address"',
        'the formula of column "shout"',
        'CHECK "odd"',
        'index "by_tag"',
        'index "words"',
        'trigger "never"',
        'view "adults"',
        ...(to === 'sqlite' ? ['sequence "ticket"', 'the DEFAULT of column "n"'] : []),
      ].toSorted(),
    );
    expect(script.endsWith(`-- ${notes.at(-1)}\n`)).toBe(true);
  });

  test('gets every value exactly', async () => {
    const random = seeded(SEED);
    const pieces = [
      "'",
      '"',
      '\\',
      '\\.',
      '\\N',
      '\n',
      '\r\n',
      '\t',
      '\n.quit\n',
      '\ngo\n',
      ';',
      ':x',
      '🙂',
      '\x1b',
      ' ',
      '1',
    ];
    const text = () => Array.from({ length: random.below(5) }, () => random.pick(pieces)).join('');
    const double = () => (random.below(2 ** 30) / 2 ** 30 - 0.5) * 10 ** (random.below(60) - 30);
    const rows = Array.from({ length: 400 }, (_, id) => ({
      id,
      text: text(),
      double: random.pick([double(), double(), double(), random.below(1e6) / 100, Number.POSITIVE_INFINITY]),
      big: random.pick([2n ** 63n - 1n, -(2n ** 63n), 2n ** 53n + 1n]),
      bytes: new Uint8Array([0, 92, 10, random.below(256)]),
      mixed: random.pick([text(), double(), true, [text(), null], { [text()]: text() }]),
      [`k${text()}`]: text(),
    }));
    const db = await database();
    await db.exec('CREATE TABLE t (id INT PRIMARY KEY, text TEXT, double DOUBLE, big INT, bytes BLOB, mixed ANY, ...)');
    await db.exec('INSERT INTO t VALUES ?', rows);
    const { ask } = await loaded(db, to);
    const bits = to === 'sqlite' ? 'hex(ieee754_to_blob("double"))' : `encode(float8send("double"), 'hex')`;
    const columns = [hexOf('"text"', true), bits, 'big', hexOf('bytes'), hexOf('mixed', true), hexOf('extra', true)];
    const found = ask(`SELECT ${columns} FROM t ORDER BY id`).map((line, id) => {
      const cells = line.split('|');
      const [text, double, , bytes, mixed, extra] = cells.map((cell) => Buffer.from(cell, 'hex'));
      const [big, rest] = [BigInt(cells[2]), JSON.parse(extra)];
      return {
        id,
        text: `${text}`,
        double: double.readDoubleBE(),
        big,
        bytes: new Uint8Array(bytes),
        mixed: JSON.parse(mixed),
        ...rest,
      };
    });
    expect(found).toEqual(rows);
  });

  test('loads in spite of awkward names and values', async () => {
    const long = 'é'.repeat(40);
    const db = await database();
    await db.exec(`
      CREATE TABLE sqlite_mine (a INT, A INT, xmin INT, \`"; DROP TABLE x; --\n\` INT, extra INT, ...);
      INSERT INTO sqlite_mine VALUES {a: 1, A: 2, xmin: 3, extra: 5, other: 6};
      CREATE TABLE \`${long}1\` (k TEXT PRIMARY KEY); CREATE TABLE \`${long}2\` (k INT PRIMARY KEY AUTO_INCREMENT(-5, -2));
      CREATE TABLE empty;
      CREATE TABLE nested (PRIMARY KEY (ref.id));
      CREATE TABLE nested_pkey (to_ ANY REFERENCES nested (ref.id), at TIMESTAMP, nul TEXT, doc OBJECT, u ANY UNIQUE);
      INSERT INTO nested VALUES {ref: {id: 'r'}}`);
    const random = seeded(SEED);
    const key = Array.from({ length: 4000 }, () => String.fromCharCode(33 + random.below(90))).join('');
    await db.exec(`INSERT INTO \`${long}1\` VALUES (?)`, key);
    await db.exec('INSERT INTO nested_pkey VALUES ?', [
      { to_: 'r', at: new Date(-8e15), nul: 'a\0b', doc: { at: new Date(0), nul: '\0' }, u: new Date(0) },
      { u: new Date(0).toISOString().replace('Z', '+01:00') },
    ]);
    const { ask, notes } = await loaded(db, to);
    expect(ask(`SELECT * FROM ${to === 'sqlite' ? '_' : ''}sqlite_mine`)[0].replace(' ', '')).toBe(
      '1|2|3||5|{"other":6}',
    );
    expect(ask(`SELECT ${hexOf('nul')}, "ref.id" FROM nested_pkey JOIN nested ON to_ = "ref.id"`)).toEqual([
      '610062|r',
    ]);
    expect(notes.join('\n')).toMatch(/"doc" of table "nested_pkey" is JSON, so its timestamps/);
    expect(notes.join('\n')).toMatch(to === 'sqlite' ? /field "A" .* is named "A_2"/ : /key that is too long/);
  });

  test("generates the ids of SQLite's INTEGER PRIMARY KEY", async () => {
    const { ask } = await loadedFromSqlite(
      "CREATE TABLE t (id INTEGER PRIMARY KEY, a TEXT); INSERT INTO t VALUES (5, 'a'), (9, 'b'); DELETE FROM t WHERE id = 9",
      to,
    );
    expect(ask("INSERT INTO t (a) VALUES ('c') RETURNING id")).toEqual(['6']);
  });

  test('gets user_version, or a note about it', async () => {
    const { ask, notes } = await loadedFromSqlite('PRAGMA user_version = 7', to);
    if (to === 'sqlite') expect(ask('PRAGMA user_version')).toEqual(['7']);
    else expect(notes).toEqual(['not carried over: user_version, which is 7']);
  });

  test('keeps a foreign key to a NOCASE column where it has that collation', async () => {
    const { notes } = await loadedFromSqlite(
      'CREATE TABLE p (k TEXT COLLATE NOCASE UNIQUE); CREATE TABLE c (k TEXT COLLATE NOCASE REFERENCES p (k))',
      to,
    );
    expect(notes.some((note) => note.includes('foreign key'))).toBe(to === 'postgres');
  });

  test('gets ON CONFLICT of constraints, or a note about it', async () => {
    const { ask, notes } = await loadedFromSqlite(
      `CREATE TABLE t (
         id INTEGER PRIMARY KEY ON CONFLICT REPLACE AUTOINCREMENT, u TEXT UNIQUE ON CONFLICT IGNORE,
         n TEXT NOT NULL ON CONFLICT REPLACE DEFAULT 'd'
       );
       INSERT INTO t VALUES (1, 'a', 'x')`,
      to,
    );
    if (to === 'postgres') expect(notes.filter((note) => note.includes('ON CONFLICT'))).toHaveLength(3);
    else expect(ask("INSERT INTO t VALUES (1, 'b', NULL), (2, 'b', 'y'); SELECT * FROM t")).toEqual(['1|b|d']);
  });

  test('gets the CHECK that a restore makes of varchar(n)', async () => {
    const db = await database();
    await db.exec('CREATE TABLE t (a TEXT CHECK (length(rtrim(a)) <= 2))');
    const { ask } = await loaded(db, to);
    expect(ask("INSERT INTO t VALUES ('ab ') RETURNING length(a)")).toEqual(['3']);
    expect(() => ask("INSERT INTO t VALUES ('abc')")).toThrow(/check/i);
  });

  test('can be given some of the tables', async () => {
    const db = await database();
    await db.exec(SHOP);
    const { ask, notes } = await loaded(db, to, { tables: ['order'] });
    expect(ask('SELECT count(*) FROM "order"')).toEqual(['2']);
    expect(notes.join('\n')).toContain('its parent table is not in the dump');
  });
});

test("rules that were written in SQLite's dialect go back to SQLite", async () => {
  const { ask, notes } = await loadedFromSqlite(
    `CREATE TABLE t (
       email TEXT COLLATE NOCASE CHECK (email LIKE '%@%'), gone BOOLEAN DEFAULT 0 CHECK (gone IN (0, 1)),
       price DECIMAL(9, 2) CHECK (price / 2.0 > 0), meta TEXT CHECK (json_valid(meta)), anything,
       at DATETIME DEFAULT CURRENT_TIMESTAMP, ms INTEGER DEFAULT (CAST(julianday('2000-01-01') * 2 AS INTEGER))
     );
     CREATE UNIQUE INDEX live ON t (lower(email)) WHERE NOT gone;
     INSERT INTO t (email, price, anything) VALUES ('a@x', 1, 1)`,
    'sqlite',
  );
  expect(notes).toEqual([]);
  expect(ask("INSERT INTO t (anything) VALUES ('01') RETURNING anything, gone, length(at), ms")).toEqual([
    '01|0|19|4903089',
  ]);
  for (const refused of [
    "(email) VALUES ('a')",
    "(email) VALUES ('A@x')",
    '(gone) VALUES (2)',
    '(price) VALUES (0)',
    "(meta) VALUES ('{')",
  ])
    expect(() => ask(`INSERT INTO t ${refused}`), refused).toThrow('constraint failed');
});

test('SQLite uses the partial indexes that it gets', async () => {
  const { ask } = await loadedFromSqlite(
    'CREATE TABLE t (a INT, gone INT); CREATE INDEX i ON t (a) WHERE a IS NOT NULL AND NOT gone',
    'sqlite',
  );
  expect(ask('EXPLAIN QUERY PLAN SELECT * FROM t WHERE a = 1 AND NOT gone').join()).toContain('INDEX i');
});

test("views and triggers go to SQLite as written, unless they need more than SQLite's own SQL", async () => {
  const ours = [
    'SELECT a::text FROM t',
    "SELECT a FROM t WHERE b ILIKE 'x'",
    'SELECT DISTINCT ON (a) b FROM t',
    'SELECT substring(b FROM 2) FROM t',
    'SELECT array_agg(a) FROM t',
    'SELECT a FROM t OFFSET 1',
    '(SELECT a FROM t) UNION (SELECT 1)',
    'SELECT a FROM t LIMIT ALL',
    'SELECT a FROM t FOR UPDATE',
    "SELECT b ~ 'x' FROM t",
    'SELECT b.c FROM t',
    "SELECT group_concat(DISTINCT b, '') FROM t",
    'SELECT * FROM ours0',
    'SELECT * FROM missing',
  ];
  const { ask, notes } = await loadedFromSqlite(
    `CREATE TABLE t (a INT, b TEXT); CREATE TABLE log (line);
     CREATE VIEW half AS SELECT a / 2 AS h, CAST(a AS TEXT) || [b] AS "joined" FROM t -- why
     ;
     CREATE TRIGGER logs AFTER INSERT ON t BEGIN INSERT INTO log VALUES ('new ' || NEW.b); END;
     CREATE TRIGGER adds INSTEAD OF INSERT ON half BEGIN INSERT INTO t VALUES (NEW.h * 2, 'y'); END;
     ${ours.map((query, i) => `CREATE VIEW ours${i} AS ${query};`).join('')}
     CREATE TRIGGER lost INSTEAD OF DELETE ON ours0 BEGIN DELETE FROM t; END;
     INSERT INTO t VALUES (3, 'x')`,
    'sqlite',
  );
  expect(ask('INSERT INTO half (h) VALUES (4); SELECT * FROM half; SELECT * FROM log')).toEqual([
    '1|3x',
    '4|8y',
    'new x',
    'new y',
  ]);
  expect(notes).toEqual([
    ...ours.map((_, i) => `not carried over: view "ours${i}"`).sort(),
    'not carried over: trigger "lost"',
  ]);
});

test('an unknown destination is refused', async () => {
  await failure(dump(await database(), process.stdout, { to: 'oracle' }), 'MISUSE', 'oracle');
});
