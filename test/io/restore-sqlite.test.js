/** What a restore keeps of SQLite's scripts. test/tools compares generated databases with the real sqlite3. */
import { Readable } from 'node:stream';
import { restore } from 'genmai/io';
import { expect, test } from 'vitest';
import { column, database, failure, value } from '../support/fixtures.js';
import { countShortcuts, plainly } from '../support/shortcuts.js';

async function restored(script, options, open) {
  const db = await database(':memory:', open);
  const { notes } = await restore(db, Readable.from([script]), { from: 'sqlite', ...options });
  return { db, notes, rows: (query) => db.query(query).scan() };
}

const dump = (script) => `PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;\n${script}\nCOMMIT;\n`;

test('the values that a dump spells as expressions are exact, with and without the parser', async () => {
  const cells = [
    [String.raw`replace(replace('a\r\nb''$&','\r',char(13)),'\n',char(10))`, "a\r\nb'$&"],
    [String.raw`unistr('a\u000ab\\n\u0000')`, 'a\nb\\n\0'],
    ["'a' || char(0) || 'b'", 'a\0b'],
    ["'a\0\x1b;\n\n''b'", "a\0\x1b;\n\n'b"],
    ['-9223372036854775808', -(2n ** 63n)],
    ['9007199254740993', 2n ** 53n + 1n],
    ['-9.0e+999', Number.NEGATIVE_INFINITY],
    ['Inf', Number.POSITIVE_INFINITY],
    ['0x10', 16],
    ['TRUE', 1],
    ['NULL', null],
    ["X'00ff'", Uint8Array.of(0, 255)],
    ['"a ""word"""', 'a "word"'],
  ];
  const script = dump(`CREATE TABLE t (a);\n${cells.map(([cell]) => `INSERT INTO t VALUES(${cell});`).join('\n')}`);
  const taken = countShortcuts();
  for (const { db } of [await restored(script), await plainly(() => restored(script))])
    expect(await column(db, 'SELECT a FROM t')).toEqual(cells.map(([, wanted]) => wanted));
  expect(taken()['literals of a script from its tokens']).toBeGreaterThanOrEqual(cells.length);
});

test('a DATETIME column with digits past the millisecond stays as it is', async () => {
  const { rows, notes } = await restored(
    dump(`CREATE TABLE t (fine DATETIME, padded DATETIME);
          INSERT INTO t VALUES('2024-03-05 06:07:08.123456', '2024-03-05 06:07:08.123000');`),
  );
  expect(await rows('SELECT * FROM t')).toEqual([['2024-03-05 06:07:08.123456', new Date('2024-03-05T06:07:08.123Z')]]);
  expect(notes).toEqual([expect.stringContaining('t.fine')]);
});

test('a written script gets the affinity of its columns', async () => {
  const { rows } = await restored(
    "CREATE TABLE t (i INT, r REAL, s TEXT, n DECIMAL, b); INSERT INTO t VALUES (' 12', '1e2', 1.50, '2.5', '3'), (1e18, 2, 007, 'x', 4);",
  );
  expect(await rows('SELECT * FROM t')).toEqual([
    [12, 100, '1.5', 2.5, '3'],
    [10n ** 18n, 2, '7', 'x', 4],
  ]);
});

test.each([
  ['', 'timestamp', 'boolean'],
  ['CREATE VIEW v AS SELECT at, done FROM t WHERE at IS NOT NULL AND done;', 'timestamp', 'boolean'],
  [
    "CREATE TRIGGER g AFTER UPDATE ON t BEGIN UPDATE t SET at = datetime('now'), done = 1; END;",
    'timestamp',
    'boolean',
  ],
  [
    "CREATE VIEW v AS SELECT * FROM t; CREATE VIEW w AS SELECT 1 FROM v WHERE at LIKE '2024-03-05 %';",
    'text',
    'boolean',
  ],
  ['CREATE VIEW v (a, b) AS SELECT * FROM t; CREATE VIEW w AS SELECT a || b FROM v;', 'text', 'double'],
  ['CREATE INDEX i ON t (done + 1);', 'timestamp', 'double'],
  ["CREATE TRIGGER g AFTER DELETE ON t BEGIN INSERT INTO t VALUES ('never', 0); END;", 'text', 'boolean'],
  ["DELETE FROM t WHERE at NOT LIKE '% 10:%';", 'text', 'boolean'],
  ["INSERT OR IGNORE INTO t VALUES ('never', 1);", 'text', 'boolean'],
  ['CREATE TABLE u (at DATETIME REFERENCES t (at)); CREATE UNIQUE INDEX i ON t (at);', 'text', 'boolean'],
])('a column is converted only if nothing would notice: %s', async (more, ...types) => {
  const { rows, notes } = await restored(
    `CREATE TABLE t (at DATETIME, done BOOLEAN); INSERT INTO t VALUES ('2024-03-05 10:00:00', 1); ${more}`,
  );
  expect((await rows('SELECT typeof(at), typeof(done) FROM t'))[0]).toEqual(types);
  expect(notes.filter((note) => note.startsWith('t.')).length).toBe(
    types.filter((type) => ['text', 'double'].includes(type)).length,
  );
});

