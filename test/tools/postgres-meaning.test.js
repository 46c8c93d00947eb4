/**
 * Restores definitions that a real PostgreSQL has dumped. Each must either return PostgreSQL's results, or be named in
 * a note from the restore.
 */
import { Readable } from 'node:stream';
import { Decimal } from 'genmai';
import { restore } from 'genmai/io';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { database } from '../support/fixtures.js';
import { seeded } from '../support/random.js';
import { COLUMNS, generator, TABLES } from './postgres-generator.js';
import { startPostgres } from './postgres-server.js';

const SEED = Number(process.env.SEED ?? 1);
const COUNTS = { view: 150, check: 30, index: 20, default: 25, generated: 25 };
const NAMES = Object.keys(COLUMNS)
  .map((name) => `"${name}"`)
  .join(', ');
const DECLARED = Object.entries(COLUMNS)
  .map(([name, [type]]) => `${name} ${type}`)
  .join(', ');

let postgres;
/** Each definition's kind, its name, its SQL, and the queries or writes that show its meaning. */
const definitions = [];

/** Runs statements that may fail, and returns the result of each as JSON, or `undefined`. */
function attempt(name, statements) {
  const calls = statements.map((sql) => `SELECT attempt($sql$${sql}$sql$);`).join('\n');
  const script = `CREATE FUNCTION attempt(sql text) RETURNS jsonb LANGUAGE plpgsql AS $$ DECLARE result jsonb = 'true'; BEGIN
      IF sql LIKE 'SELECT%' THEN EXECUTE format('SELECT coalesce(jsonb_agg(t), ''[]'') FROM (%s) t', sql) INTO result; ELSE EXECUTE sql; END IF;
      RETURN result; EXCEPTION WHEN integrity_constraint_violation THEN RETURN 'false'; WHEN OTHERS THEN RETURN 'null'; END $$;
    ${calls} DROP FUNCTION attempt;`;
  return postgres
    .psql(name, script)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line) ?? undefined);
}

function generate() {
  const { fill, query, row, constant } = generator(seeded(SEED));
  const insert = (table) => `INSERT INTO ${table} (${NAMES}) VALUES (${row()})`;
  const inserts = (table, count) => Array.from({ length: count }, () => insert(table));
  const setup = TABLES.map(
    (table) => `CREATE TABLE ${table} (id serial PRIMARY KEY, ${DECLARED}); ${inserts(table, 14).join(';')};`,
  );
  postgres.psql(
    'postgres',
    `CREATE SCHEMA search; CREATE TYPE urgency AS ENUM ('low', 'medium', 'high'); ${setup.join('\n')}`,
  );
  const makers = {
    view: (name) => ({ sql: `CREATE VIEW ${name} AS ${query()}`, query: `SELECT * FROM ${name}` }),
    check: (name) => ({ sql: `CREATE TABLE ${name} (${DECLARED}, CHECK (${fill('<boolean>')}))`, writes: 14 }),
    index: (name) => ({
      sql: `CREATE TABLE ${name} (${DECLARED}); CREATE UNIQUE INDEX ${name}_key ON ${name} ((${fill('<any>', 1)})) WHERE ${fill('<boolean>', 1)}`,
      writes: 14,
    }),
    default(name) {
      const [type, value] = constant();
      return {
        sql: `CREATE TABLE ${name} (id int, d ${type} DEFAULT (${value}))`,
        before: `INSERT INTO ${name} (id) VALUES (1)`,
        query: `SELECT * FROM ${name}`,
      };
    },
    generated(name, i) {
      const [type, kind] = [
        ['integer', 'numeric'],
        ['numeric(12,1)', 'numeric'],
        ['text', 'text'],
        ['boolean', 'boolean'],
        ['integer', 'double'],
      ][i % 5];
      const sql = `CREATE TABLE ${name} (${DECLARED}, g ${type} GENERATED ALWAYS AS (${fill(`<${kind}>`)}) STORED); ${inserts(name, 6).join(';')}`;
      return { sql, query: `SELECT * FROM ${name}` };
    },
  };
  const wanted = Object.entries(COUNTS).flatMap(([kind, count]) =>
    Array.from({ length: count }, (_, i) => ({ kind, name: `${kind}_${i}x`, ...makers[kind](`${kind}_${i}x`, i) })),
  );
  // PostgreSQL refuses some of them, such as an index on a function that is not immutable.
  const made = attempt(
    'postgres',
    wanted.map(({ sql }) => sql),
  );
  for (const definition of wanted.filter((_, i) => made[i])) {
    const { name, writes = 0, before, query } = definition;
    const copy = (id) => `INSERT INTO ${name} (${NAMES}) SELECT ${NAMES} FROM sales_ops WHERE id = ${id}`;
    const steps = [...Array.from({ length: writes }, (_, i) => copy(i + 1)), before, query].filter(Boolean);
    definitions.push({ ...definition, steps });
  }
  postgres.psql('template1', 'CREATE DATABASE answers TEMPLATE postgres');
  const answers = attempt(
    'answers',
    definitions.flatMap(({ steps }) => steps),
  );
  for (const definition of definitions) definition.answers = answers.splice(0, definition.steps.length);
}

