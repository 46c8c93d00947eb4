/** Restores hand-written scripts for other databases. The output of their dump tools is tested in test/tools. */
import { Readable } from 'node:stream';
import { Decimal } from 'genmai';
import { restore } from 'genmai/io';
import { expect, test } from 'vitest';
import { column, database, failure, value } from '../support/fixtures.js';

async function restored(script, options, db) {
  const target = db ?? (await database());
  return { db: target, ...(await restore(target, Readable.from([script]), options)) };
}

test.each([
  ['sqlite', "BEGIN TRANSACTION;\nCREATE TABLE t(a text);\nINSERT INTO t VALUES('\\x41');\nCOMMIT;", '\\x41'],
  ['sqlite', 'CREATE TABLE [t] ([a] NVARCHAR(9));\nINSERT INTO [t] VALUES ("it\'s [x]");', "it's [x]"],
  [
    'sqlite',
    'CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT, a DEFAULT word);\nINSERT INTO t (id) VALUES (NULL);',
    'word',
  ],
  [
    'postgres',
    "SET client_encoding = 'UTF8';\nCREATE TABLE Public.T (A varchar(9));\nCOPY t (a) FROM stdin;\nx\\ty;\n\\.\n",
    'x\ty;',
  ],
  ['postgres', 'CREATE TABLE t (id bigserial, a jsonb);\nINSERT INTO t (a) VALUES ($q$"it\'s;"$q$::jsonb);', "it's;"],
  [
    'chai',
    "BEGIN TRANSACTION;\nCREATE TABLE t (a TEXT NOT NULL, CONSTRAINT t_pk PRIMARY KEY (a));\nINSERT INTO t VALUES ('O\\'Neil');\nCOMMIT;",
    "O'Neil",
  ],
  [
    'chai',
    'BEGIN TRANSACTION;\nCREATE TABLE t (...);\nINSERT INTO t VALUES {"a": {"b c": ["x\\"\\n", "\\xAAFF"]}};\nCOMMIT;',
    { 'b c': ['x"\n', Uint8Array.of(0xaa, 0xff)] },
  ],
  ['genmai', 'CREATE TABLE t; INSERT INTO t VALUES {a: [1]};', [1]],
])('a script of %s is known by its content: %#', async (dialect, script, wanted) => {
  const { db, from } = await restored(script);
  expect([from, await value(db, 'SELECT a FROM t')]).toEqual([dialect, wanted]);
});

test.each([
  [
    'a value of another type',
    "INSERT INTO c VALUES (1, 1),\n('many', 1);",
    'TYPE',
    /line 4: "many" cannot be kept.*--loose/,
  ],
  ['a duplicate', 'INSERT INTO c VALUES (1, 1);\nINSERT INTO c VALUES (1, 1);', 'CONSTRAINT', 'line 4'],
  ['an orphan', 'INSERT INTO c VALUES (1, 1);\nINSERT INTO c VALUES (2, 9);', 'CONSTRAINT', 'line 4'],
  [
    'a row of a virtual table',
    "CREATE VIRTUAL TABLE f USING fts5 (a);\nINSERT INTO f VALUES ('x');",
    'MISUSE',
    /line 4.*virtual table/,
  ],
  ['a missing COMMIT', 'BEGIN;\nINSERT INTO c VALUES (1, 1);', 'SYNTAX', 'cut short'],
])('%s stops a restore, and nothing has changed', async (_, rows, code, message) => {
  const db = await database();
  const script = `CREATE TABLE c (n INT UNIQUE, p INT REFERENCES p);\nCREATE TABLE p (id INTEGER PRIMARY KEY); INSERT INTO p VALUES (1);\n${rows}`;
  await failure(restored(script, { from: 'sqlite' }, db), code, message);
  expect(await column(db, 'SELECT name FROM sqlite_master')).toEqual([]);
});

test.each([
  'INSERT INTO t VALUES (1.50), (12345678901234567890.123);',
  'COPY t FROM stdin;\n1.50\n12345678901234567890.123\n\\.',
])('a NUMERIC keeps every digit: %s', async (rows) => {
  const { db, notes } = await restored(`CREATE TABLE t (d numeric);\n${rows}`, { from: 'postgres' });
  expect(await column(db, 'SELECT d FROM t')).toEqual([1.5, new Decimal('12345678901234567890.123')]);
  expect(notes).toEqual([]);
});

test('what cannot be carried is listed by name, and the rows are kept', async () => {
  const { db, notes } = await restored(
    `CREATE TABLE t (a INT CHECK (odd(a)), at DATETIME); INSERT INTO t VALUES ('x', 1700000000);
    CREATE VIEW v AS SELECT odd(a) FROM t; CREATE VIEW w AS SELECT a FROM t;
    CREATE TRIGGER instead INSTEAD OF INSERT ON w BEGIN SELECT odd(new.a); END;`,
    { from: 'sqlite', loose: true },
  );
  expect(notes.map((note) => /: (CHECK|\w+ \w+)/.exec(note)[1])).toEqual(['CHECK', 'trigger instead', 'view v']);
  expect(await db.query('SELECT * FROM t')).toEqual([{ a: 'x', at: 1700000000 }]);
  const times = await restored("CREATE TABLE t (at DATETIME); INSERT INTO t VALUES ('2026-01-01'), ('never');", {
    from: 'sqlite',
  });
  expect(times.notes).toEqual(['t.at is ANY and not TIMESTAMP, since it holds "never"']);
  expect(await column(times.db, 'SELECT at FROM t')).toEqual(['2026-01-01', 'never']);
});

test("a write of PostgreSQL's with no exact equivalent runs by our rules, with a note", async () => {
  const script = (call) => `CREATE TABLE t (a text);\nINSERT INTO t VALUES ('x');\nUPDATE t SET a = ${call};`;
  const { db, notes } = await restored(script("format('%s!', a)"), { from: 'postgres' });
  expect(await value(db, 'SELECT a FROM t')).toBe('x!');
  expect(notes).toEqual([expect.stringContaining("line 3 was run by Genmai's rules")]);
  await expect(restored(script('soundex_of(a)'), { from: 'postgres' })).rejects.toThrow('no exact equivalent');
});

test('a search_path with another schema than public is named in a note', async () => {
  const script = 'SET search_path = public, pg_catalog;\nSET search_path TO app, public;\nCREATE TABLE t (a int);';
  const { notes } = await restored(script, { from: 'postgres' });
  expect(notes).toEqual([expect.stringContaining('SET search_path TO app, public was ignored')]);
});

test('a note cuts a long expression short', async () => {
  const { notes } = await restored(`CREATE TABLE t (a CHECK (mine(a, '${'x'.repeat(999)}')));`, { from: 'sqlite' });
  expect(notes).toEqual([expect.stringMatching(/CHECK \(mine\(a, 'x{1,120}…/)]);
});
