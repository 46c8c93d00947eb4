/**
 * Every import and export format preserves exact decimals and vectors. The tests that need the real sqlite3 or psql are
 * in test/tools.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { Decimal } from 'genmai';
import { dump, exportData, importData, restore } from 'genmai/io';
import { describe, expect, test } from 'vitest';
import { column, database, failure, folder } from '../support/fixtures.js';

const LONG = '12345678901234567.89';
const vector = (...numbers) => Float32Array.from(numbers);

async function imported(name, content, schema, options) {
  const db = await database();
  if (schema) await db.exec(`CREATE TABLE t (${schema})`);
  const path = join(folder(), name);
  writeFileSync(path, content);
  const { notes } = await importData(db, path, options);
  return { rows: await db.query('SELECT * FROM t'), notes };
}

describe('import', () => {
  const FILES = {
    csv: (number) => ['t.csv', `d\n${number}\n`],
    'csv with a decimal comma': (number) => ['t.csv', `d;x\n${number.replace('.', ',')};a\n`],
    json: (number) => ['t.json', `[{"D": ${number}}]`],
    'keyed json': (number) => ['t.json', `{"a": {"k": {"d": ${number}}}}`, { path: 'a.*' }],
    'extended json': (number) => ['t.ndjson', `{"d": {"$numberDecimal": "${number}"}}\n`, { decimal: ',' }],
  };
  test.each(Object.keys(FILES))('a number in %s is rounded once, as the decimal that it represents', async (format) => {
    for (const [number, type, wanted] of [
      ['1.0050', 'DECIMAL(5, 2)', '1.01'],
      ['1.00499999999999999999', 'DECIMAL(5, 2)', '1'],
      ['0.10000000000000001', 'DECIMAL(30, 20)', '0.10000000000000001'],
      ['-123456789.123456789', 'DECIMAL(18, 9)', '-123456789.123456789'],
      ['123456789012345678901234567890', 'DECIMAL(30, 0)', '123456789012345678901234567890'],
      ['1e-400', 'BIGDECIMAL', `0.${'1'.padStart(400, '0')}`],
    ]) {
      const [name, content, options] = FILES[format](number);
      const { rows } = await imported(name, content, `d ${type}, ...`, options);
      expect(String(rows[0].d), number).toBe(wanted);
    }
  });

  test('a DECIMAL takes amounts and separators of thousands', async () => {
    const { rows } = await imported('t.csv', 'd\n"$12,345,678,901,234,567.89"\n($2.50)\n', 'd DECIMAL(20, 2)');
    expect(rows).toEqual([{ d: new Decimal(LONG) }, { d: -2.5 }]);
  });

  test('declared fields take a typographic minus, and numbers in quotes', async () => {
    expect((await imported('t.csv', 'd;x\n−0,50;a\n', 'd DECIMAL(3, 2), ...')).rows).toEqual([{ d: -0.5, x: 'a' }]);
    expect((await imported('t.json', '{"v": ["0.1", "2"]}', 'v VECTOR(2)')).rows).toEqual([{ v: vector(0.1, 2) }]);
  });

  test('other fields get doubles, unless no double is written with those digits', async () => {
    const record = `{"printed": 0.10000000000000001, "long": ${LONG}, "f": ${LONG}, "s": ${LONG}}`;
    const { rows, notes } = await imported('t.json', record, 'f DOUBLE, s TEXT, ...');
    expect(rows).toEqual([{ printed: 0.1, long: new Decimal(LONG), f: Number(LONG), s: LONG }]);
    expect(notes).toEqual([expect.stringContaining('more digits than a DOUBLE')]);
  });

  test.each([
    ['t.csv', 'd\n1\n1000\n', 'd DECIMAL(5, 2)', /line 3.*does not fit/],
    ['t.csv', 'd\n1\nNaN\n', 'd DECIMAL(5, 2)', /line 3.*NaN/],
    ['t.jsonl', '{"n": 5.50000000000000000001}', 'n INTEGER', /line 1.*not an exact INTEGER/],
    ['t.csv', 'v\n"[1,2]"\n"[1,2,3]"\n', 'v VECTOR(2)', /line 3.*length/],
    ['t.jsonl', '{"v": [1, 1e39]}', 'v VECTOR(2)', /line 1.*finite/],
  ])('a value that does not fit is an error with its line: %#', async (name, content, schema, message) => {
    await failure(imported(name, content, schema), 'TYPE', message);
  });
});

const SCHEMA = 'id DECIMAL(30, 2) PRIMARY KEY, rate DECIMAL(12, 9), v VECTOR(3), o (d BIGDECIMAL, v VECTOR(1), ...)';
const ROWS = [
  { id: -1.5, rate: 1e-9, v: vector(0.1, 1e-45, -3.4e38), o: { d: new Decimal('0.10000000000000001'), v: vector(2) } },
  { id: 9007199254740993n, rate: 1.234, v: null, o: null },
  { id: new Decimal(LONG), rate: null, v: vector(1, 2, 3), o: { d: 1, v: vector(0.3), other: new Decimal(LONG) } },
];

test.each(['json', 'jsonl', 'csv', 'tsv'])('an export as %s imports as the same rows', async (format) => {
  const db = await database();
  await db.exec(`CREATE TABLE t (${SCHEMA})`);
  await db.exec('INSERT INTO t VALUES ?', ROWS);
  const path = join(folder(), `t.${format}`);
  await exportData(db, 't', path);
  expect((await imported(`t.${format}`, readFileSync(path), SCHEMA)).rows).toEqual(ROWS);
});

test('a dump restores as the same database', async () => {
  const db = await database();
  await db.exec(`CREATE TABLE t (${SCHEMA}, fee DECIMAL(20, 2) DEFAULT '${LONG}', w VECTOR(2) DEFAULT '[1,0.1]', ...);
    CREATE INDEX by_loose ON t (loose)`);
  const loose = [new Decimal(LONG), vector(Number.NaN, -0, Number.POSITIVE_INFINITY), [{ v: vector() }, 1e21]];
  await db.exec(
    'INSERT INTO t VALUES ?',
    ROWS.map((row, i) => ({ ...row, loose: loose[i] })),
  );
  const path = join(folder(), 'dump.sql');
  await dump(db, path);
  const copy = await database();
  await restore(copy, path);
  for (const each of [db, copy]) await each.exec('INSERT INTO t (id) VALUES (0.005)');
  expect(await copy.query('SELECT * FROM t')).toEqual(await db.query('SELECT * FROM t'));
  expect(await column(copy, 'SELECT loose FROM t WHERE id != 0.01')).toEqual(loose);
  expect(await column(copy, 'SELECT fee FROM t WHERE id = 0.01')).toEqual([new Decimal(LONG)]);
});

describe('restore', () => {
  async function restored(script, from, db) {
    const target = db ?? (await database());
    const { notes } = await restore(target, Readable.from([script]), { from });
    return { db: target, notes: notes.join('\n'), rows: (sql) => target.query(sql).scan() };
  }

  test("PostgreSQL's numeric(p, s) rounds and limits later writes", async () => {
    const { db, rows, notes } = await restored(
      `CREATE TABLE t (a numeric(19, 2), b numeric(3), c numeric(3, -1), list numeric[]);
      INSERT INTO t VALUES (12345678901234567.885, 2.5, 15, '{${LONG}}');`,
      'postgres',
    );
    await db.exec('INSERT INTO t VALUES (1.005, -2.5, 14, NULL)');
    expect(await rows('SELECT * FROM t')).toEqual([
      [new Decimal(LONG), 3, 20, [new Decimal(LONG)]],
      [1.01, -3, 10, null],
    ]);
    await failure(db.exec('INSERT INTO t (b) VALUES (1000)'), 'TYPE', 'DECIMAL(3, 0)');
    expect(notes).toBe('');
  });

  test('NaN, Infinity and money are kept as text, with a note', async () => {
    const { rows, notes } = await restored(
      `CREATE TABLE t (a numeric(19, 2), b numeric, m money);\nCOPY t FROM stdin;\nNaN\t-Infinity\t$1.50\n${LONG}\t1\t\\N\n\\.\n`,
      'postgres',
    );
    expect(await rows('SELECT * FROM t')).toEqual([
      ['NaN', '-Infinity', '$1.50'],
      [new Decimal(LONG), 1, null],
    ]);
    for (const note of ['t.a is ANY', 't.b is ANY', 't.m is TEXT']) expect(notes).toContain(note);
  });

  const PGVECTOR = `CREATE EXTENSION IF NOT EXISTS vector WITH SCHEMA public;
CREATE TABLE public.t (id integer, v public.vector(2) DEFAULT '[0,1]'::public.vector, w public.vector,
  CONSTRAINT short CHECK ((public.vector_dims(w) < 3)));
COPY public.t (id, v, w) FROM stdin;
1\t[3,4]\t[0.1]
\\.
INSERT INTO public.t VALUES (2, DEFAULT, '[1e-45,2]');
CREATE INDEX near ON public.t USING hnsw (v public.vector_cosine_ops) WITH (m='16');`;

  test("pgvector's columns become VECTOR, and its indexes are named in a note", async () => {
    const { db, rows, notes } = await restored(PGVECTOR, 'postgres');
    expect(await rows('SELECT * FROM t')).toEqual([
      [1, vector(3, 4), vector(0.1)],
      [2, vector(0, 1), vector(1e-45, 2)],
    ]);
    const { notes: leaving } = await dump(db, join(folder(), 'out.sql'), { to: 'postgres' });
    expect(leaving.join('\n')).not.toContain('DEFAULT');
    await failure(db.exec('INSERT INTO t (v) VALUES ([1])'), 'TYPE', 'VECTOR(2)');
    await failure(db.exec('INSERT INTO t (w) VALUES ([1, 2, 3])'), 'CONSTRAINT', 'short');
    expect(notes).toMatch(/not carried over: index near .*exact/);
  });

  test("a view keeps pgvector's distances", async () => {
    const { rows, notes } = await restored(
      `${PGVECTOR}
      CREATE VIEW public.d AS SELECT (v OPERATOR(public.<->) '[0,0]'::public.vector) AS a, (v OPERATOR(public.<#>) '[1,2]'::public.vector) AS b,
        v <=> '[1,0]' AS c, public.l2_distance(v, (ARRAY[3, 1])::public.vector) AS d, public.vector_norm(v) AS e FROM public.t ORDER BY 3;`,
      'postgres',
    );
    expect(await rows('SELECT * FROM d')).toEqual([
      [5, -11, expect.closeTo(0.4, 12), 3, 5],
      [1, -2, 1, 3, 1],
    ]);
    expect(notes).toMatch(/summed in doubles.*view d|view d.*summed in doubles/);
  });

  test("SQLite's DECIMAL rounds nothing, and a DECIMAL that exists gets every digit", async () => {
    const db = await database();
    await db.exec('CREATE TABLE own (d BIGDECIMAL, v VECTOR(1))');
    const { rows } = await restored(
      `CREATE TABLE t (d DECIMAL(3, 1)); INSERT INTO t VALUES (1234.567);
      INSERT INTO own VALUES ('${LONG}', X'0000803F'), (19.989999999999998436, '[2]');`,
      'sqlite',
      db,
    );
    expect(await rows('SELECT d FROM t')).toEqual([[1234.567]]);
    expect(await rows('SELECT * FROM own')).toEqual([
      [new Decimal(LONG), vector(1)],
      [19.99, vector(2)],
    ]);
  });
});