beforeAll(async () => {
  postgres = await startPostgres();
  generate();
});
afterAll(() => postgres.stop());

function comparable(rows) {
  const plain = (_, each) => {
    if (typeof each === 'number') return Number(each.toPrecision(14));
    const isTime = typeof each === 'string' && /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|\+00:00)?)?$/.test(each);
    if (isTime) return new Date(/Z$|\+00:00$|^.{10}$/.test(each) ? each : `${each}Z`).getTime();
    return each?.constructor === Object ? Object.fromEntries(Object.entries(each).sort()) : each;
  };
  return rows.map((row) => JSON.stringify(row, plain)).sort();
}

async function answerOf(db, step) {
  if (step.startsWith('SELECT')) return comparable(await db.query(step));
  return db.exec(step).then(
    () => true,
    (error) => (error.code === 'CONSTRAINT' ? false : Promise.reject(error)),
  );
}

test.each([[[]], [['--inserts']], [['--quote-all-identifiers', '--clean', '--column-inserts']]])(
  'generated definitions keep their meaning through pg_dump %j',
  async (flags) => {
    const db = await database();
    const { notes } = await restore(db, Readable.from([postgres.run('pg_dump', [...flags, 'postgres'])]));
    const compared = Object.fromEntries(Object.keys(COUNTS).map((kind) => [kind, 0]));
    const wrong = [];
    for (const { kind, name, sql, steps, answers } of definitions) {
      if (notes.some((note) => note.startsWith('not carried over') && note.includes(name))) continue;
      for (const [i, step] of steps.entries()) {
        // Where PostgreSQL fails, as on an overflow, there is no answer to compare.
        if (answers[i] === undefined) continue;
        const wanted = Array.isArray(answers[i]) ? comparable(answers[i]) : answers[i];
        const found = await answerOf(db, step).catch((error) => error.message);
        if (JSON.stringify(found) !== JSON.stringify(wanted)) wrong.push({ sql, step, found, wanted });
      }
      compared[kind]++;
    }
    if (process.env.SHOW) console.log(compared, definitions.length, notes.join('\n'), JSON.stringify(wrong, null, 1));
    expect(wrong.slice(0, 3)).toEqual([]);
    for (const kind of Object.keys(COUNTS)) {
      const made = definitions.filter((definition) => definition.kind === kind).length;
      expect(made, kind).toBeGreaterThan(COUNTS[kind] / 3);
      expect(compared[kind], kind).toBeGreaterThanOrEqual(made * 0.85);
    }
    expect((await db.check()).problems).toEqual([]);
  },
);

