import { isDeepStrictEqual } from 'node:util';
import { PGlite } from '@electric-sql/pglite';
import { expect, onTestFinished, test } from 'vitest';
import { database } from '../support/fixtures.js';

const DOCUMENTS = ['{"a":1,"b":{"c":[1,"x"]},"0":null}', '["a",1,["a"],{"b":2},"1"]', '[]', '{}'];
const SCALARS = ['"a"', '5', 'true'];
const PATHS = [
  '{}',
  '{a}',
  '{0}',
  '{-1}',
  '{9}',
  '{-9}',
  '{n}',
  '{n,m}',
  '{a,z}',
  '{b,c,-2}',
  '{b,c,7}',
  '{3,b}',
  '{b,NULL}',
];
const LISTS = ["'{a,0}'::text[]", "ARRAY['a', 'b']", "ARRAY['z', NULL]", "'{}'::text[]"];
const TIME_PATTERNS = [
  'SS.FF1 FF2 FF3 FF6 SSSS',
  'Y,YYY YYY Y IYY IY I IDDD CC J',
  'RM rm FMRM A.M. p.m. AD b.c.',
  'FXYYYY TMMonth TZH:TZM',
];

const cast = (json) => `'${json}'::jsonb`;

function operationsOn(subject) {
  return [
    ...["'a'", "'1'", "'0'", ...LISTS].map((key) => `${subject} - ${key}`),
    // Subtracting a number from a JSON number is arithmetic in Genmai, and an error in PostgreSQL.
    ...(subject === cast('5') ? [] : [0, -1, 9, -9]).map((position) => `${subject} - ${position}`),
    ...[...DOCUMENTS, ...SCALARS, 'null'].flatMap((json) => [
      `${subject} || ${cast(json)}`,
      `${cast(json)} || ${subject}`,
    ]),
    ...["'a'", "'0'", "'1'", "'c'"].map((key) => `${subject} ? ${key}`),
    ...LISTS.flatMap((list) => [`${subject} ?| ${list}`, `${subject} ?& ${list}`]),
    ...PATHS.flatMap((path) => [
      `${subject} #- '${path}'`,
      `jsonb_set(${subject}, '${path}', '"5"'::jsonb)`,
      `jsonb_set(${subject}, '${path}', 'null', false)`,
    ]),
  ];
}

test('the jsonb operators and the patterns of to_char give what PostgreSQL gives', async () => {
  const theirs = await PGlite.create();
  onTestFinished(() => theirs.close());
  const ours = await database();
  const expressions = [
    ...[...DOCUMENTS, ...SCALARS].flatMap((json) => operationsOn(cast(json))),
    ...TIME_PATTERNS.map((pattern) => `to_char(TIMESTAMP '2027-01-02 15:08:09.057', '${pattern}')`),
  ];
  await theirs.exec(`CREATE FUNCTION try(expression text) RETURNS jsonb LANGUAGE plpgsql AS $$
    DECLARE result jsonb;
    BEGIN EXECUTE 'SELECT to_jsonb(' || expression || ')' INTO result; RETURN result;
    EXCEPTION WHEN data_exception THEN RETURN '"refused"'; END $$`);
  const { rows } = await theirs.query('SELECT e AS expression, try(e) AS wanted FROM unnest($1::text[]) e', [
    expressions,
  ]);
  const differences = [];
  let refused = 0;
  for (const { expression, wanted } of rows) {
    const query = `SELECT ${expression} AS v`;
    const found = await ours.queryRow(query).then(
      ({ v }) => v,
      (error) => (error.code === 'TYPE' ? 'refused' : error),
    );
    if (wanted === 'refused') refused++;
    if (!isDeepStrictEqual(found, wanted)) differences.push(JSON.stringify({ expression, found, wanted }));
  }
  expect(differences).toEqual([]);
  expect(refused).toBeGreaterThan(50);
  expect(expressions.length - refused).toBeGreaterThan(300);
});

test('a boolean out of JSON is found in an array parameter that has 1', async () => {
  const db = await database();
  expect(await db.query("SELECT '[true]'->>0 IN (?), '[false]'->>0 = ANY (?)", [1, 2], [1]).scan()).toEqual([
    [true, false],
  ]);
});

test('a ? is an operator after an operand, and a parameter anywhere else', async () => {
  const db = await database();
  const query = "SELECT ? ? ?, ?||'b', ?|1, ?&3, ? ?| ?, ?::jsonb - ?, 2 = ANY (?) LIMIT ?";
  const parameters = [{ a: 1 }, 'a', 'a', 2, 6, ['x'], ['x', 'y'], '{"k":1,"l":2}', 'k', '{1,2}', 1];
  expect(await db.query(query, ...parameters).scan()).toEqual([[true, 'ab', 3, 2, true, '{"l":2}', true]]);
});