test("a database in SQLite's dialect keeps SQLite's values", async () => {
  const script = "CREATE TABLE t (at DATETIME, done BOOLEAN); INSERT INTO t VALUES ('2024-03-05 10:00:00', 1);";
  const { rows, notes } = await restored(script, {}, { dialect: 'sqlite' });
  expect([await rows('SELECT * FROM t'), notes]).toEqual([[['2024-03-05 10:00:00', 1]], []]);
});

test.each([
  ['n INT', [1, 'n/a', 2.5], /^t.n is ANY and not INTEGER, since it holds "n\/a"$/],
  ['n INT CHECK (n > 0)', [1, -1], /^not carried over: CHECK \(n > 0\), of t \(the row at line 5 breaks it\)$/],
  ['n TEXT PRIMARY KEY', ['a', null, null], /^the PRIMARY KEY \(n\) of t is only UNIQUE/],
  ['n DATE UNIQUE', ['2024-01-01', '2024-01-01 00:00:00'], /^t.n is ANY and not TIMESTAMP, since two of its keys/],
  ['n INT REFERENCES t (n) UNIQUE, FOREIGN KEY (n) REFERENCES gone', [1], /^not carried over: foreign key .*gone/],
])('every row of a dump is kept: %s', async (columns, values, note) => {
  const literal = (each) => (typeof each === 'string' ? `'${each}'` : String(each));
  const inserts = values.map((each) => `INSERT INTO t VALUES(${literal(each)});`);
  const { db, notes } = await restored(dump(`CREATE TABLE t (${columns});\n${inserts.join('\n')}`));
  expect([await column(db, 'SELECT n FROM t'), notes]).toEqual([values, [expect.stringMatching(note)]]);
});

test('a key that holds NULL is still unique, and a duplicate still stops a dump', async () => {
  const table = 'CREATE TABLE t (a TEXT, b TEXT NOT NULL, PRIMARY KEY (a, b));';
  const { db } = await restored(`${table} INSERT INTO t VALUES ('x', 'y'), (NULL, 'y');`);
  await failure(db.exec("INSERT INTO t VALUES ('x', 'y')"), 'CONSTRAINT');
  await failure(db.exec("INSERT INTO t VALUES ('x', NULL)"), 'CONSTRAINT');
  await failure(restored(dump(`${table}\nINSERT INTO t VALUES ('x', 'y'),\n('x', 'y');`)), 'CONSTRAINT', 'line 5');
});

test('an orphan of a dump is kept, and so is its foreign key', async () => {
  const { db, notes } = await restored(
    dump(`CREATE TABLE c (p INT REFERENCES p ON DELETE CASCADE); INSERT INTO c VALUES (1), (9);
      CREATE TABLE p (id INTEGER PRIMARY KEY); INSERT INTO p VALUES (1);`),
  );
  expect(notes).toEqual([expect.stringMatching(/^c has rows with no parent in p, such as the one with p = 9/)]);
  await db.exec('DELETE FROM p');
  expect(await column(db, 'SELECT p FROM c')).toEqual([9]);
});

test.each(['TEXT', 'BLOB'])('a string that refers to an integer is kept, in a %s column', async (type) => {
  const { db, notes } = await restored(`CREATE TABLE p (id INTEGER PRIMARY KEY); INSERT INTO p VALUES (1);
    CREATE TABLE c (p ${type} REFERENCES p); INSERT INTO c VALUES ('1');`);
  expect([await column(db, 'SELECT p FROM c'), notes]).toEqual([['1'], []]);
});

test('a word in double quotes is a string where no column has that name', async () => {
  const { db, rows, notes } = await restored(`
    CREATE TABLE t (state TEXT DEFAULT "new" CHECK ("state" IN ("new", "done")), name TEXT);
    CREATE TABLE other (done INT);
    INSERT INTO t VALUES ("done", "state");
    CREATE VIEW v AS SELECT "name" AS "n", "done" AS d FROM t WHERE "n" = "STATE" OR "state" = "done" ORDER BY "d";
    CREATE TRIGGER g AFTER INSERT ON t BEGIN UPDATE t SET name = "state" || "!" WHERE name IS NULL; END;`);
  await db.exec('INSERT INTO t DEFAULT VALUES');
  expect([await rows('SELECT * FROM v'), await column(db, 'SELECT name FROM t'), notes]).toEqual([
    [['state', 'done']],
    ['state', 'new!'],
    [],
  ]);
});