const ODD_SCHEMA = `
  CREATE EXTENSION citext; CREATE SCHEMA north;
  CREATE DOMAIN percent AS numeric(5,2) NOT NULL DEFAULT 0 CHECK (VALUE BETWEEN 0 AND 100);
  CREATE TABLE "User" (id int PRIMARY KEY, email citext UNIQUE, share percent, code varchar(3), a int, b int, UNIQUE NULLS NOT DISTINCT (a, b));
  CREATE TABLE "user" (id bigint GENERATED BY DEFAULT AS IDENTITY (START WITH 10), "end" text DEFAULT CASE WHEN true THEN 'x' ELSE NULL END NOT NULL, r real CHECK (r > 0));
  INSERT INTO "User" VALUES (1, 'Ada@x.org', 5, 'abc', 1, NULL); INSERT INTO "user" (r) VALUES (0.1);
  CREATE VIEW found AS SELECT id FROM "User" WHERE email = 'ada@X.org' AND email::text <> 'ada@x.org';
  CREATE VIEW sorted AS SELECT code FROM "User" ORDER BY code;
  CREATE VIEW hashed AS SELECT u.id, md5(u.code) AS hash, count(*) FROM "User" u GROUP BY u.id;
  CREATE VIEW above AS SELECT id FROM hashed;
  CREATE MATERIALIZED VIEW kept AS SELECT count(*) AS n FROM "User";
  CREATE VIEW counted AS WITH RECURSIVE c (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 3) SELECT sum(n * g) AS n FROM c, generate_series(1, 2) g;
  CREATE TABLE north.shop (name text); CREATE TABLE shop (name text);
  CREATE INDEX by_name ON north.shop (name text_pattern_ops DESC NULLS LAST); CREATE INDEX by_name ON shop (lower(name)) INCLUDE (name);
  CREATE TABLE sale (id serial, day date NOT NULL, kind text, PRIMARY KEY (id, day, kind)) PARTITION BY RANGE (day);
  CREATE TABLE a_old PARTITION OF sale FOR VALUES FROM (MINVALUE) TO ('2024-01-01') PARTITION BY LIST (kind);
  CREATE TABLE old_x PARTITION OF a_old FOR VALUES IN ('x', 'y'); CREATE TABLE old_rest PARTITION OF a_old DEFAULT;
  CREATE TABLE sale_rest PARTITION OF sale DEFAULT; CREATE INDEX ON sale (kind);
  INSERT INTO sale (day, kind) VALUES ('2023-01-01', 'x'), ('2023-01-02', 'z'), ('2024-01-01', 'x');
  CREATE TABLE animal (name text CHECK (name <> '')); CREATE VIEW zoo AS SELECT (SELECT count(*) FROM animal) AS every, (SELECT count(*) FROM ONLY animal) AS own;
  CREATE TABLE zebra (stripes int) INHERITS (animal); INSERT INTO animal VALUES ('cat'); INSERT INTO zebra VALUES ('zed', 30);
  ALTER TABLE animal ADD CONSTRAINT short CHECK (length(name) < 9) NOT VALID;
  CREATE TABLE odd (f float8, n numeric, at timestamptz PRIMARY KEY, never timestamp, bytes bytea, bounded int[], span int4range, doc jsonb NOT NULL, wait interval DEFAULT '1 day', hash text GENERATED ALWAYS AS (md5(bytes)) STORED NOT NULL);
  INSERT INTO odd VALUES ('NaN', 0.12345678901234567890, '2024-01-01 10:00:00.0001+00', 'infinity', '\\x00ff', '[0:1]={1,2}', '[1,5)', 'null'),
    ('-Infinity', 1.50, '2024-01-01 10:00:00.0009+00', '2024-01-01', '', '{3}', 'empty', '{"n": 1.2345678901234567890123}');
  CREATE TABLE stock (n int); INSERT INTO stock VALUES (-1);
  ALTER TABLE stock ADD CONSTRAINT positive CHECK (n > 0) NOT VALID, ADD CONSTRAINT small CHECK (n < 9) NOT VALID;`;

test.each([[[]], [['--inserts', '--on-conflict-do-nothing', '--clean', '--if-exists', '--quote-all-identifiers']]])(
  'rare types, values and kinds of table, through pg_dump %j',
  async (flags) => {
    const name = `odd${flags.length}`;
    postgres.psql('template1', `CREATE DATABASE ${name}`);
    postgres.psql(name, ODD_SCHEMA);
    const db = await database();
    const { notes } = await restore(db, Readable.from([postgres.run('pg_dump', [...flags, name])]));
    if (process.env.SHOW) console.log(notes.join('\n'));
    const rows = (sql) => db.query(sql).scan();
    const tables = ['found', 'kept', 'counted', 'zoo', 'zebra', 'sale', 'a_old', 'old_x', 'old_rest', 'sale_rest'];
    const answers = attempt(
      name,
      tables.map((table) => `SELECT * FROM ${table}`),
    );
    for (const [i, table] of tables.entries())
      expect(comparable(await db.query(`SELECT * FROM ${table}`)), table).toEqual(comparable(answers[i]));
    expect(await rows('SELECT * FROM odd')).toEqual([
      [
        'NaN',
        new Decimal('0.12345678901234567890'),
        '2024-01-01 10:00:00.0001+00',
        'infinity',
        Uint8Array.of(0, 255),
        '[0:1]={1,2}',
        '[1,5)',
        'null',
        '1 day',
        null,
      ],
      [
        -Infinity,
        1.5,
        '2024-01-01 10:00:00.0009+00',
        new Date('2024-01-01'),
        Uint8Array.of(),
        [3],
        'empty',
        '{"n": 1.2345678901234567890123}',
        '1 day',
        null,
      ],
    ]);
    expect(await rows('INSERT INTO user_2 (r) VALUES (1) RETURNING id, `end`')).toEqual([[11, 'x']]);
    expect(await rows("INSERT INTO sale (day, kind) VALUES ('2025-01-01', 'x') RETURNING id")).toEqual([[4]]);
    for (const wrong of [
      'User (id, share) VALUES (2, 101)',
      "User (id, code) VALUES (2, 'long')",
      "User (id, email) VALUES (2, 'ADA@x.org')",
      'User (id, a) VALUES (2, 1)',
      "zebra VALUES ('', 1)",
      "zebra VALUES ('far too long', 1)",
      'stock VALUES (9)',
    ])
      expect(await answerOf(db, `INSERT INTO ${wrong}`), wrong).toBe(false);
    for (const named of [
      'view sorted',
      'view hashed',
      'view above',
      'CONSTRAINT positive',
      'odd.hash is NULL',
      'JSON null in odd.doc',
      'user is named user_2',
    ])
      expect(notes.join('\n')).toContain(named);
    expect(notes.join('\n')).not.toMatch(/by_name|partition is a view\)|CONSTRAINT small/);
    expect((await db.check()).problems).toEqual([]);
  },
);

test("definitions on long numerics give PostgreSQL's digits", async () => {
  const columns = [
    'twice',
    'a * b',
    'a % 0.7',
    '-a + 0.1 + 0.2',
    'round(a * b, 3)',
    'trunc(a)',
    'round(a / 7, 4)',
    'a::numeric(30,1)',
    'n + 0.5',
    '123456789012345678904 / 8',
    '1.10 * 3',
    '(a::text)::numeric',
    'greatest(a, b)',
    'coalesce(b, 0.1) * 3',
    'sum(a) OVER ()',
    'sum(n) OVER ()',
    'round(avg(a) OVER (), 3)',
    '(0.1::float8 * 3)::numeric',
  ];
  const names = columns.map((_, i) => `c${i}`);
  postgres.psql('template1', 'CREATE DATABASE digits');
  postgres.psql(
    'digits',
    `CREATE TABLE t (id int, a numeric(24,2) DEFAULT 12345678901234567.895 CHECK (a * 3 <> 0.9), b numeric, n bigint,
       twice numeric(25,1) GENERATED ALWAYS AS (a * 2.5) STORED);
     INSERT INTO t VALUES (1, DEFAULT, 0.123456789012345678901, 9223372036854775807), (2, -1.5, NULL, 9007199254740993);
     CREATE VIEW v AS SELECT id, a::text AS shown, ${columns.map((each, i) => `${each} AS ${names[i]}`)} FROM t`,
  );
  const db = await database();
  const { notes } = await restore(db, Readable.from([postgres.run('pg_dump', ['digits'])]), { from: 'postgres' });
  expect(notes).toEqual([]);
  postgres.psql('digits', 'INSERT INTO t (id) VALUES (3)');
  await db.exec('INSERT INTO t (id) VALUES (3)');
  const rows = await db.query(`SELECT shown, ${names} FROM v ORDER BY id`).scan();
  expect(rows.map((row) => `${row.join('|')}\n`).join('')).toBe(
    postgres.psql('digits', `SELECT shown, ${names.map((name) => `trim_scale(${name})`)} FROM v ORDER BY id`),
  );
  expect(await answerOf(db, 'INSERT INTO t (a) VALUES (0.3)')).toBe(false);
});

test('a script that was written by hand leaves the rows that PostgreSQL has', async () => {
  const script = `CREATE TYPE size AS ENUM ('s', 'l'); /* comments /* nest; */ here */
    CREATE TABLE Item (id serial PRIMARY KEY, size size DEFAULT 's', name varchar(5), price numeric(5,2), doc jsonb DEFAULT '"x"', tags int[], made date);
    INSERT INTO item (name, price, doc, tags) VALUES (U&'d\\0061t', 1.005, '{"a": 1}'::jsonb, ARRAY[1, 2]), (E'a\\nb', 2 * 3, jsonb_build_object('k', 1), '{}');
    ALTER TYPE size ADD VALUE 'm' BEFORE 'l';
    INSERT INTO item (size, name) SELECT 'm', upper(name) FROM item WHERE name LIKE 'd%' AND name > 'b';
    INSERT INTO item (id, name) VALUES (1, $q$';$q$) ON CONFLICT (id) DO UPDATE SET name = excluded.name || item.name;
    UPDATE item SET price = price * 1.1, made = '2020-01-31'::date + id WHERE size < 'l';
    ALTER TABLE item ADD COLUMN n int NOT NULL DEFAULT 3, ALTER name TYPE varchar(9);
    ALTER TABLE item RENAME name TO label;
    SELECT setval(pg_get_serial_sequence('item', 'id'), max(id) + 20) FROM item;
    INSERT INTO item (label) VALUES ('longer'); DELETE FROM item WHERE id = 2;`;
  postgres.psql('template1', 'CREATE DATABASE by_hand');
  postgres.psql('by_hand', script);
  const db = await database();
  const { notes } = await restore(db, Readable.from([script]), { from: 'postgres' });
  expect(notes).toEqual([expect.stringContaining('INSERT of item')]);
  expect(await answerOf(db, 'SELECT * FROM item')).toEqual(comparable(attempt('by_hand', ['SELECT * FROM item'])[0]));
});