test('what cannot be parsed or planned is named, and so is what depends on it', async () => {
  const { db, notes } = await restored(`
    CREATE TABLE t (a INT CHECK (a ODD 2), b AS (odd(a)) NOT NULL, c TEXT COLLATE klingon, CHECK (a > 0));
    INSERT INTO t VALUES (1, 'x');
    CREATE VIEW shown AS SELECT b FROM t;
    CREATE VIEW sorted AS SELECT a FROM t ORDER BY c;
    CREATE VIEW broken AS SELECT odd(a) AS a FROM t;
    CREATE TRIGGER first AFTER INSERT ON t BEGIN INSERT INTO broken VALUES (1); END;
    CREATE TRIGGER second INSTEAD OF INSERT ON broken BEGIN SELECT 1; END;
    CREATE TRIGGER third AFTER INSERT ON t BEGIN SELECT old.a; END;`);
  const lost = [
    'CHECK (a ODD 2)',
    'COLLATE klingon',
    'AS (odd(a))',
    'view broken',
    'trigger first',
    'trigger second',
    'trigger third',
  ];
  for (const what of [...lost, 't.b is NULL', ': view shown', ': view sorted'])
    expect(notes.join('\n')).toContain(what);
  await failure(db.exec('INSERT INTO t (a) VALUES (0)'), 'CONSTRAINT');
  await db.exec('INSERT INTO t (a) VALUES (2)');
  expect(await column(db, 'SELECT c FROM t')).toEqual(['x', null]);
});

test('shadow tables are known by their module, and the rows of a virtual table are kept', async () => {
  const { db, rows } = await restored(
    dump(`CREATE TABLE 'search_idx'(segid, term); CREATE TABLE search_stat (n); INSERT INTO search_stat VALUES(4);
      INSERT INTO sqlite_schema(type,name,tbl_name,rootpage,sql)VALUES('table','search','search',0,'CREATE VIRTUAL TABLE search USING fts5(title, body UNINDEXED, tokenize = ''porter'')');
      INSERT INTO search VALUES('a', 'b'); INSERT INTO search (rowid, title) VALUES(7, 'c');
      INSERT INTO search (search) VALUES('optimize');`),
  );
  expect(await column(db, "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY 1")).toEqual([
    'search',
    'search_stat',
  ]);
  expect(await rows('SELECT rowid, title, body FROM search')).toEqual([
    [1, 'a', 'b'],
    [7, 'c', null],
  ]);
});

test('a trigger finds its own row by rowid, whatever the key', async () => {
  const { db, notes } = await restored(`CREATE TABLE t (a TEXT, b TEXT, n INT, PRIMARY KEY (a, b));
    CREATE TRIGGER g AFTER UPDATE OF b ON t BEGIN UPDATE t SET n = n + 1 WHERE rowid = old.rowid; END;
    INSERT INTO t VALUES ('x', 'y', 0), ('x', 'z', 0);`);
  await db.exec("UPDATE t SET b = 'a' WHERE b = 'y'");
  expect([await column(db, 'SELECT n FROM t ORDER BY b'), notes]).toEqual([[1, 0], []]);
});

test('a script may rebuild a table by hand', async () => {
  const { db } = await restored(`PRAGMA user_version = 7;
    CREATE TABLE t (id INTEGER PRIMARY KEY, at DATETIME); INSERT INTO t VALUES (1, '2024-03-05 10:00:00');
    CREATE TABLE new_t (id INTEGER PRIMARY KEY, made DATETIME); INSERT INTO new_t SELECT * FROM t;
    DROP TABLE t; ALTER TABLE new_t RENAME TO t;
    CREATE VIEW v AS SELECT substr(made, 11, 3) FROM t;`);
  expect([await value(db, 'SELECT * FROM v'), await value(db, 'PRAGMA user_version')]).toEqual([' 10', 7]);
});

test('a trigger that cannot run does not keep the rows after it out', async () => {
  const { db, notes } = await restored(
    'CREATE TABLE t (a); CREATE TRIGGER g AFTER INSERT ON t BEGIN SELECT odd(new.a); END; INSERT INTO t VALUES (1);',
  );
  expect([await column(db, 'SELECT a FROM t'), notes]).toEqual([[1], [expect.stringContaining('trigger g')]]);
});

test('a foreign key follows a primary key that has become UNIQUE', async () => {
  const { db, notes } = await restored(`CREATE TABLE p (k TEXT PRIMARY KEY); INSERT INTO p VALUES ('x'), (NULL);
    CREATE TABLE c (k TEXT REFERENCES p); INSERT INTO c VALUES ('x');`);
  expect(notes).toHaveLength(1);
  await failure(db.exec("INSERT INTO c VALUES ('y')"), 'CONSTRAINT');
});

test('a view that would divide 2.0 as an integer is named', async () => {
  const { notes } = await restored(
    'CREATE TABLE t (a, b); INSERT INTO t VALUES (2.0, 3.0); CREATE VIEW v AS SELECT a / 4, b FROM t;',
  );
  expect(notes).toEqual(['these may work differently, since t.a has no type, and holds 2.0 as an integer: view v']);
});
